"""Features that meet in ways which the table of `features` is too coarse for."""

import copy
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from features import Bare, Marked, OwnDecide
from scipy.stats import binomtest

from upstream.agents import CD, InputError, InputWarning, Lesson, Player, Strategy
from upstream.compiled import compilation, heap, self_check, translated_rounds
from upstream.model import Scheduler, UpstreamModel, simulate
from upstream.model.running import interrupts
from upstream.model.simulation import begin
from upstream.networks import catalogue

pytestmark = pytest.mark.slow

RUN = {"n": 40, "k": 4, "b": 3, "updates": 10, "rounds": 30, "mutation": 0.1}
RECORDS = {"seed": 1, "record_every": 1, "record_players": True}
FIRM = {"nodes": pd.DataFrame({"id": range(40), "firm": [1, 0] * 20}), "zealots": "firm"}


def ending(result):
    return result.series.to_csv(), result.players.to_csv(), result.measures


# The state of a run


class Habitual(Player):
    habit = None

    def starts_chain(self):
        self.habit = self.habit or self.strategy
        return super().starts_chain()


def relapse(player):
    return Lesson(player, player.habit)


class Lending(Player):
    """Lends its first list to the model, adds to it for a while, and then begins a new one."""

    def __init__(self, model, strategy):
        super().__init__(model, strategy)
        self.diary = model.lent = []

    def starts_chain(self):
        self.diary.append(self.model.round)
        if len(self.diary) == 8:
            self.diary = []
        return super().starts_chain()


def lent(model):
    return len(model.lent)


class Spending(Player):
    budget = 9

    def passes_on(self):
        self.budget -= 1
        return self.budget > 0 and super().passes_on()


class Thrifty(Player):
    budget = 9

    def look_around(self):
        super().look_around()
        self.budget = self.degree

    def passes_on(self):
        return self.given < self.budget and super().passes_on()


@pytest.mark.parametrize(
    "values",
    [
        {"player_class": Habitual, "rule": relapse, "changes": "5:p=0.1"},
        {"player_class": Habitual, "rule": relapse, "changes": "3:p=0.1,6:rule=fermi"},
        {"player_class": Lending, "measures": lent, "changes": "10:b=5"},
        {"player_class": Spending, "changes": "5:budget=4,20:budget=6"},
        {"player_class": Thrifty, "budget": 2, "changes": "3:budget=5,6:budget=2"},
    ],
    ids=["old p", "old p and our rule", "lent list", "assigned setting", "setting set back"],
)
def test_a_run_is_the_same_when_resumed_or_stepped(values, interrupted):
    whole, played = simulate(**RUN | values, **RECORDS), []
    path = interrupted(**RUN | values, **RECORDS)
    resumed = simulate(**RUN | values, **RECORDS, checkpoint=path, progress=played.append)
    assert (played[0], ending(resumed)) == (12, ending(whole))
    model = UpstreamModel(**RUN | values, rng=1, engine="compiled")
    model.run_model()
    assert [one.given for one in model.players] == whole.players["given"].tolist()


def test_a_list_that_the_players_have_dropped_is_still_written_back(engine):
    result = simulate(**RUN, player_class=Lending, measures=lent, engine=engine, seed=1)
    assert result.measures["lent"] == 8


@pytest.mark.parametrize("traits", [{}, {"evolve": "q"}])
def test_a_strategy_set_by_hand_makes_no_difference_between_a_model_and_its_copy(traits):
    model = UpstreamModel(**RUN | traits | {"p": 0.2}, rng=1, engine="compiled")
    model.players[30].strategy = Strategy("GC", 0.9, 0)
    models = [model]
    while model.running:
        models.append(copy.deepcopy(model))
        for one in models:
            one.step()
    assert Strategy("GC", 0.9, 0) not in {one.strategy for one in model.players}
    assert len({tuple(x.given for x in one.players) for one in models}) == 1


def preach(player):
    return Lesson(player.meet_neighbour(), player.strategy, player)


@pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")
def test_a_mutation_and_a_lesson_for_one_player_come_in_random_order(engine):
    """Each GC teaches a CD who has no tie. If that also mutates, each stands half of the time."""
    graph = nx.DiGraph((2 * pair, 2 * pair + 1) for pair in range(10_000))
    values = {"network": graph, "directed": True, "rule": preach, "strategies": "GC,CD,CC"}
    values |= {"start": ["GC", "CD"] * 10_000, "mutation": 0.5, "updates": 20_000, "rounds": 1}
    players = simulate(**values, engine=engine, seed=1, record_players=True).players
    mutants = int((players["strategy"][1::2] == "CC").sum())
    assert binomtest(mutants, 10_000, 0.5 / 3 * (1 - 0.5 / 2)).pvalue > 1e-4


@pytest.mark.parametrize("rule", ["fermi", "birth-death"])
def test_a_hub_is_converted_once_however_many_lessons_it_gets(rule):
    values = {"network": nx.star_graph(999), "rule": rule, "beta": 0, "updates": 500}
    run = begin(UpstreamModel(**values).parameters, 1, "compiled")
    run.play(1)
    state = run.engine.runner.state
    assert Counter(state.update.learner[: state.now["lessons"]])[0] == 1


# Zealots and traits under any code


class Fickle(Player):
    def review_ties(self):
        self.strategy = CD


def assigning(player):
    player.strategy = CD


class Preaching(Scheduler):
    """Would convert a zealot for a moment, and let it teach meanwhile."""

    def step(self):
        self.players[0].strategy = CD
        self.players[1].strategy = self.players[0].strategy
        self.players[0].strategy = self.players[2].strategy


@pytest.mark.parametrize(
    "code", [{"player_class": Fickle}, {"rule": assigning}, {"scheduler_class": Preaching}]
)
def test_zealots_stay_whoever_assigns_their_strategy(code, engine):
    values = RUN | FIRM | code | {"start": ["GC", "CD"] * 20, "mutation": 0, "changes": "5:p=0.5"}
    model = UpstreamModel(**values, rng=1, engine=engine)
    model.run_model()
    assert {one.strategy for one in model.players[::2]} == {Strategy("GC", 0.5, 1)}
    assert (model.players[1].strategy == CD) == ("scheduler_class" not in code)
    assert len({type(one) for one in model.players}) == 1
    model.players[0].strategy = CD
    assert model.players[0].strategy == CD, "between steps, the user has the last word"


class OwnCommit(Scheduler):
    def commit(self, lesson):
        lesson.learner.strategy = lesson.strategy


class Uncompiled(OwnDecide):
    def pick_updaters(self):
        return sorted({*self.players[:10]}, key=lambda one: f"{one.pos:02}")


@pytest.mark.filterwarnings("ignore:.*cannot compile")
@pytest.mark.parametrize("scheduler", [OwnCommit, OwnDecide, Bare, Uncompiled])
def test_traits_evolve_and_are_handed_on_together_under_any_scheduler(scheduler):
    values = RUN | {"player_class": Marked, "evolve": "q,r=0:1", "rule": "death-birth"}
    players = simulate(**values, scheduler_class=scheduler, **RECORDS).players
    mutants = players[players["r"] != 0.5]
    assert len(mutants) > mutants["r"].nunique() > 1, "some have mutated, and have been copied"
    assert mutants["r"].nunique() == mutants["q"].nunique() == len(mutants.groupby(["q", "r"]))


class Seldom(Scheduler):
    def step(self):
        if self.model.round == 20:
            super().step()


class OwnMutation(OwnDecide):
    def decide(self, player):
        return Lesson(player, CD) if player.pos < 0 * self.model.parameters.mutation else None


@pytest.mark.parametrize(
    ("scheduler", "first"), [(OwnDecide, 1), (Seldom, 21), (OwnMutation, None)]
)
def test_players_mutate_after_a_round_only_if_the_scheduler_knows_no_mutation(
    scheduler, first, engine
):
    values = RUN | {"start": "GC=1", "mutation": 1, "scheduler_class": scheduler}
    series = simulate(**values, engine=engine, **RECORDS).series
    assert next(iter(series.loc[series["CD"] > 0, "round"]), None) == first


def test_a_scheduler_that_may_have_a_mutation_of_its_own_gets_a_notice():
    with pytest.warns(InputWarning, match="Uncompiled has played a round without Scheduler.decide"):
        simulate(**RUN, scheduler_class=Uncompiled, engine="agents")


# Assigning a parameter


def test_a_parameter_is_assigned_from_the_init_of_another_object(engine):
    class Study:
        def __init__(self):
            self.model = UpstreamModel(**RUN, rng=1, engine=engine)
            self.model.b = 4

    assert Study().model.parameters.b == 4


def test_what_a_subclass_assigns_while_it_is_built_is_its_own_and_gets_a_notice():
    class Helping:
        def __init__(self):
            super().__init__(**RUN)
            self.set_up()

        def set_up(self):
            self.c = 0.5

    class Mine(Helping, UpstreamModel):
        pass

    with pytest.warns(UserWarning, match="the run keeps c = 1") as notices:
        model = Mine()
    model.b = 5
    assert (model.c, model.parameters.c, model.parameters.b) == (0.5, 1, 5)
    assert notices[0].filename == __file__


# Ctrl-C


class Ageing(Player):
    age = 0

    def starts_chain(self):
        self.age += 1
        return super().starts_chain()


class Counting(UpstreamModel):
    counted = 0

    def step(self):
        super().step()
        self.counted = self.round


@pytest.mark.mesa
@pytest.mark.skipif(sys.platform == "win32", reason="needs alarms")
@pytest.mark.parametrize("rounds_per_step", [1, 10**6])
@pytest.mark.parametrize("cls", [Player, Ageing])
def test_after_ctrl_c_a_model_stands_at_the_end_of_a_round(cls, rounds_per_step, engine):
    values = RUN | {"n": 300, "rounds": 10**7, "player_class": cls, "engine": engine, "rng": 1}
    model, calm = Counting(**values, rounds_per_step=rounds_per_step), UpstreamModel(**values)
    calm.step()
    before = signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        for attempt in range(25):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.001 + 0.00037 * attempt)
                model.run_model()
            rows = model.datacollector.model_vars["round"]
            assert model.round == model.counted == (rows or [0])[-1]
            assert {getattr(one, "age", model.round) for one in model.players} == {model.round}
    finally:
        signal.signal(signal.SIGALRM, before)
    calm.rounds_per_step = model.round - 1
    calm.step()
    assert [one.given for one in model.players] == [one.given for one in calm.players]


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_still_ends_a_round_that_never_would(presses, monkeypatch):
    class Stuck(Player):
        def starts_chain(self):
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
            while True:
                time.sleep(0.001)

    monkeypatch.setattr(interrupts, "PATIENCE", 0.05 if presses == 1 else 1000)
    with pytest.raises(KeyboardInterrupt):
        UpstreamModel(**RUN, player_class=Stuck).step()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_ends_a_step_that_calls_ours_many_times():
    class Long(UpstreamModel):
        def step(self):
            signal.raise_signal(signal.SIGINT)
            for _ in range(20):
                super().step()

    with pytest.raises(KeyboardInterrupt):
        (model := Long(**RUN)).step()
    assert model.round == 1


# Guards


class Sociable(Player):
    def review_ties(self):
        stranger = self.random.choice(self.model.players)
        if stranger is not self and stranger not in self.neighbours:
            self.add_tie(stranger)


@pytest.mark.parametrize("directed", [False, True])
def test_added_ties_meet_the_limit_on_edges_exactly(directed, engine, monkeypatch):
    values = RUN | {"player_class": Sociable, "directed": directed, "engine": engine, "seed": 1}
    edges = simulate(**values).to_graph().number_of_edges()
    monkeypatch.setattr(catalogue, "MAX_EDGES", edges)
    assert simulate(**values).to_graph().number_of_edges() == edges
    monkeypatch.setattr(catalogue, "MAX_EDGES", edges - 1)
    with pytest.raises(InputError, match=f"may have {edges - 1} edges"):
        simulate(**values)


class Window(Player):
    """Holds 200 items, and drops a list of that length at each hop."""

    def __init__(self, model, strategy):
        super().__init__(model, strategy)
        self.recent = [0] * 200

    def passes_on(self):
        self.recent = self.recent[1:] + [self.benefactor.pos]  # noqa: RUF005
        return super().passes_on()


@pytest.mark.filterwarnings("ignore:.*Python stands in")
def test_only_what_the_players_hold_counts_towards_the_limit_on_containers(monkeypatch):
    values = RUN | RECORDS | {"player_class": Window, "p": 0.98, "start": "GC=1", "rounds": 3}
    expected = ending(simulate(**values))
    monkeypatch.setattr(heap, "FEWEST_WORDS", 64)
    for module in (heap, translated_rounds):
        monkeypatch.setattr(module, "MOST_ITEMS", 40 * 200)
        monkeypatch.setattr(module, "MOST_WORDS", 80_000)
    assert ending(simulate(**values)) == expected
    with pytest.raises(InputError, match="grown past 8,000 items"):
        simulate(**values | {"n": 41, "p": 0.1})


@pytest.mark.parametrize("is_large", [False, True])
def test_new_code_is_checked_on_the_run_itself_unless_that_is_large(is_large, monkeypatch):
    monkeypatch.setattr(compilation, "_FILES", compilation.CheckedFiles(None, ""))
    monkeypatch.setattr(self_check, "MOST_LINKS", 100 if is_large else 10**6)
    sizes, check = [], self_check.self_check
    monkeypatch.setattr(
        self_check, "self_check", lambda *x: sizes.append(x[3].network.n) or check(*x)
    )
    values = RUN | {"n": 200, "rule": preach, "changes": "10:updates=50", "average_from": 20}
    compilation._assembled.cache_clear()
    cold = simulate(**values, **RECORDS)
    assert sizes == [30 if is_large else 200]
    assert ending(cold) == ending(simulate(**values, **RECORDS))


@pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")
def test_an_export_keeps_columns_whose_names_differ_only_in_case(upstream):
    Path("ties.csv").write_text("source,target\nann,bob\nbob,cy\n")
    Path("nodes.csv").write_text("name,Label,label\nann,a,b\nbob,c,d\ncy,e,f\n")
    upstream("run --network ties.csv --nodes nodes.csv --rounds 2 --export end.gexf")
    assert {"a", "b"} <= set(nx.read_gexf("end.gexf").nodes["ann"].values())


class AssignsByItself(Scheduler):
    def step(self):
        self.players[0].strategy = self.players[1].strategy


def test_players_mutate_beside_zealots_under_a_scheduler_without_decide(engine):
    values = {"n": 40, "start": "CD=1", "zealots": "CD=0.2", "mutation": 1, "updates": 40}
    result = simulate(**values, scheduler_class=AssignsByItself, rounds=1, seed=1, engine=engine)
    assert 0.2 < result.fractions["GC"] < 0.6
