"""`simulate`: one whole run, with either engine."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

from upstream.agents.attributes import TABLE
from upstream.inputs.errors import InputError, UncompilableError
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import whole
from upstream.networks.building import build_network

from .parameters import Parameters
from .running import metrics
from .running.arguments import flag_or_setting, with_start
from .running.checkpoints import Checkpoint
from .running.columns import table_of
from .running.driver import Driver
from .running.engine import DEFAULT_ENGINE
from .running.engine_choice import choose_engine, give_way
from .running.explaining import explain
from .running.measuring import raise_failures, report_players
from .running.movement import Movement, movement_of
from .setup.compiling import compiled_engine, give_back

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


@dataclass(frozen=True)
class Result:
    """How a run ended. `parameters`, `seed` and `engine` repeat it.

    With `average_from`, `time_means` has GC_time_mean and GC_time_drift for each strategy.
    `measures` has the last value of each measure, and with `average_from` its NAME_time_mean.
    """

    parameters: Parameters = field(repr=False)
    seed: int
    engine: str
    rounds_played: int
    fractions: dict[str, float]
    _records: list[dict[str, float]] = field(repr=False, compare=False)
    _players: dict[str, Any] = field(repr=False, compare=False)
    time_means: dict[str, float] = field(default_factory=dict, repr=False)
    measures: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    _ending: Any = field(default=None, repr=False, compare=False)  # for `to_graph`
    _failure: str = field(default="", repr=False, compare=False)  # of a measure
    _watcher: Any = field(default=None, repr=False, compare=False)  # see `play`
    _movement: Movement | None = field(default=None, repr=False, compare=False)

    @property
    def series(self) -> pd.DataFrame:
        """What `record_every` recorded, with the columns of the model's DataCollector."""
        import pandas as pd

        table = pd.DataFrame(self._records, columns=metrics.series_columns(self.parameters))
        for name, labels in metrics.slice_column(self.parameters, table["round"]).items():
            table[name] = labels
        return table

    @property
    def players(self) -> pd.DataFrame:
        """What `record_players` recorded: a row for each player in the last round."""
        import pandas as pd

        return pd.DataFrame(self._players, columns=list(self._players or TABLE))

    def to_graph(self) -> nx.Graph:
        """The final network, as a new NetworkX graph on the players' names.

        Each node has its `name`, its `strategy`, its `degree` and any state of your own; with
        `record_players`, all the columns of `players`.
        """
        from .running.graphs import graph_of

        network, codes, own_state = self._ending
        network = network or build_network(self.parameters, self.seed)
        names = [one.name for one in self.parameters.population]
        columns = {"name": list(map(network.name, range(network.n))), "degree": network.degrees}
        columns["strategy"] = [names[code] for code in codes.tolist()]
        return graph_of(network, self._players or columns | own_state())


def simulate(
    parameters: Parameters | None = None,
    seed: int | None = None,
    *,
    engine: str = DEFAULT_ENGINE,
    start: Any = None,
    record_every: int | None = None,
    record_players: bool = False,
    record_start: bool | None = None,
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
        record_players: Record every player's last round in `Result.players`. So does
            `agent_reporters={"name": function}`, which adds columns as in Mesa.
        record_start: Begin the series with round 0, before anybody has helped.
        progress: Called several times a second with the number of rounds played.
        workers: Threads that share the rounds of a large network. They never change the run.
        checkpoint: A file in which a long run saves its state once a minute, and from which the
            same call, with the same seed, carries on. You may delete it afterwards.

    Raises:
        MeasureError: If a measure has failed, once the run is over. It holds the `result`.
    """
    (parameters, start), seed = with_start(parameters, keywords, start), check_seed(seed)
    parameters, record_start = flag_or_setting(parameters, "record_start", record_start)
    engine = choose_engine(engine, parameters)
    every = None if record_every is None else whole("record_every", record_every, low=1)
    threads = whole("workers", workers, 1, 1024)
    if record_start and not every:
        raise InputError("record_start adds to a series; give `record_every` too", "record_start")
    how = progress, threads, checkpoint
    return play(parameters, seed, engine, start, every, record_players, *how, None, record_start)


def play(
    parameters: Parameters,
    seed: int,
    engine: str,
    start: Any = None,
    record_every: int | None = None,
    record_players: bool = False,
    progress: Callable[[int], None] | None = None,
    workers: int = 1,
    checkpoint: str | PathLike[str] | None = None,
    watcher: Any = None,
    record_start: bool = False,
) -> Result:
    """Do what `simulate` does, with checked values. `Driver.run` calls a watcher's `watch`."""
    driver, file = begin(parameters, seed, engine, start), None
    first = [driver.record_start()] if record_start else []
    if checkpoint is not None:
        listed = None if start is None else driver.codes.tobytes().hex()
        file = Checkpoint(checkpoint, parameters, seed, driver.engine.name, record_every, listed)
        file.restore(driver)
    driver.use_threads(workers)
    try:
        driver.run(
            record_every, progress, file.save_if_due if file else None, watcher and watcher.watch
        )
        driver.engine.state.records[:0] = first
        result = _result(driver, parameters, seed, record_players, watcher)
    except Exception as error:
        explain(error, driver.engine.model)
        raise
    raise_failures(driver.engine.state.readings.failures, result)
    if driver.engine.name == "compiled" and not (watcher or checkpoint):
        give_back(driver.engine)
    return result


def _result(
    driver: Driver, parameters: Parameters, seed: int, record_players: bool, watcher: Any
) -> Result:
    engine, codes, players = driver.engine, driver.codes.copy(), {}
    own_state, network = engine.own_state(), None
    record_players = record_players or bool(parameters.agent_reporters)
    with suppress(InputError):  # if players have neighbours who are not in the model
        may_differ = parameters._code_with_settings or parameters.time
        network = engine.network if may_differ or record_players else None
    if record_players:
        names = list(map((network or build_network(parameters, seed)).name, range(len(codes))))
        players = table_of(names, engine.snapshot(), parameters.population) | own_state()
        players |= report_players(engine)
    fractions = metrics.fractions(parameters.population, codes)
    outcome = driver.round, fractions, driver.engine.state.records, players, driver.time_means()
    return Result(
        parameters,
        seed,
        engine.name,
        *outcome,
        driver.measures(),
        (network, codes, own_state),
        _watcher=watcher,
        _movement=movement_of(driver.late_shares),
    )


def begin(parameters: Parameters, seed: int, engine: str, start: Any = None) -> Driver:
    """A run before its first round. A compiled one builds the Mesa model only if it must."""
    parameters, built = parameters._for_run(seed), list[Any]()

    def model(stand_in: Any = None) -> Any:
        from .mesa_model import UpstreamModel  # only now, since Mesa is slow to import

        if not built:
            built.append(stand_in or object.__new__(UpstreamModel))
            object.__setattr__(built[0], "__class__", UpstreamModel)
            built[0].__init__(parameters, rng=seed, start=start)
        return built[0]

    if engine == "compiled":
        try:
            return Driver(compiled_engine(parameters, seed, start, model))
        except UncompilableError as error:
            give_way(engine, str(error), parameters)
    return model().driver
