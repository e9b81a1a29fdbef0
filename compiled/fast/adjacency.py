"""`Adjacency`: the network laid out for walking, and the pick of one neighbour on it."""

import math
import mmap
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from upstream.networks.network import Network

from .jit import entry, kernel
from .rng import HALF, ONE
from .simd import Vector, prefetch, scale

MOST_FOR_SHORT = 2**15  # players
HUGE_PAGE = 2**21  # bytes
IN_LINE = 21  # arrivals of three bytes in a cache line of 64
AHEAD = 24  # links


class Adjacency(NamedTuple):
    """A link's *arrival* is twice its target, plus 1 if that player ever passes help on.

    So one look-up tells a chain where it gets to and whether it may go on. To fit the
    processor's cache, an arrival has two bytes on a small network and three on a large one; the
    other array is empty.

    Weights become Walker's alias table: pick a link uniformly, keep it with the chance in `cuts`,
    and else take its alias. That gives each link its share of the weight, in constant time.
    """

    begins: np.ndarray  # by player: its first link; and at last the number of links
    regular: int  # everybody's degree, or 0 if they differ
    short: np.ndarray
    long: np.ndarray
    inward: np.ndarray  # the links into each player, in the order of `State.helped_by`
    cuts: np.ndarray  # by link: chance × 2³²; empty without weights
    aliases: np.ndarray  # the cut's leading bits, and then `bias` plus the distance to the alias
    bias: int  # a power of two, above every degree


def large_zeros(shape: int | tuple[int, int], kind: Any) -> np.ndarray:
    """Zeros that Linux may keep in pages of 2 MB. NumPy's own often reuse pages of 4 kB."""
    size = (math.prod(shape) if isinstance(shape, tuple) else shape) * np.dtype(kind).itemsize
    if size < HUGE_PAGE // 4 or not hasattr(mmap, "MADV_HUGEPAGE"):
        return np.zeros(shape, kind)
    memory = mmap.mmap(-1, size + 2 * HUGE_PAGE, mmap.MAP_PRIVATE)
    with suppress(OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    room = np.frombuffer(memory, np.uint8)
    return room[-room.ctypes.data % HUGE_PAGE :][:size].view(kind).reshape(shape)


def on_huge_pages(array: np.ndarray) -> np.ndarray:
    """A copy of a large array in `large_zeros`."""
    if array.nbytes < HUGE_PAGE // 4:
        return array
    room = large_zeros(len(array), array.dtype)
    room[:] = array
    return room


def new_adjacency(network: Network) -> Adjacency:
    """Allocate a network's `Adjacency`, which is complete only after `fill_links`."""
    links, degrees = len(network.targets), network.degrees
    is_short, most = network.n <= MOST_FOR_SHORT, int(degrees.max())
    adjacency = Adjacency(
        on_huge_pages(network.offsets.astype("u4")),
        most if most * network.n == links else 0,
        np.empty(links * is_short, np.uint16),
        large_zeros(0 if is_short else (links // IN_LINE + 1) * 64, np.uint8),
        large_zeros(links, np.uint32),
        large_zeros(links * network.weighted, np.uint32),
        large_zeros(links * network.weighted, np.uint32),
        1 << most.bit_length(),
    )
    if network.weighted:
        loads, stack = (
            network.shares() * degrees[network.sources()],
            np.empty(adjacency.bias, np.int64),
        )
        _fill_aliases(adjacency, loads, stack)
    return adjacency


@entry
def fill_links(
    adjacency: Adjacency, targets: np.ndarray, free: np.ndarray, passing: np.ndarray
) -> None:
    """`free` has where the links into each player begin in `inward`, and is used up."""
    last = len(targets) - 1
    for link in range(len(targets)):
        player, soon, later = (
            targets[link],
            min(link + AHEAD, last),
            min(link + AHEAD + AHEAD, last),
        )
        prefetch(adjacency.inward, free[targets[uint64(soon)]])
        prefetch(free, targets[uint64(later)])
        prefetch(passing, targets[uint64(later)])
        set_arrival(adjacency, link, 2 * player + (passing[player] > 0))
        adjacency.inward[free[player]] = link
        free[player] += 1


@entry
def _fill_aliases(adjacency: Adjacency, loads: np.ndarray, stack: np.ndarray) -> None:
    """Vose's method. A load is a link's share times the degree; heavy links fill up light ones."""
    for player in range(len(adjacency.begins) - 1):
        light, heavy = 0, len(stack)  # two stacks, which grow towards each other
        for link in range(
            np.int64(adjacency.begins[player]), np.int64(adjacency.begins[player + 1])
        ):
            _set_alias(adjacency, link, link, 0.0)
            if loads[link] < 1:
                stack[light], light = link, light + 1
            else:
                stack[heavy - 1], heavy = link, heavy - 1
        while light and heavy < len(stack):
            link, alias = stack[light - 1], stack[heavy]
            _set_alias(adjacency, link, alias, loads[link])
            loads[alias] -= 1 - loads[link]
            if loads[alias] < 1:
                stack[light - 1], heavy = alias, heavy + 1
            else:
                light -= 1


@kernel
def _set_alias(adjacency: Adjacency, link: int, alias: int, chance: float) -> None:
    adjacency.cuts[link] = cut = np.int64(chance * 2.0**32)
    adjacency.aliases[link] = cut & -2 * adjacency.bias | adjacency.bias + alias - link


@kernel
def place_of(link: int) -> uint64:
    """Where the link's arrival begins in `Adjacency.long`. No arrival spans two cache lines."""
    return uint64(3) * uint64(link) + uint64(link) // uint64(IN_LINE)


@kernel
def places_of(links: Vector) -> Vector:
    """Find `place_of` for eight links at once. The division is exact below 250 million links."""
    return links * 3 + scale(links, 2**32 // IN_LINE + 1)


@kernel
def set_arrival(adjacency: Adjacency, link: int, arrival: int) -> None:
    if len(adjacency.short):
        adjacency.short[link] = arrival
    else:
        long, place = adjacency.long, place_of(link)
        long[place], long[place + 1], long[place + 2] = arrival, arrival >> 8, arrival >> 16


@kernel
def target_of(adjacency: Adjacency, link: uint64) -> uint64:
    if len(adjacency.short):
        return uint64(adjacency.short[link] >> 1)
    long, place = adjacency.long, place_of(link)
    return uint64(long[place] >> 1 | long[place + 1] << 7 | long[place + 2] << 15)


@kernel
def any_link(adjacency: Adjacency, player: int, bits: uint64) -> uint64:
    """One of the player's links, uniformly, from the high half of the bits."""
    first = uint64(adjacency.begins[player])
    return first + (
        (bits >> HALF) * (uint64(adjacency.begins[uint64(player) + ONE]) - first) >> HALF
    )


@kernel
def by_weight(adjacency: Adjacency, link: uint64, bits: uint64) -> uint64:
    """The link or its alias, from the low half of the bits."""
    distance = (np.int64(adjacency.aliases[link]) & 2 * adjacency.bias - 1) - adjacency.bias
    return link + uint64(distance * (np.uint32(bits) >= adjacency.cuts[link]))
