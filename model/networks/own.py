"""The user's own network, as a `Network`."""

from typing import Any

import numpy as np

from upstream.agents.checks import InputError

from .catalogue import check_size
from .network import Network


def resolve_own(parameters: Any) -> dict[str, Any]:
    """The network itself, with the n and k that follow from it."""
    network = parameters.network
    if not isinstance(network, Network):
        network = from_graph(network, parameters.directed)
    return {"network": network, "n": network.n, "k": max(1, round(network.degrees.mean()))}


def from_graph(graph: Any, directed: bool) -> Network:
    """A copy of a NetworkX graph, which keeps the names of its nodes."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"network must be a name or a NetworkX graph (got {graph!r})", "network")
    check_size(len(graph), graph.number_of_edges())
    index = {node: number for number, node in enumerate(graph)}
    edges = np.array([(index[tail], index[head]) for tail, head in graph.edges()])
    if not len(edges):
        raise InputError("the network has no edges", "network")
    directed = directed and graph.is_directed()
    return Network.from_edges(len(index), edges, directed, names=tuple(index), label="graph")
