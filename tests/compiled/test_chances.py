"""Players of one's own on the fast path: which may take it, and with which chances."""

import copy
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from agreement import LIMIT, z_scores

from upstream.agents import GC, InputError, Player
from upstream.compiled import self_check
from upstream.compiled.chances import of_players
from upstream.compiled.fast.runner import FastRounds
from upstream.model import Parameters, UpstreamModel, simulate
from upstream.model.running import checkpoints
from upstream.model.simulation import begin

pytestmark = pytest.mark.slow

SMALL = {"n": 40, "k": 4, "b": 3, "updates": 8, "rounds": 30}
BONUS = {"GC": 0.1, "CD": 0.3}


def with_choice(method, name="passes_on"):
    return type(method.__name__, (Player,), {name: method})


def restates(self):
    return self.random.random() < self.strategy.p


def reversed_sides(self):
    return self.strategy.p >= self.model.random.random()


def refuses(self):
    return not self.random.random() > self.strategy.p


def either(self):
    return self.random.random() < BONUS[self.strategy.name] or Player.passes_on(self)


def by_degree(self):
    if self.degree > 4:
        return self.random.random() < Fraction(1, self.degree)
    return self.strategy == GC and self.random.random() < 7 and self.random.random() < 0.5


def most_of_three(self):
    return sum(self.random.random() < self.strategy.p for _ in range(3)) >= 2


def beside_a_hub(self):
    return self.random.random() < (0.9 if max(x.degree for x in self.neighbours) > 8 else -1)


def beside_a_hub_chance(p, player):
    return 0.9 * (max(x.degree for x in player.neighbours) > 8)


@pytest.mark.parametrize(
    ("method", "chance"),
    [
        (restates, lambda p, _: p),
        (reversed_sides, lambda p, _: p),
        (refuses, lambda p, _: p),
        (either, lambda p, _: 0.82 if p else 0.3),
        (by_degree, lambda p, one: 1 / one.degree if one.degree > 4 else 0.5 * (p > 0)),
        (most_of_three, lambda p, _: p**3 + 3 * p**2 * (1 - p)),
        (beside_a_hub, beside_a_hub_chance),
    ],
)
def test_the_chances_are_those_of_the_method(method, chance):
    model = UpstreamModel(player_class=with_choice(method), engine="compiled", rng=1, **SMALL)
    found = model.driver.engine.runner.state.parameters
    for code, strategy in enumerate(model.parameters.population):
        codes = np.full(40, code)
        expected = [chance(strategy.p, one) for one in model.players]
        assert of_players(found.p, codes) == pytest.approx(expected, abs=1e-15)
        assert (of_players(found.q, codes) == strategy.q).all()


def reads_its_account(self):
    return self.received < 2 and restates(self)


def reads_its_benefactor(self):
    return self.benefactor.degree > 4 and restates(self)


def reads_a_neighbour(self):
    return self.neighbours[0].strategy == GC and restates(self)


def reads_the_round(self):
    return self.model.round % 2 and restates(self)


def uses_a_draw_twice(self):
    luck = self.random.random()
    return luck < 0.5 and luck > 0.25


def compares_twice(self):
    return 0.25 < self.random.random() < 0.5


def compares_two_draws(self):
    return self.random.random() < self.random.random()


def draws_otherwise(self):
    return self.random.randrange(3) == 0


def draws_without_end(self):
    count = 0
    while self.random.random() < 0.5:
        count += 1
    return count % 2 == 1


def keeps_a_note(self):
    self.was_asked = True
    return restates(self)


def is_sometimes_certain(self):
    return self.pos == 0 or restates(self)


def fails_where_it_is_never_asked(self):
    return self.random.random() < 0.5 / self.strategy.q


def prefers_the_first(self):
    return self.neighbours[0]


@pytest.mark.parametrize(
    "cls",
    [
        *map(with_choice, (reads_its_account, reads_its_benefactor, reads_a_neighbour)),
        *map(with_choice, (reads_the_round, uses_a_draw_twice, compares_twice, compares_two_draws)),
        *map(with_choice, (draws_otherwise, draws_without_end, keeps_a_note, is_sometimes_certain)),
        with_choice(fails_where_it_is_never_asked),
        with_choice(prefers_the_first, "choose_recipient"),
    ],
)
def test_any_other_player_is_played_hop_by_hop(cls):
    parameters = Parameters(player_class=cls, **SMALL)
    driver = begin(parameters, 1, "compiled", ["GC"] * 40)
    assert not driver.engine.binding.program.is_fast


def test_an_error_in_a_choice_is_still_raised():
    cls = with_choice(fails_where_it_is_never_asked)
    with pytest.raises(ZeroDivisionError):
        simulate(player_class=cls, engine="compiled", seed=1, **SMALL)


def test_the_self_check_notices_a_wrong_chance(monkeypatch):
    def found_nowhere_else(self):
        return self.random.random() < 0.123456

    find = self_check.find_chances
    monkeypatch.setattr(self_check, "find_chances", lambda x: find(x)._replace(p=find(x).p * 1.001))
    with pytest.raises(InputError, match="the chance of passes_on"):
        simulate(player_class=with_choice(found_nowhere_else), engine="compiled", **SMALL)


class Generous(Player):
    """Some never pass help on, some never start a chain, and some only help one way."""

    share = 0.9

    def look_around(self):
        super().look_around()
        self.neighbours = self.neighbours[: 2 + self.pos]
        self.generosity = self.pos % 4 / 3

    def starts_chain(self):
        return self.pos != 1 and self.random.random() < self.strategy.q * self.share

    def passes_on(self):
        return self.random.random() < self.generosity * self.share and super().passes_on()


@pytest.mark.statistical
def test_runs_agree_with_the_agents_engine():
    def ends(engine, share):
        values = {"network": nx.barabasi_albert_graph(12, 2, 1), "updates": 4, "rounds": 3}
        parameters = Parameters(player_class=Generous, share=share, b=3, **values)
        runs = (simulate(parameters, x, engine=engine, record_players=True) for x in range(1200))
        parts = (x._players for x in runs)
        return np.array(
            [[*x["received"], *x["given"], *(x["strategy"] == "GC")] for x in parts], float
        )

    agents = ends("agents", 0.9)
    varies = agents.std(axis=0) > 0
    assert z_scores(agents[:, varies], ends("compiled", 0.9)[:, varies]).max() < LIMIT
    assert z_scores(agents[:, varies], ends("compiled", 0.6)[:, varies]).max() > LIMIT


@pytest.mark.parametrize("values", [{}, {"n": 40_000, "updates": 4000, "workers": 2}])
def test_the_reported_payoffs_are_those_that_the_updates_read(values):
    cls = with_choice(restates)
    values = SMALL | {"updates": 40, "rounds": 2, "strategies": "CD,A:0.8:0.6"} | values
    result = simulate(player_class=cls, seed=1, record_players=True, **values)
    players, graph = result.players, result.to_graph()
    learners = players.index[players["strategy"] != players["played"]]
    assert len(learners) > 3
    for node in learners:
        around = players.loc[list(graph[node])]
        teachers = around[around["payoff"] == around["payoff"].max()]
        assert teachers["payoff"].max() > players.at[node, "payoff"]
        assert players.at[node, "strategy"] in set(teachers["played"])


def test_the_chains_are_counted_as_they_were_started():
    values = SMALL | {"strategies": "CD,A:0:0.5", "mutation": 0.5, "updates": 40}
    model = UpstreamModel(player_class=with_choice(restates), engine="compiled", rng=1, **values)
    for _ in range(5):
        model.step()
        assert [x._chains for x in model.players] == [x.given for x in model.players]


def test_a_model_follows_every_change_between_steps():
    model = UpstreamModel(player_class=Generous, engine="compiled", rng=1, stop="never", **SMALL)

    def passing():
        model.step()
        return model.driver.engine.runner.state.parameters.p[0, 3]

    assert passing() == pytest.approx(0.9 * 0.8)
    model.players[3].generosity = 0.5
    assert passing() == pytest.approx(0.5 * 0.9 * 0.8)
    model.share, model.p = 0.2, 0.5
    assert passing() == pytest.approx(0.5 * 0.2 * 0.5)
    model, original = copy.deepcopy(model), model
    assert passing() == pytest.approx(0.5 * 0.2 * 0.5)
    original.step()
    assert [x.received for x in model.players] == [x.received for x in original.players]


class Eager(Player):
    eagerness = 0.5

    def passes_on(self):
        return self.random.random() < (self.eagerness if self.pos == 0 else self.strategy.p)


def test_a_run_leaves_the_fast_path_when_a_chance_becomes_certain():
    changes = {5: {"eagerness": 1.0}}
    driver = begin(Parameters(player_class=Eager, changes=changes, **SMALL), 1, "compiled")
    driver.play(5)
    assert isinstance(driver.engine.runner, FastRounds)
    driver.play(5)
    assert not driver.engine.binding.program.is_fast
    first = driver.engine.current_model(None).players[0]
    assert first.given - first._chains == first.received > 0


@pytest.mark.parametrize("eagerness", [0.1, 1.0])
def test_a_checkpoint_carries_on(tmp_path, monkeypatch, eagerness):
    monkeypatch.setattr(checkpoints, "SECONDS", 0)
    values = SMALL | {"changes": {5: {"eagerness": eagerness}}, "mutation": 0.1, "record_every": 3}
    values |= {"player_class": Eager, "seed": 1}

    def interrupt(played):
        if played > 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(**values, checkpoint=tmp_path / "run.npz", progress=interrupt)
    rounds = []
    resumed = simulate(**values, checkpoint=tmp_path / "run.npz", progress=rounds.append)
    assert rounds[0] > 6
    assert resumed.series.equals(simulate(**values).series)
