"""`sweep`: many runs at every point of a grid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.agents.attributes import TABLE
from upstream.inputs.errors import InputError, warn
from upstream.inputs.loading import address_of, name_of
from upstream.inputs.values import flag, suggestion, whole
from upstream.model import Parameters
from upstream.model.parameters import NAMES, WITH_SETTINGS
from upstream.model.running.engine import DEFAULT_ENGINE
from upstream.model.setup.usercode.attributes import own_columns
from upstream.model.setup.usercode.settings import defaults_of
from upstream.model.setup.values import MAX_ROUNDS

from .runner.design import ROW, read_design
from .runner.effects import warn_of_idle
from .runner.folders import write_all
from .runner.grid import Grid, code_named, read_grid, yield_to_settings
from .runner.measured import Wanted, refuse_endless_series, series_table, write_series
from .runner.outputs import table_text
from .runner.planning import MAX_RUNS, Run
from .runner.players import players_table, write_players
from .runner.playing import SweepError
from .runner.workers import Progress
from .statistics.quantity import Quantity, uses_student, with_measure
from .study.description import Study, plain_value
from .study.reporting import SERIES_PLOT, Experiment, conducting, folder_for, what_counts
from .summary import groups_in, summarize

DESIGN = "design-played.csv"


@dataclass
class Swept:
    """A sweep's tables, each if it was asked for. `failure` is the error, if runs have failed."""

    results: pd.DataFrame
    summary: pd.DataFrame | None = None
    series: pd.DataFrame | None = None
    players: pd.DataFrame | None = None
    failure: SweepError | None = None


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
    record_players: bool | None = None,
    record_start: bool | None = None,
    by: Any = None,
    no_inputs: bool | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """Play every combination of the parameters' values, and return a row for each run.

    Args:
        grid: Parameters, each with a value, a list, or a range such as "1.1:3:0.1". They may also
            be given as keywords, and so may the settings of your own code.
        design: A table, or its file, with a column a parameter and a row a point. Each row is
            played, with every combination in the grid; `design_row` in the result counts from 0.
            Any other column is a label, which the results keep.
        runs: Runs at each point, each on a new random network.
        networks: Share this many networks among all points instead, with `runs` runs on each.
            The paper has `networks=5, runs=10`.
        seed: With a run's parameters and replicate, this fixes its seed. By default the one that
            `out` holds, or a fresh one. The result has it in `attrs["seed"]`.
        engine: As for `simulate`.
        workers: Processes to use; by default one for each core.
        client: A Dask client, or its scheduler's address, to use instead.
        out: A folder in which runs are stored as they finish, so that the same call carries on
            after any interruption. It also gets results.csv, summary.csv and methods.md, and all
            that `repeat` needs.
        progress: Called with the runs done and the runs in all.
        record_every: Return a row for each run and recorded round instead, with a column `round`.
            `out` then also gets series.csv.
        record_start: Begin each run's series with round 0.
        record_players: Return a row for each run and player instead, after the run's own columns.
            `out` then also gets players.csv. `agent_reporters` adds columns, and implies this.
        of, interval, by: What summary.csv is about, as for `summarize`. `of` is measured unasked,
            and `by` a column of the players implies `record_players`.
        no_inputs: Keep only the hashes of the inputs in `out`, and no copies.

    Raises:
        SweepError: If runs failed, after all others have been played and saved.
    """
    options: dict[str, Any] = {
        "design": design,
        "runs": runs,
        "networks": networks,
        "record_every": record_every,
    }
    options |= {"of": of, "interval": interval, "by": by, "no_inputs": no_inputs}
    options |= {"record_start": record_start}
    options |= {"seed": seed, "engine": engine, "workers": workers, "client": client, "out": out}
    grid = {**(grid or {}), **keywords}
    found = play_sweep(grid, progress, True, record_players=record_players, **options)
    table = next(one for one in (found.players, found.series, found.results) if one is not None)
    if found.failure:
        found.failure.results = table
        raise found.failure
    return table


def play_sweep(
    values: dict[str, Any],
    progress: Progress | None,
    returns_players: bool,
    *,
    design: Any = None,
    runs: Any = 10,
    networks: Any = None,
    seed: Any = None,
    engine: str = DEFAULT_ENGINE,
    workers: Any = None,
    client: Any = None,
    out: Any = None,
    **options: Any,
) -> Swept:
    """Do what `sweep` does, and return all the tables. `options` are those that came later."""
    grid, study = _read(values, design, options)
    runs = whole("runs", runs, low=1)
    networks = None if networks is None else whole("networks", networks, low=1)
    study, points = study.having(runs=runs, networks=networks), grid.points
    every, with_players = study.options.get("record_every", 0), "players" in study.options
    _check(points, runs, networks)
    if every and with_players and out is None:
        raise InputError(
            "a sweep returns either `record_every` or `record_players`; give `out` to save both"
        )
    warn_of_idle(grid.varied, points)
    folder = folder_for(out, points, design)
    more = ["series.csv"] * bool(every) + ["players.csv"] * with_players
    more += SERIES_PLOT if every and folder and folder.also else ()  # which the command line draws
    how = {"seed": seed, "engine": engine, "workers": workers, "client": client, "out": folder}
    found = None
    try:
        with conducting(study, points, **how, more=more) as experiment:
            refuse_endless_series(points, every, experiment.store)
            texts = {DESIGN: _design_text(grid)} if folder and study.design else {}
            if folder:
                folder.claim_texts(texts)
            plan = experiment.plan(points, runs, networks)
            with_start = "record_start" in study.options
            experiment.wanted = Wanted(experiment.store, every, with_players, with_start)
            finish = partial(_finish, experiment, grid, plan, texts, returns_players)
            try:
                return finish(experiment.play(plan, progress))
            except SweepError as error:
                found = replace(finish(error.results), failure=error)
                raise
    except SweepError:
        if found is None:
            raise
        return found


def _read(values: dict[str, Any], design: Any, options: dict[str, Any]) -> tuple[Grid, Study]:
    """The points, and the study with those of its options that yield to a setting of their name."""
    yield_to_settings(values)  # which lists what can be read only once
    settings = [name for code in code_named(values) for name in defaults_of(code)]
    rows = [{}] if design is None else read_design(design, settings)
    in_rows = {name: [row[name] for row in rows if name in row] for name in WITH_SETTINGS}
    code = values | {name: ones for name, ones in in_rows.items() if ones}
    options = dict(zip(options, yield_to_settings(code, **options), strict=True))
    values |= {name: one for name, one in code.items() if not in_rows.get(name)}
    every, of, by = (options.get(name) for name in ("record_every", "of", "by"))
    every = None if every is None else min(whole("record_every", every, low=1), MAX_ROUNDS)
    groups = [name for name in groups_in(by) if name != "round"]
    uses_student(options.get("interval"), of)
    if "round" in groups_in(by) and not every:
        raise InputError("by round needs a series; give `record_every` too", "by")
    with_start = flag("record_start", options.get("record_start") or False)
    if with_start and not every:
        raise InputError("record_start adds to a series; give `record_every` too", "record_start")
    if of is not None and not (groups and isinstance(of, str) and ":" not in of):
        values["measures"], quantity = with_measure(values.get("measures"), of)
        of = quantity.name
    grid = read_grid(values, rows, "the design", is_design=design is not None)
    for name in (*groups, of) if groups and of else groups:
        _check_column(name, grid.points)
    players = flag("record_players", options.get("record_players") or False)
    players = players or bool(groups) or any(point.agent_reporters for point in grid.points)
    study = Study.of_grid(
        "sweep", grid, record_every=every, players=players, of=of, by=by, record_start=with_start
    )
    if design is not None:
        study = replace(study, design=[x | y for x, y in zip(grid.labels, grid.rows, strict=True)])
    return grid, study.having(interval=options.get("interval"), no_inputs=options.get("no_inputs"))


def _check_column(name: str, points: list[Parameters]) -> None:
    """Before the runs: refuse what no player will have. Own code may give them anything."""
    known = dict.fromkeys(TABLE)
    for point in points:
        known |= dict.fromkeys(own_columns(point, ()))
        known |= dict.fromkeys(one.name for one in point.agent_reporters or ())
    if name not in known and not any(point.own_code for point in points):
        raise InputError(f"the players have no column {name!r}; {suggestion(name, known)}")


def _finish(
    experiment: Experiment,
    grid: Grid,
    plan: list[Run],
    texts: dict[str, str],
    returns_players: bool,
    results: pd.DataFrame,
) -> Swept:
    """Make the tables from a row for each run, under its place in the plan, and save them."""
    options, wanted, found = experiment.study.options, experiment.wanted, Swept(results)
    of, interval, by = map(options.get, ("of", "interval", "by"))
    if experiment.study.design and ROW not in results:
        rows = [grid.listed[x][0] for x in results.index // (len(plan) // len(grid.listed))]
        for name in reversed(grid.labels[0]):
            results.insert(0, name + "_" * (name in results), [grid.labels[x][name] for x in rows])
        results.insert(0, ROW, rows)
    if wanted.every:
        found.series = series_table(plan, results, wanted)
        _warn_of_survivors(results)
    if wanted.players and (returns_players or {*groups_in(by)} - {"round"}):
        found.players = players_table(results, *wanted.players_in(plan, results))

    def write_more(staging: Path) -> None:
        write_all(staging, texts)
        if wanted.every:
            write_series(staging / "series.csv", plan, results, wanted)
        if wanted.players:
            write_players(staging / "players.csv", results, *wanted.players_in(plan, results))

    if experiment.store.folder:
        table = found.series if "round" in groups_in(by) else found.players if by else results
        found.summary = summarize(table, of, interval, by=by)
        quantity = Quantity(of or "", of is None, uses_student(interval, of))
        done = _in_words(plan, len(grid.listed), options.get("networks"), quantity)
        done += f" Each run counts once for each {', '.join(groups_in(by))}." * bool(by)
        experiment.report(plan, (results, found.summary), done, write_more)
    for table in (one for one in (results, found.series, found.players) if one is not None):
        table.index, table.attrs["seed"] = pd.RangeIndex(len(table)), experiment.seed
    return found


def _warn_of_survivors(results: pd.DataFrame) -> None:
    played = results["rounds_played"]
    if early := ((played < results["rounds"]) & (played < played.max())).sum():
        warn(
            f"{early:,} of {len(results):,} runs ended before others, and their rows stop there. "
            "So a plain groupby of the rounds sees only the runs that went on; summarize with "
            '`by="round"` counts the others as staying put'
        )


def _check(points: list[Parameters], runs: int, networks: int | None) -> None:
    total = len(points) * runs * (networks or 1)
    if total > MAX_RUNS:
        raise InputError(f"a sweep may have {MAX_RUNS:,} runs (got {total:,})", "runs")
    if networks and any(point.network_seed is not None for point in points):
        raise InputError("give `networks` or `network_seed`, not both", "networks")


def _design_text(grid: Grid) -> str:
    """The design, with an object under the name that the results have for it."""
    points = dict(reversed(grid.listed))

    def cell(row: int, name: str, value: Any) -> Any:
        if callable(code := getattr(value, "function", value)):
            return address_of(code) or name_of(code)
        is_plain = name not in NAMES or isinstance(value, PathLike) or pd.api.types.is_scalar(value)
        return value if is_plain else plain_value("", points[row].as_dict()[name])

    rows = [
        labels | {name: cell(row, name, one) for name, one in values.items()}
        for row, (labels, values) in enumerate(zip(grid.labels, grid.rows, strict=True))
    ]
    return table_text(pd.DataFrame(rows, dtype=object).rename_axis(ROW).reset_index())


def _in_words(plan: list[Run], points: int, networks: int | None, quantity: Quantity) -> str:
    where = f"spread over {networks} networks" if networks else "each run on a new network"
    fixed = any(run.parameters.network_seed is not None for run in plan) and not networks
    return (
        f"We played {len(plan) // points:,} runs at each of {points:,} settings"
        + ("" if fixed else f" (where the network is random, {where})")
        + f", and report the mean of {what_counts(plan, quantity)}. {quantity.interval_in_words()}"
        + (" They are widened to allow for the shared networks." if networks else "")
    )
