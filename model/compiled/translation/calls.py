"""Calls. Python functions are unrolled in place; built-ins are primitives, or the prelude's."""

import ast
import builtins
import collections
import inspect
import math
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from types import FunctionType, MethodType
from typing import Any

from upstream.agents.player import Player
from upstream.agents.rules import Lesson
from upstream.inputs.loading import is_library
from upstream.inputs.source import Definition, source_of

from ..program import Reach
from . import prelude
from .arithmetic import MATH, boolean
from .emitter import Frame
from .game import Game
from .kinds import FLOAT, I1, INT, LAZY, NONE, RATIO, UNKNOWN, Unsupported, Value, known

BUILT_INS: dict[Any, Any] = {
    getattr(builtins, name[9:]): one
    for name, one in vars(prelude).items()
    if name[:9] == "built_in_"
} | {collections.Counter: prelude.counter, math.log: prelude.log}
ROUNDERS = {int: "trunc", round: "rint", math.floor: "floor", math.ceil: "ceil"}
MOST_DEPTH = 24


def assigned_in(body: Any) -> frozenset[str]:
    """The variables of a function: not those of the comprehensions and functions in it."""
    names, waiting = set(), list(body)
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.comprehension):
            waiting += [node.iter, *node.ifs]
        elif not isinstance(node, ast.Lambda):
            waiting += ast.iter_child_nodes(node)
    return frozenset(names)


class Calls(Game):
    """Everything that can be called."""

    def __init__(self) -> None:
        super().__init__()
        self.frames: dict[Any, Frame] = {}  # by path, for the functions that were defined in them
        self.borrowed = False  # whether any of the code is not ours

    @contextmanager
    def inside(self, frame: Frame) -> Iterator[None]:
        before = self.frame, self.node, self.place
        self.frame = self.frames[frame.path] = frame
        try:
            yield
        except Unsupported:
            before = before[0], before[1], self.place  # the notice names the innermost line
            raise
        finally:
            self.frame, self.node, self.place = before

    def helper(self, name: str, *arguments: Value) -> Value:
        return self.call_python(getattr(prelude, name), list(arguments))

    def call(self, callee: Value, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        callee = self.present(callee)
        if callee.kind.name == "method":
            owner, method = self.part(callee, 0), callee.kind.detail.thing
            if isinstance(method, str):
                return self._call_method(owner, method, arguments, keywords)
            return self.call_python(method, [owner, *arguments], keywords)
        if callee.kind.name != "known":
            raise Unsupported(f"calling a {callee.kind.name}")
        thing = callee.kind.detail.thing
        if isinstance(thing, tuple):  # a lambda or an inner function
            definition, outer = thing[0], self.frames[thing[1]]
            if definition.args.defaults or any(definition.args.kw_defaults):
                raise Unsupported("a default in an inner function")
            return self._unroll(definition, outer.function, outer, arguments, keywords, {})
        if isinstance(thing, partial):
            given = {name: self.constant(one) for name, one in thing.keywords.items()}
            return self.call(
                known(thing.func), [*map(self.constant, thing.args), *arguments], given | keywords
            )
        if isinstance(thing, MethodType):
            return self.call(known(thing.__func__), [known(thing.__self__), *arguments], keywords)
        if thing is Lesson:
            return self.helper_with("lesson", arguments, keywords)
        if not keywords and (result := self._primitive(thing, arguments)):
            return result
        if isinstance(thing, FunctionType):
            return self.call_python(thing, arguments, keywords)
        if any(thing is one for one in BUILT_INS):
            if thing in (min, max) and len(arguments) > 1:
                return self._extreme_of_several(thing, arguments, keywords)
            return self.call_python(BUILT_INS[thing], arguments, keywords)
        if not inspect.isclass(thing) and inspect.isfunction(type(thing).__call__):
            return self.call_python(type(thing).__call__, [callee, *arguments], keywords)
        raise Unsupported(f"calling {getattr(thing, '__name__', 'this object')}")

    def helper_with(self, name: str, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        return self.call_python(getattr(prelude, name), arguments, keywords)

    def _extreme_of_several(
        self, which: Any, values: list[Value], keywords: dict[str, Value]
    ) -> Value:
        if keywords or len(values) > 2:
            return self.call_python(BUILT_INS[which], [self.tuple_of(values)], keywords)
        return self.helper("larger" if which is max else "smaller", *values)

    def _primitive(self, thing: Any, arguments: list[Value]) -> Value | None:
        first, count = next(iter(arguments), None), len(arguments)
        if first is None:
            return None
        name = getattr(thing, "__name__", "")
        if count == 1 + (name in ("pow", "fmod")) and name in MATH and thing is getattr(math, name):
            return self.math_function(name, *arguments)
        if count == 1:
            if any(thing is one for one in ROUNDERS):
                return self.rounded(ROUNDERS[thing], first)
            if thing is float:
                text = isinstance(first.constant, str)
                return (
                    self.constant(float(first.constant)) if text else Value(FLOAT, self.real(first))
                )
            if thing is len or thing is bool:
                return Value(INT, self.length(first)) if thing is len else self.truth(first)
            if thing is prelude.kind_of:
                return self.constant(first.kind.name)
            if thing is prelude.drop_last:
                self.shorten(first)
                return Value(NONE)
        if thing is round and count == 2:
            return self.rounded_to(first, arguments[1].constant)
        if thing is prelude.of_link:
            return self.of_link(first, arguments[1].constant, arguments[2])
        if thing is prelude.members:
            return self.part(first, 0)
        if thing is Fraction and count == 2:
            self.require(self.compare(">", arguments[1], self.constant(0)).raw)
            return self.pack(RATIO, *map(self.integer, arguments))
        if thing is prelude.marked:
            parts = [self.part(first, place) for place in range(len(first.kind.parts))]
            return self.tuple_of(parts, arguments[1].constant, arguments[2].constant)
        if (thing is getattr or thing is hasattr) and count > 1:
            return self._reflect(thing, arguments)
        return None

    def _reflect(self, thing: Any, arguments: list[Value]) -> Value:
        player, name = self.present(arguments[0]), arguments[1].constant
        if player.kind.name != "player" or name is UNKNOWN:
            raise Unsupported(f"{thing.__name__}, except of a player and with the name written out")
        has = self.has_field(player, name) if thing is hasattr or arguments[2:] else boolean(True)
        if thing is hasattr:
            return has
        return self.choose(
            has, lambda: self.of_player(player, name), lambda: arguments[2], self.here()
        )

    def _call_method(
        self, owner: Value, name: str, arguments: list[Value], keywords: dict[str, Value]
    ) -> Value:
        kind, plain = owner.kind.name, not keywords and len(arguments)
        if (kind, name, plain) == ("random", "random", 0):
            return self.uniform()
        if (kind, name, plain) == ("random", "choice", 1):
            return self.pick_from(arguments[0])
        if (kind, name, plain) == ("random", "_randbelow", 1):
            return Value(INT, self.below(self.integer(arguments[0])))
        if (kind, name, plain) == ("list", "append", 1):
            self.append(owner, arguments[0])
            return Value(NONE)
        family = "list" if kind in ("row", "tuple", "all") else kind
        method = getattr(prelude, f"{family}_{name}", None)
        if kind == "random" and name in prelude.AS_IN_PYTHON:
            method = getattr(random.Random, prelude.AS_IN_PYTHON[name])
        if method is None:
            raise Unsupported(f"the method {name} of a {family}")
        return self.call_python(method, [owner, *arguments], keywords)

    def call_python(
        self, function: Any, arguments: list[Value], keywords: dict[str, Value] | None = None
    ) -> Value:
        if function is Player._pick_by_weight:
            partner = self.meeting(arguments[0].kind.detail == Reach.SELF)
            return partner or self.helper("pick_by_weight", *arguments)
        code, ours = function.__code__, function.__module__ or ""
        self.borrowed |= not ours.startswith(("upstream.", "random"))
        if is_library(code.co_filename) and not ours.startswith(
            ("upstream.", "random", *self.packages)
        ):
            raise Unsupported(f"calling {ours.partition('.')[0]}'s {function.__name__}")
        if not (found := source_of(code)):
            self.at(code.co_filename, code.co_firstlineno)
            raise Unsupported(
                f"{function.__name__}, whose source is missing or was edited since Python read it"
            )
        signature = inspect.signature(function, follow_wrapped=False).parameters.values()
        defaults = {one.name: one.default for one in signature if one.default is not one.empty}
        return self._unroll(found[0], function, None, arguments, keywords or {}, defaults)

    packages: tuple[str, ...] = ()  # installed ones that are the user's own

    def at(self, filename: str, line: int) -> None:
        """Note the line that we have reached, if it is the user's."""
        if (filename, line) not in self.places:
            self.places.append((filename, line))
        self.place = self.places.index((filename, line))

    def _bind(
        self,
        definition: Definition,
        arguments: list[Value],
        keywords: dict[str, Value],
        defaults: dict[str, Any],
    ) -> dict[str, Value]:
        spec = definition.args
        if spec.vararg or spec.kwarg:
            raise Unsupported("*args or **kwargs")
        names = [one.arg for one in (*spec.posonlyargs, *spec.args)]
        bound = dict(zip(names, arguments, strict=False))
        names += [one.arg for one in spec.kwonlyargs]
        missing = [name for name in names if name not in bound and name not in keywords]
        if (
            len(bound) < len(arguments)
            or keywords.keys() - (names - bound.keys())
            or set(missing) - set(defaults)
        ):
            raise Unsupported("a call with these arguments")
        return bound | keywords | {name: self.constant(defaults[name]) for name in missing}

    def _unroll(
        self,
        definition: Definition,
        function: Any,
        parent: Frame | None,
        arguments: list[Value],
        keywords: dict[str, Value],
        defaults: dict[str, Any],
    ) -> Value:
        bound = self._bind(definition, arguments, keywords, defaults)
        path = (*self.frame.path, (id(self.node), id(definition)))
        if len(path) > MOST_DEPTH:
            raise Unsupported("a function that calls itself")
        if function.__module__ != prelude.__name__ and any(x.kind == LAZY for x in bound.values()):
            raise Unsupported("a generator as the argument of your own function; make it a list")
        body: Any = (
            [ast.Return(definition.body)] if isinstance(definition, ast.Lambda) else definition.body
        )

        def run(on_yield: Callable[[Value], Any] | None) -> Value:
            frame = Frame(path, function, parent, assigned_in(body), on_yield=on_yield)
            with self.inside(frame):
                return self._run_body(body, bound)

        if any(isinstance(x, ast.Yield) for statement in body for x in ast.walk(statement)):
            return Value(LAZY, run)
        mark = self.b.load(self.arena_top())
        result = run(None)
        # No list that the call made can outlive it, unless by way of these.
        if not parent and not any(
            x.kind.holds("list", "known", "lazy") for x in (result, *bound.values())
        ):
            self.b.store(mark, self.arena_top())
        return result

    def _run_body(self, body: list[ast.stmt], bound: dict[str, Value]) -> Value:
        frame, end = self.frame, self.label()
        for name in sorted(frame.names):
            self.b.store(I1(0), self.is_set((frame.path, name)))
        for name, value in bound.items():
            if name in frame.names:
                self.store((frame.path, name), value)
            else:
                frame.fixed[name] = value

        def on_return(value: Value) -> None:
            self.store((frame.path, "return"), value)
            self.jump(end)

        frame.on_return = on_return
        with self.leading_to(end):
            self.run(body)
            on_return(Value(NONE))
        self.arrive(end)
        return self.load((frame.path, "return"))
