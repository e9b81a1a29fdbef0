"""Eight numbers at a time: a type for kernels that the processor holds in one vector register.

Vectors add, shift and compare like numbers, each lane on its own. LLVM finds the instructions, so
every processor computes the same.
"""

from typing import Any

from ..kernel_compiler.kinds import BOOL, EIGHT, FOUR, INT, NONE, Value
from ..machine_code import target
from .jit import intrinsic

WIDTH = 8
Vector = Any
_NOTHING = Value(NONE, ())


def _constant(bits: int, numbers: Any) -> str:
    return f"<8 x i{bits}> <{', '.join(f'i{bits} {one}' for one in numbers)}>"


@intrinsic
def scale(code: Any, bits: Value, bound: Value) -> Value:
    """Random bits to a whole number below the bound."""
    one, other = (code.emit(f"zext {code.to(EIGHT, x)} to <8 x i64>") for x in (bits, bound))
    product = code.emit(f"mul <8 x i64> {one}, {other}")
    high = code.emit(f"lshr <8 x i64> {product}, {_constant(64, [32] * WIDTH).split('> ', 1)[1]}")
    return code.value(EIGHT, f"trunc <8 x i64> {high} to {EIGHT}")


@intrinsic
def four(code: Any, words: Value) -> Value:
    """Four lanes of 64 bits, from a tuple."""
    return code.vector(FOUR, list(map(str, code.items(words))))


@intrinsic
def halves(code: Any, lanes: Value) -> Value:
    """Four lanes of 64 bits as eight of 32."""
    return code.value(EIGHT, f"bitcast {lanes} to {EIGHT}")


@intrinsic
def load(code: Any, array: Value, first: Value) -> Value:
    """`array[first : first + 8]`."""
    return code.value(
        EIGHT, f"load {EIGHT}, ptr {code.index(array, first, WIDTH).address}, align 4"
    )


@intrinsic
def store(code: Any, array: Value, first: Value, lanes: Value) -> Value:
    """`array[first : first + 8] = lanes`."""
    code.lines.append(f"store {lanes}, ptr {code.index(array, first, WIDTH).address}, align 4")
    return _NOTHING


@intrinsic
def store_bytes(code: Any, array: Value, first: Value, lanes: Value) -> Value:
    """`array[first : first + 8] = lanes`, for an array of bytes."""
    short = code.emit(f"trunc {lanes} to <8 x i8>")
    address = code.index(array, first, WIDTH).address
    code.lines.append(f"store <8 x i8> {short}, ptr {address}, align 1")
    return _NOTHING


@intrinsic
def lane_numbers(code: Any) -> Value:
    """0 to 7."""
    return code.vector(EIGHT, [f"i32 {lane}" for lane in range(WIDTH)])


def _looked_up(code: Any, table: Value, places: Value, first: Value, kind: str) -> list[str]:
    """The number of this kind that begins at each of eight places."""
    found, items = [], int(kind[1:]) // 8 // table.kind.dtype.itemsize
    for offset in range(WIDTH):
        place = code.load(code.index(places, code.operate("Add", first, offset)))
        address = code.index(table, place, items).address
        found.append(code.emit(f"load {kind}, ptr {address}, align 1"))
    return [f"{kind} {one}" for one in found]


@intrinsic
def look_up(code: Any, table: Value, places: Value, first: Value) -> Value:
    """`table[places[first : first + 8]]`. Eight loads beat the processor's gather."""
    kind = f"i{8 * table.kind.dtype.itemsize}"
    lanes = code.vector(f"<8 x {kind}>", _looked_up(code, table, places, first, kind))
    if lanes.kind == EIGHT:
        return lanes
    return code.value(EIGHT, f"zext {lanes.kind} {lanes.parts[0]} to {EIGHT}")


@intrinsic
def look_up_bytes(code: Any, table: Value, places: Value, first: Value) -> Value:
    """For each of eight places in a table of bytes, the four bytes from there as one number."""
    return code.vector(EIGHT, _looked_up(code, table, places, first, "i32"))


@intrinsic
def look_up_two(code: Any, table: Value, places: Value, first: Value) -> Value:
    """For each of eight places, fetch the table's entry and the next one, for the price of one."""
    found = _looked_up(code, table, places, first, "i64")
    # In this order, no number has to cross from one half of a register to the other.
    one, other = (
        halves.emit(code, code.vector(FOUR, [found[x] for x in order]))
        for order in ((0, 1, 4, 5), (2, 3, 6, 7))
    )
    picks = (_constant(32, [x + odd for x in (0, 2, 8, 10, 4, 6, 12, 14)]) for odd in (0, 1))
    return code.several([code.value(EIGHT, f"shufflevector {one}, {other}, {x}") for x in picks])


@intrinsic
def add_one_at(code: Any, table: Value, places: Value, first: Value) -> Value:
    """Add 1 to the entry at each of eight places. Reading all the places first is quicker."""
    found = [code.load(code.index(places, code.operate("Add", first, x))) for x in range(WIDTH)]
    for entry in (code.index(table, place) for place in found):
        code.store(entry, code.operate("Add", code.load(entry), 1))
    return _NOTHING


def _hint(stay: int) -> Any:
    @intrinsic
    def hint(code: Any, array: Value, index: Value) -> Value:
        address = code.index(array, index, items=0).address
        code.declarations["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"] = None
        code.lines.append(f"call void @llvm.prefetch.p0(ptr {address}, i32 0, i32 {stay}, i32 1)")
        return _NOTHING

    return hint


# Hints that `array[index]` is needed soon. They change nothing, and any index will do.
prefetch = _hint(2)
prefetch_once = _hint(0)  # and not again, so that it need push nothing out of the cache


def _odd_lanes(code: Any, lanes: Value) -> Value:
    """A bit for each lane."""
    bits = code.emit(f"bitcast <8 x i1> {code.emit(f'trunc {lanes} to <8 x i1>')} to i8")
    return code.value(INT, f"zext i8 {bits} to i64")


@intrinsic
def any_odd(code: Any, lanes: Value) -> Value:
    """Whether a comparison came out true in any lane."""
    return code.to(BOOL, _odd_lanes(code, lanes))


def _orders() -> str:
    """For each choice of lanes, the order that brings them to the front."""
    orders = (sorted(range(WIDTH), key=lambda x: ~chosen >> x & 1) for chosen in range(256))
    text = "".join(f"\\{lane:02x}" for order in orders for lane in order)
    return f'@orders = private constant [{256 * WIDTH} x i8] c"{text}"'


def _permuted(code: Any, lanes: Value, order: Value) -> Value:
    """AVX2 has one instruction for this, which LLVM does not always find by itself."""
    if "+avx2" in target()[1].split(","):
        return code.external(EIGHT, "llvm.x86.avx2.permd", lanes, order)
    places = [code.emit(f"extractelement {order}, i32 {x}") for x in range(WIDTH)]
    found = [code.emit(f"extractelement {lanes}, i32 {place}") for place in places]
    return code.vector(EIGHT, [f"i32 {one}" for one in found])


@intrinsic
def odd_first(code: Any, lanes: Value) -> Value:
    """The lanes with the odd ones moved to the front, and how many those are."""
    chosen, code.declarations[_orders()] = _odd_lanes(code, lanes), None
    row = code.emit(f"load <8 x i8>, ptr {code.offset('@orders', chosen, WIDTH)}, align 1")
    moved = _permuted(code, lanes, code.value(EIGHT, f"zext <8 x i8> {row} to {EIGHT}"))
    return code.several([moved, code.external(INT, "llvm.ctpop.i64", chosen)])
