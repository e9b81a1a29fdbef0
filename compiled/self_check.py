"""Before new code is trusted, it must do as its Python does, from the same random numbers.

The check never runs a user's `__init__`, and leaves the model as it found it.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from upstream.agents.attributes import ATTRIBUTES
from upstream.agents.inheritance import mutate
from upstream.inputs.errors import InputError, LimitError, quietly
from upstream.inputs.loading import describe
from upstream.model.parameters import Parameters
from upstream.model.running.agents_engine import AgentsEngine
from upstream.model.running.columns import UNSET
from upstream.model.running.rounds import Agreement
from upstream.model.running.state import RunState, objects_of
from upstream.model.setup.usercode.description import Code
from upstream.model.setup.usercode.settings import defaults_of
from upstream.model.setup.usercode.shapes import Survey

from . import fallback
from .binding import Binding, columns_of
from .chances import chance_in_python, find_chances
from .compilation import MachineCode
from .heap import Heap, refill
from .program import FIRST_FAULT, Program, refusal
from .translated_rounds import TranslatedRounds

MOST_LINKS = 400_000  # of a run that is checked at once; a model of that size takes a second
PLAYER_ROUNDS = 600
ROUNDING = 1e-12  # between two sums of the same chances, in different orders


def check_on_run(
    program: Program, machine_code: MachineCode, code: Code, state: RunState, seed: int, model: Any
) -> bool:
    """Whether new code has passed, on the run that needs it. `model` is that run's, or None.

    A small model may stand in where the run is very large, or where the code falls back on it.
    That can show the code to be right or wrong, but never keeps the run itself from being tried.
    """

    def real() -> Iterator[Any]:
        if not (built := model):
            state.write(built := _new_model(state.parameters, seed))
        yield built

    def small() -> Iterator[Any]:
        if not (model or state.parameters._columns or code.is_temporal or state.own_keys):
            with suppress(InputError):
                yield _new_model(_small(state.parameters), 0)

    ways = (small, real) if len(state.network.targets) > MOST_LINKS else (real, small)
    return any(self_check(program, machine_code, code, one) for way in ways for one in way())


def _new_model(parameters: Parameters, seed: int) -> Any:
    """A model that serves only the check. Building it runs none of the user's code."""
    from upstream.model.mesa_model import UpstreamModel  # only now, since Mesa is slow to import

    with quietly():
        return UpstreamModel(parameters, rng=seed)


def _small(parameters: Parameters) -> Parameters:
    """Return parameters with the run's code and game, on about 30 players."""
    game = ("b", "c", "p", "strategies", "beta", "payoff", "evolve", "mutation_size")
    values = {x: getattr(parameters, x) for x in (*game, "rule", "player_class", "scheduler_class")}
    values |= {"network": "karate", "weighted": True} if parameters.weighted else {"n": 30, "k": 4}
    of_network = defaults_of(parameters.network)
    values["settings"] = {x: one for x, one in parameters.settings.items() if x not in of_network}
    with quietly():
        return Parameters(**values, updates=15, mutation=0.1)


def self_check(
    program: Program, machine_code: MachineCode, code: Code, model: Any, rounds: int | None = None
) -> bool:
    """Whether the program has passed. One that falls back has not, though it may be right.

    Raises:
        UncompilableError: If it differs from Python.
    """
    state = RunState(model.parameters, [2**63], Heap)
    state.read(model, columns_of(program))
    binding = Binding(program, replace(machine_code, is_checked=True), code, state)
    compare = _compare_decisions if program.is_fast else _compare_rounds
    go_back = way_back(model)
    try:
        return compare(binding, model, rounds or max(1, PLAYER_ROUNDS // model.network.n))
    except _DifferenceError as difference:
        what = str(difference)
    except Exception as error:
        what = f"only Python raised {describe(error)}"
    finally:
        go_back()
    problem = (
        f"this code: in a test run the compiled code gave a different result from Python ({what})"
    )
    raise refusal(problem, code)


class _DifferenceError(Exception):
    """The text says what differs."""


def _expect(what: str, ours: list[Any], theirs: list[Any]) -> None:
    for one, other in zip(ours, theirs, strict=True):
        if not is_same(one, other):
            raise _DifferenceError(f"{what}: {one!r:.200} for {other!r:.200}")


def is_same(one: Any, other: Any) -> bool:
    """Whether two values are equal, also in their types, signs of zeros, and order of keys."""
    if type(one) is not type(other) or getattr(one, "maxlen", 0) != getattr(other, "maxlen", 0):
        return False
    if isinstance(one, dict):
        return is_same(list(one.items()), list(other.items()))
    if isinstance(one, list | tuple | deque):
        return len(one) == len(other) and all(map(is_same, one, other))
    return bool(repr(one) == repr(other) if type(one) is float else one == other)


def way_back(model: Any) -> Callable[[], None]:
    """A function that undoes all that code which compiles can do to the model from now on."""
    ties, objects = model.ties, (model.scheduler, *model.players)
    states = [(vars(one), dict(vars(one))) for one in (model, *objects)]
    network, number, survey = ties.network, ties.slice, Survey((), [model.players])
    for name in {name for one in objects for name in vars(one)} - ATTRIBUTES - {"players"}:
        survey.kinds([vars(one).get(name) for one in objects])
    contents = [
        (x, list(x.items() if isinstance(x, dict) else x)) for x in survey.containers.values()
    ]

    def go_back() -> None:
        for state, before in states:
            state.clear()
            state.update(before)
        for container, items in contents:
            container.clear()
            refill(container, items)
        if ties.network is not network:
            ties.take_rows(network, range(network.n))
            ties.slice = number

    return go_back


def _compare_rounds(binding: Binding, model: Any, rounds: int) -> bool:
    runner, python = TranslatedRounds(binding), AgentsEngine(model)
    state = binding.state
    rng, players = state.rng.copy(), model.ties.players
    for played in range(rounds):
        sums = np.zeros((2, len(model.parameters.population)), np.int64)
        try:
            reached = runner.play(model.round + 1, Agreement.NEIGHBOURS, sums[0])
        except LimitError:  # which the run may never meet, with its own rounds and random numbers
            return played > 0
        if runner.fault:
            return played > 0 and binding.program.place_of(runner.fault).hands_over
        with fallback.sharing(model, rng):
            _expect(
                "agreement",
                [reached],
                [python.play(model.round + 1, Agreement.NEIGHBOURS, sums[1])],
            )
        _expect("the sums", *sums.tolist())
        for role, objects in objects_of(model).items():
            for name in state.columns[role].names:
                ours = state.columns[role].values(name, players)
                _expect(name, ours, [vars(one).get(name, UNSET) for one in objects])
        for part in ("offsets", "targets", "weights") if binding.ties else ():
            both = (getattr(one, part) for one in (binding.ties.network(), model.network))
            _expect("the ties", *([one is not None and one.tolist()] for one in both))
        _expect("the random numbers", state.rng.tolist(), rng.tolist())
    if (payoffs := runner.complete_columns()) is not None:
        with fallback.sharing(model, rng):
            _expect("payoff", payoffs.tolist(), [float(one.payoff) for one in players])
    return True


def _compare_chances(binding: Binding, model: Any) -> bool:
    if not (chances := find_chances(binding)):
        return False
    with fallback.sharing(model, binding.state.rng.copy()) as random:
        for player in model.ties.players[:PLAYER_ROUNDS]:
            before = player.strategy
            for code, strategy in enumerate(model.parameters.population):
                player.strategy = player.played = strategy
                for table, name in zip(chances, ("passes_on", "starts_chain"), strict=True):
                    ours = table[code, player.pos % table.shape[1]]
                    theirs = chance_in_python(getattr(player, name), random)
                    if abs(ours - theirs) > ROUNDING:
                        raise _DifferenceError(f"the chance of {name}: {ours} for {theirs}")
            player.strategy = before
    return True


def _compare_decisions(binding: Binding, model: Any, rounds: int) -> bool:
    players, population = model.ties.players, model.parameters.population
    tally = np.zeros((len(players), 2), np.int32)
    taught = np.zeros((2, len(players), 2))  # by compiled code, and by Python
    slots = binding.fill(tally=tally, taught=taught[0])
    if binding.code.classes and not _compare_chances(binding, model):
        return False
    with fallback.sharing(model, binding.state.rng.copy()) as random:
        for _ in range(rounds):
            model.scheduler.play_chains()
            binding.state.columns["player"].read(players, ["strategy"])
            tally[:], binding.state.round[0] = (
                [(one.received, one.given) for one in players],
                model.round,
            )
            for player in (one for one in players[:PLAYER_ROUNDS] if one.neighbours):
                partner = (
                    random.choice(tuple(player.neighbours)).pos if binding.program.meets else -1
                )
                binding.state.rng[0] = random.state
                if (ours := binding.call("decide", slots, player.pos, partner)) <= FIRST_FAULT:
                    return False
                theirs = fallback.decide(model, random, player.pos, partner, taught[1])
                _expect("a lesson", [ours], [theirs])
                _expect("the traits", *taught[:, player.pos].tolist())
                _expect("the random numbers", binding.state.rng.tolist(), [random.state])
            for player in random.sample(players, len(players) // 3):
                player.strategy = random.choice(population)  # so that all neighbourhoods occur
                if model.parameters.evolve:
                    player.strategy = mutate(player).strategy
            model.round += 1
    return True
