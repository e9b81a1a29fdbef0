"""Players, strategies and ties."""

import math
from typing import Any

from upstream.agents.strategy import MAX_P
from upstream.networks.catalogue import MAX_WEIGHT

from ...live_ties import HALF
from ...program import KNOWN_SCORES
from ..types import BOOL, Lesson
from .primitives import (
    is_a,
    is_directed,
    is_weighted,
    may_add_link,
    need_links,
    of_link,
    population,
    recast,
    run_array,
    strategy_of,
)


def tie_weights(player: Any, weighted: bool) -> Any:
    if weighted:
        return [of_link(player, "weights", place) for place in range(len(player.neighbours))]
    return [1.0 for _ in range(player.degree)]


def pick_by_weight(player: Any) -> Any:
    drawn, low, high = player.random.random(), 0, len(player.neighbours) - 1
    while low < high:
        middle = (low + high) // 2
        if drawn < of_link(player, "odds", middle):
            high = middle
        else:
            low = middle + 1
    return player.neighbours[low]


def new_lesson(learner: Any, strategy: Any, teacher: Any = None) -> Any:
    return recast((learner, strategy, teacher), Lesson)


def new_inheritance(learner: Any, strategy: Any, teacher: Any, settings: Any) -> Any:
    return recast((learner, strategy, teacher, settings), Lesson)


def new_strategy(name: Any, p: Any, q: Any) -> Any:
    if is_a(p, BOOL) or is_a(q, BOOL) or not (0 <= float(p) <= MAX_P and 0 <= float(q) <= 1):
        raise
    return strategy_of(name, float(p) + 0.0, float(q) + 0.0)


def model_once_a_round(model: Any, function: Any) -> Any:
    values, stamp = run_array("summed"), run_array("summed at")
    if stamp[0] != model.round + 1:
        for place, value in enumerate(function(model)):
            values[place] = value
        stamp[0] = model.round + 1
    return values


def running_fitness(model: Any) -> Any:
    """`rules._running_fitness`, to the last bit. Few scores differ, so we remember each's exp."""
    totals, known, best, total = run_array("summed"), run_array("summed fitness"), 0.0, 0.0
    for place, one in enumerate(model.ties.players):
        totals[place] = score = float(one.score) if one.neighbours else -math.inf
        best = score if score > best or place == 0 else best
    for pair in range(KNOWN_SCORES):
        known[2 * pair] = math.nan
    for place in range(len(totals)):
        if (score := totals[place]) > -math.inf:
            pair = int(16 * score) % KNOWN_SCORES if abs(score) < 1e15 else 0
            if known[2 * pair] != score:
                known[2 * pair + 1] = math.exp(model.parameters.beta * (score - best))
                known[2 * pair] = score
            total += known[2 * pair + 1]
        totals[place] = total
    return totals


def model_forget_sums(model: Any) -> None:
    run_array("summed at")[0] = 0


def model_draws_mutation(model: Any) -> bool:
    return model.random.random() < model.parameters.mutation


def strategies_item(_: Any, name: Any) -> Any:
    return next(one for one in population() if one.name == name)


def strategies_values() -> Any:
    return {one.name: one for one in population()}.values()


# The methods of `Ties`, on the arrays of `compiled.live_ties`


def ties_add(ties: Any, player: Any, other: Any, weight: Any) -> None:
    is_allowed = 0 < weight < MAX_WEIGHT if is_weighted() else weight == 1
    if other.pos == player.pos or other in player.neighbours or not is_allowed:
        raise
    add_link(player, other, weight)
    if not is_directed() and player not in other.neighbours:
        add_link(other, player, weight)


def ties_drop(ties: Any, player: Any, other: Any) -> None:
    drop_link(player, player.neighbours.index(other))
    if not is_directed() and player in other.neighbours:
        drop_link(other, other.neighbours.index(player))


def add_link(player: Any, other: Any, weight: Any) -> None:
    room, used, degree = run_array("room"), run_array("links used"), len(player.neighbours)
    first = run_array("rows")[player.pos] // HALF
    may_add_link(run_array("links left")[0] > 0)
    run_array("links left")[0] -= 1
    if degree == room[player.pos]:
        need_links(used[0] + 2 * degree <= len(run_array("targets")))
        move_links(first, used[0], degree)
        first, room[player.pos] = used[0], 2 * degree
        used[0] += 2 * degree
    run_array("targets")[first + degree] = other.pos
    if is_weighted():
        run_array("weights")[first + degree] = weight
    set_row(player, first, degree + 1)


def drop_link(player: Any, place: int) -> None:
    first, degree = run_array("rows")[player.pos] // HALF, len(player.neighbours)
    run_array("links left")[0] += 1
    move_links(first + place + 1, first + place, degree - place - 1)
    set_row(player, first, degree - 1)


def move_links(source: int, target: int, count: int) -> None:
    for place in range(count):
        run_array("targets")[target + place] = run_array("targets")[source + place]
        if is_weighted():
            run_array("weights")[target + place] = run_array("weights")[source + place]


def set_row(player: Any, first: int, degree: int) -> None:
    run_array("rows")[player.pos], run_array("touched")[player.pos] = first * HALF + degree, 1
    run_array("summed at")[0] = 0
    if is_weighted():
        odds, total = run_array("odds"), 0.0
        for link in range(first, first + degree):
            odds[link] = total = total + run_array("weights")[link]
        for link in range(first, first + degree):
            odds[link] /= total


def ties_show_slice(ties: Any, number: int) -> None:
    starts, nodes, now = run_array("slice starts"), run_array("slice nodes"), run_array("slice")
    if (wanted := number % (len(starts) - 1)) != now[0]:
        for entry in range(starts[now[0]], starts[now[0] + 1]):
            run_array("rows")[nodes[entry]] = 0
        for entry in range(starts[wanted], starts[wanted + 1]):
            run_array("rows")[nodes[entry]] = run_array("slice rows")[entry]
        now[0] = wanted
