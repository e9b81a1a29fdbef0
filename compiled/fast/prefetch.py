"""On a large network, fetch from memory what the next few updaters will touch. Only hints.

A player's row leads to its links, and those to its neighbours. So we ask in three stages, each
some steps before the next needs it.
"""

import numpy as np
from numpy import uint64

from .adjacency import place_of
from .jit import kernel
from .players import span
from .simd import prefetch
from .state import State

STEP = 4  # updaters between two stages


@kernel
def is_large(state: State) -> bool:
    return len(state.walk.adjacency.long) > 0


@kernel
def prefetch_ties(state: State, player: int) -> None:
    """On any network: the walk leaves no room in the cache for the links into a player."""
    first, end = span(state.helped_by, player)
    prefetch(state.helped_by.targets, first)
    prefetch(state.helped_by.targets, end)
    prefetch(state.walk.adjacency.inward, first)
    prefetch(state.walk.adjacency.inward, end)


@kernel
def links_soon(state: State, queue: np.ndarray, place: int, count: int) -> tuple[uint64, uint64]:
    """The first two stages. Returns the links that have arrived by now."""
    links, last = state.helps, count - 1
    prefetch(links.rows, queue[min(place + 3 * STEP, last)])
    first, end = span(links, queue[min(place + 2 * STEP, last)])
    prefetch(links.targets, first)
    prefetch(links.targets, end)
    return span(links, queue[min(place + STEP, last)])


@kernel
def before_deciding(state: State, place: int) -> None:
    count = state.now.updaters
    first, end = links_soon(state, state.update.player, place, count)
    player = state.update.player[min(place + STEP, count - 1)]
    prefetch(state.chains.tally, player)
    prefetch(state.players.strategy, player)
    prefetch(state.walk.starts, player)
    if state.rule.meets:
        prefetch(state.chains.tally, state.update.partner[min(place + STEP, count - 1)])
        return
    for link in range(first, end):
        prefetch(state.chains.tally, state.helps.targets[link])
        prefetch(state.players.strategy, state.helps.targets[link])


@kernel
def before_converting(state: State, place: int) -> None:
    players, adjacency, count = state.players, state.walk.adjacency, state.now.lessons
    later = state.update.learner[min(place + 2 * STEP, count - 1)]
    prefetch(players.passing, later)
    prefetch(players.starting, later)
    prefetch(players.unlike, later)
    prefetch(players.starters.place, later)
    soon = state.update.learner[min(place + STEP, count - 1)]
    prefetch(players.starters.members, players.starters.place[soon])
    prefetch(state.walk.starts, later)
    if not state.now.answered:  # else threads have seen to the arrivals
        prefetch(adjacency.inward, span(state.helps, later)[0])
    first, end = links_soon(state, state.update.learner, place, count)
    for link in range(first, end):
        other = state.helps.targets[link]
        prefetch(players.strategy, other)
        prefetch(players.unlike, other)
        if not state.now.answered:
            prefetch(adjacency.long, place_of(adjacency.inward[link]))
