"""The measures that we ship. Each is a function from the model to a number, as yours can be."""

import math
from typing import Any


def gini(model: Any) -> float:
    """How unequally help was received in the latest round: from 0, if equally, to nearly 1."""
    received = sorted(player.received for player in model.players)
    n, total = len(received), sum(received)
    if total == 0:
        return 0.0
    return sum((2 * rank - n + 1) * count for rank, count in enumerate(received)) / (n * total)


def chain_length(model: Any) -> float:
    """The mean number of hops in the chains of the latest round; NaN if nobody started one."""
    hops = sum(player.given for player in model.players)
    chains = sum(player._chains for player in model.players if player.neighbours)
    return hops / chains if chains else math.nan


def assortment(model: Any) -> float:
    """The share of the ties that join two players with equal strategies."""
    alike = [one.strategy == other.strategy for one in model.players for other in one.neighbours]
    return sum(alike) / len(alike) if alike else math.nan


def largest_cluster(model: Any) -> float:
    """The share of the players in the largest connected group with one strategy."""
    import networkx as nx

    graph = nx.empty_graph(player.pos for player in model.players)
    for one in model.players:
        alike = (other for other in one.neighbours if other.strategy == one.strategy)
        graph.add_edges_from((one.pos, other.pos) for other in alike)
    return max(map(len, nx.connected_components(graph))) / len(model.players)


SHIPPED = {one.__name__: one for one in (gini, chain_length, assortment, largest_cluster)}
