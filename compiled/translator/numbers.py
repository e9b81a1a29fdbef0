"""Numbers as Python has them. Where 64 bits would give another answer, the code falls back.

The values here are never unions: `operators` has already taken those apart.
"""

import math
from typing import Any

from llvmlite import ir

from .emitter import Emitter
from .types import BOOL, F64, FLOAT, I64, INT, NUMBERS, RATIO, Unsupported
from .values import UNKNOWN, Value, cases, literal, pack, part, wrong_type

EXACT = 2**53  # up to here, a float holds every whole number
INSTRUCTIONS = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
BITWISE = {"&": "and_", "|": "or_", "^": "xor"}
MATH = dict.fromkeys(("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "fabs"), 1)
MATH |= dict.fromkeys(("tanh", "sin", "cos", "atan"), 1) | {"pow": 2, "fmod": 2}  # their arguments


def number(e: Emitter, value: Value) -> Value:
    """An int, a float or a ratio. In arithmetic a bool is an int."""
    if value.type not in NUMBERS:
        wrong_type(e, value, "{} in place of a number")
    if value.type != BOOL:
        return value
    return (
        Value(INT, e.b.zext(value.raw, I64))
        if value.constant is UNKNOWN
        else literal(+value.constant)
    )


def whole(e: Emitter, value: Value) -> Value:
    """The value as an index. Python takes no float for that."""
    return cases(e, lambda x: x if (x := number(e, x)).type == INT else e.fall_back(), value)


def real(e: Emitter, value: Value, exactly: bool = False) -> ir.Value:
    """Convert a number to a float; with `exactly`, only if that needs no rounding."""
    value = number(e, value)
    if value.type == RATIO:
        return e.b.fdiv(*(real(e, part(e, value, place), True) for place in (0, 1)))
    if value.type == FLOAT:
        return value.raw
    if exactly:
        e.require(e.b.icmp_unsigned("<=", e.b.add(value.raw, I64(EXACT)), I64(2 * EXACT)))
    return e.b.sitofp(value.raw, F64)


def ratio(e: Emitter, value: Value) -> Value:
    """An int or a ratio, as a ratio."""
    return value if value.type == RATIO else pack(e, RATIO, value.raw, I64(1))


def library(e: Emitter, name: str, *arguments: ir.Value) -> ir.Value:
    """A function of floats: LLVM's own, or the C library's, the same that Python calls."""
    module = e.function.module
    if name not in module.globals:
        function = ir.Function(module, ir.FunctionType(F64, [F64] * len(arguments)), name)
        function.attributes.add("readnone")
        if "." not in name:  # or pow(x, 0.5) might become sqrt(x), and differ in its last bit
            function.attributes.add("nobuiltin")
    return e.b.call(module.globals[name], arguments)


def _within(e: Emitter, raw: ir.Value, limit: float) -> ir.Value:
    e.require(e.b.fcmp_ordered("<", library(e, "llvm.fabs.f64", raw), F64(limit)))
    return raw


def math_function(e: Emitter, name: str, *arguments: Value) -> Value:
    """One of `MATH`. Where the result is not finite, Python may have an error to raise."""
    return Value(FLOAT, _within(e, library(e, name, *(real(e, x) for x in arguments)), math.inf))


def rounded(e: Emitter, how: str, value: Value) -> Value:
    """`how` is floor, ceil, trunc, or rint, which rounds halves to even."""
    if (value := number(e, value)).type == INT:
        return value
    if value.type == RATIO:
        raise Unsupported("rounding a score under the average payoff")
    return Value(
        INT, e.b.fptosi(_within(e, library(e, f"llvm.{how}.f64", value.raw), 2.0**63), I64)
    )


def rounded_to(e: Emitter, value: Value, digits: Any) -> Value:
    """Python rounds the exact value, so at a tie we look at what scaling has lost."""
    b, value = e.b, number(e, value)
    if type(digits) is not int or digits not in range(16) or value.type == RATIO:
        raise Unsupported("round, unless a float is rounded to a fixed 0 to 15 digits")
    if value.type == INT:
        return value
    scale = F64(10.0**digits)
    scaled = _within(e, b.fmul(value.raw, scale), 2.0**51)
    lost = library(e, "llvm.fma.f64", value.raw, scale, b.fneg(scaled))
    nearest = library(e, "llvm.rint.f64", scaled)
    tied = b.fcmp_ordered("==", library(e, "llvm.fabs.f64", b.fsub(scaled, nearest)), F64(0.5))
    beyond = b.fadd(scaled, library(e, "llvm.copysign.f64", F64(0.5), lost))
    chosen = b.select(b.and_(tied, b.fcmp_ordered("!=", lost, F64(0))), beyond, nearest)
    return Value(FLOAT, library(e, "llvm.copysign.f64", b.fdiv(chosen, scale), value.raw))


def bitwise(e: Emitter, sign: str, left: Value, right: Value) -> Value:
    """&, | or ^."""
    if not left.type == right.type == BOOL:
        left, right = whole(e, left), whole(e, right)
    return Value(left.type, getattr(e.b, BITWISE[sign])(left.raw, right.raw))


def of_ints(e: Emitter, sign: str, x: ir.Value, y: ir.Value) -> Value:
    """+, -, *, // or %."""
    b = e.b
    if sign in INSTRUCTIONS:
        pair = getattr(b, f"s{INSTRUCTIONS[sign]}_with_overflow")(x, y)
        e.require(b.not_(b.extract_value(pair, 1)))
        return Value(INT, b.extract_value(pair, 0))
    e.require(b.and_(b.icmp_signed("!=", y, I64(0)), b.icmp_signed("!=", x, I64(-(2**63)))))
    rest = b.srem(x, y)  # the machine rounds toward 0, and Python down
    down = b.and_(b.icmp_signed("!=", rest, I64(0)), b.icmp_signed("<", b.xor(rest, y), I64(0)))
    if sign == "%":
        return Value(INT, b.select(down, b.add(rest, y), rest))
    return Value(INT, b.sub(b.sdiv(x, y), b.zext(down, I64)))


def of_floats(e: Emitter, sign: str, x: ir.Value, y: ir.Value) -> Value:
    """+, -, * or /."""
    if sign == "/":
        e.require(e.b.fcmp_unordered("!=", y, F64(0)))
    return Value(FLOAT, getattr(e.b, f"f{INSTRUCTIONS[sign]}")(x, y))


def negative(e: Emitter, value: Value) -> Value:
    """The value with the other sign."""
    if (value := number(e, value)).constant is not UNKNOWN:
        return literal(-value.constant)
    if value.type == RATIO:
        return pack(e, RATIO, negative(e, part(e, value, 0)).raw, part(e, value, 1).raw)
    if value.type == FLOAT:
        return Value(FLOAT, e.b.fneg(value.raw))
    return of_ints(e, "-", I64(0), value.raw)


def absolute(e: Emitter, value: Value) -> Value:
    """`abs`."""
    if (value := number(e, value)).type == FLOAT:
        return Value(FLOAT, library(e, "llvm.fabs.f64", value.raw))
    is_negative = compare(e, "<", value, literal(0)).raw
    return Value(value.type, e.b.select(is_negative, negative(e, value).raw, value.raw))


def compare(e: Emitter, sign: str, left: Value, right: Value) -> Value:
    """Exactly, as Python does, whatever the two types."""
    b, left, right = e.b, number(e, left), number(e, right)
    if left.type == right.type == INT:
        return Value(BOOL, b.icmp_signed(sign, left.raw, right.raw))
    if FLOAT not in (left.type, right.type):
        (top, bottom), (other_top, other_bottom) = (
            [b.sext(part(e, ratio(e, one), place).raw, ir.IntType(128)) for place in (0, 1)]
            for one in (left, right)
        )
        return Value(BOOL, b.icmp_signed(sign, b.mul(top, other_bottom), b.mul(other_top, bottom)))
    x, y = real(e, left, True), real(e, right, True)
    if RATIO in (left.type, right.type):  # where the rounded values tie, the remainder decides
        fraction = left if left.type == RATIO else right
        top, bottom = (real(e, part(e, fraction, place)) for place in (0, 1))
        excess = library(e, "llvm.fma.f64", x, bottom, b.fneg(top))
        exact = (F64(0), excess) if fraction is left else (excess, F64(0))
        tied = b.fcmp_ordered("==", x, y)
        x, y = b.select(tied, exact[0], x), b.select(tied, exact[1], y)
    return Value(BOOL, (b.fcmp_unordered if sign == "!=" else b.fcmp_ordered)(sign, x, y))
