"""The players are brought up to date only on request, and nobody can tell."""

import copy
import gc
import pickle
import weakref
from collections import Counter, deque
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from upstream.agents import InputError, Player, Strategy, rules
from upstream.compiled.deferral import Deferral
from upstream.inputs.errors import WorkError
from upstream.model import Scheduler, UpstreamModel, measures, simulate
from upstream.model.running import building
from upstream.model.running.state import RunState

SWITCHING = f"{Path(__file__).parents[2]}/examples/switching.py:Switching"
RUN = {"n": 40, "k": 4, "b": 3, "updates": 10, "mutation": 0.1, "rounds": 100}
pytestmark = [pytest.mark.mesa, pytest.mark.filterwarnings("error:.*Python stands in")]


class Keeping(Player):
    patience = 3

    def look_around(self):
        super().look_around()
        self.thanks, self.recent, self.mood = Counter(), deque(maxlen=3), 0

    def passes_on(self):
        self.thanks[self.benefactor.pos] += 1
        self.recent.append(self.model.round)
        self.mood += 0.5
        return self.received < self.patience and super().passes_on()


class Logging(Scheduler):
    def __init__(self, model):
        super().__init__(model)
        self.log = []

    def step(self):
        super().step()
        self.log.append(self.model.round)


KINDS = {
    "stock": {},
    "memory": {"player_class": Keeping, "scheduler_class": Logging},
    "ties": {"player_class": SWITCHING},
    "traits": {"evolve": "p,q"},
}


@pytest.fixture
def writes(monkeypatch):
    """The rounds at which a state was written into a model."""
    rounds, write = [], RunState.write
    monkeypatch.setattr(RunState, "write", lambda x, y: (rounds.append(x.round[0]), write(x, y)))
    return rounds


def new(kind):
    return UpstreamModel(**RUN | KINDS[kind], rng=1, engine="compiled")


def steps(model, count=4):
    for _ in range(count):
        model.step()


def everything(model):
    players = [
        (x.strategy, x.received, x.given, [y.pos for y in x.neighbours], getattr(x, "thanks", 0))
        for x in model.players
    ]
    series = model.datacollector.get_model_vars_dataframe().to_csv()
    return players, series, sorted(model.grid.G.edges), getattr(model.scheduler, "log", 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_steps_touch_no_player_until_one_is_asked_for(kind, writes):
    model = new(kind)
    writes.clear()  # by the self-check
    steps(model, 10)
    assert (model.round, model.network.n, sum(model.fractions.values())) == (10, 40, 1)
    received, cluster = model.arrays.received, measures.largest_cluster(model)
    assert not writes
    assert [one.received for one in model.players] == received.tolist()
    assert (measures.largest_cluster(model), writes) == (cluster, [10])
    steps(model, 10)
    assert writes == [10]


def hold(pick, use):
    """Something that a user takes from the model before some steps, and uses between later ones."""

    def script(model):
        held, seen = pick(model), []
        for _ in range(3):
            steps(model)
            seen.append(copy.copy(use(held)))
        return seen

    return script


def itself(model):
    return model


def first(model):
    return model.players[0]


def cd(model):
    return model.strategies["CD"]


SCRIPTS = {
    "read a player": hold(first, lambda x: (x.payoff, x.strategy, x.degree)),
    "its dict": hold(lambda x: vars(first(x)), lambda x: (x["received"], x["strategy"])),
    "edit its dict": hold(lambda x: vars(first(x)), lambda x: x.update(strategy=cd(x["model"]))),
    "assign": hold(lambda x: x.players[:20], lambda x: [setattr(y, "strategy", "GC") for y in x]),
    "a set of agents": hold(lambda x: x.agents, lambda x: x.agg("given", sum)),
    "its class": hold(itself, lambda x: type(first(x)) is x.agents[1].__class__),
    "a held one's class": hold(first, lambda x: type(x) in x.model.agents_by_type),
    "read neighbours": hold(lambda x: first(x).neighbours, lambda x: [y.pos for y in x]),
    "edit neighbours": hold(lambda x: first(x).neighbours, lambda x: x.reverse()),
    "the graph": hold(lambda x: x.grid.G, lambda x: sorted(x.edges)),
    "edit the graph": hold(lambda x: x.grid.G, lambda x: x.remove_edge(*min(x.edges))),
    "a view of it": hold(lambda x: x.grid.G.degree, list),
    "a row of it": hold(lambda x: x.grid.G[0], list),
    "the grid": hold(lambda x: x.grid, lambda x: {y.pos for y in x.get_neighbors(0)}),
    "the list": hold(lambda x: x.players, lambda x: (x.reverse(), x.reverse())),
    "the rule": hold(lambda x: x.scheduler, lambda x: setattr(x, "rule", rules.fermi)),
    "a parameter": hold(itself, lambda x: setattr(x, "b", x.b + 1)),
    "the round": hold(itself, lambda x: setattr(x, "round", x.round + 2)),
    "the seed": hold(itself, lambda x: x.random.seed(5)),
    "the first seed": hold(itself, lambda x: x.reset_randomizer()),
    "collect": hold(itself, lambda x: x.datacollector.collect(x)),
    "a copy": hold(itself, lambda x: (steps(y := copy.deepcopy(x)), everything(y))),
}
OF_MEMORY = {
    "a container": hold(lambda x: first(x).recent, list),
    "edit it": hold(lambda x: first(x).thanks, lambda x: x.update({-1: 1})),
    "inside a tuple": hold(lambda x: (first(x).thanks,), lambda x: dict(x[0])),
    "its method": hold(lambda x: first(x).thanks.total, lambda x: x()),
    "the scheduler's": hold(lambda x: x.scheduler.log, list),
    "a setting": hold(first, lambda x: setattr(type(x), "patience", type(x).patience - 1)),
    "the class": hold(itself, lambda _: setattr(Keeping, "starts_chain", never)),
    "a pickle": hold(itself, lambda x: (steps(y := pickle.loads(pickle.dumps(x))), everything(y))),
}


def never(self):
    return False


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_nobody_can_tell(kind, monkeypatch):
    for name, script in (SCRIPTS | (OF_MEMORY if kind == "memory" else {})).items():
        found = []
        for defers in (True, False):
            with monkeypatch.context() as patch:
                patch.setattr(Keeping, "patience", 3)
                patch.setattr(Keeping, "starts_chain", Player.starts_chain)
                if not defers:
                    patch.setattr(Deferral, "begin", lambda *_: False)
                seen = script(model := new(kind))
                steps(model)
                found.append((seen, everything(model)))
        assert found[0] == found[1], name


def test_a_newborn_is_still_refused():
    steps(model := new("stock"))
    Player(model, cd(model))
    with pytest.raises(InputError, match="would never play"):
        model.step()


def test_a_stale_model_can_be_freed():
    steps(model := new("memory"))
    gone = weakref.ref(model)
    del model
    gc.collect()
    assert gone() is None


def from_arrays(model):
    return model.arrays.payoff.max() + model.round + model.fractions["GC"] + model.arrays.p.sum()


def from_players(model):
    most, chances = max(x.payoff for x in model.players), [x.strategy.p for x in model.players]
    assert model.players[0].model is model and isinstance(model, UpstreamModel)
    return most + model.round + model.fractions["GC"] + np.sum(chances)


@pytest.mark.parametrize("kind", KINDS)
def test_a_measure_pays_for_players_only_if_it_asks(kind, writes, monkeypatch):
    run = RUN | KINDS[kind] | {"rounds": 12, "record_every": 1, "record_start": True, "seed": 1}
    both = simulate(**run, measures=[from_arrays, from_players]).series
    assert both["from_arrays"].tolist() == both["from_players"].tolist()
    writes.clear()
    if kind in ("stock", "traits"):
        monkeypatch.setattr(building, "starting_codes", None)  # No model may be built.
    lazily = simulate(**run, measures=[from_arrays, "gini", "largest_cluster", "q"]).series
    assert lazily["from_arrays"].equals(both["from_arrays"])
    assert set(writes) <= {12}


def test_a_measure_that_builds_the_model_is_held_to_the_same_rules():
    def draws(model):
        model.calls = getattr(model, "calls", 0) + 1
        return model.calls + model.random.random()

    def meddles(model):
        model.players[0].strategy = Strategy("GC", 0.1, 0.1)
        return 0

    run = RUN | {"rounds": 3, "record_every": 1, "seed": 1}
    compiled, agents = (simulate(**run, measures=draws, engine=x) for x in ("compiled", "agents"))
    assert compiled.series["draws"].tolist() == agents.series["draws"].tolist()
    with pytest.raises(WorkError, match="changed the model"):
        simulate(**run, measures=meddles)


@pytest.mark.parametrize("more", [*KINDS.values(), {"directed": True}, {"payoff": "average"}])
def test_the_arrays_and_the_shipped_measures_are_what_the_players_have(more, engine):
    steps(model := UpstreamModel(**RUN | more, rng=2, engine=engine), 8)
    names = ["received", "given", "payoff", "degree", "score"]
    names += ["mood"] * (more.get("player_class") is Keeping)
    arrays = {name: getattr(model.arrays, name) for name in names}
    found = {name: function(model) for name, function in measures.SHIPPED.items()}
    with pytest.raises(ValueError, match="read-only"):
        model.arrays.received[0] = 1
    players = model.players
    for name, values in arrays.items():
        assert list(map(float, values)) == [float(getattr(one, name)) for one in players], name
    ties = [(x, y) for x in players for y in x.neighbours]
    alike = [(x, y) for x, y in ties if x.strategy == y.strategy]
    gaps = sum(abs(x.received - y.received) for x in players for y in players)
    hops = sum(one.given for one in players)
    assert found == pytest.approx(
        {
            "gini": gaps / (2 * len(players) * hops),
            "chain_length": hops / sum(one._chains for one in players if one.neighbours),
            "assortment": len(alike) / len(ties),
            "largest_cluster": max(map(len, nx.connected_components(nx.Graph(alike))), default=1)
            / len(players),
        }
    )
    with pytest.raises(AttributeError, match="no player has a value of recieved"):
        _ = model.arrays.recieved


def as_written(player):
    totals = player.model._once_a_round(running_fitness_as_written)
    [parent] = player.random.choices(player.model.ties.players, cum_weights=totals)
    return rules.Lesson(parent.meet_neighbour(), parent.strategy, parent)


running_fitness_as_written = type(as_written)(rules._running_fitness.__code__, vars(rules))


@pytest.mark.parametrize("more", [{"b": 3.37, "payoff": "average"}, {"b": 65}, {"b": 1.001}])
@pytest.mark.slow
def test_remembering_the_fitness_changes_no_run(more):
    run = RUN | more | {"n": 300, "seed": 1, "record_every": 10, "scheduler_class": Logging}
    ours, written = (simulate(**run, rule=one).series for one in ("birth-death", as_written))
    assert ours.equals(written)


def test_a_new_p_reaches_evolving_players_without_a_model(monkeypatch):
    run = RUN | {"evolve": "q", "changes": {10: {"p": 0.3}}, "rounds": 20, "record_players": True}
    steps(model := UpstreamModel(**run, rng=1, engine="compiled"), 20)
    monkeypatch.setattr(building, "starting_codes", None)
    result = simulate(**run, seed=1, measures="p")
    assert result.players["q"].tolist() == [one.strategy.q for one in model.players]
    assert result.measures["p_mean"] == pytest.approx(0.3 * result.fractions["GC"])
