"""A kernel's expressions. What is known while compiling stays a Python object, and is folded."""

import ast
import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .emitter import Emitter, Place
from .kinds import BOOL, FLOAT, INT, UINT, Array, Several, Value, types_of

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

    def truth(self, node: ast.expr) -> Value:
        """Whether an expression is true. Here the operands of `and` and `or` may differ in kind."""
        if isinstance(node, ast.BoolOp):
            return self._short_circuit(node, self.truth)
        return self.to(BOOL, self.evaluate(node))

    def branch(self, test: Value, yes: str, no: str) -> None:
        """End the present block, by the truth of a value."""
        self.lines.append(f"br {self.to(BOOL, test)}, label {yes}, label {no}")

    def evaluate(self, node: ast.expr) -> Any:
        """A `Value`, or a Python object."""
        found = self.locate(node)
        return self.load(found) if isinstance(found, Place) else found

    def locate(self, node: ast.expr) -> Any:
        """Evaluate an expression, but leave an item or a field as a `Place` in memory."""
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name) if name in self.variables:
                kind, slots = self.variables[name]
                pairs = zip(types_of(kind), slots, strict=True)
                return Value(kind, tuple(self.emit(f"load {x}, ptr {slot}") for x, slot in pairs))
            case ast.Name(name) if name in self.outer:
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
                    found = self.index(found, self.from_either_end(found, self.evaluate(one)))
                return found
            case ast.Tuple(items):
                return self.several(list(map(self.evaluate, items)))
            case ast.BinOp(left, op, right):
                return self.binary(op, self.evaluate(left), self.evaluate(right))
            case ast.UnaryOp(ast.Not(), operand):
                return self.operate("BitXor", self.truth(operand), True)
            case ast.UnaryOp(ast.USub(), operand):
                return self.binary(ast.Mult(), -1, self.evaluate(operand))
            case ast.Compare(left, [op], [right]):
                return self.binary(op, self.evaluate(left), self.evaluate(right))
            case ast.Compare(left, [op, then], [middle, ast.Name() | ast.Constant() as last]):
                one, two, three = map(self.evaluate, (left, middle, last))
                return self.operate(
                    "BitAnd", self.binary(op, one, two), self.binary(then, two, three)
                )
            case ast.BoolOp():
                return self._short_circuit(node, self.evaluate)
            case ast.IfExp(test, body, orelse):
                return self._either(
                    self.truth(test), *(partial(self.evaluate, x) for x in (body, orelse))
                )
            case ast.Call(function, arguments, []):
                return self._call(self.evaluate(function), list(map(self.evaluate, arguments)))
        raise TypeError(f"a kernel cannot use {ast.unparse(node)}")

    def binary(self, op: ast.AST, left: Any, right: Any) -> Any:
        """An operator or a comparison."""
        name = type(op).__name__
        if name in FOLDED and {type(left), type(right)} <= {int, float}:
            return FOLDED[name](left, right)
        return self.operate(name, left, right)

    def _slice(self, array: Value, lower: ast.expr | None, upper: ast.expr | None) -> Value:
        if array.kind.ndim != 1:
            raise TypeError("a kernel can slice only an array with one axis")
        length = Value(INT, array.parts[1:])

        def clipped(node: ast.expr, least: Any) -> Value:
            if (bound := self.held(self.evaluate(node))).kind == UINT:  # which may exceed any int
                bound = self.external(UINT, "llvm.umin.i64", bound, self.to(UINT, length))
            bound = self.from_either_end(array, bound)
            return self.extreme("Gt", least, self.extreme("Lt", bound, length))

        first = clipped(lower, 0) if lower else 0
        end = clipped(upper, first) if upper else length
        address = self.offset(array.parts[0], first, array.kind.dtype.itemsize)
        return Value(array.kind, (address, *self.operate("Sub", end, first).parts))

    def _short_circuit(self, node: ast.BoolOp, evaluate: Callable[[ast.expr], Any]) -> Value:
        first, rest = self.held(evaluate(node.values[0])), node.values[1:]
        later = partial(evaluate, rest[0] if len(rest) == 1 else ast.BoolOp(node.op, rest))
        ways = (later, lambda: first) if isinstance(node.op, ast.And) else (lambda: first, later)
        return self._either(first, *ways)

    def _either(self, test: Value, *ways: Callable[[], Any]) -> Value:
        """Only once both values are known can each be converted, in a block of its own."""
        yes, no, join, *tails = (self.name() for _ in range(5))
        self.branch(test, yes, no)
        values, sources = [], []
        for block, way, tail in zip((yes, no), ways, tails, strict=True):
            self.begin(block)
            values.append(way())
            self.jump(tail)
        kind = self.joined(*values)
        for value, tail in zip(values, tails, strict=True):
            self.begin(tail)
            [converted], last = self.to(kind, value).parts, self.name()
            self.jump(last)  # since a check in the conversion begins a new block
            self.begin(last)
            sources.append(f"[{converted}, {last}]")
            self.jump(join)
        self.begin(join)
        return self.value(kind, f"phi {types_of(kind)[0]} {', '.join(sources)}")

    def _call(self, function: Any, arguments: list[Any]) -> Any:
        if function is len and isinstance(arguments[0].kind, Array):
            return Value(INT, arguments[0].parts[1:2])
        if function is np.uint64 and type(arguments[0]) is int:
            return np.uint64(*arguments)
        if function is int and self.held(*arguments).kind == UINT:
            raise TypeError("a uint64 may not fit an int; write np.int64, which wraps round")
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
        if hasattr(function, "is_inlined"):
            return self.call_kernel(function, list(map(self.held, arguments)))
        raise TypeError(f"a kernel cannot call {function!r} with these arguments")
