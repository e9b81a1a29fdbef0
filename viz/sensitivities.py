"""The picture of a sensitivity analysis."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .axes import Canvas, literal

BARS = {"S1": ("alone (first order)", "#56B4E9", -0.19), "ST": ("in all (total)", "#0072B2", 0.19)}


def plot_sensitivity(found: Any, *, ax: Any = None, title: str | None = None) -> Figure:
    """What `sensitivity` returns, as bars: each parameter's share of the variance, and chance's.

    `ax` and `title` are as for `plot_sweep`.
    """
    table = found.indices.sort_values("ST", ascending=False)
    rows = np.arange(len(table))
    canvas = Canvas(1, size=(7, 1.7 + 0.6 * len(table)), ax=ax)
    [panel] = canvas.axes
    for index, (label, colour, shift) in BARS.items():
        panel.barh(rows + shift, table[index], 0.36, color=colour, label=label)
        panel.hlines(rows + shift, table[f"{index}_low"], table[f"{index}_high"], "black")
    panel.barh(len(rows), found.chance, 0.36, color="#999999")
    panel.hlines(len(rows), found.chance_low, found.chance_high, "black")
    panel.set_yticks(range(len(rows) + 1), [*map(literal, table["parameter"]), "chance alone"])
    panel.set(xlim=(0, 1), ylim=(len(rows) + 0.5, -0.6))
    panel.set_xlabel(literal(f"share of the variance in {found.strategy}'s outcome"))
    canvas.legend(*panel.get_legend_handles_labels())
    return canvas.finish(title, f"Sobol indices from {found.runs:,} runs, with 95% intervals")
