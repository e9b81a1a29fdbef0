"""Walking every chain of a round, eight at a time.

Chains are independent, so the order of their hops is free. A few hundred are under way at once, and
each that ends makes room for a new one. Short loops over them have no branch to mispredict.

The starters are cut into chunks, each with random numbers of its own. Counts only add up, so it
cannot matter which thread walks a chunk, nor when.
"""

from typing import Any

import numpy as np
from numpy import uint64

from .adjacency import any_link, by_weight, target_of
from .counting import count_in_bytes
from .hops import hop_far, hop_in_cache
from .jit import entry, kernel, take_number
from .rng import ONE, STRIDE, mix, new_streams
from .simd import WIDTH, load, store
from .state import SLACK, Walk

CHUNK = 2**14  # starters
FEW = 2 * WIDTH  # starters, for whom vectors do not pay


@kernel
def count_chunks(starters: int) -> int:
    return max(1, -(-starters // CHUNK))


@entry
def walk_chunks(walk: Walk, thread: int, key: uint64, starters: int, budget: int) -> int:
    """Walk chunks that nobody has taken, for about `budget` hops. Returns the hops."""
    hops = 0
    while hops < budget and walk.taken[0] < count_chunks(starters):
        if len(walk.pools) > 1:
            chunk = take_number(walk.taken)
        else:
            chunk, walk.taken[0] = walk.taken[0], walk.taken[0] + 1
        if chunk < count_chunks(starters):
            first, own_key = chunk * CHUNK, mix(key + uint64(chunk) * STRIDE)
            hops += walk_chunk(walk, thread, own_key, first, min(first + CHUNK, starters))
    return hops


@kernel
def walk_chunk(walk: Walk, thread: int, key: uint64, first: int, end: int) -> int:
    givers, links = walk.pools[thread, 0], walk.pools[thread, 1]
    if end - first < FEW:
        return walk_few(walk, thread, key, walk.starters[first:end])
    streams, live, hops = new_streams(key), 0, 0
    while True:
        fresh = min(len(givers) - SLACK - live, end - first)
        for i in range(0, fresh, WIDTH):
            store(givers, live + i, load(walk.starters, first + i))
        first, live = first + fresh, live + fresh
        moving = live // WIDTH * WIDTH
        if not moving:
            return hops + walk_few(walk, thread, mix(key), givers[:live])
        resting = load(givers, moving)
        if len(walk.adjacency.long):
            kept, streams = hop_far(walk, thread, givers, links, moving, streams)
        else:
            kept, streams = hop_in_cache(walk, givers, links, moving, streams)
        store(givers, kept, resting)
        live, hops = kept + live - moving, hops + moving


@kernel
def walk_few(walk: Walk, thread: int, state: uint64, givers: Any) -> int:
    """Too few chains for a vector take turns in a queue of arrivals. Returns their hops.

    To save a branch, every arrival is followed by a hop. If the chain has stopped, that hop does
    not join the queue, and is player 0's, whose links begin inside the arrays even if it has none.
    """
    queue, ring = walk.pools[thread, 1], uint64(FEW - 1)
    hops, end = uint64(0), uint64(len(givers))
    for i in range(end):
        queue[i], state = hop_alone(walk, givers[i], state)
    while hops < end:
        arrival = uint64(queue[hops & ring])
        if len(walk.adjacency.long):
            count_in_bytes(walk, thread, walk.low_bytes[thread], arrival)
        else:
            walk.counts[thread, arrival] += 1
        passes = arrival & ONE
        queue[end & ring], state = hop_alone(walk, (arrival >> ONE) * passes, state)
        hops, end = hops + ONE, end + passes
    return int(np.int64(hops))


@kernel
def hop_alone(walk: Walk, giver: int, state: uint64) -> tuple[uint64, uint64]:
    """One hop. Returns the arrival, and the generator's state."""
    adjacency, state = walk.adjacency, state + STRIDE
    bits = mix(state)
    link = any_link(adjacency, giver, bits)
    if len(adjacency.cuts):
        state += STRIDE
        link = by_weight(adjacency, link, mix(state))
    player = target_of(adjacency, link)
    return player + player + uint64(np.uint32(bits) < walk.passing[player]), state
