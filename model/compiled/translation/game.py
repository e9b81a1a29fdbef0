"""Players, strategies, the model and its random numbers as arrays, and what code does to them."""

import inspect
from dataclasses import dataclass, field
from random import Random
from typing import Any

from llvmlite import ir

from upstream.agents.player import Player
from upstream.agents.strategy import Strategy

from ..program import Reach
from .containers import Containers
from .kinds import (
    BOOL,
    F64,
    FLOAT,
    I1,
    I8,
    I32,
    I64,
    INT,
    NONE,
    TEXT,
    Kind,
    Unsupported,
    Value,
    anyones,
    known,
    optional,
)

MODEL, PARAMETERS, RANDOM, STRATEGIES = (
    Kind(x) for x in ("model", "parameters", "random", "strategies")
)
PLAIN = {bool: BOOL, int: INT, float: FLOAT}
PARAMETER_KINDS = dict.fromkeys(("b", "c", "p", "beta", "mutation"), FLOAT) | dict.fromkeys(
    ("n", "k", "updates", "rounds"), INT
)
FIELD_KINDS = {kind.name: kind for kind in (BOOL, INT, FLOAT, TEXT, NONE)} | {
    "player": Kind("player", detail=Reach.ANYONE),
    "strategy": Kind("strategy", detail=Reach.INVENTED),
}
ABSENT: Any = object()


class NeedsOrder(Exception):
    """The rule keeps state in its players, so it must be played as the definition has it."""


@dataclass
class Footprint:
    """What one pass has seen the code do."""

    reads: Reach = Reach.NOBODY  # whose accounts
    meetings: int = 0  # the places at which the updater draws a neighbour; more if one can repeat
    texts: dict[str, int] = field(default_factory=dict)


class Game(Containers):
    """The attributes of the model's objects."""

    cls: type
    settings: dict[str, Any]  # their names and defaults
    in_order: bool  # whether players have state of their own
    average: bool
    weighted: bool
    footprint: Footprint
    partner: ir.Value | None = None  # the neighbour that the engine has drawn in advance

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Kind] = {}  # those that the code touches

    # Constants

    def constant(self, thing: Any) -> Value:
        if hasattr(thing, "item") and getattr(thing, "shape", None) == ():
            raise Unsupported("a NumPy number; use Python's own")
        if type(thing) in PLAIN:
            if isinstance(thing, int) and abs(thing) >= 2**63:
                raise Unsupported("a whole number beyond 64 bits")
            return Value(
                PLAIN[type(thing)], {bool: I1, int: I64, float: F64}[type(thing)](thing), thing
            )
        if thing is None:
            return Value(NONE, constant=None)
        if type(thing) is str:
            return Value(
                TEXT, I64(self.footprint.texts.setdefault(thing, len(self.footprint.texts))), thing
            )
        if type(thing) is Strategy:
            return Value(
                FIELD_KINDS["strategy"], self.slot(f"strategy {thing.name} {thing.p!r} {thing.q!r}")
            )
        if type(thing) is tuple:
            return self.tuple_of([self.constant(one) for one in thing])
        if type(thing) in (list, dict) and len(thing) <= 256:
            items = self.frozen_list(map(self.constant, thing), id(thing))
            if type(thing) is list:
                return items
            values = self.frozen_list(map(self.constant, thing.values()), -id(thing))
            return self.tuple_of([items, values], "dict", "dict")
        if (
            isinstance(getattr(thing, "__self__", thing), Random)
            or "numpy.random" in repr(thing)[:60]
        ):
            raise Unsupported("random numbers that the seed does not fix; use player.random")
        return known(thing)

    def tuple_of(self, values: list[Value], name: str = "tuple", detail: Any = None) -> Value:
        kind = Kind(name, tuple(one.kind for one in values), detail)
        return self.pack(kind, *(one.raw for one in values))

    def provided(self, slot: str, kind: Kind) -> Value:
        """A number that the run fills in, so that sweeping it compiles nothing anew."""
        return self._from_word(self.slot(slot), kind)

    def _from_word(self, word: ir.Value, kind: Kind) -> Value:
        if kind.name in ("float", "number"):
            return Value(kind, self.b.bitcast(word, F64))
        return Value(kind, self.b.trunc(word, I1) if kind == BOOL else word)

    # Reading attributes. None means that there is no such one, unless it is a method.

    def of_strategy(self, strategy: Value, name: str) -> Value | None:
        if name == "name":
            return Value(TEXT, self.b.load(self.item("names", I64, strategy.raw)))
        return (
            Value(FLOAT, self.b.load(self.item(name, F64, strategy.raw)))
            if name in ("p", "q")
            else None
        )

    def of_model(self, _: Value, name: str) -> Value | None:
        if name == "round":
            return Value(INT, self.b.load(self.array("round", I64)))
        simple = {
            "parameters": PARAMETERS,
            "random": RANDOM,
            "strategies": STRATEGIES,
            "events": NONE,
        }
        kind = (simple | {"players": Kind("all", detail="player")}).get(name)
        return Value(kind) if kind else None

    def of_parameters(self, _: Value, name: str) -> Value | None:
        if name in PARAMETER_KINDS:
            return self.provided(f"parameter {name}", PARAMETER_KINDS[name])
        if name == "millionths":
            return self.tuple_of([self.provided(f"millionths {place}", INT) for place in (0, 1)])
        if name == "payoff":
            return self.constant("average" if self.average else "summed")
        return Value(Kind("all", detail="strategy")) if name == "population" else None

    def of_player(self, player: Value, name: str) -> Value:
        b, node, reach = self.b, player.raw, player.kind.detail
        member = inspect.getattr_static(self.cls, name, ABSENT)
        if isinstance(member, property) and member.fget:
            if name == "name" and member is Player.name:
                raise Unsupported("a player's name")
            if member is Player.tie_weights:
                return self.helper("tie_weights", player, self.constant(self.weighted))
            return self.call_python(member.fget, [player])
        match name:
            case "_odds":  # our own code only asks whether there are any
                return self.constant(self.weighted)
            case "strategy" | "played":
                codes = self.item(name if self.in_order else "strategy", I8, node)
                return Value(Kind("strategy", detail=reach), b.zext(b.load(codes), I64))
            case "received" | "given":
                self.footprint.reads = max(self.footprint.reads, reach)
                count = b.load(self._account(name, node))
                return Value(INT, (b.sext if self.in_order else b.zext)(count, I64))
            case "neighbours":
                return Value(
                    Kind("row", detail=Reach.NEIGHBOURS if reach == Reach.SELF else Reach.ANYONE),
                    node,
                )
            case "pos" | "unique_id":
                return Value(INT, b.add(node, I64(int(name == "unique_id"))))
            case "random" | "model":
                return Value(RANDOM if name == "random" else MODEL)
        if self.kind_at(("field", name)):
            self._admit_default(name, member)
            return self._read_field(node, name)
        if name in self.settings:
            return self.provided(f"setting {name}", PLAIN[type(self.settings[name])])
        if member is ABSENT:
            return self.give_up()
        return self.bound(member, player)

    def bound(self, member: Any, owner: Value) -> Value:
        """A class's member, as its instance sees it."""
        if isinstance(member, staticmethod):
            return known(member.__func__)
        if inspect.isfunction(member):
            return self.tuple_of([owner], "method", known(member).kind.detail)
        if hasattr(type(member), "__get__"):
            raise Unsupported(f"a {type(member).__name__}")
        return self.constant(member)

    def has_field(self, player: Value, name: str) -> Value:
        """`hasattr`."""
        if self.kind_at(("field", name)):
            self._touch(name)
            return Value(
                BOOL,
                self.b.icmp_unsigned(
                    "!=", self.b.load(self.item(f"state {name}", I8, player.raw)), I8(0)
                ),
            )
        stock = (
            "strategy",
            "played",
            "received",
            "given",
            "neighbours",
            "pos",
            "unique_id",
            "model",
        )
        return self.constant(hasattr(self.cls, name) or name in stock)

    def _account(self, name: str, node: ir.Value) -> ir.Value:
        return self.item(
            "tally", I32, self.b.add(self.b.add(node, node), I64(int(name == "given")))
        )

    # A player's own state: a word for the value, and a byte for 0 = unset, 1 = None, 2 = set

    def _touch(self, name: str) -> Kind:
        kind = self.kinds["field", name]
        core = kind.parts[0] if kind.name == "optional" else kind
        if not self.in_order:
            raise NeedsOrder
        if core.name not in (*FIELD_KINDS, "number"):
            what = {"truth": "values of different kinds", "ratio": "an average score"}.get(
                core.name, f"a {core.name}"
            )
            raise Unsupported(f"keeping {what} in the attribute {name}")
        self.fields[name] = kind
        return core

    def _admit_default(self, name: str, member: Any) -> None:
        """A player that lacks the attribute has its class's."""
        if member is not ABSENT:
            self.widen(("field", name), self.constant(member).kind)

    def _read_field(self, node: ir.Value, name: str) -> Value:
        core, state = self._touch(name), self.b.load(self.item(f"state {name}", I8, node))
        self.require(self.b.icmp_unsigned("!=", state, I8(0)))
        if core == NONE:
            return Value(NONE)
        value = self._from_word(self.b.load(self.item(f"field {name}", I64, node)), core)
        if self.fields[name] == core:
            return value
        return self.pack(optional(core), self.b.icmp_unsigned("==", state, I8(2)), value.raw)

    def set_on_player(self, player: Value, name: str, value: Value) -> None:
        b, node = self.b, player.raw
        member = inspect.getattr_static(self.cls, name, ABSENT)
        if isinstance(member, property):
            self.call_python(member.fset or self.give_up(), [player, value])
        elif not self.in_order:
            raise NeedsOrder
        elif name in ("strategy", "played"):
            b.store(b.trunc(self.listed(value), I8), self.item(name, I8, node))
        elif name in ("received", "given"):
            count = b.trunc(whole := self.integer(value), I32)
            self.require(b.icmp_signed("==", b.sext(count, I64), whole))
            b.store(count, self._account(name, node))
        elif name in ("neighbours", "pos", "unique_id", "random", "model") or callable(member):
            raise Unsupported(f"changing a player's {name}")
        else:
            self._write_field(node, name, member, value)

    def _write_field(self, node: ir.Value, name: str, member: Any, value: Value) -> None:
        b, key, kind = self.b, ("field", name), value.kind
        self._admit_default(name, member)
        self.widen(
            key, optional(anyones(kind.parts[0])) if kind.name == "optional" else anyones(kind)
        )
        core, value = self._touch(name), self.convert(value, self.kinds[key])
        state, word = I8(1 if core == NONE else 2), value.raw
        if value.kind.name == "optional":
            state, word = (
                b.add(b.zext(b.extract_value(word, 0), I8), I8(1)),
                b.extract_value(word, 1),
            )
        b.store(state, self.item(f"state {name}", I8, node))
        if core != NONE:
            word = b.zext(word, I64) if core == BOOL else b.bitcast(word, I64)
            b.store(word, self.item(f"field {name}", I64, node))

    def listed(self, strategy: Value) -> ir.Value:
        """The code of a strategy that somebody is about to take."""
        if (strategy := self.present(strategy)).kind.name != "strategy":
            raise Unsupported(f"a {strategy.kind.name} in place of a strategy")
        self.require(self.b.icmp_unsigned("<", strategy.raw, self.slot("size strategy")))
        return strategy.raw

    # Random numbers: `chance` in LLVM. The self-check holds them to `understudy.SharedRandom`.

    def _draw(self) -> ir.Value:
        b = self.b
        z = b.add(b.load(self.rng), I64(0x9E3779B97F4A7C15))
        b.store(z, self.rng)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            z = b.mul(b.xor(z, b.lshr(z, I64(shift))), I64(factor))
        return b.xor(z, b.lshr(z, I64(31)))

    def uniform(self) -> Value:
        return Value(
            FLOAT,
            self.b.fmul(self.b.sitofp(self.b.lshr(self._draw(), I64(11)), F64), F64(2.0**-53)),
        )

    def below(self, bound: ir.Value) -> ir.Value:
        self.require(self.b.icmp_unsigned("<", self.b.sub(bound, I64(1)), I64(2**21)))
        return self.b.lshr(self.b.mul(self.b.lshr(self._draw(), I64(21)), bound), I64(43))

    def of_link(self, player: Value, array: str, place: Value) -> Value:
        first = self.b.lshr(self._row(player), I64(32))
        return Value(FLOAT, self.b.load(self.item(array, F64, self.b.add(first, place.raw))))

    def meeting(self, is_usual: bool) -> Value | None:
        """Note that the code picks a neighbour. Returns the one drawn in advance, if any."""
        self.footprint.meetings += 1 if is_usual and not self.depth else 2
        if self.partner is None:
            return None
        return Value(Kind("player", detail=Reach.PAIR), self.partner)

    def pick_from(self, items: Value) -> Value:
        """`random.choice`. If a rule picks one neighbour, the engine can draw it in advance."""
        items = self.present(items)
        if items.kind.name == "row":
            own = items.kind.detail == Reach.NEIGHBOURS
            if partner := self.meeting(own and not self.weighted):  # which would go by weight
                return partner
        if items.kind.name not in ("row", "list", "all", "tuple"):
            raise Unsupported(f"a random choice from a {items.kind.name}")
        index = self.below(self.length(items))
        return (
            self.get_item(items, Value(INT, index))
            if items.kind.name == "tuple"
            else self.item_at(items, index)
        )
