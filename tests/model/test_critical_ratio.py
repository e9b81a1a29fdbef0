import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from exact_chains import exact_fixation, persuasion
from pasting import words_of

from upstream.agents import InputError
from upstream.model import Parameters, UpstreamModel, theory
from upstream.model.simulation import begin
from upstream.model.theory import cycle, meeting_times, ratios, whole_chain

pytestmark = pytest.mark.filterwarnings("ignore:.*(weight|strength|no social dilemma)")
REFERENCE = pd.read_csv(Path(__file__).parent / "data/critical_ratios.csv")
RULES = ["death-birth", "moran-imitation", "fermi-one-way"]
METHODS = {
    "one arc": cycle.by_one_arc,
    "meeting times": meeting_times.by_meeting_times,
    "whole chain": whole_chain.by_whole_chain,
}


def lead_by(method, mutant, resident, **values):
    benefit, cost = METHODS[method](ratios._contest(ratios.setting(None, mutant, resident, values)))
    return benefit / abs(cost), np.sign(cost)


def weighted(graph, seed=0):
    rng = np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "weight")
    return graph


@pytest.mark.parametrize("row", list(REFERENCE.itertuples()), ids=lambda row: str(row.Index))
def test_reference_values_by_every_method(row):
    values = {"network": eval(row.graph, vars(nx)), "weighted": row.weighted, "rule": row.rule}
    values |= {"mutant": row.mutant, "resident": row.resident}
    found = [1 / lead_by(method, **values)[0] for method in row.method.split(" = ")]
    for ratio in (theory.critical_ratio(**values), *found):
        assert ratio == pytest.approx(row.critical_ratio, rel=5e-6)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("payoff", ["summed", "average"])
def test_the_methods_agree_beyond_the_reference(rule, payoff):
    values = {"rule": rule, "payoff": payoff, "mutant": "A:0.6:0.2", "resident": "B:0.6:0.9"}
    own = values | {"network": weighted(nx.lollipop_graph(4, 4)), "weighted": True}
    assert lead_by("meeting times", **own) == pytest.approx(lead_by("whole chain", **own))
    for n in (3, 4, 5, 9):
        ring = values | {"network": nx.cycle_graph(n), "resident": "B:0.999:0.05"}
        assert lead_by("one arc", **ring) == pytest.approx(lead_by("whole chain", **ring))


def test_a_long_cycle_tends_to_f_and_g():
    values = {"network": "cycle", "n": 10_000, "rule": "moran-imitation"}
    assert theory.critical_ratio(**values) == pytest.approx(theory.f(0.8), rel=3e-4)
    assert theory.critical_ratio(resident="PO", **values) == pytest.approx(theory.g(0.8), rel=3e-4)


@pytest.mark.parametrize(
    ("graph", "more", "ratio", "favoured"),
    [
        (nx.cycle_graph(10), "--mutant CC", 8 / 3, "above"),
        (nx.cycle_graph(10), "--mutant CD --resident CC", 8 / 3, "below"),
        (nx.complete_graph(6), "--mutant CC", -5, "never"),
        (nx.complete_graph(6), "--mutant CD --resident CC", -5, "always"),
        (nx.star_graph(20), "--mutant CC", math.inf, "never"),
        (nx.cycle_graph(4), "--mutant CC", math.inf, "never"),
    ],
)
def test_what_the_number_means(graph, more, ratio, favoured, upstream):
    nx.write_edgelist(graph, "graph.txt", data=False)
    printed = upstream(f"theory --network graph.txt {more} --format json").stdout
    found = json.loads(printed, parse_constant=pytest.fail)
    assert (found["critical_ratio"], found["favoured"]) == (pytest.approx(ratio), favoured)
    said = upstream(f"theory --network graph.txt {more}").stdout
    assert ("Helping is never favoured" in said) == (favoured in ("always", "never"))


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("--network karate --mutant GC", "differ in p"),
        ("--network karate --resident PO --rule deterministic", "serves the rules"),
        ("--network cycle --n 10 --directed", "undirected"),
        ("--network parts.txt", "disconnected"),
        ("--n 20", "--network-seed"),
    ],
)
@pytest.mark.filterwarnings("always::upstream.agents.InputWarning")
@pytest.mark.slow
def test_a_refusal_shows_a_command_that_works(more, cause, upstream):
    Path("parts.txt").write_text("1 2\n2 3\n4 5\n")
    result = upstream(f"theory {more}")
    assert (result.exit_code, cause in result.stderr) == (2, True)
    words = words_of(result.stderr.splitlines()[-1])
    assert words[:2] == ["upstream", "fixation"]
    assert upstream("fixation", *words[2:], "--runs", 2, "--workers", 1).exit_code == 0


def test_strategies_that_earn_alike_have_no_ratio():
    with pytest.raises(InputError, match="never start a chain"):
        theory.critical_ratio(network="karate", mutant="PO")


def takeovers(parameters, engine, runs, seed):
    """The share of runs in which one player of the first strategy takes over."""
    n, (mutant, resident) = parameters.n, parameters.population
    nodes, fixed = np.random.default_rng(seed).integers(n, size=runs).tolist(), 0
    model = UpstreamModel(parameters, rng=seed)
    for index, node in enumerate(nodes):
        start = [mutant if one == node else resident for one in range(n)]
        if engine == "compiled":
            run = begin(parameters, seed * runs + index, "compiled", [one.name for one in start])
        else:  # one model for all runs, since building it takes longer than they do
            run = model.driver
            for player, strategy in zip(model.players, start, strict=True):
                player.strategy = strategy
        run.play(parameters.rounds)
        fixed += not run.codes.any()
    return fixed / runs


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("rule", "resident"),
    [("death-birth", "CD"), ("moran-imitation", "PO"), ("fermi-one-way", "PO")],
)
def test_fixation_changes_sides_at_the_critical_ratio(engine, rule, resident):
    """The mutant's lead is linear in b, so two values of b bound its root (Fieller, 3 s.e.)."""
    values = {"network": weighted(nx.path_graph(7)), "weighted": True, "rule": rule, "p": 0.6}
    ratio, runs = theory.critical_ratio(resident=resident, **values), 8000
    values |= {"updates": 1, "rounds": 10**9, "beta": 0.04 if rule == "death-birth" else 0.06}
    leads, errors = [], []
    for seed, b in ((1, 0), (3, 2 * ratio)):
        ours, theirs = (
            takeovers(Parameters(strategies=pair, b=b, **values), engine, runs, seed + swapped)
            for swapped, pair in enumerate([["GC", resident], [resident, "GC"]])
        )
        leads.append(ours - theirs)
        errors.append(math.sqrt((ours * (1 - ours) + theirs * (1 - theirs)) / runs))
    assert leads[0] < -3 * errors[0] < 3 * errors[1] < leads[1]
    assert abs(sum(leads)) < 3 * math.hypot(*errors)


def persuasion_by_means(parameters, strategies, learner, teacher):
    payoffs = theory.expected_payoffs(parameters, 0, start=strategies)
    return 1 / (1 + math.exp(parameters.beta * (payoffs[learner] - payoffs[teacher])))


@pytest.mark.slow
def test_strong_selection_is_solved_exactly_and_not_by_mean_payoffs(engine):
    values = {"network": weighted(nx.lollipop_graph(3, 1)), "weighted": True, "b": 4, "beta": 2}
    parameters = Parameters(rule="fermi-one-way", updates=1, rounds=10**9, **values)
    exact, runs = exact_fixation(parameters, persuasion), 5000
    found, error = takeovers(parameters, engine, runs, 1), math.sqrt(exact * (1 - exact) / runs)
    assert (
        abs(found - exact)
        < 3.5 * error
        < abs(found - exact_fixation(parameters, persuasion_by_means))
    )
