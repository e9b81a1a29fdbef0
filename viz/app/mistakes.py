"""A beginner's usual mistakes, which Python reports far from their line or not at all."""

import dis
import inspect
from collections.abc import Iterable, Iterator
from itertools import pairwise
from types import FunctionType
from typing import Any

from upstream.agents import Player
from upstream.inputs.errors import InputError, WorkError
from upstream.inputs.loading import describe, is_library, place, users_frames, users_line
from upstream.model.scheduler import Scheduler

from .watchdog import EndlessError

USER_ERRORS = (Exception, SystemExit)
# What these must return. For the first two, None on some paths is a fair way to say no.
YES_OR_NO = dict.fromkeys(("starts_chain", "passes_on"), "True or False")
ALWAYS = {
    **dict.fromkeys(("choose_recipient", "meet_neighbour"), "a player"),
    **dict.fromkeys(("payoff", "score"), "a number"),
    "pick_updaters": "a list of players",
}
ANSWERS = YES_OR_NO | ALWAYS | {"decide": "a Lesson or None"}


def check(codes: Iterable[Any]) -> None:
    """Refuse a method without `self`, and a method or a function that never returns its answer."""
    for code in codes:
        if inspect.isfunction(code) and not _returns(code)[0]:
            raise InputError(f"{_where(code)} never returns anything; is a `return` missing?")
        for name, method, ours in _methods(code):
            if not _takes(method, ours):
                raise InputError(f"{_where(method)} needs `self` as its first argument")
            if ours and name in ANSWERS and not _returns(method)[0]:
                answer = ANSWERS[name]
                raise InputError(f"{_where(method)} must return {answer}; is a `return` missing?")


def explain(error: BaseException, codes: Iterable[Any] = ()) -> str:
    """An error in one line, with the user's method and line as far as we can tell them."""
    if isinstance(error, InputError | WorkError):
        return str(error)
    if frames := users_frames(error):
        text = (
            f"{error} ({users_line(error)})" if isinstance(error, EndlessError) else describe(error)
        )
        return f"In {frames[-1][0].co_qualname}, {text}"
    may_be_none = isinstance(error, TypeError | AttributeError)  # as a missing value would raise
    suspects = (
        f". {_where(method)} can end without returning {ALWAYS[name]}; is a `return` missing?"
        for code in codes
        for name, method, ours in _methods(code)
        if ours and name in ALWAYS and may_be_none and _returns(method)[1]
    )
    return describe(error) + next(suspects, "")


def _methods(code: Any) -> Iterator[tuple[str, FunctionType, Any]]:
    """The user's own methods and properties, each with the one of ours that it replaces, if any."""
    bases = code.__mro__ if inspect.isclass(code) else ()
    for name, member in (item for base in bases for item in vars(base).items()):
        method = getattr(member, "fget", member)
        if inspect.isfunction(method) and not is_library(method.__code__.co_filename):
            ours = getattr(Player if Player in bases else Scheduler, name, None)
            yield name, method, getattr(ours, "fget", ours)


def _takes(method: FunctionType, ours: Any) -> bool:
    """Whether it has room for `self`, beside the arguments that it is called with."""
    code = method.__code__
    if code.co_flags & inspect.CO_VARARGS or code.co_varnames[: code.co_argcount][:1] == ("self",):
        return True
    return code.co_argcount >= (ours.__code__.co_argcount if inspect.isfunction(ours) else 1)


def _returns(function: FunctionType) -> tuple[bool, bool]:
    """Whether it can end with something other than None, and whether it can end with None."""
    steps = list(dis.get_instructions(function))
    nones = [
        last.argval is None
        if last.opname == "RETURN_CONST"
        else before.opname == "LOAD_CONST" and before.argval is None and not last.is_jump_target
        for before, last in pairwise(steps)
        if last.opname in ("RETURN_VALUE", "RETURN_CONST")
    ]
    return not (nones and all(nones)) or inspect.isgeneratorfunction(function), any(nones)


def _where(function: FunctionType) -> str:
    code = function.__code__
    return f"{function.__qualname__} ({place(code.co_filename, code.co_firstlineno)})"
