"""Evolving traits: new strategies, and the settings that `agents.inheritance` finds by name."""

from ..program import Reach
from . import attributes, numbers, sequences
from . import types as T
from .columns import listed_code
from .context import NeedsNamesakes, Translator
from .types import FLOAT
from .values import Value, cases, literal, pack, wrong_type


def new_strategy(t: Translator, name: Value, p: Value, q: Value) -> Value:
    """A strategy under a listed name. The prelude has checked its two chances."""
    if not t.e.has_namesakes:
        raise NeedsNamesakes
    if name.type != T.TEXT:
        wrong_type(t.e, name, "{} as a strategy's name")
    listed_code(t.e, strategy := pack(t.e, T.Strategy(Reach.INVENTED), name.raw, p.raw, q.raw))
    return strategy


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
