"""A beginner's mistakes that end in an error far from their line, explained.

We look only once something has failed, at the code and at what our own frames then held. So
correct code pays nothing, and can draw no complaint.
"""

import ast
import inspect
import traceback
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any

from upstream.agents.attributes import ATTRIBUTES, STOCK
from upstream.agents.strategy import Strategy
from upstream.inputs.errors import InputError, WorkError
from upstream.inputs.loading import users_line
from upstream.inputs.places import is_library
from upstream.inputs.source import source_of

from .methods import ANSWERS, Method, methods_of, returns, stock_class, where
from .patches import is_stock_rule

# The variables in which our player, rules and scheduler keep what a method has returned.
KEPT_IN = {"recipient": "choose_recipient", "neighbour": "meet_neighbour"}
KEPT_IN |= {"one": "pick_updaters", "player": "pick_updaters"}
ROUND_MODULES = {f"upstream.agents.{x}" for x in ("player", "rules", "inheritance")}
ROUND_MODULES |= {"upstream.model.scheduler"}
ADVICE = {
    "choose_recipient": "write for example `return self.random.choice(self.neighbours)`",
    "meet_neighbour": "write for example `return self.random.choice(self.neighbours)`",
    "pick_updaters": "write for example `return self.model.random.sample(self.players, 5)`",
    "payoff": "write for example `return super().payoff - 1`",
    "score": "write for example `return self.payoff`",
    "decide": "write `return Lesson(player, teacher.strategy, teacher)`",
}


class MistakeError(InputError):
    """A mistake in the user's code. The message names the method and says what to write."""


def raise_if_mistaken(error: Exception, parameters: Any, players: Iterable[Any] = ()) -> None:
    """Raise a `MistakeError` from this error, if a usual mistake accounts for it."""
    if isinstance(error, MistakeError | WorkError) or not parameters.own_code:
        return
    causes = list(_wrong_answers(error, parameters, list(players)))
    if isinstance(error, TypeError | AttributeError):
        causes = [*misdefined(parameters.own_code, is_sure=True), *causes, *_asked_strategy(error)]
    if causes:
        raise MistakeError(causes[0]) from error


def _asked_strategy(error: Exception) -> Iterator[str]:
    """`self.random` in a strategy's method, where `player.random` was meant."""
    name = getattr(error, "name", None)
    if isinstance(getattr(error, "obj", None), Strategy) and name in (*ATTRIBUTES, *STOCK):
        yield f"a strategy has no {name}; write `player.{name}` ({users_line(error)})"


def misdefined(codes: Iterable[Any], is_sure: bool = False) -> Iterator[str]:
    """A message for each method or rule that cannot be called as it is defined.

    With `is_sure`, leave out helper methods, which we never call ourselves.
    """
    for code in codes:
        if inspect.isfunction(code) and not _accepts(code, 1):
            yield f"{where(code)} must take just the player; write `def {code.__name__}(player):`"
        for one in (x for x in methods_of(code) if x.ours is not None or not is_sure):
            yield from _misdefined(one)


def _misdefined(method: Method) -> Iterator[str]:
    name, function, is_property, ours = method
    is_ours_property, place = isinstance(ours, property), where(function)
    theirs = function.__code__.co_varnames[: function.__code__.co_argcount]
    usual = (
        ours.__code__.co_varnames[: ours.__code__.co_argcount] if inspect.isfunction(ours) else ()
    )
    write = f"write `def {name}({', '.join(usual or ('self', *theirs))}):`"
    needed = len(usual) - len(getattr(ours, "__defaults__", None) or ()) or 1
    if theirs[:1] != ("self",) and len(theirs) < needed and not _accepts(function, needed):
        yield f"{place} needs `self` as its first argument; {write}"
    elif usual and not is_property and name != "__init__" and not _accepts(function, needed):
        yield f"{place} does not take the arguments that it is called with; {write}"
    elif is_ours_property and not is_property:
        yield f"{place} is read as an attribute; write `@property` on the line above it"
    elif usual and is_property:
        yield f"{place} is called as a method; remove the `@property` above it"
    elif name == "__init__" and usual:
        call = f"`super().__init__({', '.join(usual[1:])})`"
        if len(theirs) < needed and not _accepts(function, needed):
            yield f"{place} does not take the arguments that it is called with; {write}"
        elif not _sets_up(function):
            yield f"{place} never sets up what our class needs; write {call} as its first line"


def _accepts(function: Any, count: int) -> bool:
    try:
        return bool(inspect.signature(function).bind(*[None] * count))
    except TypeError:
        return False


def _sets_up(init: Any) -> bool:
    """Whether an __init__ calls another with some arguments, or assigns the model itself."""
    if not (found := source_of(init.__code__)):
        return bool({"__init__", "model"} & {*init.__code__.co_names})
    nodes = list(ast.walk(found[0]))
    calls = (x for x in nodes if isinstance(x, ast.Call) and (x.args or x.keywords))
    stores = (x for x in nodes if isinstance(x, ast.Attribute) and isinstance(x.ctx, ast.Store))
    return any(getattr(x.func, "attr", "") == "__init__" for x in calls) or any(
        one.attr == "model" for one in stores
    )


def _wrong_answers(error: Exception, parameters: Any, players: list[Any]) -> Iterator[str]:
    """Messages for the user's methods that have returned the wrong kind of thing."""
    own = _methods_by_name(parameters.code_by_role().values())
    rule = getattr(parameters.rule, "func", parameters.rule)
    teachers = [
        x for x in (own.get("decide"), rule) if inspect.isfunction(x) and not is_stock_rule(x)
    ]
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for frame in (x for x in frames[::-1] if x.f_globals.get("__name__") in ROUND_MODULES):
        held = frame.f_locals
        asked = _methods_by_name([type(getattr(held.get("giver"), "strategy", None))]) | own
        for variable, name in KEPT_IN.items():
            if name in asked and variable in held and not _is_player(held[variable]):
                yield _returned(asked[name], name, held[variable], name == "pick_updaters")
        if teachers and held.get("lesson") and (fault := _fault_of(held["lesson"])):
            yield _taught(teachers, fault)
    wrong = (
        x.strategy
        for x in players
        if not isinstance(vars(x).get("strategy", ""), Strategy | str | type)
    )
    for strategy in wrong if teachers else ():
        yield _taught(teachers, f"a Lesson whose strategy is {_kind(strategy)}")
    if not isinstance(error, TypeError | AttributeError):
        return
    for name in (name for name in ("payoff", "score") if name in own):
        for player in players:
            try:
                if not isinstance(value := getattr(player, name), Real):
                    yield _returned(own[name], name, value)
            except Exception:  # which has its own line in the user's code
                break
    is_in_step = frames and frames[-1].f_code.co_name == "step"
    if "pick_updaters" in own and is_in_step and is_library(frames[-1].f_code.co_filename):
        function = own["pick_updaters"]
        yield f"{where(function)} must return a list of players; {ADVICE['pick_updaters']}"


def _methods_by_name(codes: Iterable[Any]) -> dict[str, Any]:
    return {x.name: x.function for code in codes for x in [*methods_of(code)][::-1]}


def _is_player(thing: Any) -> bool:
    return stock_class(type(thing)).__name__ == "Player"


def _kind(thing: Any) -> str:
    name = "player" if _is_player(thing) else type(thing).__name__
    return "None" if thing is None else f"{'an' if name[0] in 'aeiouAEIOU' else 'a'} {name}"


def _returned(function: Any, name: str, value: Any, is_item: bool = False) -> str:
    head = f"{where(function)} must return {ANSWERS[name]}"
    if value is None and not is_item and returns(function)[1]:
        return (
            f"{where(function)} can end without returning {ANSWERS[name]}; is a `return` missing?"
        )
    is_given_player = name == "choose_recipient" and function.__code__.co_argcount == 2
    advice = ADVICE[name].replace("self.", "player.") if is_given_player else ADVICE[name]
    return f"{head}, and has returned {'a list with ' * is_item}{_kind(value)}; {advice}"


def _fault_of(lesson: Any) -> str:
    """What is wrong with a rule's answer; empty if nothing is."""
    if not (isinstance(lesson, tuple) and hasattr(lesson, "_fields")):
        return "" if hasattr(lesson, "learner") else _kind(lesson)
    if not _is_player(lesson[0]):
        return f"a Lesson whose learner is {_kind(lesson[0])}"
    is_fine = isinstance(lesson[1], Strategy | str | type)
    return "" if is_fine else f"a Lesson whose strategy is {_kind(lesson[1])}"


def _taught(teachers: list[Any], fault: str) -> str:
    who = " or ".join(map(where, teachers))
    return f"{who} must return a Lesson or None, and has returned {fault}; {ADVICE['decide']}"
