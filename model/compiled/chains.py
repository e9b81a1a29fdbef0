"""Walking every chain of a round, eight at a time.

Chains are independent, so the order of their hops is free. A few hundred are under way at once, and
each that ends makes room for a new one. Short loops over them have no branch to mispredict.

The starters are cut into chunks, each with random numbers of its own. Counts only add up, so it
cannot matter which thread walks a chunk, nor when.
"""

from typing import Any

import numpy as np
from numpy import uint64

from .chance import HALF, LOW, ONE, STRIDE, Streams, draw_lanes, new_streams, scramble
from .jit import entry, kernel
from .lanes import WIDTH, any_odd, load, look_up, odd_first, prefetch, scale, store
from .roads import Roads, any_link, by_weight, target_of
from .state import BLOCK, POOL, Walk

CHUNK = 2**14  # starters
AHEAD = 6 * WIDTH  # chains; the pools have room for that


@kernel
def count_chunks(starters: int) -> int:
    return max(1, -(-starters // CHUNK))


@kernel
def is_sparse(walk: Walk, starters: int) -> bool:
    """Few chains go straight into the tally. Many are quicker to count first, for `add_up`."""
    return starters <= min(CHUNK, len(walk.tally) // 4)


@entry
def walk_chunks(
    walk: Walk, thread: int, key: uint64, starters: int, chunk: int, stride: int, budget: int
) -> tuple[int, int]:
    """Walk every `stride`-th chunk, for about `budget` hops. Returns the next one, and the hops."""
    hops = 0
    sparse = is_sparse(walk, starters)
    if sparse and chunk == 0:
        for player in range(uint64(len(walk.tally))):
            walk.tally[player] = 0
        for i in range(uint64(starters)):
            walk.tally[walk.starters[i]] = ONE << HALF
    while chunk < count_chunks(starters) and hops < budget:
        first, own_key = chunk * CHUNK, scramble(key + uint64(chunk) * STRIDE)
        hops += walk_chunk(walk, thread, own_key, first, min(first + CHUNK, starters), sparse)
        chunk += stride
    return chunk, hops


@kernel
def walk_chunk(walk: Walk, thread: int, key: uint64, first: int, end: int, sparse: bool) -> int:
    givers, links, counts = walk.pools[thread, 0], walk.pools[thread, 1], walk.counts[thread]
    streams, live, hops = new_streams(key), 0, 0
    while True:
        fresh = min(POOL - live, end - first)
        for i in range(0, fresh, WIDTH):
            store(givers, live + i, load(walk.starters, first + i))
        first, live = first + fresh, live + fresh
        moving = live // WIDTH * WIDTH
        if not moving:
            return hops + walk_last(walk, givers, live, thread, scramble(key), sparse)
        resting = load(givers, moving)
        streams = choose_links(walk.roads, givers, links, moving, streams)
        if len(walk.roads.cuts):
            streams = heed_weights(walk.roads, links, moving, streams)
        streams = arrive(walk, walk.low_bytes[thread], links, moving, streams)
        kept = keep_passed(links, givers, moving)
        if sparse:
            for i in range(uint64(moving)):
                add_to_tally(walk.tally, uint64(links[i]))
        elif len(walk.roads.long):
            count_in_bytes(walk, thread, links, moving)
        else:
            for i in range(0, moving, WIDTH):
                for lane in range(WIDTH):
                    counts[links[uint64(i + lane)]] += 1
        store(givers, kept, resting)
        live, hops = kept + live - moving, hops + moving


@kernel
def choose_links(roads: Roads, givers: Any, links: Any, count: int, streams: Streams) -> Streams:
    """For each giver one of its links, uniformly."""
    if roads.regular:
        for i in range(0, count, WIDTH):
            bits, streams = draw_lanes(streams)
            store(links, i, load(givers, i) * roads.regular + scale(bits, roads.regular))
        return streams
    for i in range(0, count, WIDTH):
        bits, streams = draw_lanes(streams)
        first = look_up(roads.begins, givers, i)
        store(links, i, first + scale(bits, look_up(roads.ends, givers, i) - first))
    return streams


@kernel
def heed_weights(roads: Roads, links: Any, count: int, streams: Streams) -> Streams:
    """As `roads.by_weight`. The cut's leading bits nearly always decide; else we fetch it all."""
    for i in range(0, count, WIDTH):
        bits, streams = draw_lanes(streams)
        cut = look_up(roads.aliases, links, i)
        distance = (cut & 2 * roads.bias - 1) - roads.bias
        if any_odd(bits ^ cut < 2 * roads.bias):
            cut = look_up(roads.cuts, links, i)
        store(links, i, load(links, i) + (distance & (bits < cut) - 1))
    return streams


@kernel
def arrive(walk: Walk, counts: np.ndarray, links: Any, count: int, streams: Streams) -> Streams:
    """Replace each link by twice its recipient, plus 1 if that player passes the help on."""
    if len(walk.roads.short):
        streams = follow(walk.roads.short, walk.common_odds, links, count, streams)
    else:
        streams = follow_far(walk, counts, links, count, streams)
    if not walk.common_odds:  # each has its own
        for i in range(0, count, WIDTH):
            store(links, i, load(links, i) >> 1)
        for i in range(0, count, WIDTH):
            bits, streams = draw_lanes(streams)
            store(links, i, load(links, i) << 1 | (bits < look_up(walk.passing, links, i)))
    return streams


@kernel
def follow(arrivals: np.ndarray, odds: int, links: Any, count: int, streams: Streams) -> Streams:
    for i in range(0, count, WIDTH):
        bits, streams = draw_lanes(streams)
        store(links, i, look_up(arrivals, links, i) & ((bits < odds) | ~1))
    return streams


@kernel
def follow_far(walk: Walk, counts: Any, links: Any, count: int, streams: Streams) -> Streams:
    """As `follow`, where the arrays outgrow the cache: we ask early for what we will need."""
    roads = walk.roads
    for i in range(min(AHEAD, count)):
        prefetch(roads.long, links[i])
    for i in range(0, count, WIDTH):
        for lane in range(WIDTH):
            prefetch(roads.long, links[uint64(i + AHEAD + lane)])
        bits, streams = draw_lanes(streams)
        store(links, i, look_up(roads.long, links, i) & ((bits < walk.common_odds) | ~1))
        for lane in range(WIDTH):
            prefetch(counts, links[uint64(i + lane)])
            prefetch(roads.begins, links[uint64(i + lane)] >> 1)
    return streams


@kernel
def keep_passed(arrivals: Any, givers: Any, count: int) -> int:
    """Make givers of those who pass on. Returns their number."""
    kept = 0
    for i in range(0, count, WIDTH):
        passed, many = odd_first(load(arrivals, i))
        store(givers, kept, passed >> 1)
        kept += many
    return kept


@kernel
def count_in_bytes(walk: Walk, thread: int, arrivals: Any, count: int) -> None:
    """A million players' bytes stay in the cache, and only hubs get past 255."""
    low_bytes = walk.low_bytes[thread]
    for i in range(uint64(count)):
        arrival = arrivals[i]
        low_bytes[arrival] = after = np.uint8(low_bytes[arrival] + 1)
        if after == 0:
            carry(walk, thread, uint64(arrival), 256)


@kernel
def carry(walk: Walk, thread: int, arrival: uint64, count: int) -> None:
    walk.counts[thread, arrival] += count
    walk.carried[thread, arrival // uint64(2 * BLOCK)] = 1


@kernel
def add_to_tally(tally: np.ndarray, arrival: uint64) -> None:
    tally[arrival >> ONE] += ONE + ((arrival & ONE) << HALF)


@kernel
def walk_last(walk: Walk, givers: Any, live: int, thread: int, state: uint64, sparse: bool) -> int:
    """The last few chains, one after the other. Returns their hops."""
    roads, hops = walk.roads, 0
    for i in range(live):
        player, passes = uint64(givers[i]), ONE
        while passes:
            state += STRIDE
            bits = scramble(state)
            link = any_link(roads, player, bits)
            if len(roads.cuts):
                state += STRIDE
                link = by_weight(roads, link, scramble(state))
            player = target_of(roads, link)
            passes = uint64(bits & LOW < walk.passing[player])
            if sparse:
                add_to_tally(walk.tally, player + player + passes)
            else:
                carry(walk, thread, player + player + passes, 1)
            hops += 1
    return hops


@entry
def add_up(walk: Walk, block: int, stride: int) -> None:
    """Turn counts into tallies, and clear them for the next round, in every `stride`-th block."""
    tally = walk.tally
    if not len(walk.roads.long):  # one pass will do; and so small a network has one thread
        pairs = walk.pairs[0]
        for player in range(uint64(len(tally))):
            started = uint64(walk.starts[player]) << HALF
            tally[player] = started + pairs[player] + (pairs[player] >> HALF)
            pairs[player] = 0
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
        stopped, passed = low_bytes[player + player], uint64(low_bytes[player + player + ONE])
        tally[player] += uint64(stopped) + passed + (passed << HALF)
    for place in range(first + first, end + end):
        low_bytes[place] = 0
    for player in range(first, end if carried else first):
        tally[player] += pairs[player] + (pairs[player] >> HALF)
        pairs[player] = 0
