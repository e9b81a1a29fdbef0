"""A beginner's usual mistakes are named, with their method and line, by every caller."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from upstream.agents import InputError, InputWarning, Player
from upstream.experiments import summarize, sweep
from upstream.inputs.loading import describe
from upstream.model import UpstreamModel, simulate
from upstream.viz import NetworkView, plot_network, plot_series, plot_sweep, save_replay

SMALL = {"n": 30, "k": 4, "b": 3, "updates": 10, "rounds": 5}
HEAD = "from upstream.agents import *\nfrom upstream.model import Scheduler\n"


def saved(folder, role, text):
    """Semicolons separate lines. A class's method begins in line 4, and a rule in line 3."""
    lines = text.split(";")
    if role != "rule":
        base = "Player" if role == "player_class" else "Scheduler"
        lines = [f"class Mine({base}):", *(f"    {line}" for line in lines)]
    (folder / "mine.py").write_text(HEAD + "\n".join(lines) + "\n")
    return {role: f"{folder / 'mine.py'}:Mine"}


P, S, R = "player_class", "scheduler_class", "rule"
SILENT = [
    (P, "def passes_on(self):; self.given < 3 and super().passes_on()", "Write `return self.given"),
    (P, "def passes_on(self):; if self.given > 2: return False; super().passes_on()", "line 6"),
    (P, "def starts_chain(self):; answer = self.degree > 3", "never returns"),
    (P, "def is_tired(self):; self.given > 3", "`return` missing"),
    (P, "def pass_on(self):; return False", "`def passes_on`"),
    (P, "def choose_recipent(self):; return self.neighbours[0]", "`def choose_recipient`"),
    (P, "def _init_(self, model, strategy):; self.mood = 0", "`def __init__`"),
    (P, "def start_chain(self):; return self.degree > 3", "`def starts_chain`"),
    (P, "def starts_chain(self):; return super().starts_chain", r"starts_chain\(\)`"),
    (P, "def starts_chain(self):; return 0.5", r"random\(\) < 0.5"),
    (S, "def pick_updater(self):; return self.players", "`def pick_updaters`"),
    (R, "def Mine(player):; Lesson(player, player.strategy)", "`return Lesson"),
    (R, "def Mine(player):; if player.degree > 3:;  Lesson(player, GC); return None", "line 5"),
]
OBSCURE = [
    (P, "def choose_recipient(self):; return self.random.choices(self.neighbours)", "a list"),
    (P, "def choose_recipient(self):; return self.neighbours[0].pos", "an int"),
    (P, "def choose_recipient(self):; if self.degree > 6: return self.neighbours[0]", "`return`"),
    (P, "def __init__(self, model, strategy):; self.mood = 0", r"super\(\).__init__\(model"),
    (P, "def __init__(self, model, strategy):; super().__init__()", r"__init__\(model"),
    (P, "def __init__(self):; super().__init__()", "self, model, strategy"),
    (P, "def payoff(self):; return self.received", "`@property`"),
    (P, "def passes_on():; return False", "needs `self`"),
    (P, "def passes_on(self, giver):; return False", r"passes_on\(self\)"),
    (S, "def __init__(self, model):; self.count = 0", r"super\(\).__init__\(model\)"),
    (S, "def pick_updaters(self):; return self.players[0]", "a list of players"),
    (S, "def pick_updaters(self):; return [0, 1]", "a list with an int"),
    (R, "def Mine(player):; return player.neighbours[0].strategy", "a Strategy"),
    (R, "def Mine(player):; return player.neighbours[0]", "returned a player"),
    (R, "def Mine(player):; return player, GC", "a tuple"),
    (R, "def Mine(player):; return Lesson(player, player.neighbours[0])", "strategy is a player"),
    (R, "def Mine(player):; return Lesson(GC, player)", "learner is a Strategy"),
]
SOUND = [
    (P, "def passes_on(me):; if me.random.random() < 0.5:;  return True"),
    (P, "def passes_on(self):; return None"),
    (P, "def starts_chain(self):; pass"),
    (P, "def passes_on(self):; return self.pass_on();def pass_on(self):; return False"),
    (P, "def passes_on_count(self):; return self.given"),
    (P, "def start_chain(self):; if self.degree > 3:;  return super().start_chain()"),
    (P, "def review_ties(self):; self.degree > 9 and self.drop_tie(self.neighbours[0])"),
    (P, "@property;def payoffs(self):; return self.payoff"),
    (R, "def Mine(player):; if player.degree > 3:;  return Lesson(player, GC)"),
    (R, "def Mine(player):; player.strategy = player.meet_neighbour().strategy"),
    (R, "def Mine(player):; return"),
]


@pytest.mark.parametrize(("role", "text", "advice"), SILENT)
def test_a_silent_mistake_runs_after_a_warning(tmp_path, role, text, advice):
    with pytest.warns(InputWarning, match=rf"Mine\S* \(mine.py, line [34]\).*{advice}"):
        result = simulate(**SMALL, **saved(tmp_path, role, text), engine="agents", seed=1)
    assert result.rounds_played > 0


@pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")
@pytest.mark.parametrize(("role", "text", "advice"), OBSCURE)
def test_an_obscure_error_names_its_cause(tmp_path, role, text, advice, engine):
    values = SMALL | saved(tmp_path, role, text) | {"engine": engine}
    for play in (lambda: simulate(**values, seed=1), lambda: UpstreamModel(**values, rng=1).step()):
        with pytest.raises(InputError, match=rf"Mine\S* \(mine.py, line [34]\).*{advice}"):
            play()


@pytest.mark.parametrize(("role", "text"), SOUND)
def test_sound_code_draws_no_complaint(tmp_path, role, text):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert simulate(**SMALL, **saved(tmp_path, role, text), engine="agents", seed=1)


def test_the_command_line_and_sweeps_say_the_same(tmp_path, upstream):
    address = saved(tmp_path, *OBSCURE[0][:2])[P]
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        for command in ("run", "sweep --runs 1 --workers 1"):
            said = upstream(f"{command} --n 30 --player-class", address).stderr
            assert "Mine.choose_recipient (mine.py, line 4) must return a player" in said


class Convert(Player):
    def open_accounts(self):
        if self.model.round == 2:
            self.strategy = "GC"
        super().open_accounts()


def test_a_strategy_may_be_assigned_by_its_name(engine):
    model, twin = (UpstreamModel(**SMALL, engine=engine, rng=1) for _ in "ab")
    for one, other in zip(model.players[:20], twin.players, strict=False):
        one.strategy, other.strategy = "gc", twin.strategies["GC"]
    assert model.fractions == twin.fractions
    model.players[0].strategy = "GC"
    model.step(), twin.step()
    assert [x.payoff for x in model.players] == [x.payoff for x in twin.players]
    model.players[0].strategy = "Saint"
    with pytest.raises(InputError, match="unknown strategy 'Saint'"):
        model.step()
    result = simulate(**SMALL, start="CD=1", player_class=Convert, engine=engine, seed=1)
    assert result.fractions["GC"] == 1


@pytest.mark.parametrize("function", [simulate, sweep])
@pytest.mark.parametrize("own", [{}, {"player_class": Convert}])
def test_rng_for_seed(function, own):
    with pytest.raises(InputError, match="seed="):
        function(**SMALL, **own, rng=1)


def test_a_model_for_a_result_and_the_reverse():
    model, result = UpstreamModel(**SMALL), simulate(**SMALL, engine="agents")
    for function in (plot_series, plot_sweep, summarize, lambda x: save_replay(x, "never.html")):
        with pytest.raises(InputError, match="was given a model"):
            function(model)
    for function in (plot_network, NetworkView):
        with pytest.raises(InputError, match="takes a model, and was given a Result"):
            function(result)


def test_an_error_inside_numpy_is_blamed_on_the_users_line():
    with pytest.raises(ValueError) as caught:
        np.random.RandomState(2**40)
    assert f"{Path(__file__).name}, line" in describe(caught.value)


@pytest.mark.slow
def test_a_notebook_shows_the_students_line_and_none_of_ours():
    nbformat = pytest.importorskip("nbformat", exc_type=ImportError)  # which Wine cannot load
    import nbclient

    cells = ["from upstream.model import simulate", "x = 1\nsimulate(n=30, rng=1)"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, allow_errors=True)
    [line, message] = notebook.cells[1].outputs[0].traceback
    assert line == "cell In[2], line 2\n    simulate(n=30, rng=1)"
    assert message.startswith("InputError: unknown parameter 'rng'")
