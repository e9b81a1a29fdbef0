"""What an engine is."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import numpy as np

    from upstream.networks.network import Network

    from .metrics import Snapshot

ENGINES = ("compiled", "agents")


class Engine(Protocol):
    """Plays a run. `UpstreamModel` and `simulate` hold one, and never ask which."""

    network: Network

    @property
    def round(self) -> int:
        """The number of rounds played."""

    @property
    def running(self) -> bool:
        """Whether rounds are left, and anything can still change in them."""

    @property
    def codes(self) -> np.ndarray:
        """Each player's strategy now, as an index into the population."""

    @property
    def time_sums(self) -> np.ndarray:
        """By half of `metrics.averaged_rounds` and by strategy: its players, summed over rounds."""

    def use_threads(self, count: int) -> None:
        """Use up to this many, where that helps. It never changes the run."""

    def play(self, rounds: int) -> None:
        """Play at least one round, and up to this many while the run lasts."""

    def snapshot(self) -> Snapshot:
        """Everybody's accounts for the latest round."""

    def own_state(self) -> dict[str, list[Any]]:
        """The attributes that the user's code gives its players, as columns."""

    def memory(self) -> dict[str, np.ndarray] | None:
        """All that has changed since the start, between rounds; None if that is not plain data."""

    def restore(self, memory: dict[str, np.ndarray]) -> None:
        """Before the first round: stand where the same run stood when it gave this memory."""


class _Preferred(str):
    """An engine that gives way to the agents engine, where it cannot run the code."""


DEFAULT_ENGINE: str = _Preferred("compiled")


def is_preference(engine: str | None) -> bool:
    """Whether the user has left the choice to us."""
    return engine is None or isinstance(engine, _Preferred)
