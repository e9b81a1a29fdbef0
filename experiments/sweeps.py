"""`sweep`: many runs at every point of a grid."""

from collections import Counter
from collections.abc import Mapping
from contextvars import ContextVar
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.earlier.stores import engine_held
from upstream.inputs.errors import InputError
from upstream.inputs.loading import address_of, name_of
from upstream.inputs.values import whole
from upstream.model import Parameters
from upstream.model.parameters import CODE_PARAMETERS
from upstream.model.running.engine import DEFAULT_ENGINE
from upstream.model.running.engine_choice import choose_engines
from upstream.model.setup.values import MAX_ROUNDS

from .runner.design import ROW, read_design
from .runner.folders import write_all
from .runner.grid import settings_by_row, yield_to_settings
from .runner.measured import Wanted, refuse_endless_series, series_table, write_series
from .runner.outputs import table_text
from .runner.planning import MAX_RUNS, Run, identity, plan_runs
from .runner.playing import SweepError, play_runs
from .runner.reporting import SERIES_PLOT, folder_for, report, storing, what_counts
from .runner.workers import Progress, Workers
from .statistics.quantity import Quantity, uses_student, with_measure
from .summary import summarize

DESIGN = "design-played.csv"
# A list here gets the table behind summary.csv, which the command line also prints.
SUMMARIES: ContextVar[list[pd.DataFrame]] = ContextVar("summaries")


def sweep(
    grid: Mapping[str, Any] | None = None,
    *,
    design: Any = None,
    runs: int = 10,
    networks: int | None = None,
    seed: int | None = None,
    engine: str = DEFAULT_ENGINE,
    workers: int | None = None,
    client: Any = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    record_every: int | None = None,
    of: Any = None,
    interval: str | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """Play every combination of the parameters' values, and return a row for each run.

    Args:
        grid: Parameters, each with a value, a list, or a range such as "1.1:3:0.1". They may also
            be given as keywords, and so may the settings of your own code.
        design: A table, or its file, with a column a parameter and a row a point. Each row is
            played, with every combination in the grid; `design_row` in the result counts from 0.
        runs: Runs at each point, each on a new random network.
        networks: Share this many networks among all points instead, with `runs` runs on each.
            The paper has `networks=5, runs=10`.
        seed: With a run's parameters and replicate, this fixes its seed. By default the one that
            `out` holds, or a fresh one. The result has it in `attrs["seed"]`.
        engine: As for `simulate`.
        workers: Processes to use; by default one for each core.
        client: A Dask client, or its scheduler's address, to use instead.
        out: A folder in which runs are stored as they finish, so that the same call carries on
            after any interruption. It also gets results.csv, summary.csv and methods.md.
        progress: Called with the runs done and the runs in all.
        record_every: Return a row for each run and recorded round instead, with a column `round`.
            `out` then also gets series.csv.
        of, interval: What summary.csv is about, as for `summarize`. `of` is measured unasked.

    Raises:
        SweepError: If runs failed, after all others have been played and saved.
    """
    grid = {**(grid or {}), **keywords}
    rows = [{}] if design is None else read_design(design)
    code = {
        role: [x[role] for x in rows if role in x] or grid.get(role) for role in CODE_PARAMETERS
    }
    record_every, of, interval = yield_to_settings(
        code, record_every=record_every, of=of, interval=interval
    )
    grid |= {name: value for name, value in code.items() if name not in CODE_PARAMETERS}
    every = None if record_every is None else whole("record_every", record_every, low=1)
    every = every and min(every, MAX_ROUNDS)  # which records the same, and fits the store
    quantity = Quantity("", student=uses_student(interval, of))
    if of is not None:
        grid["measures"], quantity = with_measure(grid.get("measures"), of)
    listed = settings_by_row(grid, rows, "the design")
    points = [point for _, point in listed]
    runs = whole("runs", runs, low=1)
    networks = None if networks is None else whole("networks", networks, low=1)
    _check(points, runs, networks)
    engines = choose_engines(engine, points)
    folder, more = folder_for(out, points, design), ["series.csv"] if every else []
    more += SERIES_PLOT if every and folder and folder.also else ()  # which the command line draws
    with Workers(workers, client) as pool, storing(folder, seed, "sweep", more) as store:
        refuse_endless_series(points, every, store)
        texts = {DESIGN: _design_text(rows)} if folder and design is not None else {}
        if folder:
            folder.claim_texts(texts)
        plan: list[Run] = []
        repeats: Counter[str] = Counter()
        for point, chosen in zip(points, engines, strict=True):
            chosen = engine_held(store, point, chosen)
            series = repeats[setting := identity(point, chosen)]
            repeats[setting] += design is not None
            plan += plan_runs(point, runs, networks, store.seed, chosen, series)
        options: dict[str, Any] = {"runs": runs, "networks": networks, "record_every": every}
        options |= {"of": quantity.name or None, "interval": interval}

        def write_more(results: pd.DataFrame, staging: Path) -> None:
            write_all(staging, texts)
            if every:
                write_series(staging / "series.csv", plan, results, Wanted(store, every))

        def finish(results: pd.DataFrame) -> pd.DataFrame:
            if design is not None:
                places = results.index // (runs * (networks or 1))
                results.insert(0, ROW, [listed[place][0] for place in places])
                options["design"] = folder and folder.path / DESIGN
            if store.folder:
                tables = results, summarize(results, quantity.name or None, interval)
                SUMMARIES.get([]).append(tables[1])
                done = _in_words(plan, len(points), networks, quantity)
                report(store, plan, tables, done, grid, options, (), partial(write_more, results))
            results = series_table(plan, results, Wanted(store, every)) if every else results
            results.index, results.attrs["seed"] = pd.RangeIndex(len(results)), store.seed
            return results

        try:
            return finish(play_runs(plan, store, pool, progress, every))
        except SweepError as error:
            error.results = finish(error.results)
            raise


def _check(points: list[Parameters], runs: int, networks: int | None) -> None:
    total = len(points) * runs * (networks or 1)
    if total > MAX_RUNS:
        raise InputError(f"a sweep may have {MAX_RUNS:,} runs (got {total:,})", "runs")
    if networks and any(point.network_seed is not None for point in points):
        raise InputError("give `networks` or `network_seed`, not both", "networks")


def _design_text(rows: list[dict[str, Any]]) -> str:
    table = pd.DataFrame(rows, dtype=object)
    table = table.map(lambda x: (address_of(x) or name_of(x)) if callable(x) else x)
    return table_text(table.rename_axis(ROW).reset_index())


def _in_words(plan: list[Run], points: int, networks: int | None, quantity: Quantity) -> str:
    where = f"spread over {networks} networks" if networks else "each run on a new network"
    fixed = any(run.parameters.network_seed is not None for run in plan) and not networks
    return (
        f"We played {len(plan) // points:,} runs at each of {points:,} settings"
        + ("" if fixed else f" (where the network is random, {where})")
        + f", and report the mean of {what_counts(plan, quantity)}. {quantity.interval_in_words()}"
        + (" They are widened to allow for the shared networks." if networks else "")
    )
