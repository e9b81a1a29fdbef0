"""Lists, tuples and rows of neighbours; and how any value is converted, tested and compared.

Lists live in an arena that the run provides, and are dropped all at once when a call returns.
"""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir

from ..program import Reach
from .arithmetic import RELATIONS, Arithmetic, boolean
from .kinds import (
    ADDRESS,
    BOOL,
    FROZEN,
    HEADER,
    I1,
    I32,
    I64,
    INT,
    LAZY,
    NONE,
    NUMERIC,
    RATIO,
    TRUTH,
    UNKNOWN,
    Kind,
    Unsupported,
    Value,
    join,
    machine_type,
)

SEQUENCES = ("list", "row", "tuple")


class Containers(Arithmetic):
    """Values that hold values."""

    def __init__(self) -> None:
        super().__init__()
        self.may_meet = True  # see `Game.pick_from`

    # Kinds

    def unite(self, one: Kind | None, other: Kind) -> Kind:
        """Lists that meet in one variable must hold the same kind of item."""
        self._share_items(kind := join(one, other))
        return kind

    def _share_items(self, kind: Kind) -> None:
        for part in kind.parts:
            self._share_items(part)
        if kind.name == "list" and len(kind.detail) > 1 and (item := self.item_kind(kind)):
            for site in kind.detail - {FROZEN}:
                if self.kinds.get(site) != item and site[0] != "row":
                    self.widen(site, item)

    def item_kind(self, kind: Kind) -> Kind | None:
        item = None
        for site in kind.detail - {FROZEN}:
            found = Kind("player", detail=site[1]) if site[0] == "row" else self.kind_at(site)
            item = join(item, found) if found else item
        return item

    def convert(self, value: Value, kind: Kind) -> Value:
        """The value as one of a kind that `join` made from its own."""
        have = value.kind
        if have == kind:
            return value
        if kind == TRUTH:
            return Value(kind, self.truth(value).raw)
        if kind.name == "optional":
            if have == NONE:
                return self.pack(kind, I1(0))
            if have.name != "optional":
                return self.pack(kind, I1(1), self.convert(value, kind.parts[0]).raw)
            cell = self.top.alloca(machine_type(kind))
            self.b.store(self.pack(kind, I1(0)).raw, cell)
            self.branch(
                self.is_none(value),
                lambda: None,
                lambda: self.b.store(self.convert(self.present(value), kind).raw, cell),
            )
            return Value(kind, self.b.load(cell))
        if kind.name in NUMERIC:
            if kind == RATIO:
                return self.ratio(value)
            return Value(kind, self.integer(value) if kind == INT else self.real(value, True))
        if have.name == "row" and kind.name == "list":
            self.may_meet = False
            copy = self.new_list(kind, self.length(value))
            self.each(value, lambda one: self._put_last(copy, one))
            return copy
        if kind.parts:
            parts = (self.convert(self.part(value, i), x).raw for i, x in enumerate(kind.parts))
            return self.pack(kind, *parts)
        return Value(kind, value.raw)

    # Tests

    def is_none(self, value: Value) -> Value:
        if value.kind == TRUTH:
            self.present(value)
        if value.kind.name == "optional":
            return Value(BOOL, self.b.not_(self.b.extract_value(value.raw, 0)))
        return boolean(value.kind == NONE)

    def truth(self, value: Value) -> Value:
        name = value.kind.name
        if value.constant is not UNKNOWN or name == "none":
            return boolean(name != "none" and bool(value.constant))
        if name in ("bool", "truth"):
            return Value(BOOL, value.raw)
        if name == "optional":
            return self._either(
                self.is_none(value), lambda: boolean(False), lambda: self.truth(self.present(value))
            )
        if name in NUMERIC:
            return self.compare_numbers("!=", value, self.constant(0))
        if name == "text":
            return self.compare("!=", value, self.constant(""))
        if name in (*SEQUENCES, "dict", "set"):
            return Value(BOOL, self.b.icmp_signed("!=", self.length(value), I64(0)))
        if name == "known" and not callable(value.kind.detail.thing):
            raise Unsupported("testing whether this object is true")
        return boolean(True)

    def _either(
        self, test: Value, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        return self.choose(test, then, otherwise, ("truth", len(self.function.blocks)))

    def compare(self, sign: str, left: Value, right: Value) -> Value:
        if UNKNOWN is not left.constant and UNKNOWN is not right.constant and sign in ("==", "!="):
            return boolean(RELATIONS[sign](left.constant, right.constant))
        names = {left.kind.name, right.kind.name}
        if sign in ("==", "!=") and names & {"optional", "none"}:
            gone = self.is_none(left), self.is_none(right)
            relation = Value(BOOL, self.b.icmp_unsigned(sign, gone[0].raw, gone[1].raw))
            if "none" in names:
                return relation
            return self._either(
                Value(BOOL, self.b.or_(gone[0].raw, gone[1].raw)),
                lambda: relation,
                lambda: self.compare(sign, self.present(left), self.present(right)),
            )
        left, right = self.present(left), self.present(right)
        names = {left.kind.name, right.kind.name}
        if names <= set(NUMERIC):
            if UNKNOWN is not left.constant and UNKNOWN is not right.constant:
                return boolean(RELATIONS[sign](left.constant, right.constant))
            return self.compare_numbers(sign, left, right)
        if names == {"tuple"} and len(left.kind.parts) == len(right.kind.parts):
            return self._compare_tuples(sign, left, right, 0)
        if not names <= {*NUMERIC, "text", "player", "strategy"} or (
            "text" in names and sign not in ("==", "!=")
        ):
            raise Unsupported(f"comparing a {left.kind.name} with a {right.kind.name} by {sign}")
        if sign not in ("==", "!="):
            self.give_up()
        if len(names) == 2:
            return boolean(sign == "!=")
        return Value(BOOL, self.b.icmp_signed(sign, left.raw, right.raw))

    def _compare_tuples(self, sign: str, left: Value, right: Value, place: int) -> Value:
        if place == len(left.kind.parts):
            return boolean(sign in ("==", "<=", ">="))
        one, other = self.part(left, place), self.part(right, place)
        return self._either(
            self.compare("==", one, other),
            lambda: self._compare_tuples(sign, left, right, place + 1),
            lambda: self.compare(sign, one, other),
        )

    # Making and changing lists

    def arena_top(self) -> ir.Value:
        if "arena" not in self.cells:
            self.cells["arena"] = self.register(I64(0))
        return self.cells["arena"]

    def _allocate(self, size: ir.Value) -> ir.Value:
        start = self.b.load(self.arena_top())
        end = self.b.add(start, self.b.and_(self.b.add(size, I64(7)), I64(-8)))
        self.require(self.b.icmp_unsigned("<=", end, self.slot("size arena")))
        self.b.store(end, self.arena_top())
        return self.item("arena", ADDRESS.pointee, start)

    def _header(self, items: Value, place: int) -> ir.Value:
        return self.b.gep(items.raw, [I32(0), I32(place)])

    def _bytes(self, items: Value, count: ir.Value) -> ir.Value:
        item = machine_type(self.item_kind(items.kind) or INT)
        return self.b.ptrtoint(self.b.gep(item.as_pointer()(None), [count]), I64)

    def _address(self, items: Value, index: ir.Value) -> ir.Value:
        item = machine_type(self.item_kind(items.kind) or INT)
        return self.b.gep(
            self.b.bitcast(self.b.load(self._header(items, 0)), item.as_pointer()), [index]
        )

    def new_list(self, kind: Kind | None = None, room: ir.Value | None = None) -> Value:
        kind, room = kind or Kind("list", detail=frozenset({self.here("list")})), room or I64(8)
        items = Value(kind, self.b.bitcast(self._allocate(I64(24)), HEADER.as_pointer()))
        for place, raw in enumerate((self._allocate(self._bytes(items, room)), I64(0), room)):
            self.b.store(raw, self._header(items, place))
        return items

    def frozen_list(self, values: Iterable[Value], key: Any) -> Value:
        items = self.new_list(Kind("list", detail=frozenset({FROZEN, self.here("frozen", key)})))
        for value in values:
            self._put_last(items, value)
        return items

    def changeable(self, items: Value) -> Value:
        items = self.present(items)
        if items.kind.name != "list" or FROZEN in items.kind.detail:
            raise Unsupported("changing a list or a dict that outlives the call")
        return items

    def append(self, items: Value, value: Value) -> None:
        self._put_last(self.changeable(items), value)

    def append_if(self, items: Value, value: Value, test: Value) -> None:
        """With no branch to mispredict, for a list that is known to have room."""
        b, value = self.b, self._as_item(items, value)
        count = b.load(self._header(items, 1))
        b.store(value.raw, self._address(items, count))
        b.store(b.add(count, b.zext(test.raw, I64)), self._header(items, 1))

    def _put_last(self, items: Value, value: Value) -> None:
        b, value = self.b, self._as_item(items, value)
        count, room = (b.load(self._header(items, place)) for place in (1, 2))
        with b.if_then(b.icmp_signed("==", count, room), likely=False):
            larger = b.add(b.add(room, room), I64(8))
            moved = self._allocate(self._bytes(items, larger))
            copy = self.function.module.declare_intrinsic("llvm.memcpy", [ADDRESS, ADDRESS, I64])
            b.call(copy, [moved, b.load(self._header(items, 0)), self._bytes(items, count), I1(0)])
            b.store(moved, self._header(items, 0))
            b.store(larger, self._header(items, 2))
        b.store(value.raw, self._address(items, count))
        b.store(b.add(count, I64(1)), self._header(items, 1))

    def _as_item(self, items: Value, value: Value) -> Value:
        if value.kind.holds("list") and len(str(value.kind)) > 5000:
            raise Unsupported("lists that are nested without end")
        for site in items.kind.detail - {FROZEN}:
            if site[0] != "row":
                self.widen(site, value.kind)
        return self.convert(value, self.item_kind(items.kind) or value.kind)

    def set_item(self, items: Value, index: Value, value: Value) -> None:
        value = self._as_item(items := self.changeable(items), value)
        self.b.store(value.raw, self._address(items, self._position(items, index)))

    def shorten(self, items: Value) -> None:
        count = self._header(self.changeable(items), 1)
        self.b.store(self.b.sub(self.b.load(count), I64(1)), count)

    # Reading sequences

    def _row(self, row: Value) -> ir.Value:
        return self.b.load(self.item("rows", I64, row.raw))

    def length(self, items: Value) -> ir.Value:
        items = self.present(items)
        match items.kind.name:
            case "row":
                return self.b.and_(self._row(items), I64(2**32 - 1))
            case "list":
                return self.b.load(self._header(items, 1))
            case "tuple":
                return I64(len(items.kind.parts))
            case "dict" | "set":
                return self.length(self.part(items, 0))
            case "all":
                return self.slot(f"size {items.kind.detail}")
        raise Unsupported(f"the length of a {items.kind.name}")

    def _position(self, items: Value, index: Value) -> ir.Value:
        raw, count = self.integer(index), self.length(items)
        raw = self.b.select(self.b.icmp_signed("<", raw, I64(0)), self.b.add(raw, count), raw)
        self.require(self.b.icmp_unsigned("<", raw, count))
        return raw

    def _as_sequence(self, items: Value) -> Value:
        items = self.present(items)
        if items.kind.name == "set":
            raise Unsupported("going through a set, whose order is not fixed; use a list")
        if items.kind.name == "tuple":
            parts = [self.part(items, place) for place in range(len(items.kind.parts))]
            return self.frozen_list(parts, len(parts))
        return self.part(items, 0) if items.kind.name == "dict" else items

    def get_item(self, items: Value, index: Value) -> Value:
        items = self.present(items)
        count = len(items.kind.parts)
        if items.kind.name == "tuple" and index.constant in range(-count, count):
            return self.part(items, index.constant % count)
        items = self._as_sequence(items)
        return self.item_at(items, self._position(items, index))

    def item_at(self, items: Value, index: ir.Value) -> Value:
        """Without a check of the index."""
        if items.kind.name == "all":  # the model's players, or its strategies
            reach = Reach.ANYONE if items.kind.detail == "player" else Reach.INVENTED
            return Value(Kind(items.kind.detail, detail=reach), index)
        if items.kind.name == "row":
            link = self.b.add(self.b.lshr(self._row(items), I64(32)), index)
            node = self.b.zext(self.b.load(self.item("targets", I32, link)), I64)
            return Value(Kind("player", detail=items.kind.detail), node)
        kind = self.item_kind(items.kind) or self.give_up()
        return Value(kind, self.b.load(self._address(items, index)))

    def each(self, items: Value, body: Callable[[Value], Any]) -> None:
        """A for loop."""
        if items.kind == LAZY:
            items.raw(body)
            return
        items = self._as_sequence(items)
        count = self.length(items)
        end = (lambda: self.length(items)) if items.kind.name == "list" else (lambda: count)
        self.count(I64(0), end, lambda index: body(self.item_at(items, index.raw)))
