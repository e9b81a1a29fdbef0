"""Strategies: how readily a player starts help, and passes it on (Nowak & Roch, 2007)."""

import re
from dataclasses import dataclass
from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.values import number

MAX_P = 0.999


@dataclass(frozen=True)
class Strategy:
    """A player passes help on with probability `p`, and starts a chain with probability `q`."""

    name: str
    p: float
    q: float

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and re.fullmatch(r"[^\W\d_][\w-]{0,29}", self.name)):
            raise InputError(
                "a strategy's name is a letter and then up to 29 letters, digits, _ or - "
                f"(got {self.name!r})"
            )
        object.__setattr__(self, "p", check_p(f"p of {self.name}", self.p))
        object.__setattr__(self, "q", number(f"q of {self.name}", self.q, 0, 1))

    def __str__(self) -> str:
        return self.name


def unchecked(name: str, p: float, q: float) -> Strategy:
    """A strategy from values that are known to be good, several times as quickly."""
    strategy = object.__new__(Strategy)
    vars(strategy).update(name=name, p=p, q=q)
    return strategy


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
