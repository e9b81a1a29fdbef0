"""The figures by which a user can check that a network was understood."""

from typing import Any

import numpy as np

from .network import Network
from .rewiring import assortativity

MOST_WEDGES = 5 * 10**7  # pairs of edges that meet; beyond this, clustering takes too long


def describe_network(network: Network) -> dict[str, Any]:
    """Degrees count outgoing arcs. Components, correlation and clustering ignore direction."""
    sizes, degrees = np.bincount(network.components), network.degrees
    plain = Network.from_edges(network.n, network.edges()) if network.directed else network
    correlation = assortativity(plain.n, plain.edges())
    return {
        "directed": network.directed,
        "weighted": network.weighted,
        "nodes": network.n,
        "edges": network.edge_count,
        "components": len(sizes),
        "largest_component_nodes": int(sizes.max()),
        "isolates": int((sizes == 1).sum()),
        "min_degree": int(degrees.min()),
        "median_degree": float(np.median(degrees)),
        "mean_degree": float(degrees.mean()),
        "sd_degree": float(degrees.std()),
        "max_degree": int(degrees.max()),
        "hub": str(network.name(int(degrees.argmax()))),
        "assortativity": None if np.isnan(correlation) else correlation,
        "clustering": clustering(plain),
        "network_hash": network.digest,
    }


def clustering(network: Network) -> float | None:
    """The mean over nodes of the share of their neighbours' pairs that are linked."""
    pairs = network.degrees * (network.degrees - 1)
    if pairs.sum() > MOST_WEDGES:
        return None
    links = network.adjacency()
    rows = (links[start : start + 5000] for start in range(0, network.n, 5000))
    closed = np.concatenate([(some @ links).multiply(some).sum(axis=1) for some in rows])
    return float((closed / np.maximum(pairs, 1)).mean())
