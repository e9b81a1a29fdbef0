"""Ties with a strength: both engines against exact payoffs, and against the C program."""

import csv
import shutil
import subprocess
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from agreement import LIMIT, final_fractions, z_scores
from scipy import stats

from upstream.agents import InputError
from upstream.compiled.fast.adjacency import new_adjacency
from upstream.experiments import sweep
from upstream.model import Parameters, UpstreamModel, theory
from upstream.networks.building import build_network

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


def club(directed=False):
    graph = nx.barabasi_albert_graph(30, 2, seed=1)
    graph = graph.to_directed() if directed else graph
    weights = np.random.default_rng(1).lognormal(0, 1.5, graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return graph


def test_expected_payoffs_by_hand():
    path = nx.Graph([(0, 1, {"weight": 3}), (1, 2, {"weight": 1})])
    values = {"network": path, "weighted": True, "strategies": "CC,CD", "b": 4}
    assert theory.expected_payoffs(start=["CD", "CC", "CD"], **values) == pytest.approx([3, -1, 1])


@pytest.mark.statistical
@pytest.mark.parametrize(
    "values",
    [{}, {"strategies": "A:0.9:0.3,B:0.2:0.7"}, {"directed": True}],
    ids=["paper", "own strategies", "directed"],
)
def test_mean_payoffs_match_the_exact_ones(engine, values):
    graph = club(values.get("directed"))
    parameters = Parameters(network=graph, weighted=True, b=2.5, updates=0, **values)
    model, payoffs = UpstreamModel(parameters, rng=3, engine=engine), []
    for _ in range(1500):
        model.step()
        payoffs.append([player.payoff for player in model.players])
    # A tie may be so weak that no help ever went along it: allow for four unseen steps.
    allowed = LIMIT * np.std(payoffs, axis=0) / np.sqrt(1500) + 4 * 2.5 / 1500
    exact = theory.expected_payoffs(parameters, 3)
    assert (np.abs(np.mean(payoffs, axis=0) - exact) <= allowed).all()
    unweighted = nx.DiGraph(graph.edges) if graph.is_directed() else nx.Graph()
    unweighted.add_nodes_from(graph)
    unweighted.add_edges_from(graph.edges)
    wrong = theory.expected_payoffs(seed=3, network=unweighted, b=2.5, **values)
    assert (np.abs(np.mean(payoffs, axis=0) - wrong) > allowed).any()


def test_the_alias_table_gives_each_link_its_share():
    network = build_network(Parameters(network=club(), weighted=True), 0)
    adjacency = new_adjacency(network)
    links, keep = np.arange(len(network.targets)), adjacency.cuts / 2**32
    alias = links + (adjacency.aliases.astype(int) & 2 * adjacency.bias - 1) - adjacency.bias
    shares = (keep + np.bincount(alias, 1 - keep, len(links))) / network.degrees[network.sources()]
    assert shares == pytest.approx(network.shares(), abs=1e-9)


def test_a_player_meets_close_neighbours_more_often():
    star = nx.Graph([(0, leaf, {"weight": leaf}) for leaf in (1, 2, 7)])
    hub = UpstreamModel(network=star, weighted=True, rng=1).players[0]
    met = np.bincount([hub.meet_neighbour().pos for _ in range(5000)])[1:]
    assert stats.chisquare(met, [500, 1000, 3500]).pvalue > 1e-4


def test_weights_are_part_of_a_sweeps_setting():
    table = sweep(network="karate", weighted=[False, True], rounds=5, runs=1, seed=1, workers=1)
    assert table["network_hash"].nunique() == table["seed"].nunique() == 2


def test_a_negative_weight_is_refused():
    with pytest.raises(InputError, match="negative"):
        Parameters(network=nx.Graph([(0, 1, {"weight": -1}), (1, 2, {"weight": 1})]), weighted=True)


@pytest.fixture(scope="module")
def in_c(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    folder = tmp_path_factory.mktemp("c")
    source, program = ROOT / "benchmarks/literal.c", folder / "literal"
    subprocess.run(["cc", "-O2", "-o", program, source, "-lm"], check=True)
    nx.write_weighted_edgelist(club(), folder / "club")

    def ends(**values):
        options = values | {"network": folder / "club", "n": 30, "runs": 20_000}
        text = subprocess.check_output([program, *(f"{k}={x}" for k, x in options.items())])
        return np.array([[float(row["GC"])] for row in csv.DictReader(text.decode().split())])

    return ends


@pytest.mark.parametrize("rule", ["deterministic", "fermi", "death-birth", "moran-imitation"])
@pytest.mark.parametrize(
    ("engine", "runs"),
    [
        pytest.param("compiled", 1000, marks=pytest.mark.slow),
        pytest.param("compiled", 6000, marks=pytest.mark.statistical),
        pytest.param("agents", 1500, marks=pytest.mark.statistical),
    ],
)
@pytest.mark.filterwarnings("ignore:.*weight")
def test_whole_runs_agree_with_the_c_program(in_c, rule, engine, runs):
    values = {"rule": rule, "b": 2, "beta": 0.5, "updates": 6, "rounds": 20}
    theirs = in_c(**values)
    ours = final_fractions(Parameters(network=club(), weighted=True, **values), runs, engine)
    assert z_scores(ours[:, :1], theirs).max() < LIMIT
    if runs > 5000:
        blind = final_fractions(Parameters(network=club(), **values), runs, engine)
        assert z_scores(blind[:, :1], theirs).max() > LIMIT
