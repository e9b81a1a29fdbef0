"""Each rule of each engine, on made-up accounts, against its exact probabilities."""

import math
from collections import Counter

import networkx as nx
import pytest

from upstream.compiled.fast import decisions, updaters
from upstream.compiled.fast.jit import kernel
from upstream.inputs.errors import quietly
from upstream.model import Parameters, UpstreamModel
from upstream.model.simulation import begin

TRIALS = 4000
START = ["GC", "CD", "CC", "PO"]  # the centre of a star, who updates, and its three leaves
NOTHING = None


@kernel
def decide_for_centre(state):
    partner = updaters.meet(state, 0, False)
    state.update.player[0], state.update.partner[0] = 0, partner
    state.now.updaters = partner != updaters.IDLE
    state.now.decided = state.now.lessons = 0
    decisions.decide(state)


def outcomes(engine, accounts, **values):
    """How often each (learner, strategy) comes of the centre's update."""
    parameters = Parameters(network=nx.star_graph(3), strategies=START, **values)
    if engine == "agents":
        model = UpstreamModel(parameters, rng=1, start=START)
        for player, (received, given) in zip(model.players, accounts, strict=True):
            player.received, player.given = received, given
        lessons = (model.scheduler.decide(model.players[0]) for _ in range(TRIALS))
        return Counter(one and (one.learner.pos, one.strategy.name) for one in lessons)
    run = begin(parameters, 1, engine, START).engine.runner
    state = run.state
    state.chains.tally[:] = [received + (given << 32) for received, given in accounts]

    def outcome():
        decide_for_centre(state)
        if state.now["fault"]:  # a payoff in millionths is beyond 2⁵³
            with quietly():
                lesson, state.now["fault"] = run._decide_in_python(), 0
            return lesson >> 8, START[lesson & 255]
        learner, taught = state.update.learner[0], state.update.taught[0]
        return (learner, START[taught]) if state.now["lessons"] else None

    return Counter(outcome() for _ in range(TRIALS))


def chance(lead):
    return 1 / (1 + math.exp(0.2 * lead))


SPREAD = [(2, 0), (4, 0), (0, 3), (1, 0)]  # with b = 2: payoffs 4, 8, −3 and 2
COPIES = {(0, "CD"): chance(-4) / 3, (0, "CC"): chance(7) / 3, (0, "PO"): chance(2) / 3}
TEACHES = {(1, "GC"): chance(4) / 3, (2, "GC"): chance(-7) / 3, (3, "GC"): chance(-2) / 3}
FITNESS = {name: math.exp(0.2 * one) for name, one in zip(START, (4, 8, -3, 2), strict=True)}
PARENTS = {name: one / sum(FITNESS.values()) for name, one in FITNESS.items()}
CASES = {
    "best": (SPREAD, {}, {(0, "CD"): 1}),
    "tied best": ([(0, 0), (3, 2), (2, 0), (1, 0)], {}, {(0, "CD"): 0.5, (0, "CC"): 0.5}),
    "decimal tie": ([(0, 0), (30, 33), (0, 1), (0, 1)], {"b": 1.1}, {NOTHING: 1}),
    "average": ([(5, 0), (2, 0), (0, 0), (0, 0)], {"payoff": "average"}, {(0, "CD"): 1}),
    "average tie": (
        [(3, 0), (1, 0), (0, 0), (0, 0)],
        {"payoff": "average", "b": 1.1},
        {NOTHING: 1},
    ),
    "imitation": (
        SPREAD,
        {"rule": "imitation"},
        {NOTHING: 4 / 14, (0, "CD"): 8 / 14, (0, "PO"): 2 / 14},
    ),
    "imitation of nobody": ([(0, 1), (0, 0), (0, 2), (0, 0)], {"rule": "imitation"}, {NOTHING: 1}),
    "fermi": (SPREAD, {"rule": "fermi"}, COPIES | TEACHES),
    "one way": (SPREAD, {"rule": "fermi-one-way"}, COPIES | {NOTHING: sum(TEACHES.values())}),
    "no overflow": (
        [(2 * 10**9, 0), (4 * 10**9, 0), (0, 2 * 10**9), (0, 0)],
        {"rule": "fermi", "beta": 1e308, "b": 999.999999},
        {(0, "CD"): 1 / 3, (2, "GC"): 1 / 3, (3, "GC"): 1 / 3},
    ),
    "birth-death": (
        SPREAD,
        {"rule": "birth-death"},
        {(leaf, "GC"): PARENTS["GC"] / 3 for leaf in (1, 2, 3)}
        | {(0, name): PARENTS[name] for name in START[1:]},
    ),
    "mutation": (
        SPREAD,
        {"mutation": 0.4},
        {(0, "CD"): 0.7, (0, "CC"): 0.1, (0, "PO"): 0.1, NOTHING: 0.1},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_rule(engine, case):
    accounts, values, expected = CASES[case]
    seen = outcomes(engine, accounts, **{"b": 2} | values)
    assert set(seen) == set(expected)
    for outcome, p in expected.items():
        assert abs(seen[outcome] / TRIALS - p) <= 4 * math.sqrt(p * (1 - p) / TRIALS)
