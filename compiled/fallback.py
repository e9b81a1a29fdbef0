"""Python in the place of compiled code, drawing the very same random numbers.

It stands in whenever compiled code falls back, and it is what new code is checked against.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from random import Random
from typing import Any

import numpy as np

from upstream.agents.inheritance import mutate
from upstream.agents.strategy import Strategy
from upstream.inputs.errors import InputError

from .program import MUTATES, NO_LESSON

MASK = 2**64 - 1


class SharedRandom(Random):
    """SplitMix64, behind the methods of Python's own generator."""

    def __init__(self, state: int = 0) -> None:
        self.state = state
        self.drawn: tuple[Any, Any] = None, None  # a list of neighbours, and the one to be met

    def _draw(self) -> int:
        self.state = z = (self.state + 0x9E3779B97F4A7C15) & MASK
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
        z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
        return z ^ z >> 31

    def getstate(self) -> Any:
        return self.state

    def setstate(self, state: Any) -> None:
        self.state = state

    def random(self) -> float:
        return (self._draw() >> 11) * 2.0**-53

    def getrandbits(self, k: int) -> int:
        words = -(-k // 64)
        return sum(self._draw() << 64 * place for place in range(words)) >> 64 * words - k

    def _randbelow(self, n: int) -> int:
        if n <= 2**21:
            return (self._draw() >> 21) * n >> 43
        while (drawn := self.getrandbits(n.bit_length())) >= n:
            pass
        return drawn

    def choice(self, seq: Any) -> Any:
        if seq is self.drawn[0]:
            return self.drawn[1]
        return super().choice(seq)

    def sample(self, population: Sequence[Any], k: int, *, counts: Any = None) -> list[Any]:
        if (
            counts is not None
            or not isinstance(population, Sequence)
            or not 0 <= k <= len(population)
        ):
            return super().sample(population, k, counts=counts)
        pool = list(population)
        for here in range(k):
            there = here + self._randbelow(len(pool) - here)
            pool[here], pool[there] = pool[there], pool[here]
        return pool[:k]

    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        return self.normalvariate(mu, sigma)


@contextmanager
def sharing(model: Any, rng: np.ndarray) -> Iterator[SharedRandom]:
    """Meanwhile the model and its players draw from the compiled engine's stream."""
    own, shared = model.random, SharedRandom(int(rng[0]))
    users = [one for one in (model, *model.players) if one.random is own]
    try:
        for one in users:
            one.random = shared
        yield shared
    finally:
        rng[0] = shared.state
        for one in users:
            one.random = own


def decide(model: Any, random: SharedRandom, node: int, partner: int, taught: Any) -> int:
    """What a program's `decide` returns, by the rule's own Python."""
    players, population = model.ties.players, model.parameters.population
    player = players[node]
    random.drawn = (player.neighbours, players[partner]) if partner >= 0 else (None, None)
    odds = player._odds
    player._odds = odds if partner < 0 else ()  # or the partner would be drawn again
    try:
        lesson = mutate(player) if partner == MUTATES else model.scheduler.rule(player)
    finally:
        player._odds = odds
    if not lesson:
        return NO_LESSON
    strategy = lesson.strategy
    if model.parameters.evolve and isinstance(strategy, Strategy):
        taught[node], strategy = (strategy.p, strategy.q), model.strategies.get(strategy.name)
    if strategy not in population:
        raise InputError(f"a rule teaches {lesson.strategy!r}, which `strategies` does not list")
    return lesson.learner.pos << 8 | population.index(strategy)
