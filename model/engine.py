"""What an engine is: something that plays rounds when the `Driver` asks it to."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import numpy as np

    from upstream.networks.network import Network

    from .columns import Snapshot
    from .parameters import Parameters
    from .usercode.description import Code

ENGINES = ("compiled", "agents")


class Agreement(IntEnum):
    """How far the players agree on one strategy. A run stops once it reaches the level it needs."""

    NONE = 0
    NEIGHBOURS = 1  # every tie joins two equal strategies
    ALL = 2  # everybody has the same strategy
    NEVER = 3  # a level that is never reached, for a run that must go on to its last round


class Engine(Protocol):
    """The agents engine and the compiled engine both offer this."""

    name: str
    overhead: float  # the seconds that a call of `play` takes, however few its rounds

    @property
    def parameters(self) -> Parameters:
        """Those that hold now. A scheduler or the user may have replaced the first ones."""

    @property
    def network(self) -> Network:
        """The ties as they are now."""

    @property
    def round(self) -> int:
        """The number of rounds played."""

    @property
    def codes(self) -> np.ndarray:
        """Each player's strategy now, as an index into the population."""

    @property
    def notes_benefactors(self) -> bool:
        """Whether the players' `benefactor` is kept up, which takes playing hop by hop."""

    def read_model(self) -> None:
        """Before a step: take over whatever the user has changed in the Mesa model."""

    def write_model(self, running: bool) -> None:
        """After a step: bring the Mesa model up to date."""

    def play(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        """As `rounds.play_rounds`, though it may return early, to be called again."""

    def change(self, parameters: Parameters) -> None:
        """Play on under these parameters."""

    def current_model(self, running: bool) -> Any:
        """The Mesa model with its players up to date. A compiled run may have to build it."""

    def attribute(self, name: str) -> list[Any] | np.ndarray:
        """Each player's value of one attribute, or None. p and q are those of its strategy."""

    def own_state(self) -> Callable[[], dict[str, list[Any]]]:
        """A function for the columns that the user's code adds to the table, as they are now."""

    def describe(self) -> Code:
        """The rule, the players and the scheduler as they are now."""

    def use_threads(self, count: int) -> None:
        """Use up to this many, where that helps. It never changes the run."""

    def snapshot(self) -> Snapshot:
        """The columns that every player has, after the latest round."""

    def save(self) -> dict[str, np.ndarray] | None:
        """All that has changed since the start, as arrays; or None if arrays cannot hold it."""

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        """Before the first round: go to where the same run stood when this was saved."""


class UnusableCheckpointError(Exception):
    """`Engine.restore` cannot carry on from what was saved. The text says why."""


class Preferred(str):
    """An engine's name that we chose, not the user. So it may give way to the agents engine."""


DEFAULT_ENGINE: str = Preferred("compiled")


def is_preference(engine: str | None) -> bool:
    """Whether the user has left the choice to us."""
    return engine is None or isinstance(engine, Preferred)
