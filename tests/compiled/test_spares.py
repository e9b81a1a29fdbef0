"""A run must be the same, whatever was played before it."""

from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

from upstream.agents import Player
from upstream.compiled import spares
from upstream.model import Parameters, simulate

pytestmark = pytest.mark.slow


def outcome(parameters, seed):
    result = simulate(parameters, seed, record_every=7, record_players=True)
    return result.series.to_csv(), result.players.to_csv(), sorted(result.to_graph().edges)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"rule": "fermi", "updates": 60, "mutation": 0.05, "strategies": "GC,CD,A:0.3:0.5"},
        {"rule": "birth-death", "start": "GC=0.3@hubs", "average_from": 5},
        {"network": "cycle", "n": 900},
        {"network": "regular-random"},
        {"network": "erdos-renyi"},  # whose number of links differs
        {"network": "watts-strogatz", "n": 12, "k": 4, "rewiring": 0.03},  # regular now and then
        {"directed": True},
        {"network": nx.karate_club_graph(), "n": 34, "weighted": True},
    ],
)
@pytest.mark.filterwarnings("ignore:n and k")
def test_arrays_that_are_used_again_leave_no_trace(values):
    parameters, fresh = Parameters(**{"n": 100, "b": 3, "rounds": 60} | values), []
    for seed in range(6):
        spares._SPARES.clear()
        fresh.append(outcome(parameters, seed))
    first = spares._SPARES[parameters]
    assert [outcome(parameters, seed) for seed in range(6)] == fresh
    if "directed" not in values and "rewiring" not in values:  # whose networks may not fit
        assert spares._SPARES[parameters] is first


def test_a_result_outlives_its_arrays():
    first = simulate(n=50, b=3, rounds=5, seed=1, record_players=True)
    before = first.players, nx.node_link_data(first.to_graph(), edges="edges")
    plain = simulate(n=50, b=3, rounds=5, seed=1)
    simulate(n=50, b=3, rounds=5, seed=2, record_players=True)
    assert first.players.equals(before[0])
    assert nx.node_link_data(first.to_graph(), edges="edges") == before[1]
    assert [x for _, x in plain.to_graph().nodes("strategy")] == list(before[0]["strategy"])


def test_threads_never_share_an_engine():
    parameters = Parameters(n=100, b=3)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda seed: simulate(parameters, seed), range(200)))
    assert together == [simulate(parameters, seed) for seed in range(200)]


def test_a_method_that_is_replaced_meanwhile_is_obeyed(monkeypatch):
    def never(self):
        return False

    parameters = Parameters(n=50, b=3, rounds=1)
    assert simulate(parameters, 1, record_players=True).players["given"].any()
    monkeypatch.setattr(Player, "starts_chain", never)
    assert not simulate(parameters, 1, record_players=True).players["given"].any()


def test_only_a_few_small_engines_are_kept():
    for b in range(2, spares.MOST + 9):
        simulate(n=20, b=b, rounds=1, seed=1)
    assert len(spares._SPARES) == spares.MOST
    assert simulate(rounds=1, seed=1).parameters not in spares._SPARES
