"""The types of value that compiled code knows, and how they combine in one variable.

Python lets a variable hold an int at one time and a float or None at another. Such a variable gets
a `Union`, whose values carry a tag that says which member they are.
"""

from __future__ import annotations

import collections
from dataclasses import dataclass, field, replace
from functools import cached_property
from random import Random
from typing import Any, ClassVar

from llvmlite import ir

from ..program import Reach

I1, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))
F64 = ir.DoubleType()
EMPTY = ir.LiteralStructType([])
ADDRESS = I8.as_pointer()
HEADER = ir.LiteralStructType([ADDRESS, I64, I64, I32, I32, I32, I32])  # of a list; see `heap`


class Unsupported(Exception):
    """Python that we do not compile. The text names the construct."""


class Type:
    """What is known of a value while translating."""

    python: ClassVar[type | None] = None  # the class whose methods it has
    parts: tuple[Type, ...] = ()

    @property
    def noun(self) -> str:
        """What messages call it."""
        return f"a {(self.python or type(self)).__name__.lower()}"

    @property
    def llvm(self) -> ir.Type:
        """How a value is held."""
        return EMPTY

    @property
    def family(self) -> Any:
        """Two types of one family join into one type. Others make a union."""
        return self

    @property
    def members(self) -> tuple[Type, ...]:
        """The types that a value may turn out to have."""
        return (self,)

    def widened(self, other: Any) -> Type:
        """The narrowest type that also holds another of its family."""
        return self

    def holds(self, *classes: type) -> bool:
        """Whether it, or any part of it, is of one of these classes."""
        return isinstance(self, classes) or any(part.holds(*classes) for part in self.parts)


@dataclass(frozen=True)
class Simple(Type):
    """A number, a text, None; or one of the objects of which a run has exactly one."""

    name: str
    held_as: Any = field(default=EMPTY, compare=False)

    @property
    def noun(self) -> str:
        return self.name

    @property
    def llvm(self) -> ir.Type:
        return self.held_as


NONE, BOOL = Simple("None"), Simple("a bool", I1)
INT, FLOAT = Simple("an int", I64), Simple("a float", F64)
NODE = Simple("a node", I32)  # only in an `Array`, from which it is read as an int
TEXT = Simple("a text", I64)  # its place in `Columns.texts`
MODEL, PARAMETERS, STRATEGIES = (Simple(x) for x in ("model", "parameters", "model.strategies"))
SCHEDULER, RULE, TIES = Simple("the scheduler"), Simple("the rule"), Simple("the ties")


@dataclass(frozen=True)
class RandomNumbers(Type):
    """The run's generator."""

    python = Random


@dataclass(frozen=True)
class Near(Type):
    """Something that belongs to a player, who is at most this far from the updating one."""

    reach: Reach

    @property
    def family(self) -> Any:
        return type(self)

    @property
    def llvm(self) -> ir.Type:
        return I64

    def widened(self, other: Any) -> Type:
        return replace(self, reach=max(self.reach, other.reach))


class Player(Near):
    """Held as its node."""


class Neighbours(Near):
    """A player's list of neighbours, held as that player's node."""

    python = list


@dataclass(frozen=True)
class Strategy(Near):
    """Held as its name, p and q. `role` names its class, if that is sure and a user's."""

    role: str = ""
    llvm = ir.LiteralStructType([I64, F64, F64])

    def widened(self, other: Any) -> Type:
        return Strategy(max(self.reach, other.reach), self.role * (self.role == other.role))


class AllPlayers(Near):
    """`model.players`."""

    python = list
    llvm = EMPTY


class Population(Near):
    """The listed strategies."""

    python = tuple
    llvm = EMPTY


@dataclass(frozen=True)
class List(Type):
    """A list. Its `sites` are the places in the code that may have made it; see `Inference`."""

    python: ClassVar[type] = list
    llvm = HEADER.as_pointer()
    sites: frozenset[int]
    is_frozen: bool = False  # whether it may be a copy of a list that outlives the call

    @property
    def family(self) -> Any:
        return type(self)

    def widened(self, other: Any) -> Type:
        return type(self)(self.sites | other.sites, self.is_frozen or other.is_frozen)


class Deque(List):
    """A list that may have a `maxlen`."""

    python = collections.deque


@dataclass(frozen=True)
class Record(Type):
    """A fixed number of parts. The `label` tells apart records that must not be joined."""

    parts: tuple[Type, ...] = ()
    label: Any = None

    @property
    def family(self) -> Any:
        return type(self), len(self.parts), self.label

    @cached_property
    def llvm(self) -> ir.Type:
        return ir.LiteralStructType([part.llvm for part in self.parts])

    def widened(self, other: Any) -> Type:
        return replace(self, parts=tuple(map(join, self.parts, other.parts)))


class Tuple(Record):
    """Python's tuple."""

    python = tuple


class Lesson(Tuple):
    """A learner, a strategy and a teacher; and in an `Inheritance`, a list of settings."""

    noun = "a Lesson"


class Ratio(Record):
    """A `Fraction`, as a numerator and a positive denominator, which are not reduced."""

    noun = "an average score"


class Range(Record):
    """A range, held as its start, its step and its length."""

    python = range


class Table(Record):
    """A hash table: lists of the keys, the values, the places of deleted keys, and an index."""


class Dict(Table):
    """Python's dict."""

    python: ClassVar[type] = dict


class Counter(Dict):
    """A dict in which a missing key counts 0."""

    python = collections.Counter


class View(Table):
    """A dict, seen as its "keys", "values" or "items", which is the label."""


class Set(Table):
    """A set, held like a dict whose keys are its members and which has no values."""

    python = set


class Array(Record):
    """Numbers that the run provides: their address, and how many. The label is their type."""


class Method(Record):
    """An object, and as the label a function: one that is `Known`, or a built-in's name."""


@dataclass(frozen=True)
class Known(Type):
    """A Python object that is known while translating, such as a function or a module."""

    noun = "this object"
    identity: int
    thing: Any = field(compare=False)


@dataclass(frozen=True)
class Closure(Type):
    """A lambda or an inner function, and the key of the frame in which it was defined."""

    noun = "a function"
    definition: Any
    frame: int


@dataclass(frozen=True)
class Generator(Type):
    """A generator, never stored. Its value is a function that emits its loop around a body."""

    @property
    def llvm(self) -> ir.Type:
        raise Unsupported("a generator that is kept for later; make it a list")


@dataclass(frozen=True)
class Union(Type):
    """One of several types. It is held as the number of a member, and a place for each member."""

    parts: tuple[Type, ...] = ()

    @property
    def members(self) -> tuple[Type, ...]:
        return self.parts

    @property
    def family(self) -> Any:
        return Union

    @cached_property
    def llvm(self) -> ir.Type:
        return ir.LiteralStructType([I8, *(part.llvm for part in self.parts)])


RANDOM, GENERATOR, RATIO = RandomNumbers(), Generator(), Ratio((INT, INT))
NUMBERS = (BOOL, INT, FLOAT, RATIO)


def join(one: Type | None, other: Type) -> Type:
    """The narrowest type that holds both."""
    if one is None or one == other:
        return other
    by_family = {member.family: member for member in one.members}
    for member in other.members:
        by_family[member.family] = by_family.get(member.family, member).widened(member)
    members = sorted(by_family.values(), key=lambda member: (member.noun, len(member.parts)))
    return members[0] if len(members) == 1 else Union(tuple(members))
