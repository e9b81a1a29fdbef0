"""What a summary of a sweep varies, and how a picture names it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from upstream.experiments.runner.design import ROW
from upstream.experiments.summary import STATISTICS
from upstream.model import Parameters
from upstream.model.parameters import NAMES, YIELDING
from upstream.model.setup.roles import Role, names_with

STOCK = {"player_class": "Player", "scheduler_class": "Scheduler", "start": "random"}  # if empty
# These may vary only because another parameter does.
READING = [name for name in names_with(Parameters, Role.IN_HASH) if name not in YIELDING]
FOLLOWERS = ("k", "n", "updates", "rounds", "rewiring", "triads", *READING)
MEASURE = "is a measure"  # no setting can have this name
SELF_EVIDENT = ("network", "rule", "strategies", "player_class", "scheduler_class", "placed")


def without_mirror(summary: pd.DataFrame) -> pd.DataFrame:
    """With two strategies, keep only the first, since the other has the rest of the players."""
    names = summary["strategy"].unique()
    first = summary[summary["strategy"] == names[0]]
    return first if len(names) == 2 and 2 * len(first) == len(summary) else summary


def named(summary: pd.DataFrame) -> pd.DataFrame:
    """The summary, with a word in place of each default that is an empty cell."""
    stock = (name for name in STOCK if name in summary)
    return summary.assign(**{x: summary[x].astype(object).fillna(STOCK[x]) for x in stock})


def with_shares_as_numbers(summary: pd.DataFrame, but: str | None) -> pd.DataFrame:
    """Starts or zealots that all give one strategy's share become that share, and its place."""
    pattern = re.compile(r"([\w-]+)=([\d.]+)(?:@(\w+))?")
    for name, words in (("start", "starting share of {}"), ("zealots", "share of {} zealots")):
        parts = [pattern.fullmatch(str(one)) for one in summary.get(name, ())]
        found = [one for one in parts if one]
        is_one_share = len(found) == len(parts) and len({one[1] for one in found}) == 1
        if is_one_share and len({one[2] for one in found}) > 2 and name != but:
            share = {words.format(found[0][1]): [float(one[2]) for one in found]}
            placed = [f"on {x[3]}" if x[3] in ("hubs", "leaves") else "at random" for x in found]
            return summary.drop(columns=name).assign(**share, placed=placed)
    return summary


def varied_parameters(table: pd.DataFrame) -> list[str]:
    """The parameters that the user varied: those that no others determine."""
    names = [name for name in table if name not in (*STATISTICS, "network_hash", ROW)]
    varied = [name for name in names if table[name].nunique(dropna=False) > 1]
    points = len(table.drop_duplicates(names)) if names else 1
    followers = [*FOLLOWERS, *(name for name in varied if name not in NAMES)]
    if ROW in table:  # in a sample, any one column determines all others
        followers = [
            x for x in FOLLOWERS if "network" in varied or ("n" in varied and x == "updates")
        ]
    for name in reversed(followers):
        rest = [other for other in varied if other != name]
        if rest and len(table.drop_duplicates(rest)) == points:
            varied = rest
    return varied


def is_number(column: pd.Series) -> bool:
    """Whether the column can be an axis."""
    numeric = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    return bool(numeric and column.notna().all())


def labels(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """Each row's values of these parameters, in words."""
    return [_label(row, names) for row in table.to_dict("records")]


def _label(row: Mapping[Any, Any], names: Sequence[str]) -> str:
    texts = {x: row[x] for x in names if not pd.isna(row[x])}
    texts = {x: f"{one:.10g}" if isinstance(one, float) else str(one) for x, one in texts.items()}
    found = ", ".join(one if x in SELF_EVIDENT else f"{x} = {one}" for x, one in texts.items())
    return found or ("default" if names else "")


def as_strategies(summary: pd.DataFrame) -> pd.DataFrame:
    """A measure's summary in the shape of the strategies', with the mark that `is_measure` sees."""
    if "strategy" in summary:
        return without_mirror(summary)
    return summary.rename(columns={"measure": "strategy"}).assign(**{MEASURE: True})


def is_measure(table: pd.DataFrame) -> bool:
    """Whether the means are those of a measure, which may have any size."""
    return MEASURE in table


def axis_label(table: pd.DataFrame, name: str = "") -> str:
    """What the plotted means are of, in words. `name` is the strategy's, if there is only one."""
    averaged = table["average_from"].notna() if "average_from" in table else pd.Series([False])
    when = "time-mean" if averaged.all() else "final or time-mean" if averaged.any() else "final"
    if is_measure(table):
        name = table["strategy"].iloc[0]
        return "rounds played" if name == "rounds_played" else f"{when} {name}"
    return f"{when} fraction" + f" of {name}" * bool(name)
