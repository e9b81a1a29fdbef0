"""What is played is what is there now: each change is obeyed by both engines, or refused."""

import copy
import os
import subprocess
import sys
from collections import UserList
from dataclasses import replace
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from upstream.agents import CD, GC, InputError, InputWarning, Lesson, Player, Strategy, rules
from upstream.experiments import sweep
from upstream.model import Scheduler, UpstreamModel, simulate, theory

pytestmark = pytest.mark.mesa
RUN = {"n": 60, "k": 4, "rounds": 1, "start": "GC=1", "seed": 1, "record_players": True}
CONFIG = SimpleNamespace(give=1.0, curve=lambda x: x, by_name={"GC": 1.0}, levels=[[1.0]])


def gifts(**values):
    return simulate(**RUN | values).players["given"].sum()


def never(player):
    return None


def refuses(self):
    return False


class Configured(Player):
    def starts_chain(self):
        chance = CONFIG.curve(CONFIG.give) * CONFIG.by_name["GC"] * CONFIG.levels[0][0]
        return self.random.random() < chance


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setattr(CONFIG, "give", 0.0),
        lambda patch: patch.setattr(CONFIG, "curve", lambda x: 0),
        lambda patch: patch.setitem(CONFIG.by_name, "GC", 0),
        lambda patch: patch.setattr(CONFIG, "levels", [[0.0]]),
        lambda patch: patch.setattr(Configured, "starts_chain", refuses),
        lambda patch: patch.setattr(Configured.starts_chain, "__code__", refuses.__code__),
    ],
)
@pytest.mark.slow
def test_a_constant_that_changes_between_runs(engine, monkeypatch, change):
    assert gifts(player_class=Configured, engine=engine) > 0
    change(monkeypatch)
    assert gifts(player_class=Configured, engine=engine) == 0


@pytest.mark.parametrize(
    ("owner", "name", "expected"),
    [(Player, "passes_on", 60), (Player, "starts_chain", 0), (Scheduler, "play_chains", 0)],
)
def test_a_patched_method_of_ours(engine, monkeypatch, owner, name, expected):
    assert gifts(engine=engine) > 60
    monkeypatch.setattr(owner, name, refuses)
    assert gifts(engine=engine) == expected
    with pytest.raises(InputError, match=name):
        theory.expected_payoffs(n=30)


def test_a_patched_helper_of_our_rules(engine, monkeypatch):
    values = {"n": 40, "rule": "fermi-one-way", "updates": 20, "start": "GC=0.5", "rounds": 9}
    monkeypatch.setattr(rules, "_is_persuaded", lambda player, neighbour: False)
    assert simulate(engine=engine, seed=1, **values).fractions["GC"] == 0.5


def test_a_sweep_keeps_a_patch_in_this_process_and_out_of_other_runs(monkeypatch, tmp_path):
    values = {"n": 40, "b": 3, "rounds": 9, "runs": 2, "seed": 1, "start": "GC=0.5", "updates": 20}
    sweep(workers=1, out=tmp_path, **values)
    monkeypatch.setattr(Scheduler, "commit", lambda self, lesson: None)
    with pytest.warns(InputWarning, match="Scheduler.commit has been replaced"):
        assert set(sweep(workers=2, **values)["GC"]) == {0.5}
    with pytest.raises(InputError, match="other processes"):
        sweep(client=object(), **values)
    with pytest.raises(InputError, match="other code in the place of Scheduler"):
        sweep(workers=1, out=tmp_path, **values)


class Dunbar(Player):
    circle = 1000

    def look_around(self):
        super().look_around()
        self.neighbours = self.neighbours[: self.circle]


def test_neighbours_that_are_chosen_in_look_around(engine):
    for circle in (1000, 0, 1):
        result = simulate(player_class=Dunbar, circle=circle, p=0, engine=engine, **RUN)
        assert (result.engine, result.players["given"].sum()) == (engine, 60 * bool(circle))
    assert set(result.players["degree"]) == {1}


class Zealot(Player):
    _made = 0

    def __init__(self, model, strategy):
        super().__init__(model, strategy)
        Zealot._made += 1
        self.is_zealot, self.called = Zealot._made <= 10, self.name

    def starts_chain(self):
        return self.is_zealot


def test_init_runs_once_for_each_player_and_knows_its_name(engine, monkeypatch):
    monkeypatch.setattr(Zealot, "_made", 0)
    values = {"network": nx.florentine_families_graph(), "rounds": 1, "record_players": True}
    players = simulate(player_class=Zealot, engine=engine, **values).players
    assert (Zealot._made, players["is_zealot"].sum()) == (15, 10)
    assert players["called"].tolist() == players["name"].tolist()


def test_a_name_too_early_says_why():
    class Hasty(Player):
        def __init__(self, model, strategy):
            self.called = self.name

    with pytest.raises(InputError, match=r"only after super\(\).__init__"):
        UpstreamModel(n=20, player_class=Hasty)


def test_expected_payoffs_refuse_own_players():
    with pytest.raises(InputError, match="player_class"):
        theory.expected_payoffs(n=60, player_class=Dunbar)


class Quota(Player):
    quota = 1

    def starts_chain(self):
        return self.quota > 0


def stepped(engine, **values):
    model = UpstreamModel(**{"n": 80, "k": 4, "updates": 30, "rng": 1, "engine": engine} | values)
    model.step()
    return model


def set_on_each(model, name, value):
    for player in model.players:
        setattr(player, name, value)


@pytest.mark.filterwarnings("ignore:.*Python stands in")
@pytest.mark.parametrize(
    ("cls", "change"),
    [
        (Quota, lambda m, patch: patch.setattr(Quota, "quota", 0)),
        (Quota, lambda m, _: setattr(m, "parameters", replace(m.parameters, quota=0))),
        (Quota, lambda m, _: set_on_each(m, "quota", 0)),
        (Quota, lambda m, _: set_on_each(m, "quota", np.int64(0))),
        (Player, lambda m, _: set_on_each(m, "starts_chain", lambda: False)),
        (Player, lambda m, _: set_on_each(m, "strategy", Strategy("GC", 0.8, 0))),
        (Player, lambda m, _: set_on_each(m, "neighbours", [])),
        (Player, lambda m, _: m.grid.G.clear_edges()),
        (
            Player,
            lambda m, _: (
                setattr(m.scheduler, "players", m.players[:0])
                or setattr(m, "updates", 0)
                or set_on_each(m, "given", 0)
            ),
        ),
        (Player, lambda m, patch: patch.setattr(Player, "starts_chain", refuses)),
    ],
)
def test_a_change_between_steps_that_ends_all_help(engine, monkeypatch, cls, change):
    model = stepped(engine, player_class=cls)
    assert any(one.given for one in model.players)
    change(model, monkeypatch)
    model.step()
    assert not any(one.given for one in model.players)


@pytest.mark.parametrize(
    "change",
    [
        lambda m: setattr(m.scheduler, "rule", never),
        lambda m: setattr(m, "parameters", replace(m.parameters, rule=never)),
        lambda m: setattr(m, "rule", never),
        lambda m: setattr(m, "updates", 0),
    ],
)
def test_a_change_between_steps_that_ends_all_learning(engine, change):
    model = stepped(engine)
    change(model)
    before = [one.strategy for one in model.players]
    for _ in range(5):
        model.step()
    assert [one.strategy for one in model.players] == before


def test_a_parameter_that_is_assigned(engine):
    model = stepped(engine, start="GC=1", mutation=0.01)
    model.b, model.p = 10, 0
    model.step()
    assert (model.b, model.parameters.b, model.strategies["GC"].p) == (10, 10, 0)
    assert all(
        one.payoff == 10 * one.received - one.given and one.given < 2 for one in model.players
    )
    for name, value in {"n": 50, "network": "cycle", "b": -1}.items():
        with pytest.raises(InputError):
            setattr(model, name, value)
    with pytest.raises(InputError, match="player_class cannot change"):
        model.parameters = replace(model.parameters, player_class=Quota)


def test_a_subclass_keeps_attributes_that_are_named_like_parameters():
    class Mine(UpstreamModel):
        def __init__(self):
            super().__init__(n=20)
            self.p = 0.1

    model = Mine()
    model.p = 0.2
    assert (model.p, model.parameters.p) == (0.2, 0.8)


class Shock(Scheduler):
    def step(self):
        if self.model.round == 25:
            self.model.parameters = replace(self.model.parameters, b=9, p=0)
        super().step()


def test_a_scheduler_that_changes_the_parameters(engine):
    result = simulate(**RUN | {"rounds": 50}, scheduler_class=Shock, engine=engine, record_every=1)
    assert result.engine == engine
    assert (result.series["GC_mean_payoff"][25:] == 8).all()
    assert (result.series["GC_mean_payoff"][:25] != 8).all()


def test_a_hub_that_is_cut_off_and_let_back(engine):
    model = stepped(engine, start="GC=1", mutation=0.01)
    hub = max(model.players, key=lambda one: one.degree)
    friends = hub.neighbours
    for other in friends:
        other.neighbours.remove(hub)
    hub.neighbours = []
    model.step()
    assert hub.received == model.network.degrees[hub.pos] == model.grid.G.degree[hub.pos] == 0
    assert not model.network.directed
    for player in model.players:
        player.look_around()
    model.step()
    assert hub.neighbours == friends
    assert hub.received > 0
    assert model.network.degrees[hub.pos] == model.grid.G.degree[hub.pos] == len(friends)


def test_a_tie_that_goes_one_way_or_is_listed_twice(engine):
    model = stepped(engine, start="GC=1", p=0, mutation=0.01)
    for player in model.players:
        player.neighbours = [model.players[0]] * 2
    model.step()
    assert model.players[0].received == sum(one.played.q for one in model.players)
    assert model.network.directed


def test_changed_ties_are_refused_with_weights(engine):
    model = UpstreamModel(network="karate", weighted=True, engine=engine)
    model.players[0].neighbours.pop()
    with pytest.raises(InputError, match="weights no longer belong"):
        model.step()


class Befriending(Scheduler):
    def step(self):
        super().step()
        one, other = self.model.random.sample(self.players, 2)
        if other not in one.neighbours:
            one.neighbours.append(other)
            other.neighbours.append(one)


def test_metrics_follow_the_ties():
    values = {"n": 60, "start": "GC=1", "scheduler_class": Befriending, "rounds": 50}
    model = UpstreamModel(rng=1, **values)
    model.run_model()
    degree = sum(one.degree for one in model.players) / 60
    assert model.datacollector.model_vars["GC_mean_degree"][-1] == pytest.approx(degree)
    assert model.network.edge_count == model.grid.G.number_of_edges() == round(30 * degree) > 250
    result = simulate(seed=1, engine="agents", record_players=True, **values)
    assert result.players["degree"].mean() == pytest.approx(degree)


def test_a_copy_obeys_changes_as_the_original_does(engine):
    model = stepped(engine, mutation=0.05)
    models = [model, copy.deepcopy(model)]
    for one in models:
        one.players[0].strategy = one.players[1].strategy = CD
        for _ in range(5):
            one.step()
    assert len({tuple((x.strategy, x.given) for x in one.players) for one in models}) == 1


class Doubling(Player):
    wealth = 1

    def starts_chain(self):
        self.wealth *= 2
        return super().starts_chain()


def test_a_model_steps_on_after_an_integer_passes_64_bits():
    model = UpstreamModel(player_class=Doubling, n=50, mutation=0.1, rng=1, engine="compiled")
    with pytest.warns(InputWarning, match="grew beyond") as notices:
        for _ in range(70):
            model.step()
    assert (model.players[0].wealth, len(notices)) == (2**70, 1)


class Endless(Player):
    def passes_on(self):
        return True


def test_a_chain_that_never_ends_is_reported(engine, monkeypatch):
    monkeypatch.setattr("upstream.agents.player.HOPS", range(10_000))
    with pytest.raises(InputError, match=r"passes_on must sometimes return False.*<Endless"):
        simulate(n=30, player_class=Endless, engine=engine)


def teaches_the_papers_gc(player):
    return Lesson(player, GC)


def test_a_namesake_keeps_its_own_p(engine):
    values = RUN | {"p": 0, "updates": 60, "rule": teaches_the_papers_gc, "engine": engine}
    assert gifts(**values) == 60 < gifts(**values | {"rounds": 2})


@pytest.mark.slow
def test_without_numbas_jit_the_agents_engine_plays():
    def call(*more):
        command = [
            sys.executable,
            "-c",
            "from upstream.cli.main import main; main()",
            "run",
            "--n",
            "30",
        ]
        environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
        return subprocess.run([*command, *more], env=environment, capture_output=True, text=True)

    for done, status in ((call(), 0), (call("--engine", "compiled"), 2)):
        assert (done.returncode, "NUMBA_DISABLE_JIT" in done.stderr) == (status, True), done.stderr


def test_copies_that_are_seeded_anew_go_their_own_ways(engine):
    model, ends = stepped(engine, mutation=0.3), []
    for seed in (1, 1, 2):
        twin = copy.deepcopy(model)
        twin.random.seed(seed)
        twin.step()
        ends.append([one.strategy for one in twin.players])
    assert ends[0] == ends[1] != ends[2]


class Diarist(Player):
    def __init__(self, model, strategy):
        super().__init__(model, strategy)
        self.diary = UserList()

    def passes_on(self):
        self.diary.append(self.benefactor)
        return super().passes_on()


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_sweep_hears_of_what_only_a_run_can_find(workers, tmp_path):
    values = {"player_class": Diarist, "n": 20, "rounds": 3, "runs": 4, "workers": workers}
    with pytest.warns(InputWarning, match="the attribute diary") as notices:
        sweep(out=tmp_path, **values)
    assert len(notices) == 1
    assert "agents" in (tmp_path / "methods.md").read_text("utf-8")
    with pytest.raises(InputError, match="diary"):
        sweep(engine="compiled", **values)
