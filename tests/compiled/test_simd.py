"""The walk in lanes: its random numbers, and its chunks on any number of threads."""

import os

import numpy as np
import pytest

from upstream.agents import Lesson
from upstream.compiled.fast.jit import kernel
from upstream.compiled.fast.rng import draw_vector, mix, new_streams
from upstream.compiled.fast.simd import store
from upstream.compiled.fast_run import FastRun
from upstream.model import Parameters, simulate, theory
from upstream.model.simulation import begin
from upstream.networks.building import build_network

pytestmark = pytest.mark.slow


def test_each_lane_is_numpys_sfc64():
    @kernel
    def fill(key, out):
        streams = new_streams(key)
        for i in range(0, len(out), 8):
            bits, streams = draw_vector(streams)
            store(out, i, bits)

    word, out = mix, np.zeros(8000, np.uint32)
    fill(np.uint64(7), out)
    for lane, ours in enumerate(out.view(np.uint64).reshape(-1, 4).T):
        places = [(7 + (first + lane) * 0x9E3779B97F4A7C15) % 2**64 for first in (1, 5, 9)]
        state = np.array([*(word(np.uint64(x)) for x in places), 1], np.uint64)
        theirs = np.random.SFC64()
        theirs.state = theirs.state | {"state": {"state": state}}
        assert (theirs.random_raw(1000) == ours).all()


@pytest.mark.parametrize(
    "values", [{}, {"strategies": "A:0.7:0.9,B:0.3:0.8"}, {"rule": "fermi", "mutation": 0.1}]
)
def test_a_large_run_is_the_same_on_any_number_of_threads(values):
    parameters = Parameters(n=90_000, b=3, rounds=20, network_seed=1, **values)
    one, *others = (
        simulate(parameters, 5, workers=count, record_players=True).players for count in (1, 2, 5)
    )
    assert all(one.equals(other) for other in others)

    # Networks of this size take another path, so hold it to the exact payoffs as well.
    exact = theory.expected_payoffs(parameters, 5, start=one["played"])
    by_degree = (one["payoff"] - exact).groupby([one["played"], np.log2(one["degree"]) // 1])
    large = by_degree.count() > 200
    # Players share chains, which makes the variance of their mean up to 1 + 2p / (1 − p) = 9 times
    # that of independent ones.
    assert (by_degree.mean().abs() < 4 * 3 * by_degree.sem())[large].all()


def overreaching(player):
    """Beyond 64 bits for a few players, so that Python has to step in."""
    factor = 2**62 if player.pos % 300 == 299 else 1
    teacher = player.random.choice([one for one in player.neighbours if one.score >= 0] or [player])
    if (teacher.received + 4) * factor > player.received:
        return Lesson(player, teacher.strategy, teacher)
    return None


@pytest.mark.statistical
@pytest.mark.filterwarnings("ignore:.*Python stands in")
def test_threads_leave_to_python_what_the_compiled_rule_cannot_hold():
    parameters = Parameters(n=50_000, rounds=3, rule=overreaching, network_seed=1)
    one, two = (begin(parameters, 5, "compiled") for _ in range(2))
    two.use_threads(2)
    one.play(3)
    two.play(3)
    assert two.engine.has_warned
    assert two.engine.runner.state.now["answered"]
    assert (one.codes == two.codes).all()


@pytest.mark.statistical  # since it compiles everything again
def test_a_processor_without_vector_extensions_plays_the_same_runs(spawn, tmp_path):
    plain = {
        "NUMBA_CPU_NAME": "generic",
        "UPSTREAM_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    for n in (2000, 40_000):
        line = f"run --n {n} --b 3 --rounds 40 --seed 1 --format csv"
        ours, theirs = (spawn(line, env=os.environ | more).communicate()[0] for more in ({}, plain))
        assert ours == theirs != ""


@pytest.mark.parametrize("rule", ["deterministic", "fermi"])
def test_threads_keep_the_adjacency_as_they_would_be_built_anew(rule):
    parameters = Parameters(n=50_000, b=3, rule=rule, mutation=0.1, network_seed=1)
    network = build_network(parameters, 1)
    run = FastRun(parameters, network, np.arange(50_000) % 2, 5)
    run.use_threads(2)
    run.play(20)
    assert run.state.now["early"]
    anew = FastRun(parameters, network, run.codes, 0).state
    assert (run.state.walk.adjacency.long == anew.walk.adjacency.long).all()
    assert (run.state.players.passing == anew.players.passing).all()
