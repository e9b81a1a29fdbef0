"""Generated programs, compiled and in CPython: every attribute and random number must agree.

`make fuzz` runs thousands. UPSTREAM_FUZZ sets their number for each of the seeds.
"""

import ast
import os
import re
import warnings
from collections import Counter
from itertools import count

import numpy as np
import pytest
from grammar import EVERY_PRODUCTION, programs
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from upstream.agents.attributes import ATTRIBUTES
from upstream.compiled import fallback, machine_code
from upstream.compiled.binding import Binding, columns_of
from upstream.compiled.compilation import MachineCode
from upstream.compiled.heap import Heap
from upstream.compiled.program import HEAP, Mode
from upstream.compiled.self_check import is_same, way_back
from upstream.compiled.translated_rounds import TranslatedRounds
from upstream.compiled.translator import calls, context, expressions, prelude, statements, translate
from upstream.inputs.errors import quietly
from upstream.inputs.source import remember
from upstream.model import Parameters, Scheduler
from upstream.model.mesa_model import UpstreamModel
from upstream.model.running.checkpoints import TIES
from upstream.model.running.columns import UNSET
from upstream.model.running.rounds import Agreement
from upstream.model.running.state import RunState, objects_of
from upstream.model.setup.usercode.description import describe_model

TRIALS = 34  # calls of each program, on one player after another
NAMES = count()
PATIENT = {"suppress_health_check": list(HealthCheck), "report_multiple_bugs": False}


def new_model(text, variant):
    remember(filename := f"fuzz_{next(NAMES)}.py", text)
    module = {"__name__": "fuzzed"}
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        exec(compile(text, filename, "exec"), module)
    values = {"network": "karate", "b": 2.5, "strategies": "GC,CD,CC", "weighted": variant % 3 == 1}
    values |= {"payoff": "average" if variant % 2 else "summed"}
    if ".decide(" in text:
        values |= {"evolve": "p,q,memory=0:1", "mutation": 0.5, "mutation_size": 0.7}
    with quietly():
        own = {"player_class": module["Own"], "scheduler_class": module["Probing"]}
        model = UpstreamModel(Parameters(**values, **own), rng=variant)
    Scheduler.play_chains(model.scheduler)
    return model


def assert_same_state(binding, model):
    for role, objects in objects_of(model).items():
        columns = binding.state.columns[role]
        for name in columns.names:
            theirs = [vars(one).get(name, UNSET) for one in objects]
            assert is_same(columns.values(name, model.players), theirs), name
    if binding.ties:
        for part in TIES:
            assert np.array_equal(
                *(getattr(x, part) for x in (binding.ties.network(), model.network))
            )


def compare(text, variant, tally):
    """After a fallback the model goes back to where it was, and the next player is tried."""
    model = new_model(text, variant)
    program = translate(
        code := describe_model(model),
        Mode.NAMESAKES if "Half" in text.partition("def probe")[2] else Mode.LISTED,
    )
    compiled = MachineCode(None, machine_code.assemble(program.text), is_checked=True)
    state = RunState(model.parameters, [variant], Heap)
    state.read(model, columns_of(program))
    binding, rng = Binding(program, compiled, code, state), state.rng
    runner, seen = TranslatedRounds(binding), {name for _, name in program.columns}
    first = set(vars(model.players[0]))
    for trial in range(TRIALS):
        state.round[0] = model.round = trial
        rng[0] = (int(rng[0]) + trial) % 2**64
        theirs, runner.fault = rng.copy(), 0
        runner.play(trial + 1, Agreement.NEVER, None)
        go_back = way_back(model) if runner.fault else None
        if program.uses_heap and trial % 5 == 0:
            runner._make_room(HEAP, grow=False)
        try:
            with fallback.sharing(model, theirs), warnings.catch_warnings(action="ignore"):
                model.scheduler.step()
            outcome = "fell back needlessly" if runner.fault else "agreed"
        except Exception:
            assert runner.fault, "only Python raised an error"
            outcome = "raised in both"
        tally[outcome] += 1
        if outcome != "raised in both":  # the translator has seen every assignment
            assert {
                name for one in model.players for name in vars(one)
            } <= ATTRIBUTES | seen | first
        if go_back:
            go_back()
        assert_same_state(binding, model)
        assert runner.fault or rng[0] == theirs[0]


@pytest.fixture
def reached(monkeypatch):
    """The prelude's functions, the primitives and the kinds of node that get translated."""
    found, call, visiting = set(), context.Translator.call, expressions.visiting

    def noting(name, function):
        return lambda *arguments: found.add(name(*arguments)) or function(*arguments)

    monkeypatch.setattr(context.Translator, "call", noting(lambda t, x, *_: x, call))
    for module in (expressions, statements):
        monkeypatch.setattr(module, "visiting", noting(lambda t, node: type(node), visiting))
    for key, emit in list(calls.PRIMITIVES.items()):
        monkeypatch.setitem(calls.PRIMITIVES, key, noting(lambda *_, key=key: key, emit))
    return found


@pytest.mark.statistical
def test_every_production_and_so_every_part_of_the_translator(reached):
    """Nothing may compile that the grammar does not reach."""
    tally, size = Counter(), 7
    groups = [EVERY_PRODUCTION[x : x + size] for x in range(0, len(EVERY_PRODUCTION), size)]
    groups += [[x] for x in EVERY_PRODUCTION if "continue" in x[1]]  # with no return before it
    for number, group in enumerate(groups):

        @seed(number * size)
        @settings(max_examples=1, phases=[Phase.generate], **PATIENT)
        @given(programs(group, depth=0))
        def check(text):
            needs_both = re.search("score|meet_", text)  # average payoffs, and weights
            compare(text, 1 if needs_both else number, tally)  # noqa: B023

        check()
    expected = {x for x in prelude.MEMBERS.values() if x.__name__ != "<lambda>"} | set(
        calls.PRIMITIVES
    )
    expected |= {*expressions._emit.registry, *statements._emit.registry} - {object, ast.AST}
    expected |= {getattr(calls.Random, name) for name in calls.FROM_RANDOM.values()}
    expected -= {prelude.ties_show_slice}  # see test_ties
    expected -= {(id(isinstance), 2)}  # see test_strategy_classes
    expected -= {prelude.running_fitness, prelude.is_where_it_belongs}  # see test_deferral
    expected -= {prelude.chances_of, prelude.chance_of, prelude.draw_is_below}  # see test_chances
    assert expected - reached <= {(id(prelude.refuse), 1)}
    assert tally["agreed"] > tally.total() / 3


def fuzz(number, examples):
    tally, texts = Counter(), set()

    @seed(number)
    @settings(max_examples=examples, **PATIENT)
    @given(programs(), st.integers(0, 5))
    def check(text, variant):
        texts.add(text)
        compare(text, variant, tally)

    check()
    print(f"{len(texts)} different programs: {dict(tally)}")
    assert tally["agreed"] > tally.total() / 3


@pytest.mark.slow
def test_random_programs():
    fuzz(0, 15)


@pytest.mark.statistical
@pytest.mark.parametrize("number", range(1, 11))
def test_many_random_programs(number):
    fuzz(number, int(os.environ.get("UPSTREAM_FUZZ", 40)))
