"""`Program`: a run's code as translated, and what is known of what it does."""

import inspect
import linecache
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from upstream.inputs.errors import UncompilableError
from upstream.inputs.loading import place
from upstream.inputs.source import TEXTS

Slot = tuple[Any, ...]  # what a word of a run's slots holds, such as ("parameter", "b")
NO_LESSON = -1
NOBODY, MUTATES = -1, -2  # in place of an updater's partner
FIRST_FAULT = -2  # an entry point returns FIRST_FAULT − i to fall back at `places[i]`
UNCHECKED = FIRST_FAULT
HEAP, LINKS, LIMIT_OF_TIES = 1, 2, 3  # what a program that has fallen back was "short of"
KNOWN_SCORES = 1024  # for which birth-death remembers the fitness


class Reach(IntEnum):
    """How far from the updating player something lies, at most."""

    NOBODY = 0
    SELF = 1
    PAIR = 2  # the player, or the one neighbour that it meets
    NEIGHBOURS = 3
    ANYONE = 4
    INVENTED = 5  # a strategy that nobody need have


class Mode(IntEnum):
    """How much a program may take for granted. Each is slower than the one before."""

    FAST = 0  # the fast path will do, if the code allows it
    LISTED = 1  # whole rounds, in which a strategy's name tells its p and q
    NAMESAKES = 2  # two strategies of one name may differ, so p and q are read from columns


class Place(NamedTuple):
    """A line of the user's code. One that `hands_over` falls back on purpose, not from a fault."""

    filename: str
    line: int
    hands_over: bool = False

    def __str__(self) -> str:
        return f"{place(self.filename, self.line)}: " if self.filename else ""


@dataclass(frozen=True)
class Program:
    """Translated code. Each entry point takes an array with a word for each slot, and two numbers.

    For the fast path, `decide(slots, player, partner)` returns 256 × learner + strategy, or
    NO_LESSON; with evolving traits it also leaves that strategy's p and q in the player's row of
    the array `taught`. For a player's class, `chances(slots, strategy)` fills the array of that
    name. Off the fast path, `play(slots, last_round, until)` is `rounds.play_rounds`. On both,
    `payoff` fills the array of that name.
    """

    text: str  # in LLVM's language
    slots: list[Slot]
    columns: dict[tuple[str, str], list[int]]  # the tagged ones that it touches, with their tags
    strategies: list[Any]  # those that the code holds as constants
    places: list[Place]
    is_fast: bool
    reads: int  # the `Reach` of the accounts that the rule reads
    teaches: int  # and of the learners and the strategies in its lessons
    teaches_others: bool  # whether a learner can be another player than the updater
    meets: bool  # whether it takes a partner that was drawn in advance
    agreement_needed: int  # for this and the next two, see `findings`
    sees_to_mutation: bool
    may_review_ties: bool
    changes_ties: bool = False
    outside: frozenset[int] = (
        frozenset()
    )  # the ids of the lists and dicts that it holds as constants

    @property
    def uses_heap(self) -> bool:
        """Whether it touches any container that is kept."""
        return ("array", "heap") in self.slots

    def place_of(self, fault: int) -> Place:
        """Where it fell back."""
        return self.places[FIRST_FAULT - fault]


def refusal(construct: str, where: Any) -> UncompilableError:
    """The error that names what does not compile. `where` is a `Place`, or the run's `Code`."""
    if not isinstance(where, Place):
        where = home_of([*where.classes.values(), where.rule][0])
    texts = TEXTS.get(where.filename)
    lines = texts[-1].splitlines() if texts else linecache.getlines(where.filename)
    source = "".join(lines[where.line - 1 : where.line]).strip()
    return UncompilableError(f"{where}cannot compile {construct}" + f" ({source})" * bool(source))


def home_of(code: Any) -> Place:
    """Where a class or a function is defined, as nearly as we can tell."""
    code = getattr(code, "func", code)
    try:
        return Place(inspect.getsourcefile(code) or "", inspect.getsourcelines(code)[1])
    except (OSError, TypeError):
        members = (code, *getattr(code, "__dict__", {}).values())
        first = next((one.__code__ for one in members if hasattr(one, "__code__")), None)
        return Place(first.co_filename, first.co_firstlineno) if first else Place("", 0)
