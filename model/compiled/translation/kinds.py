"""The kinds of value that compiled code knows, and how two kinds meet in one variable."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from llvmlite import ir

from ..program import Reach

I1, I8, I32, I64, F64 = (
    ir.IntType(1),
    ir.IntType(8),
    ir.IntType(32),
    ir.IntType(64),
    ir.DoubleType(),
)
ADDRESS = I8.as_pointer()
HEADER = ir.LiteralStructType([ADDRESS, I64, I64])  # of a list: its items, their number, the room
NOTHING = ir.Constant(ir.LiteralStructType([]), [])
UNKNOWN: Any = object()
FROZEN = "frozen"  # among the sites of a list that must not be changed


class Unsupported(Exception):
    """Python that we do not compile. The text names the construct."""


class DeadEnd(Exception):
    """The code being emitted has jumped away, so nothing can follow it."""


@dataclass(frozen=True)
class Known:
    """A Python object that is known while translating, such as a function. Equal by `key`."""

    key: Any
    thing: Any = field(compare=False)


@dataclass(frozen=True)
class Kind:
    """`detail` is a player's `Reach`, the places where a list is made, or a `Known` object."""

    name: str
    parts: tuple[Kind, ...] = ()
    detail: Any = None

    def holds(self, *names: str) -> bool:
        """Whether it or any part of it has one of these names."""
        return self.name in names or any(part.holds(*names) for part in self.parts)


NONE, BOOL, INT, FLOAT, TEXT = (Kind(name) for name in ("none", "bool", "int", "float", "text"))
NUMBER = Kind("number")  # an int at one time and a float at another; held as a float
RATIO = Kind("ratio", (INT, INT))  # a Fraction, not reduced, so that denominator 1 marks an int
TRUTH = Kind("truth")  # values of kinds that do not mix; only whether they are true is kept
LAZY = Kind("lazy")  # a generator, which is unrolled into whatever consumes it
NUMERIC = ("bool", "int", "number", "float", "ratio")


@dataclass(frozen=True)
class Value:
    """A value at run time. `constant` is the Python value too, where that is certain."""

    kind: Kind
    raw: Any = NOTHING
    constant: Any = UNKNOWN


def known(thing: Any, key: Any = None) -> Value:
    """A value that needs no machine code."""
    return Value(Kind("known", detail=Known(id(thing) if key is None else key, thing)))


def optional(kind: Kind) -> Kind:
    """The kind that may also be None."""
    return kind if kind.name in ("none", "optional", "truth") else Kind("optional", (kind,))


def join(one: Kind | None, other: Kind) -> Kind:
    """The narrowest kind that holds both."""
    if one is None or one == other:
        return other
    names = {one.name, other.name}
    if "none" in names:
        return optional(other if one == NONE else one)
    if "optional" in names:
        return optional(join(*(x.parts[0] if x.name == "optional" else x for x in (one, other))))
    if names <= {"bool", "int"}:
        return INT
    if names <= {"bool", "int", "ratio"}:
        return RATIO
    if names <= {"bool", "int", "number", "float"}:
        return NUMBER
    if names in ({"player"}, {"strategy"}, {"row"}):
        return replace(one, detail=max(one.detail, other.detail))
    if names <= {"list", "row"}:
        return Kind("list", detail=sites_of(one) | sites_of(other))
    if one.name == other.name and one.detail == other.detail and len(one.parts) == len(other.parts):
        return replace(one, parts=tuple(map(join, one.parts, other.parts)))
    return TRUTH


def sites_of(kind: Kind) -> frozenset[Any]:
    """Where a list may have been made. Neighbours become a list by being copied."""
    return kind.detail if kind.name == "list" else frozenset({FROZEN, ("row", kind.detail)})


def anyones(kind: Kind) -> Kind:
    """A kind of which we no longer know how near its player is."""
    return replace(kind, detail=Reach.ANYONE) if kind.name in ("player", "strategy") else kind


def machine_type(kind: Kind) -> ir.Type:
    """How a value is held. A player is its node, and so are its neighbours, as a row."""
    if kind.name in ("int", "text", "player", "strategy", "row"):
        return I64
    if kind.name in ("bool", "truth", "number", "float"):
        return I1 if kind.name in ("bool", "truth") else F64
    if kind.name == "list":
        return HEADER.as_pointer()
    if kind == LAZY:
        raise Unsupported("a generator that is kept for later; make it a list")
    parts = [machine_type(part) for part in kind.parts]
    return ir.LiteralStructType([I1, *parts] if kind.name == "optional" else parts)
