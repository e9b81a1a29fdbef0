"""What checks read in the figures' tables, and what they return."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from .figures import LOOKS

Tables = dict[int, pd.DataFrame]
NAN, INF = math.nan, math.inf


class NotRunError(Exception):
    """The data for a check is not there."""


class Finding(NamedTuple):
    """Our evidence on a claim. `value`, `low` and `high` are of the first quantity in `ours`."""

    verdict: str
    ours: str
    value: float = NAN
    low: float = NAN
    high: float = NAN
    criterion: str = ""
    margin: str = ""  # how small the difference must be, if the verdict is open
    wanted: Sequence["Point"] = ()


class Line(NamedTuple):
    """Names one curve of one figure."""

    figure: int
    network: str
    panel: str = ""
    strategy: str = "GC"
    label: str = ""

    def points(self, tables: Tables) -> pd.DataFrame:
        """The curve's rows, in order of b."""
        if self.figure not in tables:
            raise NotRunError(f"figure {self.figure} has not been run")
        table = tables[self.figure]
        chosen = table[["panel", "network", "strategy"]] == [
            self.panel,
            self.network,
            self.strategy,
        ]
        if not chosen.all(axis=1).any():
            raise NotRunError(f"figure {self.figure} lacks the curve")
        return table[chosen.all(axis=1)].set_index("b").sort_index()

    def __str__(self) -> str:
        return self.label or self.network


class Point(NamedTuple):
    """A value of b where more runs would help, and any level that its mean is compared with."""

    line: Line
    b: float
    level: float = NAN


class Bracket(NamedTuple):
    """Where a curve first reaches a level: at `b` by the means, above `low` and at most `high`."""

    b: float
    low: float
    high: float

    def __str__(self) -> str:
        where = "not reached" if self.b == INF else f"{self.b:g}"
        if self.high == INF:
            return f"{where} (above {self.low:g})" if self.low else f"{where} (no bounds)"
        return (
            f"{where} ({self.low:g} to {self.high:g})"
            if self.low
            else f"{where} (at most {self.high:g})"
        )


def bracket(line: Line, tables: Tables, level: float) -> Bracket:
    """From the last b known to be below the level to the first known to be above."""
    points = line.points(tables)
    first = min(points.index[points["mean"] >= level], default=INF)
    low = max(points.index[(points["high"] < level) & (points.index < first)], default=0.0)
    return Bracket(first, low, min(points.index[points["low"] >= level], default=INF))


def inside(line: Line, tables: Tables, level: float) -> list[Point]:
    """The points that would narrow the bracket: the undecided ones at its ends, and its middle."""
    found, points = bracket(line, tables, level), line.points(tables)
    inner = [b for b in points.index if found.low < b < found.high]
    before, after = [b for b in inner if b < found.b], [b for b in inner if b >= found.b]
    chosen = list(dict.fromkeys(before[:1] + before[-1:])) + after[:2]
    if len(before) == 1 and found.low and "look" in points and points["look"][before[0]] == LOOKS:
        chosen.append(round((found.low + before[0]) / 2, 2))  # that point is too near the level
    if found.low and found.b - (left := max([found.low, *before])) > 0.04 and found.b < INF:
        chosen.append(round((left + found.b) / 2, 2))
    return [Point(line, b, level) for b in chosen]
