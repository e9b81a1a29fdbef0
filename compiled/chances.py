"""Each player's chance to pass help on and to start a chain, under each strategy.

They are all that the fast path needs to know of a player. A class of the user's has such chances if
its two choices keep no state, and depend on nothing that changes but the player's own strategy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .binding import Binding


class Chances(NamedTuple):
    """A row for each strategy, with a column for each player; or a single one, if all are alike."""

    p: np.ndarray
    q: np.ndarray


def find_chances(binding: Binding) -> Chances | None:
    """None if the program falls back."""
    population = binding.state.parameters.population
    if not binding.code.classes:
        return Chances(*np.array([[[x.p] for x in population], [[x.q] for x in population]], float))
    found, both = np.empty((binding.network.n, 2)), []
    slots = binding.fill(chances=found)
    for code in range(len(population)):
        if not binding.machine_code.is_checked or binding.call("chances", slots, code):
            return None
        both.append(np.minimum(found, 1))
    p, q = np.array(both).transpose(2, 0, 1)
    return Chances(*((x[:, :1] if (x == x[:, :1]).all() else x).copy() for x in (p, q)))


def of_players(table: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """One of the two chances for each player, given its strategy."""
    return table[codes, 0 if table.shape[1] == 1 else np.arange(len(codes))]


def chance_in_python(choice: Callable[[], Any], random: Any) -> float:
    """For the self-check: the chance that the method itself returns True, if it uses `random`."""

    def follow(outcomes: list[bool]) -> float:
        random.random = lambda given=iter(outcomes): _Draw(given)  # noqa: B008
        try:
            return float(bool(choice()))
        except _UndecidedError as draw:
            [chance] = draw.args
        return (1 - chance) * follow([*outcomes, False]) + chance * follow([*outcomes, True])

    try:
        return follow([])
    finally:
        del random.random


class _UndecidedError(Exception):
    """A draw whose outcome is not given. The argument is its chance to be below the bound."""


class _Draw:
    """In place of a random number: it can only be compared, and then has the next given outcome."""

    def __init__(self, outcomes: Iterator[bool]) -> None:
        self.outcomes = outcomes

    def __lt__(self, bound: float | Fraction) -> bool:
        if (outcome := next(self.outcomes, None) if 0 < bound < 1 else bound >= 1) is None:
            raise _UndecidedError(float(bound))
        return outcome

    def __gt__(self, bound: float | Fraction) -> bool:
        return not self < bound

    __le__, __ge__ = __lt__, __gt__
