"""Strategies: how readily a player starts help, and passes it on (Nowak & Roch, 2007)."""

from __future__ import annotations

import re
from dataclasses import FrozenInstanceError, dataclass
from typing import TYPE_CHECKING, Any

from upstream.inputs.errors import InputError
from upstream.inputs.values import number

if TYPE_CHECKING:
    from .player import Player

MAX_P = 0.999


@dataclass(frozen=True, init=False)
class Strategy:
    """A player passes help on with probability `p`, and starts a chain with probability `q`.

    For a strategy that behaves in another way, subclass this, give the class a `p` and a `q`, and
    override any of the four methods. List the class in `strategies`. Its name is the strategy's,
    and its other numbers are settings. All its players share it, so memory belongs on the player.
    """

    name: str
    p: float
    q: float

    def starts_chain(self, player: Player) -> bool:
        """Does the player help somebody unprompted?"""
        return player.random.random() < self.q

    def passes_on(self, player: Player) -> bool:
        """Having just been helped, does the player help somebody in turn?"""
        return player.random.random() < self.p

    def choose_recipient(self, player: Player) -> Player:
        """Whom the player helps: any neighbour, or with weights more often a close one."""
        return player._pick_by_weight() if player._odds else player.random.choice(player.neighbours)

    def set_up(self, player: Player) -> None:
        """Give the player any memory. Before round 1, this is called for every player."""

    # A strategy is a value: it is checked once, and never changes.

    def __init__(self, name: Any = None, p: Any = None, q: Any = None) -> None:
        cls = type(self)
        object.__setattr__(self, "name", cls.__name__ if name is None else name)
        object.__setattr__(self, "p", getattr(cls, "p", None) if p is None else p)
        object.__setattr__(self, "q", getattr(cls, "q", None) if q is None else q)
        self.__post_init__()

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and re.fullmatch(r"[^\W\d_][\w-]{0,29}", self.name)):
            raise InputError(
                "a strategy's name is a letter and then up to 29 letters, digits, _ or - "
                f"(got {self.name!r})"
            )
        object.__setattr__(self, "p", check_p(f"p of {self.name}", self.p))
        object.__setattr__(self, "q", number(f"q of {self.name}", self.q, 0, 1))

    def __eq__(self, other: Any) -> bool:
        if type(other) is not type(self):  # `player.strategy == Picky` works, as it does for GC.
            return other is type(self) is not Strategy or NotImplemented
        return self.name == other.name and self.p == other.p and self.q == other.q

    def __str__(self) -> str:
        return self.name


class SharedError(InputError, FrozenInstanceError):
    """Something was assigned to a strategy."""


def _refuse_assignment(strategy: Strategy, name: str, value: Any) -> None:
    if type(strategy).__init__ is not Strategy.__init__ and name not in ("name", "p", "q"):
        return object.__setattr__(strategy, name, value)  # a subclass that only carries more data
    raise SharedError(
        f"cannot assign {name} to the strategy {strategy}, which all its players share. Keep "
        f"memory on the player: begin it in `set_up(self, player)`, and write `player.{name}`"
    )


Strategy.__setattr__ = _refuse_assignment  # type: ignore[assignment]


def with_chances(strategy: Strategy, p: float, q: float) -> Strategy:
    """A strategy of the same name, class and settings, with chances that are known to be good."""
    made = object.__new__(type(strategy))
    vars(made).update(vars(strategy), p=p, q=q)
    return made


def check_p(name: str, value: Any) -> float:
    """A probability of passing help on, low enough for chains to end."""
    p = number(name, value)
    if p > MAX_P:
        raise InputError(
            f"{name} must be at most {MAX_P} (got {value}): "
            "if everybody always passed help on, a chain would never end",
            name,
        )
    return p


CD = Strategy("CD", p=0, q=0)  # classical defector: never helps
CC = Strategy("CC", p=0, q=1)  # classical cooperator: starts chains, passes nothing on
GC = Strategy("GC", p=0.8, q=1)  # generous cooperator: does both
PO = Strategy("PO", p=0.8, q=0)  # passer-on: helps only when helped
