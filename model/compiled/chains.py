"""Walking every chain of a round, eight at a time.

Chains are independent, so the order of their hops is free. A few hundred are under way at once, and
each that ends makes room for a new one. Short loops over them have no branch to mispredict.

The starters are cut into chunks, each with random numbers of its own. Counts only add up, so it
cannot matter which thread walks a chunk, nor when.
"""

from typing import Any

import numpy as np
from numpy import uint64

from .chance import LOW, ONE, STRIDE, new_streams, scramble
from .counting import count_in_bytes
from .hops import hop_far, hop_in_cache
from .jit import entry, kernel, take_number
from .lanes import WIDTH, load, store
from .roads import any_link, by_weight, target_of
from .state import SLACK, Walk

CHUNK = 2**14  # starters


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
            first, own_key = chunk * CHUNK, scramble(key + uint64(chunk) * STRIDE)
            hops += walk_chunk(walk, thread, own_key, first, min(first + CHUNK, starters))
    return hops


@kernel
def walk_chunk(walk: Walk, thread: int, key: uint64, first: int, end: int) -> int:
    givers, links = walk.pools[thread, 0], walk.pools[thread, 1]
    streams, live, hops = new_streams(key), 0, 0
    while True:
        fresh = min(len(givers) - SLACK - live, end - first)
        for i in range(0, fresh, WIDTH):
            store(givers, live + i, load(walk.starters, first + i))
        first, live = first + fresh, live + fresh
        moving = live // WIDTH * WIDTH
        if not moving:
            return hops + walk_last(walk, givers, live, thread, scramble(key))
        resting = load(givers, moving)
        if len(walk.roads.long):
            kept, streams = hop_far(walk, thread, givers, links, moving, streams)
        else:
            kept, streams = hop_in_cache(walk, givers, links, moving, streams)
        store(givers, kept, resting)
        live, hops = kept + live - moving, hops + moving


@kernel
def walk_last(walk: Walk, givers: Any, live: int, thread: int, state: uint64) -> int:
    """The last few chains, too few to fill the lanes, take turns in a queue. Returns their hops."""
    roads, hops, end, ring = walk.roads, uint64(0), uint64(live), uint64(WIDTH - 1)
    while hops < end:
        state += STRIDE
        bits = scramble(state)
        link = any_link(roads, givers[hops & ring], bits)
        if len(roads.cuts):
            state += STRIDE
            link = by_weight(roads, link, scramble(state))
        player = target_of(roads, link)
        passes = uint64(bits & LOW < walk.passing[player])
        if len(roads.long):
            count_in_bytes(walk, thread, walk.low_bytes[thread], player + player + passes)
        else:
            walk.counts[thread, player + player + passes] += 1
        givers[end & ring] = player
        hops, end = hops + ONE, end + passes
    return int(np.int64(hops))
