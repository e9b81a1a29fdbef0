"""`threshold`: the b, or other number, at which a strategy reaches a given share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.inputs.errors import InputError, warn
from upstream.inputs.values import number, unless_given, whole
from upstream.model import Parameters
from upstream.model.running.engine import DEFAULT_ENGINE
from upstream.model.setup.population import strategy_asked_about
from upstream.networks.catalogue import is_random

from .runner.curves import read_points, swept_names, with_swept
from .runner.effects import warn_of_idle
from .runner.grid import code_named, yield_to_settings
from .runner.outputs import write_table
from .runner.planning import MAX_RUNS, Run, plan_runs
from .runner.scales import Scale, scale_of
from .runner.workers import Progress
from .statistics.crossing import FIRST_RUNS, LOOK_TAIL, Crossing
from .statistics.drift import warn_of_drift
from .statistics.quantity import Quantity, uses_student, with_measure
from .study.description import Study
from .study.reporting import Experiment, conducting, what_counts

CURVES = "curves.csv"
USUAL_TOLERANCE = unless_given(0.05)


@dataclass(frozen=True)
class Threshold:
    """`threshold` lies from `low` to `high` with 95% confidence, if the curve is monotonic.

    It is a value of the parameter `over`, and `rises` says which way the curve crosses the level.
    `threshold` is None if the level is never reached, and a bound is None if it lies outside the
    range. `notes` says so in words. `curve` has the mean at every value that was tried.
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
    over: str = "b"
    rises: bool = True


def threshold(
    parameters: Parameters | None = None,
    *,
    strategy: Any = None,
    level: float = 0.5,
    b_min: float = 1,
    b_max: float = 10,
    tolerance: float | None = USUAL_TOLERANCE,
    max_runs: int | None = None,
    seed: int | None = None,
    engine: str = DEFAULT_ENGINE,
    workers: int | None = None,
    client: Any = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
    of: Any = None,
    interval: str | None = None,
    over: str | None = None,
    between: Any = None,
    networks: int | None = None,
    no_inputs: bool | None = None,
    **keywords: Any,
) -> Threshold | pd.DataFrame:
    """Find the smallest b at which a strategy's mean final fraction reaches `level`.

    With `average_from`, its time mean counts instead. Given lists or ranges, as `sweep` is, it
    returns a table with a row for each point: the swept parameters, and the fields of `Threshold`.
    There each `curve` is a list of rows.

    Args:
        parameters: A `Parameters`, whose b is ignored. Or give its values as keywords.
        strategy: By default GC if it takes part, else the first that is listed.
        level: 0.5 asks where the strategy takes over, and 0.01 where it survives.
        b_min, b_max: The range to search.
        over, between: Another number or a setting of your code to search, and its range, as in
            `over="p", between=(0.5, 0.95)`. The curve may then rise or fall.
        tolerance: The step between the values that are tried. By default 0.05 for b, and otherwise
            about a hundredth of the range.
        max_runs: The most runs at one value. If that leaves its side of the level open, the
            interval is wider than `tolerance`. By default 128, or 8 / level if that is more.
        networks: Spread the runs at every value over this many shared networks.
        seed, engine, workers, client, out, progress, no_inputs: As for `sweep`.
        of: A measure that is to reach `level`, instead of a share. The result's `strategy` then
            has its name.
        interval: As for `summarize`.
    """
    later = {"of": of, "interval": interval, "over": over, "between": between}
    later |= {"networks": networks, "no_inputs": no_inputs}
    options = dict(zip(later, yield_to_settings(keywords, parameters, **later), strict=True))
    of, over, student = (
        options["of"],
        options["over"],
        uses_student(options["interval"], options["of"]),
    )
    codes = code_named(keywords) + getattr(parameters, "_code_with_settings", [])
    tolerance = None if tolerance is USUAL_TOLERANCE else tolerance
    scale = scale_of(over, options["between"], (b_min, b_max), tolerance, codes)
    if of is not None and strategy is not None:
        raise InputError("give `strategy` or `of`, not both", "of")
    if of is not None:
        given = keywords.get("measures", getattr(parameters, "measures", None))
        keywords["measures"], quantity = with_measure(given, of)
    level = number("level", level, *((0.001, 0.999) if of is None else (-math.inf,)))
    grid, is_table = read_points(*scale.at_its_end(parameters, keywords))
    points = grid.points
    if level != 0.5 and "level" in points[0].default_settings.keys() - points[0].settings:
        warn("`level` is the share to reach; set the level of your code with `settings`")
    warn_of_idle([scale.name] * (over is not None), points)
    quantities = [
        quantity if of else Quantity(strategy_asked_about(x.population, strategy), True, student)
        for x in points
    ]
    if max_runs is None:
        max_runs = 128 if of else max(128, math.ceil(8 / min(level, 1 - level)))
    max_runs = whole("max_runs", max_runs, FIRST_RUNS, MAX_RUNS)
    networks = options["networks"] and whole("networks", options["networks"], 1, max_runs)
    if networks and any(point.network_seed is not None for point in points):
        raise InputError("give `networks` or `network_seed`, not both", "networks")
    follows = (
        ("updates",) if scale.name == "n" and not (parameters or "updates" in keywords) else ()
    )
    scale = scale.fitted_to(points[0], follows, may_widen=tolerance is None)

    names = {one.name for one in quantities}
    options |= {"of" if of else "strategy": names.pop() if len(names) == 1 else None}
    options |= {"level": level, **scale.options(over), "max_runs": max_runs, "networks": networks}
    study = Study.of_grid("threshold", grid, scale.name, *follows, **options)
    how = {"seed": seed, "engine": engine, "workers": workers, "client": client, "out": out}
    with conducting(study, points, **how, more=[CURVES] * (len(points) > 1)) as experiment:
        searches = [
            _Search(experiment, point, one, scale, level, max_runs, networks, over is not None)
            for point, one in zip(points, quantities, strict=True)
        ]
        _search_together(experiment, searches, progress)
        found = [one.conclusion() for one in searches]
        swept = [name for name in swept_names(grid, keywords) if name != scale.name]
        _report(experiment, searches, found, swept)
    if not is_table:
        return found[0]
    rows = [vars(one) | {"curve": one.curve.to_dict("records")} for one in found]
    return with_swept(points, swept, rows).astype(
        dict.fromkeys(("threshold", "low", "high"), float)
    )


class _Search:
    """The search at one point, with the runs that it has had, by their step on the scale."""

    def __init__(
        self,
        experiment: Experiment,
        point: Parameters,
        quantity: Quantity,
        scale: Scale,
        level: float,
        max_runs: int,
        networks: int | None,
        may_fall: bool,
    ) -> None:
        self.point, self.quantity, self.scale, self.seed = point, quantity, scale, experiment.seed
        self.networks = networks if networks and is_random(point) else 1
        self.is_shared, [self.engine] = bool(networks), experiment.engines([point])
        self.plans: dict[int, list[Run]] = {}
        self.tables: dict[int, pd.DataFrame] = {}
        self.bounds = partial(quantity.bounds, networks=self.networks)
        most = max_runs - max_runs % self.networks
        self.crossing = Crossing(
            None, scale.size, level, most, self.bounds, may_fall, quantity.is_share
        )

    def plan(self, step: int, runs: int) -> list[Run]:
        """At least so many runs at a step, and as many on each network."""
        setting, each = self.scale.point(self.point, step), -(-runs // self.networks)
        shared = self.networks if self.is_shared else None
        self.plans[step] = plan_runs(setting, each, shared, self.seed, self.engine)
        return self.plans[step]

    def conclusion(self) -> Threshold:
        crossing, scale, name = self.crossing, self.scale, self.quantity.name
        if self.point.average_from and self.quantity.is_share:
            warn_of_drift((name, table[f"{name}_time_drift"]) for table in self.tables.values())
        steps = [crossing.estimate, crossing.low, crossing.high]
        if crossing.may_fall and crossing.left is None:  # There is no telling where it crosses.
            steps[0] = None
        estimate, low, high = (None if step is None else scale.value(step) for step in steps)
        rows = [
            (scale.value(step), crossing.means[step], *self.bounds(ends), len(ends))
            for step, ends in sorted(crossing.outcomes.items())
        ]
        heading = scale.name + "_setting" * (scale.name in ("mean", "low", "high", "runs"))
        curve = pd.DataFrame(rows, columns=[heading, "mean", "low", "high", "runs"])
        notes, runs = self._notes(), int(curve["runs"].sum())
        about = name, crossing.level, not crossing.drop, notes, runs, self.seed, curve
        return Threshold(estimate, low, high, *about, scale.name, crossing.sign > 0)

    def _notes(self) -> tuple[str, ...]:
        search, name, x, at = self.crossing, self.quantity.name, self.scale.name, self.scale.value
        first, last, level, notes = at(0), at(search.size - 1), search.level, []
        before, after = ("fall short", "reach the level")[:: search.sign]
        if search.may_fall and None in (search.left, search.right):
            side = "below" if (search.right is None) == (search.sign > 0) else "above"
            notes.append(f"{name} stays {side} {level:g} from {x} = {first:g} to {last:g}.")
        elif search.right is None:
            notes.append(
                f"The level is never reached: {name} stays below {level:g} up to {x} = {last:g}."
            )
        elif search.left is None:
            notes.append(
                f"{name} reaches {level:g} already at {x} = {first:g}, where the range begins."
            )
        elif search.high is None:
            notes.append(f"No {x} up to {last:g} is known to {after}: there is no upper bound.")
        if search.left is not None and search.low is None:
            notes.append(f"No {x} from {first:g} on is known to {before}: there is no lower bound.")
        if search.drop:
            ends = (f"{search.means[step]:.3g} at {x} = {at(step):g}" for step in search.drop)
            moves = "falls" if search.sign > 0 else "rises"
            notes.append(f"The curve is not monotonic: it {moves} from {' to '.join(ends)}.")
        if search.low is not None and search.high is not None and search.high - search.low > 2:
            notes.append(
                "The curve is flat or noisy here; a larger `max_runs` narrows the interval."
            )
        if clear := self._steps_that_look_decided():
            notes.append(
                f"The interval is wider than the table suggests at {x} = {at(clear[0]):g}. A row's "
                "95% interval holds for one look at one value. The search looks at many, and again "
                f"as runs are added, so it asks for {1 - 2 * LOOK_TAIL:.0%} each time."
            )
        return tuple(notes)

    def _steps_that_look_decided(self) -> list[int]:
        """Those within the interval whose own 95% intervals leave out the level."""
        search = self.crossing
        if None in (search.left, search.right):
            return []
        first, end = -1 if search.low is None else search.low, search.high or search.size
        within = {x: self.bounds(search.outcomes[x]) for x in search.points if first < x < end}
        return [
            step
            for step, (low, high) in within.items()
            if low > search.level or high < search.level
        ]


def _search_together(
    experiment: Experiment, searches: Sequence[_Search], progress: Progress | None
) -> None:
    """Play what all the searches want at once, so that many workers have enough to do."""
    while asked := [(x, step, runs) for x in searches for step, runs in x.crossing.wanted.items()]:
        plans = [search.plan(step, runs) for search, step, runs in asked]
        plan = [run for one in plans for run in one]
        before = sum(len(one) for search in searches for one in search.plans.values()) - len(plan)
        tell = (lambda done, _, n=before: progress(n + done, None)) if progress else None
        table, first = experiment.play(plan, tell), 0
        for (search, step, _), one in zip(asked, plans, strict=True):
            search.tables[step], first = table.iloc[first : first + len(one)], first + len(one)
        for search in (one for one in searches if one.crossing.wanted):
            tables = {step: search.tables[step] for step in search.crossing.wanted}
            search.crossing.take(
                {x: search.quantity.all_values(y).tolist() for x, y in tables.items()}
            )


def _report(
    experiment: Experiment, searches: Sequence[_Search], found: list[Threshold], swept: list[str]
) -> None:
    first, points = searches[0], [one.point for one in searches]
    scale, search, networks = first.scale, first.crossing, experiment.study.options.get("networks")
    plan = [run for one in searches for step in sorted(one.plans) for run in one.plans[step]]
    goal = f"the {scale.name} at which" if search.may_fall else "the least b at which"
    where = f", on {networks} shared networks" * bool(networks)
    done = (
        f"We searched from {scale.name} = {scale.low:g} to {scale.high:g}, in steps of "
        f"{scale.step:g}, for {goal} {what_counts(plan, first.quantity)} reaches "
        f"{search.level:g} on average. Runs were added where the answer was open, up to "
        f"{search.max_runs:,} at one {scale.name} and {len(plan):,} in all{where}. "
        f"{first.quantity.interval_in_words()}"
    )
    results = pd.concat([one.tables[step] for one in searches for step in sorted(one.tables)])
    if len(found) == 1:
        experiment.report(plan, (results, found[0].curve), done)
        return
    rows = [vars(one) | {"notes": " ".join(one.notes)} for one in found]
    summary = with_swept(points, swept, rows).drop(columns="curve")
    tried = [
        (x, row)
        for x, one in zip(points, found, strict=True)
        for row in one.curve.to_dict("records")
    ]
    curves = with_swept([point for point, _ in tried], swept, [row for _, row in tried])
    experiment.report(plan, (results, summary), done, lambda to: write_table(to / CURVES, curves))
