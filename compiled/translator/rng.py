"""Random numbers: SplitMix64 in LLVM. `fallback.SharedRandom` draws the same ones in Python."""

from llvmlite import ir

from ..program import Reach
from . import numbers, sequences
from . import types as T
from .context import Translator
from .emitter import Emitter
from .types import F64, FLOAT, I64, INT
from .values import Value, wrong_type


def _draw(e: Emitter) -> ir.Value:
    b, e.draws = e.b, True
    z = b.add(b.load(e.rng), I64(0x9E3779B97F4A7C15))
    b.store(z, e.rng)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = b.mul(b.xor(z, b.lshr(z, I64(shift))), I64(factor))
    return b.xor(z, b.lshr(z, I64(31)))


def uniform(e: Emitter) -> Value:
    """A float in [0, 1)."""
    return Value(FLOAT, e.b.fmul(e.b.sitofp(e.b.lshr(_draw(e), I64(11)), F64), F64(2.0**-53)))


def below(e: Emitter, bound: Value) -> Value:
    """An int in [0, bound), for a bound up to 2²¹."""
    b, raw = e.b, numbers.whole(e, bound).raw
    e.require(b.icmp_unsigned("<", b.sub(raw, I64(1)), I64(2**21)))
    return Value(INT, b.lshr(b.mul(b.lshr(_draw(e), I64(21)), raw), I64(43)))


def bits_for(e: Emitter, bound: Value) -> Value:
    """Draw as many random bits as the positive int `bound` has."""
    unused = e.b.ctlz(numbers.whole(e, bound).raw, ir.IntType(1)(0))
    return Value(INT, e.b.lshr(_draw(e), unused))


def meeting(t: Translator, is_usual: bool) -> Value | None:
    """Note that the code picks a neighbour. Returns the one drawn in advance, if there is one."""
    t.effects.meetings += 1 if is_usual and not t.e.depth else 2
    return None if t.partner is None else Value(T.Player(Reach.PAIR), t.partner)


def choice(t: Translator, items: Value) -> Value:
    """`random.choice`. If a rule picks just one neighbour, the fast path can draw it in advance."""
    e = t.e
    if isinstance(items.type, T.Neighbours):
        is_usual = items.type.reach == Reach.NEIGHBOURS and not t.code.weighted
        if partner := meeting(t, is_usual):  # with weights, the engine draws by them
            return partner
    if not isinstance(items.type, sequences.INDEXED):
        wrong_type(e, items, "a random choice from {}")
    items = sequences.ordered(e, items)
    return sequences.item_at(e, items, below(e, sequences.length(e, items)).raw)
