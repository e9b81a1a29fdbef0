"""Evolving traits: where they went in a run, and where theory says that they head."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from upstream.experiments.statistics.endings import is_series, run_numbers
from upstream.inputs.errors import InputError
from upstream.inputs.values import refuse_model
from upstream.model import Parameters
from upstream.model.setup.traits import DEFAULT_BOUNDS, PERCENTILES
from upstream.model.theory import ratios

from .axes import Canvas, line_width, literal, marker_size

MOST_RUNS, MOST_ROUNDS = 20, 500
COLOURS = {"p": "#882255", "q": "#332288"}
LABELS = {"p": "p, the chance of passing help on", "q": "q, the chance of starting a chain"}


def plot_traits(runs: Any, title: str = "", *, ax: Any = None) -> Figure:
    """Each evolving trait's distribution over time, and the mean's path through the (p, q) square.

    Takes a `Result` with `record_every`, a model, or the series of either; a list of those; or
    what `sweep` returns with `record_every`. The shading shows the first run, and lines show means.
    `title` and `ax` are as for `plot_sweep`.
    """
    refuse_model(runs, "plot_traits", "the result of simulate(..., record_every=10)")
    series = _series_in(runs)
    columns = series[0].columns if series else ()
    traits = [x.removesuffix("_percentile_0") for x in columns if str(x).endswith("_percentile_0")]
    if not traits or series[0].empty:
        raise InputError("plot_traits needs the records of a run with `evolve`, and `record_every`")
    if len(series) > MOST_RUNS:
        title = title if title == "" else f"{title or 'Runs'} (the first {MOST_RUNS} runs)"
        series = series[:MOST_RUNS]
    has_square = {"p_mean", "q_mean"} <= set(columns)
    canvas = Canvas(len(traits) + has_square, 3 if len(traits) < 3 else 2, (4.6, 3.8), ax)
    for panel, trait in zip(canvas.axes, traits, strict=False):
        _draw_distribution(panel, series, trait)
    if has_square:
        _draw_paths(canvas.axes[-1], series)
    return canvas.finish(title)


def _series_in(runs: Any) -> list[pd.DataFrame]:
    if isinstance(runs, list | tuple):
        return [series for one in runs for series in _series_in(one)]
    if hasattr(runs, "datacollector"):
        return [runs.datacollector.get_model_vars_dataframe()]
    table = runs if isinstance(runs, pd.DataFrame) else getattr(runs, "series", pd.DataFrame())
    if is_series(table) or "RunId" in table:
        numbers = run_numbers(table) if is_series(table) else table["RunId"]
        found = [one.drop_duplicates("round") for _, one in table.groupby(numbers, sort=False)]
        return [
            one.dropna(axis=1, how="all")
            for one in found
            if one.filter(like="_percentile_0").notna().any(axis=None)
        ]
    return [table]


def _draw_distribution(panel: Axes, series: list[pd.DataFrame], trait: str) -> None:
    """A tenth of the players lie between two percentiles, so a narrow gap is a dense one."""
    first = series[0].iloc[:: 1 + len(series[0]) // MOST_ROUNDS]
    rounds = first["round"].to_numpy(float)
    edges = first[[f"{trait}_percentile_{one}" for one in PERCENTILES]].to_numpy(float)
    whose = " (first run)" * (len(series) > 1)
    extremes = rounds, edges[:, 0], edges[:, -1]
    panel.fill_between(
        *extremes, step="pre", color="#e4e4e4", linewidth=0, label=f"all players{whose}"
    )
    span, edges = np.ptp(edges) or 1, edges[:, 1:-1]
    lefts = np.append(0, rounds[:-1])
    boxes = [
        [(left, bottom), (right, bottom), (right, top), (left, top)]
        for left, right, row in zip(lefts, rounds, edges, strict=True)
        for bottom, top in pairwise(row)
    ]
    density = 0.1 / np.maximum(np.diff(edges).ravel() / span, 1e-3)
    look: dict[str, Any] = {"cmap": "Blues", "norm": LogNorm(0.1, 100), "linewidth": 0}
    panel.add_collection(
        PolyCollection(boxes, array=density, antialiased=False, rasterized=True, **look)
    )
    for place, run in enumerate(series):
        label = None if place else "mean" if len(series) == 1 else "mean of each run"
        panel.plot(
            run["round"],
            run[f"{trait}_mean"],
            color="#D55E00",
            linewidth=line_width(0.35 if place else 0.8),
            label=label,
        )
    panel.fill_between([], [], color="#4292c6", label="the middle 80%; darker is denser")
    panel.set(xlabel="round", ylabel=LABELS.get(trait, literal(trait)))
    panel.locator_params(axis="x", nbins=5)
    panel.xaxis.set_major_formatter("{x:,.0f}")
    is_low = first[f"{trait}_mean"].mean() < sum(panel.get_ylim()) / 2  # loc="best" takes seconds
    panel.legend(frameon=False, fontsize="small", loc="upper right" if is_low else "lower right")


def _draw_paths(panel: Axes, series: list[pd.DataFrame]) -> None:
    for place, run in enumerate(one for one in series if {"p_mean", "q_mean"} <= set(one)):
        p, q = run["p_mean"].to_numpy(), run["q_mean"].to_numpy()
        panel.plot(p, q, color="#D55E00", linewidth=line_width(0.7 if len(series) == 1 else 0.4))
        panel.plot(p[0], q[0], "ko", markerfacecolor="white", label=None if place else "start")
        panel.plot(p[-1], q[-1], "ko", ms=marker_size(0.7), label=None if place else "end")
    panel.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xlabel="mean p", ylabel="mean q", aspect=1)
    panel.legend(frameon=False, fontsize="small")


def plot_selection(
    parameters: Parameters | None = None,
    *,
    ax: Any = None,
    title: str | None = None,
    **keywords: Any,
) -> Figure:
    """A map of where p and q head under weak selection, from exact theory.

    One panel has each trait's critical b/c against p. The other has arrows in the (p, q) square,
    at the given b/c; if keywords give no `b`, at one for which the direction of p changes. The
    arguments and the limits are those of `theory.critical_ratio`. `ax` takes two axes, and `title`
    is as for `plot_sweep`.
    """
    setting = ratios.trait_setting(parameters, "p", keywords)
    _, leads = ratios.selection_on_traits(setting)
    ps = np.linspace(*DEFAULT_BOUNDS["p"], 20)
    found = [leads(p) for p in ps]
    benefit, cost = np.array([[one[trait] for one in found] for trait in "pq"]).transpose(2, 0, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        critical = np.where(benefit * cost > 0, cost / benefit, np.nan)
    ratio = setting.b / setting.c
    if not (parameters or "b" in keywords):
        ratio = next((float(f"{x:.2g}") for x in critical[0, 8:] if 1 < x < 100), 5)

    canvas = Canvas(2, 2, (5, 4.2), ax)
    curves, square = canvas.axes
    for trait, row, style in zip("pq", critical, ("-", "--"), strict=True):
        label = (
            f"{trait} rises above this line"
            if np.isfinite(row).any()
            else f"{trait} has no critical ratio"
        )
        curves.plot(ps, row, style, color=COLOURS[trait], label=label)
    curves.axhline(
        ratio, color="grey", lw=line_width(0.7), label=f"b/c = {ratio:g}, as for the arrows"
    )
    top = max(3 * ratio, 1.5 * np.nanmin(critical, initial=3 * ratio))
    curves.set(xlabel=LABELS["p"], ylabel="critical b/c", ylim=(0, top), xlim=(0, 1))
    curves.legend(frameon=False, fontsize="small")

    p, q = np.meshgrid(ps[1::2], np.linspace(0.05, 0.95, 10))
    along_p, along_q = (ratio * benefit - cost)[:, None, 1::2] * [q, np.ones_like(q)]
    size = np.hypot(along_p, along_q) + 1e-300
    rising = np.array(["#999999", COLOURS["q"], COLOURS["p"], "#117733"])[
        2 * (along_p > 0) + (along_q > 0)
    ]
    square.quiver(
        p, q, along_p / size, along_q / size, color=rising.ravel(), pivot="mid", angles="xy"
    )
    for colour, label in (
        ("#117733", "both rise"),
        (COLOURS["q"], "only q"),
        (COLOURS["p"], "only p"),
        ("#999999", "both fall"),
    ):
        if colour in rising:
            square.plot([], [], color=colour, label=label)
    square.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    square.set(xlim=(0, 1), ylim=(0, 1), xlabel="p", ylabel="q", aspect=1)
    usual = f"Where evolution heads on {setting.network}: {setting.rule}, weak selection"
    return canvas.finish(title, usual)
