"""`threshold`: the smallest b at which a strategy reaches a given share."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.inputs.errors import InputError, quietly, warn
from upstream.inputs.values import number, whole
from upstream.model import Parameters
from upstream.model.running.arguments import as_parameters
from upstream.model.running.engine import DEFAULT_ENGINE
from upstream.model.setup.population import strategy_asked_about
from upstream.model.setup.values import DECIMALS, MAX_AMOUNT

from .runner.grid import yield_to_settings
from .runner.planning import MAX_RUNS, Run, plan_runs
from .runner.workers import Progress
from .statistics.crossing import FIRST_RUNS, Crossing
from .statistics.drift import warn_of_drift
from .statistics.quantity import Quantity, uses_student, with_measure
from .study.description import Study
from .study.reporting import conducting, what_counts


@dataclass(frozen=True)
class Threshold:
    """`threshold` lies from `low` to `high` with 95% confidence, if the curve rises.

    `threshold` is None if the level is never reached, and a bound is None if it lies outside the
    range. `notes` says so in words. `curve` has the mean at every b that was tried.
    """

    threshold: float | None
    low: float | None
    high: float | None
    strategy: str
    level: float
    monotonic: bool
    notes: tuple[str, ...]
    runs: int
    seed: int
    curve: pd.DataFrame = field(repr=False, compare=False)


def threshold(
    parameters: Parameters | None = None,
    *,
    strategy: Any = None,
    level: float = 0.5,
    b_min: float = 1,
    b_max: float = 10,
    tolerance: float = 0.05,
    max_runs: int | None = None,
    seed: int | None = None,
    engine: str = DEFAULT_ENGINE,
    workers: int | None = None,
    client: Any = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
    of: Any = None,
    interval: str | None = None,
    no_inputs: bool | None = None,
    **keywords: Any,
) -> Threshold:
    """Find the smallest b at which a strategy's mean final fraction reaches `level`.

    With `average_from`, its time mean counts instead.

    Args:
        parameters: A `Parameters`, whose b is ignored. Or give its values as keywords.
        strategy: By default GC if it takes part, else the first that is listed.
        level: 0.5 asks where the strategy takes over, and 0.01 where it survives.
        b_min, b_max: The range to search.
        tolerance: The step between the values of b that are tried.
        max_runs: The most runs at one b. If that leaves its side of the level open, the interval
            is wider than `tolerance`. By default 128, or 8 / level if that is more.
        seed, engine, workers, client, out, progress, no_inputs: As for `sweep`.
        of: A measure that is to reach `level`, instead of a share. The result's `strategy` then
            has its name.
        interval: As for `summarize`.
    """
    later = {"of": of, "interval": interval, "no_inputs": no_inputs}
    of, interval, no_inputs = yield_to_settings(keywords, parameters, **later)
    parameters = as_parameters(parameters, keywords)
    if level != 0.5 and "level" in parameters.default_settings.keys() - parameters.settings:
        warn("`level` is the share to reach; set the level of your code with `settings`")
    student = uses_student(interval, of)
    if of is None:
        quantity = Quantity(strategy_asked_about(parameters.population, strategy), True, student)
        level = number("level", level, 0.001, 0.999)
    elif strategy is not None:
        raise InputError("give `strategy` or `of`, not both", "of")
    else:
        measures, quantity = with_measure(parameters.measures, of)
        with quietly():
            parameters = replace(parameters, measures=measures)
        level = number("level", level, -math.inf)
    name = quantity.name
    b_min, b_max = number("b_min", b_min, 0, MAX_AMOUNT), number("b_max", b_max, 0, MAX_AMOUNT)
    if b_max <= b_min:
        raise InputError(f"b_max must be above `b_min` = {b_min:g} (got {b_max:g})", "b_max")
    step = number("tolerance", tolerance, 10**-DECIMALS)
    if max_runs is None:
        max_runs = 128 if of else max(128, math.ceil(8 / min(level, 1 - level)))
    max_runs = whole("max_runs", max_runs, FIRST_RUNS, MAX_RUNS)

    def b_at(point: float) -> float:
        return round(min(b_min + point * step, b_max), DECIMALS)

    options: dict[str, Any] = {"of" if of else "strategy": name, "level": level, "b_min": b_min}
    options |= {"b_max": b_max, "tolerance": step, "max_runs": max_runs, "interval": interval}
    study = Study.of_point("threshold", parameters, "b", **options, no_inputs=no_inputs)
    how = {"seed": seed, "engine": engine, "workers": workers, "client": client, "out": out}
    with conducting(study, [parameters], **how) as experiment:
        store, [engine] = experiment.store, experiment.engines([parameters])
        plans: dict[int, list[Run]] = {}
        tables: dict[int, pd.DataFrame] = {}

        def sample(wanted: dict[int, int]) -> dict[int, list[float]]:
            for point, runs in wanted.items():
                setting = _with_b(parameters, b_at(point))
                plans[point] = plan_runs(setting, runs, None, store.seed, engine)
            elsewhere = sum(len(plan) for point, plan in plans.items() if point not in wanted)
            tell = progress and (lambda done, _: progress(elsewhere + done, None))
            table = experiment.play([run for point in wanted for run in plans[point]], tell)
            tables.update({point: table[table["b"] == b_at(point)] for point in wanted})
            return {point: quantity.all_values(tables[point]).tolist() for point in wanted}

        size = max(1, math.ceil(round((b_max - b_min) / step, 9))) + 1
        search = Crossing(sample, size, level, max_runs, quantity.bounds)
        found = _conclusion(search, quantity, b_at, store.seed)
        if parameters.average_from and quantity.is_share:
            warn_of_drift((name, table[f"{name}_time_drift"]) for table in tables.values())
        plan = [run for point in sorted(plans) for run in plans[point]]
        done = (
            f"We searched from b = {b_min:g} to {b_max:g}, in steps of {step:g}, for the least b "
            f"at which {what_counts(plan, quantity)} reaches {level:g} on average. Runs were "
            f"added where the answer was open, up to {max_runs:,} at one b and {len(plan):,} in "
            f"all. {quantity.interval_in_words()}"
        )
        results = pd.concat([tables[point] for point in sorted(tables)])
        experiment.report(plan, (results, found.curve), done)
    return found


def _conclusion(search: Crossing, quantity: Quantity, b_at: Any, seed: int) -> Threshold:
    name = quantity.name
    estimate, low, high = (
        None if point is None else b_at(point)
        for point in (search.estimate, search.low, search.high)
    )
    curve = pd.DataFrame(
        [
            (
                b_at(point),
                search.means[point],
                *quantity.interval(ends, range(len(ends))),
                len(ends),
            )
            for point, ends in sorted(search.outcomes.items())
        ],
        columns=["b", "mean", "low", "high", "runs"],
    )
    notes, runs = _notes(search, name, b_at), int(curve["runs"].sum())
    return Threshold(
        estimate, low, high, name, search.level, not search.drop, notes, runs, seed, curve
    )


def _with_b(parameters: Parameters, b: float) -> Parameters:
    with quietly():  # the default range begins at b = c, which is no news to the user
        return replace(parameters, b=b)


def _notes(search: Crossing, name: str, b_at: Any) -> tuple[str, ...]:
    first, last, level = b_at(0), b_at(search.size - 1), search.level
    notes = []
    if search.right is None:
        notes.append(
            f"The level is never reached: {name} stays below {level:g} up to b = {last:g}."
        )
    elif search.left is None:
        notes.append(f"{name} reaches {level:g} already at b = {first:g}, where the range begins.")
    elif search.high is None:
        notes.append(f"No b up to {last:g} is known to reach the level: there is no upper bound.")
    if search.left is not None and search.low is None:
        notes.append(f"No b from {first:g} on is known to fall short: there is no lower bound.")
    if search.drop:
        falls = (f"{search.means[point]:.2f} at b = {b_at(point):g}" for point in search.drop)
        notes.append(f"The curve is not monotonic: it falls from {' to '.join(falls)}.")
    if search.low is not None and search.high is not None and search.high - search.low > 2:
        notes.append("The curve is flat or noisy here; a larger `max_runs` narrows the interval.")
    return tuple(notes)
