"""The entry points of a program, emitted pass after pass until every kind has settled."""

import inspect
import linecache
from typing import Any

from llvmlite import ir

from upstream.agents.player import Player
from upstream.agents.rules import RULES
from upstream.inputs.loading import place
from upstream.inputs.source import TEXTS

from ...own.settings import defaults_of
from ...parameters import Parameters
from ..program import Program, Reach, UncompilableError
from .emitter import FUEL
from .game import FIELD_KINDS, PLAIN, Footprint, NeedsOrder
from .kinds import F64, I64, DeadEnd, Kind, Unsupported, Value, join, known
from .statements import Statements

MOST_PASSES = 60
# A class that has these changes what our arrays take for granted.
OFF_LIMITS = (
    *("__eq__", "__hash__", "__bool__", "__len__", "__lt__", "__gt__", "__getattr__"),
    *("__getattribute__", "__setattr__", "__slots__", "strategy", "played", "received", "given"),
    *("neighbours", "benefactor", "pos", "random", "_odds"),
)


def translate(
    parameters: Parameters, found: dict[str, frozenset[str]]
) -> tuple[str, Program, bool]:
    """LLVM's text, the program without its code, and whether any of the source is not ours.

    `found` has the attributes that the players begin with, each with the kinds of its values.
    """
    in_order = parameters.player_class is not None
    try:
        return _Translator(parameters, found, in_order).program()
    except NeedsOrder:
        return _Translator(parameters, found, True).program()


def refusal(construct: str, filename: str, line: int) -> UncompilableError:
    """The error that names what does not compile."""
    lines = (
        TEXTS[filename][-1].splitlines() if TEXTS.get(filename) else linecache.getlines(filename)
    )
    source = "".join(lines[line - 1 : line]).strip()
    where = f"{place(filename, line)}: " if filename else ""
    return UncompilableError(f"{where}cannot compile {construct}" + f" ({source})" * bool(source))


def home_of(code: Any) -> tuple[str, int]:
    """Where a class or a function is defined, as nearly as we can tell."""
    code = getattr(code, "func", code)
    try:
        return inspect.getsourcefile(code) or "", inspect.getsourcelines(code)[1]
    except (OSError, TypeError):
        members = (code, *getattr(code, "__dict__", {}).values())
        first = next((one.__code__ for one in members if hasattr(one, "__code__")), None)
        return (first.co_filename, first.co_firstlineno) if first else ("", 0)


class _Translator(Statements):
    def __init__(
        self, parameters: Parameters, found: dict[str, frozenset[str]], in_order: bool
    ) -> None:
        super().__init__()
        self.cls, self.in_order = parameters.player_class or Player, in_order
        self.rule = RULES[parameters.rule] if isinstance(parameters.rule, str) else parameters.rule
        self.average, self.given = parameters.payoff == "average", parameters.all_settings
        self.settings = {x: one for x, one in self.given.items() if x in defaults_of(self.cls)}
        modules = (getattr(one, "__module__", "") for one in parameters.own_code)
        self.packages = tuple(name.partition(".")[0] for name in modules if name)
        self.own_code, self.meets, self.weighted = parameters.own_code, False, parameters.weighted
        for name, kinds in ({"benefactor": frozenset({"none"})} | found).items():
            for kind in sorted(kinds):
                core = FIELD_KINDS.get(kind, Kind(kind))
                self.kinds["field", name] = join(self.kinds.get(("field", name)), core)

    def program(self) -> tuple[str, Program, bool]:
        try:
            self._check_class()
            start = dict(self.kinds)
            module = self._settled()
            if self.footprint.meetings == 1 and self.may_meet and not self.in_order:
                self.meets, self.kinds = True, start
                module = self._settled()
        except (Unsupported, RecursionError) as error:
            where = (
                self.places[self.place] if self.place else home_of([*self.own_code, self.rule][0])
            )
            construct = str(error) if isinstance(error, Unsupported) else "calls that go so deep"
            raise refusal(construct, *where) from None
        fields = {
            name: (kind.parts[0] if kind.name == "optional" else kind).name
            for name, kind in self.fields.items()
        }
        facts = self.in_order, int(self.footprint.reads), int(self.teaches), self.meets
        program = Program(
            b"", list(self.slots), list(self.footprint.texts), fields, self.places, *facts
        )
        return str(module), program, self.borrowed

    def _check_class(self) -> None:
        if not inspect.isclass(self.cls):
            self.at(*home_of(self.cls))
            raise Unsupported("a player_class that is not a class")
        for base in self.cls.__mro__[: self.cls.__mro__.index(Player)]:
            for name in (name for name in OFF_LIMITS if vars(base).get(name) is not None):
                member = getattr(vars(base)[name], "fget", vars(base)[name])
                self.at(*home_of(member if inspect.isfunction(member) else base))
                raise Unsupported(f"a Player with its own {name}")

    def _settled(self) -> ir.Module:
        for _ in range(MOST_PASSES):
            self.stale, self.consulted, self.footprint = False, set(), Footprint()
            self.slots, self.fields, self.place, self.teaches = {}, {}, 0, Reach.NOBODY
            module = ir.Module()
            try:
                for name in ("open_accounts", "start_chain", "payoff") if self.in_order else ():
                    self._for_players(module, name)
                self._decide(module)
            except Unsupported:
                if not self.stale:  # else a wider kind may mend it
                    raise
            if not self.stale:
                return module
        raise Unsupported("values whose kind keeps changing")

    def _for_players(self, module: ir.Module, name: str) -> None:
        first, end = self.begin(module, name)

        def turn(node: Value) -> None:
            member = self.of_player(Value(FIELD_KINDS["player"], node.raw), name)
            if name == "payoff":
                self.b.store(self.real(member), self.item("payoff", F64, node.raw))
            else:
                self.call(member, [], {})

        self.count(first, lambda: end, turn)
        self.finish(self.b.sub(I64(FUEL), self.b.load(self.fuel)))

    def _decide(self, module: ir.Module) -> None:
        node, partner = self.begin(module, "decide")
        self.partner = partner if self.meets else None
        names = (name for name in defaults_of(self.rule) if name in self.given)
        settings = {x: self.provided(f"setting {x}", PLAIN[type(self.given[x])]) for x in names}
        try:
            lesson = self.call(
                known(self.rule), [Value(Kind("player", detail=Reach.SELF), node)], settings
            )
            if self.rule not in RULES.values():
                self.at(*home_of(self.rule))
            self.branch(self.truth(lesson), lambda: self._teach(self.present(lesson)), lambda: None)
            self.finish(I64(-1))
        except DeadEnd:
            pass

    def _teach(self, lesson: Value) -> None:
        if lesson.kind.detail != "lesson":
            raise Unsupported("a rule that returns something other than a Lesson or None")
        learner, strategy = (self.present(self.part(lesson, place)) for place in (0, 1))
        if learner.kind.name != "player":
            raise Unsupported("a Lesson whose learner is not a player")
        code = self.listed(strategy)
        self.teaches = max(self.teaches, learner.kind.detail, strategy.kind.detail)
        self.finish(self.b.or_(self.b.shl(learner.raw, I64(8)), code))
        raise DeadEnd
