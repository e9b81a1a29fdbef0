"""`generators.scale_free` as a kernel. From the same random numbers it grows the same network."""

import random

import numpy as np

from upstream.networks.network import Network

from .jit import entry, kernel

MOST_LINKS = 20_000_000  # since all its random numbers are drawn beforehand


def scale_free(n: int, k: int, rng: np.random.Generator) -> Network | None:
    """None if the network is too large for this."""
    links = k * (k + 1) + (n - k - 1) * k
    if links > MOST_LINKS:
        return None
    stream, drawn = random.Random(int(rng.integers(2**63))), b""
    offsets, targets = np.zeros(n + 1, np.int64), np.empty(links, np.uint32)
    scratch = np.empty(n + 2 * links, np.uint32)
    while True:  # a newcomer draws again for a node that it has chosen already
        drawn += stream.randbytes(8 * (links * 5 // 8 + 50))
        if _grow(k, np.frombuffer(drawn, "<u4"), scratch, offsets, targets):
            return Network(offsets, targets, label="scale-free")


@entry
def _grow(
    k: int, words: np.ndarray, scratch: np.ndarray, offsets: np.ndarray, targets: np.ndarray
) -> bool:
    """Returns False if the random words run out. Two of them make one of Python's floats."""
    n, size, used = len(offsets) - 1, 0, 0
    chosen_by, ends, mixed = scratch[:n], scratch[n : n + len(targets)], scratch[n + len(targets) :]
    for one in range(k + 1):
        for other in range(one + 1, k + 1):
            ends[size], ends[size + 1], size = one, other, size + 2
    for node in range(n):
        chosen_by[node] = 0
    for newcomer in range(k + 1, n):
        before = size
        while size < before + k:
            if used == len(words):
                return False
            uniform = ((words[used] >> 5 << 26) + (words[used + 1] >> 6)) * 2.0**-53
            node, used = ends[int(uniform * before)], used + 2
            if chosen_by[node] != newcomer:
                chosen_by[node], ends[size], ends[size + 1] = newcomer, newcomer, node
                size += 2
    _pack(ends, chosen_by, mixed, offsets, targets)
    return True


@kernel
def _pack(
    ends: np.ndarray, free: np.ndarray, mixed: np.ndarray, offsets: np.ndarray, targets: np.ndarray
) -> None:
    """Each node's neighbours, first as they come. Turning every link round then sorts them."""
    for place in range(len(ends)):
        offsets[ends[place] + 1] += 1
    for node in range(len(free)):
        free[node] = offsets[node]
        offsets[node + 1] += offsets[node]
    for place in range(len(ends)):
        mixed[free[ends[place]]] = ends[place ^ 1]
        free[ends[place]] += 1
    for node in range(len(free)):
        free[node] = offsets[node]
    for node in range(len(free)):
        for link in range(offsets[node], offsets[node + 1]):
            targets[free[mixed[link]]] = node
            free[mixed[link]] += 1
