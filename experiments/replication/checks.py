"""The kinds of check from which claims are made. Each reads the figures' tables, and nothing else.

A check holds if its whole 95% interval meets the criterion, differs if none of it does, and is
otherwise undecided. Then it says how near the call is, and which points more runs could settle.
"""

from itertools import combinations

import pandas as pd

from ..statistics.intervals import TAIL, moment_interval
from .evidence import INF, Finding, Line, NotRunError, Point, Tables, bracket, inside
from .figures import LOOKS, SURVIVAL


def _at_most(what: str, gap: float) -> str:
    return (
        f"{what} by at most {gap:.2g}" if gap < INF else "the data put no bound on the difference"
    )


def verdict(holds: bool, differs: bool) -> str:
    """Whether the claim holds, differs or is undecided."""
    return "differs" if differs else "holds" if holds else "undecided"


def _level_name(level: float) -> str:
    return f"the first b at which GC's mean reaches {level:g}"


def _share(row: pd.Series) -> str:
    return f"{row['mean']:.3f} ({row['low']:.3f} to {row['high']:.3f})"


def _numbers(row: pd.Series) -> tuple[float, float, float]:
    return row["mean"], row["low"], row["high"]


def earlier(
    tables: Tables, one: Line, others: list[Line], level: float, slack: float = 1
) -> Finding:
    """Check that one curve reaches the level at a smaller b than all the others."""
    mine, theirs = bracket(one, tables, level), [bracket(other, tables, level) for other in others]
    holds = all(mine.high <= slack * their.low for their in theirs)
    differs = any(slack * their.high <= mine.low for their in theirs)
    ours = "; ".join(
        f"{line}: {b}" for line, b in zip([one, *others], [mine, *theirs], strict=True)
    )
    relation = "is smaller" if slack == 1 else f"is at most {slack:g} times as large"
    close = {x: its for x, its in zip(others, theirs, strict=True) if mine.high > slack * its.low}
    gaps = (max(mine.high - slack * x.low, slack * x.high - mine.low) for x in close.values())
    margin = _at_most("the two sides differ in b", max(gaps, default=0))
    wanted = [point for line in (one, *close) for point in inside(line, tables, level)]
    criterion = f"{_level_name(level)} {relation}"
    return Finding(verdict(holds, differs), ours, *mine, criterion, margin, wanted)


def threshold_within(tables: Tables, line: Line, low: float, high: float) -> Finding:
    """Check that the b from which GC survives lies in a range."""
    found = bracket(line, tables, SURVIVAL)
    holds, differs = low <= found.low and found.high <= high, found.high <= low or found.low >= high
    where = f"above {low:g}" if high == INF else f"from {low:g} to {high:g}"
    margin = _at_most("b misses that", max(low - found.low, found.high - high if high < INF else 0))
    wanted = inside(line, tables, SURVIVAL)
    criterion = f"{_level_name(SURVIVAL)} lies {where}"
    return Finding(verdict(holds, differs), str(found), *found, criterion, margin, wanted)


def rises(tables: Tables, line: Line) -> Finding:
    """Check that the curve ends higher than it begins, and never falls."""
    points = line.points(tables)
    first, last = points.iloc[0], points.iloc[-1]
    falls = [
        (a, b) for a, b in combinations(points.index, 2) if points["low"][a] > points["high"][b]
    ]
    ours = f"{_share(last)} at b = {last.name:g}, from {_share(first)} at b = {first.name:g}"
    if falls:
        ours += f"; it falls between b = {falls[0][0]:g} and {falls[0][1]:g}"
    criterion = "higher at the last b than at the first, and no later interval below an earlier one"
    outcome = verdict(last["low"] > first["high"], bool(falls))
    wanted = [Point(line, float(b)) for b in points.index[[0, -1]]]
    return Finding(outcome, ours, *_numbers(last), criterion, _apart(first, last), wanted)


def _apart(one: pd.Series, other: pd.Series) -> str:
    gap = max(one["high"] - other["low"], other["high"] - one["low"])
    return _at_most("the two shares differ", gap)


def jumps(tables: Tables, line: Line) -> Finding:
    """Check that the curve goes from nearly 0 to nearly 1 over a short stretch of b."""
    foot, top = bracket(line, tables, 0.1), bracket(line, tables, 0.9)
    outcome = verdict(top.high <= 1.5 * foot.low, top.low >= 1.5 * foot.high)
    criterion = "GC's mean reaches 0.9 at no more than 1.5 times the b at which it reaches 0.1"
    margin = _at_most("the ratio exceeds 1.5", top.high / foot.low - 1.5 if foot.low else INF)
    wanted = inside(line, tables, 0.1) + inside(line, tables, 0.9)
    ours = f"0.9 at b = {top}; 0.1 at b = {foot}"
    return Finding(outcome, ours, *top, criterion, margin, wanted)


def _leads(tables: Tables, one: Line, other: Line) -> list[float]:
    """The values of b at which one curve's interval lies wholly above the other's."""
    lead = one.points(tables)["low"] - other.points(tables)["high"]
    return list(lead.index[lead > 0])


def highest(tables: Tables, one: Line, others: list[Line], up_to: float = INF) -> Finding:
    """Check that one curve is somewhere above each of the others, and nowhere below any."""
    behind = [(o, b) for o in others for b in _leads(tables, o, one) if b <= up_to]
    ahead = sum(any(b <= up_to for b in _leads(tables, one, other)) for other in others)
    ours = f"ahead of {ahead} of {len(others)} networks at some b; behind none"
    if behind:
        other, b = behind[0]
        mine, theirs = one.points(tables).loc[b], other.points(tables).loc[b]
        ours = f"{_share(mine)} at b = {b:g}, behind {other} {_share(theirs)}"
    criterion = "its interval is above each other's at some b, and below none"
    criterion += "" if up_to == INF else f", up to b = {up_to:g}"
    wanted, gaps = [], [0.0]
    for other in (x for x in others if not any(b <= up_to for b in _leads(tables, one, x))):
        mine, theirs = one.points(tables).loc[:up_to], other.points(tables).loc[:up_to]
        b = (mine["mean"] - theirs["mean"]).idxmax()
        wanted += [Point(one, b), Point(other, b)]
        gaps.append((mine["high"] - theirs["low"]).max())
    outcome, margin = verdict(ahead == len(others), bool(behind)), _at_most("it leads", max(gaps))
    return Finding(outcome, ours, criterion=criterion, margin=margin, wanted=wanted)


def ends_behind(tables: Tables, one: Line, others: list[Line]) -> Finding:
    """Check that at the last b some other curve is higher."""
    mine = one.points(tables).iloc[-1]
    ends = {other: other.points(tables).iloc[-1] for other in others}
    best = max(ends, key=lambda other: ends[other]["low"])
    holds, differs = (
        ends[best]["low"] > mine["high"],
        all(e["high"] < mine["low"] for e in ends.values()),
    )
    ours = f"{one} {_share(mine)}; {best} {_share(ends[best])}"
    wanted, margin = [Point(one, mine.name), Point(best, ends[best].name)], _apart(mine, ends[best])
    criterion = f"lower at b = {mine.name:g}"
    return Finding(verdict(holds, differs), ours, *_numbers(mine), criterion, margin, wanted)


def _pooled(points: pd.DataFrame) -> pd.Series:
    """The mean of all runs at all b, with its interval."""
    runs = points["runs"]
    mean = points["mean"] @ runs / runs.sum()
    squares = points["sd"].fillna(0) ** 2 @ (runs - 1) + (points["mean"] - mean) ** 2 @ runs
    tail = TAIL / LOOKS if "look" in points and points["look"].any() else TAIL
    low, high = moment_interval(runs.sum(), mean, squares / runs.sum(), tail)
    return pd.Series({"mean": mean, "low": low, "high": high})


def stays_below(tables: Tables, lines: list[Line], level: float) -> Finding:
    """Check that the curves are below the level at every b."""
    points = pd.concat(line.points(tables) for line in lines).reset_index()
    pooled = max((_pooled(line.points(tables)) for line in lines), key=lambda one: one["high"])
    worst = points.loc[points["mean"].idxmax()]
    ours = f"{_share(pooled)} over all b; at most {_share(worst)}, "
    ours += f"{worst['strategy']} at b = {worst['b']:g}"
    outcome = verdict(pooled["high"] < level > worst["mean"], (points["low"] >= level).any())
    criterion = f"every mean, and the interval of all runs together, is below {level:g}"
    margin = _at_most("the highest mean exceeds that", max(worst["high"], pooled["high"]) - level)
    wanted = [
        Point(line, b)
        for line in lines
        for b, mean in line.points(tables)["mean"].items()
        if mean >= min(level, worst["mean"]) and mean > 0
    ]
    return Finding(outcome, ours, *_numbers(pooled), criterion, margin, wanted)


def stays_above(tables: Tables, line: Line, level: float) -> Finding:
    """Check that the curve is above the level at every b."""
    points = line.points(tables)
    pooled, worst = _pooled(points), points.loc[points["mean"].idxmin()]
    ours = f"{_share(pooled)} over all b; at least {_share(worst)}, at b = {worst.name:g}"
    outcome = verdict(pooled["low"] > level < worst["mean"], (points["high"] <= level).any())
    criterion = f"every mean, and the interval of all runs together, is above {level:g}"
    margin = _at_most("the lowest mean falls short", level - min(worst["low"], pooled["low"]))
    wanted = [Point(line, b) for b in points.index[points["mean"] <= max(level, worst["mean"])]]
    return Finding(outcome, ours, *_numbers(pooled), criterion, margin, wanted)


def mostly_unanimous(tables: Tables, line: Line) -> Finding:
    """Check that most runs end with one strategy. Runs added for a claim do not count."""
    points = line.points(tables)
    runs = points.get("first_runs", points["runs"]).sum()
    share = points["unanimous"].sum() / runs
    low, high = moment_interval(runs, share, share * (1 - share))
    return _exceeds(
        pd.Series({"mean": share, "low": low, "high": high}), 0.5, "the share of all runs"
    )


def statistic(tables: Tables, name: str, level: float, what: str) -> Finding:
    """Check that one of Figure 2's statistics, over the runs that GC wins, is above a level."""
    if 2 not in tables or not (tables[2]["statistic"] == name).any():
        raise NotRunError(
            "figure 2 has no run that GC wins" if 2 in tables else "figure 2 has not been run"
        )
    found = _exceeds(tables[2].set_index("statistic").loc[name], level, what)
    return found._replace(wanted=[Point(Line(2, "scale-free", label=name), 1.5, level)])


def _exceeds(row: pd.Series, level: float, what: str) -> Finding:
    outcome = verdict(row["low"] > level, row["high"] <= level)
    margin = _at_most(f"it differs from {level:g}", max(row["high"] - level, level - row["low"]))
    return Finding(outcome, _share(row), *_numbers(row), f"{what} is above {level:g}", margin)


def rounds_to(_: Tables, value: float, printed: float) -> Finding:
    """Check that an exact value agrees with the paper's two decimals."""
    same = round(value, 2) == printed
    return Finding(
        verdict(same, not same), f"{value:.4f}", value, value, value, "equal to 2 decimals"
    )
