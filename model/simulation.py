"""`simulate`: one whole run, with either engine."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from upstream.inputs.seeds import check_seed
from upstream.inputs.values import whole

from . import metrics
from .engine import DEFAULT_ENGINE, Engine
from .engine_choice import choose_engine
from .parameters import Parameters, as_parameters

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Result:
    """How a run ended. `parameters`, `seed` and `engine` repeat it."""

    parameters: Parameters = field(repr=False)
    seed: int
    engine: str
    rounds_played: int
    fractions: dict[str, float]
    _records: list[dict[str, float]] = field(repr=False, compare=False)
    _players: dict[str, Any] = field(repr=False, compare=False)

    @property
    def series(self) -> pd.DataFrame:
        """What `record_every` recorded, with the columns of the model's DataCollector."""
        import pandas as pd

        return pd.DataFrame(self._records, columns=metrics.columns(self.parameters.population))

    @property
    def players(self) -> pd.DataFrame:
        """What `record_players` recorded: a row for each player in the last round."""
        import pandas as pd

        return pd.DataFrame(self._players, columns=list(self._players or metrics.PLAYER_COLUMNS))


def simulate(
    parameters: Parameters | None = None,
    seed: int | None = None,
    *,
    engine: str = DEFAULT_ENGINE,
    start: Any = None,
    record_every: int | None = None,
    record_players: bool = False,
    progress: Callable[[int], None] | None = None,
    workers: int = 1,
    **keywords: Any,
) -> Result:
    """Play one run to its end.

    Args:
        parameters: A `Parameters`. Or leave it out and give its values as keywords.
        seed: Fixes the network, the start and the run. Without one, the result holds the one drawn.
        engine: "compiled", which builds no agents, or "agents". By default, code of your own that
            does not compile runs in the agents engine after a notice; "compiled" refuses it.
        start: A strategy for each player, in place of a random start.
        record_every: Record the first round, the last, and every multiple of this in
            `Result.series`. Recording never changes the run.
        record_players: Record every player's last round in `Result.players`.
        progress: Called several times a second with the number of rounds played.
        workers: Threads that share the rounds of a large network. They never change the run.
    """
    parameters, seed = as_parameters(parameters, keywords), check_seed(seed)
    engine = choose_engine(engine, parameters)
    every = None if record_every is None else whole("record_every", record_every, low=1)
    run = begin(parameters, seed, engine, start)
    run.use_threads(whole("workers", workers, 1, 1024))
    records = []
    stride = 1 if progress else parameters.rounds
    while run.running:
        to_record = (every - run.round % every if run.round else 1) if every else stride
        began = time.perf_counter()
        run.play(min(stride, to_record))
        if every and (run.round == 1 or run.round % every == 0 or not run.running):
            snapshot, degrees = run.snapshot(), run.network.degrees
            records.append(metrics.record(parameters.population, degrees, snapshot, run.round))
        if progress:
            progress(run.round)
            quick = time.perf_counter() - began < 0.05
            stride = min(2 * stride, parameters.rounds) if quick else max(1, stride // 2)
    fractions = metrics.fractions(parameters.population, run.codes)
    players = {}
    if record_players:
        players = metrics.by_player(parameters.population, run.network, run.snapshot())
        players = {name: players[name] for name in metrics.PLAYER_COLUMNS} | run.own_state()
    return Result(parameters, seed, engine, run.round, fractions, records, players)


def begin(parameters: Parameters, seed: int, engine: str, start: Any = None) -> Engine:
    """A run before its first round. A compiled one builds no agents."""
    if engine == "agents":
        from .mesa_model import UpstreamModel

        return UpstreamModel(parameters, rng=seed, start=start).backend
    from .compiled.starting import begin_compiled

    return begin_compiled(parameters, seed, start)
