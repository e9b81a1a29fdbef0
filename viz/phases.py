"""A phase diagram: a mean over two parameters, as colour."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from upstream.experiments.runner.outputs import distinct_texts

from .axes import letters_across, line_width, literal, marker_size

LEVEL = 0.5
MOST_TICKS = 10
COLOURS: dict[str, Any] = {"vmin": 0, "vmax": 1, "cmap": "viridis"}
MARK: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": "black", "mew": 0.6, "ls": "none"}


def draw_phases(
    panel: Axes, points: pd.DataFrame, x: str, y: str, span: tuple[float, float] | None = None
) -> Any:
    """Cells for a grid, and dots for other points. Returns what a colour bar needs.

    A measure has the `span` of its colours given, and no line at one half.
    """
    colours: dict[str, Any] = COLOURS | ({"vmin": span[0], "vmax": span[1]} if span else {})
    points = points.groupby([x, y], as_index=False).agg(
        {"mean": "mean", "low": "min", "high": "max"}
    )
    panel.grid(False)
    panel.set(xlabel=literal(x), ylabel=literal(y))
    is_open = (points["low"] < LEVEL) & (points["high"] > LEVEL) & (not span)
    if not fills_a_grid(points, [x, y]):
        dots = panel.scatter(
            points[x], points[y], marker_size(1.4) ** 2, points["mean"], linewidths=0, **colours
        )
        panel.plot(points[x][is_open], points[y][is_open], ms=marker_size(0.5), **MARK)
        with suppress(RuntimeError, ValueError):  # the points lie on a line
            if not span:
                _contour(panel.tricontour, points[x], points[y], points["mean"])
        return dots
    means = points.pivot(index=y, columns=x, values="mean")
    across, up = _places(panel.xaxis, means.columns), _places(panel.yaxis, means.index)
    cells = panel.pcolormesh(_borders(across), _borders(up), means.to_numpy(), **colours)
    if min(means.shape) > 1 and not span:
        _contour(panel.contour, across, up, means.to_numpy())
    size = float(np.clip(12 / max(means.shape), 0.25, 0.67)) * marker_size()
    panel.plot(across[points[x][is_open]], up[points[y][is_open]], markersize=size, **MARK)
    return cells


def key() -> list[Line2D]:
    """The legend."""
    return [
        Line2D([], [], color="white", path_effects=_outlined(), label="one half"),
        Line2D(
            [],
            [],
            ms=marker_size(0.67),
            label="uncertain: the 95% interval includes one half",
            **MARK,
        ),
    ]


def fills_a_grid(points: pd.DataFrame, names: list[str]) -> bool:
    """Whether most combinations of these parameters' values are there."""
    cells = np.prod([float(points[name].nunique(dropna=False)) for name in names])
    return bool(len(points.drop_duplicates(names)) > cells / 2)


def _outlined() -> list[Any]:
    return [withStroke(linewidth=line_width(2.1), foreground="black")]


def _contour(draw: Any, x: Any, y: Any, means: Any) -> None:
    if np.nanmin(means) < LEVEL < np.nanmax(means):
        draw(x, y, means, [LEVEL], colors="white", linewidths=line_width()).set_path_effects(
            _outlined()
        )


def _places(axis: Any, values: pd.Index) -> pd.Series:
    """Where each value goes on an axis. Uneven values get equal cells, so that none vanishes."""
    steps = np.diff(values.to_numpy(float))
    even = len(steps) > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    places = pd.Series(values if even else range(len(values)), values, float)
    if not even or len(values) <= MOST_TICKS:
        longest = max(map(len, distinct_texts(values))) if axis.axis_name == "x" else 0
        most = min(MOST_TICKS, max(2, letters_across(axis.axes) // (longest + 2)))
        shown = places.iloc[:: -(-len(places) // most)]
        axis.set_ticks(shown.to_numpy(), distinct_texts(shown.index))
    return places


def _borders(places: pd.Series) -> np.ndarray:
    step = places.iloc[1] - places.iloc[0] if len(places) > 1 else 1
    return np.append(places - step / 2, places.iloc[-1] + step / 2)
