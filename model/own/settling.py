"""When may a run stop early? Only when its code can never change a strategy again.

Code that only copies strategies from player to player is done once they agree. We look for proof
of that in its source. Without proof a run goes on to its last round, which costs only time.
"""

import ast
import builtins
import inspect
from collections import Counter, defaultdict
from collections.abc import Iterator
from enum import IntEnum
from functools import partial
from threading import Lock
from types import FunctionType, ModuleType
from typing import Any

from cachetools import LRUCache, cached

from upstream.agents.rules import RULES, Lesson
from upstream.agents.strategy import Strategy
from upstream.inputs.source import source_of
from upstream.inputs.survey import Survey, names_in, outer_values

# Through these, code can reach a strategy only by asking a player for the one that it has now.
HARMLESS = frozenset(
    "strategy played neighbours benefactor meet_neighbour payoff score degree pos name p q "  # noqa: SIM905
    "received given random choice choices sample shuffle uniform randrange randint model players "
    "parameters b c beta round n append extend count index sort pop remove get items keys values "
    "most_common exp log sqrt tanh inf learner teacher tie_weights".split()
)
SLY = frozenset({"setattr", "vars", "__dict__", "__setattr__", "exec", "eval", "_replace"})
FAR = frozenset({"players", "agents", "grid", "network", "look_around", "getattr"})
MUTATORS = ("append", "appendleft", "extend", "insert", "add", "setdefault", "update", "put")


class Settles(IntEnum):
    """When nothing more can change, if there is no mutation."""

    WHEN_NEIGHBOURS_AGREE = 0
    WHEN_ALL_AGREE = 1
    NEVER = 2


def settles_of(parameters: Any, rule: Any = None) -> Settles:
    """What we can prove of a run's code. `rule` is one that has taken the place of its own."""
    rule = rule or parameters.rule
    classes = parameters.player_class, parameters.scheduler_class
    if not any(classes) and (isinstance(rule, str) or rule in RULES.values()):
        return Settles.WHEN_NEIGHBOURS_AGREE
    return _settles(Survey([rule, *classes]), rule, *classes)


@cached(LRUCache(256), key=lambda survey, *_: survey.digest, lock=Lock())
def _settles(survey: Survey, rule: Any, player_class: Any, scheduler_class: Any) -> Settles:
    proof = _Proof(player_class)
    used = {name for one in survey.functions for names in names_in(one.__code__) for name in names}
    if (
        used & SLY
        or not (isinstance(rule, str) or proof.returns_copies(rule))
        or not all(proof.teaches_only_copies(one) for one in survey.functions)
        or (scheduler_class and any(map(_may_keep_lessons, survey.functions)))
    ):
        return Settles.NEVER
    relinks = any(_relinks(one) for one in survey.functions)
    return Settles.WHEN_ALL_AGREE if used & FAR or relinks else Settles.WHEN_NEIGHBOURS_AGREE


def _nodes(function: FunctionType) -> Iterator[Any]:
    found = source_of(function.__code__)
    return ast.walk(found[0]) if found else iter(())


def _stores(function: FunctionType) -> Iterator[tuple[ast.expr, ast.expr | None]]:
    """Each target of an assignment, and its value if that is plain to see."""
    values: dict[ast.expr, ast.expr] = {}
    for node in _nodes(function):  # a statement comes before its targets
        if isinstance(node, ast.Assign):
            for target in node.targets:
                values[target] = node.value
                if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                    values.update(zip(target.elts, node.value.elts, strict=False))
        elif isinstance(node, ast.NamedExpr | ast.AnnAssign) and node.value:
            values[node.target] = node.value
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield node, values.get(node)


def _relinks(function: FunctionType) -> bool:
    return any(getattr(target, "attr", "") == "neighbours" for target, _ in _stores(function))


def _may_keep_lessons(function: FunctionType) -> bool:
    """Whether a scheduler could put a lesson aside, and commit it when all seems settled."""
    if not source_of(function.__code__):
        return True
    counters = {
        node.target
        for node in _nodes(function)
        if isinstance(node, ast.AugAssign) and isinstance(node.value, ast.Constant)
    }
    if not {"decide", "commit", "rule"} & {*names_in(function.__code__)[0], function.__name__}:
        return False
    return any(
        not isinstance(target, ast.Name | ast.Tuple)
        and target not in counters
        and getattr(target, "attr", "") != "strategy"
        for target, _ in _stores(function)
    ) or any(
        isinstance(node, ast.Attribute)
        and node.attr in MUTATORS
        and not (
            isinstance(node.value, ast.Name) and node.value.id in function.__code__.co_varnames
        )
        for node in _nodes(function)
    )


class _Proof:
    def __init__(self, player_class: Any) -> None:
        self.player_class = player_class
        self.assumed: set[Any] = set(RULES.values())

    def teaches_only_copies(self, function: FunctionType) -> bool:
        """Whether every `Lesson` that it makes, and every strategy that it sets, is a copy."""
        if self._is_harmless(function):
            return True
        attributes, read, _ = names_in(function.__code__)
        outer = outer_values(function, read)
        if not source_of(function.__code__):
            return not (
                {"strategy", "Lesson"} & {*attributes} or any(x is Lesson for x in outer.values())
            )
        taught = [x for target, x in _stores(function) if getattr(target, "attr", "") == "strategy"]
        for node in _nodes(function):
            if isinstance(node, ast.Call) and self._callee(node.func, function) is Lesson:
                named = [one.value for one in node.keywords if one.arg == "strategy"]
                taught.append(next(iter(node.args[1:2] + named), None))
        return all(self._is_copy(one, function) for one in taught)

    def returns_copies(self, rule: Any) -> bool:
        """Whether it returns nothing but lessons that were made just now."""
        if isinstance(rule, partial):
            plain = all(isinstance(x, int | float) for x in (*rule.args, *rule.keywords.values()))
            return plain and self.returns_copies(rule.func)
        if not isinstance(rule, FunctionType):
            return False
        if rule in self.assumed or self._is_harmless(rule):
            return True
        self.assumed.add(rule)
        if not (found := source_of(rule.__code__)):
            return False
        results = [node.value for node in _nodes(rule) if isinstance(node, ast.Return)]
        results += [found[0].body] if isinstance(found[0], ast.Lambda) else []
        return all(self._is_fresh(one, rule) for one in results if one)

    def _is_fresh(self, node: Any, function: FunctionType, depth: int = 0) -> bool:
        if options := _options(node, function, depth):
            return all(self._is_fresh(one, function, depth + 1) for one in options)
        if not isinstance(node, ast.Call):
            return isinstance(node, ast.Constant)
        callee = self._callee(node.func, function)
        return callee is Lesson or self.returns_copies(callee)

    def _is_copy(self, node: Any, function: FunctionType, depth: int = 0) -> bool:
        if options := _options(node, function, depth):
            return all(self._is_copy(one, function, depth + 1) for one in options)
        return isinstance(node, ast.Attribute) and node.attr in ("strategy", "played")

    def _callee(self, node: ast.expr, function: FunctionType) -> Any:
        if isinstance(node, ast.Name):
            return outer_values(function, [node.id]).get(node.id)
        if isinstance(node, ast.Attribute):
            owner = self._callee(node.value, function) or self.player_class
            return inspect.getattr_static(owner, node.attr, None)
        return None

    def _is_harmless(self, function: FunctionType) -> bool:
        """Whether it has no way to come by a strategy, except from a player."""
        code = function.__code__
        attributes, read, imported = names_in(code)
        given = (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
        outer = outer_values(function, read)
        return (
            HARMLESS.issuperset(attributes)
            and not imported
            and code.co_argcount - len(function.__defaults__ or ()) == 1
            and all(isinstance(one, int | float) for one in given)
            and all(name in outer or (hasattr(builtins, name) and name not in FAR) for name in read)
            and all(self._is_harmless_value(*item, function) for item in outer.items())
        )

    def _is_harmless_value(self, name: str, value: Any, function: FunctionType) -> bool:
        if isinstance(value, Strategy):  # comparing with it teaches nobody
            nodes = list(_nodes(function))
            compared = [
                x
                for one in nodes
                if isinstance(one, ast.Compare)
                for x in (one.left, *one.comparators)
            ]
            return bool(nodes) and all(x in compared for x in nodes if getattr(x, "id", "") == name)
        if isinstance(value, ModuleType):
            return value.__name__ in ("math", "random", "numpy")
        safe = (Lesson, Counter, defaultdict, *RULES.values())
        return isinstance(value, int | float | str) or any(value is one for one in safe)


def _options(node: Any, function: FunctionType, depth: int) -> list[Any]:
    """The expressions of which `node` yields one: both arms of an if, or a variable's values."""
    if isinstance(node, ast.IfExp):
        return [node.body, node.orelse]
    if isinstance(node, ast.BoolOp):
        return node.values if isinstance(node.op, ast.Or) else node.values[-1:]
    code = function.__code__
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    if isinstance(node, ast.Name) and depth < 8 and node.id not in arguments:
        return [
            value for target, value in _stores(function) if getattr(target, "id", "") == node.id
        ]
    return []
