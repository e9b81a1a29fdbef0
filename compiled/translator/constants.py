"""What the code reads from outside itself: globals, members of classes, and the objects there.

These become constants of the program. Each read leaves a *guard*, which can make the same read
again, so a translation is reused only while everything that it took for granted is still true.
"""

import builtins
import inspect
from collections import namedtuple
from collections.abc import Callable, Hashable
from random import Random
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

from upstream.agents.strategy import Strategy
from upstream.inputs.source import outer_values
from upstream.model.running.rounds import Agreement

from ..program import Reach
from . import types as T
from .emitter import Emitter
from .sequences import frozen_list, new_list, new_range
from .types import F64, Unsupported
from .values import PLAIN, Value, known, literal, pack, record

ABSENT: Any = object()
LONGEST = 256  # items of a constant list or dict
# Reading an attribute through one of these runs no code.
_FIELD = type(vars(namedtuple("Example", "field"))["field"])
_PLAIN_DESCRIPTORS = (
    FunctionType,
    MethodType,
    staticmethod,
    classmethod,
    MemberDescriptorType,
    _FIELD,
)


class Guards:
    """The reads that one translation has made."""

    def __init__(self) -> None:
        self.reads: dict[Hashable, tuple[Callable[[], Any], Any]] = {}

    def read(self, key: Hashable, reader: Callable[[], Any]) -> Any:
        """What `reader` returns. A key may hold an object's id, since the reader keeps it alive."""
        if key not in self.reads:
            self.reads[key] = reader, reader()
        return self.reads[key][1]

    def still_hold(self) -> bool:
        """Whether every read gives what it gave."""
        for reader, value in self.reads.values():  # Every step of a model comes through here.
            if (now := reader()) is not value and not _is_same(now, value):
                return False
        return True

    def variable(self, function: FunctionType, name: str) -> Any:
        """A global, a built-in, or a variable of an enclosing function."""
        if name in function.__code__.co_freevars:
            return self.read(
                (id(function), name), lambda: outer_values(function, ()).get(name, ABSENT)
            )
        names, built_in = function.__globals__, vars(builtins)
        return self.read((id(names), name), lambda: names.get(name, built_in.get(name, ABSENT)))

    def member(self, cls: type, name: str, after: type | None = None) -> Any:
        """What a class defines or inherits; with `after`, as `super()` finds it."""

        def reader() -> Any:
            for base in cls.__mro__[cls.__mro__.index(after) + 1 :] if after else cls.__mro__:
                if name in base.__dict__:
                    return base.__dict__[name]
            return ABSENT

        return self.read((id(cls), name, after), reader)

    def attribute(self, thing: Any, name: str) -> Any:
        """An attribute of a module, a class or a plain object."""
        if thing is Agreement:
            return Agreement[name]
        if isinstance(thing, ModuleType) and thing.__name__.partition(".")[0] == "numpy":
            raise Unsupported(
                f"NumPy's {name}; use {'player.random' if name == 'random' else 'math'}"
            )
        cls = self.read((id(thing), "its class"), lambda: type(thing))
        member = self.read(
            (id(thing), name, 0), lambda: inspect.getattr_static(thing, name, ABSENT)
        )
        hooks = (self.member(cls, one) for one in ("__getattr__", "__getattribute__"))
        is_computed = hasattr(type(member), "__get__") and not isinstance(
            member, _PLAIN_DESCRIPTORS
        )
        is_random = isinstance(thing, Random)  # for which `constant` has better words
        if (
            member is ABSENT
            or any(map(inspect.isfunction, hooks))
            or (is_computed and not is_random)
        ):
            raise Unsupported(f"the attribute {name} of this object")
        return self.read((id(thing), name), lambda: getattr(thing, name, ABSENT))


def _is_same(one: Any, other: Any) -> bool:
    if one is other or type(one) is not type(other):
        return one is other
    if type(one) is tuple:
        return len(one) == len(other) and all(map(_is_same, one, other))
    if type(one) is MethodType:
        return one.__func__ is other.__func__ and one.__self__ is other.__self__
    return type(one) in (int, float, str, Strategy) and repr(one) == repr(other)


class Constants:
    """Turns Python objects into values. It notes the strategies and containers that it meets."""

    def __init__(self, guards: Guards) -> None:
        self.guards = guards
        self.strategies: dict[Strategy, None] = {}
        self.containers: set[int] = set()

    def value(self, e: Emitter, thing: Any) -> Value:
        """The object as a value of the program."""
        cls = type(thing)
        if thing is None or cls in PLAIN or cls is Agreement:
            return literal(int(thing) if cls is Agreement else thing)
        if cls is str:
            return Value(T.TEXT, e.slot("text", thing), thing)
        if cls is Strategy:
            self.strategies[thing] = None
            held = e.slot("text", thing.name), F64(thing.p), F64(thing.q)
            return pack(e, T.Strategy(Reach.INVENTED), *held)
        if cls is range:
            return new_range(e, *map(literal, (thing.start, thing.stop, thing.step)))
        if cls is tuple:
            return record(e, T.Tuple, [self.value(e, one) for one in thing])
        if cls in (list, dict) and len(thing) <= LONGEST:
            self.containers.add(id(thing))
            keys = self._list(e, (id(thing), "keys"), lambda: tuple(thing))
            if cls is list:
                return keys
            values = self._list(e, (id(thing), "values"), lambda: tuple(thing.values()))
            return record(
                e, T.Dict, [keys, values, *(new_list(e, site=(id(thing), x)) for x in (2, 3))]
            )
        owner = thing.__self__ if inspect.isroutine(thing) and hasattr(thing, "__self__") else thing
        if isinstance(owner, Random) or type(owner).__module__.startswith("numpy.random"):
            raise Unsupported("random numbers that the seed does not fix; use player.random")
        if cls.__module__ == "numpy" and getattr(thing, "shape", None) == ():
            raise Unsupported("a NumPy number; use Python's own")
        if cls is MethodType:
            return record(e, T.Method, [known(owner)], known(thing.__func__).type)
        return known(thing)

    def _list(self, e: Emitter, key: Hashable, reader: Callable[[], Any]) -> Value:
        items = self.guards.read((key, "items"), reader)
        return frozen_list(e, [self.value(e, one) for one in items], key)
