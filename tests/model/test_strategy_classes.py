"""Strategies that are classes: in both engines, and wherever other code of the user's goes."""

import copy
import pickle
import warnings
from dataclasses import FrozenInstanceError, dataclass, replace

import mesa
import pytest

from upstream.agents import CD, GC, Player, Strategy
from upstream.experiments import fixation, repeat, summarize, sweep
from upstream.inputs.errors import InputError, InputWarning
from upstream.model import Parameters, UpstreamModel, simulate
from upstream.model.setup.compiling import translate
from upstream.model.setup.usercode.description import describe_parameters
from upstream.model.theory import critical_ratio, expected_payoffs

ENGINES = ("agents", "compiled")
SMALL = {"n": 40, "k": 4, "b": 4, "updates": 4, "rounds": 30}
SOURCE = """
from upstream.agents import Strategy

class Picky(Strategy):
    p, q = 0.8, 1.0
    floor = 1

    def choose_recipient(self, player):
        givers = [one for one in player.neighbours if one.given >= self.floor]
        return player.random.choice(givers or player.neighbours)
"""


class Picky(Strategy):
    """Passes help on only to those who have given this round."""

    p, q = 0.8, 1.0
    floor = 1

    def choose_recipient(self, player):
        givers = [one for one in player.neighbours if one.given >= self.floor]
        return player.random.choice(givers or player.neighbours)


class PickyPlayer(Player):
    floor = 1

    def choose_recipient(self):
        if self.strategy.name != "Picky":
            return super().choose_recipient()
        givers = [one for one in self.neighbours if one.given >= self.floor]
        return self.random.choice(givers or self.neighbours)


class OnlyHubs(Strategy):
    p = 0
    least = 5

    def starts_chain(self, player):
        return player.degree >= self.least


class Pickier(Picky):
    floor = 3

    def passes_on(self, player):
        return super().passes_on(player) and isinstance(player.neighbours[0].strategy, Picky)


class Counting(Strategy):
    p, q = 0.5, 1

    def set_up(self, player):
        player.set_ups = getattr(player, "set_ups", 0) + 1
        player.turns, player.seen = 0, []

    def starts_chain(self, player):
        player.turns += 1
        player.seen = [one.strategy for one in player.neighbours]
        return player.seen[0].passes_on(player)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("floor", [1, 2])
@pytest.mark.slow
def test_it_plays_the_very_run_of_the_same_behaviour_in_a_player_class(engine, floor):
    given = SMALL | {"floor": floor, "mutation": 0.1, "seed": 3, "engine": engine}
    ours = simulate(strategies=[GC, CD, Picky], **given)
    theirs = simulate(strategies="GC,CD,Picky:0.8:1", player_class=PickyPlayer, **given)
    columns = ["strategy", "received", "given"]
    assert ours.players[columns].equals(theirs.players[columns])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_setting_reaches_it_at_the_start_and_in_mid_run(engine):
    model = UpstreamModel(**SMALL | {"updates": 0}, strategies=[OnlyHubs, CD], rng=1, engine=engine)
    for least in (5, 3, 9):
        model.least = least
        model.step()
        for one in model.players:
            assert one.given == (one.strategy == OnlyHubs and one.degree >= least)
    run = simulate(model.parameters, changes="5:least=4", seed=1, engine=engine).players
    assert ((run.given == 1) == ((run.strategy == "OnlyHubs") & (run.degree >= 4))).all()


def test_choices_without_memory_take_the_fast_path_and_others_compile():
    def program(*strategies):
        return translate(describe_parameters(Parameters(strategies=[GC, *strategies])))

    assert program(OnlyHubs).is_fast and not program(Picky, Pickier).is_fast


@pytest.mark.parametrize("more", [{}, {"evolve": "q"}, {"changes": "9:b=5"}])
@pytest.mark.slow
def test_converts_are_ready_and_classes_survive_the_arrays(more):
    listed = [GC, Picky, Pickier, Counting, OnlyHubs]
    model = UpstreamModel(
        **SMALL, **more, strategies=listed, mutation=0.5, rng=2, engine="compiled"
    )
    model.run_model()
    assert model.driver.engine.runner and {one.set_ups for one in model.players} == {1}
    held = [x for one in model.players for x in (one.strategy, one.played, *one.seen)]
    assert {(type(x).__name__, x.name) for x in held} == {
        ("Strategy", "GC"),
        *((cls.__name__, cls.__name__) for cls in listed[1:]),
    }
    assert sum(one.turns > 0 for one in model.players) > 40 / len(listed)  # as many began


def test_a_remembered_strategy_keeps_its_old_setting_and_so_python_plays_on():
    given = SMALL | {"strategies": [Counting, OnlyHubs], "changes": "9:least=2", "mutation": 0.5}
    with pytest.warns(InputWarning, match="behaves unlike the listed one.*Python stands in"):
        assert simulate(**given, seed=2, engine="compiled").rounds_played == 30


@pytest.mark.parametrize("engine", ENGINES)
def test_a_player_class_has_the_last_word(engine):
    class Idle(Player):
        def starts_chain(self):
            return False

    run = simulate(**SMALL, strategies=[Picky, Counting], player_class=Idle, seed=1, engine=engine)
    assert not run.players.given.any()


@pytest.mark.parametrize("engine", ENGINES)
def test_memory_on_the_strategy_is_refused_with_advice(engine):
    class Tired(Strategy):
        p, q, count = 0.5, 1, 0

        def starts_chain(self, player):
            self.count += 1
            return True

    with pytest.raises(InputError, match=r"set_up.*player\.count"):
        simulate(**SMALL, strategies=[Tired, CD], seed=1, engine=engine)
    with pytest.raises(FrozenInstanceError):
        GC.p = 0


def test_a_plain_namesake_does_not_get_the_behaviour_of_the_class():
    model = UpstreamModel(**SMALL | {"updates": 0}, strategies=[OnlyHubs, CD], engine="compiled")
    for one in model.players:
        one.strategy = Strategy("OnlyHubs", 0, 0)
    with warnings.catch_warnings(action="ignore"):
        model.step()
    assert not any(one.given for one in model.players)


def test_an_instance_of_a_subclass_that_only_adds_data_is_a_plain_strategy():
    @dataclass(frozen=True)
    class Tagged(Strategy):
        colour: str

    parameters = Parameters(strategies=[Tagged("Red", 0.5, 1, "red"), CD])
    assert parameters.strategies == "Red:0.5:1.0,CD" and not parameters.own_code


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"q": 1}, "Mine lacks p"),
        ({"p": 1, "q": 1}, "at most 0.999"),
        ({"p": 0, "q": 1, "__init__": lambda self: None}, "set_up"),
        ({"p": 0, "q": 1, "starts_chain": lambda self: True}, r"starts_chain\(self, player\)"),
        ({"p": 0, "q": 1, "starts_chain": lambda self, x: self.random}, "write `player.random`"),
        ({"p": 0, "q": 1, "choose_recipient": lambda self, x: 3}, "player.random.choice"),
    ],
)
def test_a_mistake_is_explained(body, message):
    with pytest.raises(InputError, match=message):
        simulate(**SMALL, strategies=[type("Mine", (Strategy,), body), CD], engine="agents")


def test_what_is_no_strategy_or_not_the_class_itself_is_refused():
    with pytest.raises(InputError, match="subclass of Strategy"):
        Parameters(strategies=[GC, PickyPlayer])
    with pytest.raises(InputError, match="list the class Picky itself"):
        Parameters(strategies=[GC, Picky(p=0.1)])
    assert Parameters(strategies=[GC, Picky()]) == Parameters(strategies=[GC, Picky])


def test_a_method_that_is_never_called_draws_a_warning():
    class Slipping(Picky):
        def pass_on(self, player):
            return False

        def review_ties(self, player):
            player.drop_tie(player.neighbours[0])

    with pytest.warns(UserWarning) as said:
        Parameters(strategies=[GC, Slipping])
    text = " ".join(str(one.message) for one in said)
    assert "def passes_on" in text and "belongs in a subclass of Player" in text


def test_exact_theory_refuses_it():
    with pytest.raises(InputError, match="Picky"):
        critical_ratio(network="karate", mutant=Picky, resident=CD)
    with pytest.raises(InputError, match="Picky"):
        expected_payoffs(Parameters(network="karate", strategies=[Picky, CD]))


@pytest.mark.parametrize("engine", ENGINES)
def test_it_is_copied_and_pickled(engine):
    model = UpstreamModel(**SMALL, strategies=[Picky, CD], floor=2, rng=1, engine=engine)
    model.step()
    twins = [copy.deepcopy(model), pickle.loads(pickle.dumps(model)), model]
    for one in twins:
        one.run_model()
    assert len({tuple(x.received for x in one.players) for one in twins}) == 1
    assert replace(model.parameters, b=2).population[0].floor == 2


@pytest.mark.slow
def test_sweeps_and_batch_run_take_it_with_its_settings():
    class Local(Picky):
        pass

    table = sweep(**SMALL, strategies=[[GC, CD, Local]], floor=[1, 2], runs=2, seed=1, workers=2)
    assert list(table.floor) == [1, 1, 2, 2] and set(table.strategies) == {"GC,CD,Local"}
    assert set(summarize(table).strategy) == {"GC", "CD", "Local"}
    rows = mesa.batch_run(
        UpstreamModel,
        SMALL | {"strategies": [[GC, Picky], [CD, Picky]], "floor": 2, "run_seed": [1, 2]},
        display_progress=False,
    )
    assert set(summarize(rows).strategies) == {"GC,Picky", "CD,Picky"}
    found = fixation(**SMALL, mutant=[GC, Local], floor=[1, 2], runs=3, seed=1, workers=1)
    assert list(found.mutant) == ["GC", "Local", "Local"]


@pytest.mark.filterwarnings("ignore:.*both strategies alive")
@pytest.mark.parametrize("is_in_a_file", [True, False])
@pytest.mark.slow
def test_a_folder_keeps_it_repeats_it_and_notices_an_edit(tmp_path, is_in_a_file):
    (file := tmp_path / "mine.py").write_text(SOURCE)

    class Local(Strategy):
        p, q, floor = 0.5, 1, 1

        def starts_chain(self, player):
            return player.degree > self.floor

    own = f"{file}:Picky" if is_in_a_file else Local
    given = SMALL | {"runs": 2, "seed": 1, "workers": 1, "floor": [1, 2]}
    sweep(**given, strategies=[GC, own], out=tmp_path / "sweep")
    fixation(**given, mutant=own, out=tmp_path / "fixation")
    for name in ("sweep", "fixation"):
        assert repeat(tmp_path / name, trust_code=True, workers=1).same
    file.write_text(SOURCE.replace("0.8", "0.7"))
    Local.p = 0.4
    with pytest.raises(InputError, match="has changed"):
        sweep(**given, strategies=[GC, own], out=tmp_path / "sweep")
