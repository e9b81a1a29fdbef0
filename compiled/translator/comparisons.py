"""Whether a value is true, how two values compare, and a key's hash."""

import operator
from functools import partial, reduce
from types import BuiltinFunctionType, FunctionType

from llvmlite import ir

from . import numbers
from . import types as T
from .emitter import Emitter
from .sequences import INDEXED, length
from .storage import to_word
from .types import BOOL, FLOAT, NONE, NUMBERS, TEXT, Unsupported
from .values import UNKNOWN, Value, cases, choose, literal, part, parts

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
RELATIONS |= {"==": operator.eq, "!=": operator.ne}


def truth(e: Emitter, value: Value) -> Value:
    """`bool(value)`."""
    of = value.type
    if value.constant is not UNKNOWN or of == NONE:
        return literal(of != NONE and bool(value.constant))
    if isinstance(of, T.Union):
        return cases(e, partial(truth, e), value)
    if of in NUMBERS:
        return value if of == BOOL else numbers.compare(e, "!=", value, literal(0))
    if of == TEXT:
        return Value(BOOL, e.b.icmp_signed("!=", value.raw, e.slot("text", "")))
    if isinstance(of, (*INDEXED, T.Table)):
        return truth(e, length(e, value))
    if isinstance(of, T.Known) and type(of.thing) not in (FunctionType, BuiltinFunctionType, type):
        raise Unsupported("testing whether this object is true")
    return literal(True)


def negation(e: Emitter, test: Value) -> Value:
    """`not test`, for a bool."""
    return (
        Value(BOOL, e.b.not_(test.raw)) if test.constant is UNKNOWN else literal(not test.constant)
    )


def narrowed(e: Emitter, value: Value, is_true: bool) -> Value:
    """A value that has been tested, without the members that would have tested otherwise."""

    def keep(member: Value) -> Value:
        always_true = isinstance(member.type, T.Player | T.Strategy | T.Lesson)
        return e.unreachable() if (member.type == NONE if is_true else always_true) else member

    return cases(e, keep, value)


def identical(e: Emitter, left: Value, right: Value) -> Value:
    """`left is right`. Only None, bools and players are sure to be one object when equal."""

    def of_members(one: Value, other: Value) -> Value:
        if not any(x.type in (NONE, BOOL) or isinstance(x.type, T.Player) for x in (one, other)):
            raise Unsupported(f"`is` on {one.type.noun}; write ==")
        if one.type.family != other.type.family:
            return literal(False)
        return compare(e, "==", one, other)

    return cases(e, of_members, left, right)


def same(e: Emitter, left: Value, right: Value) -> Value:
    """How containers compare their items: `is`, or else `==`. These differ only for NaN."""

    def of_members(one: Value, other: Value) -> Value:
        if one.type == other.type == FLOAT:
            is_number = (e.b.fcmp_ordered("==", x.raw, x.raw) for x in (one, other))
            e.require(e.b.or_(*is_number))
        return compare(e, "==", one, other)

    return cases(e, of_members, left, right)


def compare(e: Emitter, sign: str, left: Value, right: Value) -> Value:
    """`sign` is one of `RELATIONS`."""
    one, other, is_equality = left.type, right.type, sign in ("==", "!=")
    if isinstance(one, T.Union) or isinstance(other, T.Union):
        return cases(e, partial(compare, e, sign), left, right)
    are_numbers = one in NUMBERS and other in NUMBERS
    if UNKNOWN not in (left.constant, right.constant) and (is_equality or are_numbers):
        return literal(RELATIONS[sign](left.constant, right.constant))
    if are_numbers:
        return numbers.compare(e, sign, left, right)
    if isinstance(one, T.Tuple) and isinstance(other, T.Tuple):
        return _compare_tuples(e, sign, left, right, 0)
    if is_equality and one.python is other.python is list:
        return compare(e, sign, e.prelude("equal_lists", left, right), literal(True))
    plain = [x in (*NUMBERS, TEXT, NONE) or type(x) in (T.Player, T.Strategy) for x in (one, other)]
    is_known = isinstance(one, T.Known) or isinstance(other, T.Known)
    if not any(plain) or is_known or (one == other == TEXT and not is_equality):
        raise Unsupported(f"comparing {one.noun} with {other.noun} by {sign}")
    if not is_equality:
        e.fall_back()
    if one.family != other.family or one == NONE:
        return literal((one == other) == (sign == "=="))
    equal = _equal_strategies(e, left, right) if isinstance(one, T.Strategy) else None
    equal = Value(BOOL, equal or e.b.icmp_unsigned("==", left.raw, right.raw))
    return equal if sign == "==" else negation(e, equal)


def _equal_strategies(e: Emitter, left: Value, right: Value) -> object:
    pairs = [[e.b.extract_value(x.raw, place) for x in (left, right)] for place in range(3)]
    tests = [e.b.icmp_signed("==", *pairs[0])]
    if e.has_namesakes:
        tests += [e.b.fcmp_ordered("==", *pair) for pair in pairs[1:]]
    return reduce(e.b.and_, tests)


def _compare_tuples(e: Emitter, sign: str, left: Value, right: Value, place: int) -> Value:
    sizes = len(left.type.parts), len(right.type.parts)
    if place == min(sizes):
        return literal(RELATIONS[sign](*sizes))
    one, other = part(e, left, place), part(e, right, place)
    return choose(
        e,
        same(e, one, other),
        lambda: _compare_tuples(e, sign, left, right, place + 1),
        lambda: literal(sign == "!=") if sign in ("==", "!=") else compare(e, sign, one, other),
    )


def hash_of(e: Emitter, value: Value) -> Value:
    """A number that is not negative, and the same for equal keys. It is not Python's own hash."""
    b = e.b

    def bits(member: Value) -> ir.Value:
        of = member.type
        if of in (FLOAT, T.RATIO):  # a whole one must come out as the int does
            raw = numbers.real(e, member)
            is_small = b.fcmp_ordered("<", numbers.library(e, "llvm.fabs.f64", raw), T.F64(2.0**63))
            whole = b.fptosi(b.select(is_small, raw, T.F64(0)), T.I64)
            return b.select(
                b.fcmp_ordered("==", b.sitofp(whole, T.F64), raw), whole, b.bitcast(raw, T.I64)
            )
        if isinstance(of, T.Tuple):
            hashes = (hash_of(e, one).raw for one in parts(e, member))
            return reduce(lambda x, y: b.add(b.mul(x, T.I64(1_000_003)), y), hashes, T.I64(0))
        if isinstance(of, T.Strategy):
            name, p, q = (b.bitcast(b.extract_value(member.raw, x), T.I64) for x in range(3))
            return b.add(name, b.xor(p, b.lshr(q, T.I64(7)))) if e.has_namesakes else name
        if not (of in (NONE, BOOL, T.INT, TEXT) or isinstance(of, T.Player)):
            raise Unsupported(f"{of.noun} as a key")
        return to_word(e, member)

    raw = cases(e, lambda member: Value(T.INT, bits(member)), value).raw
    mixed = b.mul(b.xor(raw, b.lshr(raw, T.I64(32))), T.I64(0x9E3779B97F4A7C15))
    return Value(T.INT, b.lshr(mixed, T.I64(32)))
