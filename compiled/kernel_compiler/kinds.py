"""The types of a kernel's values, and how Python's arguments are laid out in memory."""

import ctypes
from array import array
from functools import cache
from struct import Struct
from typing import Any, NamedTuple

import numpy as np

INT, UINT, FLOAT, BOOL, NONE = "int", "uint", "float", "bool", "none"
EIGHT, FOUR = "<8 x i32>", "<4 x i64>"  # vectors of unsigned numbers
_LLVM = {INT: "i64", UINT: "i64", FLOAT: "double", BOOL: "i1", EIGHT: EIGHT, FOUR: FOUR}
NUMBERS, VECTORS = (FLOAT, UINT, INT, BOOL), (EIGHT, FOUR)  # each can hold those after it
_DOUBLE = Struct("d")


class Array(NamedTuple):
    """Held as its address, and then its length along each axis."""

    dtype: np.dtype[Any]
    ndim: int
    is_empty: bool = False  # known only for a field, so the code of an unused feature is left out


class Record(NamedTuple):
    """One item of a structured array, whose fields can be assigned. Held as its address."""

    dtype: np.dtype[Any]


class Fields(NamedTuple):
    """A named tuple from Python, held as the address of its words. Those never change."""

    names: tuple[str, ...]
    kinds: tuple[Any, ...]


class Several(NamedTuple):
    """A tuple that a kernel has made, held as the parts of all its items."""

    kinds: tuple[Any, ...]


class Value(NamedTuple):
    """A kind, and the registers or literals that hold it."""

    kind: Any
    parts: tuple[str, ...]

    def __str__(self) -> str:
        """Spell the value as the operands of an instruction."""
        return ", ".join(map(" ".join, zip(types_of(self.kind), self.parts, strict=True)))


def types_of(kind: Any) -> list[str]:
    """LLVM's type for each part."""
    if isinstance(kind, str):
        return [_LLVM[kind]] if kind != NONE else []
    if isinstance(kind, Several):
        return [one for item in kind.kinds for one in types_of(item)]
    return ["ptr", *["i64"] * getattr(kind, "ndim", 0)]


def words_in(kind: Any) -> int:
    """How many words `pack` gives an argument."""
    return sum(map(words_in, kind.kinds)) if isinstance(kind, Fields) else len(types_of(kind))


def address_of(items: np.ndarray) -> int:
    """Where an array's data begin. Asking through its buffer takes a third of the time."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(items))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # It is empty, or may only be read.
        return items.ctypes.data


class Packed:
    """A named tuple that is laid out once, since it goes to kernels again and again."""

    def __init__(self, value: Any) -> None:
        self.value, self.words = value, array("q")
        self.kind = _shared_kind(*pack((value,), self.words))


class _SharedKind:
    """Stands for the kind of a `Packed`. It compares by identity, which is quick."""

    def __init__(self, packed: Any) -> None:
        self.packed = packed

    def __repr__(self) -> str:
        return repr(self.packed)


_shared_kind = cache(_SharedKind)


def pack(values: tuple[Any, ...], words: "array[int]", are_fields: bool = False) -> tuple[Any, ...]:
    """Add the values to the words, and return their kinds in a form that is quick to compare."""
    kinds: list[Any] = []
    for value in values:
        if type(value) is np.ndarray:
            if not value.flags.c_contiguous:
                raise TypeError("a kernel takes only contiguous arrays")
            words.append(address_of(value))
            words.extend(value.shape)
            kinds.append((value.dtype, value.ndim, are_fields and not len(value)))
        elif type(value) is int:
            words.append(value)
            kinds.append(INT)
        elif type(value) is Packed:
            words += value.words
            kinds.append(value.kind)
        elif isinstance(value, tuple):
            kinds.append((value._fields, pack(value, words, True)))  # type: ignore[attr-defined]
        elif isinstance(value, np.void) and np.size(value.base) == 1:  # type: ignore[arg-type]
            words.append(address_of(value.base))  # type: ignore[arg-type]
            kinds.append((value.dtype,))
        elif isinstance(value, float):
            words.frombytes(_DOUBLE.pack(value))
            kinds.append(FLOAT)
        elif isinstance(value, np.uint64):
            words.append(int(value.astype(np.int64)))
            kinds.append(UINT)
        elif isinstance(value, int | np.integer | np.bool_):
            words.append(int(value))
            kinds.append(BOOL if isinstance(value, bool | np.bool_) else INT)
        else:
            raise TypeError(f"a kernel cannot take {value!r}")
    return tuple(kinds)


def unpacked(packed: Any) -> Any:
    """The kind for one item of what `pack` returns."""
    packed = getattr(packed, "packed", packed)
    if isinstance(packed, str):
        return packed
    if isinstance(packed[0], tuple):
        return Fields(packed[0], tuple(map(unpacked, packed[1])))
    return Array(*packed) if packed[1:] else Record(*packed)
