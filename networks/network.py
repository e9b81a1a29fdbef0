"""`Network`: nodes 0 … n−1 and their neighbours, in two arrays that both engines read."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A simple graph. The neighbours of node i are `targets[offsets[i]:offsets[i + 1]]`.

    In a directed network a node's neighbours, and so its degree, are those that it can help.
    """

    offsets: np.ndarray
    targets: np.ndarray
    directed: bool = False
    names: tuple[Any, ...] | None = None  # the user's names for the nodes
    label: str = "network"
    weights: np.ndarray | None = None  # the strength of each entry of `targets`
    slices: Any = None  # of contact data; the links here are then all that ever appear

    @classmethod
    def from_edges(
        cls, n: int, edges: np.ndarray, directed: bool = False, weights: Any = None, **more: Any
    ) -> Network:
        """Build from an array of pairs, leaving out self-loops. The weights of repeats add up."""
        tails, heads = np.asarray(edges, dtype=np.int64).reshape(-1, 2).T
        arcs = (tails * n + heads)[tails != heads]
        if not directed:
            arcs = np.concatenate([arcs, (heads * n + tails)[tails != heads]])
        if weights is None:
            arcs.sort()
        else:  # repeats in order of weight, so that their sum is the same however they were listed
            weights = np.tile(weights[tails != heads], 1 if directed else 2)
            order = np.lexsort((weights, arcs))
            arcs, weights = arcs[order], weights[order]
        firsts = np.diff(arcs, prepend=-1) != 0
        arcs = arcs[firsts]
        if weights is not None:
            more["weights"] = np.add.reduceat(weights, np.flatnonzero(firsts))
        offsets = np.searchsorted(arcs, np.arange(n + 1) * n)
        return cls(offsets, (arcs % n).astype(np.uint32), directed, **more)

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.offsets) - 1

    @property
    def edge_count(self) -> int:
        """The number of edges, or of arcs if directed."""
        return len(self.targets) // (1 if self.directed else 2)

    @property
    def weighted(self) -> bool:
        """Whether ties have a strength."""
        return self.weights is not None

    @cached_property
    def odds(self) -> np.ndarray:
        """For each link: the chance that its node picks this neighbour or an earlier one."""
        odds = self.shares()
        for degree in np.unique(self.degrees[self.degrees > 0]).tolist():
            links = self.offsets[:-1][self.degrees == degree, None] + np.arange(degree)
            totals = odds[links].cumsum(axis=1)
            odds[links] = totals / totals[:, -1:]
        return odds

    def shares(self) -> np.ndarray:
        """For each link: the chance that its node picks this neighbour."""
        weights, sources = self.strengths(), self.sources()
        return weights / np.bincount(sources, weights, self.n)[sources]

    def strengths(self) -> np.ndarray:
        """The weights, or 1 for every link."""
        return np.ones(len(self.targets)) if self.weights is None else self.weights

    def row(self, values: np.ndarray, node: int) -> list[Any]:
        """One node's part of an array that has a value for each link."""
        return values[self.offsets[node] : self.offsets[node + 1]].tolist()

    def edge_weights(self) -> np.ndarray | None:
        """The weight of each edge, in the order of `edges`; None without weights."""
        if self.weights is None or self.directed:
            return self.weights
        return self.weights[self.sources() < self.targets]

    @cached_property
    def degrees(self) -> np.ndarray:
        """Each node's number of neighbours."""
        return self.offsets[1:] - self.offsets[:-1]

    @cached_property
    def digest(self) -> str:
        """A hash of the links, by which results tell one network from another."""
        content = self.offsets.astype("<i8").tobytes() + self.targets.astype("<u4").tobytes()
        if self.weights is not None:  # only their proportions matter
            content += (self.weights / self.weights.max()).astype("<f8").tobytes()
        content += self.slices.content() if self.slices else b""
        return "sha256:" + hashlib.sha256(content).hexdigest()[:16]

    @property
    def is_symmetric(self) -> bool:
        """Whether every link has one that leads back."""
        tails, heads = self.sources().astype(np.int64), self.targets.astype(np.int64)
        return np.array_equal(np.sort(tails * self.n + heads), np.sort(heads * self.n + tails))

    @property
    def is_simple(self) -> bool:
        """Whether no node neighbours itself, and each lists its neighbours once, in order."""
        arcs = self.sources().astype(np.int64) * self.n + self.targets
        return bool((np.diff(arcs) > 0).all() and (self.sources() != self.targets).all())

    def slice(self, number: int) -> Network:
        """Of contact data: the ties of one slice, among all the nodes."""
        slices, degrees = self.slices, np.zeros(self.n, np.int64)
        first, end = slices.starts[number : number + 2]
        degrees[slices.nodes[first:end]] = slices.links.degrees[first:end]
        links = slice(*slices.links.offsets[[first, end]])
        weights = slices.links.weights[links] if self.weighted else None
        offsets, targets = np.append(0, degrees.cumsum()), slices.links.targets[links]
        return Network(offsets, targets, self.directed, self.names, self.label, weights)

    def name(self, node: int) -> Any:
        """The user's name for a node, or else its number."""
        return node if self.names is None else self.names[node]

    def sources(self) -> np.ndarray:
        """For each link: the node that it starts from."""
        return np.repeat(np.arange(self.n, dtype=np.uint32), self.degrees)

    def edges(self) -> np.ndarray:
        """Every edge once, or every arc, as an array of pairs."""
        arcs = np.column_stack([self.sources(), self.targets])
        return arcs if self.directed else arcs[arcs[:, 0] < arcs[:, 1]]

    def reversed(self) -> Network:
        """The network with every arc turned round, and without weights."""
        return Network.from_edges(self.n, self.edges()[:, ::-1], True) if self.directed else self

    @cached_property
    def components(self) -> np.ndarray:
        """The number of each node's component, whatever the directions.

        Importing SciPy's routine for this takes longer than reading a large file.
        """
        roots, (tails, heads) = np.arange(self.n, dtype=np.uint32), self.edges().T
        while len(tails):  # hang each root from a lower one that it touches, and flatten the trees
            np.minimum.at(roots, np.maximum(tails, heads), np.minimum(tails, heads))
            while ((flatter := roots[roots]) != roots).any():
                roots = flatter
            tails, heads = roots[tails], roots[heads]
            tails, heads = tails[tails != heads], heads[tails != heads]
        return ((roots == np.arange(self.n)).cumsum() - 1)[roots]

    def largest_component(self) -> Network:
        """The largest component; of equal ones, that with the first node."""
        kept = self.components == np.bincount(self.components).argmax()
        if kept.all():
            return self
        edges, nodes = self.edges(), np.flatnonzero(kept).tolist()
        inside, weights = kept[edges[:, 0]], self.edge_weights()
        edges, weights = (
            (kept.cumsum() - 1)[edges[inside]],
            None if weights is None else weights[inside],
        )
        more: dict[str, Any] = {"names": tuple(map(self.name, nodes)), "label": self.label}
        more["slices"] = self.slices and self.slices.keeping(kept)
        return Network.from_edges(len(nodes), edges, self.directed, weights, **more)

    def adjacency(self, values: np.ndarray | None = None) -> csr_array:
        """The matrix with a 1 for each link, or else with these values."""
        from scipy.sparse import csr_array

        values = np.ones(len(self.targets)) if values is None else values
        entries = values, self.targets.astype(np.int64), self.offsets
        return csr_array(entries, shape=(self.n, self.n))

    def to_graph(self) -> nx.Graph:
        """A new NetworkX graph on the nodes 0 … n−1."""
        import networkx as nx

        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(range(self.n))
        ends, weights = self.edges().T.tolist(), self.edge_weights()
        if weights is None:
            graph.add_edges_from(zip(*ends, strict=True))
        else:
            graph.add_weighted_edges_from(zip(*ends, weights.tolist(), strict=True))
        return graph

    def __str__(self) -> str:
        return self.label

    def __repr__(self) -> str:
        return f"<Network {self.label!r}: {self.n} nodes, {self.edge_count} edges>"
