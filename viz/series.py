"""The course of runs over time."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from upstream.experiments.statistics.endings import endings, is_series
from upstream.experiments.summary import over_time
from upstream.inputs.errors import InputError
from upstream.inputs.values import refuse_model
from upstream.model import Result

from . import varied
from .axes import as_fraction, legend_columns, literal, panels
from .style import LINE_STYLES, strategy_colours

MEASURES = {
    "": "fraction of players",
    "_mean_degree": "mean degree",
    "_mean_payoff": "mean payoff",
    "_weighted_payoff": "degree-weighted mean payoff",
}
MOST_RUNS, MOST_BANDS, MOST_ROUNDS = 50, 10, 400

SERIES = "simulate(..., record_every=10).series, or model.datacollector.get_model_vars_dataframe()"


def plot_series(
    series: pd.DataFrame | Sequence[pd.DataFrame],
    title: str = "",
    *,
    of: Any = None,
    interval: str | None = None,
) -> Figure:
    """Fractions, mean degrees, payoffs and your measures against the round.

    Takes `Result.series` or the model's `get_model_vars_dataframe()`, or a list of several. From
    what `sweep` returns with `record_every`, it draws each setting's mean with a 95% band; `of`
    and `interval` are then as for `summarize`.
    """
    refuse_model(series, "plot_series", SERIES)
    series = series.series if isinstance(series, Result) else series
    if isinstance(series, pd.DataFrame) and is_series(series):
        series = series.reset_index(drop=True)
        return _bands(
            varied.named(
                varied.as_strategies(
                    over_time(series, of, interval, endings(series), [], MOST_ROUNDS)
                )
            ),
            title,
        )
    if of is not None or interval is not None:
        raise InputError("`of` and `interval` are for what sweep returns with `record_every`")
    runs = [series] if isinstance(series, pd.DataFrame) else list(series)
    if len(runs) > MOST_RUNS:
        title, runs = f"{title} (the first {MOST_RUNS} runs)", runs[:MOST_RUNS]
    own = _own_measures(runs[0])
    figure, axes = panels(len(MEASURES) + len(own), columns=2, size=(5, 3))
    for panel, measure in zip(axes, MEASURES, strict=False):
        draw_course(panel, runs, measure)
    for panel, name in zip(axes[len(MEASURES) :], own, strict=True):
        for run in runs:
            panel.plot(run["round"], run[name], "k.-" if len(run) < 3 else "k-", linewidth=1)
        panel.set(xlabel="round", ylabel=literal(name))
    axes[0].legend(frameon=False)
    figure.suptitle(literal(title), wrap=True)
    return figure


def _own_measures(run: pd.DataFrame) -> list[str]:
    """The numeric columns that follow the strategies' own, apart from time means."""
    ours = [place for place, name in enumerate(run) if str(name).endswith("_weighted_payoff")]
    later = run.iloc[:, max(ours, default=len(run.columns)) + 1 :].select_dtypes(float)
    others = r".*_(time_mean|time_drift|percentile_\d+)"
    return [name for name in later if not re.fullmatch(others, str(name))]


def _bands(table: pd.DataFrame, title: str) -> Figure:
    """A panel for each strategy, with a line and a band for each setting."""
    if table.empty:
        raise InputError("the results have no values to plot")
    names = varied.varied_parameters(table.drop(columns="round"))
    table = table.assign(_line=varied.labels(table, names))
    every = list(dict.fromkeys(table["_line"]))
    places = np.linspace(0, len(every) - 1, min(len(every), MOST_BANDS)).round().astype(int)
    lines, shades = [every[x] for x in places], np.linspace(0, 0.85, len(places))
    colours = dict(zip(lines, colormaps["viridis"](shades), strict=True))
    groups, legend = table[table["_line"].isin(lines)].groupby("strategy", sort=False), {}
    figure, axes = panels(groups.ngroups, 2, (7, 4.4) if groups.ngroups == 1 else (4.8, 3.6))
    for panel, (strategy, rows) in zip(axes, groups, strict=True):
        for line, one in rows.groupby("_line", sort=False):
            look = {"color": colours[line], "linewidth": 1.4}
            [legend[literal(line)]] = panel.plot(one["round"], one["mean"], **look)
            band = one["round"], one["low"], one["high"]
            panel.fill_between(*band, color=colours[line], alpha=0.18, linewidth=0)
        panel.set(xlabel="round", ylabel=strategy)
        if not varied.is_measure(table):
            as_fraction(panel, f"fraction of {strategy}")
    if names:
        columns = legend_columns(lines)
        handles, texts = list(legend.values()), list(legend)
        figure.legend(handles, texts, loc="outside lower center", ncols=columns, frameon=False)
    some = f", at {len(lines)} of {len(every):,} settings" * (len(lines) < len(every))
    heading = f"Means with 95% bands{some}; a run that has ended stays put"
    figure.suptitle(literal(title) or heading, fontsize=11, wrap=True)
    return figure


def draw_course(panel: Axes, runs: Sequence[pd.DataFrame], measure: str) -> None:
    """One measure, with a line for each strategy in each run."""
    names = [name for name in runs[0] if f"{name}_mean_degree" in runs[0]]
    for name, colour in strategy_colours(names).items():
        for index, run in enumerate(runs):
            panel.plot(
                run["round"],
                run[name + measure],
                color=colour,
                linestyle=LINE_STYLES.get(name, "-"),
                linewidth=1.5 if len(runs) == 1 else 1,
                marker="." if len(run) < 3 else None,
                label=None if index else name,
            )
    panel.set(xlabel="round", ylabel=MEASURES[measure])
    if not measure:
        as_fraction(panel, MEASURES[measure])
