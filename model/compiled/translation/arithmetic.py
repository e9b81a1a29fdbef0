"""Numbers as Python has them. Where 64 bits would give another answer, the code gives up."""

import math
import operator
from typing import Any

from llvmlite import ir

from .emitter import Emitter
from .kinds import (
    BOOL,
    F64,
    FLOAT,
    I1,
    I64,
    INT,
    NUMBER,
    NUMERIC,
    RATIO,
    UNKNOWN,
    Kind,
    Unsupported,
    Value,
    machine_type,
)

EXACT = 2**53  # up to here, a float holds every whole number
WORDS = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
MATH = (
    "exp",
    "expm1",
    "log",
    "log1p",
    "log2",
    "log10",
    "sqrt",
    "tanh",
    "sin",
    "cos",
    "atan",
    "pow",
    "fabs",
    "fmod",
)


def boolean(truth: bool) -> Value:
    """A constant."""
    return Value(BOOL, I1(truth), truth)


class Arithmetic(Emitter):
    """Operators and comparisons."""

    def pack(self, kind: Kind, *raws: ir.Value) -> Value:
        whole = ir.Constant(machine_type(kind), ir.Undefined)
        for place, raw in enumerate(raws):
            whole = self.b.insert_value(whole, raw, place)
        return Value(kind, whole)

    def part(self, value: Value, place: int) -> Value:
        return Value(value.kind.parts[place], self.b.extract_value(value.raw, place))

    def present(self, value: Value) -> Value:
        """The value, where None would be an error."""
        if value.kind.name == "none":
            self.give_up()
        if value.kind.name == "truth":
            raise Unsupported("a value that is of one kind at one time, and of another at another")
        if value.kind.name != "optional":
            return value
        self.require(self.b.extract_value(value.raw, 0))
        return Value(value.kind.parts[0], self.b.extract_value(value.raw, 1))

    def numeric(self, value: Value) -> Value:
        value = self.present(value)
        if value.kind.name not in NUMERIC:
            raise Unsupported(f"a {value.kind.name} in place of a number")
        return (
            Value(INT, self.b.zext(value.raw, I64), value.constant) if value.kind == BOOL else value
        )

    def integer(self, value: Value) -> ir.Value:
        if (value := self.numeric(value)).kind != INT:
            raise Unsupported("a number that may not be whole, in place of an int")
        return value.raw

    def real(self, value: Value, exactly: bool = False) -> ir.Value:
        """As a float; with `exactly`, only if that needs no rounding."""
        value = self.numeric(value)
        if value.kind == RATIO:
            return self.b.fdiv(*(self.real(self.part(value, place), True) for place in (0, 1)))
        if value.kind != INT:
            return value.raw
        if exactly:
            self.require(
                self.b.icmp_unsigned("<=", self.b.add(value.raw, I64(EXACT)), I64(2 * EXACT))
            )
        return self.b.sitofp(value.raw, F64)

    def ratio(self, value: Value) -> Value:
        return value if value.kind == RATIO else self.pack(RATIO, self.integer(value), I64(1))

    def library(self, name: str, *arguments: ir.Value) -> ir.Value:
        """A function of the C library, the same that Python calls."""
        module, signature = self.function.module, ir.FunctionType(F64, [F64] * len(arguments))
        if name not in module.globals:
            ir.Function(module, signature, name).attributes.add("readnone")
            if "." not in name:  # or pow(x, 0.5) might become sqrt(x), and differ in its last bit
                module.globals[name].attributes.add("nobuiltin")
        return self.b.call(module.globals[name], arguments)

    def within(self, raw: ir.Value, limit: float) -> ir.Value:
        self.require(self.b.fcmp_ordered("<", self.library("llvm.fabs.f64", raw), F64(limit)))
        return raw

    def math_function(self, name: str, *arguments: Value) -> Value:
        return Value(FLOAT, self.within(self.library(name, *map(self.real, arguments)), math.inf))

    def rounded(self, how: str, value: Value) -> Value:
        """`how` is floor, ceil, trunc, or rint, which rounds halves to even."""
        if (value := self.numeric(value)).kind == INT:
            return value
        if value.kind == RATIO:
            raise Unsupported("rounding a score under the average payoff")
        whole = self.within(self.library(f"llvm.{how}.f64", value.raw), 2.0**63)
        return Value(INT, self.b.fptosi(whole, I64))

    def rounded_to(self, value: Value, digits: Any) -> Value:
        """Python rounds the exact value, so at a tie we look at what scaling has lost."""
        b, value = self.b, self.numeric(value)
        if digits not in range(16) or value.kind == RATIO:
            raise Unsupported("round, unless a float is rounded to a fixed 0 to 15 digits")
        if value.kind == INT:
            return value
        scale = F64(10.0**digits)
        scaled = self.within(b.fmul(value.raw, scale), 2.0**51)
        lost = self.library("llvm.fma.f64", value.raw, scale, b.fneg(scaled))
        nearest = self.library("llvm.rint.f64", scaled)
        tied = b.fcmp_ordered(
            "==", self.library("llvm.fabs.f64", b.fsub(scaled, nearest)), F64(0.5)
        )
        beyond = b.fadd(scaled, self.library("llvm.copysign.f64", F64(0.5), lost))
        whole = b.select(b.and_(tied, b.fcmp_ordered("!=", lost, F64(0))), beyond, nearest)
        return Value(value.kind, b.fdiv(whole, scale))

    def calculate(self, sign: str, left: Value, right: Value) -> Value:
        if sign in "&|^" and left.kind == right.kind == BOOL:
            return Value(BOOL, self._bitwise(sign)(left.raw, right.raw))
        left, right = self.numeric(left), self.numeric(right)
        names = {left.kind.name, right.kind.name}
        if sign in "&|^":
            return Value(INT, self._bitwise(sign)(self.integer(left), self.integer(right)))
        if "ratio" in names and "float" not in names:
            if sign not in WORDS or "number" in names:
                raise Unsupported(f"this {sign} on a score under the average payoff")
            return self.helper(f"ratio_{WORDS[sign]}", self.ratio(left), self.ratio(right))
        if names == {"int"} and sign != "/":
            return self._whole(sign, left, right)
        maybe_whole = "float" not in names
        x, y = self.real(left, maybe_whole), self.real(right, maybe_whole)
        if sign in ("/", "//", "%"):
            self.require(self.b.fcmp_unordered("!=", y, F64(0)))
        if sign in WORDS:
            result = getattr(self.b, f"f{WORDS[sign]}")(x, y)
        else:
            name = {"//": "float_floordiv", "%": "float_mod", "**": "float_pow"}[sign]
            result = self.helper(name, Value(FLOAT, x), Value(FLOAT, y)).raw
        if not maybe_whole or sign == "/":
            return Value(FLOAT, result)
        endless = self.b.fcmp_ordered("==", self.library("llvm.fabs.f64", result), F64(math.inf))
        self.within(self.b.select(endless, F64(0), result) if sign in "+-" else result, EXACT)
        return Value(NUMBER, result)

    def _bitwise(self, sign: str) -> Any:
        return {"&": self.b.and_, "|": self.b.or_, "^": self.b.xor}[sign]

    def _whole(self, sign: str, left: Value, right: Value) -> Value:
        b, x, y = self.b, left.raw, right.raw
        if sign == "**":
            return self.helper("int_pow", left, right)
        if sign in WORDS:
            pair = getattr(b, f"s{WORDS[sign]}_with_overflow")(x, y)
            self.require(b.not_(b.extract_value(pair, 1)))
            return Value(INT, b.extract_value(pair, 0))
        self.require(b.and_(b.icmp_signed("!=", y, I64(0)), b.icmp_signed("!=", x, I64(-(2**63)))))
        rest = b.srem(x, y)  # the machine rounds toward 0, and Python down
        down = b.and_(b.icmp_signed("!=", rest, I64(0)), b.icmp_signed("<", b.xor(rest, y), I64(0)))
        if sign == "%":
            return Value(INT, b.select(down, b.add(rest, y), rest))
        return Value(INT, b.sub(b.sdiv(x, y), b.zext(down, I64)))

    def negative(self, value: Value) -> Value:
        if value.constant is not UNKNOWN:
            return self.constant(-value.constant)
        if (value := self.numeric(value)).kind in (FLOAT, NUMBER):
            return Value(value.kind, self.b.fneg(value.raw))
        return self.calculate("-", self.constant(0), value)

    def compare_numbers(self, sign: str, left: Value, right: Value) -> Value:
        b, left, right = self.b, self.numeric(left), self.numeric(right)
        names = {left.kind.name, right.kind.name}
        if names == {"int"}:
            return Value(BOOL, b.icmp_signed(sign, left.raw, right.raw))
        if names <= {"int", "ratio"}:
            (top, bottom), (other_top, other_bottom) = (
                [b.sext(self.part(ratio, place).raw, ir.IntType(128)) for place in (0, 1)]
                for ratio in map(self.ratio, (left, right))
            )
            return Value(
                BOOL, b.icmp_signed(sign, b.mul(top, other_bottom), b.mul(other_top, bottom))
            )
        x, y = self.real(left, True), self.real(right, True)
        if "ratio" in names:  # where the rounded values tie, the exact remainder decides
            top, bottom = (
                self.real(self.part(left if left.kind == RATIO else right, i)) for i in (0, 1)
            )
            excess = self.library("llvm.fma.f64", x, bottom, b.fneg(top))
            tied, exact = (
                b.fcmp_ordered("==", x, y),
                (F64(0), excess) if left.kind == RATIO else (excess, F64(0)),
            )
            x, y = b.select(tied, exact[0], x), b.select(tied, exact[1], y)
        return Value(BOOL, (b.fcmp_unordered if sign == "!=" else b.fcmp_ordered)(sign, x, y))
