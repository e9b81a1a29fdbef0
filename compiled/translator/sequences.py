"""Lists, and everything else that has a length and can be gone through."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from llvmlite import ir

from . import numbers, storage
from . import types as T
from .emitter import Emitter
from .storage import CHANGES, COUNT, FRONT, MAXLEN, ROOM, field
from .types import F64, I32, I64, INT, Unsupported
from .values import Value, cases, literal, pack, part, parts, record, wrong_type

INDEXED = (T.List, T.Tuple, T.Range, T.Neighbours, T.AllPlayers, T.Population, T.Array)
TIES_CHANGE = "the code adds or drops ties"  # a flag of the `Inference`


# Making and changing lists


def new_list(e: Emitter, room: ir.Value | None = None, site: Hashable = None) -> Value:
    """An empty list. `site` tells apart several that one point of the source makes."""
    return storage.new_lists(e, T.List, [room], site)[0]


def new_deque(e: Emitter, maxlen: Value) -> Value:
    """An empty deque. `maxlen` is an int of at most 31 bits."""
    [items] = storage.new_lists(e, T.Deque, [None], None)
    e.b.store(e.b.trunc(maxlen.raw, I32), field(e, items.raw, MAXLEN))
    return items


def new_table(e: Emitter, cls: Value) -> Value:
    """An empty dict, Counter or set."""
    return record(
        e, cls.type.thing, storage.new_lists(e, T.List, [None, None, I64(0), I64(0)], None)
    )


def frozen_list(e: Emitter, values: Iterable[Value], site: Hashable) -> Value:
    """A list of these values, which the code must not change."""
    items = new_list(e, site=site)
    for value in values:
        append(e, items, value)
    return Value(T.List(items.type.sites, True), items.raw)


def changeable(e: Emitter, items: Value) -> Value:
    """The list, if the code has made it or an attribute holds it."""
    if not isinstance(items.type, T.List) or items.type.is_frozen:
        wrong_type(e, items, "changing a list or a dict that is no attribute of a player")
    e.changes_state |= e.types.is_kept(items.type)
    return items


def append(e: Emitter, items: Value, value: Value) -> None:
    """`items.append(value)`."""
    b, raw = e.b, storage.as_item(e, changeable(e, items), value)
    count, room = (b.load(field(e, items.raw, place)) for place in (COUNT, ROOM))
    with b.if_then(b.icmp_signed("==", count, room), likely=False):
        storage.make_room(e, items, in_front=False)
    storage.write_item(e, items, count, raw)
    b.store(b.add(count, I64(1)), field(e, items.raw, COUNT))


@contextmanager
def sifting(e: Emitter, items: Value) -> Iterator[Callable[[Value, Value], None]]:
    """Gives `keep(value, test)`, which fills a new list that is known to have room.

    It has no branch to mispredict, and the list gets its length only at the end.
    """
    kept = e.new_cell(I64(0))
    e.b.store(I64(0), kept)

    def keep(value: Value, test: Value) -> None:
        raw, count = storage.as_item(e, items, value), e.b.load(kept)
        storage.write_item(e, items, count, raw)
        e.b.store(e.b.add(count, e.b.zext(test.raw, I64)), kept)

    yield keep
    e.b.store(e.b.load(kept), field(e, items.raw, COUNT))


def prepend(e: Emitter, items: Value, value: Value) -> None:
    """Put an item before the first."""
    b, raw = e.b, storage.as_item(e, changeable(e, items), value)
    with b.if_then(b.icmp_signed("==", b.load(field(e, items.raw, FRONT)), I32(0)), likely=False):
        storage.make_room(e, items, in_front=True)
    storage.shift_start(e, items, -1)
    storage.write_item(e, items, I64(0), raw)


def drop_first(e: Emitter, items: Value) -> None:
    """Of a list that is not empty."""
    storage.shift_start(e, changeable(e, items), 1)


def put_at(e: Emitter, items: Value, index: Value, value: Value) -> None:
    """Replace an item, without a check of the index."""
    storage.write_item(e, items, index.raw, storage.as_item(e, changeable(e, items), value))


def set_item(e: Emitter, items: Value, index: Value, value: Value) -> None:
    """`items[index] = value`."""
    if isinstance(items.type, T.Array):
        of, address = items.type.label, _in_array(e, items, _position(e, items, index))
        raw = numbers.real(e, value) if of == T.FLOAT else numbers.whole(e, value).raw
        e.b.store(e.b.trunc(raw, I32) if of == T.NODE else raw, address)
    else:
        put_at(e, changeable(e, items), Value(INT, _position(e, items, index)), value)


def truncate(e: Emitter, items: Value, count: Value) -> None:
    """Keep only so many of the first items."""
    e.b.store(count.raw, field(e, changeable(e, items).raw, COUNT))


def _watched(e: Emitter, items: Value) -> ir.Value:
    return field(e, (part(e, items, 0) if isinstance(items.type, T.Table) else items).raw, CHANGES)


def note_change(e: Emitter, items: Value) -> None:
    """A deque or a table has gained or lost an item, which is an error in a loop over it."""
    e.b.store(e.b.add(e.b.load(_watched(e, items)), I32(1)), _watched(e, items))


def changes_of(e: Emitter, items: Value) -> Value:
    """How often that has been so; always 0 for other sequences."""
    if not isinstance(items.type, T.Table | T.Deque):
        return literal(0)
    return Value(INT, e.b.zext(e.b.load(_watched(e, items)), I64))


def maxlen_of(e: Emitter, items: Value) -> Value:
    """A deque's, or `NO_MAXLEN`."""
    return Value(INT, e.b.zext(e.b.load(field(e, items.raw, MAXLEN)), I64))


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
            return Value(INT, e.b.load(field(e, items.raw, COUNT)))
        case T.Tuple():
            return literal(len(items.type.parts))
        case T.Range() | T.Array():
            return parts(e, items)[-1]
        case T.Table():
            keys, deleted = (length(e, part(e, items, place)).raw for place in (0, 2))
            return Value(INT, e.b.sub(keys, deleted))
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
    """Put the items into a form that `item_at` can read."""
    if isinstance(items.type, T.Set):
        raise Unsupported("going through a set, whose order is not fixed; use a list")
    if isinstance(items.type, T.Tuple):
        return frozen_list(e, parts(e, items), len(items.type.parts))
    if isinstance(items.type, T.Table):
        if e.types.item_of(part(e, items, 2).type):  # so the code deletes keys
            e.prelude("close_gaps", items)
    elif not isinstance(items.type, INDEXED):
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
            raw, of = e.b.load(_in_array(e, items, index)), items.type.label
            return Value(INT, e.b.zext(raw, I64)) if of == T.NODE else Value(of, raw)
        case T.View(label="items"):
            return record(e, T.Tuple, [item_at(e, one, index) for one in parts(e, items)[:2]])
        case T.Dict() | T.View():
            return item_at(e, part(e, items, int(items.type.label == "values")), index)
    return storage.read_item(e, items, index)


def each(e: Emitter, items: Value, body: Callable[[Value], Any]) -> None:
    """A for loop."""
    if isinstance(items.type, T.Union):
        cases(e, lambda member: each(e, member, body), items)
        return
    if items.type == T.GENERATOR:
        items.raw(body)
        return
    items = ordered(e, items)
    count, changes = length(e, items).raw, changes_of(e, items).raw
    is_live = isinstance(items.type, T.Neighbours) and e.types.has_flag(TIES_CHANGE)
    if isinstance(items.type, T.AllPlayers):
        e.burn_fuel(count)

    def end() -> ir.Value:
        """A list may grow or shrink meanwhile. For a dict or a deque that is an error."""
        if isinstance(items.type, T.Table | T.Deque):
            e.require(e.b.icmp_signed("==", changes_of(e, items).raw, changes))
        elif isinstance(items.type, T.Range):
            e.burn_fuel()
        return length(e, items).raw if is_live or isinstance(items.type, T.List) else count

    e.count(end, lambda index: body(item_at(e, items, index)))
