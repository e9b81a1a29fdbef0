"""Numbers."""

import math
from fractions import Fraction
from typing import Any

from .primitives import floored, part, zero_like


def larger(one: Any, other: Any) -> Any:
    return other if other > one else one


def smaller(one: Any, other: Any) -> Any:
    return other if other < one else one


def built_in_divmod(x: Any, y: Any, /) -> Any:
    return x // y, x % y


def built_in_pow(base: Any, exp: Any) -> Any:
    return base**exp


def log(x: Any, base: Any, /) -> Any:
    return math.log(x) / math.log(base)


def int_pow(base: Any, exponent: Any) -> Any:
    if exponent < 0:
        return math.pow(base, exponent)
    result, square, left = 1, base, exponent
    while left:
        result *= square if left % 2 else 1
        left //= 2
        square *= square if left else 1
    return result


def float_mod(x: Any, y: Any) -> Any:
    rest = math.fmod(x, y)
    if not rest:
        return zero_like(y)
    return rest + y if (y < 0) != (rest < 0) else rest


def float_floordiv(x: Any, y: Any) -> Any:
    rest = math.fmod(x, y)
    near = (x - rest) / y - (1.0 if rest and (y < 0) != (rest < 0) else 0.0)
    if not near:
        return zero_like(x / y)
    return floored(near) + 1.0 if near - floored(near) > 0.5 else floored(near)


def ratio_add(x: Any, y: Any) -> Any:
    common, rest = part(x, 1), part(y, 1)
    while rest:
        common, rest = rest, common % rest
    mine, theirs = part(x, 1) // common, part(y, 1) // common
    return Fraction(part(x, 0) * theirs + part(y, 0) * mine, mine * part(y, 1))


def ratio_sub(x: Any, y: Any) -> Any:
    return ratio_add(x, -y)


def ratio_mul(x: Any, y: Any) -> Any:
    return Fraction(part(x, 0) * part(y, 0), part(x, 1) * part(y, 1))


def ratio_div(x: Any, y: Any) -> Any:
    top, bottom = part(x, 0) * part(y, 1), part(x, 1) * part(y, 0)
    return Fraction(-top, -bottom) if bottom < 0 else Fraction(top, bottom)
