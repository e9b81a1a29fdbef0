"""The picture of a sweep."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from upstream.experiments.runner.planning import READING
from upstream.experiments.summary import STATISTICS, summarize
from upstream.model.parameters import NAMES

from . import style
from .axes import as_fraction, literal, panels

MOST_LINES = 24
STOCK = {"player_class": "Player", "scheduler_class": "Scheduler"}  # what an empty cell stands for
# These may vary only because another parameter does.
FOLLOWERS = ("k", "n", "updates", "rounds", "rewiring", "triads", *READING)


def plot_sweep(results: Any, x: str | None = None) -> Figure:
    """Mean final fractions with their 95% intervals: a panel for each strategy, or one for two.

    Takes what `sweep`, `summarize` or Mesa's `batch_run` returns. `x` is the parameter on the
    horizontal axis: by default b, or else the one with the most values. Others get a line each.
    """
    table = pd.DataFrame(results)
    table = table if set(STATISTICS) <= set(table) else summarize(table)
    table = without_mirror(table)
    for name in STOCK.keys() & set(table):
        table = table.assign(**{name: table[name].astype(object).fillna(STOCK[name])})
    varied = varied_parameters(table)
    x = x or ("b" if "b" in varied else max(varied, key=lambda n: table[n].nunique(), default=None))
    others = [name for name in varied if name != x]
    table = table.assign(
        line=[_label(row, others) for _, row in table.iterrows()], x=table[x] if x else ""
    )
    if not pd.api.types.is_numeric_dtype(table["x"]):
        table["x"] = table["x"].astype(object).fillna("default").map(literal)
    lines = list(dict.fromkeys(table["line"]))
    colours = style.assign(lines, style.NETWORK_COLOURS, style.LINE_COLOURS)
    markers = style.assign(lines, style.NETWORK_MARKERS, style.LINE_MARKERS)
    strategies = style.strategy_colours(table["strategy"])
    figure, axes = panels(len(strategies), 2, (7, 4) if len(strategies) == 1 else (5, 3.6))
    for panel, (name, own_colour) in zip(axes, strategies.items(), strict=True):
        for line in lines[:MOST_LINES]:
            points = table[(table["strategy"] == name) & (table["line"] == line)]
            colour = colours[line] if others else own_colour
            draw_means(panel, points, "x", colour, markers[line], literal(line))
        panel.set_xlabel(x or "")
        as_fraction(panel, f"final fraction of {name}")
    if others:
        handles, labels = axes[0].get_legend_handles_labels()
        columns = 4 if max(map(len, labels)) < 16 else 2
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    cut = f"; the first {MOST_LINES} of {len(lines)} lines" if len(lines) > MOST_LINES else ""
    figure.suptitle(f"Means of {run_count(table)} a point, with 95% intervals{cut}", fontsize=11)
    return figure


def without_mirror(summary: pd.DataFrame) -> pd.DataFrame:
    """Of two strategies only the first, since the other has the rest of the players."""
    names = summary["strategy"].unique()
    first = summary[summary["strategy"] == names[0]]
    return first if len(names) == 2 and 2 * len(first) == len(summary) else summary


def draw_means(
    panel: Axes, points: pd.DataFrame, x: str, colour: str, marker: str, label: str, line: str = "-"
) -> None:
    """Means with a bar for each interval, joined by a line if x is a number."""
    if pd.api.types.is_numeric_dtype(points[x]):
        points = points.sort_values(x)
    else:
        line = "none"
    look: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4.5, "label": label}
    panel.plot(points[x], points["mean"], linestyle=line, linewidth=1.4, **look)
    panel.vlines(points[x], points["low"], points["high"], colour, alpha=0.35, linewidth=1.2)


def run_count(table: pd.DataFrame) -> str:
    """The runs at a point, in words."""
    fewest, most = int(table["runs"].min()), int(table["runs"].max())
    return f"{fewest} runs" if fewest == most else f"{fewest} to {most} runs"


def varied_parameters(table: pd.DataFrame) -> list[str]:
    """The parameters that the user varied: those that no others determine."""
    names = [name for name in table if name not in (*STATISTICS, "network_hash")]
    varied = [name for name in names if table[name].nunique(dropna=False) > 1]
    points = len(table.drop_duplicates(names)) if names else 1
    for name in reversed([*FOLLOWERS, *(name for name in varied if name not in NAMES)]):
        rest = [other for other in varied if other != name]
        if rest and len(table.drop_duplicates(rest)) == points:
            varied = rest
    return varied


def _label(row: pd.Series, names: list[str]) -> str:
    plain = ("network", "rule", "strategies", "player_class", "scheduler_class")
    return ", ".join(
        str(row[name]) if name in plain else f"{name} = {row[name]}"
        for name in names
        if not pd.isna(row[name])
    )
