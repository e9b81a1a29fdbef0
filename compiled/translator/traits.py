"""New strategies and their classes, and the settings that `agents.inheritance` finds by name."""

from typing import Any

from upstream.model.setup.usercode.strategies import is_strategy_class

from ..program import Reach
from . import attributes, numbers, sequences
from . import types as T
from .columns import listed_code
from .context import NeedsNamesakes, Translator
from .types import FLOAT, Unsupported
from .values import Value, cases, literal, pack, wrong_type


def new_strategy(t: Translator, name: Value, p: Value, q: Value) -> Value:
    """A strategy under a listed name. The prelude has checked its two chances."""
    if not t.e.has_namesakes:
        raise NeedsNamesakes
    if name.type != T.TEXT:
        wrong_type(t.e, name, "{} as a strategy's name")
    if t.code.strategy_roles:  # It could get a class's name without that class's behaviour.
        raise Unsupported("making a Strategy beside strategies that are classes")
    listed_code(t.e, strategy := pack(t.e, T.Strategy(Reach.INVENTED), name.raw, p.raw, q.raw))
    return strategy


def with_chances(t: Translator, strategy: Value, p: Value, q: Value) -> Value:
    """A strategy of the same name, and so of the same class, with other chances."""
    if not t.is_in_stock_code:
        raise Unsupported("calling with_chances")
    code = t.e.b.extract_value(strategy.raw, 0)
    return pack(t.e, T.Strategy(Reach.INVENTED), code, numbers.real(t.e, p), numbers.real(t.e, q))


def is_instance(t: Translator, value: Value, wanted: Value) -> Value:
    """`isinstance(value, wanted)`, for a strategy and a class."""
    cls: Any = getattr(wanted.type, "thing", None)
    if not (isinstance(value.type, T.Strategy) and is_strategy_class(cls)):
        raise Unsupported("isinstance, except of a strategy and its class")
    roles = [x for x in t.code.strategy_roles if issubclass(t.code.classes[x], cls)]
    return attributes.by_class(t, value, roles, lambda one: literal(one.type.role in roles))


def _settings(t: Translator) -> list[str]:
    return [name for name in t.code.traits if name not in ("p", "q")]


def settings_of(t: Translator, player: Value) -> Value:
    """Emit what `inheritance.settings_of` does: read the player's evolving settings."""
    e = t.e
    values = sequences.new_list(e, literal(len(_settings(t))).raw)
    e.types.admit(values.type, FLOAT)
    for name in _settings(t):
        value = attributes.get_attribute(t, player, name)
        sequences.append(e, values, cases(e, lambda x: Value(FLOAT, numbers.real(e, x)), value))
    return values


def set_settings(t: Translator, player: Value, values: Value) -> None:
    """Emit what `inheritance.set_settings` does: assign the player's evolving settings."""
    for place, name in enumerate(_settings(t)):
        value = sequences.get_item(t.e, values, literal(place))
        attributes.set_attribute(t, player, name, value, name)
