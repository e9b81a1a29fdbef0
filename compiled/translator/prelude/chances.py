"""The chance that a choice comes out true, summed over every way in which its draws can fall.

A *path* is a number whose bits, from the highest down, are the outcomes of the draws in their
order. The array "path" holds that number, and the value of the latest bit that was used.
"""

from typing import Any

from .primitives import run_array

PATHS = 2**10  # so a choice may draw ten times


def chances_of(player: Any) -> Any:
    return chance_of(player.passes_on), chance_of(player.starts_chain)


def chance_of(choice: Any) -> float:
    path, weight, total = run_array("path"), run_array("path weight"), 0.0
    path[0] = 0
    while path[0] < PATHS:
        path[1], weight[0] = PATHS, 1.0
        if choice():
            total += weight[0]
        path[0] += path[1]  # the bits that were not used make no other path
    return total


def draw_is_below(bound: Any) -> bool:
    """`random() < bound`, as it falls on the present path."""
    path, weight = run_array("path"), run_array("path weight")
    if bound <= 0 or bound >= 1:
        return bound >= 1
    if path[1] == 1 or bound != bound:
        raise
    path[1] //= 2
    is_below = path[0] // path[1] % 2 == 1
    weight[0] *= float(bound) if is_below else 1 - float(bound)
    return is_below
