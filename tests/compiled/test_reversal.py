"""Backward walks against exact chances, where the difference from a Poisson number is largest."""

import networkx as nx
import numpy as np
import pytest
from agreement import LIMIT
from scipy import stats

from upstream.compiled.fast import reversal
from upstream.compiled.fast.jit import kernel
from upstream.compiled.fast.pruning import mark_read
from upstream.compiled.fast.rng import poisson
from upstream.compiled.fast.state import Shortcuts
from upstream.compiled.fast_run import FastRun
from upstream.model import Parameters

pytestmark = pytest.mark.slow
TRIALS = 100_000
# Player 0 updates, so S is 0, 1 and 2. They pass nothing on, and only 5 starts a chain.
GRAPH = nx.Graph([(0, 1), (0, 2), (1, 3), (3, 5), (5, 6), (6, 4), (4, 2), (6, 7), (7, 4), (5, 7)])
STRATEGIES, CODES = "CD,A:0.95:0,B:0.6:0,C:0.9:0.8", [0, 0, 0, 1, 1, 3, 1, 2]


def launch(state, received):
    for trial in range(len(received)):
        state.now.updaters, state.update.player[0], state.update.partner[0] = 1, 0, -1
        reversal.launch_reversed(state, mark_read(state))
        received[trial, 0], received[trial, 1] = state.chains.tally[1], state.chains.tally[2]


def worst_error():
    """In standard errors, of the chances that the chain ends at 1 and at 2."""
    graph = nx.compose(nx.empty_graph(8), GRAPH)
    parameters = Parameters(network=graph, strategies=STRATEGIES, updates=1)
    shortcuts = Shortcuts(reverses_always=True)
    run = FastRun(parameters, parameters.network, np.array(CODES), 1, shortcuts)
    kernel(launch)(run.state, received := np.zeros((TRIALS, 2), np.int64))
    assert received.sum(axis=1).max() == 1

    links, p = nx.to_numpy_array(graph), [parameters.population[code].p for code in CODES]
    hop = links / links.sum(axis=1, keepdims=True)
    exact = 0.8 * (hop @ np.linalg.inv(np.eye(8) - np.diag(p) @ hop))[5, 1:3]
    return np.abs((received.mean(axis=0) - exact) / np.sqrt(exact * (1 - exact) / TRIALS)).max()


def test_a_chain_arrives_where_and_as_often_as_it_should():
    assert worst_error() < LIMIT


@pytest.mark.parametrize("outcome", [False, True])
def test_without_true_trials_it_does_not(monkeypatch, outcome):
    @kernel
    def would_reach(state, starter):
        return outcome

    monkeypatch.setattr(reversal, "would_reach", would_reach)
    assert worst_error() > 2 * LIMIT


@pytest.mark.parametrize("mean", [0.0, 0.3, 40.0, 1000.0])
def test_poisson_numbers(mean):
    @kernel
    def fill(rng, mean, counts):
        for i in range(len(counts)):
            counts[i] = poisson(rng, mean)

    fill(np.ones(1, np.uint64), mean, counts := np.zeros(20_000, np.int64))
    seen = np.bincount(counts).cumsum() / len(counts)
    exact = stats.poisson(mean).cdf(np.arange(len(seen)))
    assert np.abs(seen - exact).max() < 2.3 / np.sqrt(len(counts))  # Kolmogorov, p = 5e-5
