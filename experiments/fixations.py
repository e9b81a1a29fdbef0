"""`fixation`: how likely one mutant is to take over."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from upstream.inputs.errors import InputError, quietly, warn
from upstream.inputs.values import whole
from upstream.model import Parameters
from upstream.model.running.engine import DEFAULT_ENGINE
from upstream.model.setup.checks import with_strategies
from upstream.model.setup.population import items_in, spell
from upstream.model.setup.starts.mutant import PLACES, OneMutant, read_place
from upstream.networks.building import build_network

from .runner.curves import read_points, swept_names, with_swept
from .runner.grid import Grid, yield_to_settings
from .runner.planning import MAX_RUNS, Run, identity, plan_runs, run_seeds
from .runner.workers import Progress
from .statistics.intervals import duration_interval, probability_interval
from .study.description import Study
from .study.reporting import Experiment, conducting

RANKED = ["name", "degree", "probability", "low", "high", "runs"]


@dataclass(frozen=True)
class Fixation:
    """`probability` is `fixed / runs`, in a 95% Clopper–Pearson interval from `low` to `high`.

    Runs that ended with both strategies alive are `undecided`. They could still go either way,
    so `low` counts them as lost and `high` as fixed.

    `rounds_to_fix` is the mean length of the runs that fixed, in a 95% interval from
    `rounds_to_fix_low` to `rounds_to_fix_high`. It is None if none did, and they are if one did.
    """

    probability: float
    low: float
    high: float
    runs: int
    fixed: int
    lost: int
    undecided: int
    seed: int
    rounds_to_fix: float | None = None
    rounds_to_fix_low: float | None = None
    rounds_to_fix_high: float | None = None


class Trial(NamedTuple):
    """The runs from one start at one point."""

    point: Parameters
    at: Any
    start: OneMutant


def fixation(
    parameters: Parameters | None = None,
    *,
    mutant: Any = "GC",
    resident: Any = "CD",
    at: Any = "random",
    runs: int = 1000,
    seed: int | None = None,
    engine: str = DEFAULT_ENGINE,
    workers: int | None = None,
    client: Any = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
    no_inputs: bool | None = None,
    **keywords: Any,
) -> Fixation | pd.DataFrame:
    """The probability that one `mutant` among `resident`s takes over the whole network.

    Given lists or ranges, as `sweep` is, it returns a table with a row for each point: the swept
    parameters, and the fields of `Fixation`. `mutant`, `resident` and `at` may be lists too.

    Args:
        parameters: A `Parameters`, whose strategies are replaced. Or give its values as keywords.
        mutant, resident: Strategies or their classes, or text as `strategies` takes it.
        at: "random", "hub" (the largest degree) or "leaf" (the smallest, isolated players apart).
            Players of equal degree are equally likely. On a network that is the same in every
            run, also a player's name; or "each", which returns a table of all players, the best
            first, with name, degree, probability, low, high and runs.
        runs: How many runs to play, each on a new random network; with "each", for each player.
        seed, engine, workers, client, out, progress, no_inputs: As for `sweep`.
    """
    if "strategies" in keywords:
        raise InputError("fixation takes `mutant` and `resident`, not `strategies`", "strategies")
    mutants, residents, places = _several(mutant), _several(resident), _places(at)
    pairs = [[*pair] for pair in product(mutants, residents)]
    [no_inputs] = yield_to_settings(keywords, parameters, no_inputs=no_inputs)
    grid, is_table = read_pairs(parameters, keywords, mutants, residents)
    with quietly():
        points = [with_strategies(x, pair) for x in grid.points for pair in pairs]
    points = list(map(check_for_fixation, dict.fromkeys(points)))
    trials = [Trial(x, y, start) for x in points for y in places for start in read_place(y, x)]
    runs, each = whole("runs", runs, 1, MAX_RUNS), len(trials) > len(points) * len(places)
    if runs * len(trials) > MAX_RUNS:
        message = f"runs must be at most {MAX_RUNS // len(trials):,} for each of {len(trials):,}"
        raise InputError(f"{message} {'players' if each else 'points'} (got {runs:,})", "runs")
    if each and len(places) > 1:
        raise InputError("at cannot list each beside other places", "at")
    given = {"mutant": mutants, "resident": residents, "at": list(map(str, places))}
    listed = [name for name, ones in given.items() if len(ones) > 1]
    options = {name: ones if name in listed else ones[0] for name, ones in given.items()}
    study = Study.of_grid("fixation", grid, "strategies", **options, runs=runs, no_inputs=no_inputs)
    how = {"seed": seed, "engine": engine, "workers": workers, "client": client, "out": out}
    with conducting(study, points, **how) as experiment:
        plan, results, found = play_trials(experiment, trials, runs, progress)
        swept = swept_names(grid, keywords)
        rows = [_named(trial, listed) | vars(one) for trial, one in zip(trials, found, strict=True)]
        table = with_swept([one.point for one in trials], swept, rows)
        table = _ranked(table, trials, [*table][: len(swept) + len(listed)]) if each else table
        mutant, resident = (
            "/".join(dict.fromkeys(x.population[y].name for x in points)) for y in (0, 1)
        )
        done = (
            f"We played {runs:,} runs from one {mutant} among {resident}s"
            f"{', for each player in turn' * each}{', at each setting' * (len(points) > 1)}, and "
            "report the share in which it took over, with a 95% Clopper–Pearson interval that "
            "allows for undecided runs."
        )
        experiment.report(plan, (results, table), done)
    if not (each or is_table or listed):
        return found[0]
    if undecided := sum(one.undecided for one in found):
        warn(
            f"{undecided:,} runs ended with both strategies alive, and the intervals allow for "
            "either outcome. More `rounds` may decide them"
        )
    table.attrs["seed"] = experiment.seed
    return table.astype({name: float for name in table if name.startswith("rounds_to_fix")})


def read_pairs(
    parameters: Any, keywords: Mapping[str, Any], mutant: Any, resident: Any
) -> tuple[Grid, bool]:
    """As `read_points`. Each point lists the first pair, and for its settings any other class."""
    mutants, residents = _several(mutant), _several(resident)
    listed = [mutants[0], residents[0]]
    listed += [x for x in dict.fromkeys(mutants + residents) if callable(x) and x not in listed]
    if isinstance(parameters, Parameters):
        return read_points(with_strategies(parameters, listed), keywords)
    return read_points(parameters, {**keywords, "strategies": listed})


def _several(given: Any) -> list[Any]:
    """The strategies in a list, or in a text with commas."""
    return items_in(given) or [""]


def _places(at: Any) -> list[Any]:
    """A list; or a text such as hub,leaf. Any other comma is part of a player's name."""
    parts = [part.strip() for part in at.split(",")] if isinstance(at, str) else [at]
    return (
        list(at)
        if isinstance(at, list) and at
        else parts
        if {*PLACES} >= {*map(str, parts)}
        else [at]
    )


def _named(trial: Trial, listed: list[str]) -> dict[str, Any]:
    mutant, resident = (spell([one]) for one in trial.point.population)
    values = {"mutant": mutant, "resident": resident, "at": trial.at}
    return {name: values[name] for name in listed}


def check_for_fixation(point: Parameters) -> Parameters:
    """The point of two strategies as its runs have it, unless no strategy could fix there."""
    if len(point.population) != 2:
        raise InputError(f"name one mutant and one resident (got {point.strategies})")
    changes = point.changes.by_round.values() if point.changes else ()
    if point.mutation or any(float(one.get("mutation", 0)) for one in changes):
        raise InputError("mutation must be 0, or no strategy ever fixes", "mutation")
    for name in (name for name in ("start", "average_from") if getattr(point, name)):
        raise InputError(f"fixation follows one mutant to the end, so it takes no `{name}`", name)
    if hasattr(point.zealots, "held"):
        message = "fixation places the strategies itself, so `zealots` can only name a column"
        raise InputError(message, "zealots")
    if point.stop == "never":
        raise InputError(
            "fixation ends each run once one strategy is left, whatever `stop`", "stop"
        )
    with quietly():
        return replace(point, stop=None)


def play_trials(
    experiment: Experiment,
    trials: list[Trial],
    runs: int,
    progress: Progress | None,
    apart: bool = False,
) -> tuple[list[Run], pd.DataFrame, list[Fixation]]:
    """The runs of all the trials, a row for each run, and each trial's estimate.

    The trials share their seeds, which makes a curve smooth, unless they are to be played `apart`.
    """
    engines, seed = experiment.engines([one.point for one in trials]), experiment.seed
    planned = zip(trials, engines, strict=True)
    plan = [run for x, engine in planned for run in _plan(x, runs, seed, engine, apart)]
    results = experiment.play(plan, progress)
    parts = (results.iloc[place * runs : (place + 1) * runs] for place in range(len(trials)))
    ends = zip((one.point.population[0].name for one in trials), parts, strict=True)
    return (
        plan,
        results,
        [_estimate(part[name], part["rounds_played"], seed) for name, part in ends],
    )


def _plan(trial: Trial, runs: int, seed: int, engine: str, apart: bool) -> list[Run]:
    with quietly():
        point = replace(trial.point, start=trial.start)
    if apart or isinstance(trial.start.at, int):  # so that players' estimates are independent
        return plan_runs(point, runs, None, seed, engine)
    setting = identity(point, engine)
    return [Run(point, setting, x, x, one, engine) for x, one in enumerate(run_seeds(seed, runs))]


def _estimate(shares: pd.Series, rounds: pd.Series, seed: int) -> Fixation:
    runs, fixed, lost = len(shares), int((shares == 1).sum()), int((shares == 0).sum())
    low, high = probability_interval(fixed, runs)[0], probability_interval(runs - lost, runs)[1]
    lengths = rounds[shares == 1].to_numpy(float)
    times = (
        [float(lengths.mean()), *duration_interval(lengths)][: 3 if fixed > 1 else 1]
        if fixed
        else []
    )
    return Fixation(fixed / runs, low, high, runs, fixed, lost, runs - fixed - lost, seed, *times)


def _ranked(table: pd.DataFrame, trials: list[Trial], swept: list[str]) -> pd.DataFrame:
    """The players of each point, the best first."""
    networks = {
        one.point: build_network(one.point, 0) for one in {x.point: x for x in trials}.values()
    }
    nodes = [(networks[one.point], int(one.start.at)) for one in trials]
    names = pd.Series([network.name(node) for network, node in nodes], dtype=object)
    table = table.assign(name=names.infer_objects(), degree=[x.degrees[node] for x, node in nodes])
    table["point"] = -pd.Series(list(map(list(networks).index, (one.point for one in trials))))
    table = table.sort_values(["point", "probability", "degree"], ascending=False, kind="stable")
    return table[[*swept, *RANKED]].reset_index(drop=True)
