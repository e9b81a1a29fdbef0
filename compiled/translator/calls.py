"""Calls. A Python function is inlined. A built-in is emitted here, or comes from the prelude."""

import builtins
import collections
import inspect
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from random import Random
from types import FunctionType
from typing import Any

from upstream.agents import inheritance, rules
from upstream.agents.player import Player
from upstream.agents.rules import Lesson
from upstream.agents.strategy import Strategy, with_chances
from upstream.model.setup.usercode.patches import is_stock_function, is_stock_rule

from ..program import LIMIT_OF_TIES, LINKS, Reach
from . import attributes, comparisons, numbers, prelude, rng, searching, sequences, ties, traits
from . import types as T
from .context import Translator
from .types import F64, FLOAT, I64, INT, Unsupported
from .values import Value, cases, known, literal, pack, part, parts, record, wrong_type

Keywords = dict[str, Value]
FROM_PRELUDE: dict[Any, Any] = {
    getattr(builtins, name.removeprefix("built_in_")): function
    for name, function in prelude.MEMBERS.items()
    if name.startswith("built_in_")
} | {collections.Counter: prelude.new_counter, math.log: prelude.log, Lesson: prelude.new_lesson}
FROM_PRELUDE |= {collections.deque: prelude.new_deque}
FROM_PRELUDE |= {Strategy: prelude.new_strategy, inheritance.Inheritance: prelude.new_inheritance}
# Methods of Python's generator that compile from their own source.
FROM_RANDOM = {x: x for x in ("uniform", "normalvariate", "expovariate", "lognormvariate")}
FROM_RANDOM["gauss"] = "normalvariate"  # which keeps no second number for later


def call(t: Translator, callee: Value, arguments: Sequence[Value], keywords: Keywords) -> Value:
    """`callee(*arguments, **keywords)`."""
    match callee.type:
        case T.Union():
            return cases(t.e, lambda member: call(t, member, arguments, keywords), callee)
        case T.Method(label=str(name)):
            method = partial(_call_built_in_method, t, name, arguments, keywords)
            return cases(t.e, method, part(t.e, callee, 0))
        case T.Method(label=function):
            return call(t, Value(function), [part(t.e, callee, 0), *arguments], keywords)
        case T.Closure():
            return t.call_closure(callee.type, arguments, keywords)
        case T.Known(thing=thing):
            return _call_known(t, thing, arguments, keywords)
    if callee.type == T.RULE and not keywords:
        return call_rule(t, arguments)
    return wrong_type(t.e, callee, "calling {}")


def call_rule(t: Translator, arguments: Sequence[Value]) -> Value:
    """Call the run's rule, with its settings."""
    keys = [key for key in t.code.settings if key[0] == "rule"]
    settings = {key[1]: attributes.setting(t, key) for key in keys}
    settings |= {x: attributes.get_attribute(t, arguments[0], x) for x in t.code.by_player}
    before, t.is_in_rule = t.is_in_rule, True
    try:
        return call(t, t.constant(t.code.rule), arguments, settings)
    finally:
        t.is_in_rule = before


def _call_known(t: Translator, thing: Any, arguments: Sequence[Value], keywords: Keywords) -> Value:
    guards = t.constants.guards
    if type(thing) is partial:
        names = guards.read((id(thing), "names"), lambda: tuple(thing.keywords))
        for name in (one for one in names if one not in keywords):
            given = guards.read((id(thing), "keyword", name), partial(thing.keywords.get, name))
            keywords = keywords | {name: t.constant(given)}
        return call(t, t.constant(thing.func), [*map(t.constant, thing.args), *arguments], keywords)
    if thing is prelude.append or thing is prelude.prepend or thing is prelude.put_at:
        return PRIMITIVES[id(thing), len(arguments)](t, *arguments) or literal(None)  # with unions
    if not keywords and (emit := PRIMITIVES.get((id(thing), len(arguments)))):
        return cases(t.e, partial(emit, t), *arguments)
    if is_stock_function(thing) and thing is Player._pick_by_weight:
        partner = rng.meeting(t, arguments[0].type.reach == Reach.SELF)
        return partner or t.prelude("pick_by_weight", *arguments)
    if thing is rules._running_fitness and is_stock_rule(thing) and not t.code.is_patched:
        return t.prelude("running_fitness", *arguments)
    if type(thing) is FunctionType:
        return t.call(thing, arguments, keywords)
    if (thing is min or thing is max) and len(arguments) > 1 and "default" not in keywords:
        if not keywords and len(arguments) == 2:
            return t.prelude("larger" if thing is max else "smaller", *arguments)
        arguments = [record(t.e, T.Tuple, arguments)]
    if any(thing is one for one in FROM_PRELUDE):
        return t.call(FROM_PRELUDE[thing], arguments, keywords)
    method = None if inspect.isclass(thing) else guards.member(type(thing), "__call__")
    if type(method) is FunctionType:
        return t.call(method, [known(thing), *arguments], keywords)
    raise Unsupported(f"calling {getattr(thing, '__name__', 'this object')}")


def _call_built_in_method(
    t: Translator, name: str, arguments: Sequence[Value], keywords: Keywords, owner: Value
) -> Value:
    e, cls = t.e, owner.type.python
    match cls and cls.__name__, name, arguments if not keywords else None:
        case "Random", "random", []:
            return rng.uniform(e)
        case "Random", "choice", [items]:
            return cases(e, partial(rng.choice, t), items)
        case "list", "append", [item]:
            return sequences.append(e, owner, item) or literal(None)  # type: ignore[func-returns-value]
        case "dict" | "Counter", "keys" | "values" | "items", []:
            return record(e, T.View, parts(e, owner), name)
        case None, "values", []:  # of model.strategies
            return t.prelude("strategies_values")
    if cls is Random and name in FROM_RANDOM:
        return t.call(getattr(Random, FROM_RANDOM[name]), [owner, *arguments], keywords)
    for prefix in [base.__name__.lower() for base in cls.__mro__] + ["sequence"] if cls else ():
        if method := getattr(prelude, f"{prefix}_{name}", None):
            return t.call(method, [owner, *arguments], keywords)
    raise Unsupported(f"the method {name} of {owner.type.noun}")


# Primitives: built-ins, and the prelude's own building blocks, that are emitted directly.


def _float(t: Translator, value: Value) -> Value:
    if value.type == T.TEXT and value.constant in ("inf", "-inf", "nan", "Inf", "-Inf", "infinity"):
        return literal(float(value.constant))
    return Value(FLOAT, numbers.real(t.e, value))


def _fraction(t: Translator, top: Value, bottom: Value) -> Value:
    if not top.type == bottom.type == INT:
        raise Unsupported("a Fraction of anything but two ints")
    t.e.require(numbers.compare(t.e, ">", bottom, literal(0)).raw)
    return pack(t.e, T.RATIO, top.raw, bottom.raw)


def _reflecting(action: Callable[..., Value]) -> Callable[..., Value]:
    def emit(t: Translator, owner: Value, name: Value, *default: Value) -> Value:
        if not isinstance(name.constant, str):
            raise Unsupported("getattr or hasattr with a name that is not written out")
        return action(t, owner, name.constant, *default)

    return emit


def _is_a(t: Translator, value: Value, wanted: Value) -> Value:
    found = (one.thing for one in wanted.type.parts or [wanted.type])
    return literal(any(value.type == one or type(value.type) is one for one in found))


def _refuse(t: Translator, construct: Value) -> Value:
    raise Unsupported(construct.constant)


def _of_link(t: Translator, player: Value, array: Value, place: Value) -> Value:
    link = sequences.link(t.e, player.raw, place.raw)
    return Value(FLOAT, t.e.b.load(t.e.element(array.constant, F64, link)))


def _node_order(t: Translator) -> Value:
    held = t.e.slot("array", "order"), I64(0) if t.is_fast else t.e.slot("size", "players")
    return pack(t.e, T.Array((INT, INT), INT), *held)


def _run_array(t: Translator, name: Value) -> Value:
    is_float = name.constant in ("summed", "summed fitness", "weights", "odds", "path weight")
    of = FLOAT if is_float else T.NODE if name.constant == "targets" else INT
    held = (t.e.slot(kind, name.constant) for kind in ("array", "size"))
    return pack(t.e, T.Array((INT, INT), of), *held)


def _emitting(function: Callable[..., Any], *first: Any) -> Callable[..., Any]:
    """For a function that needs only the emitter."""
    return lambda t, *values: function(t.e, *first, *values)


_OF_LISTS = {"truncate": 2, "append": 2, "prepend": 2, "drop_first": 1, "put_at": 3, "new_table": 1}
_OF_LISTS |= {"note_change": 1, "changes_of": 1, "maxlen_of": 1}
_PRIMITIVES: list[tuple[Any, int, Callable[..., Any]]] = [
    *((getattr(math, x), n, _emitting(numbers.math_function, x)) for x, n in numbers.MATH.items()),
    (int, 1, _emitting(numbers.rounded, "trunc")),
    (round, 1, _emitting(numbers.rounded, "rint")),
    (math.floor, 1, _emitting(numbers.rounded, "floor")),
    (math.ceil, 1, _emitting(numbers.rounded, "ceil")),
    (round, 2, lambda t, value, digits: numbers.rounded_to(t.e, value, digits.constant)),
    (abs, 1, _emitting(numbers.absolute)),
    (float, 1, _float),
    (bool, 1, _emitting(comparisons.truth)),
    (len, 1, _emitting(sequences.length)),
    *((range, count, _emitting(sequences.new_range)) for count in (1, 2, 3)),
    (Fraction, 2, _fraction),
    (hasattr, 2, _reflecting(attributes.has_attribute)),
    (getattr, 2, _reflecting(attributes.get_attribute)),
    (getattr, 3, _reflecting(attributes.get_attribute_or)),
    (prelude.is_a, 2, _is_a),
    (prelude.refuse, 1, _refuse),
    (prelude.same, 2, _emitting(comparisons.same)),
    (prelude.whole, 1, _emitting(numbers.whole)),
    (prelude.part, 2, lambda t, value, place: part(t.e, value, place.constant)),
    (prelude.recast, 2, lambda t, value, cls: record(t.e, cls.type.thing, parts(t.e, value))),
    (prelude.ordered, 1, _emitting(sequences.ordered)),
    (prelude.item_at, 2, lambda t, items, place: sequences.item_at(t.e, items, place.raw)),
    (prelude.floored, 1, lambda t, x: Value(FLOAT, numbers.library(t.e, "llvm.floor.f64", x.raw))),
    (
        prelude.zero_like,
        1,
        lambda t, x: Value(FLOAT, numbers.library(t.e, "llvm.copysign.f64", F64(0), x.raw)),
    ),
    (prelude.below, 1, _emitting(rng.below)),
    (prelude.bits_for, 1, _emitting(rng.bits_for)),
    (prelude.of_link, 3, _of_link),
    (prelude.node_order, 0, _node_order),
    (prelude.run_array, 1, _run_array),
    (prelude.is_weighted, 0, ties.is_weighted),
    (prelude.is_directed, 0, ties.is_directed),
    (prelude.need_links, 1, lambda t, fits: t.e.require(fits.raw, LINKS)),
    (prelude.may_add_link, 1, lambda t, is_allowed: t.e.require(is_allowed.raw, LIMIT_OF_TIES)),
    (prelude.hash_of, 1, _emitting(comparisons.hash_of)),
    *(
        (getattr(prelude, name), count, _emitting(getattr(sequences, name)))
        for name, count in _OF_LISTS.items()
    ),
    (prelude.is_searchable, 2, _emitting(searching.is_searchable)),
    (prelude.place_among, 2, _emitting(searching.place_among)),
    (prelude.empty_deque, 1, _emitting(sequences.new_deque)),
    (prelude.strategy_of, 3, traits.new_strategy),
    (with_chances, 3, traits.with_chances),
    (isinstance, 2, traits.is_instance),
    (inheritance.carrying, 2, lambda t, strategy, _: strategy),  # which only Python has use for
    (inheritance.settings_of, 1, traits.settings_of),
    (inheritance.set_settings, 2, traits.set_settings),
    (prelude.population, 0, lambda t: Value(T.Population(Reach.INVENTED))),
]
PRIMITIVES = {(id(function), count): emit for function, count, emit in _PRIMITIVES}
