"""Every plot follows Matplotlib's conventions, and fits a journal's column."""

import re
from functools import cache, partial

import matplotlib
import mesa
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from upstream import viz
from upstream.agents import InputError
from upstream.experiments import fixation, sensitivity, sweep, threshold
from upstream.model import UpstreamModel, simulate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")]
SMALL = {"rounds": 60, "updates": 6, "seed": 1, "workers": 1}
COLUMN = {"figure.figsize": (3.4, 2.6), "font.size": 8, "lines.linewidth": 0.6}
NETWORKS = ["scale-free", "lattice", "regular-random", "cycle", "extended-cycle", "erdos-renyi"]
SEARCH = {"tolerance": 1, "max_runs": 8} | SMALL
RUN = {"n": 36, "b": 4, "rounds": 60, "updates": 6, "seed": 1, "record_every": 5}
PLOTS = {
    "lines": lambda: partial(
        viz.plot_sweep, sweep(n=36, network=NETWORKS, b=[2, 4, 6], runs=3, **SMALL)
    ),
    "phases": lambda: partial(
        viz.plot_sweep, sweep(n=36, b="2.5:2.509:0.001", p=[0.5, 0.9], runs=2, **SMALL)
    ),
    "three": lambda: partial(
        viz.plot_sweep, sweep(n=36, b=[2, 4], strategies="GC,CD,CC", runs=2, **SMALL)
    ),
    "bands": lambda: partial(
        viz.plot_series, sweep(n=36, b=[2, 4, 6], runs=4, record_every=5, **SMALL)
    ),
    "series": lambda: partial(viz.plot_series, simulate(**RUN)),
    "traits": lambda: partial(viz.plot_traits, simulate(**RUN, evolve="p,q", mutation=0.3)),
    "selection": lambda: partial(viz.plot_selection, network="cycle", n=12),
    "network": lambda: partial(viz.plot_network, UpstreamModel(network="karate", rng=1)),
    "search": lambda: partial(viz.plot_threshold, threshold(n=60, **SEARCH)),
    "thresholds": lambda: partial(
        viz.plot_threshold, threshold(n=[30, 60, 120], p=[0.5, 0.8], **SEARCH)
    ),
    "fixation": lambda: partial(
        viz.plot_fixation, fixation(n=12, k=4, b="2:8:2", at="hub,leaf", runs=30, **SMALL)
    ),
    "each": lambda: partial(
        viz.plot_fixation, fixation(network="karate", b=6, at="each", runs=3, **SMALL), "karate"
    ),
    "sensitivity": lambda: partial(
        viz.plot_sensitivity, sensitivity({"b": "2:6", "p": "0:0.9"}, n=20, samples=8, **SMALL)
    ),
}


@cache
def plot_of(name):
    return PLOTS[name]()


def titles(figure):
    return [text.get_text() for text in (*figure.texts, *(one.title for one in figure.axes))]


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_fits_a_column_and_draws_into_the_users_axes(name):
    plot = plot_of(name)
    with matplotlib.rc_context(COLUMN):
        figure = plot()
        figure.draw_without_rendering()
        box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert width == 3.4
        assert min(box.x0, box.y0, width - box.x1, height - box.y1) > -0.01, "something is clipped"
        texts = [x for x in figure.findobj(matplotlib.text.Text) if x.get_text()]
        assert max(text.get_fontsize() for text in texts) <= 8 * 1.2
        assert all(line.get_linewidth() <= 0.6 for panel in figure.axes for line in panel.lines)

    with pytest.raises(InputError, match=r"needs \d+ axes") as refusal:
        plot(ax=Figure().subplots(7))
    count, own = int(re.search(r"\d+", str(refusal.value))[0]), Figure()
    *axes, other = own.subplots(1, count + 1)
    assert plot(ax=axes if count > 1 else axes[0], title="Mine") is own
    assert all(one.has_data() for one in axes) and not (
        other.has_data() or own.texts or own.legends
    )
    assert axes[0].get_title().startswith("Mine")
    assert not any(titles(plot(title=""))[: 1 if count == 1 else 0]) and not plot(title="").texts


def test_markers_sit_at_their_values_unless_they_dodge():
    for dodge in (False, True):
        [panel] = plot_of("lines")(dodge=dodge).axes
        assert all(line.get_transform() == panel.transData for line in panel.lines) != dodge


@pytest.mark.mesa
def test_runs_are_never_joined_into_one_line(upstream):
    values = {"n": 20, "b": [2, 4], "run_seed": range(3), "rounds": 9, "stop": "never"}
    rows = mesa.batch_run(UpstreamModel, values, data_collection_period=1, display_progress=False)
    [panel] = viz.plot_series(rows).axes
    assert (len(panel.lines), len(panel.collections)) == (2, 2)
    assert upstream("run --n 20 --runs 3 --rounds 9 --record-start --out out").exit_code == 0
    lines = viz.plot_series(pd.read_csv("out/series.csv")).axes[0].lines
    assert [line.get_xdata()[0] for line in lines] == [0] * 6
    assert all((np.diff(line.get_xdata()) > 0).all() for line in (*lines, *panel.lines))
