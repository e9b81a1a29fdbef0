"""The networks beyond the paper's, against NetworkX's generators and measures."""

import networkx as nx
import numpy as np
import pytest

from upstream.inputs.errors import InputError, InputWarning
from upstream.model import Parameters
from upstream.networks.building import build_network
from upstream.networks.description import describe_network

THEIRS = [
    ({"network": "erdos-renyi"}, lambda seed: nx.gnm_random_graph(200, 600, seed)),
    (
        {"network": "watts-strogatz", "rewiring": 0.2},
        lambda seed: nx.watts_strogatz_graph(200, 6, 0.2, seed),
    ),
]


def build(seed=1, **values):
    return build_network(Parameters(**values), seed)


@pytest.mark.parametrize(("values", "theirs"), THEIRS)
def test_same_distribution_as_networkx(values, theirs):
    def measures(graph):
        assert graph.number_of_edges() == 600
        return nx.average_clustering(graph), np.var([degree for _, degree in graph.degree])

    ours = np.array([measures(build(seed, n=200, k=6, **values).to_graph()) for seed in range(60)])
    others = np.array([measures(theirs(seed)) for seed in range(60)])
    error = np.sqrt((ours.var(axis=0) + others.var(axis=0)) / 60)
    assert (np.abs(ours.mean(axis=0) - others.mean(axis=0)) < 4 * error).all()


@pytest.mark.parametrize("network", ["erdos-renyi", "watts-strogatz", "holme-kim"])
def test_even_a_complete_graph_can_be_asked_for(network):
    assert build(network=network, n=9, k=8).edge_count == 36


def test_triads_add_clustering_and_keep_hubs():
    facts = [describe_network(build(network="holme-kim", n=2000, triads=x)) for x in (0, 0.5, 1)]
    assert facts[0]["clustering"] < 0.04 < 0.15 < facts[1]["clustering"] < facts[2]["clustering"]
    assert all(one["edges"] == 8000 and one["max_degree"] > 80 for one in facts)
    ring = build(network="watts-strogatz", n=50, rewiring=0)
    assert ring.digest == build(network="extended-cycle", n=50).digest


@pytest.mark.parametrize("values", [{"n": 1000}, {"network": "les-miserables"}])
@pytest.mark.parametrize("target", [-0.2, 0, 0.15])
def test_rewiring_reaches_its_target_and_keeps_every_degree(values, target):
    before, after = build(**values), build(**values, assortativity=target)
    assert (after.degrees == before.degrees).all()
    assert after.names == before.names
    reached = nx.degree_assortativity_coefficient(after.to_graph())
    assert reached == pytest.approx(target, abs=0.005)
    facts = describe_network(after)
    assert facts["assortativity"] == pytest.approx(reached)
    assert facts["clustering"] == pytest.approx(nx.average_clustering(after.to_graph()))


def test_what_cannot_be_had_is_refused():
    with pytest.raises(InputError, match=r"no nearer to an assortativity of 0\.95 than 0\."):
        build(n=300, assortativity=0.95)
    with pytest.raises(InputError, match="all its degrees are equal"):
        Parameters(network="lattice", assortativity=0.1)
    with pytest.raises(InputError, match="keeps all its n players"):
        Parameters(network="Erdős–Rényi", largest_component=True)
    with pytest.warns(InputWarning, match="triads applies only to the holme-kim"):
        assert Parameters(triads=0.3) == Parameters()
