"""Random numbers."""

import math
from typing import Any

from ..types import BOOL, GENERATOR, INT, AllPlayers, Counter, Dict, Set, View
from .primitives import SINCE_3_12, below, bits_for, is_a, node_order, refuse


def any_below(bound: int) -> int:
    if bound <= 2**21:
        return below(bound)
    while (drawn := bits_for(bound)) >= bound:
        pass
    return drawn


def as_int(bound: Any) -> int:
    """Before 3.12, `randrange` also takes a float that is whole."""
    if not is_a(bound, (BOOL, INT)) and (SINCE_3_12 or bound != int(bound)):
        raise
    return int(bound)


def random_randrange(random: Any, start: Any, stop: Any = None) -> Any:
    if stop is None:
        return any_below(as_int(start))
    return as_int(start) + any_below(as_int(stop) - as_int(start))


def random_randint(random: Any, a: Any, b: Any) -> Any:
    return random.randrange(a, b + 1)


def random_shuffle(random: Any, x: Any) -> None:
    for place in range(len(x) - 1, 0, -1):
        other = below(place + 1)
        x[place], x[other] = x[other], x[place]


def random_sample(random: Any, population: Any, k: Any) -> Any:
    """The first steps of a Fisher–Yates shuffle."""
    if is_a(population, (Dict, Counter, View, Set, GENERATOR)):
        refuse("a sample of anything but a list, a tuple or a range")
    if not 0 <= k <= len(population):
        raise
    if is_a(population, AllPlayers) and len(node_order()):
        return sample_players(population, k)
    pool = list(population)
    for place in range(k):
        other = place + below(len(pool) - place)
        pool[place], pool[other] = pool[other], pool[place]
    return pool[:k]


def sample_players(players: Any, k: int) -> Any:
    """Sample k players without copying them all: we shuffle their numbers, and put those back."""
    order, chosen = node_order(), []
    swaps = [place + below(len(players) - place) for place in range(k)]
    for place, other in enumerate(swaps):
        chosen.append(players[order[other]])
        order[other] = order[place]
    for other in swaps:
        order[other] = other
    return chosen


def running_totals(weights: Any) -> Any:
    totals: Any = []
    for weight in weights:
        totals.append(totals[-1] + weight if totals else weight)
    return totals


def random_choices(
    random: Any, population: Any, weights: Any = None, *, cum_weights: Any = None, k: Any = 1
) -> Any:
    size = len(population)
    if weights is None and cum_weights is None:
        return [population[math.floor(random.random() * size)] for _ in range(k)]
    if weights is not None and cum_weights is not None:
        raise
    totals = running_totals(weights) if cum_weights is None else cum_weights
    total = totals[-1] + 0.0
    if len(totals) != size or not 0 < total < math.inf:
        raise
    chosen = []
    for _ in range(k):
        ticket, low, high = random.random() * total, 0, size - 1
        while low < high:  # Masks take the place of a branch that no processor can predict.
            middle = (low + high) // 2
            is_left = -int(ticket < totals[middle])
            high ^= (high ^ middle) & is_left
            low ^= (low ^ (middle + 1)) & (is_left ^ -1)
        chosen.append(population[low])
    return chosen
