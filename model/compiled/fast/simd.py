"""Eight numbers at a time: a type for kernels that the processor holds in one vector register.

Vectors add, shift and compare like numbers, each lane on its own. LLVM finds the instructions, so
every processor computes the same.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import models, overload, register_model

from ..machine_code import target
from .jit import intrinsic

WIDTH = 8
I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
Vector = Any


class VectorType(types.Type):
    """256 bits, cut into unsigned numbers of one size."""

    def __init__(self, bits: int) -> None:
        self.vector = ir.VectorType(ir.IntType(bits), 256 // bits)
        super().__init__(f"lanes{bits}")


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.vector)


EIGHT, FOUR = VectorType(32), VectorType(64)


def _built(builder: Any, vector: Any, lane: Callable[[int], Any]) -> Any:
    result = vector(None)
    for place in range(vector.count):
        result = builder.insert_element(result, lane(place), I32(place))
    return result


def _resized(builder: Any, value: Any, kind: Any) -> Any:
    have, want = (getattr(one, "element", one).width for one in (value.type, kind))
    return value if have == want else (builder.zext if have < want else builder.trunc)(value, kind)


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    """A plain number stands for itself in every lane."""
    if isinstance(value.type, ir.VectorType):
        return value
    return _built(builder, vector, lambda _: _resized(builder, value, vector.element))


def _item(context: Any, builder: Any, array: Any, value: Any, index: Any) -> Any:
    data = context.make_array(array)(context, builder, value).data
    return builder.gep(data, [_resized(builder, index, I64)])


def _stretch(builder: Any, item: Any) -> Any:
    return builder.bitcast(item, ir.VectorType(item.type.pointee, WIDTH).as_pointer())


def _operation(emit: Callable[..., Any]) -> Any:
    @intrinsic
    def operation(_: Any, one: Any, other: Any) -> Any:
        def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return emit(builder, values[0], _spread(builder, values[1], one.vector))

        return one(one, other), code

    return operation


def _define(symbol: Any, emit: Callable[..., Any]) -> None:
    operation = _operation(emit)

    @overload(symbol, inline="always")
    def _(one: Any, other: Any) -> Any:
        def apply(one: Any, other: Any) -> Any:
            return operation(one, other)

        return apply if isinstance(one, VectorType) else None


for _symbol, _name in {
    **{operator.add: "add", operator.sub: "sub", operator.mul: "mul", operator.xor: "xor"},
    **{operator.and_: "and_", operator.or_: "or_", operator.lshift: "shl", operator.rshift: "lshr"},
}.items():
    _define(_symbol, getattr(ir.IRBuilder, _name))
_define(operator.lt, lambda b, one, other: b.zext(b.icmp_unsigned("<", one, other), one.type))


def _high_product(builder: Any, one: Any, other: Any) -> Any:
    wide = ir.VectorType(I64, WIDTH)
    product = builder.mul(builder.zext(one, wide), builder.zext(other, wide))
    return builder.trunc(builder.lshr(product, wide([32] * WIDTH)), one.type)


scale = _operation(_high_product)  # random bits to a whole number below the second argument


@intrinsic
def four(_: Any, words: Any) -> Any:
    """Four lanes of 64 bits, from a tuple."""

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _built(builder, FOUR.vector, lambda place: builder.extract_value(values[0], place))

    return FOUR(words), code


@intrinsic
def halves(_: Any, lanes: Any) -> Any:
    """Four lanes of 64 bits as eight of 32."""
    return EIGHT(lanes), lambda _, builder, __, values: builder.bitcast(values[0], EIGHT.vector)


@intrinsic
def load(_: Any, array: Any, first: Any) -> Any:
    """`array[first : first + 8]`."""

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_stretch(builder, _item(context, builder, array, *values)), align=4)

    return EIGHT(array, first), code


@intrinsic
def store(_: Any, array: Any, first: Any, lanes: Any) -> Any:
    """`array[first : first + 8] = lanes`."""

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _stretch(builder, _item(context, builder, array, *values[:2])), 4)

    return types.void(array, first, lanes), code


def _looked_up(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> list[Any]:
    """For `table, places, first`: the number of this kind that begins at each of eight places."""
    (table, places, _), found = signature.args, []
    for offset in range(WIDTH):
        index = builder.add(values[2], I64(offset))
        place = builder.load(_item(context, builder, places, values[1], index))
        item = _item(context, builder, table, values[0], place)
        found.append(builder.load(builder.bitcast(item, kind.as_pointer()), align=1))
    return found


def _gather(kind: Any = None) -> Any:
    @intrinsic
    def gather(_: Any, table: Any, places: Any, first: Any) -> Any:
        number = kind or ir.IntType(table.dtype.bitwidth)

        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            found = _looked_up(context, builder, signature, values, number)
            lanes = _built(builder, ir.VectorType(number, WIDTH), found.__getitem__)
            return _resized(builder, lanes, EIGHT.vector)

        return EIGHT(table, places, types.int64), code

    return gather


look_up = _gather()  # `table[places[first : first + 8]]`. Eight loads beat the processor's gather.
look_up_bytes = _gather(I32)  # the same, with the four bytes from each place as one number


@intrinsic
def look_up_two(_: Any, table: Any, places: Any, first: Any) -> Any:
    """As `look_up`, and the entry after each as well, for the price of one."""
    result = types.UniTuple(EIGHT, 2)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = _looked_up(context, builder, signature, values, I64)
        # In this order, no number has to cross from one half of a register to the other.
        pairs = [
            builder.bitcast(_built(builder, FOUR.vector, order.__getitem__), EIGHT.vector)
            for order in ([found[x] for x in xs] for xs in ((0, 1, 4, 5), (2, 3, 6, 7)))
        ]
        picks = ([x + odd for x in (0, 2, 8, 10, 4, 6, 12, 14)] for odd in (0, 1))
        parts = [builder.shuffle_vector(*pairs, EIGHT.vector(pick)) for pick in picks]
        return context.make_tuple(builder, result, parts)

    return result(table, places, types.int64), code


def _hint(stay: int) -> Any:
    @intrinsic
    def hint(_: Any, array: Any, index: Any) -> Any:
        def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
            address = builder.bitcast(_item(context, builder, array, *values), I8.as_pointer())
            kind = ir.FunctionType(ir.VoidType(), [address.type, I32, I32, I32])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            builder.call(function, [address, I32(0), I32(stay), I32(1)])

        return types.void(array, index), code

    return hint


# Hints that `array[index]` is needed soon. They change nothing, and any index will do.
prefetch = _hint(2)
prefetch_once = _hint(0)  # and not again, so that it need push nothing out of the cache


def _odd_lanes(builder: Any, lanes: Any) -> Any:
    return builder.bitcast(builder.trunc(lanes, ir.VectorType(ir.IntType(1), WIDTH)), I8)


@intrinsic
def any_odd(_: Any, lanes: Any) -> Any:
    """Whether a comparison came out true in any lane."""

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.icmp_unsigned("!=", _odd_lanes(builder, values[0]), I8(0))

    return types.boolean(lanes), code


# For each choice of lanes, the order that brings them to the front.
_ORDERS = bytes(
    lane for chosen in range(256) for lane in sorted(range(WIDTH), key=lambda x: ~chosen >> x & 1)
)


def _permuted(builder: Any, lanes: Any, order: Any) -> Any:
    """AVX2 has one instruction for this, which LLVM does not always find by itself."""
    if "+avx2" in target()[1].split(","):
        kind = ir.FunctionType(lanes.type, [lanes.type, order.type])
        permute = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permd")
        return builder.call(permute, [lanes, order])

    def lane(place: int) -> Any:
        return builder.extract_element(lanes, builder.extract_element(order, I32(place)))

    return _built(builder, lanes.type, lane)


@intrinsic
def odd_first(_: Any, lanes: Any) -> Any:
    """The lanes with the odd ones moved to the front, and how many those are."""
    result = types.Tuple((EIGHT, types.int64))

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        chosen = builder.zext(_odd_lanes(builder, values[0]), I64)
        table = context.insert_unique_const(
            builder.module, "orders", cgutils.make_bytearray(_ORDERS)
        )
        row = builder.gep(table, [I64(0), builder.mul(chosen, I64(WIDTH))])
        row = builder.bitcast(row, ir.VectorType(I8, WIDTH).as_pointer())
        order = builder.zext(builder.load(row, align=1), EIGHT.vector)

        moved = _permuted(builder, values[0], order)
        return context.make_tuple(builder, result, [moved, builder.ctpop(chosen)])

    return result(lanes), code
