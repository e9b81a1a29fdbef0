"""Compiled code against the Python that it was made from, fed the same random numbers."""

import math
import random
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from upstream.agents import CD, GC, InputError, InputWarning, Lesson, Player, fermi, imitation
from upstream.agents.rules import RULES
from upstream.compiled import compilation, engine
from upstream.compiled.compilation import compile_code
from upstream.compiled.self_check import self_check
from upstream.inputs.errors import quietly
from upstream.model import Parameters, Scheduler, UpstreamModel, simulate
from upstream.model.setup.usercode.description import describe_model, describe_parameters

SMALL = {"n": 40, "k": 4, "b": 2.5, "updates": 20, "strategies": "GC,CD,CC,PO", "rounds": 30}
WEIGHTS = {"GC": 2, "CD": 0.5, "CC": 1, "PO": 1}


def copy(player, teacher):
    return Lesson(player, teacher.strategy, teacher)


def famous(player):
    return copy(player, max(player.neighbours, key=lambda one: (one.degree, one.payoff)))


def second_best(player, rank=1):
    ranked = sorted(player.neighbours, key=lambda one: one.score, reverse=True)
    return copy(player, ranked[min(rank, len(ranked) - 1)])


def commonest(player):
    [(strategy, _)] = Counter(one.strategy for one in player.neighbours).most_common(1)
    return Lesson(player, strategy)


def best_on_average(player):
    earned = {}
    for one in [player] + player.neighbours:  # noqa: RUF005
        earned[one.strategy] = earned.get(one.strategy, 0) + one.payoff / one.degree
    return Lesson(learner=player, strategy=max(earned, key=earned.get))


def grouped(player):
    payoffs = {}
    for one in player.neighbours:
        payoffs.setdefault(one.strategy, []).append(one.payoff)
    means = {strategy: sum(some) / len(some) for strategy, some in payoffs.items()}
    return Lesson(player, max(means, key=lambda strategy: means[strategy]))


def softmax(player, heat=3.0):
    top = max(one.payoff for one in player.neighbours)
    odds = [math.exp((x.payoff - top) / heat) * WEIGHTS[x.strategy.name] for x in player.neighbours]
    return copy(player, player.random.choices(player.neighbours, weights=odds, k=1)[0])


def friend_of_a_friend(player):
    far = player.meet_neighbour().meet_neighbour()
    return copy(player, far) if far is not player and far.score > player.score else None


def anybody(player):
    other = player.random.choice(player.model.players)
    return copy(player, other) if other.payoff > player.payoff + player.random.gauss(0, 1) else None


def fickle(player):
    if player.payoff == 0:
        return Lesson(player, player.random.choice(player.model.parameters.population))


def named(player):
    if player.strategy == CD and player.received > 2:
        return Lesson(player, GC)
    return Lesson(player, player.model.strategies["CD"]) if player.payoff < 0 else None


def mixed(player, careful=True):
    return fermi(player) if careful and player.model.round % 2 else imitation(player)


def arithmetic(player):
    x = (player.received - 3) // 2 + -7 % 3 + player.payoff % 1.5 + round(player.payoff / 2)
    x += abs(player.given - 2) ** 2 + int(-player.payoff / 4) + player.payoff // 0.7
    x += round(player.payoff / 7, 1) + divmod(player.given, 2)[1] + pow(2, 3)
    return copy(player, player.neighbours[int(x) % player.degree])


def loops(player):
    best = None
    for place, one in enumerate(player.random.sample(player.neighbours, min(3, player.degree))):
        if place == 1 and one.given:
            continue
        if best is None or 0 <= one.payoff > best.payoff:
            best = one
    return copy(player, best) if any(x.strategy != best.strategy for x in [player]) else None


def diverse(player):
    if len({one.strategy for one in player.neighbours}) > 2 or player.strategy.name in {"CC"}:
        return copy(player, player.neighbours[-1])


def sifting(player):
    some = [one for one in player.neighbours if player.random.random() < 0.5 or one.given]
    some += [one for one in player.neighbours if None]
    some += [one for one in player.neighbours if one.received]
    return copy(player, some[len(some) // 2]) if some else None


def either_list(player):
    some = player.neighbours if player.given else [player]
    return copy(player, some[some.index(some[-1]) // 2])


def stubborn(player):
    player.asked = getattr(player, "asked", 0) + 1
    return fermi(player) if player.asked % 3 == 0 else None


class Warming(Player):
    warmth = 0  # an int at first, and a float later

    def passes_on(self):
        self.warmth += 0.25
        return self.random.random() < min(0.9, self.strategy.p + self.warmth / 100)


class Loyal(Player):
    def __init__(self, model, strategy):
        super().__init__(model, strategy)
        self.friend, self.mood, self.luck = None, "calm", self.random.random()

    def passes_on(self):
        self.friend, self.mood = self.friend or self.benefactor, "glad"
        return super().passes_on()

    def choose_recipient(self):
        if self.friend is not None and self.mood == "glad" and self.random.random() < self.luck:
            return self.friend
        return min(self.neighbours, key=lambda one: one.received)


class Taxed(Warming):
    tax = 0.1

    @property
    def payoff(self):
        return super().payoff - self.tax * self.degree

    def open_accounts(self):
        self.before = self.payoff
        super().open_accounts()


class Asynchronous(Scheduler):
    def step(self):
        self.play_chains()
        for player in self.pick_updaters():
            if lesson := self.decide(player):
                self.commit(lesson)


class TwoGames(Scheduler):
    def play_chains(self):
        super().play_chains()
        order = list(self.players)
        self.model.random.shuffle(order)
        for player in order:
            player.start_chain()


class Campaign(Scheduler):
    every = 7

    def __init__(self, model):
        super().__init__(model)
        self.converts, self.latest = 0, None

    def step(self):
        super().step()
        if self.model.round % self.every == 0:
            for hub in sorted(self.players, key=lambda one: -one.degree)[:3]:
                self.latest = hub
                self.converts += self.latest.strategy != GC
                self.latest.strategy = GC


RULE_CASES = [famous, second_best, commonest, best_on_average, grouped, softmax, friend_of_a_friend]
RULE_CASES += [
    anybody,
    fickle,
    named,
    mixed,
    arithmetic,
    loops,
    diverse,
    sifting,
    either_list,
    stubborn,
    *RULES,
]
CASES = [{"rule": one} for one in RULE_CASES] + [
    {"player_class": x} for x in (Warming, Loyal, Taxed)
]
CASES += [{"scheduler_class": one} for one in (Asynchronous, TwoGames, Campaign)]
CASES += [{"rule": one, "payoff": "average"} for one in (second_best, friend_of_a_friend, *RULES)]


def label(case):
    return "-".join(getattr(one, "__name__", one) for one in case.values())


@pytest.mark.parametrize("case", CASES, ids=label)
def test_the_same_numbers_give_the_same_choices(case):
    parameters = Parameters(**SMALL | case)
    model = UpstreamModel(parameters, rng=5)
    assert self_check(*compile_code(code := describe_model(model)), code, model, rounds=40)
    assert simulate(parameters, 1, engine="compiled").rounds_played > 1  # and it never fell back


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"rule": famous}, {"rule": second_best}),
        ({"player_class": Taxed, "tax": 0.1}, {"player_class": Taxed, "tax": 5}),
        ({"scheduler_class": Asynchronous}, {}),
    ],
)
def test_the_comparison_fails_for_other_code(one, other):
    code, model = (
        describe_parameters(Parameters(**SMALL | one)),
        UpstreamModel(Parameters(**SMALL | other), rng=5),
    )
    with pytest.raises(InputError, match="different result from Python"):
        self_check(*compile_code(code), code, model)


@pytest.fixture
def no_cache(monkeypatch):
    monkeypatch.setattr(compilation, "_FILES", compilation.CheckedFiles(None, ""))
    compilation._assembled.cache_clear()
    yield
    compilation._assembled.cache_clear()


def test_code_that_fails_its_self_check_runs_as_python(monkeypatch, no_cache):
    monkeypatch.setattr("upstream.compiled.fallback.decide", lambda *_: -1)
    with pytest.warns(InputWarning, match="different result from Python"):
        result = simulate(rule=famous, seed=1, **SMALL)
    assert result.engine == "agents"
    assert result.fractions == simulate(rule=famous, seed=1, engine="agents", **SMALL).fractions


def enormous(player):
    return famous(player) if (player.degree + 2) ** 70 else None


class Enormous(Player):
    def passes_on(self):
        return (self.degree + 2) ** 70 > 0 and super().passes_on()


@pytest.mark.parametrize("case", [{"rule": enormous}, {"player_class": Enormous}])
def test_a_self_check_that_fell_back_has_not_passed(case, no_cache):
    for _ in range(2):
        with pytest.warns(InputWarning, match="fell back to Python in its test run"):
            simulate(seed=1, engine="compiled", **SMALL | case)
    assert not compile_code(describe_parameters(Parameters(**SMALL | case)))[1].is_checked


@pytest.mark.parametrize("case", [{"rule": famous}, {"player_class": Loyal}])
def test_python_in_the_place_of_compiled_code_plays_the_same_run(case, monkeypatch, no_cache):
    with monkeypatch.context() as patch, quietly():
        patch.setattr(engine, "check_on_run", lambda *_: False)
        by_python = simulate(seed=1, record_players=True, **SMALL | case)
    compiled = simulate(seed=1, record_players=True, **SMALL | case)
    assert by_python == compiled
    assert by_python.players.equals(compiled.players)


class Counting(Player):
    hops = 0

    def passes_on(self):
        Counting.hops += 1
        return super().passes_on()


class Remembering(Player):
    def open_accounts(self):
        self.history = [*getattr(self, "history", []), range(self.given)]
        super().open_accounts()


class Backwards(Scheduler):
    def pick_updaters(self):
        return super().pick_updaters()[::-1]


def unseeded(player):
    return copy(player, random.choice(player.neighbours))


def with_numpy(player):
    return copy(player, player.neighbours[np.random.randint(player.degree)])


@pytest.mark.parametrize(
    ("case", "construct"),
    [
        ({"player_class": Counting}, "Counting.hops"),
        ({"player_class": Remembering}, "keeping a range"),
        ({"scheduler_class": Backwards}, "a slice with a step"),
        ({"rule": unseeded}, "use player.random"),
        ({"rule": with_numpy}, "use player.random"),
    ],
)
def test_what_does_not_compile_gets_one_notice_or_a_refusal(case, construct):
    words = rf"test_translation.py, line \d+: cannot compile .*{construct}"
    with pytest.warns(InputWarning, match=words) as notices:
        assert simulate(seed=1, **SMALL | case).engine == "agents"
    assert len(notices) == 1
    for play in (simulate, UpstreamModel):
        with pytest.raises(InputError, match=words):
            play(engine="compiled", **SMALL | case)


class Doubling(Player):
    def open_accounts(self):
        self.grudge = 2 * getattr(self, "grudge", 1)
        super().open_accounts()


def test_a_number_beyond_64_bits_is_still_right():
    values = SMALL | {"rounds": 70, "mutation": 0.1, "player_class": Doubling}
    with pytest.warns(InputWarning, match="grew beyond"):
        result = simulate(seed=1, engine="compiled", record_players=True, **values)
    assert set(result.players["grudge"]) == {2**70}


@pytest.mark.parametrize(
    ("rule", "error"),
    [
        (lambda one: 1 / (one.model.round - 25) > 9 or None, ZeroDivisionError),
        (lambda one: copy(one, one.neighbours[99 * (one.model.round > 25)]), IndexError),
        (lambda one: copy(one, max([one][one.model.round > 25 :], key=lambda x: 0)), ValueError),
    ],
)
def test_an_error_is_pythons_own(rule, error):
    with quietly(), pytest.raises(error) as caught:
        simulate(rule=rule, seed=1, mutation=0.1, **SMALL)
    assert any(entry.name == "<lambda>" for entry in caught.traceback)


SHARE = 0.0


def by_global(player):
    return Lesson(player, GC if player.random.random() < SHARE else CD)


def test_a_global_that_changes_is_noticed(monkeypatch):
    model = UpstreamModel(n=40, updates=40, rule=by_global, engine="compiled", rng=1)
    model.step()
    assert model.fractions["GC"] == 0
    monkeypatch.setitem(globals(), "SHARE", 1.0)
    model.step()
    assert model.fractions["GC"] == simulate(model.parameters, 1).fractions["GC"] == 1


def test_a_run_goes_on_while_its_code_can_change_something(engine):
    def rounds(**values):
        values = SMALL | {"start": ["CD"] * 40, "engine": engine} | values
        return simulate(seed=1, **values).rounds_played

    assert rounds(rule=fickle) == rounds(rule=named) == rounds(player_class=Warming) == 30
    assert rounds(rule=famous) == rounds(rule=mixed) == rounds(scheduler_class=Asynchronous) == 1


def test_a_setting_compiles_nothing_anew():
    parameters = Parameters(**SMALL, player_class=Taxed, rule=softmax)
    one, other = (describe_parameters(x) for x in (parameters, replace(parameters, tax=2, b=9)))
    assert compile_code(one)[0] is compile_code(other)[0]


def test_own_state_lasts_and_is_in_the_table(engine):
    values = SMALL | {"player_class": Warming, "mutation": 0.1, "rounds": 5}
    model = UpstreamModel(engine=engine, rng=1, record_players=True, **values)
    model.run_model()
    table = model.datacollector.get_agent_vars_dataframe()
    totals = table.groupby("AgentID").agg({"received": "sum", "warmth": "last"})
    assert (totals["warmth"] == totals["received"] / 4).all()
    players = simulate(seed=1, engine=engine, record_players=True, **values).players
    assert players["warmth"].tolist() == totals["warmth"].tolist()


def in_the_hubs_list(player):
    hub = player.model.players[0]
    return Lesson(player, GC if player in hub.neighbours else CD)


@pytest.mark.slow
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_a_player_is_found_among_many_neighbours_in_any_order(is_shuffled):
    star = nx.star_graph(1200)
    star.remove_edges_from((0, x) for x in range(3, 1200, 3))
    star.add_edges_from((1, x) for x in range(3, 1200, 3))
    model = UpstreamModel(network=star, rule=in_the_hubs_list, updates=1201, engine="compiled")
    if is_shuffled:
        model.random.shuffle(model.players[0].neighbours)
    model.step()
    assert [x.strategy == GC for x in model.players] == [x in star[0] for x in range(1201)]
