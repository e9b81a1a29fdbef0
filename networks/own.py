"""The user's own network: a file, a NetworkX graph, or one that NetworkX ships."""

import hashlib
import os
from dataclasses import replace
from functools import cache
from threading import Lock
from typing import Any

from cachetools import LRUCache, cached

from upstream.inputs.errors import InputError, warn

from .catalogue import NAMED, check_size
from .network import Network
from .reading.listing import Listing, Way
from .reading.unpacking import MAX_BYTES, check_bytes, read_at_most
from .tidying import Reading, tidy


def own_network(source: Any, columns: str | None, directed: bool, largest: bool) -> Network:
    """The network, after a warning about whatever was dropped or assumed."""
    if not isinstance(source, Network):
        reading = read_source(source, columns, directed, largest)
        if reading.notice:
            warn(reading.notice)
        return reading.network
    if source.directed != directed:
        was = "directed" if source.directed else "undirected"
        raise InputError(f"{source} was read as {was}; give its file or graph again", "directed")
    return source.largest_component() if largest else source


def read_source(source: Any, columns: str | None, directed: bool, largest: bool) -> Reading:
    """Read a path, a graph, or a name in `NAMED`."""
    if isinstance(source, str) and source in NAMED:
        return _read_named(source, directed)
    if not isinstance(source, str | os.PathLike):
        return _read_graph(source, None, directed, largest)
    path = os.fspath(source)
    try:
        with open(os.path.expanduser(path), "rb") as file:
            check_bytes(os.fstat(file.fileno()).st_size, MAX_BYTES)
            data = read_at_most(file, MAX_BYTES, "holds")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}", "network") from None
    return read_bytes(data, path, columns, directed, largest, MAX_BYTES)


# Every point of a sweep asks for its file again. Going by content, we never miss an edit.
@cached(LRUCache(16), key=lambda data, *more: (hashlib.sha256(data).digest(), *more), lock=Lock())
def read_bytes(
    data: bytes, name: str, columns: str | None, directed: bool, largest: bool, limit: int
) -> Reading:
    """Read the content of a file, which may hold or unpack to `limit` bytes."""
    from .reading.formats import read_listing

    try:
        listing = read_listing(data, name, columns.split(",") if columns else (), limit)
        return tidy(listing, name, directed, largest, by_name=True)
    except InputError as error:
        at_fault = "columns" if error.name == "columns" else "network"
        raise InputError(f"{name}: {error}", at_fault) from None


@cache
def _read_named(name: str, directed: bool) -> Reading:
    import networkx as nx

    graph = getattr(nx, NAMED[name])()
    for *_, attributes in graph.edges(data=True):
        attributes.clear()  # the weights, which the user never asked for
    return _read_graph(graph, name, directed, False)


def _read_graph(graph: Any, label: str | None, directed: bool, largest: bool) -> Reading:
    """The nodes keep their names and their order. The graph itself is left alone."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(
            f"network must be a name, a file or a NetworkX graph (got {graph!r:.80}); "
            "with batch_run, put a graph in a list",
            "network",
        )
    check_size(len(graph), graph.number_of_edges())
    listing, way = Listing("NetworkX graph"), Way.ONE if graph.is_directed() else Way.BOTH
    for node in graph:
        listing.node(node)
    for tail, head, weight in graph.edges(data="weight", default=1):
        listing.edge(tail, head, way)
        listing.weights += weight != 1
    try:
        reading = tidy(listing, "", directed, largest, by_name=False)
    except InputError:
        raise InputError("the network has no edges", "network") from None
    # With part of its hash, a graph is told from the others in a table or a legend.
    label = label or f"{graph.name or 'graph'} {reading.network.digest[-6:]}"
    return replace(reading, network=replace(reading.network, label=label))
