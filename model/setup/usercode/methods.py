"""The methods of a user's class, beside those of ours that they replace."""

import dis
import inspect
from collections.abc import Iterator
from itertools import pairwise
from types import FunctionType
from typing import Any, NamedTuple

from upstream.agents.strategy import Strategy
from upstream.inputs.places import is_library, place

# What each of our methods must return. For the first two, None is a fair way to say no.
YES_OR_NO = dict.fromkeys(("starts_chain", "passes_on"), "True or False")
ANSWERS = YES_OR_NO | {
    **dict.fromkeys(("choose_recipient", "meet_neighbour"), "a player"),
    **dict.fromkeys(("payoff", "score"), "a number"),
    "pick_updaters": "a list of players",
    "decide": "a Lesson or None",
}


class Method(NamedTuple):
    """A method or a property that the user wrote. `ours` is what it replaces, or None."""

    name: str
    function: Any
    is_property: bool
    ours: Any


def stock_class(cls: type) -> type:
    """Our class that the user's comes from: `Player`, `Strategy` or `Scheduler`."""
    modules = ("upstream.agents.player", "upstream.agents.strategy", "upstream.model.scheduler")
    return next((base for base in cls.__mro__ if base.__module__ in modules), object)


def methods_of(code: Any) -> Iterator[Method]:
    """The user's own methods and properties in a class and its bases. A function has none."""
    bases = code.__mro__ if inspect.isclass(code) else ()
    for base in (x for x in bases if x is not Strategy):  # which has a dataclass's methods
        for name, member in vars(base).items():
            function = member.fget if isinstance(member, property) else member
            if inspect.isfunction(function) and not is_library(function.__code__.co_filename):
                ours = getattr(stock_class(code), name, None)
                yield Method(name, function, function is not member, ours)


def returns(function: FunctionType) -> tuple[bool, bool]:
    """Whether a function can end with something other than None, and whether with None."""
    steps = list(dis.get_instructions(function))
    nones = [
        last.argval is None
        if last.opname == "RETURN_CONST"
        else before.opname == "LOAD_CONST" and before.argval is None and not last.is_jump_target
        for before, last in pairwise(steps)
        if last.opname in ("RETURN_VALUE", "RETURN_CONST")
    ]
    return not (nones and all(nones)) or inspect.isgeneratorfunction(function), any(nones)


def where(function: FunctionType) -> str:
    """A function's name, with its class, and the line where it begins."""
    code = function.__code__
    return f"{function.__qualname__} ({place(code.co_filename, code.co_firstlineno)})"
