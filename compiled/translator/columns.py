"""Reading and writing the attributes that players and the scheduler hold; see `Columns`."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir

from upstream.agents.attributes import OWN, STOCK, Tag
from upstream.model.setup.usercode.description import Key
from upstream.model.setup.usercode.shapes import Kind, Shape, flattened

from ..program import Reach
from . import sequences
from . import types as T
from .context import NeedsColumns, Translator
from .emitter import Emitter
from .storage import CONTAINERS, TYPES, from_word, is_of, tag_of, to_word
from .types import BOOL, F64, I8, I32, I64, INT, Unsupported
from .values import Value, cases, choose, literal, pack, wrong_type


def _address(e: Emitter, key: Key, node: ir.Value, part: str = "") -> ir.Value:
    column = STOCK.get(key[1], OWN) if key[0] == "player" else OWN
    word = ir.IntType(8 * np.dtype(column.dtype).itemsize)
    item = {"": word, ".tag": I8, ".p": F64, ".q": F64}[part]
    array = "column", key[0], key[1] + part
    return e.b.within(array, e.b.gep(e.array(item, *array), [node]))


def _has_chances(e: Emitter, key: Key) -> bool:
    """Whether a strategy's p and q are in columns. If not, they are those of its listed name."""
    return e.has_namesakes or key not in (("player", "strategy"), ("player", "played"))


def _load(e: Emitter, key: Key, node: ir.Value, of: T.Type) -> Value:
    if of == T.NONE:
        return literal(None)
    word = e.b.load(_address(e, key, node))
    word = (e.b.zext if word.type == I8 else e.b.sext)(word, I64)
    if isinstance(of, T.Strategy) and not _has_chances(e, key):
        return sequences.listed_strategy(e, of, word)
    if isinstance(of, T.Strategy):
        return pack(e, of, word, *(e.b.load(_address(e, key, node, x)) for x in (".p", ".q")))
    return from_word(e, word, of)


def _store(e: Emitter, key: Key, node: ir.Value, value: Value) -> None:
    b, word, address = e.b, value.raw, _address(e, key, node)
    if isinstance(value.type, T.Strategy):
        word = b.extract_value(value.raw, 0)
        for place, part in enumerate((".p", ".q") if _has_chances(e, key) else (), 1):
            b.store(b.extract_value(value.raw, place), _address(e, key, node, part))
    if value.type != T.NONE:
        word = word if isinstance(value.type, T.Strategy) else to_word(e, value)
        b.store(b.trunc(word, address.type.pointee), address)


# The columns that every player has, each of one type


def read_stock(t: Translator, player: Value, name: str) -> Value:
    """A player's strategy, played, received or given."""
    e, node, reach = t.e, player.raw, player.type.reach
    if t.assumed is not None:
        if STOCK[name].tag == Tag.INT or reach != Reach.SELF:
            raise NeedsColumns
        return sequences.listed_strategy(e, T.Strategy(reach), t.assumed)
    if STOCK[name].tag == Tag.INT:
        if t.is_fast and not STOCK[name].in_table:
            raise NeedsColumns
        t.effects.reads = max(t.effects.reads, reach)
        if t.is_fast:  # which keeps both counts in one word
            half = e.b.add(e.b.add(node, node), I64(int(name == "given")))
            return Value(INT, e.b.zext(e.b.load(e.element("tally", I32, half)), I64))
        return _load(e, ("player", name), node, INT)
    if t.is_fast:  # where nobody has changed since the round began
        name = "strategy"
    is_past = name == "played" and "scheduler" in t.code.classes  # which may not have renewed it
    return _load(e, ("player", name), node, T.Strategy(Reach.INVENTED if is_past else reach))


def listed_code(e: Emitter, strategy: Value) -> ir.Value:
    """The code of a strategy that somebody is about to take."""
    if not isinstance(strategy.type, T.Strategy):
        wrong_type(e, strategy, "{} in place of a strategy")
    code = e.b.extract_value(strategy.raw, 0)
    e.require(e.b.icmp_unsigned("<", code, e.slot("size", "strategies")))
    return code


def write_stock(t: Translator, player: Value, name: str, value: Value) -> None:
    """Assign one of the attributes that every player has."""
    e = t.e

    def of_member(member: Value) -> None:
        if STOCK[name].tag == Tag.STRATEGY:
            listed_code(e, member)
        elif member.type != INT:
            wrong_type(e, member, f"{{}} in place of the count {name}")
        else:
            e.require(e.b.icmp_signed("==", e.b.sext(e.b.trunc(member.raw, I32), I64), member.raw))
        if name == "strategy":
            t.effects.teaches = max(t.effects.teaches, player.type.reach, member.type.reach)
        _store(e, ("player", name), player.raw, member)

    cases(e, of_member, value)


# Other columns, in which each value has a tag


def column_type(t: Translator, key: Key) -> T.Type | None:
    """The type of what the objects hold or are assigned; None if there is no such attribute."""
    found = t.code.attributes.get(key, frozenset())
    if key == ("player", "benefactor"):
        found |= {Tag.NONE, Tag.PLAYER}
    for words in sorted(one for one in flattened(found) if isinstance(one, str)):
        raise Unsupported(f"keeping {words} in the attribute {key[1]}")
    if found:
        t.e.types.widen(key, _type_of(t, found, key))
    if (of := t.e.types.type_of(key)) is not None:
        if t.is_fast and (key == ("player", "benefactor") or of.holds(T.List, T.Tuple)):
            raise NeedsColumns
        t.effects.columns[key] = of
    return of


def _type_of(t: Translator, kinds: frozenset[Kind], place: Any) -> Any:
    """The type of what was found in the model, at this place in an attribute; None if nothing."""
    types = t.e.types

    def new_list(cls: type[T.List], items: frozenset[Kind], place: Any, shared: Any) -> T.List:
        """If one container stands in two places, all that could be that one count as one site."""
        made = cls(frozenset({types.number(shared if t.code.has_aliases else place)}))
        types.keep(made)
        if items:
            types.admit(made, _type_of(t, items, place))
        return made

    def of_kind(kind: Any) -> T.Type:
        if not isinstance(kind, Shape):
            return TYPES[kind]
        cls, held = CONTAINERS[kind.tag], enumerate(kind.parts)
        if cls is T.Tuple:
            return T.Tuple(tuple(_type_of(t, one, (place, len(kind.parts), x)) for x, one in held))
        if issubclass(cls, T.List):
            return new_list(cls, kind.parts[0], (place, cls), cls)
        four = enumerate([*kind.parts, *[frozenset()] * 3][:4])
        return cls(tuple(new_list(T.List, one, (place, cls, x), (cls, x)) for x, one in four))

    in_order = sorted(
        kinds, key=lambda x: (x.tag, len(x.parts)) if isinstance(x, Shape) else (x, 0)
    )
    return reduce(types.join, map(of_kind, in_order), None)


def _has_tag(e: Emitter, key: Key, node: ir.Value, tag: Tag) -> Value:
    return Value(
        BOOL, e.b.icmp_unsigned("==", e.b.load(_address(e, key, node, ".tag")), I8(int(tag)))
    )


def is_unset(e: Emitter, key: Key, node: ir.Value) -> Value:
    """Whether this object lacks the attribute."""
    return _has_tag(e, key, node, Tag.UNSET)


def read_own(t: Translator, key: Key, node: ir.Value, otherwise: Callable[[], Value]) -> Value:
    """The attribute; or where an object lacks it, what `otherwise` emits."""
    of = column_type(t, key)

    def read(members: tuple[T.Type, ...]) -> Value:
        if not members:
            return otherwise()
        tag, word = (t.e.b.load(_address(t.e, key, node, part)) for part in (".tag", ""))
        test = is_of(t.e, tag, word, members[0])
        return choose(
            t.e, test, lambda: _load(t.e, key, node, members[0]), lambda: read(members[1:])
        )

    return read(of.members if of else ())


def write_own(t: Translator, key: Key, node: ir.Value, value: Value) -> None:
    """Assign the attribute."""
    cases(t.e, partial(_write_member, t, key, node), value)


def _write_member(t: Translator, key: Key, node: ir.Value, value: Value) -> Any:
    if (tag := tag_of(value.type)) is None:
        raise Unsupported(f"keeping {value.type.noun} in the attribute {key[1]}")
    t.e.types.widen(key, TYPES.get(tag, value.type))
    column_type(t, key)
    _store(t.e, key, node, value)
    t.e.b.store(I8(int(tag)), _address(t.e, key, node, ".tag"))
