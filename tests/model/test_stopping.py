"""A run stops early only if nothing that we report can change, by one test in both engines."""

from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import pandas as pd
import pytest

from upstream.agents import CD, GC, InputError, Lesson, Player, Strategy, deterministic, fermi
from upstream.experiments import fixation, sweep
from upstream.model import Parameters, Scheduler, UpstreamModel, simulate

pytestmark = pytest.mark.filterwarnings("ignore:.*(cannot compile|component)")
AGREED = {"n": 30, "k": 4, "updates": 10, "rounds": 40, "start": "GC=0", "seed": 1}
APART = {"network": nx.Graph([(0, 1), (2, 3)]), "start": [GC, GC, CD, CD], "rounds": 40, "seed": 1}
TABLE = pd.DataFrame({"p": [0.2, 0.6]})


class Plan(NamedTuple):
    start: int
    strategy: Strategy


PLAN = Plan(20, GC)


def by_plan(player):
    return Lesson(player, PLAN.strategy) if player.model.round >= PLAN.start else fermi(player)


def looks_back(player):
    return Lesson(player, player.first.strategy) if player.model.round > 20 else fermi(player)


def remembers(player):
    player._first = getattr(player, "_first", player.strategy)
    return Lesson(player, player._first)


def drifts(player):
    player.zeal = getattr(player, "zeal", 0.1) + 0.01
    return deterministic(player)


def copies_anybody(player):
    return Lesson(player, player.random.choice(player.model.players).strategy)


def copies_by_the_clock(player):
    return fermi(player) if player.model.round % 2 else None


class Nostalgic(Player):
    def __init__(self, model, strategy):
        super().__init__(model, strategy)
        self.first = Plan(0, strategy)


class FromTable(Player):
    def passes_on(self):
        return self.random.random() < TABLE.p.mean()


class Ageing(Player):
    def starts_chain(self):
        return self.model.round < 20


class Hoarding(Player):
    def open_accounts(self):
        self.played = self.strategy


class Tiring(Player):
    def passes_on(self):
        return self.given < 3 and super().passes_on()


class Grateful(Player):
    def passes_on(self):
        self.strategy = self.benefactor.strategy
        return False


class Mutating(Scheduler):
    def step(self):
        super().step()
        if self.model.random.random() < 0.5:
            self.model.parameters = replace(self.model.parameters, b=5)


class Delaying(Scheduler):
    def commit(self, lesson):
        lesson.learner.strategy = lesson.learner.played


class Backwards(Scheduler):
    def pick_updaters(self):
        return list(reversed(super().pick_updaters()))


def rounds(engine, values):
    """The default engine, where the compiled one may have to give way."""
    return simulate(**values | ({"engine": engine} if engine == "agents" else {})).rounds_played


@pytest.mark.filterwarnings("ignore:.*in most rounds")
@pytest.mark.parametrize(
    "code",
    [
        *({"rule": one} for one in (by_plan, remembers, drifts)),
        *({"player_class": one} for one in (FromTable, Ageing, Hoarding)),
        *({"scheduler_class": one} for one in (Mutating, Delaying)),
        {"rule": looks_back, "player_class": Nostalgic},
    ],
    ids=lambda code: next(iter(code.values())).__name__,
)
@pytest.mark.slow
def test_code_that_may_still_change_something_plays_on(engine, code):
    assert rounds(engine, AGREED | code) == 40
    assert rounds(engine, AGREED | code | {"stop": "unanimous"}) == 1


@pytest.mark.parametrize(
    ("code", "when_apart"),
    [
        ({"rule": copies_by_the_clock}, 1),
        ({"player_class": Tiring}, 1),
        ({"player_class": Grateful}, 40),
        ({"scheduler_class": Backwards}, 40),
    ],
    ids=lambda one: next(iter(one.values())).__name__ if isinstance(one, dict) else None,
)
def test_code_that_only_copies_stops_once_there_is_nothing_to_copy(engine, code, when_apart):
    assert rounds(engine, AGREED | code) == 1
    assert rounds(engine, APART | code) == when_apart
    assert rounds(engine, AGREED | code | {"stop": "never"}) == 40


def test_copying_across_components_goes_on_until_all_agree(engine):
    result = simulate(engine=engine, rule=copies_anybody, **APART | {"rounds": 1000})
    assert 1 < result.rounds_played < 1000
    assert set(result.fractions.values()) == {0, 1}


def test_unanimous_is_the_first_such_round_even_with_mutation(engine):
    values = AGREED | {"start": None, "mutation": 0.01, "rounds": 300, "engine": engine}
    series = simulate(record_every=1, **values).series
    first = series.loc[series["GC"].isin([0, 1]), "round"].min()
    assert simulate(stop="unanimous", **values).rounds_played == first < 300


def test_a_rule_that_is_swapped_between_steps_counts(engine):
    model = UpstreamModel(n=30, start="GC=0", engine=engine, rng=1)
    model.step()
    assert not model.running
    model.scheduler.rule = by_plan
    model.step()
    assert model.running


def test_fixation_always_stops_at_unanimity():
    found = fixation(rule=by_plan, n=20, k=4, b=1.1, updates=20, runs=20, seed=1, workers=1)
    assert found.lost > 10  # before round 20, from which the plan would make everybody GC
    with pytest.raises(InputError, match="one strategy is left"):
        fixation(n=20, stop="never")


def test_stop_leaves_the_seeds_alone():
    table = sweep(n=20, b=1.1, rounds=400, stop=[None, "never"], runs=2, seed=1, workers=1)
    early, late = table[:2], table[2:]
    assert early["seed"].tolist() == late["seed"].tolist()
    assert early["rounds_played"].max() < 400 == late["rounds_played"].min()
    with pytest.raises(InputError, match="did you mean 'never'"):
        Parameters(stop="nevr")


class Stopping(Player):
    stop = 3

    def passes_on(self):
        return self.given < self.stop and super().passes_on()


def test_a_setting_or_a_strategy_may_still_be_called_stop():
    parameters = Parameters(n=20, player_class=Stopping, stop=5)
    assert (parameters.stop, parameters.settings, parameters.as_dict()["stop"]) == (
        None,
        {"stop": 5},
        5,
    )
    values = {"n": 20, "rounds": 3, "runs": 1, "workers": 1}
    table = sweep(player_class=[Player, Stopping], stop=[1, 2], **values)
    assert table["stop"].fillna(0).tolist() == [0, 1, 2]
    assert sweep(strategies="stop:0:1,CD", **values)["stop"].between(0, 1).all()
