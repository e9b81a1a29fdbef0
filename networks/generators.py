"""Generators: the paper's (section 2.1), then three more. Each returns an array of pairs.

They work on arrays because a NetworkX graph of a million nodes takes gigabytes, and at the
paper's size takes longer to build than most runs take to play.
"""

import math
import random
from array import array
from itertools import chain, combinations
from math import floor

import numpy as np

from .network import Network


def scale_free(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    """Barabási–Albert growth from a complete graph of k + 1 nodes, with k/2 edges a newcomer."""
    uniform = random.Random(int(rng.integers(2**63))).random
    # A node stands in `ends` once for each of its edges, so a uniform pick goes by degree.
    ends = array("i", chain.from_iterable(combinations(range(k + 1), 2)))
    add, wanted = ends.append, k // 2
    for newcomer in range(k + 1, n):
        chosen: dict[int, None] = {}
        size = len(ends)
        while len(chosen) < wanted:
            chosen[ends[floor(uniform() * size)]] = None
        for node in chosen:
            add(newcomer)
            add(node)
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


def well_mixed(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    """Everybody is linked to everybody else."""
    return complete(n)


def _link(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    return np.column_stack([these.ravel(), those.ravel()])


def erdos_renyi(n: int, k: int, rng: np.random.Generator) -> np.ndarray:
    """G(n, m): a uniform choice of n·k/2 among all pairs, rounded down. Some nodes may get none."""
    pairs = rng.choice(n * (n - 1) // 2, n * k // 2, replace=False)
    # Pairs are counted as (0, 1), (0, 2), (1, 2), (0, 3) ...; `before[i]` come before (0, i).
    before = np.arange(n) * (np.arange(n) - 1) // 2
    high = np.searchsorted(before, pairs, side="right") - 1
    return np.column_stack([pairs - before[high], high])


def watts_strogatz(n: int, k: int, rng: np.random.Generator, rewiring: float) -> np.ndarray:
    """A ring on which each edge may move its far end to a random node (Watts & Strogatz, 1998)."""
    edges, degrees = ring(n, k, rng), [k] * n
    pick = random.Random(int(rng.integers(2**63))).randrange
    flipped: set[frozenset[int]] = set()  # pairs that differ from the ring

    def linked(one: int, other: int) -> bool:
        on_ring = min((one - other) % n, (other - one) % n) <= k // 2
        return on_ring != (frozenset((one, other)) in flipped)

    for edge in np.flatnonzero(rng.random(len(edges)) < rewiring):
        node, old = edges[edge].tolist()
        if degrees[node] < n - 1:  # else it has nowhere to go
            while linked(node, new := pick(n)):
                pass
            flipped ^= {frozenset((node, old)), frozenset((node, new))}
            edges[edge, 1] = new
            degrees[old] -= 1
            degrees[new] += 1
    return edges


def holme_kim(n: int, k: int, rng: np.random.Generator, triads: float) -> np.ndarray:
    """Scale-free growth with clustering (Holme & Kim, 2002), from the same start as `scale_free`.

    After a newcomer's first edge, each of the others goes with probability `triads` to a neighbour
    of the node that it last chose by degree, and otherwise by degree again.
    """
    draw = random.Random(int(rng.integers(2**63)))
    ends = array("i", chain.from_iterable(combinations(range(k + 1), 2)))
    neighbours = [array("i", set(range(k + 1)) - {node}) for node in range(k + 1)]
    for newcomer in range(k + 1, n):
        chosen = [anchor := draw.choice(ends)]
        while len(chosen) < k // 2:
            # Every node has k/2 neighbours or more, so the anchor has one that is not yet chosen.
            pool = neighbours[anchor] if draw.random() < triads else ends
            while (node := draw.choice(pool)) in chosen:
                pass
            chosen.append(node)
            anchor = node if pool is ends else anchor
        neighbours.append(array("i", chosen))
        for node in chosen:
            neighbours[node].append(newcomer)
            ends.extend((newcomer, node))
    return np.asarray(ends).reshape(-1, 2)
