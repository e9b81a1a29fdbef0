"""Arithmetic operators, and indexing."""

from collections.abc import Callable
from functools import partial

from . import numbers, sequences
from . import types as T
from .context import Translator
from .types import FLOAT, INT, RATIO, Unsupported
from .values import Value, cases, wrong_type

OF_SETS = {"&": "intersection", "|": "union", "-": "difference"}
IN_PRELUDE = {"//": "float_floordiv", "%": "float_mod"}


def operate(t: Translator, sign: str, left: Value, right: Value) -> Value:
    """`left sign right`."""
    return cases(t.e, partial(_operate, t, sign), left, right)


def _operate(t: Translator, sign: str, left: Value, right: Value) -> Value:
    e, lists = t.e, [one.type.python is list for one in (left, right)]
    if sign == "+" and all(lists):
        return t.prelude("concatenate", left, right)
    if sign == "*" and any(lists):
        return t.prelude("repeat", *((left, right) if lists[0] else (right, left)))
    if sign in OF_SETS and left.type.python is right.type.python is set:
        return t.prelude(f"set_{OF_SETS[sign]}", left, right)
    if sign in numbers.BITWISE:
        return numbers.bitwise(e, sign, left, right)
    left, right = numbers.number(e, left), numbers.number(e, right)
    types = {left.type, right.type}
    if RATIO in types and FLOAT not in types:
        if sign not in numbers.INSTRUCTIONS:
            raise Unsupported(f"{sign} on a score under the average payoff")
        ratios = numbers.ratio(e, left), numbers.ratio(e, right)
        return t.prelude(f"ratio_{numbers.INSTRUCTIONS[sign]}", *ratios)
    if types == {INT} and sign != "/":
        if sign == "**":
            return t.prelude("int_pow", left, right)
        return numbers.of_ints(e, sign, left.raw, right.raw)
    if sign == "**":
        return numbers.math_function(e, "pow", left, right)
    x, y = (numbers.real(e, one, exactly=types == {INT}) for one in (left, right))
    if sign in IN_PRELUDE:
        return t.prelude(IN_PRELUDE[sign], Value(FLOAT, x), Value(FLOAT, y))
    return numbers.of_floats(e, sign, x, y)


def operate_in_place(t: Translator, sign: str, left: Value, right: Value) -> Value:
    """What `left sign= right` assigns. A list is changed where it is."""

    def of_member(member: Value) -> Value:
        if member.type.python is set:
            raise Unsupported(f"{sign}= on a set; use update, or assign a new one")
        if member.type.python is not list:
            return operate(t, sign, member, right)
        if sign != "+":
            raise Unsupported(f"{sign}= on a list")
        t.prelude("list_extend", sequences.changeable(t.e, member), right)
        return member

    return cases(t.e, of_member, left)


def get_item(t: Translator, owner: Value, index: Value) -> Value:
    """`owner[index]`."""

    def of_member(member: Value) -> Value:
        if isinstance(member.type, sequences.INDEXED):
            return sequences.get_item(t.e, member, index)
        if isinstance(member.type, T.Dict):
            return t.prelude("dict_item", member, index)
        if member.type == T.STRATEGIES:
            return t.prelude("strategies_item", member, index)
        return wrong_type(t.e, member, "indexing {}")

    return cases(t.e, of_member, owner)


def set_item(t: Translator, owner: Value, index: Value, value: Value) -> None:
    """`owner[index] = value`."""

    def of_member(member: Value) -> None:
        if isinstance(member.type, T.Dict):
            t.prelude("dict_set", member, index, value)
        else:
            sequences.set_item(t.e, member, index, value)

    cases(t.e, of_member, owner)


def update_item(
    t: Translator, owner: Value, index: Value, updated: Callable[[Value], Value]
) -> None:
    """`owner[index] += …`. A dict is searched only once, unless that sum changes its keys."""
    if not isinstance(owner.type, T.Dict):
        set_item(t, owner, index, updated(get_item(t, owner, index)))
        return
    place = t.prelude("place_in", owner, index)
    changes = sequences.changes_of(t.e, owner)
    t.prelude(
        "set_again", owner, index, place, changes, updated(t.prelude("value_at", owner, place))
    )


def get_slice(t: Translator, owner: Value, start: Value, stop: Value) -> Value:
    """`owner[start:stop]`."""

    def of_member(member: Value) -> Value:
        if member.type.python is not list:
            wrong_type(t.e, member, "a slice of {}")
        return t.prelude("sliced", member, start, stop)

    return cases(t.e, of_member, owner)


def delete(t: Translator, owner: Value, *where: Value) -> None:
    """`del owner[index]`, or `del owner[start:stop]`."""

    def of_member(member: Value) -> None:
        if member.type.python is list:
            t.prelude("delete_slice" if where[1:] else "list_pop", member, *where)
        elif isinstance(member.type, T.Dict) and not where[1:]:
            t.prelude("delete_key", member, *where)
        else:
            wrong_type(t.e, member, "del in {}")

    cases(t.e, of_member, owner)
