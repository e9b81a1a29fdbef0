"""The course of runs over time."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .axes import as_fraction, literal, panels
from .style import LINE_STYLES, strategy_colours

MEASURES = {
    "": "fraction of players",
    "_mean_degree": "mean degree",
    "_mean_payoff": "mean payoff",
    "_weighted_payoff": "degree-weighted mean payoff",
}
MOST_RUNS = 50


def plot_series(series: pd.DataFrame | Sequence[pd.DataFrame], title: str = "") -> Figure:
    """Fractions, mean degrees and payoffs against the round.

    Takes `Result.series` or the model's `get_model_vars_dataframe()`, or a list of several.
    """
    runs = [series] if isinstance(series, pd.DataFrame) else list(series)
    if len(runs) > MOST_RUNS:
        title, runs = f"{title} (the first {MOST_RUNS} runs)", runs[:MOST_RUNS]
    figure, axes = panels(len(MEASURES), columns=2, size=(5, 3))
    for panel, measure in zip(axes, MEASURES, strict=True):
        draw_course(panel, runs, measure)
    axes[0].legend(frameon=False)
    figure.suptitle(literal(title), wrap=True)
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
