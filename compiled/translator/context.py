"""`Translator`: where the translation of one entry point stands, and how a call is inlined.

Every call is inlined, so each entry point becomes one LLVM function.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from upstream.inputs.loading import is_library
from upstream.inputs.source import Definition, source_of
from upstream.model.setup.usercode.description import Code, Key
from upstream.model.setup.usercode.patches import is_stock_function

from ..program import Place, Reach
from . import prelude
from . import types as T
from .constants import Constants
from .emitter import Emitter, Label
from .types import Unsupported
from .values import Merge, Value, store, unassign

DEEPEST = 40  # calls within calls
SEES_TO_MUTATION = "sees to mutation"  # a flag of `Inference`


class NeedsColumns(Exception):
    """The code keeps state, or its chains may affect each other: it is not for the fast path."""


class NeedsNamesakes(Exception):
    """The code makes strategies, so a name no longer tells a strategy's p and q."""


@dataclass
class Effects:
    """What the code has been seen to do, in all the entry points of one pass."""

    reads: Reach = Reach.NOBODY  # how far away the players are whose accounts it reads
    teaches: Reach = Reach.NOBODY  # and those whose strategies it sets or hands on
    teaches_others: bool = False  # whether a learner can be another player than the updater
    meetings: int = 0  # the places at which the updater draws a neighbour; more if one can repeat
    evolves: bool = False  # whether anything but the strategies may change as time passes
    reviews_ties: bool = False  # whether it can call a player's `review_ties`
    columns: dict[Key, T.Type] = field(default_factory=dict)  # the attributes that it touches
    places: list[Place] = field(default_factory=lambda: [Place("", 0)])


@dataclass
class Frame:
    """One inlined call, or one comprehension."""

    key: int  # the same in every pass
    calls: tuple[Any, ...]  # the definitions that it is inside of
    function: Any
    is_users: bool = False
    parent: Frame | None = None  # for a lambda, an inner function or a comprehension
    names: frozenset[str] = frozenset()  # the variables that it assigns
    arguments: dict[str, Value] = field(default_factory=dict)  # those that it never assigns
    returns: Any = None  # a `Merge`
    on_yield: Any = None
    loops: list[tuple[Label, Label]] = field(default_factory=list)  # for continue, and for break


@dataclass
class Translator:
    """What the functions of the other modules share.

    Attributes:
        run: Emits the code of a block of statements.
        is_fast: Whether this is for the fast path, which has only strategies and accounts.
        partner: On the fast path, the neighbour that the engine has drawn in advance.
        assumed: While a player's chances are being found: the code of the strategy to assume.
    """

    e: Emitter
    code: Code
    constants: Constants
    effects: Effects
    run: Callable[[Translator, Sequence[ast.stmt]], None]
    is_fast: bool
    partner: Any = None
    assumed: Any = None
    is_in_rule: bool = False
    frame: Frame = field(default_factory=lambda: Frame(-1, (), None))
    frames: dict[int, Frame] = field(default_factory=dict)  # by key, for their closures

    @property
    def is_in_stock_code(self) -> bool:
        """Whether we are in our own definition of a player or of a round."""
        return is_stock_function(self.frame.function)

    def constant(self, thing: Any) -> Value:
        """A Python object as a value."""
        return self.constants.value(self.e, thing)

    def at(self, place: Place) -> None:
        """Note the line of the user's that we have reached."""
        if place not in self.effects.places:
            self.effects.places.append(place)
        self.e.place = self.effects.places.index(place)

    def is_users(self, function: Any) -> bool:
        """Whether a function is the user's own. A package that they name counts, if installed."""
        package = function.__globals__.get("__name__", "").partition(".")[0]
        return not is_library(function.__code__.co_filename) or package in self.code.packages

    @contextmanager
    def inside(self, frame: Frame) -> Iterator[None]:
        """Emit code that belongs to this frame."""
        e, before = self.e, self.frame
        here, place = e.here, e.place
        self.frame = self.frames[frame.key] = frame
        try:
            yield
        except Unsupported:
            place = e.place  # the notice names the innermost line
            raise
        finally:
            self.frame, e.here, e.place = before, here, place

    def new_frame(
        self, node: ast.AST, function: Any, parent: Frame | None, names: frozenset[str], *types: Any
    ) -> Frame:
        """A frame for this point of the source. Other types of argument get other variables."""
        calls = (*self.frame.calls, node)
        if len(calls) > DEEPEST or calls.count(node) > 6:
            raise Unsupported("a function that calls itself")
        key = self.e.types.number((self.e.here, node, types))
        return Frame(key, calls, function, self.is_users(function), parent, names)

    def prelude(self, name: str, *arguments: Value) -> Value:
        """Call a function of the prelude."""
        return self.call(getattr(prelude, name), arguments)

    def call(self, function: Any, arguments: Sequence[Value], keywords: Any = None) -> Value:
        """Call a function that is written in Python."""
        package = function.__globals__.get("__name__", "").partition(".")[0]
        if package not in ("upstream", "random") and not self.is_users(function):
            raise Unsupported(f"calling {package}'s {function.__name__}")

        def read() -> tuple[Any, ...]:
            named = tuple((function.__kwdefaults__ or {}).items())
            return function.__code__, function.__defaults__ or (), named

        code, last, named = self.constants.guards.read(id(function), read)
        if not (found := source_of(code)):
            self.at(Place(code.co_filename, code.co_firstlineno))
            raise Unsupported(
                f"{function.__name__}, whose source is missing or was edited since Python read it"
            )
        names = reversed(code.co_varnames[: code.co_argcount])
        defaults = dict(zip(names, reversed(last), strict=False)) | dict(named)
        bound = self._bind(found[0], arguments, keywords or {}, defaults)
        return self._inline(found[0], function, None, bound)

    def call_closure(self, closure: T.Closure, arguments: Sequence[Value], keywords: Any) -> Value:
        """Call a lambda or an inner function."""
        outer, bound = (
            self.frames[closure.frame],
            self._bind(closure.definition, arguments, keywords, {}),
        )
        return self._inline(closure.definition, outer.function, outer, bound)

    def _bind(
        self, definition: Definition, arguments: Sequence[Value], keywords: Any, defaults: Any
    ) -> dict[str, Value]:
        spec = definition.args
        if spec.vararg or spec.kwarg:
            raise Unsupported("*args or **kwargs")
        positional = [one.arg for one in (*spec.posonlyargs, *spec.args)]
        bound = dict(zip(positional, arguments, strict=False))
        by_name = {one.arg for one in (*spec.args, *spec.kwonlyargs)} - bound.keys()
        names = positional + [one.arg for one in spec.kwonlyargs]
        missing = [name for name in names if name not in bound and name not in keywords]
        if len(bound) < len(arguments) or keywords.keys() - by_name or missing - defaults.keys():
            raise Unsupported("a call with these arguments")
        return bound | keywords | {name: self.constant(defaults[name]) for name in missing}

    def _inline(
        self, definition: Definition, function: Any, parent: Frame | None, bound: dict[str, Value]
    ) -> Value:
        e, families = self.e, tuple(one.type.family for one in bound.values())
        if not in_prelude(function) and T.GENERATOR in families:
            raise Unsupported("a generator as the argument of your own function; make it a list")
        body, names, is_generator = _outline(definition)
        frame = self.new_frame(definition, function, parent, names, *families)

        def run(on_yield: Callable[[Value], Any] | None) -> Value:
            frame.returns, frame.on_yield = Merge(e), on_yield
            with self.inside(frame):
                for name in sorted(names):
                    unassign(e, (frame.key, name))
                for name, value in bound.items():
                    if name in names:
                        store(e, (frame.key, name), value)
                    else:
                        frame.arguments[name] = value
                frame.returns.follow(lambda: self.run(self, body))
                return frame.returns.result()

        if is_generator:
            return Value(T.GENERATOR, run)
        mark = e.b.load(e.arena_top)
        result = run(None)
        if result.type.holds(T.Closure):  # its variables would be shared with the next call's
            raise Unsupported("a function that returns a lambda or an inner function")
        # No list that the call has made can outlive it, unless by way of these.
        ways = T.List, T.Closure, T.Generator
        if not parent and not any(one.type.holds(*ways) for one in (result, *bound.values())):
            e.b.store(mark, e.arena_top)
        return result


def in_prelude(function: Any) -> bool:
    """Whether this is one of the built-ins that we have written out."""
    return str(function.__module__).startswith(prelude.__name__)


@lru_cache(maxsize=1024)
def _outline(definition: Definition) -> tuple[list[ast.stmt], frozenset[str], bool]:
    """A function's statements, the variables that it assigns, and whether it is a generator."""
    is_lambda = isinstance(definition, ast.Lambda)
    body: Any = [ast.Return(definition.body)] if is_lambda else definition.body  # type: ignore[arg-type]
    names, waiting, is_generator = set(), list(body), False
    while waiting:
        node = waiting.pop()
        is_generator |= isinstance(node, ast.Yield | ast.YieldFrom)
        if isinstance(node, ast.Global | ast.Nonlocal):
            raise Unsupported(type(node).__name__.lower())
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.comprehension):
            waiting += [node.iter, *node.ifs]
        elif not isinstance(node, ast.Lambda):
            waiting += ast.iter_child_nodes(node)
    return body, frozenset(names), is_generator
