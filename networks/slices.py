"""`Slices`: contact data as one network after another (Li et al. 2020)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .network import Network


@dataclass(frozen=True, eq=False)
class Slices:
    """Only a node that has ties in a slice has an *entry* there, so memory goes by the contacts.

    Attributes:
        starts: For each slice its first entry, and at last the number of entries.
        nodes: The node of each entry.
        links: A row for each entry, whose targets are nodes.
        times: When each slice begins: numbers, or NumPy's dates.
        cut_by: The options that made them.
        waves: Labels, of which `times` then holds the places.
    """

    starts: np.ndarray
    nodes: np.ndarray
    links: Network
    times: np.ndarray
    cut_by: tuple[Any, ...] = ()
    waves: tuple[str, ...] = ()

    @classmethod
    def of_arcs(
        cls, times: np.ndarray, arcs: np.ndarray, weights: np.ndarray | None, directed: bool
    ) -> Slices:
        """From when each contact's slice begins. Repeats merge, and their weights add up."""
        distinct, numbers = np.unique(times, return_inverse=True)
        if not directed:
            numbers, arcs = np.tile(numbers, 2), np.concatenate([arcs, arcs[:, ::-1]])
            weights = None if weights is None else np.tile(weights, 2)
        entries = numbers << 32 | arcs[:, 0]
        order = np.lexsort((*[weights] * (weights is not None), arcs[:, 1], entries))  # type: ignore[arg-type]
        entries, heads = entries[order], arcs[order, 1]
        firsts = np.flatnonzero(
            (np.diff(entries, prepend=-1) != 0) | (np.diff(heads, prepend=-1) != 0)
        )
        summed = None if weights is None else np.add.reduceat(weights[order], firsts)
        entries, offsets = np.unique(entries[firsts], return_index=True)
        links = Network(
            np.append(offsets, len(firsts)), heads[firsts].astype(np.uint32), True, weights=summed
        )
        starts = np.searchsorted(entries >> 32, np.arange(len(distinct) + 1))
        return cls(starts, entries & 2**32 - 1, links, distinct)

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def labels(self) -> list[str]:
        """Each slice's wave; or when it begins, as briefly as tells them all."""
        if self.waves:
            return [self.waves[place] for place in self.times.tolist()]
        if self.times.dtype.kind != "M":
            return [f"{one:.15g}" for one in self.times.tolist()]
        exact = (x for x in ("D", "m", "s") if (self.times.astype(f"M8[{x}]") == self.times).all())
        texts = np.datetime_as_string(self.times, next(exact, "us")).tolist()  # type: ignore[call-overload]
        return [text.replace("T", " ").removeprefix("0001-01-01 ") for text in texts]

    def nodes_in(self, number: int) -> dict[int, int]:
        """The nodes that have ties in a slice, each with its entry."""
        first, end = self.starts[number : number + 2].tolist()
        return dict(zip(self.nodes[first:end].tolist(), range(first, end), strict=True))

    def edge_counts(self, directed: bool) -> np.ndarray:
        """The number of edges, or of arcs, in each slice."""
        return np.diff(self.links.offsets[self.starts]) // (1 if directed else 2)

    def content(self) -> bytes:
        """All that decides a run, for a hash."""
        return (
            self.links.digest.encode() + np.append(self.starts, self.nodes).astype("<i8").tobytes()
        )

    def keeping(self, kept: np.ndarray) -> Slices:
        """With only the marked nodes, numbered anew. They must have no ties to the others."""
        entries = self.links.sources()
        inside = kept[self.nodes[entries]]
        times = np.repeat(self.times, np.diff(self.starts))[entries[inside]]
        arcs = (kept.cumsum() - 1)[
            np.column_stack([self.nodes[entries], self.links.targets])[inside]
        ]
        weights = None if self.links.weights is None else self.links.weights[inside]
        slices = Slices.of_arcs(times, arcs, weights, directed=True)
        return replace(slices, cut_by=self.cut_by, waves=self.waves)
