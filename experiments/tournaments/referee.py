"""One run of a tournament, in which an entry makes its players' choices and can do nothing else.

This catches mistakes and plain cheating, and names the line. It is no defence against malice, since
an entry is a program like any other.
"""

import random
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, NamedTuple

import numpy as np

from upstream.agents import CD, GC, Player, Strategy
from upstream.agents.attributes import ATTRIBUTES
from upstream.inputs.errors import quietly
from upstream.model import Parameters, Scheduler, UpstreamModel
from upstream.model.setup.usercode.strategies import METHODS, new_strategy

from .entries import Entry, FoulError, module_of
from .watchdog import WATCH

LONGEST_CHAIN = 30_000  # With p = 0.999, the most that we allow, one chain in 10¹³ is longer.
MOST_RECORDS = 200
SLOWEST_CHOICE = 0.001  # seconds on average, which is several hundred times the usual


class Match(NamedTuple):
    """One run. With `is_trial`, its only entry is first tried out by itself."""

    parameters: Parameters
    entries: Sequence[Entry]
    seed: int
    keeps_players: bool = False
    is_trial: bool = False


class Played(NamedTuple):
    """A row for each recorded round: of the strategies' shares, and if wanted of players' codes."""

    shares: np.ndarray
    codes: np.ndarray | None


class Referee:
    """What is going on in the present run.

    Attributes:
        memory: For each attribute that the acting entry has made, its value by player. Each entry
            has its own, so two that both call something `trust` do not disturb each other.
        foul: The first broken rule, even if the entry has caught the error.
    """

    def __init__(self) -> None:
        self.memory: dict[str, dict[Player, Any]] | None = None
        self.foul: FoulError | None = None
        self.hops = self.choices = 0

    def refuse(self, reason: str) -> None:
        """Stop the acting entry."""
        self.foul = self.foul or FoulError(reason)
        raise self.foul

    def watching(self, place: int, method: Callable[[Player], Any], memory: Any) -> Any:
        """A strategy's method, which notes whose turn it is. One entry may ask another's."""
        marker, name = WATCH.marker, method.__name__

        def choice(player: Player) -> Any:
            outer, self.memory = self.memory, memory
            if outer is None:
                marker[0] = place
            try:
                answer = method(player)
            finally:
                self.memory = outer
            if outer is None:
                self.choices += 1
                answer = self._checked(name, player, answer)
                marker[0] = 0
            return answer

        return choice

    def _checked(self, name: str, player: Player, answer: Any) -> Any:
        if self.foul:
            raise self.foul
        if name == "choose_recipient":
            if answer not in player.neighbours:
                reason = (
                    f"choose_recipient must return a neighbour of the player (got {answer!r:.60})"
                )
                raise FoulError(reason, _line_of(player, name))
            return answer
        self.hops = self.hops + 1 if name == "passes_on" else 0
        if self.hops > LONGEST_CHAIN:
            reason = f"a chain of help has not ended after {LONGEST_CHAIN:,} hops"
            raise FoulError(f"{reason}; passes_on must sometimes say no", _line_of(player, name))
        return bool(answer)


def _line_of(player: Player, method: str) -> int | None:
    function = getattr(type(player.strategy), method, None)
    is_own = function is not getattr(Strategy, method) and hasattr(function, "__code__")
    return function.__code__.co_firstlineno if function and is_own else None


REFEREE = Referee()


class _Memory:
    """An attribute that some entry has given the players."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, player: Any, _: Any = None) -> Any:
        try:
            return REFEREE.memory[self.name][player]  # type: ignore[index]
        except (KeyError, TypeError):
            message = f"a player has no attribute {self.name!r}; give it one in set_up"
            raise AttributeError(message) from None


class _Fixed(list[Any]):
    """A list of the model's, which an entry may read."""


def _refusing(change: Callable[..., Any], what: str) -> Callable[..., Any]:
    @wraps(change)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        if REFEREE.memory is not None:
            REFEREE.refuse(f"it changes {what}")
        return change(*arguments, **keywords)

    return guarded


for _name in (
    *("append", "extend", "insert", "remove", "pop", "clear", "sort", "reverse"),
    *("__setitem__", "__delitem__", "__iadd__", "__imul__"),
):
    setattr(_Fixed, _name, _refusing(getattr(list, _name), "a list of players; work on a copy"))

OURS = ATTRIBUTES | {*dir(Player)}


class RefereedPlayer(Player):
    """A player to whom an entry can add memory, and nothing else."""

    add_tie = _refusing(Player.add_tie, "the network")
    drop_tie = _refusing(Player.drop_tie, "the network")
    __delattr__ = _refusing(Player.__delattr__, "a player, by deleting an attribute")

    def look_around(self) -> None:
        super().look_around()
        self.neighbours = _Fixed(self.neighbours)

    def __setattr__(self, name: str, value: Any) -> None:
        if (memory := REFEREE.memory) is None:
            object.__setattr__(self, name, value)
        elif name in memory:
            memory[name][self] = value
        elif name in OURS or name in self.model.parameters._columns:
            is_account = name in ("received", "given", "payoff", "score")
            REFEREE.refuse(f"it changes {'the accounts: ' * is_account}a player's {name}")
        else:
            setattr(RefereedPlayer, name, _Memory(name))
            memory[name] = {self: value}


class RefereedModel(UpstreamModel):
    """A model that no entry can assign to."""

    def __setattr__(self, name: str, value: Any) -> None:
        if REFEREE.memory is not None:
            REFEREE.refuse(f"it changes the model's {name}")
        super().__setattr__(name, _Fixed(value) if name == "players" else value)


def recorded_rounds(rounds: int) -> list[int]:
    """The rounds of which a tournament keeps the shares."""
    return [*range(0, rounds, -(-rounds // MOST_RECORDS)), rounds]


def play(match: Match) -> Played:
    """Play the run. Whatever it raises, the watchdog's marker says which entry was acting."""
    REFEREE.__init__()  # type: ignore[misc]
    random.seed(match.seed)  # for entries that draw from Python's or NumPy's own generator
    np.random.seed(match.seed % 2**32)
    classes = _load(match.entries)
    with quietly():
        values: Any = {"player_class": RefereedPlayer, "stop": "never"}
        parameters = replace(match.parameters, strategies=[GC, CD, *classes], **values)
        for place, one in enumerate(parameters.population[2:], 1):
            memory: dict[str, Any] = {}
            for name in METHODS:
                object.__setattr__(one, name, REFEREE.watching(place, getattr(one, name), memory))
        if match.is_trial:
            _try_out(parameters, match.seed)
        return _run(parameters, match.seed, match.keeps_players)


def _load(entries: Sequence[Entry]) -> list[type[Strategy]]:
    classes, modules = [], {}
    for place, entry in enumerate(entries, 1):
        WATCH.allow(loading=True)
        WATCH.marker[0] = place
        if entry.path not in modules:
            modules[entry.path] = module_of(entry.path)
        classes.append(cls := getattr(modules[entry.path], entry.class_name))
        cls.__name__ = entry.name
        new_strategy(cls, {})  # which checks it
    WATCH.marker[0] = 0
    return classes


def _try_out(parameters: Parameters, seed: int) -> None:
    """The entry among its own kind, as it will be if it wins."""
    entry = parameters.population[-1]
    model = RefereedModel(parameters, rng=seed, start=[entry] * parameters._for_run(seed).n)
    built = time.perf_counter()
    WATCH.allow(model.parameters.n)
    model.driver.play(3)
    if (seconds := time.perf_counter() - built) > 1 + SLOWEST_CHOICE * REFEREE.choices / 2:
        WATCH.marker[0] = 1
        each = 1000 * seconds / max(REFEREE.choices, 1)
        raise FoulError(f"it takes {each:.1f} ms for a choice, which is too slow to finish")


def _run(parameters: Parameters, seed: int, keeps_players: bool) -> Played:
    WATCH.allow(parameters.n)
    classes = [Strategy, Player, Scheduler, *map(type, parameters.population[2:])]
    members = [dict(vars(one)) for one in classes]
    model, rows = RefereedModel(parameters, rng=seed), []
    for last in recorded_rounds(parameters.rounds):
        while model.round < last:
            WATCH.allow(model.parameters.n)
            model.driver.play(1)
        rows.append(codes := model.driver.codes)
        if (codes == codes[0]).all() and not parameters.mutation:
            break
    for cls, before in zip(classes, members, strict=True):
        if any(one is not before.get(x) for x, one in vars(cls).items() if x[:2] != "__"):
            raise FoulError(f"it changes the class {cls.__name__}")
    count = len(parameters.population)
    shares = np.array([np.bincount(one, minlength=count) / len(one) for one in rows])
    return Played(shares, np.array(rows) if keeps_players else None)
