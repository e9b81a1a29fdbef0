"""Playing the runs of a plan that are not yet stored, and putting all of them in a table."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import pandas as pd

from upstream.inputs.errors import InputError, WorkError, quietly
from upstream.inputs.release import version
from upstream.inputs.seeds import derive
from upstream.model import Parameters, simulate
from upstream.model.engine import Preferred
from upstream.model.metrics import time_columns
from upstream.model.parameters import NAMES
from upstream.model.simulation import begin
from upstream.networks.catalogue import network_hash

from .earlier_releases import warn_of_early_stops
from .outputs import write_table
from .planning import READING, Run
from .sources import guard_code
from .store import Outcome, Store
from .workers import Failure, Progress, Workers

CHECKPOINTS = "checkpoints"


class SweepError(WorkError):
    """Some runs failed. `results` holds all the others, and `failures` these."""

    def __init__(self, results: pd.DataFrame, failures: pd.DataFrame) -> None:
        first = failures.iloc[0]
        super().__init__(
            f"{len(failures)} of {len(results) + len(failures)} runs failed, and are tried again "
            f"next time. The first had seed {first['seed']}: {first['error']}"
        )
        self.results, self.failures = results, failures


def play_one(job: tuple[Parameters, int, str, str | None]) -> Outcome:
    """What a worker does."""
    parameters, seed, engine, checkpoint = job
    _warm_up(engine)
    began = time.thread_time()
    result = simulate(parameters, seed, engine=engine, checkpoint=checkpoint)
    shares = result.fractions | result.time_means
    return Outcome(result.rounds_played, shares, time.thread_time() - began, engine=result.engine)


@cache
def _warm_up(engine: str) -> None:
    """So that loading the engine does not count as the first run's time."""
    with quietly():
        begin(Parameters(n=20), 0, Preferred(engine))


def play_runs(
    plan: Sequence[Run],
    store: Store,
    pool: Workers,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each run, by its place in the plan. If any failed, ends in `SweepError`."""
    _check_networks(plan, store)
    guard_code(dict.fromkeys(run.parameters for run in plan), store)
    known = {setting: store.finished(setting) for setting in {run.setting for run in plan}}
    missing = {run[1:3]: run for run in plan if run.replicate not in known[run.setting]}
    stored = (run for run in plan if run.replicate in known[run.setting])
    warn_of_early_stops(((run, known[run.setting][run.replicate]) for run in stored), store)
    # Every point's first run comes first: that makes the estimate of the time left a fair one.
    todo = sorted(missing.values(), key=lambda run: run.number)
    done = len(plan) - len(todo)
    report = progress or (lambda *_: None)
    report(done, len(plan))
    home = store.folder.resolve() / CHECKPOINTS if store.folder and pool.is_local else None
    files = [home and f"{home}/{derive(run.setting, run.seed):x}.npz" for run in todo]
    jobs = [(x.parameters, x.seed, x.engine, file) for x, file in zip(todo, files, strict=True)]
    for batch in pool.batches(play_one, jobs):
        rows = []
        for index, outcome in batch:
            run = todo[index]
            outcome = Outcome(error=outcome.error) if isinstance(outcome, Failure) else outcome
            outcome = outcome._replace(version=version())
            if outcome.engine not in (None, run.engine):  # for what the code's __init__ has made
                store.remember("other engine", outcome.engine)
            known[run.setting][run.replicate] = outcome
            rows.append((run.setting, run.replicate, run.seed, outcome))
        store.add(rows)
        if home and home.is_dir():
            for index, _ in (one for one in batch if not isinstance(one[1], Failure)):
                Path(str(files[index])).unlink(missing_ok=True)
        done += len(batch)
        report(done, len(plan))
    if home:
        with suppress(OSError):
            home.rmdir()
    return _tabulate(plan, [known[run.setting][run.replicate] for run in plan])


def _check_networks(plan: Sequence[Run], store: Store) -> None:
    """Refuse to carry on if a network is not what it was, or is no longer read as it was."""
    for parameters in {run.parameters.network: run.parameters for run in plan}.values():
        digest, name = network_hash(parameters), str(parameters.network)
        if not (digest and store.folder):
            continue
        how = [getattr(parameters, one) for one in ("directed", *READING)]
        key = json.dumps([name, *(how if any(how[3:]) else how[:3])])  # 1.0.0 knew three
        if (kept := store.remember(f"network {key}", digest)) == digest:
            continue
        cause = f"the network {name} has changed since the sweep in {store.folder} began"
        advice = "restore it, or choose another folder"
        if any(
            row.get("network") == kept and row["version"] == "1.0.0" for row in store.all_runs()
        ):
            cause += ", or Upstream 1.0.0 read it otherwise than we do now"
            advice = f"the two must not mix, so choose another folder. {_export(store)}"
        raise InputError(f"{cause}; {advice}", "network")


def _export(store: Store) -> str:
    """Since no command can ask for these runs any more, write them all out."""
    path = Path(str(store.folder), "earlier-results.csv")
    write_table(path, pd.DataFrame(store.all_runs()).astype(object))
    return f"All the stored runs are in {path}"


def _tabulate(plan: Sequence[Run], outcomes: Sequence[Outcome]) -> pd.DataFrame:
    points = {one: one.as_dict() for one in dict.fromkeys(run.parameters for run in plan)}
    keys = list(dict.fromkeys([*NAMES, *(key for one in points for key in one.all_settings)]))
    described = {one: (*map(values.get, keys), network_hash(one)) for one, values in points.items()}
    names = list(dict.fromkeys(one.name for point in described for one in point.population))
    names += dict.fromkeys(column for point in described for column in time_columns(point))
    results, failures = [], []
    for run, outcome in zip(plan, outcomes, strict=True):
        head = (*described[run.parameters], outcome.version, run.number, run.seed)
        if outcome.fractions is None:
            failures.append((*head, outcome.error))
        else:
            results.append((*head, outcome.rounds_played, *map(outcome.fractions.get, names)))
    columns = [*keys, "network_hash", "version", "run", "seed"]
    columns = [name + "_" * (name in names) for name in columns]  # a strategy keeps its own name
    table = _frame(results, [*columns, "rounds_played", *names])
    table.index = pd.Index([place for place, one in enumerate(outcomes) if one.fractions])
    table = table.astype(dict.fromkeys(names, float))
    if failures:
        raise SweepError(table, _frame(failures, [*columns, "error"]))
    return table


def _frame(rows: list[tuple[object, ...]], columns: list[str]) -> pd.DataFrame:
    """A table in which seeds stay whole numbers, even beside empty cells."""
    cells = pd.DataFrame(rows, columns=columns, dtype=object)
    return cells.infer_objects().assign(network_seed=cells["network_seed"])
