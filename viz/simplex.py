"""Runs of three strategies as paths in a triangle."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from upstream.experiments.statistics.endings import endings, is_series
from upstream.inputs.errors import InputError
from upstream.inputs.values import refuse_model
from upstream.model import Result

from . import varied
from .axes import Canvas, line_width, literal, marker_size
from .series import SERIES, single_runs
from .style import dashes

CORNERS = np.array([[0.5, 3**0.5 / 2], [0, 0], [1, 0]])
MOST_RUNS, MOST_SETTINGS = 200, 10


def plot_simplex(series: Any, *, ax: Any = None, title: str | None = None) -> Figure:
    """The course of runs with three strategies. At a corner, everybody plays that one.

    It takes what `plot_series` takes: a `Result` or its series, a list of those, or the series of a
    sweep or of `batch_run`, whose settings get a colour each. `ax` and `title` are as there.
    """
    refuse_model(series, "plot_simplex", SERIES)
    names, runs = _runs_by_setting(series)
    settings = list(runs)[:MOST_SETTINGS]
    colours = dict(
        zip(settings, colormaps["viridis"](np.linspace(0, 0.85, len(settings))), strict=True)
    )
    canvas, styles, drawn = Canvas(1, ax=ax), dashes(colours), 0
    [panel], legend = canvas.axes, []
    for step in np.arange(0.2, 1, 0.2):
        for side in range(3):
            line = np.roll([[step, 1 - step, 0], [step, 0, 1 - step]], side, axis=1) @ CORNERS
            panel.plot(*line.T, color="0.9", linewidth=line_width(0.5), zorder=0)
    panel.fill(*CORNERS.T, fill=False, edgecolor="black", linewidth=line_width(0.7))
    for setting, colour in colours.items():
        look = {"color": colour, "linestyle": styles[setting], "linewidth": line_width(0.7)}
        legend += [Line2D([], [], label=literal(setting), **look)] * bool(setting)
        for run in runs[setting][: MOST_RUNS // len(settings)]:
            path, drawn = run[names].to_numpy(float) @ CORNERS, drawn + 1
            panel.plot(*path.T, alpha=0.7, **look)
            panel.plot(*path[0], "o", color=colour, mfc="white", ms=marker_size(0.7))
            panel.plot(*path[-1], "o", color=colour, ms=marker_size(0.9))
    for name, (x, y) in zip(names, CORNERS, strict=True):
        panel.text(
            x, y + (0.03 if y else -0.03), literal(name), ha="center", va="bottom" if y else "top"
        )
    panel.set(xlim=(-0.15, 1.15), ylim=(-0.1, 0.97), aspect="equal")
    panel.set_axis_off()
    if legend:
        canvas.legend(legend)
    count = sum(map(len, runs.values()))
    some = f"; {drawn} of {count:,} runs" * (drawn < count)
    return canvas.finish(title, f"Each run goes from a ring to a dot{some}")


def _runs_by_setting(series: Any) -> tuple[list[str], dict[str, list[pd.DataFrame]]]:
    """The three strategies, and each run's rows under the words for its setting."""
    if isinstance(series, list) and series and isinstance(series[0], dict):
        series = pd.DataFrame(series)
    runs: dict[str, list[pd.DataFrame]] = {}
    if isinstance(series, pd.DataFrame) and (is_series(series) or "RunId" in series):
        found = endings(series := series.reset_index(drop=True))
        settings = varied.named(found.table[found.settings])
        labels = varied.labels(settings, varied.varied_parameters(settings))
        rows = dict(iter(series.groupby(np.asarray(found.runs))))
        for number, label in zip(found.table.index, labels, strict=True):
            runs.setdefault(label, []).append(rows[number].sort_values("round"))
        names = found.strategies
    elif isinstance(series, pd.DataFrame | Result | list | tuple) and len(single_runs(series)):
        runs[""] = single_runs(series)
        names = [*dict.fromkeys(x for run in runs[""] for x in run if f"{x}_mean_degree" in run)]
    else:
        raise InputError(f"there is no series here; plot {SERIES}")
    every = (run for some in runs.values() for run in some)
    if len(names) != 3 or any(run.reindex(columns=names).isna().any(axis=None) for run in every):
        raise InputError(
            f"a triangle shows runs of the same three strategies (got {', '.join(names)})"
        )
    return names, runs
