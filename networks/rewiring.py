"""Changing a network's degree correlation while every node keeps its degree."""

import numpy as np

from upstream.inputs.errors import InputError

TOLERANCE = 0.005
PATIENCE = 200  # passes in which the gap must shrink by a twentieth


def assortativity(n: int, edges: np.ndarray) -> float:
    """Newman's (2002) r: the correlation of the degrees at an edge's ends. NaN if all are equal."""
    ends = np.bincount(edges.ravel(), minlength=n)[edges].astype(float)
    spread = ends.var()
    return float((ends.prod(axis=1).mean() - ends.mean() ** 2) / spread) if spread else np.nan


def rewire(n: int, edges: np.ndarray, target: float, rng: np.random.Generator) -> np.ndarray:
    """Swap the ends of random pairs of edges until r is within `TOLERANCE` of the target.

    Only swaps toward the target are made, after Xulvi-Brunet and Sokolov (2004), so the result is
    not a uniform draw from the networks with that r. It need not be connected.
    """
    edges = edges.astype(np.int64)
    degrees = np.bincount(edges.ravel(), minlength=n).astype(float)
    scale = len(edges) * degrees[edges].var()  # r is the sum of degree products over this
    if not scale:
        raise InputError("all degrees are equal, so there is no assortativity", "assortativity")
    gaps = [target - assortativity(n, edges)]
    while abs(gaps[-1]) > TOLERANCE:
        if len(gaps) > PATIENCE and abs(gaps[-1]) > 0.95 * abs(gaps[-PATIENCE]):
            raise InputError(
                f"with these degrees, rewiring gets no nearer to an assortativity of {target:g} "
                f"than {target - gaps[-1]:.3f}",
                "assortativity",
            )
        edges = rng.permuted(edges[rng.permutation(len(edges))], axis=1)
        gaps.append(
            gaps[-1] - _swap(n, edges, degrees, gaps[-1] * scale, TOLERANCE * scale) / scale
        )
    return edges


def _swap(n: int, edges: np.ndarray, degrees: np.ndarray, gap: float, slack: float) -> float:
    """Turn a–b, c–d into a–d, c–b wherever that helps. Returns the change in the products' sum."""
    pairs = edges[: len(edges) // 2 * 2].reshape(-1, 4)  # a view
    a, b, c, d = pairs.T
    gains = np.sign(gap) * (degrees[a] - degrees[c]) * (degrees[d] - degrees[b])
    chosen = np.flatnonzero((gains > 0) & (gains <= abs(gap) + slack) & (a != d) & (c != b))
    new = pairs[chosen][:, [0, 3, 2, 1]]
    keys = np.sort(np.concatenate([new.reshape(-1, 2), edges]), axis=1) @ [n, 1]
    _, which, uses = np.unique(keys, return_inverse=True, return_counts=True)
    simple = (uses[which[: 2 * len(new)]] == 1).reshape(-1, 2).all(axis=1)
    chosen, new = chosen[simple], new[simple]
    enough = np.searchsorted(gains[chosen].cumsum(), abs(gap) + slack, side="right")
    pairs[chosen[:enough]] = new[:enough]
    return float(np.sign(gap) * gains[chosen[:enough]].sum())
