"""Finding a player in a list by comparing many items at once, with no branch for each."""

from collections.abc import Callable

from llvmlite import ir

from upstream.agents.attributes import Tag

from . import sequences, storage
from . import types as T
from .emitter import Emitter, Label
from .types import I1, I32, I64, INT
from .values import Value, literal

LANES = 16


def is_searchable(e: Emitter, items: Value, wanted: Value) -> Value:
    """Whether `place_among` serves: for a player, among neighbours or in a list that is kept."""
    is_kept = isinstance(items.type, T.List) and e.types.is_kept(items.type)
    is_packed = is_kept or isinstance(items.type, T.Neighbours)
    return literal(is_packed and isinstance(wanted.type, T.Player))


def place_among(e: Emitter, items: Value, player: Value) -> Value:
    """Find the player's first place among the items, or −1."""
    if not is_searchable(e, items, player).constant:
        e.unreachable()  # another member of a union, which the caller has ruled out
    count = sequences.length(e, items).raw

    def neighbour(index: ir.Value) -> ir.Value:
        return e.element("targets", I32, sequences.link(e, items.raw, index))

    def cell(index: ir.Value) -> ir.Value:
        return e.b.bitcast(storage.address_of_item(e, items, index), I64.as_pointer())

    if isinstance(items.type, T.Neighbours):
        return _search(e, neighbour, count, [e.b.trunc(player.raw, I32)])
    return _search(e, cell, count, [I64(int(Tag.PLAYER)), player.raw])


def _search(
    e: Emitter, address: Callable[[ir.Value], ir.Value], count: ir.Value, words: list[ir.Value]
) -> Value:
    """The first of `count` items that consists of these one or two words, or −1."""
    b, word, size = e.b, words[0].type, len(words)
    lanes, bits = ir.VectorType(word, LANES), ir.IntType(LANES)
    kind = ir.FunctionType(lanes, [word.as_pointer(), I32, ir.VectorType(I1, LANES), lanes])
    load = b.module.declare_intrinsic(f"llvm.masked.load.v{LANES}{word}.p0", fnty=kind)
    first, place = e.new_cell(I64(0)), e.new_cell(I64(0))
    b.store(I64(0), first)

    def turn(end: Label) -> None:
        start = b.load(first)
        left = _repeated(e, [b.trunc(b.sub(count, start), I32)])
        inside = b.icmp_signed("<", left.type([lane // size for lane in range(LANES)]), left)
        found = b.call(load, [address(start), I32(4), inside, lanes([-1] * LANES)])
        hits = b.bitcast(b.icmp_signed("==", found, _repeated(e, words)), bits)
        if size == 2:  # a bit for each item, where its first word is
            hits = b.and_(b.and_(hits, b.lshr(hits, bits(1))), bits(0x5555))
        misses = b.icmp_signed("==", hits, bits(0))
        index = b.add(start, b.udiv(b.zext(b.cttz(hits, I1(0)), I64), I64(size)))
        b.store(b.select(misses, I64(-1), index), place)
        b.store(start := b.add(start, I64(LANES // size)), first)
        e.leave_unless(b.and_(misses, b.icmp_signed("<", start, count)), end)

    e.loop(turn)
    return Value(INT, b.load(place))


def _repeated(e: Emitter, words: list[ir.Value]) -> ir.Value:
    """A vector that has these words again and again."""
    vector = ir.VectorType(words[0].type, LANES)(None)
    for lane, word in enumerate(words):
        vector = e.b.insert_element(vector, word, I32(lane))
    order = ir.VectorType(I32, LANES)([lane % len(words) for lane in range(LANES)])
    return e.b.shuffle_vector(vector, vector, order)
