import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.contour import ContourSet

from upstream.viz import plot_sweep


def summary(**grid):
    table = pd.DataFrame(itertools.product(*grid.values()), columns=list(grid))
    mean = (table["b"] / 4).clip(0, 1) if "b" in table else 0.3
    return table.assign(strategy="GC", mean=mean, low=mean - 0.1, high=mean + 0.1, sd=0, runs=9)


def test_two_numbers_give_a_phase_diagram():
    figure = plot_sweep(summary(b=[1, 2, 3, 4], p=[0.5, 0.7, 0.9], network=["cycle", "lattice"]))
    *panels, _ = figure.axes
    assert [panel.get_title() for panel in panels] == ["cycle", "lattice"]
    cells, contour = panels[0].collections
    assert isinstance(cells, QuadMesh)
    assert isinstance(contour, ContourSet)
    assert contour.get_paths()[0].vertices[:, 0] == pytest.approx(2)
    assert panels[0].lines[0].get_xydata().tolist() == [[2, 0.5], [2, 0.7], [2, 0.9]]


@pytest.mark.parametrize(
    "grid",
    [
        {"b": [1, 2], "rule": list("abcde"), "network": list("vwxyz")},
        {"b": [1, 2], "rule": [f"rule {x}" for x in range(12)]},
        {"b": range(4), "p": range(4), "k": range(4), "c": range(4), "n": range(4)},
        {"rule": list("abc"), "network": list("xyz")},
        {"start": [f"GC={x}{at}" for x in (0.1, 0.2, 0.3) for at in ("", "@hubs")]},
        {"network": [f"file {x}" for x in range(50)]},
    ],
    ids=" ".join,
)
@pytest.mark.slow
def test_no_picture_is_a_tangle(grid):
    figure = plot_sweep(summary(**grid))
    assert 1 <= len(figure.axes) <= 25
    assert all(1 <= len(panel.lines) <= 6 for panel in figure.axes if panel.get_xlabel())


@pytest.mark.parametrize(("columns", "panels"), [("bp", 2), ("bpc", 3)])
def test_scattered_points(columns, panels):
    table = pd.DataFrame(np.random.default_rng(0).random((40, len(columns))), columns=list(columns))
    ends = table["b"]
    table = table.assign(strategy="GC", mean=ends, low=ends, high=ends, sd=0, runs=2)
    assert len(plot_sweep(table.assign(design_row=range(40))).axes) == panels
