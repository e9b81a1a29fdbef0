"""Every interval that we print holds the truth 95 times in 100, at rare events too."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from upstream.experiments.replication.checks import Line, bracket
from upstream.experiments.statistics.crossing import Crossing
from upstream.experiments.statistics.intervals import (
    clustered_interval,
    count_margin,
    mean_interval,
    probability_interval,
    ratio_interval,
)
from upstream.model import UpstreamModel, theory


def covers_enough(hits):
    """False if so few hits would be a one-in-a-thousand event at 95% coverage."""
    return stats.binom.cdf(sum(hits), len(hits), 0.95) > 0.001


def least_coverage(interval, runs):
    """Exactly, over probabilities from one in a million to a half."""
    wins = np.arange(runs + 1)
    low, high = np.array([interval(one, runs) for one in wins]).T
    truths = np.geomspace(1e-6, 0.5, 400)[:, None]
    return (stats.binom.pmf(wins, runs, truths) * ((low <= truths) & (truths <= high))).sum(1).min()


@pytest.mark.parametrize("runs", [1, 40, 1000])
def test_fixations_interval(runs):
    assert least_coverage(probability_interval, runs) >= 0.95


def test_wilsons_interval_would_fail():
    def wilson(wins, runs):
        return stats.binomtest(wins, runs).proportion_ci(method="wilson")

    assert least_coverage(wilson, 100) < 0.9


@pytest.mark.parametrize(("wins", "runs"), [(0, 1), (0, 10), (3, 10), (50, 50)])
def test_all_or_nothing_runs_give_clopper_pearson(wins, runs):
    exact = stats.binomtest(wins, runs).proportion_ci()
    assert mean_interval([1] * wins + [0] * (runs - wins)) == pytest.approx(exact)


@pytest.mark.parametrize("runs", [3, 10, 200])
@pytest.mark.parametrize(
    ("a", "b"), [(0.05, 0.05), (0.02, 2), (40, 10), (1, 1), (3, 100), (0.001, 0.1), (0.1, 0.0005)]
)
def test_a_means_interval(runs, a, b):
    samples = np.random.default_rng(0).beta(a, b, (1000, runs))
    assert covers_enough([low <= a / (a + b) <= high for low, high in map(mean_interval, samples)])


def test_shared_networks_widen_the_interval():
    rng, networks = np.random.default_rng(0), np.repeat(range(5), 10)
    samples = [rng.uniform(0.2, 0.8, 5)[networks] + rng.normal(0, 0.03, 50) for _ in range(1000)]
    honest = [clustered_interval(sample, networks) for sample in samples]
    assert np.mean([low <= 0.5 <= high for low, high in honest]) > 0.92
    assert np.mean([low <= 0.5 <= high for low, high in map(mean_interval, samples)]) < 0.7


def hits_on_five_networks(truth, correlation, runs):
    rng, networks, size = np.random.default_rng(0), np.repeat(range(5), runs), 1 / correlation - 1
    chances = rng.beta(truth * size, (1 - truth) * size, (1000, 5))[:, networks]
    intervals = (clustered_interval(one, networks) for one in rng.random(chances.shape) < chances)
    return [low <= truth <= high for low, high in intervals]


@pytest.mark.parametrize(
    "case", [(0.5, 0.3, 10), (0.1, 0.05, 10), (0.02, 0.1, 10), (0.01, 0.01, 80), (0.001, 0.01, 80)]
)
def test_the_interval_on_shared_networks(case):
    assert covers_enough(hits_on_five_networks(*case))


def test_the_limit_that_the_manual_states_for_shared_networks():
    assert np.mean(hits_on_five_networks(0.1, 0.3, 10)) == pytest.approx(0.89, abs=0.03)
    assert np.mean(hits_on_five_networks(0.1, 0.3, 80)) == pytest.approx(0.78, abs=0.03)


def search(curve, level, seed, max_runs=128):
    """On points 0 … 180, with runs that are all or nothing: the noisiest that they can be."""

    def sample(wanted):
        luck = {x: np.random.default_rng([seed, x]).random(runs) for x, runs in wanted.items()}
        return {x: (draws < curve(x)).astype(float).tolist() for x, draws in luck.items()}

    return Crossing(sample, 181, level, max_runs)


@pytest.mark.parametrize(("level", "width"), [(0.5, 0.2), (0.5, 4), (0.5, 25), (0.1, 8), (0.01, 8)])
@pytest.mark.statistical
def test_the_thresholds_interval(level, width):
    truth = 70.02

    def curve(x):
        return special.expit((x - truth) / width + special.logit(level))

    found = [search(curve, level, seed, max(128, int(8 / level))) for seed in range(100)]
    assert covers_enough([(one.low or 0) <= truth <= (one.high or 180) for one in found])
    assert sum(one.drop is not None for one in found) <= 3
    points = [(curve(x), *mean_interval(ends)) for one in found for x, ends in one.outcomes.items()]
    assert covers_enough([low <= true <= high for true, low, high in points])
    if level >= 0.1:
        assert np.median([(one.high or 180) - (one.low or 0) for one in found]) <= 3 * width + 2
        middle = np.median([one.estimate for one in found])
        assert middle == pytest.approx(truth, abs=width / 3 + 0.5)


def test_runs_gather_near_the_crossing():
    outcomes = search(lambda x: special.expit(x / 3 - 23), 0.5, 0).outcomes
    runs = {x: len(ends) for x, ends in outcomes.items()}
    assert sum(count for x, count in runs.items() if abs(x - 69) < 10) > 0.7 * sum(runs.values())


def test_a_curve_that_falls_again_is_reported():
    found = search(lambda x: 0.9 * (50 <= x < 110), 0.5, 0)
    assert found.drop
    assert found.low < 50 <= found.high < 60


@pytest.mark.parametrize("level", [0.01, 0.5])
def test_the_papers_brackets(level):
    rng, b, hits = np.random.default_rng(0), np.arange(1, 5, 0.1), []
    for wins in rng.binomial(50, special.expit((b - 3.05) / 0.2 + special.logit(level)), (200, 40)):
        low, high = np.array([probability_interval(one, 50) for one in wins]).T
        table = pd.DataFrame({"b": b, "mean": wins / 50, "low": low, "high": high})
        tables = {3: table.assign(panel="", network="cycle", strategy="GC")}
        found = bracket(Line(3, "cycle"), tables, level)
        hits.append(found.low < 3.05 <= found.high)
    assert covers_enough(hits)


@pytest.mark.parametrize("generous", [2, 50, 100])
def test_the_interval_of_five_players_mean_payoff(generous):
    start = ["GC"] * generous + ["CD"] * (100 - generous)
    model = UpstreamModel(n=100, b=3, updates=0, start=start, rng=1, record_players=True)
    for _ in range(400):
        model.step()
    payoffs = model.datacollector.get_agent_vars_dataframe()["payoff"].to_numpy().reshape(80, 5, -1)
    miss = abs(payoffs.mean(1) - theory.expected_payoffs(model.parameters, 1, start=start))
    assert covers_enough((miss <= count_margin(stats.sem(payoffs, 1), 5, 3)).ravel())


@pytest.mark.parametrize("turns", [3, 12])
def test_the_benchmarks_ratios(turns):
    rng = np.random.default_rng(0)
    pairs = ((6 * rng.gamma(25, 1, turns), rng.gamma(25, 1, 4 * turns)) for _ in range(1000))
    assert covers_enough([low <= 6 <= high for low, high in (ratio_interval(*x) for x in pairs)])
