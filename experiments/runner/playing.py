"""Playing the runs of a plan that are not yet stored, and putting all of them in a table."""

from __future__ import annotations

import json
import time
from collections.abc import Container, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from upstream.earlier.stores import warn_of_early_stops
from upstream.inputs.errors import InputError, WorkError, quietly
from upstream.inputs.release import version
from upstream.inputs.seeds import derive
from upstream.model import MeasureError, Parameters, simulate
from upstream.model.parameters import NAMES, YIELDING
from upstream.model.running.engine import Preferred
from upstream.model.running.metrics import series_columns, time_columns
from upstream.model.running.movement import Movement
from upstream.model.setup.roles import Role, names_with
from upstream.model.setup.usercode.measures import measure_columns, without_value
from upstream.model.simulation import begin
from upstream.networks.catalogue import network_hash

from .folders import CHECKPOINTS, Folder
from .measured import Wanted
from .outputs import table_text
from .planning import Run
from .players import packed
from .sources import guard_code
from .store import LATE, Measured, Outcome, Store
from .workers import Failure, Progress, Workers


class SweepError(WorkError):
    """Some runs failed. `failures` lists these, and `results` holds all the others.

    A run in which only a measure has failed is in both, with NaN for that measure.
    """

    def __init__(
        self, results: pd.DataFrame, failures: pd.DataFrame, runs: int | None = None
    ) -> None:
        first = failures.iloc[0]
        super().__init__(
            f"{len(failures)} of {runs or len(results) + len(failures)} runs failed, and are tried "
            f"again next time. The first had seed {first['seed']}: {first['error']}"
        )
        self.results, self.failures = results, failures


class Job(NamedTuple):
    """One run, as a worker gets it. The last three are those of `Wanted`."""

    parameters: Parameters
    seed: int
    engine: str
    checkpoint: str | None
    every: int
    players: bool
    start: bool


class Played(NamedTuple):
    """A worker's answer. If measures or reporters have failed, it says why, and which."""

    measured: Measured
    players: Measured | None
    failure: str
    failed: tuple[str, ...]


def play_one(job: Job) -> Played:
    """Play a run in a worker."""
    _warm_up(job.engine)
    began, failure, failed = time.thread_time(), "", tuple[str, ...]()
    records: dict[str, Any] = {"record_every": job.every or None, "record_players": job.players}
    records |= {"record_start": True} if job.start else {}
    try:
        result = simulate(*job[:2], engine=job.engine, checkpoint=job.checkpoint, **records)
    except MeasureError as error:
        result, failure, failed = error.result, str(error), error._names
    shares, seconds = result.fractions | result.time_means, time.thread_time() - began
    shares |= zip(LATE, result._movement or (), strict=False)
    outcome = Outcome(result.rounds_played, shares, seconds, None, version(), result.engine)
    measured, players = Measured(outcome, {}, result.measures, []), None
    if job.every:
        series = result.series[series_columns(result.parameters)]
        measured = measured._replace(
            columns=list(series), series=series.to_numpy("<f8").tobytes("F")
        )
    if job.players:
        players = Measured(outcome, {}, {}, list(result._players), packed(result._players))
    return Played(measured, players, failure, failed)


@cache
def _warm_up(engine: str) -> None:
    """Load the engine now, so that loading it does not count as the first run's time."""
    with quietly():
        begin(Parameters(n=20), 0, Preferred(engine))


def play_runs(
    plan: Sequence[Run],
    store: Store,
    pool: Workers,
    progress: Progress | None = None,
    wanted: Wanted | None = None,
) -> pd.DataFrame:
    """A row for each run, by its place in the plan. If any failed, ends in `SweepError`.

    A stored run that lacks a measure, its series or its players is played again from its seed.
    """
    _check_tables(plan, store)
    _check_networks(plan, store)
    guard_code(dict.fromkeys(run.parameters for run in plan), store)
    wanted, runs = wanted or Wanted(store), {run[1:3]: run for run in plan}
    points = {run.setting: run.parameters for run in plan}
    finished = {setting: store.finished(setting, _shares(one)) for setting, one in points.items()}
    stored = {key: one for key in runs if (one := finished[key[0]].get(key[1]))}
    warn_of_early_stops(((runs[key], one) for key, one in stored.items()), store)
    known: dict[Any, Measured] = {}
    for key, ending in stored.items():
        if not wanted.asks_more_of(runs[key]):
            known[key] = Measured(ending, {}, {}, [])
        elif measured := wanted.stored(runs[key]):
            known[key] = measured
    # Every point's first run comes first: that makes the estimate of the time left a fair one.
    todo = [run for key, run in runs.items() if key not in known]
    todo.sort(key=lambda run: run.number)
    errors: dict[Any, str] = {}
    report, done = progress or (lambda *_: None), len(plan) - len(todo)
    report(done, len(plan))
    home = store.folder.path.resolve() / CHECKPOINTS if store.folder and pool.is_local else None
    files = [f"{home}/{derive(x.setting, x.seed):x}.npz" if home else None for x in todo]
    asked = wanted.every, wanted.players, wanted.start
    jobs = [
        Job(x.parameters, x.seed, x.engine, y, *asked) for x, y in zip(todo, files, strict=True)
    ]
    for batch in pool.batches(play_one, jobs):
        for run, new, error in _keep([(todo[index], one) for index, one in batch], stored, wanted):
            errors |= {run[1:3]: error} if error else {}
            known[run[1:3]] = new._replace(series=b"")
        if home and home.is_dir():
            for index, _ in (one for one in batch if not isinstance(one[1], Failure)):
                Path(str(files[index])).unlink(missing_ok=True)
        done += len(batch)
        report(done, len(plan))
    if home:
        with suppress(OSError):
            home.rmdir()
    if differing := sum(
        known[x].outcome.ending != one.ending for x, one in stored.items() if x not in errors
    ):
        store.warn_once(
            f"{differing:,} stored runs ended otherwise when they were played again for their "
            "measures or series, as runs of another release may. These tables show the new runs, "
            "and the folder keeps both"
        )
    ends = [known[run[1:3]] for run in plan]
    for run, shares in zip(plan, (one.outcome.fractions or {} for one in ends), strict=True):
        if all(name in shares for name in LATE):
            wanted.movements[run[1:3]] = run.parameters, Movement(*(shares[x] for x in LATE))
    for message in () if errors else without_value([one.values for one in ends], points.values()):
        store.warn_once(message)
    return _tabulate(plan, ends, [errors.get(run[1:3]) for run in plan])


def _shares(parameters: Parameters) -> list[str]:
    return [*(one.name for one in parameters.population), *time_columns(parameters)]


def _keep(
    batch: list[tuple[Run, Any]], stored: Container[Any], wanted: Wanted
) -> list[tuple[Run, Measured, str]]:
    """Store what the workers return. A run that is stored already stays as it is."""
    kept, rows, more, store = [], [], [], wanted.store
    for run, answer in batch:
        if isinstance(answer, Failure):
            one, error = (
                Measured(Outcome(error=answer.error, version=version()), {}, {}, []),
                answer.error,
            )
        else:
            one, players, error, failed = answer
            digests = wanted.recorded(run.parameters).items()
            one = one._replace(digests={x: y for x, y in digests if x not in failed})
            if wanted.asks_more_of(run):
                more.append((wanted.key(run), wanted.merged(run, one)))
            if players:
                reporters = wanted.digests(run.parameters, "agent_reporters").items()
                whole = {x: "failed" if f"reporter {x}" in failed else y for x, y in reporters}
                more.append((wanted.key(run, of_players=True), players._replace(digests=whole)))
        if one.outcome.engine not in (None, run.engine):  # for what the code's __init__ has made
            store.remember("other engine", one.outcome.engine)
        if run[1:3] not in stored:
            rows.append((run.setting, run.replicate, run.seed, one.outcome))
        kept.append((run, one, error))
    store.add(rows, more)
    return kept


def _later_options(parameters: Parameters) -> list[Any]:
    """The given parameters of the network that came later. Keys without them stay as they were."""
    names = sorted({*names_with(Parameters, Role.NETWORK)} & {*YIELDING})
    return [[name, str(value)] for name in names if (value := getattr(parameters, name))]


def _check_tables(plan: Sequence[Run], store: Store) -> None:
    """Refuse to carry on if a table of nodes has been edited."""
    points = dict.fromkeys(run.parameters for run in plan) if store.folder else ()
    for point in {(x.nodes, x.network, x.n): x for x in points if x.nodes}.values():
        where = [
            str(point.network),
            point.largest_component,
            network_hash(point) is None and point.n,
        ]
        if (
            store.remember(f"nodes {json.dumps([str(point.nodes), *where])}", point.nodes.digest)
            != point.nodes.digest
        ):
            raise InputError(
                f"the table {point.nodes}, or who is in its network, has changed since the sweep "
                f"in {store.folder} began; restore it, or choose another folder",
                "nodes",
            )


def _check_networks(plan: Sequence[Run], store: Store) -> None:
    """Refuse to carry on if a network is not what it was, or is no longer read as it was."""
    for parameters in {run.parameters.network: run.parameters for run in plan}.values():
        digest, name = network_hash(parameters), str(parameters.network)
        if not (digest and store.folder):
            continue
        stored = ("directed", "columns", "largest_component", "layout", "weighted")  # in this order
        how = [getattr(parameters, one) for one in stored]
        how = how if any(how[3:]) else how[:3]  # 1.0.0 knew three
        key = json.dumps([name, *how, *_later_options(parameters)])
        if (kept := store.remember(f"network {key}", digest)) == digest:
            continue
        cause = f"the network {name} has changed since the sweep in {store.folder} began"
        advice = "restore it, or choose another folder"
        runs = store.all_runs()
        if any(row.get("network") == kept and row["version"] == "1.0.0" for row in runs):
            cause += ", or Upstream 1.0.0 read it otherwise than we do now"
            advice = (
                f"the two must not mix, so choose another folder. {_export(runs, store.folder)}"
            )
        raise InputError(f"{cause}; {advice}", "network")


def _export(runs: list[dict[str, Any]], folder: Folder) -> str:
    """Since no command can ask for these runs any more, write them all out."""
    folder.write_texts({"earlier-results.csv": table_text(pd.DataFrame(runs).astype(object))})
    return f"All the stored runs are in {folder.path / 'earlier-results.csv'}"


def _tabulate(plan: Sequence[Run], ends: Sequence[Measured], errors: Sequence[Any]) -> pd.DataFrame:
    points = {one: one.as_dict() for one in dict.fromkeys(run.parameters for run in plan)}
    keys = list(dict.fromkeys([*NAMES, *(key for one in points for key in one.all_settings)]))
    described = {one: (*map(values.get, keys), network_hash(one)) for one, values in points.items()}
    names = list(dict.fromkeys(one.name for point in described for one in point.population))
    names += dict.fromkeys(column for point in described for column in time_columns(point))
    own = (measure_columns(point.measures, bool(point.average_from)) for point in described)
    names += dict.fromkeys(column for columns in own for column in columns)
    results, failures = [], []
    for run, (outcome, _, values, *_), error in zip(plan, ends, errors, strict=True):
        head = (*described[run.parameters], outcome.version, run.number, run.seed)
        if error:
            failures.append((*head, error))
        if outcome.fractions is not None:
            found = values | outcome.fractions
            results.append((*head, outcome.rounds_played, *map(found.get, names)))
    columns = [*keys, "network_hash", "version", "run", "seed"]
    columns = [name + "_" * (name in names) for name in columns]  # a strategy keeps its own name
    table = _frame(results, [*columns, "rounds_played", *names])
    table.index = pd.Index([place for place, one in enumerate(ends) if one.outcome.fractions])
    table = table.astype(dict.fromkeys(names, float))
    if failures:
        raise SweepError(table, _frame(failures, [*columns, "error"]), len(plan))
    return table


def _frame(rows: list[tuple[object, ...]], columns: list[str]) -> pd.DataFrame:
    """A table in which seeds stay whole numbers, even beside empty cells."""
    cells = pd.DataFrame(rows, columns=columns, dtype=object)
    return cells.infer_objects().assign(network_seed=cells["network_seed"])
