"""Counting arrivals while chains are walked, and turning the counts into each player's tally."""

from typing import Any

import numpy as np
from numpy import uint64

from ..program import Reach
from .jit import entry, kernel
from .players import span
from .prefetch import is_large
from .rng import HALF
from .state import BLOCK, State, Walk

SWITCH = 8  # payoffs read; about what it costs to leave the usual way of adding up


@kernel
def count_in_bytes(walk: Walk, thread: int, low_bytes: Any, arrival: int) -> None:
    """A million players' bytes stay in the cache, and only hubs get past 255."""
    low_bytes[arrival] = after = np.uint8(low_bytes[arrival] + 1)
    if after == 0:
        walk.counts[thread, arrival] += 256
        walk.carried[thread, arrival // (2 * BLOCK)] = 1


@kernel
def add_one(walk: Walk, player: uint64) -> None:
    pair = walk.pairs[0, player]
    walk.tally[player] = (uint64(walk.starts[player]) << HALF) + pair + (pair >> HALF)


@kernel
def open_counts(state: State) -> None:
    """Where few payoffs will be read, we clear and add up only theirs. The rest go stale."""
    now, n = state.now, len(state.walk.tally)
    is_local = state.shortcuts.frontier and state.rule.reads <= Reach.NEIGHBOURS.value
    was_stale = now.stale
    now.stale = is_local and now.read + SWITCH < n // 16 and not is_large(state)
    if now.stale:
        for_each_read(state, False)
    elif was_stale:
        for player in range(uint64(n)):
            state.walk.pairs[0, player] = 0


@kernel
def for_each_read(state: State, adding: bool) -> None:
    """Add up the counts of the players whose payoffs will be read, or else clear them."""
    walk, update = state.walk, state.update
    for i in range(uint64(state.now.updaters)):
        add_or_clear(walk, uint64(update.player[i]), adding)
        if state.rule.reads == Reach.NEIGHBOURS.value:
            first, end = span(state.helps, update.player[i])
            for link in range(first, end):
                add_or_clear(walk, state.helps.targets[link], adding)
        elif update.partner[i] >= 0:
            add_or_clear(walk, uint64(update.partner[i]), adding)


@kernel
def add_or_clear(walk: Walk, player: uint64, adding: bool) -> None:
    if adding:
        add_one(walk, player)
    else:
        walk.pairs[0, player] = 0


@entry
def add_up(walk: Walk, block: int, stride: int) -> None:
    """Turn counts into tallies, and clear them for the next round, in every `stride`-th block."""
    tally = walk.tally
    if not len(walk.adjacency.long):  # one pass will do; and so small a network has one thread
        for player in range(uint64(len(tally))):
            add_one(walk, player)
            walk.pairs[0, player] = 0
        return
    while block * BLOCK < len(tally):
        first, end = uint64(block * BLOCK), uint64(min(block * BLOCK + BLOCK, len(tally)))
        for player in range(first, end):
            tally[player] = uint64(walk.starts[player]) << HALF
        for thread in range(len(walk.pairs)):
            add_block(walk, thread, first, end, walk.carried[thread, block])
            walk.carried[thread, block] = 0
        block += stride


@kernel
def add_block(walk: Walk, thread: int, first: uint64, end: uint64, carried: bool) -> None:
    tally, pairs, low_bytes = walk.tally, walk.pairs[thread], walk.low_bytes[thread]
    for player in range(first, end):
        stopped, passed = low_bytes[player + player], uint64(low_bytes[player + player + 1])
        tally[player] += uint64(stopped) + passed + (passed << HALF)
    for place in range(first + first, end + end):
        low_bytes[place] = 0
    for player in range(first, end if carried else first):
        tally[player] += pairs[player] + (pairs[player] >> HALF)
        pairs[player] = 0
