"""One function's instructions: conversions, arithmetic, and loads and stores."""

import math
from itertools import count
from struct import pack
from typing import Any

import numpy as np

from .kinds import (
    BOOL,
    EIGHT,
    FLOAT,
    INT,
    NUMBERS,
    UINT,
    VECTORS,
    Array,
    Fields,
    Several,
    Value,
    types_of,
    words_in,
)

# By operator: the instruction for signed integers, for unsigned ones, and for floats.
OPERATIONS = {
    "Add": ("add nsw", "add", "fadd"),
    "Sub": ("sub nsw", "sub", "fsub"),
    "Mult": ("mul nsw", "mul", "fmul"),
    "Div": ("", "", "fdiv"),
    "FloorDiv": ("sdiv", "udiv", ""),
    "Mod": ("srem", "urem", ""),
    "LShift": ("shl nsw", "shl", ""),
    "RShift": ("ashr", "lshr", ""),
    "BitAnd": ("and", "and", ""),
    "BitOr": ("or", "or", ""),
    "BitXor": ("xor", "xor", ""),
    "Eq": ("icmp eq", "icmp eq", "fcmp oeq"),
    "NotEq": ("icmp ne", "icmp ne", "fcmp une"),
    "Lt": ("icmp slt", "icmp ult", "fcmp olt"),
    "LtE": ("icmp sle", "icmp ule", "fcmp ole"),
    "Gt": ("icmp sgt", "icmp ugt", "fcmp ogt"),
    "GtE": ("icmp sge", "icmp uge", "fcmp oge"),
}
# Arrays of different families never share memory, which lets LLVM keep values in registers.
FAMILIES = ("record", "bytes", "unsigned", "signed", "floats")
METADATA = '!0 = !{}\n!1 = !{!"kernels"}\n' + "".join(
    f'!{x + 10} = !{{!"{name}", !1, i64 0}}\n!{x + 20} = !{{!{x + 10}, !{x + 10}, i64 0}}\n'
    for x, name in enumerate(FAMILIES)
)
METADATA += '!2 = !{!"branch_weights", i32 1, i32 1000000}\n'
UNLIKELY = "!prof !2"  # so that the processor does not wait for the condition


class Place:
    """A number in memory."""

    def __init__(self, address: str, dtype: np.dtype[Any], family: str = "") -> None:
        if not (dtype.isnative and (dtype.kind in "biu" or dtype == np.float64)):
            raise TypeError(f"a kernel cannot use items of the type {dtype}")
        self.address, self.dtype = address, dtype
        self.type = "double" if dtype.kind == "f" else f"i{8 * dtype.itemsize}"
        usual = {"f": "floats", "i": "signed"}.get(dtype.kind, "unsigned")
        family = family or ("bytes" if dtype.itemsize == 1 else usual)
        self.tag = f"!tbaa !{20 + FAMILIES.index(family)}"


class Emitter:
    """Methods take a `Value`, or a Python number for a constant.

    Attributes:
        is_checking: Whether the code looks for mistakes while it runs. At the first one it leaves
            the address of a message in `@mistake`, and every function returns through `%failed`.
        statement: The source of the statement that is being compiled, for such messages.
    """

    def __init__(self, declarations: dict[str, None], is_checking: bool) -> None:
        self.lines: list[str] = []
        self.declarations, self._numbers = declarations, count()
        self.is_checking, self.statement = is_checking, ""

    def name(self) -> str:
        """A new one, for a register or a block."""
        return f"%v{next(self._numbers)}"

    def emit(self, instruction: str) -> str:
        """Add an instruction, and return the register of its result."""
        self.lines.append(f"{(result := self.name())} = {instruction}")
        return result

    def value(self, kind: Any, instruction: str) -> Value:
        """Add an instruction, and return its result as a value of this kind."""
        return Value(kind, (self.emit(instruction),))

    def external(self, kind: Any, name: str, *arguments: Value) -> Value:
        """Call a function of LLVM's or of the C library."""
        [result], types = types_of(kind), (types_of(one.kind)[0] for one in arguments)
        self.declarations[f"declare {result} @{name}({', '.join(types)})"] = None
        return self.value(kind, f"call {result} @{name}({', '.join(map(str, arguments))})")

    def begin(self, block: str) -> None:
        """Later instructions go into this block."""
        self.lines.append(f"{block[1:]}:")

    def jump(self, block: str) -> None:
        """End the present block."""
        self.lines.append(f"br label {block}")

    def check(self, condition: str, mistake: str) -> None:
        """Report the mistake unless this instruction gives true. Only for use while checking."""
        text = f"{mistake} in the kernel's statement: {self.statement}\0".encode()
        message, good, bad = f"@message.{len(self.declarations)}", self.name(), self.name()
        letters = "".join(f"\\{one:02x}" for one in text)
        self.declarations[f'{message} = private constant [{len(text)} x i8] c"{letters}"'] = None
        self.lines.append(f"br i1 {self.emit(condition)}, label {good}, label {bad}")
        self.begin(bad)
        self.lines.append(f"store ptr {message}, ptr @mistake")
        self.jump("%failed")
        self.begin(good)

    # Conversions

    def held(self, one: Any) -> Value:
        """A constant as a `Value`."""
        if isinstance(one, Value):
            return one
        if isinstance(one, bool):
            return Value(BOOL, (str(int(one)),))
        if isinstance(one, float):
            return Value(FLOAT, (f"0x{pack('>d', one).hex()}",))
        if isinstance(one, np.uint64):
            return Value(UINT, (str(one),))
        if isinstance(one, int) and -(2**63) <= one < 2**63:
            return Value(INT, (str(int(one)),))
        raise TypeError(f"{one!r} is no number of 64 bits")

    def to(self, kind: Any, one: Any) -> Value:
        """Convert as NumPy's casts do. A number becomes a vector by standing in every lane."""
        if (one := self.held(one)).kind == kind:
            return one
        if one.kind not in NUMBERS or kind not in (*NUMBERS, *VECTORS):
            raise TypeError(f"cannot convert {one.kind} to {kind}")
        if kind == BOOL:
            return self.operate("NotEq", one, 0)
        if kind in VECTORS:
            one = self.to(UINT, one)
            lane = f"i32 {self.emit(f'trunc {one} to i32')}" if kind == EIGHT else str(one)
            return self.vector(kind, [lane] * int(kind[1]))
        if kind == FLOAT:
            if self.is_checking and one.kind != BOOL:
                room = 2**53 * (one.kind == INT)  # which moves the negative ones above 0
                moved = self.emit(f"add {one}, {room}")
                self.check(f"icmp ule i64 {moved}, {2**53 + room}", "a number beyond 53 bits")
            return self.value(kind, f"{'si' if one.kind == INT else 'ui'}tofp {one} to double")
        if one.kind == FLOAT:
            return self.value(kind, f"fpto{'si' if kind == INT else 'ui'} {one} to i64")
        return (
            self.value(kind, f"zext {one} to i64") if one.kind == BOOL else one._replace(kind=kind)
        )

    def narrowed(self, dtype: np.dtype[Any], one: Any) -> Value:
        """The integer as an array of a small type would keep it."""
        bits = f"i{8 * dtype.itemsize}"
        short = self.emit(f"trunc {self.to(INT, one)} to {bits}")
        return self.value(INT, f"{'s' if dtype.kind == 'i' else 'z'}ext {bits} {short} to i64")

    def vector(self, kind: str, lanes: list[str]) -> Value:
        """From an operand for each lane."""
        result = "poison"
        for place, lane in enumerate(lanes):
            result = self.emit(f"insertelement {kind} {result}, {lane}, i32 {place}")
        return Value(kind, (result,))

    def several(self, items: list[Any]) -> Value:
        """A tuple."""
        items = list(map(self.held, items))
        parts = tuple(part for one in items for part in one.parts)
        return Value(Several(tuple(one.kind for one in items)), parts)

    def items(self, several: Value) -> list[Value]:
        """Split a tuple into its values."""
        parts = iter(several.parts)
        return [Value(x, tuple(next(parts) for _ in types_of(x))) for x in several.kind.kinds]

    # Arithmetic

    def common(self, *values: Any) -> Any:
        """The kind in which an operator works on these values."""
        held = list(map(self.held, values))
        kinds = {one.kind for one in held}
        if kinds - {*VECTORS, *NUMBERS}:
            raise TypeError("a kernel can compute and choose only with numbers")
        kind = next(one for one in (*VECTORS, *NUMBERS) if one in kinds)
        if kind == UINT and any(one.kind == INT and not _within(one, 0, 2**63) for one in held):
            raise TypeError("a uint64 meets an int that may be negative; convert one of them")
        return kind

    def joined(self, *values: Any) -> Any:
        """The kind of a result that is one of these values, and must go on behaving as that one."""
        kinds = {self.held(one).kind for one in values}
        if UINT in kinds and len(kinds) > 1:
            raise TypeError("this is a uint64 on one path and not on another; convert one of them")
        return self.common(*values)

    def operate(self, name: str, left: Any, right: Any) -> Value:
        """A binary operator or a comparison, by its name in `ast`."""
        kind = self.common(left, right)
        if name.endswith("Shift") and not _within(self.held(right), 0, 32 if kind == EIGHT else 64):
            raise TypeError("a kernel can shift only by a constant, and by less than a word")
        if name in ("FloorDiv", "Mod") and not _within(self.held(right), 1, 2**64):
            raise TypeError("a kernel can use // and % only with a constant divisor above 0")
        kind = FLOAT if name == "Div" else INT if kind == BOOL and name[:3] != "Bit" else kind
        left, right = self.to(kind, left), self.to(kind, right)
        if not (instruction := OPERATIONS.get(name, ("",) * 3)[{INT: 0, FLOAT: 2}.get(kind, 1)]):
            raise TypeError(f"{name} is not defined for {kind}")
        if self.is_checking:
            self._check_operands(instruction, left, right)
        result = self.value(kind, f"{instruction} {left}, {right.parts[0]}")
        if "cmp" in instruction and kind == EIGHT:
            return self.value(kind, f"zext <8 x i1> {result.parts[0]} to {kind}")
        if instruction in ("sdiv", "srem"):  # LLVM rounds towards 0, and Python rounds downward
            is_under = self.operate("Lt", self.value(INT, f"srem {left}, {right.parts[0]}"), 0)
            step = self.operate("Mult", is_under, -1 if name == "FloorDiv" else right)
            return self.operate("Add", result, step)
        return result._replace(kind=BOOL) if "cmp" in instruction else result

    def _check_operands(self, instruction: str, left: Value, right: Value) -> None:
        if instruction == "fdiv":
            self.check(f"fcmp une {right}, 0.0", "a division by zero")
        elif instruction.endswith("nsw"):
            one, other = (self.emit(f"sext {x} to i128") for x in (left, right))
            exact = self.emit(f"{instruction} i128 {one}, {other}")
            moved = self.emit(f"add i128 {exact}, {2**63}")
            self.check(f"icmp ult i128 {moved}, {2**64}", "an int beyond 64 bits")

    def extreme(self, comparison: str, left: Any, right: Any) -> Value:
        """`min` with "Lt", and `max` with "Gt"."""
        kind = self.joined(left, right)
        left, right = self.to(kind, left), self.to(kind, right)
        return self.value(kind, f"select {self.operate(comparison, right, left)}, {right}, {left}")

    def mathematical(self, function: Any, one: Any) -> Value:
        """`math.exp`, `math.log`, `math.log1p` or `np.floor`."""
        name = "log1p" if function is math.log1p else f"llvm.{function.__name__}.f64"
        return self.external(FLOAT, name, self.to(FLOAT, one))

    # Memory

    def offset(self, address: str, count: Any, size: int) -> str:
        """Return the address that lies `count` items of `size` bytes further on."""
        return self.emit(f"getelementptr [{size} x i8], ptr {address}, {self.to(INT, count)}")

    def whole(self, one: Any) -> Value:
        """An index, or a bound of a slice or a range, as an int."""
        if (one := self.held(one)).kind not in (INT, UINT):
            raise TypeError(f"an index or a bound is a whole number, and this is {one.kind}")
        if self.is_checking and one.kind == UINT:
            self.check(f"icmp sge {one}, 0", "an index out of range")
        return self.to(INT, one)

    def from_either_end(self, array: Value, index: Any) -> Value:
        """The place that an index means, which counts from the end if it is negative."""
        if self.held(index).kind == UINT:
            return self.whole(index)
        is_negative = self.operate("Lt", place := self.whole(index), 0)
        from_the_end = self.emit(f"add {place}, {array.parts[1]}")
        return self.value(INT, f"select {is_negative}, i64 {from_the_end}, {place}, {UNLIKELY}")

    def index(self, array: Value, index: Any, items: int = 1) -> Value | Place:
        """One item or one row, counted from the start. So many `items` from there must exist."""
        (address, size, *rest), (dtype, ndim, _) = array.parts, array.kind
        for place in sorted({0, items - 1}) if self.is_checking and items else ():
            reached = self.emit(f"add {self.to(INT, index)}, {place}")
            self.check(f"icmp ult i64 {reached}, {size}", "an index out of range")
        for length in rest:
            index = self.operate("Mult", index, Value(INT, (length,)))
        address = self.offset(address, index, dtype.itemsize)
        return Value(Array(dtype, ndim - 1), (address, *rest)) if rest else Place(address, dtype)

    def field(self, owner: Value, name: str) -> Value | Place:
        """Of a record, or of a named tuple."""
        if not isinstance(owner.kind, Fields):
            dtype, offset = owner.kind.dtype.fields[name][:2]
            return Place(self.offset(owner.parts[0], offset, 1), dtype, "record")
        place = owner.kind.names.index(name)
        kind, first = owner.kind.kinds[place], sum(map(words_in, owner.kind.kinds[:place]))
        if isinstance(kind, Fields):
            return Value(kind, (self.offset(owner.parts[0], first, 8),))
        parts = []
        for word, one in enumerate(types_of(INT if kind == BOOL else kind), first):
            address = self.offset(owner.parts[0], word, 8)
            parts.append(self.emit(f"load {one}, ptr {address}, !invariant.load !0"))
        if isinstance(kind, Array) and kind.is_empty:
            return Value(kind._replace(is_empty=False), (parts[0], "0", *parts[2:]))
        return self.to(kind, Value(INT if kind == BOOL else kind, tuple(parts)))

    def load(self, place: Place) -> Value:
        """Small integers are widened."""
        dtype, word = place.dtype, self.emit(f"load {place.type}, ptr {place.address}, {place.tag}")
        if dtype.itemsize == 8:
            return Value({"f": FLOAT, "u": UINT, "i": INT}[dtype.kind], (word,))
        wide = self.value(INT, f"{'s' if dtype.kind == 'i' else 'z'}ext {place.type} {word} to i64")
        return self.to(BOOL, wide) if dtype.kind == "b" else wide

    def store(self, place: Place, one: Any) -> None:
        """Store a number as an item of an array. Small integers keep their low bits."""
        other_sign = {np.uint64: INT, np.int64: UINT}.get(place.dtype.type)
        if self.is_checking and self.held(one).kind == other_sign:
            self.check(f"icmp sge {self.held(one)}, 0", "a number that its array cannot hold")
        one = self.to(BOOL, one) if place.dtype.kind == "b" else one
        kind = FLOAT if place.dtype.kind == "f" else UINT if place.dtype == np.uint64 else INT
        [word] = (one := self.to(kind, one)).parts
        if place.dtype.itemsize < 8:
            word = self.emit(f"trunc {one} to {place.type}")
        self.lines.append(f"store {place.type} {word}, ptr {place.address}, {place.tag}")


def _within(value: Value, low: int, high: int) -> bool:
    """Whether the value is a whole constant, from `low` up to but not including `high`."""
    return value.parts[0].isdigit() and low <= int(value.parts[0]) < high
