"""Final fractions against b, for all figures at once, with runs placed where they tell most."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import pandas as pd

from upstream.model import Parameters

from ..runner.planning import Run, plan_runs
from ..summary import summarize
from .figures import ALL_B, FIGURES, REALIZATIONS, SURVIVAL, Panel, Scale

CONFIRMATIONS = 2  # values of b at which a curve may try to show that GC dies out
COLUMNS = [
    "panel",
    "network",
    "n",
    "b",
    "strategy",
    "mean",
    "low",
    "high",
    "sd",
    "runs",
    "unanimous",
]


@dataclass
class Curve:
    """One network in one panel."""

    figure: int
    panel: Panel
    parameters: Parameters
    runs: int
    wanted: dict[float, int]  # runs on each realization, by b
    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    def plan(self, seed: int) -> list[Run]:
        """All the runs that the curve has asked for so far."""
        return [
            run
            for b, runs in sorted(self.wanted.items())
            for run in plan_runs(replace(self.parameters, b=b), runs, REALIZATIONS, seed)
        ]

    def refine(self) -> None:
        """Halve the widest, steepest stretch of b. Where GC first survives counts as steep."""
        best, chosen = 0.0, None
        for left, right in pairwise(self._generous().itertuples()):
            between = [b for b in ALL_B if left.b < b < right.b]
            appears = (left.mean < SURVIVAL) != (right.mean < SURVIVAL)
            interest = (abs(right.mean - left.mean) + appears / 2) * math.sqrt(right.b - left.b)
            if between and interest > best:
                best, chosen = interest, between[len(between) // 2]
        if chosen and best > SURVIVAL:
            self.wanted[chosen] = self.runs

    def confirm(self, runs: int) -> None:
        """Give many runs to the last b at which GC seems to die out.

        It takes about 370 runs in which GC dies to show that its mean is below 1%.
        """
        points = self._generous()
        before = points[(points["mean"] >= SURVIVAL).cumsum() == 0]
        for point in list(before.itertuples())[::-1]:
            if point.high < SURVIVAL:
                return
            if point.mean < SURVIVAL / 20 and self.wanted[point.b] < runs:
                self.wanted[point.b] = runs
                return

    def _generous(self) -> pd.DataFrame:
        return self.table[self.table["strategy"] == "GC"]


def base_parameters(scale: Scale, network: str, **changes: object) -> Parameters:
    """The paper's setting at this scale."""
    values: dict = {"network": network, "n": scale.n, "rounds": scale.rounds} | changes
    if "updates" in values:
        values["updates"] = max(1, round(values["updates"] * scale.n / 10_000))
    return Parameters(**values)


def curves_of(numbers: list[int], scale: Scale) -> list[Curve]:
    """The curves of these figures, with their first values of b."""
    curves = []
    for number in numbers:
        for panel in FIGURES[number].panels:
            for network in panel.networks:
                runs = scale.runs * (2 if network in panel.doubled else 1)
                if FIGURES[number].main and network == "scale-free":
                    runs = max(runs, scale.scale_free_runs)
                values = list(scale.first_b)
                if network == "cycle" and panel.cycle_threshold:
                    values += [round(panel.cycle_threshold + step, 1) for step in (-0.1, 0, 0.1)]
                wanted = dict.fromkeys(values, runs)
                if panel.compared_at:
                    wanted[panel.compared_at] = max(runs, scale.confirming_runs // 4)
                parameters = base_parameters(scale, network, **panel.changes)
                curves.append(Curve(number, panel, parameters, runs, wanted))
    return curves


def expected_runs(curves: list[Curve], scale: Scale) -> int:
    """About how many runs the curves will take."""
    shared = {curve.parameters: curve for curve in curves}.values()
    usual = sum(sum(curve.wanted.values()) + curve.runs * scale.refinements for curve in shared)
    confirming = sum(scale.confirming_runs for curve in shared if FIGURES[curve.figure].main)
    return REALIZATIONS * (usual + confirming)


def trace(
    curves: list[Curve], scale: Scale, seed: int, play: Callable[[list[Run]], pd.DataFrame]
) -> dict[int, pd.DataFrame]:
    """Run the curves, and return each figure's table.

    Each stage depends only on the runs of the stages before it, so a resumed job takes the same
    path as an undisturbed one.
    """

    def measure(some: list[Curve]) -> None:
        plans = [curve.plan(seed) for curve in some]
        results, first = play([run for plan in plans for run in plan]), 0
        for curve, plan in zip(some, plans, strict=True):
            curve.table = _summary(results[first : first + len(plan)])
            first += len(plan)

    measure(curves)
    for _ in range(scale.refinements):
        for curve in curves:
            curve.refine()
        measure(curves)
    main = [curve for curve in curves if FIGURES[curve.figure].main]
    for _ in range(CONFIRMATIONS if main and scale.confirming_runs else 0):
        for curve in main:
            curve.confirm(scale.confirming_runs)
        measure(curves)  # all of them, so that the count of runs done keeps rising

    tables: dict[int, list[pd.DataFrame]] = {}
    for curve in curves:
        tables.setdefault(curve.figure, []).append(curve.table.assign(panel=curve.panel.letter))
    return {number: pd.concat(parts)[COLUMNS].round(6) for number, parts in tables.items()}


def _summary(results: pd.DataFrame) -> pd.DataFrame:
    """The curve's means, and at each b the number of runs that ended with one strategy."""
    table = summarize(results)
    unanimous = (results[table["strategy"].unique()] == 1).any(axis=1).groupby(results["b"]).sum()
    return table.assign(unanimous=table["b"].map(unanimous))
