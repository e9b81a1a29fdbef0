"""Thresholds and fixation, against answers that are known exactly."""

import json

import networkx as nx
import pytest
from scipy import stats

from upstream.experiments import fixation, sweep, threshold


@pytest.mark.slow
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


@pytest.mark.statistical
def test_the_cycles_survival_threshold_at_the_papers_scale():
    found = threshold(network="cycle", level=0.01, b_min=2.3, b_max=2.6, tolerance=0.1, seed=1)
    assert 2.45 <= found.threshold <= 2.6


NEUTRAL = {"rule": "fermi-one-way", "beta": 0, "updates": 1, "seed": 1, "workers": 1}


@pytest.mark.parametrize(("at", "exact"), [("hub", 4 / 16), ("leaf", 1 / 16), ("random", 1 / 6)])
@pytest.mark.slow
def test_neutral_fixation_is_the_share_of_all_degree(at, exact):
    found = fixation(network=nx.lollipop_graph(4, 2), at=at, runs=4000, **NEUTRAL)
    assert found.undecided == 0
    assert found.probability == pytest.approx(exact, abs=4 * (exact * (1 - exact) / 4000) ** 0.5)
    interval = stats.binomtest(found.fixed, 4000).proportion_ci()
    assert (found.low, found.high) == pytest.approx(interval)


def test_undecided_runs_are_counted_apart(upstream):
    result = upstream(
        "fixation --n 50 --rounds 3 --at hub --runs 40 --seed 1 --workers 1 --format json"
    )
    found = json.loads(result.stdout)
    assert found["undecided"] > 20
    assert found["fixed"] + found["lost"] + found["undecided"] == found["runs"] == 40
    assert found["high"] >= (found["fixed"] + found["undecided"]) / 40
    assert "both strategies alive" in result.stderr
