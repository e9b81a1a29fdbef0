"""Where a list's items are, and in which form.

A list that lasts only for a call is in the run's *arena*, with its items as registers hold them,
and is dropped when that call returns. One that may end up in an attribute is in the run's heap,
with a tagged cell for each item, so that Python can read and move it; see `compiled.heap`.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

from llvmlite import ir

from upstream.agents.attributes import Tag

from ..heap import NO_MAXLEN
from ..program import HEAP, Reach
from . import types as T
from .emitter import Emitter
from .types import ADDRESS, BOOL, F64, FLOAT, HEADER, I1, I8, I32, I64, INT, Unsupported
from .values import Value, cases, choose, convert, literal, pack, parts, record

ITEMS, COUNT, ROOM, FRONT, CHANGES, MAXLEN, ORIGIN = range(7)  # the fields of a header
LISTS = "the arena and the heap"  # as one array, since their memory is used again
CELL = ir.LiteralStructType([I64, I64])
TYPES: dict[Tag, T.Type] = {Tag.NONE: T.NONE, Tag.BOOL: BOOL, Tag.INT: INT, Tag.FLOAT: FLOAT}
TYPES |= {Tag.TEXT: T.TEXT, Tag.PLAYER: T.Player(Reach.ANYONE)}
TYPES |= {Tag.STRATEGY: T.Strategy(Reach.INVENTED)}  # once it is kept, nobody need still play it
CONTAINERS: dict[Tag, Any] = {Tag.LIST: T.List, Tag.DEQUE: T.Deque, Tag.TUPLE: T.Tuple}
CONTAINERS |= {Tag.SET: T.Set, Tag.DICT: T.Dict, Tag.COUNTER: T.Counter}
_TAGS = {one.family: tag for tag, one in TYPES.items()} | {x: tag for tag, x in CONTAINERS.items()}


def tag_of(of: T.Type) -> Tag | None:
    """None for a value that cannot be kept."""
    return _TAGS.get(type(of), _TAGS.get(of.family))


# Headers and room


def field(e: Emitter, header: ir.Value, place: int) -> ir.Value:
    """The address of one field of a header."""
    return e.b.within(LISTS, e.b.gep(header, [I32(0), I32(place)]))


def _size(e: Emitter, item: ir.Type, count: ir.Value) -> ir.Value:
    return e.b.ptrtoint(e.b.gep(item.as_pointer()(None), [count]), I64)


def _allocate(e: Emitter, size: ir.Value, is_kept: bool) -> ir.Value:
    name = "heap" if is_kept else "arena"
    top = e.array(I64, "array", "heap") if is_kept else e.arena_top
    start = e.b.load(top)
    end = e.b.add(start, e.b.and_(e.b.add(size, I64(7)), I64(-8)))
    limit = e.b.mul(e.slot("size", name), I64(8 if is_kept else 1))
    e.require(e.b.icmp_unsigned("<=", end, limit), HEAP * is_kept)
    e.b.store(end, top)
    return e.element(name, I8, start)


def _offset(e: Emitter, address: ir.Value) -> ir.Value:
    return e.b.sub(e.b.ptrtoint(address, I64), e.slot("array", "heap"))


def _first_item(e: Emitter, header: ir.Value, is_kept: bool) -> ir.Value:
    held = e.b.load(field(e, header, ITEMS))
    return e.element("heap", I8, e.b.ptrtoint(held, I64)) if is_kept else held


def _set_items(e: Emitter, header: ir.Value, address: ir.Value, is_kept: bool) -> None:
    held = e.b.inttoptr(_offset(e, address), ADDRESS) if is_kept else address
    e.b.store(held, field(e, header, ITEMS))


def _fill_header(
    e: Emitter, header: ir.Value, item: ir.Type, room: ir.Value, is_kept: bool
) -> None:
    e.b.store(HEADER([None, 0, 0, 0, 0, NO_MAXLEN, 0]), header)
    _set_items(e, header, _allocate(e, _size(e, item, room), is_kept), is_kept)
    e.b.store(room, field(e, header, ROOM))


def _new_headers(e: Emitter, count: int, is_kept: bool) -> ir.Value:
    return e.b.bitcast(_allocate(e, _size(e, HEADER, I64(count)), is_kept), HEADER.as_pointer())


def _layout(e: Emitter, items: T.List) -> tuple[ir.Type, bool]:
    """How an item is held, and whether that is in the heap."""
    is_kept = e.types.is_kept(items)
    return CELL if is_kept else (e.types.item_of(items) or INT).llvm, is_kept


def new_lists(
    e: Emitter, cls: type[T.List], rooms: list[ir.Value | None], site: Hashable
) -> list[Value]:
    """Empty lists, whose headers follow each other."""
    types = [cls(frozenset({e.types.number((e.here, site, x))})) for x in range(len(rooms))]
    is_kept = any([e.types.is_kept(one) for one in types])  # noqa: C419
    first, made = _new_headers(e, len(rooms), is_kept), []
    for place, (of, room) in enumerate(zip(types, rooms, strict=True)):
        header = e.b.gep(first, [I32(place)])
        _fill_header(e, header, _layout(e, of)[0], room or I64(2 if is_kept else 8), is_kept)
        made.append(Value(of, header))
    return made


def make_room(e: Emitter, items: Value, in_front: bool) -> None:
    """Move the items, within their room if that is ample, so that one more fits at that end."""
    b, header, (item, is_kept) = e.b, items.raw, _layout(e, items.type)
    count, room = b.load(field(e, header, COUNT)), b.load(field(e, header, ROOM))
    front, old = b.zext(b.load(field(e, header, FRONT)), I64), _first_item(e, header, is_kept)
    is_ample = b.icmp_signed(
        ">", b.add(front, room), b.add(b.add(count, b.lshr(count, I64(2))), I64(1))
    )
    larger = b.add(b.add(count, count), I64(4 if is_kept else 8))
    total = b.select(is_ample, b.add(front, room), larger)
    fresh = _allocate(e, _size(e, item, b.select(is_ample, I64(0), larger)), is_kept)
    start = b.select(is_ample, b.gep(old, [b.neg(_size(e, item, front))]), fresh)
    front = b.lshr(b.add(b.sub(total, count), I64(1)), I64(1)) if in_front else I64(0)
    new = b.gep(start, [_size(e, item, front)])
    move = e.function.module.declare_intrinsic("llvm.memmove", [ADDRESS, ADDRESS, I64])
    b.call(move, [new, old, _size(e, item, count), I1(0)])
    _set_items(e, header, new, is_kept)
    b.store(b.sub(total, front), field(e, header, ROOM))
    b.store(b.trunc(front, I32), field(e, header, FRONT))


def shift_start(e: Emitter, items: Value, by: int) -> None:
    """Let the list begin one item later, or with −1 one earlier, where there must be room."""
    b, header, (item, is_kept) = e.b, items.raw, _layout(e, items.type)
    _set_items(
        e, header, b.gep(_first_item(e, header, is_kept), [_size(e, item, I64(by))]), is_kept
    )
    for place, step in ((COUNT, I64(-by)), (ROOM, I64(-by)), (FRONT, I32(by))):
        b.store(b.add(b.load(field(e, header, place)), step), field(e, header, place))


# Items


def _address(
    e: Emitter, header: ir.Value, index: ir.Value, item: ir.Type, is_kept: bool
) -> ir.Value:
    first = e.b.bitcast(_first_item(e, header, is_kept), item.as_pointer())
    return e.b.within(LISTS, e.b.gep(first, [index]))


def address_of_item(e: Emitter, items: Value, index: ir.Value) -> ir.Value:
    """Without a check of the index."""
    return _address(e, items.raw, index, *_layout(e, items.type))


def as_item(e: Emitter, items: Value, value: Value) -> ir.Value:
    """The value as this list holds it. From now on the list may hold its type."""
    if value.type.holds(T.Closure):  # its variables would be gone, or shared with another
        raise Unsupported("a list of lambdas or inner functions")
    of = e.types.admit(items.type, value.type)
    return _cell(e, value) if e.types.is_kept(items.type) else convert(e, value, of).raw


def write_item(e: Emitter, items: Value, index: ir.Value, raw: ir.Value) -> None:
    """Store what `as_item` gave."""
    e.b.store(raw, address_of_item(e, items, index))


def read_item(e: Emitter, items: Value, index: ir.Value) -> Value:
    """Without a check of the index."""
    of = e.types.item_of(items.type) or e.unreachable()  # since the list is always empty
    address = _address(e, items.raw, index, *(layout := _layout(e, items.type)))
    return _from_cell(e, address, of) if layout[1] else Value(of, e.b.load(address))


# Values as a tag and a word


def _cell(e: Emitter, value: Value) -> ir.Value:
    def of_member(member: Value) -> Value:
        if (tag := tag_of(member.type)) is None:
            raise Unsupported(f"keeping {member.type.noun} from round to round")
        if tag == Tag.STRATEGY:
            held = (e.b.extract_value(member.raw, place) for place in range(3))
            tag, member = (
                Tag.HELD_STRATEGY,
                record(e, T.Tuple, list(map(Value, (T.TEXT, FLOAT, FLOAT), held))),
            )
        return pack(e, T.Tuple((INT, INT)), I64(int(tag)), to_word(e, member))

    return cases(e, of_member, value).raw


def to_word(e: Emitter, value: Value) -> ir.Value:
    """A value that is no union and no strategy, in 64 bits."""
    b, of = e.b, value.type
    if isinstance(of, T.Tuple):
        cells, header = [_cell(e, one) for one in parts(e, value)], _new_headers(e, 1, True)
        _fill_header(e, header, CELL, I64(len(cells)), True)
        b.store(I64(len(cells)), field(e, header, COUNT))
        for place, cell in enumerate(cells):
            b.store(cell, _address(e, header, I64(place), CELL, True))
        return _offset(e, header)
    if isinstance(of, T.List | T.Table):
        e.types.keep(of)
        return _offset(e, b.extract_value(value.raw, 0) if isinstance(of, T.Table) else value.raw)
    return (
        I64(0)
        if of == T.NONE
        else b.zext(value.raw, I64)
        if of == BOOL
        else b.bitcast(value.raw, I64)
    )


def from_word(e: Emitter, word: ir.Value, of: T.Type) -> Value:
    """Turn a stored word into a value of this type, which may be a strategy in a cell."""
    if not isinstance(of, T.List | T.Record | T.Strategy):
        raw = e.b.bitcast(word, F64) if of == FLOAT else e.b.trunc(word, I1) if of == BOOL else word
        return literal(None) if of == T.NONE else Value(of, raw)
    header = e.b.bitcast(e.element("heap", I8, word), HEADER.as_pointer())
    _fetch_ahead(e, header, 7 if isinstance(of, T.Table) else 3 * isinstance(of, T.List))
    if isinstance(of, T.List):
        return Value(of, header)
    if isinstance(of, T.Table):
        return pack(e, of, *(e.b.gep(header, [I32(place)]) for place in range(4)))
    types = (T.TEXT, FLOAT, FLOAT) if isinstance(of, T.Strategy) else of.parts
    cells = ((_address(e, header, I64(x), CELL, True), one) for x, one in enumerate(types))
    return pack(e, of, *(convert(e, _from_cell(e, cell, one), one).raw for cell, one in cells))


def _fetch_ahead(e: Emitter, header: ir.Value, lines: int) -> None:
    """Only a hint. After a collection, a container's items follow its headers."""
    module, kind = e.function.module, ir.FunctionType(ir.VoidType(), [ADDRESS, I32, I32, I32])
    prefetch = module.declare_intrinsic("llvm.prefetch", [ADDRESS], kind)
    for line in range(1, lines + 1):
        address = e.b.gep(e.b.bitcast(header, ADDRESS), [I64(64 * line)])
        e.b.call(prefetch, [address, I32(0), I32(3), I32(1)])


def is_of(e: Emitter, tag: ir.Value, word: ir.Value, of: T.Type, held: bool = False) -> Value:
    """Whether a tag and a word are of this member of a union. Tuples go by their length too."""
    wanted = Tag.HELD_STRATEGY if held and isinstance(of, T.Strategy) else tag_of(of)
    has_tag = Value(BOOL, e.b.icmp_unsigned("==", tag, tag.type(int(wanted or 0))))
    if not isinstance(of, T.Tuple):
        return has_tag

    def has_length() -> Value:
        header = e.b.bitcast(e.element("heap", I8, word), HEADER.as_pointer())
        return Value(
            BOOL, e.b.icmp_signed("==", e.b.load(field(e, header, COUNT)), I64(len(of.parts)))
        )

    return choose(e, has_tag, has_length, lambda: literal(False))


def _from_cell(e: Emitter, cell: ir.Value, of: T.Type) -> Value:
    tag, word = (e.b.load(e.b.within(LISTS, e.b.gep(cell, [I32(0), I32(x)]))) for x in (0, 1))

    def read(first: T.Type, *others: T.Type) -> Value:
        this = partial(from_word, e, word, first)
        return (
            choose(e, is_of(e, tag, word, first, True), this, lambda: read(*others))
            if others
            else this()
        )

    if unkept := [one for one in of.members if tag_of(one) is None]:
        raise Unsupported(f"keeping {unkept[0].noun} from round to round")
    return read(*of.members)
