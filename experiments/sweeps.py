"""`sweep`: many runs at every point of a grid."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.inputs.errors import InputError
from upstream.inputs.values import whole
from upstream.model import Parameters
from upstream.model.engine import DEFAULT_ENGINE
from upstream.model.engine_choice import choose_engines

from .runner.grid import settings
from .runner.outputs import write_table
from .runner.planning import MAX_RUNS, plan_runs
from .runner.playing import SweepError, play_runs
from .runner.store import open_store
from .runner.workers import Progress, Workers
from .summary import summarize


def sweep(
    grid: Mapping[str, Any] | None = None,
    *,
    runs: int = 10,
    networks: int | None = None,
    seed: int | None = None,
    engine: str = DEFAULT_ENGINE,
    workers: int | None = None,
    client: Any = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """Play every combination of the parameters' values, and return a row for each run.

    Args:
        grid: Parameters, each with a value, a list, or a range such as "1.1:3:0.1". They may also
            be given as keywords, and so may the settings of your own code.
        runs: Runs at each point, each on a new random network.
        networks: Share this many networks among all points instead, with `runs` runs on each.
            The paper has `networks=5, runs=10`.
        seed: With a run's parameters and replicate, this fixes its seed. By default the one that
            `out` holds, or a fresh one. The result has it in `attrs["seed"]`.
        engine: As for `simulate`.
        workers: Processes to use; by default one for each core.
        client: A Dask client, or its scheduler's address, to use instead.
        out: A folder in which runs are stored as they finish, so that the same call carries on
            after any interruption. It also gets results.csv and summary.csv.
        progress: Called with the runs done and the runs in all.

    Raises:
        SweepError: If runs failed, after all others have been played and saved.
    """
    points = settings({**(grid or {}), **keywords})
    runs = whole("runs", runs, low=1)
    networks = None if networks is None else whole("networks", networks, low=1)
    _check(points, runs, networks)
    engines = choose_engines(engine, points)
    with Workers(workers, client) as pool, open_store(out, seed) as store:
        plan = [
            run
            for point, chosen in zip(points, engines, strict=True)
            for run in plan_runs(point, runs, networks, store.seed, chosen)
        ]
        try:
            results = play_runs(plan, store, pool, progress)
        except SweepError as error:
            _finish(error.results, error.failures, store.seed, store.folder)
            raise
        _finish(results, None, store.seed, store.folder)
    return results


def _check(points: list[Parameters], runs: int, networks: int | None) -> None:
    total = len(points) * runs * (networks or 1)
    if total > MAX_RUNS:
        raise InputError(f"a sweep may have {MAX_RUNS:,} runs (got {total:,})", "runs")
    if networks and any(point.network_seed is not None for point in points):
        raise InputError("give `networks` or `network_seed`, not both", "networks")


def _finish(
    results: pd.DataFrame, failures: pd.DataFrame | None, seed: int, folder: Path | None
) -> None:
    results.attrs["seed"] = seed
    if folder is None:
        return
    write_table(folder / "results.csv", results)
    write_table(folder / "summary.csv", summarize(results))
    if failures is None:
        (folder / "failures.csv").unlink(missing_ok=True)
    else:
        write_table(folder / "failures.csv", failures)
