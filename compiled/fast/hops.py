"""One hop of many chains, eight at a time. A step serves the eight from place `i` of the pool.

A giver becomes one of its links, and the link an *arrival*: twice the recipient, plus 1 if that
player passes the help on. Those who do are the next givers.
"""

from typing import Any

from numpy import uint64

from .adjacency import Adjacency, places_of
from .counting import count_in_bytes
from .jit import kernel
from .rng import Streams, draw_vector
from .simd import (
    WIDTH,
    Vector,
    add_one_at,
    any_odd,
    load,
    look_up,
    look_up_bytes,
    look_up_two,
    odd_first,
    prefetch,
    prefetch_once,
    scale,
    store,
)
from .state import Walk

LAG = 5 * WIDTH  # chains between asking for memory and using it; the pools have room for that


@kernel
def hop_in_cache(walk: Walk, givers: Any, links: Any, count: int, streams: Streams) -> Any:
    """Each step for all chains in turn, and count the arrivals. Returns how many go on."""
    adjacency, counts, kept = walk.adjacency, walk.counts[0], 0
    for i in range(0, count if adjacency.regular else 0, WIDTH):
        streams = choose_regularly(adjacency, givers, links, i, streams)
    for i in range(0, 0 if adjacency.regular else count, WIDTH):
        streams = choose_links(adjacency, givers, links, i, streams)
    for i in range(0, count if len(adjacency.cuts) else 0, WIDTH):
        streams = apply_weights(adjacency, links, i, streams)
    if walk.common_odds:
        for i in range(0, count, WIDTH):
            streams = arrive(
                look_up(adjacency.short, links, i), walk.common_odds, links, i, streams
            )
    else:
        for i in range(0, count, WIDTH):
            store(links, i, look_up(adjacency.short, links, i) >> 1)
        for i in range(0, count, WIDTH):
            streams = apply_own_odds(walk, links, i, streams)
    for i in range(0, count, WIDTH):
        kept = keep_passed(links, i, givers, kept)
        add_one_at(counts, links, i)
    return kept, streams


@kernel
def hop_far(walk: Walk, thread: int, givers: Any, links: Any, count: int, streams: Streams) -> Any:
    """Let every chain hop once, where the arrays outgrow the cache. Returns how many go on.

    Each step asks for what the next will need, which follows `LAG` chains behind. So the memory is
    never idle, and we seldom wait for it.
    """
    adjacency, low_bytes, kept = walk.adjacency, walk.low_bytes[thread], 0
    places = walk.pools[thread, 2]
    for i in range(0, count + 2 * LAG, WIDTH):
        j, k = i - LAG, i - 2 * LAG
        chosen = max(0, min(i, count) - WIDTH)
        prefetch_links(adjacency, places, chosen, 3)
        if i < count:
            if adjacency.regular:
                streams = choose_regularly(adjacency, givers, links, i, streams)
            else:
                streams = choose_links(adjacency, givers, links, i, streams)
                for lane in range(WIDTH):
                    prefetch(adjacency.begins, givers[uint64(i + LAG + lane)])
            store(places, i, places_of(load(links, i)))
            for lane in range(WIDTH if len(adjacency.cuts) else 0):
                prefetch_once(adjacency.aliases, links[uint64(i + lane)])
        prefetch_links(adjacency, places, chosen + 3, 3)
        if 0 <= j < count:
            if len(adjacency.cuts):
                streams = apply_weights(adjacency, links, j, streams)
                store(places, j, places_of(load(links, j)))
            arrivals = look_up_bytes(adjacency.long, places, j) & 2**24 - 1
            if walk.common_odds:
                streams = arrive(arrivals, walk.common_odds, links, j, streams)
                for lane in range(WIDTH):
                    prefetch(low_bytes, links[uint64(j + lane)])
            else:
                store(links, j, arrivals >> 1)
                for lane in range(WIDTH):
                    prefetch(low_bytes, 2 * links[uint64(j + lane)])
                    prefetch(walk.passing, links[uint64(j + lane)])
        prefetch_links(adjacency, places, chosen + 6, 2)
        if k >= 0:
            if not walk.common_odds:
                streams = apply_own_odds(walk, links, k, streams)
            for lane in range(WIDTH):
                count_in_bytes(walk, thread, low_bytes, links[uint64(k + lane)])
            kept = keep_passed(links, k, givers, kept)
    return kept, streams


@kernel
def prefetch_links(adjacency: Adjacency, places: Any, first: int, count: int) -> None:
    """A few at a time, since the processor stands still once its queue to the memory is full."""
    for lane in range(count):
        prefetch_once(adjacency.long, places[uint64(first + lane)])


@kernel
def choose_links(
    adjacency: Adjacency, givers: Any, links: Any, i: int, streams: Streams
) -> Streams:
    """For each giver one of its links, uniformly."""
    bits, streams = draw_vector(streams)
    first, end = look_up_two(adjacency.begins, givers, i)
    store(links, i, first + scale(bits, end - first))
    return streams


@kernel
def choose_regularly(
    adjacency: Adjacency, givers: Any, links: Any, i: int, streams: Streams
) -> Streams:
    """Choose a link for each giver, where all have one degree and nothing need be looked up."""
    bits, streams = draw_vector(streams)
    store(links, i, load(givers, i) * adjacency.regular + scale(bits, adjacency.regular))
    return streams


@kernel
def apply_weights(adjacency: Adjacency, links: Any, i: int, streams: Streams) -> Streams:
    """Apply the alias table to eight links. A cut's leading bits decide, or we fetch it all."""
    bits, streams = draw_vector(streams)
    cut = look_up(adjacency.aliases, links, i)
    distance = (cut & 2 * adjacency.bias - 1) - adjacency.bias
    if any_odd(bits ^ cut < 2 * adjacency.bias):
        cut = look_up(adjacency.cuts, links, i)
    store(links, i, load(links, i) + (distance & (bits < cut) - 1))
    return streams


@kernel
def arrive(arrivals: Vector, odds: int, links: Any, i: int, streams: Streams) -> Streams:
    """Settle who passes help on, where all who ever do so have the same odds."""
    bits, streams = draw_vector(streams)
    store(links, i, arrivals & ((bits < odds) | -2))
    return streams


@kernel
def apply_own_odds(walk: Walk, recipients: Any, i: int, streams: Streams) -> Streams:
    """From recipients to arrivals, where the odds differ."""
    bits, streams = draw_vector(streams)
    store(recipients, i, load(recipients, i) << 1 | (bits < look_up(walk.passing, recipients, i)))
    return streams


@kernel
def keep_passed(arrivals: Any, i: int, givers: Any, kept: int) -> int:
    """Add those who pass on to the givers. Returns how many those are now."""
    passed, many = odd_first(load(arrivals, i))
    store(givers, kept, passed >> 1)
    return kept + many
