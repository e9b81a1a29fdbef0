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
from upstream.inputs.values import refuse_model, unless_given
from upstream.model import Result

from . import varied
from .axes import Canvas, as_fraction, letters_across, line_width, literal
from .style import LINE_STYLES, dashes, strategy_colours

MEASURES = {
    "": "fraction of players",
    "_mean_degree": "mean degree",
    "_mean_payoff": "mean payoff",
    "_weighted_payoff": "degree-weighted mean payoff",
}
MOST_RUNS, MOST_BANDS, MOST_ROUNDS = 50, 10, 400
USUAL_TITLE = unless_given("")

SERIES = "simulate(..., record_every=10).series, or model.datacollector.get_model_vars_dataframe()"


def plot_series(
    series: Any,
    title: str | None = USUAL_TITLE,
    *,
    of: Any = None,
    interval: str | None = None,
    ax: Any = None,
) -> Figure:
    """Fractions, mean degrees, payoffs and your measures against the round.

    Takes `Result.series` or the model's `get_model_vars_dataframe()`, or a list of several. From
    what `sweep` returns with `record_every`, or from `batch_run`'s rows, it draws each setting's
    mean with a 95% band.

    Args:
        title, ax: As for `plot_sweep`. Given one axes for single runs, it draws only the fractions.
        of, interval: For bands, as for `summarize`.
    """
    refuse_model(series, "plot_series", SERIES)
    title = None if title is USUAL_TITLE else title
    series = series.series if isinstance(series, Result) else series
    series = pd.DataFrame(series) if _are_rows(series) else series
    is_table = isinstance(series, pd.DataFrame)
    if is_table and (is_series(series) or "RunId" in series):
        series = series.reset_index(drop=True)
        means = over_time(series, of, interval, endings(series), [], MOST_ROUNDS)
        return _bands(varied.named(varied.as_strategies(means)), title, ax)
    if of is not None or interval is not None:
        raise InputError("`of` and `interval` are for what sweep returns with `record_every`")
    runs = single_runs(series)
    if len(runs) > MOST_RUNS:
        title = title if title == "" else f"{title or 'Runs'} (the first {MOST_RUNS} runs)"
    runs, is_one = runs[:MOST_RUNS], isinstance(ax, Axes)
    own = [] if is_one else _own_measures(runs[0])
    canvas = Canvas(1 if is_one else len(MEASURES) + len(own), 2, (5, 3), ax)
    for panel, measure in zip(canvas.axes, MEASURES, strict=False):
        draw_course(panel, runs, measure)
    for panel, name in zip(canvas.axes[len(MEASURES) :], own, strict=True):
        for run in runs:
            panel.plot(run["round"], run[name], "k.-" if len(run) < 3 else "k-", lw=line_width(0.7))
        panel.set(xlabel="round", ylabel=literal(name))
    canvas.axes[0].legend(frameon=False)
    return canvas.finish(title)


def _are_rows(series: Any) -> bool:
    return isinstance(series, list) and bool(series) and isinstance(series[0], dict)


def single_runs(series: Any) -> list[pd.DataFrame]:
    """Each run's series. In a table of several, a new run begins wherever the round goes back."""
    if isinstance(series, Result):
        return [series.series]
    if not isinstance(series, pd.DataFrame):
        return [run for one in series for run in single_runs(one)]
    if "round" not in series or series.empty:
        raise InputError(f"there is no series here; plot {SERIES}")
    begins = series["round"].diff() < 0
    begins |= series["run"].ne(series["run"].shift()) if "run" in series else False
    return [run for _, run in series.groupby(begins.cumsum().to_numpy())]


def _own_measures(run: pd.DataFrame) -> list[str]:
    """The numeric columns that follow the strategies' own, apart from time means."""
    ours = [place for place, name in enumerate(run) if str(name).endswith("_weighted_payoff")]
    later = run.iloc[:, max(ours, default=len(run.columns)) + 1 :].select_dtypes(float)
    others = r".*_(time_mean|time_drift|percentile_\d+)"
    return [name for name in later if not re.fullmatch(others, str(name))]


def _bands(table: pd.DataFrame, title: str | None, ax: Any) -> Figure:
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
    canvas, styles = Canvas(groups.ngroups, 2, ax=ax), dashes(colours)
    for panel, (strategy, rows) in zip(canvas.axes, groups, strict=True):
        for line, one in rows.groupby("_line", sort=False):
            look = {
                "color": colours[line],
                "ls": styles[line],
                "marker": "o" if len(one) < 2 else None,
            }
            [legend[literal(line)]] = panel.plot(one["round"], one["mean"], **look)
            band = one["round"], one["low"], one["high"]
            panel.fill_between(*band, color=colours[line], alpha=0.18, linewidth=0)
        _label_rounds(panel, literal(strategy))
        if not varied.is_measure(table):
            as_fraction(panel, f"fraction of {strategy}")
    if names:
        canvas.legend(legend.values(), list(legend))
    some = f", at {len(lines)} of {len(every):,} settings" * (len(lines) < len(every))
    return canvas.finish(title, f"Means with 95% bands{some}; a run that has ended stays put")


def draw_course(panel: Axes, runs: Sequence[pd.DataFrame], measure: str) -> None:
    """One measure, with a line for each strategy in each run."""
    colours = strategy_colours(name for name in runs[0] if f"{name}_mean_degree" in runs[0])
    styles = dashes(colours, LINE_STYLES)
    for name, colour in colours.items():
        for index, run in enumerate(runs):
            panel.plot(
                run["round"],
                run[name + measure],
                color=colour,
                linestyle=styles[name],
                linewidth=line_width(1 if len(runs) == 1 else 0.7),
                marker="." if len(run) < 3 else None,
                label=None if index else name,
            )
    _label_rounds(panel, MEASURES[measure])
    if not measure:
        as_fraction(panel, MEASURES[measure])


def _label_rounds(panel: Axes, label: str) -> None:
    panel.set(xlabel="round", ylabel=label)
    panel.locator_params(axis="x", nbins=min(8, max(2, letters_across(panel) // 9)))
