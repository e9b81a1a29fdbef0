"""What an engine is, and what only one of the two can do."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from upstream.inputs.errors import InputError
from upstream.inputs.values import choice
from upstream.inputs.wording import argument

from .parameters import Parameters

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

    def play(self, rounds: int) -> None:
        """Play at least one round, and up to this many while the run lasts."""

    def snapshot(self) -> Snapshot:
        """Everybody's accounts for the latest round."""


def check_engine(engine: str, parameters: Parameters, **python_only: bool) -> str:
    """The engine's name. The compiled one refuses what it would otherwise have to ignore."""
    engine = choice("engine", engine, ENGINES)
    asked = {"a rule written in Python": callable(parameters.rule), **python_only}
    refused = [what for what, is_asked in asked.items() if is_asked]
    if engine == "compiled" and refused:
        raise InputError(
            f"the compiled engine cannot use {' or '.join(refused)}; "
            f"give {argument('engine', 'agents')}",
            "engine",
        )
    return engine
