"""`sensitivity`: how much of the variance in the outcome each parameter accounts for."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from upstream.inputs.errors import InputError
from upstream.inputs.values import whole
from upstream.model.parameters import SPECS
from upstream.model.running.engine import DEFAULT_ENGINE
from upstream.model.setup.population import strategy_asked_about
from upstream.model.setup.roles import Role
from upstream.model.setup.values import DECIMALS

from .runner.effects import warn_of_idle
from .runner.grid import MAX_SETTINGS, Grid, code_named, read_grid, values_of, yield_to_settings
from .runner.planning import MAX_RUNS, plan_runs
from .runner.scales import read_range
from .runner.workers import Progress
from .statistics import sobol
from .statistics.drift import warn_of_drift
from .statistics.quantity import Quantity, with_measure
from .study.description import Study
from .study.reporting import conducting, what_counts

COLUMNS = ["S1", "S1_low", "S1_high", "ST", "ST_low", "ST_high"]
FEWEST_EVENTS = 20  # samples with an unusual outcome, below which the bootstrap fails


@dataclass(frozen=True)
class Sensitivity:
    """Shares of the variance in `strategy`'s outcome from run to run, with 95% intervals.

    `indices` has a row a parameter: S1 is its share alone, and ST that together with others.
    `chance` is the share that remains when every parameter is held fixed.
    """

    indices: pd.DataFrame = field(compare=False)
    chance: float
    chance_low: float
    chance_high: float
    strategy: str
    notes: tuple[str, ...]
    runs: int
    seed: int


def sensitivity(
    vary: Mapping[str, Any],
    *,
    strategy: Any = None,
    samples: int = 256,
    runs: int = 2,
    seed: int | None = None,
    engine: str = DEFAULT_ENGINE,
    workers: int | None = None,
    client: Any = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
    of: Any = None,
    no_inputs: bool | None = None,
    **keywords: Any,
) -> Sensitivity:
    """First-order and total Sobol indices of a strategy's final share, or of its time mean.

    Args:
        vary: Parameters, or settings of your code, each with a range: "1.5:5", or the pair
            (1.5, 5) as a tuple or a list. Or with values that are equally likely, as `sweep`
            takes them: "4:12:2", "100,200" or "fermi,imitation". Other keywords stay fixed.
        strategy: By default GC if it takes part, else the first that is listed.
        samples: A power of two. Each sample is two more points than there are varied parameters.
        runs: Runs at each point. It takes two to tell chance from the parameters.
        seed, engine, workers, client, out, progress, no_inputs: As for `sweep`.
        of: A measure to explain, instead of a share. The result's `strategy` then has its name.
    """
    of, no_inputs = yield_to_settings(keywords, of=of, no_inputs=no_inputs)
    if of is not None:
        if strategy is not None:
            raise InputError("give `strategy` or `of`, not both", "of")
        keywords["measures"], quantity = with_measure(keywords.get("measures"), of)
    if not (isinstance(vary, Mapping) and vary):
        raise InputError("vary must give a range for at least one parameter, as b=1.5:5", "vary")
    samples, runs = whole("samples", samples, 8), whole("runs", runs, 2)
    if samples & (samples - 1):
        nearest = 2 ** round(math.log2(samples))
        raise InputError(
            f"samples must be a power of two (got {samples}); try {nearest}", "samples"
        )
    if (size := samples * (len(vary) + 2)) > MAX_SETTINGS or size * runs > MAX_RUNS:
        limits = f"{MAX_SETTINGS:,} points and {MAX_RUNS:,} runs"
        raise InputError(f"we play up to {limits} (got {size:,} and {size * runs:,})", "samples")
    vary = {name.replace("-", "_"): given for name, given in vary.items()}
    vary = {name: _as_text(name, given) for name, given in vary.items()}
    scales = {name: _scale(name, given, keywords) for name, given in vary.items()}
    most = max([2, *(len(one) for one in vary.values() if isinstance(one, list))])
    units = [0, *((x + 0.5) / most for x in range(most) if most > 2), 1 - 1e-12]  # for every file
    extremes = _grid(keywords, [{x: scale(unit) for x, scale in scales.items()} for unit in units])
    warn_of_idle(vary, extremes.points)
    if of is None:
        quantity = Quantity(strategy_asked_about(extremes.points[0].population, strategy))
    name = quantity.name

    options = {"vary": vary, "of" if of else "strategy": name, "samples": samples, "runs": runs}
    study = Study.of_grid("sensitivity", extremes, **options, no_inputs=no_inputs)
    how = {"seed": seed, "engine": engine, "workers": workers, "client": client, "out": out}
    with conducting(study, extremes.points, **how, libraries=["SALib"]) as experiment:
        store = experiment.store
        design = sobol.unit_design(len(vary), samples, store.seed).tolist()
        rows = [{x: scales[x](unit) for x, unit in zip(vary, row, strict=True)} for row in design]
        points = _grid(keywords, rows).points
        if not of and any(name not in (one.name for one in point.population) for point in points):
            raise InputError(f"{name} must take part at every point", "strategy")
        planned = enumerate(zip(points, experiment.engines(points), strict=True))
        plan = [
            x
            for row, one in planned
            for x in plan_runs(one[0], runs, None, store.seed, one[1], row)
        ]
        results = experiment.play(plan, progress)
        if f"{name}_time_drift" in results:
            warn_of_drift([(name, results[f"{name}_time_drift"])])
        outcomes = quantity.all_values(results).to_numpy().reshape(samples, -1, runs)
        found = _conclusion(outcomes, list(vary), name, store.seed)
        done = (
            f"We estimated Sobol indices of {what_counts(plan, quantity)} with SALib, from "
            f"{samples:,} samples of a scrambled Sobol sequence ({size:,} points, uniform in "
            f"{', '.join(vary)}) and {runs} runs at each point. The variance between the runs at a "
            "point was counted as chance and subtracted from the total indices. Intervals are 95% "
            "bootstrap intervals."
        )
        experiment.report(plan, (results, with_chance(found)), done)
    return found


def with_chance(found: Sensitivity) -> pd.DataFrame:
    """The indices, and a last row for chance alone."""
    row = ["(chance)", *[found.chance, found.chance_low, found.chance_high] * 2]
    return pd.DataFrame([*found.indices.to_numpy().tolist(), row], columns=found.indices.columns)


def _grid(fixed: Mapping[str, Any], rows: list[dict[str, Any]]) -> Grid:
    grid = read_grid(fixed, rows, "`vary`")
    if len(grid.listed) > len(rows):
        raise InputError("give one value for each parameter that is not in `vary`")
    return grid


def _as_text(name: str, given: Any) -> Any:
    """A range, or numbers, as one text. Files and code are listed."""
    is_pair = isinstance(given, list | tuple) and len(given) == 2
    if is_pair and all(np.issubdtype(type(one), np.number) for one in given):
        return f"{given[0]}:{given[1]}"
    may_name_file = name in SPECS and SPECS[name].roles & (Role.FILE | Role.CODE)
    if isinstance(given, str) and (
        not may_name_file or re.fullmatch(r"[-+.\de]+:[-+.\de]+", given)
    ):
        return given
    levels = values_of(name, given)
    are_numbers = all(re.fullmatch(r"[-+.\de]+", str(one)) for one in levels)
    return ",".join(map(str, levels)) if are_numbers else levels


def _scale(name: str, given: Any, fixed: Mapping[str, Any]) -> Callable[[float], Any]:
    """From a number between 0 and 1 to a value of the parameter."""
    if not (isinstance(given, str) and given.count(":") == 1):
        if len(levels := values_of(name, given)) < 2:
            message = f"vary needs a range such as 1.5:5, or several values (got {name}={given})"
            raise InputError(message, "vary")
        return lambda unit: levels[int(unit * len(levels))]
    low, high, is_whole = read_range(name, given, code_named(fixed), "vary")
    if is_whole:
        return lambda unit: low + int(unit * (high - low + 1))
    decimals = DECIMALS + max(0, -math.floor(math.log10(high - low)))
    return lambda unit: round(low + unit * (high - low), decimals)


def _conclusion(outcomes: np.ndarray, names: list[str], strategy: str, seed: int) -> Sensitivity:
    notes, count = [], len(names)
    unusual = (outcomes != np.median(outcomes)).any(axis=(1, 2)).sum()
    if np.ptp(outcomes) == 0:
        shares = np.full((2 * count + 1, 3), np.nan)
        notes.append(f"{strategy} has {outcomes.flat[0]:g} in every run: no variance to explain.")
    else:
        shares = sobol.indices(outcomes, seed)
    if 0 < unusual < FEWEST_EVENTS:
        notes.append(
            f"Only {unusual} samples have a run that ended unlike most, so the intervals are too "
            "narrow; widen the ranges, or raise `samples`."
        )
    table = pd.DataFrame(np.hstack([shares[:count], shares[count:-1]]), columns=COLUMNS)
    table.insert(0, "parameter", names)
    chance, low, high = shares[-1].tolist()
    return Sensitivity(table, chance, low, high, strategy, tuple(notes), outcomes.size, seed)
