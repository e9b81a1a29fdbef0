"""From what a file or a graph lists to a simple `Network`, with an account of what that cost."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError

from .catalogue import MAX_WEIGHT
from .network import Network
from .reading.listing import Asked, Listing, Way, count, few_values, quote
from .reading.times import cut
from .slices import Slices

MOST_IN_SLICES = 3_000_000  # contacts that spells may come to, so that they fit in 1 GB
NOBODY = {"nan", "NaN", "<NA>", "#N/A"}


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


def tidy(listing: Listing, label: str, asked: Asked, largest: bool, by_name: bool) -> Reading:
    """Make a simple network from a listing.

    With `by_name`, nodes are numbered in the order of their names, whatever the order of the lines.
    """
    names, pairs = listing.names(), np.asarray(listing.ends).reshape(-1, 2)
    all_named = set(map(type, names)) == {str} and NOBODY.isdisjoint(names)
    nobody = [] if all_named else [node for node, name in enumerate(names) if _is_nobody(name)]
    order = _natural_order(names) if by_name else np.arange(len(names))
    order = order[~np.isin(order, nobody)]
    numbers = np.full(len(names), -1, np.int32)
    numbers[order] = np.arange(len(order))
    names, pairs = list(map(names.__getitem__, order.tolist())), numbers[pairs]

    weights, loops = np.asarray(listing.weights), pairs[:, 0] == pairs[:, 1]
    named = np.minimum(*pairs.T) >= 0
    about_values = _about_values(listing, weights[named & ~loops], asked)
    weights = np.where(np.isin(weights, asked.no_tie_numbers), 0, weights)
    kept = named & ~loops & (weights != 0)
    dropped = {"self_loops": int((named & loops & (weights != 0)).sum())}
    dropped["zeros"] = int((np.asarray(listing.weights) == 0).sum())
    pairs, ways, weights = pairs[kept], np.frombuffer(listing.ways, np.uint8)[kept], weights[kept]
    if not len(pairs):
        raise InputError("it has no edges between two different nodes")
    if asked.weighted:
        _check_weights(weights, pairs, names)
    network = _network(len(names), pairs, ways, weights, asked, dropped)
    slices = _slices(listing, kept, pairs, ways, weights, asked, dropped) if asked.time else None
    network = replace(network, names=tuple(names), label=label, slices=slices)
    if largest:
        network = network.largest_component()
    dropped["nodes"] = len(names) - network.n

    notes = listing.notes + about_values
    notes += [f"{count(len(nobody), 'missing name')} taken as nobody"] * bool(nobody)
    notes += [
        f"{count(x, 'edge')} kept despite a negative value" for x in [int((weights < 0).sum())] if x
    ]
    if (
        used := (slices.links if slices else network).weights
    ) is not None and used.min() == used.max():
        notes.append("as read, its ties are equally strong, so `weighted=True` changes nothing")
    notes += _notes(dropped, network)
    if asked.directed and (ways == Way.BOTH).all():
        notes.append("it states that its edges have no direction, so each is two arcs")
    return Reading(network, listing.format, listing.columns, dropped, tuple(notes))


def _about_values(listing: Listing, weights: np.ndarray, asked: Asked) -> list[str]:
    """A few distinct values may be codes, of which some mean no tie."""
    notes, coded = [], int(np.isin(weights, asked.no_tie_numbers).sum())
    if coded:
        notes.append(f"{count(coded, 'value')} of {' or '.join(asked.no_tie)} taken as no tie")
    elif asked.no_tie and not any("as no tie" in note for note in listing.notes):
        notes.append(
            f"no tie has the value {' or '.join(asked.no_tie)}, so `no_tie` changes nothing"
        )
    kept = weights[(weights != 0) & ~np.isin(weights, asked.no_tie_numbers)]
    is_table = any(word in listing.format for word in ("matrix", " list", "DL"))
    if is_table and (values := few_values(kept)):
        notes.append(f"its ties have the values {values} (`no_tie` names any that mean no tie)")
    return notes


def _network(
    n: int, pairs: np.ndarray, ways: np.ndarray, weights: np.ndarray, asked: Asked, dropped: Any
) -> Network:
    """Build the network, and count in `dropped` what had to go to make it simple."""
    mutual, stated = ways == Way.BOTH, bool((ways == Way.ONE).any())
    arcs, strengths = pairs, weights
    if asked.directed or stated:
        arcs = np.concatenate([pairs, pairs[mutual, ::-1]])
        strengths = np.concatenate([weights, weights[mutual]])
    # Without directions, an edge is as strong as its two arcs together.
    given = (arcs, strengths) if asked.directed else (pairs, weights)
    network = Network.from_edges(n, given[0], asked.directed, given[1] if asked.weighted else None)
    # Two arcs that make one edge are no repeat; two lines that do, without saying so, are one.
    distinct, one_way = network.edge_count, 0
    if asked.directed or stated:
        distinct = Network.from_edges(n, pairs[~mutual], directed=True).edge_count
        distinct += Network.from_edges(n, pairs[mutual]).edge_count
    if stated and not asked.directed:
        one_way = 2 * network.edge_count - Network.from_edges(n, arcs, directed=True).edge_count
    dropped["repeated_edges"], dropped["directions"] = len(pairs) - distinct, one_way
    dropped["weights"] = 0 if asked.weighted else int((weights != 1).sum())
    return network


def _slices(
    listing: Listing, kept: Any, pairs: Any, ways: Any, weights: Any, asked: Asked, dropped: Any
) -> Slices:
    """Cut the contacts that are kept. Only a repeat within a slice counts as one."""
    if not listing.times:
        raise InputError(f"`time` names a column of a table, and this is {listing.format}", "time")
    texts, starts, ends, edges = listing.times
    is_kept = kept[edges]
    used, places = np.unique(np.append(starts[is_kept], ends[is_kept]), return_inverse=True)
    starts, ends = np.split(places, 2)
    found = cut([texts[one] for one in used.tolist()], starts, ends, asked)
    listing.notes += found.notes
    lengths = found.last - found.first + 1
    if (total := lengths.sum(dtype=float)) > max(len(lengths), MOST_IN_SLICES):
        raise InputError(
            f"its spells make {total:,.0f} contacts in all their slices, and the limit is "
            f"{MOST_IN_SLICES:,}; give a longer `window`",
            "window",
        )
    times = np.repeat(found.first - (lengths.cumsum() - lengths), lengths) + np.arange(int(total))
    rows = np.repeat((kept.cumsum() - 1)[edges[is_kept]], lengths)
    pairs, ways, weights = pairs[rows], ways[rows], weights[rows]
    if asked.directed:
        both = ways == Way.BOTH
        pairs, times, weights = (
            np.concatenate([x, y[both]])
            for x, y in ((pairs, pairs[:, ::-1]), (times, times), (weights, weights))
        )
    slices = Slices.of_arcs(times, pairs, weights if asked.weighted else None, asked.directed)
    repeats = len(pairs) - int(slices.edge_counts(asked.directed).sum())
    dropped["repeated_edges"] = min(dropped["repeated_edges"], repeats)
    return replace(slices, times=found.starts(slices.times), cut_by=asked.cut_by, waves=found.waves)


def _check_weights(weights: np.ndarray, pairs: np.ndarray, names: list[Any]) -> None:
    if (bad := ~((weights > 0) & (weights < MAX_WEIGHT))).any():
        tail, head = (quote(names[node]) for node in pairs[bad.argmax()])
        got = "no number" if np.isnan(weight := weights[bad.argmax()]) else f"{weight:g}"
        raise InputError(
            f"a weight is a finite number, and not negative (got {got} from {tail} to {head})",
            "weighted",
        )


def _is_nobody(name: Any) -> bool:
    """Whether a node is a missing value that pandas left in a graph. The text NA is a name."""
    if type(name) is str:
        return name in NOBODY
    return type(name).__name__ in ("NAType", "NaTType") or (isinstance(name, Real) and name != name)


def _natural_order(names: list[Any]) -> np.ndarray:
    """Whole numbers first, by size, and then text."""
    texts = list(map(str, names))
    lengths, joined = np.fromiter(map(len, texts), np.int64, len(texts)), "".join(texts)
    if joined.isascii() and joined.isdecimal() and 0 < lengths.min() <= lengths.max() < 19:
        return np.lexsort((np.fromiter(map(int, texts), np.int64, len(texts)), lengths))
    order = np.array(sorted(range(len(texts)), key=texts.__getitem__), np.int64)
    sizes = np.array([len(text) if text.isdecimal() else 2**31 for text in texts], np.int64)
    return order[np.argsort(sizes[order], kind="stable")]


def _notes(dropped: dict[str, int], network: Network) -> list[str]:
    sizes = np.bincount(network.components)
    isolates, parts = int((sizes == 1).sum()), int((sizes > 1).sum())
    repeats = "merged" + " (`weighted=True` adds them up)" * (not dropped["weights"])
    repeats = "added up" if network.weighted else repeats
    counted = [
        (dropped["self_loops"], "self-loop", "dropped"),
        (dropped["zeros"], "zero", "taken as no tie"),
        (dropped["repeated_edges"], "repeated edge", repeats),
        (dropped["weights"], "weight", "ignored (`weighted=True` uses weights)"),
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
