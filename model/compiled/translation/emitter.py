"""The translator's first layer: variables, jumps, loops, and giving up.

Every call is unrolled in place, so each entry point becomes one LLVM function. The kinds of the
variables are found by emitting it again and again, until no assignment widens any of them.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from llvmlite import ir

from . import kinds
from .kinds import BOOL, I1, I64, INT, DeadEnd, Kind, Unsupported, Value, join, machine_type

FUEL = 50_000_000  # turns of open-ended loops in one call, before Python takes over
MOST_BLOCKS = 20_000


@dataclass
class Frame:
    """One unrolled call. Its `path` names it, the same in every pass."""

    path: tuple[Any, ...]
    function: Any
    parent: Frame | None = None  # for a lambda, an inner function or a comprehension
    names: frozenset[str] = frozenset()  # the variables that it assigns
    fixed: dict[str, Value] = field(default_factory=dict)  # the arguments that it does not
    on_return: Any = None
    on_yield: Any = None
    loops: list[tuple[Label, Label]] = field(default_factory=list)  # for continue, and for break


@dataclass
class Label:
    """A place to jump to."""

    block: ir.Block
    used: bool = False


class Emitter:
    """What the higher layers build on. Their methods that it calls are declared at its end."""

    def __init__(self) -> None:
        self.kinds: dict[Any, Kind] = {}  # of every variable and list, kept from pass to pass
        self.slots: dict[str, int] = {}  # what the code needs from the run
        self.places: list[tuple[str, int]] = [("", 0)]  # the lines at which it may give up
        self.place = 0
        self.stale = False  # whether this pass has used a kind that it then widened
        self.consulted: set[Any] = set()  # the kinds that it has used
        self.frame = Frame((), None)
        self.node: Any = None

    def begin(self, module: ir.Module, name: str) -> tuple[ir.Value, ir.Value]:
        """Open `name(world, a, b)`. `world` holds a word for each slot."""
        self.function = ir.Function(
            module, ir.FunctionType(I64, [I64.as_pointer(), I64, I64]), name
        )
        self.top = ir.IRBuilder(self.function.append_basic_block())  # runs before all else
        self.b = ir.IRBuilder(self.function.append_basic_block())
        self.top.position_before(self.top.branch(self.b.block))
        self.cells: dict[Any, ir.Value] = {}
        self.frame, self.node = Frame((name,), None), None
        self.depth = 0  # of loops
        self.fuel = self.register(I64(FUEL))
        self.rng = self.register(self.top.load(self.array("rng", I64)))
        return self.function.args[1], self.function.args[2]

    def finish(self, result: ir.Value) -> None:
        """Return from the entry point."""
        self.b.store(self.b.load(self.rng), self.array("rng", I64))
        self.b.ret(result)

    # What the run provides

    def slot(self, name: str) -> ir.Value:
        """A word that the run fills in; see `binding`."""
        index = self.slots.setdefault(name, len(self.slots))
        return self.top.load(self.top.gep(self.function.args[0], [I64(index)]))

    def array(self, name: str, item: ir.Type) -> ir.Value:
        return self.top.inttoptr(self.slot(f"array {name}"), item.as_pointer())

    def item(self, name: str, item: ir.Type, index: ir.Value) -> ir.Value:
        """The address of one item of an array."""
        return self.b.gep(self.array(name, item), [index])

    def register(self, first: ir.Value) -> ir.Value:
        cell = self.top.alloca(first.type)
        self.top.store(first, cell)
        return cell

    # Variables

    def kind_at(self, key: Any) -> Kind | None:
        self.consulted.add(key)
        return self.kinds.get(key)

    def widen(self, key: Any, kind: Kind) -> Kind:
        """Let the variable hold this kind too, and return its kind."""
        wider = self.unite(self.kinds.get(key), kind)
        if wider != self.kinds.get(key):
            self.kinds[key] = wider
            self.stale |= key in self.consulted
        self.consulted.add(key)
        return wider

    def unite(self, one: Kind | None, other: Kind) -> Kind:
        return join(one, other)

    def _cell(self, key: Any, kind: Kind) -> ir.Value:
        if (key, kind) not in self.cells:
            self.cells[key, kind] = self.top.alloca(machine_type(kind))
        return self.cells[key, kind]

    def is_set(self, key: Any) -> ir.Value:
        if (key, None) not in self.cells:
            self.cells[key, None] = self.register(I1(0))
        return self.cells[key, None]

    def store(self, key: Any, value: Value) -> None:
        kind = self.widen(key, value.kind)
        self.b.store(self.convert(value, kind).raw, self._cell(key, kind))
        self.b.store(I1(1), self.is_set(key))

    def load(self, key: Any) -> Value:
        if (kind := self.kind_at(key)) is None:
            self.give_up()
        self.require(self.b.load(self.is_set(key)))
        return Value(kind, self.b.load(self._cell(key, kind)))  # type: ignore[arg-type]

    def here(self, *more: Any) -> tuple[Any, ...]:
        """A key for something that belongs to the current node of the syntax tree."""
        return self.frame.path, id(self.node), *more

    # Jumps

    def label(self) -> Label:
        if len(self.function.blocks) > MOST_BLOCKS:
            raise Unsupported("so much code")
        return Label(self.function.append_basic_block())

    def jump(self, label: Label) -> Any:
        self.b.branch(label.block)
        label.used = True
        raise DeadEnd

    def arrive(self, label: Label) -> None:
        self.b.position_at_end(label.block)
        if not label.used:
            self.b.unreachable()
            raise DeadEnd

    @contextmanager
    def leading_to(self, label: Label) -> Iterator[None]:
        """The code within goes on at the label, unless it has jumped elsewhere."""
        with suppress(DeadEnd):
            yield
            self.jump(label)

    def branch(self, test: Value, then: Callable[[], Any], otherwise: Callable[[], Any]) -> None:
        """An if. Of a constant test, only the arm that is taken is looked at."""
        if test.constant is not kinds.UNKNOWN:
            (then if test.constant else otherwise)()
            return
        yes, no, end = self.label(), self.label(), self.label()
        self.b.cbranch(test.raw, yes.block, no.block)
        for arm, emit in ((yes, then), (no, otherwise)):
            self.b.position_at_end(arm.block)
            with self.leading_to(end):
                emit()
        self.arrive(end)

    def choose(
        self, test: Value, then: Callable[[], Value], otherwise: Callable[[], Value], key: Any
    ) -> Value:
        """`then() if test else otherwise()`."""
        if test.constant is not kinds.UNKNOWN:
            return then() if test.constant else otherwise()
        self.branch(test, lambda: self.store(key, then()), lambda: self.store(key, otherwise()))
        return self.load(key)

    def loop(self, test: Callable[[], Value], body: Callable[[], Any]) -> None:
        """A while."""
        again, end = self.label(), self.label()
        self.b.branch(again.block)
        self.b.position_at_end(again.block)
        self.depth += 1
        with self.leading_to(again):
            self.branch(test(), body, lambda: self.jump(end))
        self.depth -= 1
        self.arrive(end)

    def count(
        self, first: ir.Value, end: Callable[[], ir.Value], body: Callable[[Value], Any]
    ) -> None:
        """A loop over whole numbers. `end` is asked at every turn, as Python asks a list."""
        counter = self.top.alloca(I64)
        self.b.store(first, counter)

        def turn() -> None:
            index = self.b.load(counter)
            self.b.store(self.b.add(index, I64(1)), counter)
            body(Value(INT, index))

        self.loop(lambda: Value(BOOL, self.b.icmp_signed("<", self.b.load(counter), end())), turn)

    def burn_fuel(self) -> None:
        """A loop that may never end is left to Python, which answers Ctrl-C."""
        left = self.b.sub(self.b.load(self.fuel), I64(1))
        self.b.store(left, self.fuel)
        self.require(self.b.icmp_signed(">", left, I64(0)))

    # Giving up. Python then plays the same round with the same random numbers, and so raises the
    # real error, or has the room for a number that we lack.

    def give_up(self) -> Any:
        self.b.ret(I64(-2 - self.place))
        raise DeadEnd

    def require(self, condition: ir.Value) -> None:
        good, bad = self.label().block, self.label().block
        self.b.cbranch(condition, good, bad).set_weights([10**6, 1])
        ir.IRBuilder(bad).ret(I64(-2 - self.place))
        self.b.position_at_end(good)

    # The higher layers

    convert: Callable[..., Value]
    helper: Callable[..., Value]
    call_python: Callable[..., Value]
    run: Callable[[list[ast.stmt]], None]
    value: Callable[[ast.expr], Value]
    truth: Callable[[Value], Value]
    length: Callable[[Value], ir.Value]
    constant: Callable[[Any], Value]
