"""A beginner's mistakes that raise no error, and so give a plausible wrong number.

They are found in the source, before the run. Such code still runs, after a warning. Each pattern
is one that correct code has no use for, so returning nothing on some paths is no mistake.
"""

import ast
import inspect
from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches
from functools import lru_cache
from types import FunctionType
from typing import Any

from upstream.agents.rules import RULES
from upstream.agents.strategy import Strategy
from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.source import nested, source_of

from .methods import ANSWERS, YES_OR_NO, Method, methods_of, returns, stock_class, where
from .strategies import METHODS

# Calls that are made only for what they return.
VALUE_CALLS = {"Lesson", "bool", "float", "max", "min", "sum", "any", "all", "len", "sorted"}
VALUE_CALLS |= {"choice", "choices", "sample", *ANSWERS, *(one.__name__ for one in RULES.values())}
PLAYERS_OWN = {"review_ties", "open_accounts", "look_around", "meet_neighbour", "payoff", "score"}


def slips_in(codes: Iterable[Any], measures: Iterable[Any] = ()) -> list[str]:
    """A message for each slip in these rules and classes, and in the user's own measures."""
    codes = [getattr(code, "func", code) for code in codes]
    functions = [(x, ANSWERS["decide"]) for x in codes] + [(x, "a number") for x in measures]
    found = [x for one, answer in functions if inspect.isfunction(one) for x in _lost(one, answer)]
    classes: list[Any] = [code for code in codes if inspect.isclass(code)]
    found += (x for cls in classes for x in _of_class(cls, tuple(methods_of(cls))))
    suspects = [
        (cls, *pair) for cls in classes for pair in _near_misses(tuple(methods_of(cls)), cls)
    ]
    if suspects:  # only now, since it takes time to follow all that the code refers to
        parts = (
            x for one in Fingerprint([*codes, *measures]).functions for x in nested(one.__code__)
        )
        used = {x for part in parts for x in (*part.co_names, *part.co_consts) if type(x) is str}
        found += (
            f"{where(one.function)} is never called; did you mean `def {meant}`?"
            for _, one, meant in suspects
            if one.name not in used
        )
    return found


@lru_cache(maxsize=128)
def _of_class(cls: type, methods: tuple[Method, ...]) -> list[str]:
    found: list[str] = []
    for one in methods:
        is_answer = one.ours is not None and one.name in ANSWERS
        found += _lost(one.function, ANSWERS[one.name] if is_answer else None)
        if issubclass(cls, Strategy) and one.name in PLAYERS_OWN and not _is_used(one, methods):
            found.append(
                f"{where(one.function)} is never called: a strategy has {', '.join(METHODS)}, and "
                f"{one.name} belongs in a subclass of Player"
            )
        if is_answer and one.name in YES_OR_NO:
            found += _always_true(one.function, cls)
        is_whole_chain = one.name == "start_chain" and "start_chain" not in _names(one.function)
        if is_whole_chain and returns(one.function)[0] and "received" not in _names(one.function):
            found += [
                f"{where(one.function)} replaces the whole chain, and what it returns is never "
                "read; did you mean `def starts_chain`?"
            ] * _returns_tests(one.function)
    return found


def _is_used(method: Method, methods: Iterable[Method]) -> bool:
    return any(method.name in _names(one.function) for one in methods if one is not method)


def _names(function: FunctionType) -> Collection[str]:
    return function.__code__.co_names


def _tree(function: FunctionType) -> Any:
    found = source_of(function.__code__)
    return found[0] if found and isinstance(found[0], ast.FunctionDef) else None


def _returns_tests(function: FunctionType) -> bool:
    """Whether every statement of the function only tests or returns something."""
    tree = _tree(function)
    acts = (ast.Assign, ast.AugAssign, ast.For, ast.While)
    return bool(tree) and not any(isinstance(node, acts) for node in ast.walk(tree))


@lru_cache(maxsize=512)
def _lost(function: FunctionType, answer: str | None) -> list[str]:
    """Where a function works out its answer and drops it. With no `answer` it is a helper."""
    tree, must = _tree(function), f"must return {answer}, but " if answer else ""
    last = list(_last_statements(tree.body)) if tree else []
    for node in ast.walk(tree) if tree else ():
        if isinstance(node, ast.Expr) and _is_dropped(node.value, node in last, bool(answer)):
            return [
                f"{where(function)} {must}drops what it works out in line {node.lineno}. Is a "
                f"`return` missing? Write `return {ast.unparse(node.value)}`"
            ]
    may_be_none = answer == ANSWERS["decide"]
    if answer and not returns(function)[0]:
        is_meant = any(isinstance(x, ast.Return | ast.Pass) or _is_a_text(x) for x in last)
        ends_on_a_variable = any(
            isinstance(x, ast.Assign) and isinstance(x.targets[0], ast.Name) for x in last
        )
        if ends_on_a_variable or not (is_meant or may_be_none):
            return [f"{where(function)} {must}never returns anything; is a `return` missing?"]
    return []


def _is_a_text(statement: ast.stmt) -> bool:
    """Whether the statement is a docstring or `...`."""
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _last_statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    for last in body[-1:]:
        if isinstance(last, ast.If):
            yield from (*_last_statements(last.body), *_last_statements(last.orelse))
        else:
            yield last


def _is_dropped(value: ast.expr, is_last: bool, has_answer: bool) -> bool:
    """Whether an expression that stands as a statement has no other use than its value."""
    match value:
        case ast.BoolOp(values=[*_, last]):
            return _is_dropped(last, is_last, has_answer)
        case ast.IfExp(body=one, orelse=other):
            return any(_is_dropped(x, is_last, has_answer) for x in (one, other))
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            return has_answer and (name == "Lesson" or (is_last and name in VALUE_CALLS))
        case ast.Constant(value=constant):
            return has_answer and isinstance(constant, int | float)
        case ast.Compare() | ast.UnaryOp():
            return is_last or has_answer
    kinds = ast.Name | ast.Attribute | ast.Subscript | ast.BinOp
    return has_answer and is_last and isinstance(value, kinds)


def _always_true(function: FunctionType, cls: type) -> Iterator[str]:
    """Where a yes-or-no method takes a chance, a text or an uncalled method for its answer."""
    tree, is_strategy = _tree(function), issubclass(cls, Strategy)
    player, chance = ("player", "self.p") if is_strategy else ("self", "self.strategy.p")
    for node in ast.walk(tree) if tree else ():
        value = node.value if isinstance(node, ast.Return) else getattr(node, "test", None)
        for part in _operands(value):
            text, advice = ast.unparse(part), ""
            owner, _, name = text.rpartition(".")
            if owner in ("self", "super()") and inspect.isfunction(getattr(cls, name, None)):
                advice = f"a method, and so always true; write `{text}()`"
            elif isinstance(node, ast.Return) and part is value and _is_a_chance(part, chance):
                advice = f"true whenever it is not 0; write `{player}.random.random() < {text}`"
            elif part is value and isinstance(part, ast.Constant) and part.value in ("no", "False"):
                advice = "a text, and so always true; write `False`"
            if advice:
                yield (
                    f"{where(function)} must return True or False, but `{text}` in line "
                    f"{part.lineno} is {advice}"
                )


def _operands(value: Any) -> list[ast.expr]:
    """The expressions whose truth decides this one's."""
    if isinstance(value, ast.BoolOp):
        return [part for one in value.values for part in _operands(one)]
    if isinstance(value, ast.UnaryOp) and isinstance(value.op, ast.Not):
        return _operands(value.operand)
    return [value] if value else []


def _is_a_chance(value: ast.expr, chance: str) -> bool:
    if isinstance(value, ast.BinOp) and isinstance(value.op, ast.Mult | ast.Div):
        return any(
            isinstance(x, ast.Attribute) and _is_a_chance(x, chance)
            for x in (value.left, value.right)
        )
    if isinstance(value, ast.Constant):
        return isinstance(value.value, float) and 0 < value.value < 1
    return ast.unparse(value) == chance  # q is often just 0 or 1


@lru_cache(maxsize=128)
def _near_misses(methods: tuple[Method, ...], cls: type) -> list[tuple[Method, str]]:
    """The methods whose names are nearly one of ours, which the class has not overridden."""
    ours = {x for x in vars(stock_class(cls)) if not x.startswith("_") or x == "__init__"}
    ours = {x for x in ours if callable(getattr(stock_class(cls), x)) or x in ANSWERS}
    plain = {name.replace("_", ""): name for name in ours - {one.name for one in methods}}
    found = []
    for one in (x for x in methods if not hasattr(stock_class(cls), x.name)):
        name = one.name.replace("_", "").lower()
        close = get_close_matches(name, sorted(plain), n=1, cutoff=0.85)
        if close and not (
            name.startswith(close[0]) and (one.is_property or name[len(close[0]) + 1 :])
        ):
            found.append((one, plain[close[0]]))
    return found
