"""Intervals, thresholds and fixation, against answers that are known exactly."""

import json

import networkx as nx
import numpy as np
import pytest
from scipy import special, stats

from upstream.experiments import fixation, sweep, threshold
from upstream.experiments.crossing import Crossing
from upstream.experiments.intervals import clustered_interval, mean_interval


def covers_enough(hits):
    """False if so few hits would be a one-in-a-thousand event at 95% coverage."""
    return stats.binom.cdf(sum(hits), len(hits), 0.95) > 0.001


@pytest.mark.parametrize(("wins", "runs"), [(0, 1), (0, 10), (3, 10), (50, 50)])
def test_all_or_nothing_runs_give_clopper_pearson(wins, runs):
    exact = stats.binomtest(wins, runs).proportion_ci()
    assert mean_interval([1] * wins + [0] * (runs - wins)) == pytest.approx(exact)


@pytest.mark.parametrize("runs", [3, 10, 200])
@pytest.mark.parametrize(("a", "b"), [(0.05, 0.05), (0.02, 2), (40, 10), (1, 1), (3, 100)])
def test_the_interval_covers(runs, a, b):
    samples = np.random.default_rng(0).beta(a, b, (1000, runs))
    assert covers_enough([low <= a / (a + b) <= high for low, high in map(mean_interval, samples)])


def test_shared_networks_widen_the_interval():
    rng, networks = np.random.default_rng(0), np.repeat(range(5), 10)
    samples = [rng.uniform(0.2, 0.8, 5)[networks] + rng.normal(0, 0.03, 50) for _ in range(1000)]
    honest = [clustered_interval(sample, networks) for sample in samples]
    assert np.mean([low <= 0.5 <= high for low, high in honest]) > 0.92
    assert np.mean([low <= 0.5 <= high for low, high in map(mean_interval, samples)]) < 0.7


def search(curve, level, seed, max_runs=128):
    """On points 0 … 180, with runs that are all or nothing: the noisiest that they can be."""

    def sample(wanted):
        luck = {x: np.random.default_rng([seed, x]).random(runs) for x, runs in wanted.items()}
        return {x: (draws < curve(x)).astype(float).tolist() for x, draws in luck.items()}

    return Crossing(sample, 181, level, max_runs)


@pytest.mark.parametrize(("level", "width"), [(0.5, 0.2), (0.5, 4), (0.5, 25), (0.1, 8)])
def test_the_thresholds_interval_covers(level, width):
    truth = 70.02
    found = [
        search(lambda x: special.expit((x - truth) / width + special.logit(level)), level, seed)
        for seed in range(100)
    ]
    assert covers_enough([(one.low or 0) <= truth <= (one.high or 180) for one in found])
    assert np.median([(one.high or 180) - (one.low or 0) for one in found]) <= 3 * width + 2
    assert np.median([one.estimate for one in found]) == pytest.approx(truth, abs=width / 3 + 0.5)
    assert sum(one.drop is not None for one in found) <= 3


def test_runs_gather_near_the_crossing():
    runs = {
        x: len(ends)
        for x, ends in search(lambda x: special.expit(x / 3 - 23), 0.5, 0).outcomes.items()
    }
    assert sum(count for x, count in runs.items() if abs(x - 69) < 10) > 0.7 * sum(runs.values())


def test_a_curve_that_falls_again_is_reported():
    found = search(lambda x: 0.9 * (50 <= x < 110), 0.5, 0)
    assert found.drop
    assert found.low < 50 <= found.high < 60


def test_threshold_command(upstream):
    line = "threshold --network cycle --n 300 --rounds 3000 --b-max 5 --seed 1 --format json"
    found = json.loads(upstream(f"{line} --workers 1").stdout)
    assert found["low"] <= found["threshold"] <= found["high"]
    ends = [found["low"], found["high"]]
    check = sweep(network="cycle", n=300, rounds=3000, b=ends, runs=300, seed=2, workers=1)
    below, above = check.groupby("b")["GC"].mean()
    assert below < 0.5 < above

    never = upstream(f"{line} --b-max 1.5 --workers 1")
    assert (json.loads(never.stdout)["threshold"], "never reached" in never.stderr) == (None, True)
    assert "already" in upstream(f"{line} --strategy cd --workers 1").stderr
    assert upstream(f"{line} --b-max 0.5").exit_code == 2
    assert upstream(f"{line} --strategy PO").exit_code == 2


def test_the_cycles_survival_threshold_at_the_papers_scale():
    found = threshold(network="cycle", level=0.01, b_min=2.3, b_max=2.6, tolerance=0.1, seed=1)
    assert 2.45 <= found.threshold <= 2.6


NEUTRAL = {"rule": "fermi-one-way", "beta": 0, "updates": 1, "seed": 1, "workers": 1}


@pytest.mark.parametrize(("at", "exact"), [("hub", 4 / 16), ("leaf", 1 / 16), ("random", 1 / 6)])
def test_neutral_fixation_is_the_share_of_all_degree(at, exact):
    found = fixation(network=nx.lollipop_graph(4, 2), at=at, runs=4000, **NEUTRAL)
    assert found.undecided == 0
    assert found.probability == pytest.approx(exact, abs=4 * (exact * (1 - exact) / 4000) ** 0.5)
    wilson = stats.binomtest(found.fixed, 4000).proportion_ci(method="wilson")
    assert (found.low, found.high) == pytest.approx(wilson)


def test_undecided_runs_are_counted_apart(upstream):
    result = upstream("fixation --n 50 --rounds 3 --at hub --runs 40 --workers 1 --format json")
    found = json.loads(result.stdout)
    assert found["undecided"] > 20
    assert found["fixed"] + found["lost"] + found["undecided"] == found["runs"] == 40
    assert found["high"] > found["undecided"] / 40
    assert "both strategies alive" in result.stderr
