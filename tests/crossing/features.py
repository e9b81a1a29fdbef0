"""The table of features, and the cases that cross them. A new feature adds a line to `FEATURES`.

A case is a dict with one option of each feature. `keywords` turns it into a run, and `exact_chain`
has the same features once more, written without any of our code.
"""

import random
from itertools import combinations, product

import networkx as nx
import pandas as pd

from upstream.agents import Lesson, Player, Strategy
from upstream.agents.rules import RULES
from upstream.model import Scheduler, UpstreamModel

P, LATER_P, B, LATER_B, BETA, MUTATION = 0.25, 0.1, 4, 9, 0.7, 0.2
KEEN = Strategy("GC", P, 1)  # It keeps this p when the run's p changes.
OPENNESS = [0.9, 0.6, 1.0, 0.7]  # The four values repeat along the nodes.


class Marked(Player):
    """Has a setting that can evolve, and that makes no difference to the game."""

    r = 0.5


class Shy(Marked):
    """Has fixed chances, and so takes the fast path."""

    def passes_on(self):
        return super().passes_on() and self.random.random() < 1 / max(self.degree, 1)


class Diarist(Marked):
    """Rests in every third round by its diary, which a second player and the model refer to."""

    def __init__(self, model, strategy):
        super().__init__(model, strategy)
        self.diary = []

    def look_around(self):
        super().look_around()
        self.borrowed = self.model.players[self.pos - 1].diary

    def starts_chain(self):
        self.diary.append(self.model.round)
        return (len(self.diary) + self.pos % 4) % 3 > 0 and super().starts_chain()


class Switching(Marked):
    """Every fourth player adds or drops its tie to the player two places on."""

    def review_ties(self):
        if self.pos % 4 == 0 and self.pos + 2 < len(self.model.players):
            other = self.model.players[self.pos + 2]
            if other in self.neighbours:
                self.drop_tie(other)
            else:
                self.add_tie(other)


class HALF(Strategy):
    """HALF:0.2:0.5 as a class. Only its methods make it so, and they leave it on the fast path."""

    p, q = 0.5, 1
    damping = 0.4

    def starts_chain(self, player):
        return super().starts_chain(player) and player.random.random() < 0.5

    def passes_on(self, player):
        return player.random.random() < self.p * self.damping


class WithMemory:
    class HALF(HALF):
        def set_up(self, player):
            player.choices = 0

        def choose_recipient(self, player):
            player.choices += 1
            return super().choose_recipient(player)


CLASSES = {"GC,HALF:by chances": HALF, "GC,HALF:with memory": WithMemory.HALF}


def preach(player, openness=0.8):
    """Teaches a neighbour who earned no more. The setting comes from the table of nodes."""
    neighbour = player.meet_neighbour()
    if neighbour.score <= player.score and player.random.random() < openness:
        return Lesson(neighbour, player.strategy, player)
    return None


def campaign(player):
    """Keeps a count on the player, and sometimes teaches a constant strategy."""
    player.turns = getattr(player, "turns", 0) + 1
    teacher = player.meet_neighbour()
    if player.random.random() < 0.3:
        return Lesson(player, KEEN)
    return Lesson(player, teacher.strategy, teacher)


class Asynchronous(Scheduler):
    """Commits each lesson at once, with our `decide` and our `commit`."""

    def step(self):
        self.play_chains()
        updaters = self.pick_updaters()
        for player in updaters:
            if lesson := self.decide(player):
                self.commit(lesson)
        for player in updaters:
            player.review_ties()


class OwnDecide(Scheduler):
    """Keeps our `step`, and knows nothing of mutation or of zealots."""

    def decide(self, player):
        return self.rule(player) if player.neighbours else None


class Bare(Scheduler):
    """Assigns the strategies itself, at once, and calls neither `decide` nor `commit`."""

    def step(self):
        self.play_chains()
        updaters = self.pick_updaters()
        for player in updaters:
            if player.neighbours and (lesson := self.rule(player)):
                lesson.learner.strategy = lesson.strategy
        for player in updaters:
            player.review_ties()


def hub_payoff(model):
    """Draws a random number too, which must not change the run."""
    return max(model.players, key=lambda one: one.degree).payoff + model.random.random()


FEATURES = {
    "rule": [*RULES, "preach", "campaign"],
    "network": ["scale-free", "lattice", "erdos-renyi", "directed", "weighted"],
    "player": ["Player", "Shy", "Diarist", "Switching"],
    "scheduler": ["Scheduler", "Asynchronous", "OwnDecide", "Bare"],
    "traits": ["fixed", "p", "q", "r"],
    "changes": ["steady", "b and payoff", "p", "p and rule"],
    "measures": ["unmeasured", "shipped", "own"],
    "payoff": ["summed", "average"],
    "strategies": ["GC,CD", "GC,HALF:0.2:0.5", *CLASSES],
    "mutation": [0, MUTATION],
    "zealots": [False, True, "placed"],  # by a column, or in the forms of a start
    "function": [False, True],  # whether a function makes the network and its columns
    "slices": [False, True],
}
# Most cases have some own code that keeps them off the fast path, so that is crossed apart.
ON_THE_FAST_PATH = FEATURES | {
    "rule": [*RULES, "preach"],
    "player": ["Player", "Shy"],
    "scheduler": ["Scheduler"],
    "strategies": FEATURES["strategies"][:3],
    "traits": ["fixed", "p", "q"],
    "slices": [False],
}

# The combinations that cannot work, and words from the error that each must get.
REFUSED = [
    *(({"traits": x, "mutation": 0}, "mutation must be above 0") for x in ("p", "q", "r")),
    ({"traits": "p", "changes": "p"}, "p evolves, so it cannot also be changed"),
    ({"traits": "p", "changes": "p and rule"}, "p evolves, so it cannot also be changed"),
    ({"player": "Switching", "slices": True}, "the ties follow the contact data"),
]
# These work in the agents engine, which plays them by default. The compiled engine refuses them.
NOT_COMPILED = [({"scheduler": "Bare", "traits": "r"}, "while settings evolve")]


def is_among(case, combinations):
    return any(one.items() <= case.items() for one, _ in combinations)


def covering(features, strength, given=()):
    """Few cases, in which any `strength` options occur together unless they are refused.

    They begin with the `given` cases.
    """
    chance, names = random.Random(0), list(features)
    wanted = {
        tuple(zip(group, options, strict=True)): None
        for group in combinations(names, strength)
        for options in product(*(features[name] for name in group))
    }

    def covered(case):
        in_order = [(name, case[name]) for name in names if name in case]
        return [one for one in combinations(in_order, strength) if one in wanted]

    def completed(case):
        for name in chance.sample(names, len(names)):
            if name not in case:
                options = chance.sample(features[name], len(features[name]))
                allowed = [x for one in options if not is_among(x := case | {name: one}, REFUSED)]
                case = max(allowed, key=lambda one: len(covered(one)), default=None)
                if case is None:
                    return None
        return None if is_among(case, REFUSED) else case

    cases = list(given)
    for case in cases:
        for one in covered(case):
            del wanted[one]
    while wanted:
        first = next(iter(wanted))
        if is_among(dict(first), REFUSED):
            del wanted[first]
            continue
        tries = filter(None, (completed(dict(first)) for _ in range(20 if strength == 2 else 3)))
        if best := max(tries, key=lambda one: len(covered(one)), default=None):
            cases.append({name: best[name] for name in names})
            for one in covered(best):
                del wanted[one]
    return cases


def label(case):
    shown = (name if one is True else one for name, one in case.items() if one)
    return "-".join(map(str, shown)).replace(" ", "_")


GENERATED = {
    "scale-free": {"network": "scale-free", "n": 40, "k": 4},
    "lattice": {"network": "lattice", "n": 36, "k": 4},
    "erdos-renyi": {"network": "erdos-renyi", "n": 40, "k": 2},
    "directed": {"network": "scale-free", "n": 40, "k": 4, "directed": True},
    "weighted": {"network": "karate", "n": 34, "weighted": True},
}
# For each kind, a network of four players with its trait: a hub, one degree, a player alone.
FEW = {
    "scale-free": [(0, 1, 1), (0, 2, 1), (0, 3, 1), (2, 3, 1)],
    "lattice": [(0, 1, 1), (1, 2, 1), (2, 3, 1), (0, 3, 1)],
    "erdos-renyi": [(0, 1, 1), (1, 3, 1)],
    "directed": [(0, 1, 1), (1, 0, 1), (1, 2, 1), (3, 0, 1), (3, 1, 1)],
    "weighted": [(0, 1, 3), (1, 2, 1), (2, 3, 0.5), (1, 3, 2)],
}


def days_of(place):
    """The slices in which the edge at this place in a list is there."""
    return [(1, 2), (1,), (2,)][place % 3]


def graph_of(case, n, edges, copies=1):
    """So many copies of a network, side by side and without ties between them."""
    kinds = (nx.MultiGraph, nx.MultiDiGraph) if case["slices"] else (nx.Graph, nx.DiGraph)
    graph = nx.empty_graph(n * copies, kinds[case["network"] == "directed"])
    for first, (place, (one, other, weight)) in product(range(0, n * copies, n), enumerate(edges)):
        for day in days_of(place) if case["slices"] else [1]:
            graph.add_edge(first + one, first + other, weight=weight, day=day)
    kind = {name: case["network"] == name for name in ("directed", "weighted")}
    return {"network": graph, "n": n * copies, "time": "day" if case["slices"] else None} | kind


def generated(case):
    """The keywords for a network of about 40 players."""
    network = GENERATED[case["network"]]
    if not case["slices"]:
        return network
    graph = UpstreamModel(**network, rng=1).network.to_graph()
    return graph_of(case, len(graph), list(graph.edges(data="weight", default=1)))


def made_by_function(network, columns):
    """A function for this network, with the columns on its nodes. Each run lacks another edge."""
    graph = network["network"]
    if isinstance(graph, str):
        graph = UpstreamModel(**network, rng=1).network.to_graph()
    for name, values in columns.items():
        nx.set_node_attributes(graph, dict(enumerate(values)), name)
    if not is_generated(network):
        return lambda: graph
    edges = list(graph.edges)
    return lambda seed: nx.restricted_view(graph, [], [random.Random(seed).choice(edges)])


def is_generated(network):
    return 30 < network["n"] < 50


def changes_of(case, rounds):
    """The new values, by the number of rounds after which they apply."""
    early, late = rounds // 4, rounds // 2
    if case["changes"] == "b and payoff":
        return {
            late: {"b": LATER_B, "payoff": "average" if case["payoff"] == "summed" else "summed"}
        }
    changes = {} if case["changes"] == "steady" else {early: {"p": LATER_P}}
    if case["changes"] == "p and rule":
        other = "deterministic" if case["rule"] == "fermi" else "fermi"
        changes[late] = changes.get(late, {}) | {"rule": other}
    return changes


def keywords(case, network, rounds):
    """The keywords of `Parameters` for this case."""
    n, own = network["n"], globals()
    values = {name: case[name] for name in ("payoff", "strategies", "mutation")} | network
    if case["strategies"] in CLASSES:
        values["strategies"] = ["GC", CLASSES[case["strategies"]]]
    values |= {"p": P, "b": B, "beta": BETA, "rounds": rounds, "updates": n // 2}
    values["rule"] = own[case["rule"]] if case["rule"] not in RULES else case["rule"]
    values["player_class"], values["scheduler_class"] = own[case["player"]], own[case["scheduler"]]
    values["changes"] = changes_of(case, rounds) or None
    measures = {"shipped": ["gini", "assortment", "payoff"], "own": [hub_payoff]}
    values["measures"] = measures.get(case["measures"])
    if case["traits"] != "fixed":
        values |= {"evolve": {"r": "r=0:1"}.get(case["traits"], case["traits"])}
    if case["traits"] == "r" and case["player"] == "Player":
        values["player_class"] = Marked
    columns = {"openness": (OPENNESS * n)[:n]} if case["rule"] == "preach" else {}
    if case["zealots"] == "placed":
        other = case["strategies"][3:].partition(":")[0]
        listed = dict.fromkeys(range(1, n, 4), other)
        values["zealots"] = f"{other}=0.1@hubs,GC=0.15" if is_generated(network) else listed
    elif case["zealots"]:
        columns["firm"], values["zealots"] = [node % 4 == 1 for node in range(n)], "firm"
    if case["function"]:
        return values | {"network": made_by_function(network, columns)}
    return values | ({"nodes": pd.DataFrame({"id": range(n)} | columns)} if columns else {})
