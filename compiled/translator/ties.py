"""Changing ties: the methods of `Ties` that compile, on the arrays of `compiled.live_ties`."""

from . import prelude
from . import types as T
from .context import NeedsColumns, Translator
from .sequences import TIES_CHANGE
from .storage import from_word
from .values import Value, known, literal, record


def method(t: Translator, name: str) -> Value:
    """`model.ties.add`, `drop` or `show_slice`."""
    if name != "show_slice":
        if t.is_fast:
            raise NeedsColumns
        t.effects.evolves = True
        if t.code.is_temporal:
            t.e.fall_back()
        t.e.types.set_flag(TIES_CHANGE)
    return record(t.e, T.Method, [Value(T.TIES)], known(getattr(prelude, f"ties_{name}")).type)


def is_weighted(t: Translator) -> Value:
    """Whether ties have a strength."""
    return literal(t.code.weighted)


def is_directed(t: Translator) -> Value:
    """Whether a tie has only one end that lists it."""
    return from_word(t.e, t.e.slot("parameter", "directed"), T.BOOL)
