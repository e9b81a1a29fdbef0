"""Lists, and everything else that has a length and can be gone through.

Lists live in an arena that the run provides, and are dropped all at once when a call returns.
"""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

from llvmlite import ir

from . import numbers
from . import types as T
from .emitter import Emitter
from .types import ADDRESS, F64, HEADER, I1, I32, I64, INT, Unsupported
from .values import Value, cases, convert, literal, pack, part, parts, record, wrong_type

INDEXED = (T.List, T.Tuple, T.Range, T.Neighbours, T.AllPlayers, T.Population, T.Array)


# Making and changing lists


def _allocate(e: Emitter, size: ir.Value) -> ir.Value:
    start = e.b.load(e.arena_top)
    end = e.b.add(start, e.b.and_(e.b.add(size, I64(7)), I64(-8)))
    e.require(e.b.icmp_unsigned("<=", end, e.slot("size", "arena")))
    e.b.store(end, e.arena_top)
    return e.element("arena", ADDRESS.pointee, start)


def _header(e: Emitter, items: Value, place: int) -> ir.Value:
    return e.b.gep(items.raw, [I32(0), I32(place)])


def _item_pointer(e: Emitter, items: Value) -> ir.Type:
    return (e.types.item_of(items.type) or INT).llvm.as_pointer()


def _bytes(e: Emitter, items: Value, count: ir.Value) -> ir.Value:
    return e.b.ptrtoint(e.b.gep(_item_pointer(e, items)(None), [count]), I64)


def _address(e: Emitter, items: Value, index: ir.Value) -> ir.Value:
    return e.b.gep(e.b.bitcast(e.b.load(_header(e, items, 0)), _item_pointer(e, items)), [index])


def new_list(e: Emitter, room: ir.Value | None = None, site: Hashable = None) -> Value:
    """An empty list. `site` tells apart several that one point of the source makes."""
    room, header = room or I64(8), e.b.bitcast(_allocate(e, I64(24)), HEADER.as_pointer())
    items = Value(T.List(frozenset({e.types.number((e.here, site))})), header)
    for place, raw in enumerate((_allocate(e, _bytes(e, items, room)), I64(0), room)):
        e.b.store(raw, _header(e, items, place))
    return items


def frozen_list(e: Emitter, values: Iterable[Value], site: Hashable) -> Value:
    """A list of these values, which the code must not change."""
    items = new_list(e, site=site)
    for value in values:
        append(e, items, value)
    return Value(T.List(items.type.sites, True), items.raw)


def changeable(e: Emitter, items: Value) -> Value:
    """The list, if it is one that the running call has made."""
    if not isinstance(items.type, T.List) or items.type.is_frozen:
        wrong_type(e, items, "changing a list or a dict that outlives the call")
    return items


def _as_item(e: Emitter, items: Value, value: Value) -> ir.Value:
    if value.type.holds(T.Closure):  # its variables would be gone, or shared with another
        raise Unsupported("a list of lambdas or inner functions")
    return convert(e, value, e.types.admit(changeable(e, items).type, value.type)).raw


def append(e: Emitter, items: Value, value: Value) -> None:
    """`items.append(value)`."""
    b, raw = e.b, _as_item(e, items, value)
    count, room = (b.load(_header(e, items, place)) for place in (1, 2))
    with b.if_then(b.icmp_signed("==", count, room), likely=False):
        larger = b.add(b.add(room, room), I64(8))
        moved = _allocate(e, _bytes(e, items, larger))
        copy = e.function.module.declare_intrinsic("llvm.memcpy", [ADDRESS, ADDRESS, I64])
        b.call(copy, [moved, b.load(_header(e, items, 0)), _bytes(e, items, count), I1(0)])
        b.store(moved, _header(e, items, 0))
        b.store(larger, _header(e, items, 2))
    b.store(raw, _address(e, items, count))
    b.store(b.add(count, I64(1)), _header(e, items, 1))


def append_if(e: Emitter, items: Value, value: Value, test: Value) -> None:
    """With no branch to mispredict, for a list that is known to have room."""
    raw, count = _as_item(e, items, value), e.b.load(_header(e, items, 1))
    e.b.store(raw, _address(e, items, count))
    e.b.store(e.b.add(count, e.b.zext(test.raw, I64)), _header(e, items, 1))


def set_item(e: Emitter, items: Value, index: Value, value: Value) -> None:
    """`items[index] = value`."""
    if isinstance(items.type, T.Array):
        raw = numbers.whole(e, value).raw if items.type.label == INT else numbers.real(e, value)
        e.b.store(raw, _in_array(e, items, _position(e, items, index)))
    else:
        raw = _as_item(e, items, value)
        e.b.store(raw, _address(e, items, _position(e, items, index)))


def truncate(e: Emitter, items: Value, count: Value) -> None:
    """Keep only so many of the first items."""
    e.b.store(count.raw, _header(e, changeable(e, items), 1))


def new_range(e: Emitter, *arguments: Value) -> Value:
    """`range(*arguments)`."""
    b, raws = e.b, [numbers.whole(e, one).raw for one in arguments]
    start, stop, step = (*(raws if raws[1:] else [I64(0), *raws]), I64(1))[:3]
    e.require(b.icmp_signed("!=", step, I64(0)))
    rises = b.icmp_signed(">", step, I64(0))
    span = numbers.of_ints(e, "-", b.select(rises, stop, start), b.select(rises, start, stop)).raw
    count = b.add(b.udiv(b.sub(span, I64(1)), b.select(rises, step, b.neg(step))), I64(1))
    count = b.select(b.icmp_signed(">", span, I64(0)), count, I64(0))
    return pack(e, T.Range((INT, INT, INT)), start, step, count)


# Reading


def _row(e: Emitter, node: ir.Value) -> ir.Value:
    return e.b.load(e.element("rows", I64, node))


def link(e: Emitter, node: ir.Value, index: ir.Value) -> ir.Value:
    """Where one of a player's links is, in the arrays that go by link."""
    return e.b.add(e.b.lshr(_row(e, node), I64(32)), index)


def _in_array(e: Emitter, items: Value, index: ir.Value) -> ir.Value:
    return e.b.gep(e.b.inttoptr(part(e, items, 0).raw, items.type.label.llvm.as_pointer()), [index])


def length(e: Emitter, items: Value) -> Value:
    """`len(items)`."""
    match items.type:
        case T.Union():
            return cases(e, partial(length, e), items)
        case T.Neighbours():
            return Value(INT, e.b.and_(_row(e, items.raw), I64(2**32 - 1)))
        case T.List():
            return Value(INT, e.b.load(_header(e, items, 1)))
        case T.Tuple():
            return literal(len(items.type.parts))
        case T.Range() | T.Array():
            return parts(e, items)[-1]
        case T.Dict() | T.View() | T.Set():
            return length(e, part(e, items, 0))
        case T.AllPlayers() | T.Population():
            return Value(
                INT, e.slot("size", "players" if items.type.python is list else "strategies")
            )
    return wrong_type(e, items, "the length of {}")


def _position(e: Emitter, items: Value, index: Value) -> ir.Value:
    if isinstance(items.type, T.Array) and index.type == T.TEXT:  # a strategy's name is its code
        index = Value(INT, index.raw)
    raw, count = numbers.whole(e, index).raw, length(e, items).raw
    raw = e.b.select(e.b.icmp_signed("<", raw, I64(0)), e.b.add(raw, count), raw)
    e.require(e.b.icmp_unsigned("<", raw, count))
    return raw


def ordered(e: Emitter, items: Value) -> Value:
    """The same items, in a form that `item_at` can read."""
    if isinstance(items.type, T.Set):
        raise Unsupported("going through a set, whose order is not fixed; use a list")
    if isinstance(items.type, T.Tuple):
        return frozen_list(e, parts(e, items), len(items.type.parts))
    if not isinstance(items.type, (*INDEXED, T.Dict, T.View)):
        wrong_type(e, items, "going through {} in this way; make it a list")
    return items


def get_item(e: Emitter, items: Value, index: Value) -> Value:
    """`items[index]`, for one of `INDEXED`."""
    count = len(items.type.parts)
    if (
        isinstance(items.type, T.Tuple)
        and index.type == INT
        and index.constant in range(-count, count)
    ):
        return part(e, items, index.constant % count)
    items = ordered(e, items)
    return item_at(e, items, _position(e, items, index))


def listed_strategy(e: Emitter, of: T.Type, code: ir.Value) -> Value:
    """The strategy at this place in the population."""
    return pack(e, of, code, *(e.b.load(e.element(chance, F64, code)) for chance in "pq"))


def item_at(e: Emitter, items: Value, index: ir.Value) -> Value:
    """Without a check of the index."""
    match items.type:
        case T.AllPlayers(reach):
            return Value(T.Player(reach), index)
        case T.Population(reach):
            return listed_strategy(e, T.Strategy(reach), index)
        case T.Neighbours(reach):
            node = e.b.load(e.element("targets", I32, link(e, items.raw, index)))
            return Value(T.Player(reach), e.b.zext(node, I64))
        case T.Range():
            start, step, _ = parts(e, items)
            return Value(INT, e.b.add(start.raw, e.b.mul(index, step.raw)))
        case T.Array():
            return Value(items.type.label, e.b.load(_in_array(e, items, index)))
        case T.View(label="items"):
            return record(e, T.Tuple, [item_at(e, one, index) for one in parts(e, items)])
        case T.Dict() | T.View():
            return item_at(e, part(e, items, int(items.type.label == "values")), index)
    item = e.types.item_of(items.type) or e.unreachable()  # since the list is always empty
    return Value(item, e.b.load(_address(e, items, index)))


def each(e: Emitter, items: Value, body: Callable[[Value], Any]) -> None:
    """A for loop."""
    if isinstance(items.type, T.Union):
        cases(e, lambda member: each(e, member, body), items)
        return
    if items.type == T.GENERATOR:
        items.raw(body)
        return
    items = ordered(e, items)
    count = length(e, items).raw
    if isinstance(items.type, T.AllPlayers):
        e.burn_fuel(count)

    def end() -> ir.Value:
        """A list may grow or shrink meanwhile. For a dict that is an error."""
        if isinstance(items.type, T.Dict | T.View):
            e.require(e.b.icmp_signed("==", length(e, items).raw, count))
        elif isinstance(items.type, T.Range):
            e.burn_fuel()
        return length(e, items).raw if isinstance(items.type, T.List) else count

    e.count(end, lambda index: body(item_at(e, items, index)))
