"""Adding runs where a claim is still open.

A point that could decide one is played afresh, each run on a new network, and the result replaces
its row. It gets up to `LOOKS` such looks, each with twice the runs. A mean lies on one side of a
level only, so the first look misplaces it with a chance of at most 2.5%. The later ones share
another 2.5%, by wider intervals. However often we look, that makes at most 5%.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..runner.planning import Run, plan_runs
from ..runner.workers import Workers
from ..statistics.intervals import TAIL, mean_interval, moment_interval
from .claims import findings
from .curves import base_parameters
from .evidence import Point, Tables
from .figures import FIGURES, LOOKS, Scale
from .mechanism import statistic_of

MOST_STAGES = 8


def add_runs(
    tables: Tables,
    numbers: list[int],
    scale: Scale,
    seed: int,
    play: Callable[[list[Run]], pd.DataFrame],
    pool: Workers,
) -> None:
    """Improve these figures' tables in place, with up to `scale.most_runs` at a point."""
    for _ in range(MOST_STAGES):
        looks = {
            point._replace(level=math.nan, line=_whole(point)): look
            for claim, finding in findings(tables)
            if finding.verdict == "undecided" and claim.figure in numbers
            for point in finding.wanted
            if point.line.figure == claim.figure and (look := _next_look(point, tables, scale))
        }
        if not looks:
            return
        plans = {point: _plan(point, look, scale, seed) for point, look in looks.items()}
        results, first = play([run for plan in plans.values() for run in plan]), 0
        for point, plan in plans.items():
            ends, figure = results[first : first + len(plan)], point.line.figure
            first += len(plan)
            if figure == 2:
                samples = {point.line.label: statistic_of(point.line.label, plan, ends, pool)}
            else:
                samples = {x.name: ends[x.name].to_numpy() for x in plan[0].parameters.population}
            for name, values in samples.items():
                tables[figure] = _replaced(tables[figure], point, name, values, looks[point])


def _whole(point: Point) -> Any:
    """Return the point's line without its strategy, since one run serves all those of a panel."""
    line = point.line
    return line if line.figure == 2 else line._replace(strategy="", label="")


def _runs_at(look: int, scale: Scale) -> int:
    return int(scale.most_runs) >> (LOOKS - look)


def _rows(table: pd.DataFrame, point: Point, name: str) -> pd.Series:
    line = point.line
    if line.figure == 2:
        return table["statistic"] == name
    wanted = [line.panel, line.network, point.b, name]
    return (table[["panel", "network", "b", "strategy"]] == wanted).all(axis=1)


def _next_look(point: Point, tables: Tables, scale: Scale) -> int:
    """The next try with more runs than the point has. 0 if none is left, or none could decide."""
    table, line = tables[point.line.figure], point.line
    rows = table[_rows(table, point, line.label if line.figure == 2 else line.strategy)]
    row = rows.iloc[0] if len(rows) else pd.Series({"runs": 1})
    done = int(row.get("look", 0))
    if done and not math.isnan(point.level):
        variance = row["sd"] ** 2 if "sd" in row else row["mean"] * (1 - row["mean"])
        low, high = moment_interval(int(scale.most_runs), row["mean"], variance, TAIL / LOOKS)
        if done > 1 and low < point.level < high:
            return 0
    later = range(done + 1, LOOKS + 1)
    return next((look for look in later if _runs_at(look, scale) > row["runs"]), 0)


def _plan(point: Point, look: int, scale: Scale, seed: int) -> list[Run]:
    line = point.line
    panels = (x for x in FIGURES[line.figure].panels if x.letter == line.panel)
    changes = next((panel.changes for panel in panels), {})
    parameters = base_parameters(scale, line.network, b=point.b, **changes)
    return plan_runs(parameters, _runs_at(look, scale), None, seed, series=1)


def _replaced(
    table: pd.DataFrame, point: Point, name: str, values: np.ndarray, look: int
) -> pd.DataFrame:
    is_curve = point.line.figure != 2
    table = table.reset_index(drop=True)
    if "look" not in table:
        table = table.assign(look=0, **{"first_runs": table["runs"]} if is_curve else {})
    if not _rows(table, point, name).any():
        new = {"panel": point.line.panel, "network": point.line.network, "b": point.b}
        new |= {"strategy": name, "n": table["n"][0], "unanimous": 0, "first_runs": 0}
        new |= {"runs": 0, "look": 0}
        table = pd.concat([table, pd.DataFrame([new])], ignore_index=True)
        table = table.sort_values(["panel", "network", "b"], kind="stable", ignore_index=True)
    found: dict[str, Any] = {"look": look}
    if len(values) > 1:
        low, high = mean_interval(values, TAIL / LOOKS)
        found |= {"mean": values.mean(), "low": low, "high": high, "runs": len(values)}
        found |= {"sd": values.std(ddof=1)} if is_curve else {}
    for column, value in found.items():
        table.loc[_rows(table, point, name), column] = round(value, 6)
    return table
