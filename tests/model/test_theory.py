import networkx as nx
import numpy as np
import pytest

from upstream.model import Parameters, UpstreamModel, simulate, theory


def test_the_papers_values():
    assert theory.f(0.8) == pytest.approx(36 / 17)
    assert theory.g(0.8) == pytest.approx(20 / 13)


@pytest.mark.parametrize("p", [0.1, 0.5, 0.8, 0.95])
@pytest.mark.parametrize(
    ("rival", "formula"), [("CD", theory.f), ("CC", theory.f), ("PO", theory.g)]
)
def test_expected_payoffs_give_f_and_g(p, rival, formula):
    def imbalance(b):
        start = ["GC"] * 300 + [rival] * 300
        values = {"network": "cycle", "n": 600, "p": p, "strategies": f"GC,{rival}"}
        payoffs = theory.expected_payoffs(b=b, start=start, **values)
        return payoffs[298:302] @ [1, 3, -3, -1]

    root = 2 - imbalance(2) / (imbalance(3) - imbalance(2))  # it is linear in b
    assert root == pytest.approx(formula(p), rel=1e-9)


@pytest.mark.parametrize("network", ["scale-free", "cycle"])
def test_total_is_known_when_everybody_is_generous(network):
    payoffs = theory.expected_payoffs(network=network, n=3000, p=0.999, b=2, start=["GC"] * 3000)
    assert payoffs.sum() == pytest.approx(3000 / (1 - 0.999), rel=1e-9)


@pytest.mark.parametrize(
    "values",
    [
        {"strategies": "GC,CD,CC,PO"},
        {"network": "lattice", "strategies": "A:0.9:0.3,B:0.2:0.7"},
        {"network": nx.disjoint_union(nx.star_graph(9), nx.empty_graph(2)), "strategies": "GC,PO"},
        {"directed": True, "strategies": "GC,CD,PO"},
        {"network": nx.DiGraph([(0, 1), (1, 0), (1, 2), (0, 3), (3, 2)]), "directed": True},
        {"network": "erdos-renyi", "k": 2},
        {"network": "watts-strogatz", "rewiring": 0.3},
        {"network": "holme-kim", "triads": 0.9},
        {"assortativity": -0.5},
        {"network": "karate"},
    ],
    ids=lambda values: ",".join(map(str, values.values())),
)
@pytest.mark.filterwarnings("ignore:.*(isolated|n and k)")
@pytest.mark.slow
def test_mean_payoffs_match_the_exact_ones(engine, values):
    parameters = Parameters(**{"n": 25, "k": 4, "b": 2.5, "updates": 0} | values)
    model = UpstreamModel(parameters, rng=3, engine=engine)
    payoffs = []
    for _ in range(3000):
        model.step()
        payoffs.append([player.payoff for player in model.players])
    error = np.std(payoffs, axis=0) / np.sqrt(len(payoffs))
    gap = np.abs(np.mean(payoffs, axis=0) - theory.expected_payoffs(parameters, 3))
    assert (gap <= 4 * error + 1e-9).all()
    assert np.std(payoffs) > 1


@pytest.mark.parametrize(("payoff", "chance"), [("summed", 0), ("average", 0.1)])
@pytest.mark.slow
def test_average_payoff_takes_away_a_hubs_lead(engine, payoff, chance):
    """A hub with nine helping leaves earns 9b - c = 17, which no leaf can beat.

    But that is 1.7 a neighbour, and the tenth leaf, a defector, has 2 in the one round in ten in
    which the hub helps it. Then the hub copies that leaf.
    """
    start = ["CC"] * 10 + ["CD"]
    values = {"network": nx.star_graph(10), "strategies": "CC,CD", "b": 2, "updates": 11}
    parameters = Parameters(**values, payoff=payoff, rounds=1)
    assert theory.expected_payoffs(parameters, start=start)[[0, 10]] == pytest.approx([17, 0.2])
    runs = (
        simulate(parameters, seed, engine=engine, start=start, record_players=True)
        for seed in range(600)
    )
    copied = np.mean([run.players["strategy"][0] == "CD" for run in runs])
    assert abs(copied - chance) <= 4 * np.sqrt(chance * (1 - chance) / 600)
