"""Thresholds and fixation probabilities, at one point or along a parameter."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from upstream.experiments import Fixation, Threshold
from upstream.inputs.errors import InputError
from upstream.inputs.values import choice

from . import varied
from .axes import Canvas, as_fraction, line_width, literal
from .networks import draw_chances
from .style import strategy_colours
from .sweeps import Look, draw_means, draw_summary, run_count

FIELDS = [one.name for one in fields(Fixation)]


def plot_threshold(
    found: Any, x: str | None = None, *, ax: Any = None, title: str | None = None
) -> Figure:
    """What `threshold` returns: the curve of one search, or a table's thresholds against `x`.

    By default `x` is the swept number with most values. Where a bound is not known, its bar runs
    to the end of the range. `ax` and `title` are as for `plot_sweep`.
    """
    if isinstance(found, Threshold):
        return _one_search(found, ax, title)
    table = _checked(found, "threshold", "plot_threshold")
    first, swept = table.iloc[0], list(table.loc[:, :"threshold"])[:-1]
    means = table[swept].assign(mean=table["threshold"].astype(float), runs=table["runs"])
    for end, place in (("low", 0), ("high", -1)):  # Without a bound, it runs to the range's end.
        last = table["curve"].str[place].str[first["over"]] if "curve" in table else means["mean"]
        means[end] = table[end].fillna(last.where(means["mean"].notna())).astype(float)
    who = first["strategy"] if table["strategy"].nunique() == 1 else "the strategy"
    usual = f"Where {who} crosses {first['level']:g}, with 95% intervals"
    if lacking := int(table[["threshold", "low", "high"]].isna().any(axis=1).sum()):
        usual += f"; {lacking} of {len(table)} lack a threshold or a bound"
    return _against(means, x, Look(ax, title, False, usual, f"threshold of {first['over']}"))


def _one_search(found: Threshold, ax: Any, title: str | None) -> Figure:
    canvas, curve = Canvas(1, ax=ax), found.curve
    [panel], colour = canvas.axes, strategy_colours([found.strategy])[found.strategy]
    draw_means(panel, curve, curve.columns[0], colour, "o", literal(found.strategy))
    panel.axhline(found.level, color="grey", linestyle=":", linewidth=line_width(0.7))
    panel.set(xlabel=literal(found.over), ylabel=literal(f"mean of {found.strategy}"))
    if curve[["low", "high"]].stack().between(0, 1).all() and np.ptp(curve["mean"]) > 0.2:
        as_fraction(panel, panel.get_ylabel())
    if found.threshold is None:
        return canvas.finish(title, f"{found.strategy} does not cross {found.level:g} here")
    ends = zip((found.low, found.high), curve.iloc[[0, -1], 0], strict=True)
    low, high = (end if bound is None else bound for bound, end in ends)
    panel.axvspan(low, high, color="grey", alpha=0.2, linewidth=0)
    panel.axvline(found.threshold, color="black", linestyle="--", linewidth=line_width(0.7))
    where = f"{found.over} = {found.threshold:.4g}"
    return canvas.finish(
        title, f"{found.strategy} crosses {found.level:g} at {where}, with 95% intervals"
    )


def plot_fixation(
    table: Any,
    network: Any = None,
    *,
    x: str | None = None,
    of: str = "probability",
    ax: Any = None,
    title: str | None = None,
) -> Figure:
    """What `fixation` returns: the probability against `x`, or with `at="each"` on the network.

    Args:
        network: For the table of `at="each"`: the `Parameters` of that experiment, or just its
            network if that needs no options. Without it, the chances are drawn against the degree.
        x: By default the swept number with most values.
        of: "probability", or "rounds_to_fix".
        ax, title: As for `plot_sweep`.
    """
    table = pd.DataFrame([vars(table)]) if isinstance(table, Fixation) else table
    table = _checked(table, "probability", "plot_fixation")
    is_each = {"name", "degree"} <= set(table)
    if is_each and network is not None:
        return draw_chances(table, network, ax, title)
    of = choice("of", of, [name for name in ("probability", "rounds_to_fix") if name in table])
    ends = {
        x: table[x if of == "probability" else f"{of}_{x}"].astype(float) for x in ("low", "high")
    }
    swept = [name for name in table.loc[:, :"probability"] if name not in FIELDS]
    means = table[swept].assign(mean=table[of].astype(float), **ends, runs=table["runs"])
    if is_each:  # Players of one degree are pooled, under the widest of their intervals.
        how = {"mean": "mean", "low": "min", "high": "max", "runs": "min"}
        means = means.groupby([x for x in swept if x != "name"], as_index=False, dropna=False).agg(
            how
        )
    label = "fixation probability" if of == "probability" else "rounds to fix"
    usual = f"{run_count(means)} a {'player' if is_each else 'point'}, with 95% intervals"
    return _against(means, x, Look(ax, title, False, usual, label))


def _checked(found: Any, column: str, function: str) -> pd.DataFrame:
    if not (isinstance(found, pd.DataFrame) and column in found and len(found)):
        raise InputError(f"{function} takes what {function.removeprefix('plot_')} returns")
    return found


def _against(means: pd.DataFrame, x: str | None, look: Look) -> Figure:
    table = means.assign(strategy=look.label, **{varied.MEASURE: True})
    return draw_summary(table, x, look, may_colour=False)
