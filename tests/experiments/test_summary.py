"""`summarize` and `plot_sweep` on what Mesa's `batch_run` returns."""

from functools import partial

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from upstream.agents import CD, InputWarning, Lesson, Player, Strategy
from upstream.experiments import summarize, sweep
from upstream.model import Parameters, Scheduler, UpstreamModel, simulate
from upstream.viz import plot_sweep

pytestmark = [pytest.mark.mesa, pytest.mark.filterwarnings("ignore:The `iterations`")]
SMALL = {"n": 20, "k": 4, "rounds": 6, "updates": 5}
RING = nx.circulant_graph(20, [1, 2])
NULL_MODEL = nx.double_edge_swap(RING.copy(), 10, seed=1)


class Miser(Player):
    def passes_on(self):
        return False


class Other(Scheduler):
    pass


def sulk(player, level=0):
    return Lesson(player, CD) if player.payoff < level else None


def batch(grid, **options):
    return mesa.batch_run(UpstreamModel, grid, display_progress=False, **options)


def first_strategy(rows):
    summary = summarize(rows)
    return summary[summary["strategy"] == summary["strategy"][0]]


@pytest.mark.parametrize(
    ("name", "values", "labels"),
    [
        ("player_class", [Player, Miser], ["Player", "Miser"]),
        ("scheduler_class", [Scheduler, Other], ["Scheduler", "Other"]),
        ("engine", ["agents", "compiled"], ["agents", "compiled"]),
        ("payoff", ["summed", "average"], ["summed", "average"]),
        ("rule", [lambda _: None, lambda _: None], ["<lambda> #1", "<lambda> #2"]),
        ("rule", [partial(sulk, level=x) for x in (1, 2)], ["sulk(level=1)", "sulk(level=2)"]),
        ("start", [["GC"] * 20, np.array(["CD"] * 20)], ["20 GC", "20 CD"]),
        (
            "start",
            [["GC", "CD"] * 10, dict(enumerate(["CD", "GC"] * 10))],
            ["10 CD, 10 GC #1", "10 CD, 10 GC #2"],
        ),
        (
            "strategies",
            [[Strategy("X", p, 1), CD] for p in (0.1, 0.9)],
            ["X:0.1:1.0,CD", "X:0.9:1.0,CD"],
        ),
    ],
)
@pytest.mark.parametrize("record_players", [False, True])
def test_whatever_was_swept_keeps_its_row(name, values, labels, record_players):
    rows = batch(SMALL | {name: values, "run_seed": range(3), "record_players": record_players})
    summary = first_strategy(rows)
    assert summary[[name, "runs"]].values.tolist() == [[label, 3] for label in labels]
    assert [one.get_text() for one in plot_sweep(rows).axes[0].get_xticklabels()] == labels


def test_starts_keep_their_means():
    rows = batch(SMALL | {"start": [["GC"] * 20, ["CD"] * 20], "run_seed": range(2)})
    assert first_strategy(rows)["mean"].tolist() == [1, 0]


@pytest.mark.slow
def test_copies_from_other_processes_are_known_again():
    grid = {"network": [RING, NULL_MODEL], "rule": [partial(sulk, level=1)], "rounds": 3}
    summary = first_strategy(batch(grid | {"run_seed": range(3)}, number_processes=2))
    labels = [str(Parameters(network=graph).network) for graph in (RING, NULL_MODEL)]
    assert [x[-6:] for x in summary["network"]] == [x[-6:] for x in labels]
    assert summary["runs"].tolist() == [3, 3]


def test_parameters_objects_become_columns():
    rows = batch({"parameters": [Parameters(b=b, **SMALL) for b in (2, 4)], "run_seed": range(3)})
    assert first_strategy(rows)[["b", "runs"]].values.tolist() == [[2, 3], [4, 3]]
    assert plot_sweep(rows).axes[0].lines[0].get_xdata().tolist() == [2, 4]


def test_two_batches_put_together_keep_all_their_runs():
    rows = batch(SMALL | {"run_seed": range(2)}) + batch(SMALL | {"run_seed": range(2, 5)})
    rows += batch(SMALL | {"run_seed": range(2), "player_class": Miser})
    assert first_strategy(rows)["runs"].tolist() == [5, 2]


@pytest.mark.parametrize(
    ("grid", "runs"),
    [
        ({"run_seed": 1}, 1),
        ({"run_seed": 1, "network": "cycle", "network_seed": range(3)}, 1),
        ({"run_seed": 1, "network_seed": range(3)}, 3),
    ],
)
def test_copies_of_a_run_count_once(grid, runs):
    with pytest.warns(InputWarning, match="copies.*same seed"):
        assert first_strategy(batch(SMALL | grid, iterations=10))["runs"].tolist() == [runs]


def test_unseeded_iterations_are_replicates():
    assert first_strategy(batch(SMALL, iterations=10))["runs"].tolist() == [10]


def test_a_sweep_put_twice_counts_once():
    results = sweep(runs=3, seed=1, workers=1, **SMALL)
    with pytest.warns(InputWarning, match="3 of 6 runs are copies"):
        assert summarize(pd.concat([results, results])).equals(summarize(results))


@pytest.mark.parametrize("period", [-1, 1, 2, 4, 100])
def test_the_last_round_is_reported_at_any_period(period):
    values = SMALL | {"mutation": 0.5}
    rows = batch(values | {"run_seed": 3}, data_collection_period=period)
    assert [row["round"] for row in rows].count(6) == 1
    assert (
        first_strategy(rows)["mean"][0]
        == simulate(seed=3, engine="agents", **values).fractions["GC"]
    )


def test_a_run_that_was_cut_draws_a_warning():
    rows = batch(SMALL | {"mutation": 0.5, "rounds": [2, 50], "run_seed": range(2)}, max_steps=5)
    for function in (summarize, plot_sweep):
        with pytest.warns(InputWarning, match="2 of 4 runs did not finish.*max_steps"):
            function(rows)
