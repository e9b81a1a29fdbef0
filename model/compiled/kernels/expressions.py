"""A kernel's expressions. What is known while compiling stays a Python object, and is folded."""

import ast
import math
import operator
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .emitter import Emitter, Place
from .kinds import BOOL, FLOAT, INT, UINT, Several, Value, types_of

FOLDED: dict[str, Callable[[Any, Any], Any]] = {
    **{"Add": operator.add, "Sub": operator.sub, "Mult": operator.mul},
    **{"FloorDiv": operator.floordiv, "Pow": operator.pow},
}
CASTS: dict[Any, str] = {int: INT, np.int64: INT, np.uint64: UINT, float: FLOAT}


class Expressions(Emitter):
    """`outer` has the function's globals, and `variables` each local's kind and stack slots."""

    outer: dict[str, Any]
    variables: dict[str, Value]

    def call_kernel(self, kernel: Any, arguments: list[Value]) -> Value:
        """Call another function that is written in Python."""
        raise NotImplementedError

    def begin(self, block: str) -> None:
        """Later instructions go into this block."""
        self.lines.append(f"{block[1:]}:")

    def jump(self, block: str) -> None:
        """End the present block."""
        self.lines.append(f"br label {block}")

    def branch(self, test: ast.expr, yes: str, no: str) -> None:
        """End the present block, by the truth of an expression."""
        self.lines.append(f"br {self.to(BOOL, self.evaluate(test))}, label {yes}, label {no}")

    def evaluate(self, node: ast.expr) -> Any:
        """A `Value`, or a Python object."""
        found = self.locate(node)
        return self.load(found) if isinstance(found, Place) else found

    def locate(self, node: ast.expr) -> Any:
        """The same, but an item or a field stays a `Place`."""
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name) if name in self.variables:
                kind, slots = self.variables[name]
                pairs = zip(types_of(kind), slots, strict=True)
                return Value(kind, tuple(self.emit(f"load {x}, ptr {slot}") for x, slot in pairs))
            case ast.Name(name):
                return self.outer[name]
            case ast.Attribute(value, name):
                owner = self.evaluate(value)
                return self.field(owner, name) if isinstance(owner, Value) else getattr(owner, name)
            case ast.Subscript(value, ast.Slice(lower, upper, None)):
                return self._slice(self.evaluate(value), lower, upper)
            case ast.Subscript(value, index):
                found = self.evaluate(value)
                if isinstance(found.kind, Several):
                    return self.items(found)[self.evaluate(index)]
                for one in index.elts if isinstance(index, ast.Tuple) else [index]:
                    found = self.index(found, self.evaluate(one))
                return found
            case ast.Tuple(items):
                return self.several(list(map(self.evaluate, items)))
            case ast.BinOp(left, op, right):
                return self.binary(op, self.evaluate(left), self.evaluate(right))
            case ast.UnaryOp(op, operand):
                return self._unary(op, self.evaluate(operand))
            case ast.Compare(left, ops, others):
                values = pairwise(map(self.evaluate, [left, *others]))
                first, *rest = (self.binary(x, *pair) for x, pair in zip(ops, values, strict=True))
                return self.operate("BitAnd", first, *rest) if rest else first
            case ast.BoolOp(op, [first, *rest]):
                later = rest[0] if len(rest) == 1 else ast.BoolOp(op, rest)
                if isinstance(op, ast.And):
                    return self._either(first, later, ast.Constant(False), BOOL)
                return self._either(first, ast.Constant(True), later, BOOL)
            case ast.IfExp(test, body, orelse):
                return self._either(test, body, orelse)
            case ast.Call(function, arguments, []):
                return self._call(self.evaluate(function), list(map(self.evaluate, arguments)))
        raise TypeError(f"a kernel cannot use {ast.unparse(node)}")

    def binary(self, op: ast.AST, left: Any, right: Any) -> Any:
        """An operator or a comparison."""
        name = type(op).__name__
        if name in FOLDED and {type(left), type(right)} <= {int, float}:
            return FOLDED[name](left, right)
        return self.operate(name, left, right)

    def _unary(self, op: ast.unaryop, one: Any) -> Any:
        if isinstance(op, ast.Not) or (isinstance(op, ast.Invert) and self.common(one) == BOOL):
            return self.operate("BitXor", self.to(BOOL, one), True)
        if isinstance(op, ast.Invert):
            return self.operate("BitXor", one, -1)
        return self.binary(ast.Mult(), -1, one)

    def _slice(self, array: Value, lower: ast.expr | None, upper: ast.expr | None) -> Value:
        address, length = array.parts
        first = self.evaluate(lower) if lower else 0
        end = self.evaluate(upper) if upper else Value(INT, (length,))
        address = self.offset(address, first, array.kind.dtype.itemsize)
        return Value(array.kind, (address, *self.operate("Sub", end, first).parts))

    def _either(self, test: ast.expr, body: ast.expr, orelse: ast.expr, kind: Any = None) -> Value:
        """Only once both values are known can each be converted, in a block of its own."""
        yes, no, join, *tails = (self.name() for _ in range(5))
        self.branch(test, yes, no)
        values, sources = [], []
        for block, node, tail in zip((yes, no), (body, orelse), tails, strict=True):
            self.begin(block)
            values.append(self.evaluate(node))
            self.jump(tail)
        kind = kind or self.common(*values)
        for value, tail in zip(values, tails, strict=True):
            self.begin(tail)
            sources.append(f"[{self.to(kind, value).parts[0]}, {tail}]")
            self.jump(join)
        self.begin(join)
        return self.value(kind, f"phi {types_of(kind)[0]} {', '.join(sources)}")

    def _call(self, function: Any, arguments: list[Any]) -> Any:
        if function is len:
            return Value(INT, arguments[0].parts[1:2])
        if function in CASTS:
            return self.to(CASTS[function], *arguments)
        if function in (np.uint8, np.uint32, np.int32):
            return self.narrowed(np.dtype(function), *arguments)
        if function in (min, max):
            return self.extreme("Lt" if function is min else "Gt", *arguments)
        if function in (math.exp, math.log, math.log1p, np.floor):
            return self.mathematical(function, *arguments)
        if hasattr(function, "emit"):
            return function.emit(self, *map(self.held, arguments))
        return self.call_kernel(function, list(map(self.held, arguments)))
