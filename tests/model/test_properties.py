"""What holds for every setting and seed."""

from dataclasses import replace

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from upstream.agents.rules import RULES
from upstream.model import Parameters, UpstreamModel, simulate
from upstream.networks.building import build_network
from upstream.networks.catalogue import KINDS

seeds = st.integers(0, 2**64)
engines = st.sampled_from(["agents", "compiled"])
settings = st.builds(
    Parameters,
    network=st.sampled_from(list(KINDS)),
    n=st.sampled_from([16, 25, 49]),
    k=st.sampled_from([4, 6, 8]),
    directed=st.booleans(),
    b=st.floats(1.01, 10),
    p=st.floats(0, 0.9),
    strategies=st.sampled_from(["GC,CD", "GC,CD,CC,PO", "A:0.3:0.6,PO,CC"]),
    rule=st.sampled_from(list(RULES)),
    payoff=st.sampled_from(["summed", "average"]),
    updates=st.integers(1, 16),
    rounds=st.integers(1, 25),
    mutation=st.sampled_from([0, 0, 0.1]),
)


@given(settings, seeds, engines)
def test_help_and_payoff_are_conserved(parameters, seed, engine):
    model = UpstreamModel(parameters, rng=seed, engine=engine)
    model.run_model()
    hops = sum(player.given for player in model.players)
    assert sum(player.received for player in model.players) == hops
    total = sum(player.payoff for player in model.players)
    assert total == pytest.approx((parameters.b - parameters.c) * hops)
    assert all(player.given <= player.received + 1 for player in model.players)
    assert sum(model.fractions.values()) == pytest.approx(1)


@given(settings, seeds, engines)
def test_a_seed_repeats_a_run(parameters, seed, engine):
    one, other = (simulate(parameters, seed, engine=engine, record_every=1) for _ in range(2))
    assert one == other
    pd.testing.assert_frame_equal(one.series, other.series)


@given(settings, seeds, engines)
def test_only_the_ratio_of_b_to_c_matters(parameters, seed, engine):
    def course(b, c):
        changed = replace(parameters, rule="deterministic", b=b, c=c, p=0.95)
        return simulate(changed, seed, engine=engine, record_players=True).players["strategy"]

    assert course(1.1, 1).equals(course(11, 10))


@given(settings, seeds, engines, st.integers(2, 9))
def test_recording_changes_nothing(parameters, seed, engine, every):
    dense = simulate(parameters, seed, engine=engine, record_every=1)
    sparse = simulate(parameters, seed, engine=engine, record_every=every, progress=lambda _: None)
    assert dense == sparse == simulate(parameters, seed, engine=engine)
    shared = dense.series[dense.series["round"].isin(sparse.series["round"])]
    pd.testing.assert_frame_equal(shared.reset_index(drop=True), sparse.series)

    options = {"record_players": True, "record_events": engine == "agents"}
    model = UpstreamModel(parameters, rng=seed, engine=engine, **options)
    model.run_model()
    pd.testing.assert_frame_equal(model.datacollector.get_model_vars_dataframe(), dense.series)


@given(settings, seeds)
def test_both_engines_get_the_same_network_and_start(parameters, seed):
    frozen = replace(parameters, updates=0)
    agents, compiled = (
        simulate(frozen, seed, engine=engine, record_players=True).players[["strategy", "degree"]]
        for engine in ("agents", "compiled")
    )
    assert agents.equals(compiled)


def graph(seed=0, **values):
    return build_network(Parameters(**values), seed).to_graph()


@given(st.integers(1, 7), st.integers(1, 200), seeds)
def test_scale_free_grows_from_a_complete_graph(m, more, seed):
    n = 2 * m + more
    network = graph(seed, n=n, k=2 * m)
    assert network.number_of_edges() == n * m
    assert nx.density(network.subgraph(range(2 * m + 1))) == 1
    assert all(sum(v < u for v in network[u]) == m for u in range(2 * m + 1, n))


def test_scale_free_degrees_follow_the_known_law():
    degrees = build_network(Parameters(n=100_000), 1).degrees
    for k in (4, 5, 8, 16):
        assert (degrees == k).mean() == pytest.approx(40 / (k * (k + 1) * (k + 2)), rel=0.1)


@given(st.integers(2, 30), st.integers(1, 60), seeds)
def test_regular_random_is_regular_and_connected(k, more, seed):
    n = k + more + (k + more) * k % 2
    network = graph(seed, network="regular-random", n=n, k=k)
    assert {degree for _, degree in network.degree} == {k}
    assert len(network) == n
    assert nx.is_connected(network)


def test_regular_random_has_the_triangles_of_a_uniform_one():
    graphs = (graph(seed, network="regular-random", n=400, k=6) for seed in range(200))
    mean = sum(sum(nx.triangles(one).values()) / 3 for one in graphs) / 200
    assert mean == pytest.approx(5**3 / 6, abs=4 * (5**3 / 6 / 200) ** 0.5)  # Poisson


@given(st.integers(4, 12), st.sampled_from([(4, 0), (6, 6), (8, 12)]))
def test_lattices(side, neighbourhood):
    k, triangles = neighbourhood
    network = graph(network="lattice", n=side**2, k=k)
    assert {degree for _, degree in network.degree} == {k}
    assert set(nx.triangles(network).values()) == {triangles}


@given(st.integers(1, 7), st.integers(1, 50))
def test_rings(reach, more):
    n = 2 * reach + more
    extended = graph(network="extended-cycle", n=n, k=2 * reach)
    assert nx.utils.edges_equal(extended.edges, nx.circulant_graph(n, range(1, reach + 1)).edges)
    assert nx.utils.edges_equal(graph(network="cycle", n=n, k=7).edges, nx.cycle_graph(n).edges)


def test_network_seed_fixes_the_network_apart_from_the_run():
    def digests(**values):
        return {build_network(Parameters(n=50, **values), seed).digest for seed in range(3)}

    assert len(digests()) == 3
    assert len(digests(network_seed=5)) == 1
    assert digests(network_seed=5) != digests(network_seed=6)
