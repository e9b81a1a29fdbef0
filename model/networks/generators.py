"""Generators (Iwagami & Masuda 2010, section 2.1). Each returns its edges as an array of pairs.

They work on arrays because a NetworkX graph of a million nodes takes gigabytes, and at the
paper's size takes longer to build than most runs take to play.
"""

import math
import random
from array import array

import numpy as np

from .network import Network


def scale_free(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    """Barabási–Albert growth from a complete graph of k + 1 nodes, with k/2 edges a newcomer."""
    uniform = random.Random(int(rng.integers(2**63))).random
    # A node stands in `ends` once for each of its edges, so a uniform pick goes by degree.
    ends = array("i", complete(k + 1).ravel().tolist())
    for newcomer in range(k + 1, n):
        chosen: dict[int, None] = {}
        size = len(ends)
        while len(chosen) < k // 2:
            chosen[ends[int(uniform() * size)]] = None
        for node in chosen:
            ends.append(newcomer)
            ends.append(node)
    return np.asarray(ends).reshape(-1, 2)


def complete(n: int) -> np.ndarray:
    """Everybody is everybody's neighbour."""
    return np.column_stack(np.triu_indices(n, 1))


def regular_random(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    """A simple, connected random graph in which every node has k neighbours.

    The paper discards the whole graph at the first self-loop or repeated edge, which succeeds
    once in about 10⁷ tries at k = 8. Like NetworkX we pair the offending stubs again instead
    (Steger and Wormald's method), which is uniform in the limit of large n.
    """
    if k == 2:  # the only connected one is a ring
        return rng.permutation(n)[ring(n, 2, rng)]
    if 2 * k >= n:  # pairing jams when the graph is dense, so draw the edges that it lacks
        everything = complete(n)
        return everything[~np.isin(everything @ [n, 1], _pair_stubs(n, n - 1 - k, rng))]
    while True:
        edges = np.column_stack(np.divmod(_pair_stubs(n, k, rng), n))
        if _is_connected(Network.from_edges(n, edges)):
            return edges


def _pair_stubs(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    """The edges of a simple k-regular graph, each as the key low × n + high."""
    while True:
        stubs = np.repeat(np.arange(n), k)
        keys = np.array([n * n])  # kept sorted; this last one is no edge, and ends every search
        failures = 0
        while len(stubs) and failures < 20:
            rng.shuffle(stubs)
            pairs = stubs.reshape(-1, 2)
            drawn = np.sort(np.minimum(*pairs.T) * n + np.maximum(*pairs.T))
            places = np.searchsorted(keys, drawn)
            good = (drawn // n != drawn % n) & (np.diff(drawn, prepend=-1) != 0)
            good &= keys[places] != drawn
            keys = np.insert(keys, places[good], drawn[good])
            stubs = np.concatenate(np.divmod(drawn[~good], n))
            failures = 0 if good.any() else failures + 1
        if not len(stubs):
            return keys[:-1]


def _is_connected(regular: Network) -> bool:
    neighbours = regular.targets.reshape(regular.n, -1)
    reached = np.zeros(regular.n, dtype=bool)
    reached[0], shell = True, np.array([0])
    while len(shell):
        before = reached.copy()
        reached[neighbours[shell]] = True
        shell = np.flatnonzero(reached & ~before)
    return bool(reached.all())


def lattice(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    """A periodic grid: von Neumann for k = 4, triangular for 6, and Moore (the paper's) for 8."""
    side = math.isqrt(n)
    nodes = np.arange(n).reshape(side, side)
    steps = [(0, 1), (1, 0), (1, 1), (1, -1)][: k // 2]
    return np.concatenate([_link(nodes, np.roll(nodes, step, axis=(0, 1))) for step in steps])


def ring(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    """A ring on which each node is linked to the k/2 nearest on either side."""
    nodes = np.arange(n)
    return np.concatenate([_link(nodes, (nodes + step) % n) for step in range(1, k // 2 + 1)])


def _link(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    return np.column_stack([these.ravel(), those.ravel()])
