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

    @classmethod
    def from_edges(cls, n: int, edges: np.ndarray, directed: bool = False, **more: Any) -> Network:
        """Build from an array of pairs, leaving out self-loops and repeats."""
        tails, heads = np.asarray(edges, dtype=np.int64).reshape(-1, 2).T
        arcs = (tails * n + heads)[tails != heads]
        if not directed:
            arcs = np.concatenate([arcs, (heads * n + tails)[tails != heads]])
        arcs.sort()
        arcs = arcs[np.diff(arcs, prepend=-1) != 0]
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

    @cached_property
    def degrees(self) -> np.ndarray:
        """Each node's number of neighbours."""
        return np.diff(self.offsets)

    @cached_property
    def digest(self) -> str:
        """A hash of the links, by which results tell one network from another."""
        content = self.offsets.astype("<i8").tobytes() + self.targets.astype("<u4").tobytes()
        return "sha256:" + hashlib.sha256(content).hexdigest()[:16]

    def name(self, node: int) -> Any:
        """The user's name for a node, or else its number."""
        return node if self.names is None else self.names[node]

    def sources(self) -> np.ndarray:
        """The node that each entry of `targets` belongs to."""
        return np.repeat(np.arange(self.n, dtype=np.uint32), self.degrees)

    def edges(self) -> np.ndarray:
        """Every edge once, or every arc, as an array of pairs."""
        arcs = np.column_stack([self.sources(), self.targets])
        return arcs if self.directed else arcs[arcs[:, 0] < arcs[:, 1]]

    def reversed(self) -> Network:
        """The network with every arc turned round."""
        return Network.from_edges(self.n, self.edges()[:, ::-1], True) if self.directed else self

    @cached_property
    def components(self) -> np.ndarray:
        """The number of each node's component, whatever the directions."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.adjacency(), directed=False)[1]

    def largest_component(self) -> Network:
        """The largest component; of equal ones, that with the first node."""
        kept = self.components == np.bincount(self.components).argmax()
        if kept.all():
            return self
        edges, nodes = self.edges(), np.flatnonzero(kept).tolist()
        edges = (kept.cumsum() - 1)[edges[kept[edges[:, 0]]]]
        names = tuple(map(self.name, nodes))
        return Network.from_edges(len(nodes), edges, self.directed, names=names, label=self.label)

    def adjacency(self) -> csr_array:
        """The adjacency matrix."""
        from scipy.sparse import csr_array

        entries = np.ones(len(self.targets)), self.targets.astype(np.int64), self.offsets
        return csr_array(entries, shape=(self.n, self.n))

    def to_graph(self) -> nx.Graph:
        """A new NetworkX graph on the nodes 0 … n−1."""
        import networkx as nx

        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(range(self.n))
        graph.add_edges_from(zip(*self.edges().T.tolist(), strict=True))
        return graph

    def __str__(self) -> str:
        return self.label

    def __repr__(self) -> str:
        return f"<Network {self.label!r}: {self.n} nodes, {self.edge_count} edges>"
