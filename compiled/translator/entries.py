"""The entry points of a program, emitted pass after pass until no type widens any more."""

from collections.abc import Callable
from contextlib import suppress

from llvmlite import ir

from upstream.agents.attributes import STORED
from upstream.agents.inheritance import mutate
from upstream.agents.player import Player
from upstream.agents.strategy import Strategy
from upstream.model.running.rounds import Agreement, play_rounds
from upstream.model.setup.usercode.description import REPLACED, Code, Key
from upstream.model.setup.usercode.patches import is_stock_rule

from ..program import MUTATES, NO_LESSON, Mode, Program, Reach, Slot, home_of, refusal
from . import attributes, columns, numbers, statements
from . import types as T
from .calls import call_rule
from .comparisons import narrowed, truth
from .constants import ABSENT, Constants, Guards
from .context import SEES_TO_MUTATION, Effects, NeedsColumns, Translator
from .emitter import DeadEnd, Emitter
from .inference import Inference
from .sequences import TIES_CHANGE
from .storage import tag_of
from .types import BOOL, F64, FLOAT, I64, INT, Unsupported
from .values import Value, cases, choose, pack, part, wrong_type

MOST_PASSES = 60
# A class that defines one of these changes what compiled code takes for granted.
HOOKS = ("__getattr__", "__getattribute__", "__setattr__", "__slots__")
OPERATORS = [f"__{x}__" for x in ("eq", "ne", "lt", "le", "gt", "ge", "hash", "bool", "len")]
# The methods of ours that a player's class may override, and still be played on the fast path.
BY_CHANCE = ("starts_chain", "passes_on", "look_around")


class Translation:
    """One attempt to translate some code, for the fast path or for whole rounds."""

    def __init__(self, code: Code, guards: Guards, mode: Mode) -> None:
        self.code, self.guards, self.mode = code, guards, mode
        self.is_fast, self.meets = mode == Mode.FAST, False
        self.effects = Effects()
        self.emitter: Emitter | None = None

    def program(self) -> Program:
        """Raises `UncompilableError`; or for the fast path, `NeedsColumns`."""
        try:
            self._check_classes()
            module = self._converged()
            if self.is_fast and self.effects.meetings == 1:
                self.meets = True
                module = self._converged()
        except (Unsupported, RecursionError) as error:
            place = self.effects.places[self.emitter.place if self.emitter else -1]
            construct = str(error) if isinstance(error, Unsupported) else "calls that go so deep"
            raise refusal(construct, place if place.line else self.code) from None
        effects = self.effects
        named = {
            cls.__name__
            for role, cls in self.code.classes.items()
            if role in self.code.strategy_roles
        }
        if named & {one.name for one in self.constants.strategies}:
            raise refusal("a plain Strategy with the name of a class", self.code)
        tags: dict[Key, list[int]] = {
            key: [tag_of(member) or 0 for member in of.members]
            for key, of in effects.columns.items()
        }
        return Program(
            text=str(module),
            slots=list(self.slots),
            columns=tags,
            strategies=list(self.constants.strategies),
            places=effects.places,
            is_fast=self.is_fast,
            reads=int(effects.reads),
            teaches=int(effects.teaches),
            teaches_others=effects.teaches_others,
            meets=self.meets,
            agreement_needed=int(self._agreement()),
            sees_to_mutation=self.is_fast or self.types.has_flag(SEES_TO_MUTATION),
            may_review_ties=effects.reviews_ties or any(x.hands_over for x in effects.places),
            changes_ties=self.types.has_flag(TIES_CHANGE),
            outside=frozenset(self.constants.containers),
        )

    def _agreement(self) -> Agreement:
        """Code that only copies strategies is done once there is nothing else to copy."""
        if self.effects.evolves or self.effects.teaches == Reach.INVENTED:
            return Agreement.NEVER
        may_meet = self.effects.teaches == Reach.ANYONE or self.code.is_temporal
        return Agreement.ALL if may_meet else Agreement.NEIGHBOURS

    def _check_classes(self) -> None:
        for key in (("player", "__class__"), ("player", "pos"), ("player", "strategy")):
            if REPLACED in self.code.attributes.get(key, ()):
                raise Unsupported(
                    "a model whose players or strategies have been exchanged or moved"
                )
        for role, stock in attributes.STOCK_CLASSES.items():
            cls = self.code.classes.get(role, stock)
            for name in (*HOOKS, *OPERATORS, *attributes.FIXED[role], *STORED):
                member = self.guards.member(cls, name)
                if name.startswith("__"):
                    is_own = member is not vars(object).get(name, ABSENT)
                else:  # what the object holds wins over its class, unless that has a property
                    is_own = hasattr(member, "__set__")
                if is_own:
                    self.effects.places.append(home_of(getattr(member, "fget", cls)))
                    raise Unsupported(f"a {stock.__name__} with its own {name}")
        for cls in map(self.code.classes.__getitem__, self.code.strategy_roles):
            for name in (*HOOKS, *OPERATORS, *["choose_recipient"] * self.is_fast):
                if self.guards.member(cls, name) is not self.guards.member(Strategy, name):
                    if name == "choose_recipient":
                        raise NeedsColumns
                    self.effects.places.append(home_of(cls))
                    raise Unsupported(f"a Strategy with its own {name}")
        if self.is_fast and (cls := self.code.classes.get("player")):
            for name, ours in vars(Player).items():
                is_kept = name[:2] != "__" and name not in BY_CHANCE and hasattr(ours, "__get__")
                if is_kept and self.guards.member(cls, name) is not ours:
                    raise NeedsColumns

    def _converged(self) -> ir.Module:
        self.types = types = Inference()
        for _ in range(MOST_PASSES):
            types.begin_pass()
            self.effects, self.constants = Effects(), Constants(self.guards)
            self.slots: dict[Slot, int] = {}
            module = ir.Module()
            try:
                self._entry(module, types, "decide" if self.is_fast else "rounds", self._main)
                reads = self.effects.reads  # the payoffs that we report are not read by the rule
                self._entry(module, types, "payoff", _payoff)
                self.effects.reads = reads
                if not self.is_fast:
                    self._entry(module, types, "play", _play)
                elif self.code.classes:
                    self._entry(module, types, "chances", _chances)
            except Unsupported:
                if not types.is_out_of_date:  # else a wider type may mend it
                    raise
            if not types.is_out_of_date:
                return module
        raise Unsupported("values whose type keeps changing")

    def _entry(
        self, module: ir.Module, types: Inference, name: str, emit: Callable[..., None]
    ) -> None:
        self.emitter = e = Emitter(module, name, types, self.slots)
        e.has_namesakes = self.mode == Mode.NAMESAKES or bool(self.code.traits)
        t = Translator(e, self.code, self.constants, self.effects, statements.run, self.is_fast)
        e.prelude = t.prelude
        with suppress(DeadEnd):
            emit(t, *e.function.args[1:])
        self.effects.evolves |= e.changes_state

    def _main(self, t: Translator, one: ir.Value, other: ir.Value) -> None:
        t.partner = other if self.meets else None
        (_decide if self.is_fast else _rounds)(t, one, other)


def _rounds(t: Translator, last_round: ir.Value, until: ir.Value) -> None:
    e = t.e
    e.checks_signals = True
    e.function.attributes.add("noinline")
    held = (e.b.load(e.element("sums", I64, I64(place))) for place in (0, 1))
    sums = pack(e, T.Array((INT, INT), INT), *held)
    e.finish(
        t.call(play_rounds, [Value(T.MODEL), Value(INT, last_round), Value(INT, until), sums]).raw
    )


def _play(t: Translator, *_: ir.Value) -> None:
    """`rounds`, while other threads may run Python."""
    e = t.e
    e.release_lock()
    result = e.b.call(e.function.module.globals["rounds"], e.function.args)
    e.take_lock()
    e.b.ret(result)


def _payoff(t: Translator, *_: ir.Value) -> None:
    e = t.e

    def turn(node: ir.Value) -> None:
        payoff = attributes.get_attribute(t, Value(T.Player(Reach.SELF), node), "payoff")
        payoff = cases(e, lambda one: Value(FLOAT, numbers.real(e, one)), payoff)
        e.b.store(payoff.raw, e.element("payoff", F64, node))

    e.count(lambda: e.slot("size", "players"), turn)
    e.finish(I64(0))


def _chances(t: Translator, strategy: ir.Value, _: ir.Value) -> None:
    e, t.assumed = t.e, strategy

    def turn(node: ir.Value) -> None:
        both = t.prelude("chances_of", Value(T.Player(Reach.SELF), node))
        for place in (0, 1):
            cell = e.element("chances", F64, e.b.add(e.b.add(node, node), I64(place)))
            e.b.store(part(e, both, place).raw, cell)

    e.count(lambda: e.slot("size", "players"), turn)
    if e.draws:  # in some other way than to compare the number at once
        raise NeedsColumns
    e.finish(I64(0))


def _decide(t: Translator, node: ir.Value, partner: ir.Value) -> None:
    e, player = t.e, Value(T.Player(Reach.SELF), node)

    def answer(learner: Value, strategy: Value) -> None:
        code = columns.listed_code(e, strategy)
        for place in (0, 1) if t.code.traits else ():
            cell = e.element("taught", F64, e.b.add(e.b.add(node, node), I64(place)))
            e.b.store(e.b.extract_value(strategy.raw, 1 + place), cell)
        e.finish(e.b.or_(e.b.shl(learner.raw, I64(8)), code))

    if t.code.traits:
        mutates = Value(BOOL, e.b.icmp_signed("==", partner, I64(MUTATES)))
        choose(
            e, mutates, lambda: answer(player, part(e, t.call(mutate, [player]), 1)), lambda: None
        )
    if t.partner is not None:  # read them now, so that LLVM may choose a lesson without a branch
        for one in (player, Value(T.Player(Reach.PAIR), partner)):
            columns.listed_code(e, columns.read_stock(t, one, "strategy"))
    lesson = call_rule(t, [player])
    if not is_stock_rule(t.code.rule):
        t.at(home_of(t.code.rule))

    def teach(learner: Value, strategy: Value) -> None:
        if not isinstance(learner.type, T.Player):
            wrong_type(e, learner, "a Lesson whose learner is {}")
        t.effects.teaches_others |= learner.type.reach > Reach.SELF
        if isinstance(strategy.type, T.Strategy):
            t.effects.teaches = max(t.effects.teaches, learner.type.reach, strategy.type.reach)
        answer(learner, strategy)

    def of_member(member: Value) -> None:
        if member.type in T.NUMBERS:  # as from `return richer and Lesson(...)`; True is an error
            e.fall_back()
        if not isinstance(member.type, T.Lesson):
            raise Unsupported("a rule that returns something other than a Lesson or None")
        cases(e, teach, part(e, member, 0), part(e, member, 1))

    choose(
        e, truth(e, lesson), lambda: cases(e, of_member, narrowed(e, lesson, True)), lambda: None
    )
    e.finish(I64(NO_LESSON))
