"""Values: making and converting them, choosing between them, and keeping them in variables."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any

from llvmlite import ir

from .emitter import DeadEnd, Emitter
from .types import BOOL, EMPTY, FLOAT, I1, I8, INT, NONE, Known, Record, Type, Union, Unsupported

UNKNOWN: Any = object()
NOTHING = ir.Constant(EMPTY, [])
PLAIN = {bool: BOOL, int: INT, float: FLOAT}


@dataclass(frozen=True)
class Value:
    """A value at run time. `constant` is the Python value too, where that is certain."""

    type: Any
    raw: Any = NOTHING
    constant: Any = UNKNOWN


def literal(number: bool | int | float | None) -> Value:
    """A constant number, or None."""
    if number is None:
        return Value(NONE, constant=None)
    if isinstance(number, int) and not -(2**63) <= number < 2**63:
        raise Unsupported("a whole number beyond 64 bits")
    return Value(PLAIN[type(number)], PLAIN[type(number)].llvm(number), number)


def known(thing: Any) -> Value:
    """A Python object, for which no machine code is needed."""
    return Value(Known(id(thing), thing))


def pack(e: Emitter, of: Type, *raws: ir.Value) -> Value:
    """A value that is held in several parts."""
    whole = ir.Constant(of.llvm, None)
    for place, raw in enumerate(raws):
        whole = e.b.insert_value(whole, raw, place)
    return Value(of, whole)


def record(e: Emitter, cls: type[Record], values: Sequence[Value], label: Any = None) -> Value:
    """A tuple, or another record."""
    return pack(e, cls(tuple(one.type for one in values), label), *(one.raw for one in values))


def part(e: Emitter, value: Value, place: int) -> Value:
    """One part of a record."""
    return Value(value.type.parts[place], e.b.extract_value(value.raw, place))


def parts(e: Emitter, value: Value) -> list[Value]:
    """All the parts of a record."""
    return [part(e, value, place) for place in range(len(value.type.parts))]


def _members(e: Emitter, value: Value) -> list[Value]:
    """A union's value as each of its members. Only the one that its tag names means anything."""
    if not isinstance(value.type, Union):
        return [value]
    return [Value(x, e.b.extract_value(value.raw, 1 + i)) for i, x in enumerate(value.type.parts)]


def convert(e: Emitter, value: Value, wider: Type) -> Value:
    """The value as one of a type that `join` made from its own."""
    if value.type == wider:
        return value
    if isinstance(wider, Record):
        pairs = zip(parts(e, value), wider.parts, strict=True)
        return pack(e, wider, *(convert(e, one, to).raw for one, to in pairs))
    if not isinstance(wider, Union):
        return Value(wider, value.raw)
    families, whole, tag = [one.family for one in wider.parts], ir.Constant(wider.llvm, None), None
    for old, member in enumerate(_members(e, value)):
        new = families.index(member.type.family)
        whole = e.b.insert_value(whole, convert(e, member, wider.parts[new]).raw, 1 + new)
        tag = I8(new) if tag is None else e.b.select(_has_tag(e, value, old), I8(new), tag)
    return Value(wider, e.b.insert_value(whole, tag, 0))


def _has_tag(e: Emitter, value: Value, tag: int) -> ir.Value:
    return e.b.icmp_unsigned("==", e.b.extract_value(value.raw, 0), I8(tag))


class Merge:
    """Several paths through the code that each end in a value, such as a function's returns."""

    def __init__(self, e: Emitter) -> None:
        self.e = e
        self.paths: list[tuple[ir.Block, Value]] = []

    def add(self, value: Value | None) -> None:
        """End the current path."""
        self.paths.append((self.e.b.block, value or literal(None)))

    def follow(self, emit: Callable[[], Value | None]) -> None:
        """Emit a path, and end it unless it has jumped away."""
        with suppress(DeadEnd):
            self.add(emit())

    def result(self) -> Value:
        """Go on where all the paths meet, with the value of the one that was taken."""
        e = self.e
        if not self.paths:
            raise DeadEnd
        if len(self.paths) == 1:
            e.b.position_at_end(self.paths[0][0])
            return self.paths[0][1]
        joined: Any = reduce(e.types.join, (value.type for _, value in self.paths))
        end = e.label().block
        joining = ir.IRBuilder(end)
        # A phi for each number, since LLVM optimises little through one of a whole struct.
        phis = {path: joining.phi(of) for path, of in _leaves(joined.llvm)}
        for block, value in self.paths:
            e.b.position_at_end(block)
            raw = convert(e, value, joined).raw
            for path, phi in phis.items():
                phi.add_incoming(e.b.extract_value(raw, path) if path else raw, block)
            e.b.branch(end)
        e.b.position_at_end(end)
        whole = ir.Constant(joined.llvm, None)
        for path, phi in phis.items():
            whole = e.b.insert_value(whole, phi, path) if path else phi
        constants = {(value.type, repr(value.constant)) for _, value in self.paths}
        return Value(joined, whole, self.paths[0][1].constant if len(constants) == 1 else UNKNOWN)


def _leaves(of: ir.Type, path: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], ir.Type]]:
    """Where each number or address stands in a value of this type."""
    if not isinstance(of, ir.LiteralStructType):
        yield path, of
    for place, inner in enumerate(getattr(of, "elements", ())):
        yield from _leaves(inner, (*path, place))


def choose(e: Emitter, test: Value, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Value:
    """`then() if test else otherwise()`. With a constant test, only one arm is looked at."""
    if test.constant is not UNKNOWN:
        return (then if test.constant else otherwise)() or literal(None)
    yes, no, merge = e.label().block, e.label().block, Merge(e)
    e.b.cbranch(test.raw, yes, no)
    for block, emit in ((yes, then), (no, otherwise)):
        e.b.position_at_end(block)
        merge.follow(emit)
    return merge.result()


def cases(e: Emitter, action: Callable[..., Any], *values: Value) -> Value:
    """`action(*values)`, emitted once for each combination of members that the values may be."""
    place = next((i for i, one in enumerate(values) if isinstance(one.type, Union)), None)
    if place is None:
        return action(*values) or literal(None)
    union, merge = values[place], Merge(e)
    members, blocks = _members(e, union), [e.label().block for _ in union.type.parts]
    switch = e.b.switch(e.b.extract_value(union.raw, 0), blocks[0])
    for tag, (member, block) in enumerate(zip(members, blocks, strict=True)):
        if tag:
            switch.add_case(I8(tag), block)
        e.b.position_at_end(block)
        narrowed = (*values[:place], member, *values[place + 1 :])
        merge.follow(lambda narrowed=narrowed: cases(e, action, *narrowed))  # type: ignore[misc]
    return merge.result()


def wrong_type(e: Emitter, value: Value, construct: str) -> Any:
    """With None, Python is sure to raise an error. With anything else, we do not know."""
    if value.type == NONE:
        e.fall_back()
    raise Unsupported(construct.format(value.type.noun))


# Variables. Each has a cell for its value, and one that says whether it has been assigned.


def _cells(e: Emitter, key: Hashable, of: Type) -> tuple[ir.Value, ir.Value]:
    if (key, of) not in e.cells:
        e.cells[key, of] = e.top.alloca(of.llvm)
    return e.cells[key, of], _is_assigned(e, key)


def _is_assigned(e: Emitter, key: Hashable) -> ir.Value:
    if (key, None) not in e.cells:
        e.cells[key, None] = e.new_cell(I1(0))
    return e.cells[key, None]


def store(e: Emitter, key: Hashable, value: Value) -> None:
    """Assign a variable."""
    cell, is_assigned = _cells(e, key, of := e.types.widen(key, value.type))
    e.b.store(convert(e, value, of).raw, cell)
    e.b.store(I1(1), is_assigned)


def load(e: Emitter, key: Hashable) -> Value:
    """Read a variable."""
    cell, is_assigned = _cells(e, key, of := e.types.type_of(key) or e.fall_back())
    e.require(e.b.load(is_assigned))
    return Value(of, e.b.load(cell))


def unassign(e: Emitter, key: Hashable) -> None:
    """Mark a variable as unassigned, which is how a new call of its function finds it."""
    e.b.store(I1(0), _is_assigned(e, key))
