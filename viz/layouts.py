"""Where to draw each node, in the square from −1 to 1."""

import math

import networkx as nx
import numpy as np

from upstream.networks.network import Network

GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
SPRING_LIMIT = 499  # beyond this NetworkX's springs take many seconds
RINGS = ("cycle", "extended-cycle", "watts-strogatz")
HUBBED = ("scale-free", "holme-kim")


def layout(network: Network) -> np.ndarray:
    """A ring for rings, a grid for the lattice, hubs in the middle, and springs for the rest."""
    generated = network.names is None
    if generated and network.label in RINGS:
        return _ring(network)
    if generated and network.label == "lattice":
        side = math.isqrt(network.n)
        return np.column_stack(np.divmod(np.arange(network.n), side)[::-1]) * 2 / (side - 1) - 1
    if (generated and network.label in HUBBED) or network.n > SPRING_LIMIT:
        return _by_degree(network)
    if generated:
        return _spread(_springs(network), 1.0)
    places = _part(_spread(_springs(network), 0.6), network.degrees)
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    return places / np.abs(places).max()


def tie_widths(network: Network) -> np.ndarray:
    """By edge: how thick to draw it, with 1 for the median tie."""
    weights = network.edge_weights()
    if weights is None:
        return np.ones(network.edge_count)
    power = min(1, math.log(5) / math.log(max(weights.max() / np.median(weights), 2)))
    return np.maximum((weights / np.median(weights)) ** power, 0.3)


def _ring(network: Network) -> np.ndarray:
    nodes = np.arange(network.n)
    return _polar(np.ones(network.n), 2 * np.pi * nodes / network.n)


def _springs(network: Network) -> np.ndarray:
    places = nx.spring_layout(network.to_graph().to_undirected(), seed=0, iterations=80)
    return np.array([places[node] for node in range(network.n)])


def _spread(places: np.ndarray, evenness: float) -> np.ndarray:
    """Push a crowded middle outward, toward an evenly filled disc."""
    places = places - np.median(places, axis=0)
    radius, angle = np.hypot(*places.T), np.arctan2(places[:, 1], places[:, 0])
    even = np.sqrt((radius.argsort().argsort() + 0.5) / len(radius))
    return _polar(evenness * even + (1 - evenness) * radius / radius.max(), angle)


def _part(places: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Push apart nodes that overlap, as those of one clique do. Hubs get more room."""
    room = 0.72 * np.sqrt((degrees + 1) / (degrees + 1).sum())
    points = places @ [1, 1j]
    for _ in range(40):
        offsets = points[:, None] - points
        distances = np.abs(offsets) + 1e-9
        overlaps = np.maximum(room[:, None] + room - distances, 0)
        points += 0.3 * (offsets * (overlaps / distances)).sum(axis=1)
    return np.column_stack([points.real, points.imag])


def _by_degree(network: Network) -> np.ndarray:
    """A sunflower's spiral, filled from the middle by falling degree; hubs get more room."""
    order = np.argsort(-network.degrees, kind="stable")
    room = (network.degrees[order] + 1.0) ** 0.8
    radius = np.sqrt((room.cumsum() - room[0]) / max(room.sum() - room[0], 1))
    places = np.empty((network.n, 2))
    places[order] = _polar(radius, GOLDEN_ANGLE * np.arange(network.n))
    return places


def _polar(radius: np.ndarray, angle: np.ndarray) -> np.ndarray:
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
