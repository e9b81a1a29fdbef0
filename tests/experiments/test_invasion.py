"""Who invades whom, against exact chains and against a long run."""

import itertools
import warnings

import networkx as nx
import numpy as np
import pytest
from exact_chains import exact_fixation, persuasion

from upstream.experiments import invasion, repeat, sweep
from upstream.experiments.statistics.rare_mutation import share_intervals, stationary_shares
from upstream.inputs.errors import InputError
from upstream.model import Parameters, simulate
from upstream.viz import plot_invasion, plot_simplex

GAME = {
    "network": nx.lollipop_graph(3, 2),
    "b": 4,
    "beta": 0.5,
    "rule": "fermi-one-way",
    "updates": 1,
}
NAMES = ["GC", "CD", "CC"]


def by_eigenvector(rates):
    rates = rates - np.diag(rates.sum(axis=1))
    system = np.vstack([rates.T, np.ones(len(rates))])
    return np.linalg.lstsq(system, [0] * len(rates) + [1])[0]


def exact_rates():
    rates = np.zeros((3, 3))
    for resident, mutant in itertools.permutations(range(3), 2):
        pair = Parameters(**GAME, strategies=[NAMES[mutant], NAMES[resident]])
        rates[resident, mutant] = exact_fixation(pair, persuasion)
    return rates


@pytest.mark.slow
def test_fixations_and_shares_are_those_of_the_exact_chain():
    rates, runs = exact_rates(), 3000
    found = invasion(**GAME, strategies=NAMES, runs=runs, seed=1, workers=1)
    for row in found.fixation.itertuples():
        exact = rates[NAMES.index(row.resident), NAMES.index(row.mutant)]
        assert abs(row.probability - exact) < 4 * (exact * (1 - exact) / runs) ** 0.5
    width = found.shares.high - found.shares.low
    assert (abs(found.shares.share - by_eigenvector(rates)) < width).all() and width.max() < 0.06
    assert not found.notes and set(found.fixation.neutral) == {0.2}


@pytest.mark.statistical
def test_a_long_run_with_little_mutation_spends_its_time_so():
    long = {"mutation": 0.0005, "rounds": 30_000_000, "average_from": 1}
    means = simulate(**GAME, **long, strategies=NAMES, seed=1).time_means
    shares = [means[f"{name}_time_mean"] for name in NAMES]
    assert np.allclose(shares, by_eigenvector(exact_rates()), atol=0.04)


def test_the_shares_of_a_chain_with_and_without_zeros():
    rates = np.random.default_rng(1).random((5, 5)) * (1 - np.eye(5))
    assert np.allclose(stationary_shares(rates), by_eigenvector(rates))
    assert list(stationary_shares(np.array([[0, 0.1, 0], [0, 0, 0], [0.2, 0, 0]]))) == [0, 1, 0]
    assert np.isnan(stationary_shares(np.array([[0, 0.1, 0.1], [0, 0, 0], [0, 0, 0]]))).all()


@pytest.mark.slow
@pytest.mark.parametrize("smallest", [-2, -6])
def test_the_intervals_cover_even_where_fixations_go_unseen(smallest):
    rng, covered = np.random.default_rng(1), []
    for seed in range(80):
        rates = 10 ** rng.uniform(smallest, -1, (4, 4)) * (1 - np.eye(4))
        fixed = rng.binomial(1000, rates)
        low, high = share_intervals(fixed, fixed, 1000, seed)
        covered += list((low <= by_eigenvector(rates)) & (by_eigenvector(rates) <= high))
    assert np.mean(covered) > 0.93


def test_pairs_that_coexist_get_no_shares():
    with pytest.warns(UserWarning, match="coexist.*PO among CD"):
        found = invasion(network="karate", strategies="GC,CD,PO", b=3, runs=20, seed=1, workers=1)
    assert found.shares.share.isna().all() and list(found.shares.high) == [1, 1, 1]


def test_a_fixation_that_was_never_seen_is_named_and_widens_the_intervals():
    game = {"network": "karate", "b": 1.01, "beta": 5, "rule": "fermi-one-way", "payoff": "average"}
    with pytest.warns(UserWarning, match="No fixation was seen in 50 runs of CC among CD"):
        shares = invasion(**game, strategies="CC,CD", runs=50, seed=1, workers=1).shares
    assert list(shares.share) == [0, 1] and shares.low[0] == 0 < 0.02 < shares.high[0]


@pytest.mark.filterwarnings("ignore:.*No fixation was seen")
def test_a_folder_resumes_and_repeats_and_a_grid_gets_panels(tmp_path, upstream):
    game = "invasion --network cycle --n 5 --strategies GC,CD,CC --rule fermi --b 2,4 --seed 1"
    arguments = game, "--workers", 1, "--out", tmp_path
    assert upstream(*arguments, "--runs", 40).exit_code == 0
    assert (tmp_path / "plot.png").exists() and repeat(tmp_path, workers=1).same
    given = {"network": "cycle", "n": 5, "strategies": NAMES, "rule": "fermi", "b": [2, 4]}
    with warnings.catch_warnings(action="ignore"):
        resumed, fresh = (
            invasion(**given, runs=60, seed=1, workers=1, out=x) for x in (tmp_path, None)
        )
    assert resumed.shares.equals(fresh.shares) and list(fresh.shares.b) == [2] * 3 + [4] * 3
    clear = (fresh.fixation.low > 0.2) | (fresh.fixation.high < 0.2)
    assert sum(len(panel.patches) - 3 for panel in plot_invasion(fresh).axes) == clear.sum() > 0


@pytest.mark.parametrize("more", [{"mutation": 0.1}, {"zealots": "GC=0.1"}, {"mutant": "CC"}])
def test_what_the_method_cannot_carry_is_refused(more):
    with pytest.raises(InputError, match="takes no"):
        invasion(network="karate", **more)


def test_the_triangle_has_a_path_for_each_run():
    given = {"n": 30, "k": 4, "strategies": "GC,CD,CC", "rounds": 40, "record_every": 5, "seed": 1}
    run = simulate(**given, b=4)
    *_, path, _, end = plot_simplex(run).axes[0].lines
    gc, _, cc = run.fractions.values()
    assert np.allclose(end.get_xydata(), [gc / 2 + cc, gc * 3**0.5 / 2])
    assert len(path.get_xdata()) == len(run.series)
    figure = plot_simplex(sweep(**given, b=[2, 4], runs=3, workers=1))
    assert len(figure.axes[0].lines) == 12 + 6 * 3 and len(figure.legends[0].texts) == 2
    with pytest.raises(InputError, match="three strategies"):
        plot_simplex(simulate(**given | {"strategies": "GC,CD"}))
