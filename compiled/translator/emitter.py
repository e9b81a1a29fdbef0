"""`Emitter`: writing one LLVM function, with its slots, jumps, loops, and ways of falling back."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NoReturn

from llvmlite import ir

from ..program import FIRST_FAULT, Slot
from .inference import Inference
from .types import I32, I64, Unsupported

FUEL = 50_000_000  # turns of loops that may never end, between two looks at Ctrl-C
MOST_BLOCKS = 40_000
ENTRY = ir.FunctionType(I64, [I64.as_pointer(), I64, I64])


class DeadEnd(Exception):
    """The code being emitted has jumped away, so nothing can follow it."""


@dataclass
class Label:
    """A place to jump to."""

    block: ir.Block
    is_used: bool = False


class Builder(ir.IRBuilder):
    """Tells LLVM which array a load or a store belongs to, so that it may keep values in registers.

    Two arrays never share memory. An address that is in no known array may be anywhere.
    """

    def within(self, array: Hashable, address: ir.Value) -> ir.Value:
        """Note the array that an address points into."""
        module = self.module
        kind = module.add_metadata([str(array), module.add_metadata(["arrays"]), I64(0)])
        address.array = module.add_metadata([kind, kind, I64(0)])
        return address

    def load(self, address: ir.Value) -> ir.Instruction:
        return _marked(super().load(address), address)

    def store(self, value: ir.Value, address: ir.Value) -> ir.Instruction:
        return _marked(super().store(value, address), address)


def _marked(access: ir.Instruction, address: ir.Value) -> ir.Instruction:
    if hasattr(address, "array"):
        access.set_metadata("tbaa", address.array)
    return access


class Emitter:
    """The function `name(slots, a, b)`, being written.

    Attributes:
        b: LLVM's builder, at the point that the code has reached.
        top: A builder for what runs before all else.
        slots: The words that the run must fill in, shared by the functions of one module.
        place: The number by which a fault names the user's line that we are at.
        here: A key for the point in the source that we are at, the same in every pass.
        depth: How many loops we are inside.
        checks_signals: Whether a long loop may ask Python about Ctrl-C. If not, it falls back.
        has_namesakes: Whether two strategies of one name may differ in p or q.
        changes_state: Whether the code so far changes a container that is kept.
        draws: Whether the code so far draws a random number.
        prelude: Calls a function of the prelude.
    """

    def __init__(
        self, module: ir.Module, name: str, types: Inference, slots: dict[Slot, int]
    ) -> None:
        self.function, self.types, self.slots = ir.Function(module, ENTRY, name), types, slots
        self.top = ir.IRBuilder(self.function.append_basic_block())
        self.b = Builder(self.function.append_basic_block())
        self.top.position_before(self.top.branch(self.b.block))
        self.place, self.depth, self.checks_signals, self.has_namesakes = 0, 0, False, True
        self.here: Hashable = name
        self.changes_state = self.draws = False
        self.prelude: Any = None
        self.cells: dict[Hashable, ir.Value] = {}
        self.fuel, self.arena_top = self.new_cell(I64(FUEL)), self.new_cell(I64(0))
        self.rng = self.new_cell(self.top.load(self.array(I64, "array", "rng")))

    def finish(self, result: ir.Value) -> NoReturn:
        """Return from the function."""
        self.b.store(self.b.load(self.rng), self.array(I64, "array", "rng"))
        self.b.ret(result)
        raise DeadEnd

    def slot(self, *slot: Any) -> ir.Value:
        """A word that the run fills in; see `binding`."""
        if slot not in self.cells:
            index = self.slots.setdefault(slot, len(self.slots))
            self.cells[slot] = self.top.load(self.top.gep(self.function.args[0], [I64(index)]))
        return self.cells[slot]

    def array(self, item: ir.Type, *slot: Any) -> ir.Value:
        """A slot that holds the address of an array."""
        return self.top.inttoptr(self.slot(*slot), item.as_pointer())

    def element(self, name: str, item: ir.Type, index: ir.Value) -> ir.Value:
        """The address of one item of the run's array of this name."""
        return self.b.within(name, self.b.gep(self.array(item, "array", name), [index]))

    def new_cell(self, first: ir.Value) -> ir.Value:
        """The address of a local variable with this first value."""
        cell = self.top.alloca(first.type)
        self.top.store(first, cell)
        return cell

    # Jumps and loops

    def label(self) -> Label:
        """A new place, to which no jump leads yet."""
        if len(self.function.blocks) > MOST_BLOCKS:
            raise Unsupported("so much code")
        return Label(self.function.append_basic_block())

    def jump(self, label: Label) -> NoReturn:
        """Go on at the label."""
        self.b.branch(label.block)
        label.is_used = True
        raise DeadEnd

    def arrive(self, label: Label) -> None:
        """Write the code that follows the label."""
        self.b.position_at_end(label.block)
        if not label.is_used:
            self.unreachable()

    def unreachable(self) -> NoReturn:
        """No run ever gets here."""
        self.b.unreachable()
        raise DeadEnd

    @contextmanager
    def leading_to(self, label: Label) -> Iterator[None]:
        """The code within goes on at the label, unless it has jumped elsewhere."""
        with suppress(DeadEnd):
            yield
            self.jump(label)

    def loop(self, turn: Callable[[Label], Any]) -> None:
        """Repeat `turn`, until that jumps to the label which it is given."""
        again, end = self.label(), self.label()
        self.b.branch(again.block)
        self.b.position_at_end(again.block)
        self.depth += 1
        with self.leading_to(again):
            turn(end)
        self.depth -= 1
        self.arrive(end)

    def leave_unless(self, condition: ir.Value, label: Label) -> ir.Instruction:
        """Jump to the label if the condition is false."""
        onward, label.is_used = self.label().block, True
        branch = self.b.cbranch(condition, onward, label.block)
        self.b.position_at_end(onward)
        return branch

    def count(self, end: Callable[[], ir.Value], body: Callable[[ir.Value], Any]) -> None:
        """A loop over 0, 1, 2 and so on. `end` is asked at every turn, as Python asks a list."""
        counter = self.top.alloca(I64)
        self.b.store(I64(0), counter)

        def turn(done: Label) -> None:
            index = self.b.load(counter)
            self.leave_unless(self.b.icmp_signed("<", index, end()), done)
            self.b.store(self.b.add(index, I64(1)), counter)
            body(index)

        self.loop(turn)

    def burn_fuel(self, turns: ir.Value | None = None) -> None:
        """Count turns of a loop that may be endless, so that Ctrl-C is always answered."""
        b = self.b
        b.store(left := b.sub(b.load(self.fuel), turns or I64(1)), self.fuel)
        if not self.checks_signals:
            self.require(b.icmp_signed(">", left, I64(0)))
            return
        end = self.label()
        self.leave_unless(b.icmp_signed("<=", left, I64(0)), end).set_weights([1, 10**6])
        with self.leading_to(end):
            b.store(I64(FUEL), self.fuel)
            self.take_lock()
            outcome = self.python("PyErr_CheckSignals", I32)
            self.release_lock()
            self.require(b.icmp_signed("==", outcome, I32(0)))
        self.arrive(end)

    # Python's interpreter lock, which other threads need while we play

    def python(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        """Call a function of Python's C interface."""
        signature = ir.FunctionType(result, [one.type for one in arguments])
        return self.b.call(self.array(signature, "python", name), arguments)

    def release_lock(self) -> None:
        """Let other threads run Python."""
        self.b.store(self.python("PyEval_SaveThread", I64), self.array(I64, "array", "thread"))

    def take_lock(self) -> None:
        """Undo `release_lock`."""
        thread = self.b.load(self.array(I64, "array", "thread"))
        self.python("PyEval_RestoreThread", ir.VoidType(), thread)

    # Falling back. Python then plays the same round with the same random numbers, and so raises
    # the real error, or has room for a number that we cannot hold.

    def fall_back(self) -> NoReturn:
        """Only where Python is sure to raise an error, since we never see the code that follows."""
        self.b.ret(I64(FIRST_FAULT - self.place))
        raise DeadEnd

    def require(self, condition: ir.Value, short_of: int = 0) -> None:
        """Fall back unless the condition holds. With `short_of`, more room will mend it."""
        good, bad = self.label().block, self.label().block
        self.b.cbranch(condition, good, bad).set_weights([10**6, 1])
        leaving = ir.IRBuilder(bad)
        if short_of:
            leaving.store(I64(short_of), self.array(I64, "array", "short of"))
        leaving.ret(I64(FIRST_FAULT - self.place))
        self.b.position_at_end(good)
