"""`simulate`: one whole run, with either engine."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

from upstream.inputs.seeds import check_seed
from upstream.inputs.values import whole

from . import metrics
from .checkpoints import Checkpoint
from .engine import DEFAULT_ENGINE, Engine
from .engine_choice import choose_engine
from .parameters import Parameters, with_start

if TYPE_CHECKING:
    import pandas as pd

FIRST_STRIDE = 1_000_000  # players times rounds: a small run ends before it looks at the clock


@dataclass(frozen=True)
class Result:
    """How a run ended. `parameters`, `seed` and `engine` repeat it.

    With `average_from`, `time_means` has GC_time_mean and GC_time_drift for each strategy.
    """

    parameters: Parameters = field(repr=False)
    seed: int
    engine: str
    rounds_played: int
    fractions: dict[str, float]
    _records: list[dict[str, float]] = field(repr=False, compare=False)
    _players: dict[str, Any] = field(repr=False, compare=False)
    time_means: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def series(self) -> pd.DataFrame:
        """What `record_every` recorded, with the columns of the model's DataCollector."""
        import pandas as pd

        columns = metrics.columns(self.parameters.population) + list(self.time_means)
        return pd.DataFrame(self._records, columns=columns)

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
    checkpoint: str | PathLike[str] | None = None,
    **keywords: Any,
) -> Result:
    """Play one run to its end.

    Args:
        parameters: A `Parameters`. Or leave it out and give its values as keywords.
        seed: Fixes the network, the start and the run. Without one, the result holds the one drawn.
        engine: "compiled", which builds no agents, or "agents". By default, code of your own that
            does not compile runs in the agents engine after a notice; "compiled" refuses it.
        start: As in `Parameters`, or a strategy for each player.
        record_every: Record the first round, the last, and every multiple of this in
            `Result.series`. Recording never changes the run.
        record_players: Record every player's last round in `Result.players`.
        progress: Called several times a second with the number of rounds played.
        workers: Threads that share the rounds of a large network. They never change the run.
        checkpoint: A file in which a long run saves its state once a minute, and from which the
            same call, with the same seed, carries on. You may delete it afterwards.
    """
    (parameters, start), seed = with_start(parameters, keywords, start), check_seed(seed)
    engine = choose_engine(engine, parameters)
    every = None if record_every is None else whole("record_every", record_every, low=1)
    threads = whole("workers", workers, 1, 1024)
    run = begin(parameters, seed, engine, start)
    records: list[dict[str, float]] = []
    keeper = None
    if checkpoint is not None:
        listed = None if start is None else run.codes.tobytes().hex()
        keeper = Checkpoint(checkpoint, parameters, seed, engine, every, listed)
        if saved := keeper.load():
            run.restore(saved[0])
            records = saved[1]
    run.use_threads(threads)
    stride = 1 if progress else 1 + FIRST_STRIDE // parameters.n if keeper else parameters.rounds
    while run.running:
        to_record = (every - run.round % every if run.round else 1) if every else stride
        began = time.perf_counter()
        run.play(min(stride, to_record))
        if every and (run.round == 1 or run.round % every == 0 or not run.running):
            snapshot, degrees = run.snapshot(), run.network.degrees
            record = metrics.record(parameters.population, degrees, snapshot, run.round)
            records.append(record | metrics.time_means(parameters, run))
        quick = time.perf_counter() - began < 0.05
        stride = min(2 * stride, parameters.rounds) if quick else max(1, stride // 2)
        if progress:
            progress(run.round)
        if keeper and run.running:
            keeper.save_if_due(run, records)
    fractions = metrics.fractions(parameters.population, run.codes)
    players = {}
    if record_players:
        players = metrics.by_player(parameters.population, run.network, run.snapshot())
        players = {name: players[name] for name in metrics.PLAYER_COLUMNS} | run.own_state()
    time_means = metrics.time_means(parameters, run)
    return Result(parameters, seed, engine, run.round, fractions, records, players, time_means)


def begin(parameters: Parameters, seed: int, engine: str, start: Any = None) -> Engine:
    """A run before its first round. A compiled one builds no agents."""
    if engine == "agents":
        from .mesa_model import UpstreamModel

        return UpstreamModel(parameters, rng=seed, start=start).backend
    from .compiled.starting import begin_compiled

    return begin_compiled(parameters, seed, start)
