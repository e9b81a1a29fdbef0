"""What an engine is: something that plays rounds when the `Driver` asks it to."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import numpy as np

    from upstream.networks.network import Network

    from ..parameters import Parameters
    from ..setup.usercode.description import Code
    from .columns import Columns, Snapshot
    from .rounds import Agreement
    from .state import RunState

ENGINES = ("compiled", "agents")


class Engine(Protocol):
    """The agents engine and the compiled engine both offer this."""

    name: str
    model: Any  # the Mesa model; a compiled run may have none
    overhead: float  # the seconds that a call of `play` takes, however few its rounds

    @property
    def state(self) -> RunState:
        """The run's state. What the rounds change in it is up to date only after `hand_over`."""

    @property
    def parameters(self) -> Parameters:
        """The parameters in force. A scheduler or the user may have replaced the first ones."""

    @property
    def network(self) -> Network:
        """The ties as they are now."""

    @property
    def round(self) -> int:
        """The number of rounds played."""

    @property
    def codes(self) -> np.ndarray:
        """Each player's strategy now, as an index into the population."""

    def read_model(self) -> None:
        """Before a step: take over whatever the user has changed in the Mesa model."""

    def write_model(self, running: bool) -> None:
        """After a step: bring the Mesa model up to date."""

    def play(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        """Play as `rounds.play_rounds` does. It may return early, to be called again."""

    def change(self, parameters: Parameters) -> None:
        """Play on under these parameters."""

    def current_model(self, running: bool) -> Any:
        """The Mesa model with its players up to date. A compiled run may have to build it."""

    def deferred_model(self, running: bool) -> Any:
        """The same, but perhaps only once somebody asks for its players; see `deferring`."""

    def strategy_columns(self) -> Columns:
        """Columns that include the players' strategies as they are now."""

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

    def totals(self, snapshot: Snapshot | None) -> np.ndarray:
        """`metrics.totals_of` the latest round. Give its snapshot if one has just been taken."""

    def restart_random_numbers(self) -> None:
        """Return to the first of the engine's own random numbers, if it has any."""

    def hand_over(self) -> RunState:
        """The run's state after the latest round."""

    def take_up(self, state: RunState) -> None:
        """Play on from this state, which is one of the same run under the same parameters."""


class Preferred(str):
    """An engine's name that we chose, not the user. So it may give way to the agents engine."""


DEFAULT_ENGINE: str = Preferred("compiled")


def is_preference(engine: str | None) -> bool:
    """Whether the user has left the choice to us."""
    return engine is None or isinstance(engine, Preferred)
