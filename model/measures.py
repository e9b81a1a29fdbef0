"""The measures that we ship. Each is a function from the model to a number, as yours can be.

They read `model.arrays`, which has an array for each attribute of the players. A loop over
`model.players` would give the same numbers, but takes dozens of times as long.
"""

import math
from typing import Any


def gini(model: Any) -> float:
    """How unequally help was received in the latest round: from 0, if equally, to nearly 1."""
    received = model.arrays.received.copy()
    received.sort()
    n, total = len(received), int(received.sum())
    if total == 0:
        return 0.0
    return ((n + 1) * total - 2 * int(received.cumsum().sum())) / (n * total)


def chain_length(model: Any) -> float:
    """The mean number of hops in the chains of the latest round; NaN if nobody started one."""
    arrays = model.arrays
    hops, chains = int(arrays.given.sum()), int(arrays.chains.sum())
    return hops / chains if chains else math.nan


def assortment(model: Any) -> float:
    """The share of the ties that join two players with equal strategies."""
    alike = _joins_equals(model.arrays)
    return int(alike.sum()) / len(alike) if len(alike) else math.nan


def largest_cluster(model: Any) -> float:
    """The share of the players in the largest connected group with one strategy."""
    import numpy as np
    from scipy.sparse import csgraph, csr_array

    arrays = model.arrays
    network, alike = arrays.network, _joins_equals(arrays)
    graph = csr_array((alike, network.targets, network.offsets), (network.n, network.n), copy=True)
    graph.eliminate_zeros()
    # Where every tie goes both ways, the strong components are the same, and quicker to find.
    _, groups = csgraph.connected_components(graph, True, "weak" if network.directed else "strong")
    return int(np.bincount(groups).max()) / network.n


def _joins_equals(arrays: Any) -> Any:
    """For each player's tie to each of its neighbours: whether their strategies are equal."""
    strategy, network = arrays.strategy_id, arrays.network
    return strategy.repeat(network.degrees) == strategy.take(network.targets)


SHIPPED = {one.__name__: one for one in (gini, chain_length, assortment, largest_cluster)}
