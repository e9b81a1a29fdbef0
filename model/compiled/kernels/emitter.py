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
    FOUR,
    INT,
    UINT,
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
    "LShift": ("shl", "shl", ""),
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


class Place:
    """A number in memory."""

    def __init__(self, address: str, dtype: np.dtype[Any], family: str = "") -> None:
        self.address, self.dtype = address, dtype
        self.type = "double" if dtype.kind == "f" else f"i{8 * dtype.itemsize}"
        usual = {"f": "floats", "i": "signed"}.get(dtype.kind, "unsigned")
        family = family or ("bytes" if dtype.itemsize == 1 else usual)
        self.tag = f"!tbaa !{20 + FAMILIES.index(family)}"


class Emitter:
    """Methods take a `Value`, or a Python number for a constant."""

    def __init__(self, declarations: dict[str, None]) -> None:
        self.lines: list[str] = []
        self.declarations, self._numbers = declarations, count()

    def name(self) -> str:
        """A new one, for a register or a block."""
        return f"%v{next(self._numbers)}"

    def emit(self, instruction: str) -> str:
        """Add an instruction, and return the register of its result."""
        self.lines.append(f"{(result := self.name())} = {instruction}")
        return result

    def value(self, kind: Any, instruction: str) -> Value:
        """The same, for a result of this kind."""
        return Value(kind, (self.emit(instruction),))

    def external(self, kind: Any, name: str, *arguments: Value) -> Value:
        """Call a function of LLVM's or of the C library."""
        [result], types = types_of(kind), (types_of(one.kind)[0] for one in arguments)
        self.declarations[f"declare {result} @{name}({', '.join(types)})"] = None
        return self.value(kind, f"call {result} @{name}({', '.join(map(str, arguments))})")

    # Conversions

    def held(self, one: Any) -> Value:
        """A constant as a `Value`."""
        if isinstance(one, Value):
            return one
        if isinstance(one, bool):
            return Value(BOOL, (str(int(one)),))
        if isinstance(one, float):
            return Value(FLOAT, (f"0x{pack('>d', one).hex()}",))
        if isinstance(one, int | np.integer):
            return Value(UINT if isinstance(one, np.uint64) else INT, (str(int(one)),))
        raise TypeError(f"{one!r} is no number")

    def to(self, kind: Any, one: Any) -> Value:
        """Convert as C does. A number becomes a vector by standing in every lane."""
        if (one := self.held(one)).kind == kind:
            return one
        if isinstance(kind, Several):
            pairs = zip(kind.kinds, self.items(one), strict=True)
            return self.several([self.to(*pair) for pair in pairs])
        if one.kind not in (INT, UINT, FLOAT, BOOL) or not isinstance(kind, str):
            raise TypeError(f"cannot convert {one.kind} to {kind}")
        if kind == BOOL:
            return self.operate("NotEq", one, 0)
        if kind in (EIGHT, FOUR):
            one = self.to(UINT, one)
            lane = f"i32 {self.emit(f'trunc {one} to i32')}" if kind == EIGHT else str(one)
            return self.vector(kind, [lane] * int(kind[1]))
        if kind == FLOAT:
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
        """The reverse."""
        parts = iter(several.parts)
        return [Value(x, tuple(next(parts) for _ in types_of(x))) for x in several.kind.kinds]

    # Arithmetic

    def common(self, *values: Any) -> Any:
        """The kind that holds all of these."""
        kinds = [self.held(one).kind for one in values]
        return next((x for x in (EIGHT, FOUR, FLOAT, UINT, INT) if x in kinds), kinds[0])

    def operate(self, name: str, left: Any, right: Any) -> Value:
        """A binary operator or a comparison, by its name in `ast`."""
        kind = self.common(left) if name.endswith("Shift") else self.common(left, right)
        kind = FLOAT if name == "Div" else INT if kind == BOOL and name[:3] != "Bit" else kind
        left, right = self.to(kind, left), self.to(kind, right)
        if not (instruction := OPERATIONS[name][{INT: 0, FLOAT: 2}.get(kind, 1)]):
            raise TypeError(f"{name} is not defined for {kind}")
        result = self.value(kind, f"{instruction} {left}, {right.parts[0]}")
        if "cmp" in instruction and kind == EIGHT:
            return self.value(kind, f"zext <8 x i1> {result.parts[0]} to {kind}")
        if instruction in ("sdiv", "srem"):  # round downward as Python does, for a divisor above 0
            is_under = self.operate("Lt", self.value(INT, f"srem {left}, {right.parts[0]}"), 0)
            step = self.operate("Mult", is_under, -1 if name == "FloorDiv" else right)
            return self.operate("Add", result, step)
        return result._replace(kind=BOOL) if "cmp" in instruction else result

    def extreme(self, comparison: str, left: Any, right: Any) -> Value:
        """`min` with "Lt", and `max` with "Gt"."""
        kind = self.common(left, right)
        left, right = self.to(kind, left), self.to(kind, right)
        return self.value(kind, f"select {self.operate(comparison, right, left)}, {right}, {left}")

    def mathematical(self, function: Any, one: Any) -> Value:
        """`math.exp`, `math.log`, `math.log1p` or `np.floor`."""
        name = "log1p" if function is math.log1p else f"llvm.{function.__name__}.f64"
        return self.external(FLOAT, name, self.to(FLOAT, one))

    # Memory

    def offset(self, address: str, count: Any, size: int) -> str:
        """So many items of this many bytes further on."""
        return self.emit(f"getelementptr [{size} x i8], ptr {address}, {self.to(INT, count)}")

    def index(self, array: Value, index: Any) -> Value | Place:
        """One item, or one row."""
        (address, _, *rest), (dtype, ndim, _) = array.parts, array.kind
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
        """Small integers keep their low bits."""
        one = self.to(BOOL, one) if place.dtype.kind == "b" else one
        [word] = (one := self.to(FLOAT if place.dtype.kind == "f" else INT, one)).parts
        if place.dtype.itemsize < 8:
            word = self.emit(f"trunc {one} to {place.type}")
        self.lines.append(f"store {place.type} {word}, ptr {place.address}, {place.tag}")
