"""The diagram of who invades whom."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch

from upstream.experiments import Invasion
from upstream.inputs.errors import InputError

from . import varied
from .axes import Canvas, line_width, literal
from .style import strategy_colours

MOST_PANELS, MOST_LABELLED = 12, 5
ARROWS = {
    "above": ("black", "-", "fixes more often than a neutral mutant"),
    "below": ("#999999", ":", "less often"),
}
UNDECIDED = ("#E69F00", "--", "often undecided")


def plot_invasion(found: Invasion, *, ax: Any = None, title: str | None = None) -> Figure:
    """What `invasion` returns: a disc for each strategy, with its share of the time.

    An arrow runs from the resident to the mutant wherever the whole 95% interval of that fixation
    lies above or below neutral. Its label is the estimate, as a multiple of neutral. There is a
    panel for each point; `ax` and `title` are as for `plot_sweep`.
    """
    if not isinstance(found, Invasion):
        raise InputError("plot_invasion takes what invasion returns")
    swept = list(found.shares.loc[:, :"strategy"])[:-1]
    pairs, shares = (
        x.assign(_point=varied.labels(x, swept)) for x in (found.fixation, found.shares)
    )
    points = list(dict.fromkeys(shares["_point"]))
    shown, colours = points[:MOST_PANELS], strategy_colours(shares["strategy"])
    canvas, used = Canvas(len(shown), 2 if len(shown) == 4 else 3, (4.8, 4.8), ax), set()
    for panel, point in zip(canvas.axes, shown, strict=True):
        arrows, discs = (one[one["_point"] == point] for one in (pairs, shares))
        used |= _draw(panel, arrows, discs, colours)
        panel.set_title(literal(point))
    styles = (one for one in (*ARROWS.values(), UNDECIDED) if one in used)
    if handles := [Line2D([], [], color=x, ls=y, label=text) for x, y, text in styles]:
        canvas.legend(handles)
    some = f"; the first {len(shown)} of {len(points)} points" * (len(shown) < len(points))
    return canvas.finish(title, f"Arrows run from resident to mutant{some}")


def _draw(panel: Axes, pairs: pd.DataFrame, shares: pd.DataFrame, colours: Any) -> set[Any]:
    count, used = len(shares), set()
    angles = np.pi / 2 + np.pi / count * (count % 2 == 0) - 2 * np.pi * np.arange(count) / count
    places = dict(zip(shares["strategy"], np.c_[np.cos(angles), np.sin(angles)], strict=True))
    radius = min(0.2, 0.6 * np.sin(np.pi / count))
    for row in shares.itertuples():
        place, size = places[row.strategy], radius * (0.5 + 0.5 * np.nan_to_num(row.share) ** 0.5)
        panel.add_patch(Circle(place, size, color=colours[row.strategy]))
        text = "no share" if np.isnan(row.share) else f"{row.share:.0%}"
        text += f" ({100 * row.low:.0f}–{row.high:.0%})" * (row.high - row.low < 0.995)
        up = 1 if place[1] > -0.01 else -1
        where = place[0], place[1] + up * 1.15 * radius
        va = "bottom" if up > 0 else "top"
        panel.text(*where, f"{literal(row.strategy)}\n{text}", ha="center", va=va, size="small")
    for row in pairs.itertuples():
        side = "above" if row.low > row.neutral else "below" if row.high < row.neutral else ""
        style = ARROWS.get(side) or (UNDECIDED if row.undecided > row.fixed else None)
        if style:
            used.add(style)
            ratio = row.probability / row.neutral
            label = f"{ratio:.2g}×" if ratio < 10 else f"{ratio:,.0f}×"
            label = label if row.fixed else f"<{row.high / row.neutral:.2g}×"
            ends = places[row.resident], places[row.mutant]
            _arrow(panel, *ends, radius, style, label * (count <= MOST_LABELLED and bool(side)))
    reach = np.abs(list(places.values())).max(axis=0) + 0.55
    panel.set(xlim=(-reach[0], reach[0]), ylim=(-reach[1], reach[1]), aspect="equal")
    panel.set_axis_off()
    return used


def _arrow(panel: Axes, start: Any, end: Any, radius: float, style: Any, label: str) -> None:
    """Each keeps to its right, so that the two of a pair lie side by side."""
    along = (end - start) / np.hypot(*(end - start))
    aside = 0.35 * radius * np.array([along[1], -along[0]])
    start, end = start + 1.1 * radius * along + aside, end - 1.1 * radius * along + aside
    colour, dashes, _ = style
    look = {"color": colour, "linestyle": dashes, "linewidth": line_width(), "mutation_scale": 14}
    panel.add_patch(FancyArrowPatch(start, end, arrowstyle="-|>", shrinkA=0, shrinkB=0, **look))
    if label:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        x, y = start + 0.27 * (end - start) + 0.3 * aside
        panel.text(x, y, label, ha="center", va="center", size="small", bbox=box)
