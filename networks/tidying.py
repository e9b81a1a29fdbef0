"""From what a file or a graph lists to a simple `Network`, with an account of what that cost."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError

from .network import Network
from .reading.listing import Listing, Way, count


@dataclass(frozen=True)
class Reading:
    """A user's network, and how it was understood."""

    network: Network
    format: str
    columns: str
    dropped: dict[str, int]
    notes: tuple[str, ...]

    @property
    def notice(self) -> str:
        """All that the user should hear, in one message; empty if there is nothing."""
        return f"{self.network}: {'; '.join(self.notes)}" if self.notes else ""


def tidy(listing: Listing, label: str, directed: bool, largest: bool, by_name: bool) -> Reading:
    """`by_name` numbers the nodes in the order of their names, whatever the order of the lines."""
    names = listing.names()
    pairs = np.asarray(listing.ends, dtype=np.int64).reshape(-1, 2)
    if by_name:
        order = sorted(range(len(names)), key=lambda node: _natural(names[node]))
        names, pairs = [names[node] for node in order], np.argsort(order)[pairs]
    loops = pairs[:, 0] == pairs[:, 1]
    pairs, ways = pairs[~loops], np.frombuffer(listing.ways, np.uint8)[~loops]
    if not len(pairs):
        raise InputError("it has no edges between two different nodes")

    n, mutual = len(names), ways == Way.BOTH
    arcs = Network.from_edges(n, np.concatenate([pairs, pairs[mutual, ::-1]]), directed=True)
    network = Network.from_edges(n, arcs.edges(), directed, names=tuple(names), label=label)
    one_way = 2 * network.edge_count - arcs.edge_count if not directed else 0
    # Two arcs that make one edge are no repeat; two lines that do, without saying so, are one.
    distinct = network.edge_count
    if directed or Way.ONE in listing.ways:
        distinct = Network.from_edges(n, pairs[~mutual], directed=True).edge_count
        distinct += Network.from_edges(n, pairs[mutual]).edge_count
    dropped = {
        "self_loops": int(loops.sum()),
        "repeated_edges": len(pairs) - distinct,
        "weights": listing.weights,
        "directions": one_way if Way.ONE in listing.ways else 0,
        "nodes": 0,
    }
    if largest:
        network = network.largest_component()
        dropped["nodes"] = n - network.n
    notes = [*listing.notes, *_notes(dropped, network)]
    if directed and mutual.all():
        notes.append("it states that its edges have no direction, so each is two arcs")
    return Reading(network, listing.format, listing.columns, dropped, tuple(notes))


def _natural(name: Any) -> tuple[bool, int, str]:
    """Whole numbers first, by size, and then text."""
    number = name.isdecimal()
    return not number, len(name) * number, name


def _notes(dropped: dict[str, int], network: Network) -> list[str]:
    sizes = np.bincount(network.components)
    isolates, parts = int((sizes == 1).sum()), int((sizes > 1).sum())
    counted = [
        (dropped["self_loops"], "self-loop", "dropped"),
        (dropped["repeated_edges"], "repeated edge", "merged"),
        (dropped["weights"], "weight", "ignored"),
        (dropped["directions"], "one-way arc", "made two-way (`directed=True` keeps directions)"),
        (dropped["nodes"], "node", "outside the largest component dropped"),
        (isolates, "isolated node", "kept"),
        (parts - 1, "smaller component", "kept"),
    ]
    notes = [f"{count(number, noun)} {fate}" for number, noun, fate in counted if number]
    if len(sizes) > 1:
        notes[-1] += (
            f" (`largest_component=True` keeps only {sizes.max():,} of {network.n:,} nodes)"
        )
    return notes
