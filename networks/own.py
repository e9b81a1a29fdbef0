"""The user's own network: a file, an object in Python, or one that NetworkX ships."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import cache
from threading import Lock
from typing import Any, NamedTuple

from cachetools import LRUCache, cached

from upstream.inputs.confinement import check_reading
from upstream.inputs.errors import InputError, warn
from upstream.inputs.files import name_of_file

from .catalogue import NAMED, NetworkSettings
from .network import Network
from .reading.listing import Asked
from .reading.unpacking import MAX_BYTES, check_bytes, read_at_most
from .tidying import Reading, tidy

_READ: ContextVar[dict[Any, tuple[Any, Reading]] | None] = ContextVar("read", default=None)


class How(NamedTuple):
    """The parameters that say how to read a network."""

    columns: str | None = None
    directed: bool = False
    largest_component: bool = False
    layout: str | None = None
    weighted: bool = False
    no_tie: str | None = None
    time: str | None = None
    window: float | str | None = None
    end: str | None = None
    date_order: str | None = None
    zones: str | None = None

    @classmethod
    def of(cls, settings: NetworkSettings) -> "How":
        """Take the options from any object that has them as attributes."""
        return cls(*(getattr(settings, name) for name in cls._fields))

    @property
    def asked(self) -> Asked:
        """The options in the form that the file readers take."""
        columns = tuple(self.columns.split(",")) if self.columns else ()
        no_tie = tuple(self.no_tie.split(",")) if self.no_tie else ()
        given: Any = {name: getattr(self, name) for name in Asked._fields}
        return Asked(**given | {"columns": columns, "no_tie": no_tie})


def own_network(source: Any, how: How) -> Network:
    """The network, after a warning about whatever was dropped or assumed."""
    if not isinstance(source, Network):
        reading = read_source(source, how)
        if reading.notice:
            warn(reading.notice)
        return reading.network
    for name in (
        name for name in ("directed", "weighted") if getattr(source, name) != getattr(how, name)
    ):
        was = name if getattr(source, name) else f"un{name}"
        raise InputError(f"{source} was read as {was}; give its file or graph again", name)
    if (cut := source.slices and source.slices.cut_by) != (how.time and how.asked.cut_by):
        was = f"with time {cut[0]} and window {cut[1]}" if cut else "without `time`"
        raise InputError(f"{source} was read {was}; give its file or table again", "time")
    return source.largest_component() if how.largest_component else source


@contextmanager
def reading_once() -> Iterator[None]:
    """Within this block, each file is read and hashed only once, however many settings name it."""
    token = _READ.set({})
    try:
        yield
    finally:
        _READ.reset(token)


def read_source(source: Any, how: How) -> Reading:
    """Read a path, an object, or a name in `NAMED`."""
    known, is_path = _READ.get(), isinstance(source, str | os.PathLike)
    known, key = {} if known is None else known, (source if is_path else id(source), how)
    if key not in known:
        if isinstance(source, str) and source in NAMED:
            if how.time:
                raise InputError(f"time names a column of your own file; {source} has none", "time")
            known[key] = source, _read_named(source, how.directed, how.weighted)
        else:
            known[key] = source, _read_file(source, how) if is_path else _read_object(source, how)
    return known[key][1]


def _read_file(source: Any, how: How) -> Reading:
    check_reading(path := os.fspath(source))
    try:
        with open(os.path.expanduser(path), "rb") as file:
            check_bytes(os.fstat(file.fileno()).st_size, MAX_BYTES)
            data = read_at_most(file, MAX_BYTES, "holds")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}", "network") from None
    return read_bytes(data, name_of_file(source), how)


# Each run of `batch_run` asks for its file again. Going by content, we never miss an edit.
@cached(LRUCache(16), key=lambda data, *more: (hashlib.sha256(data).digest(), *more), lock=Lock())
def read_bytes(data: bytes, name: str, how: How, limit: int = MAX_BYTES) -> Reading:
    """Read the content of a file, which may hold or unpack to `limit` bytes."""
    from .reading.formats import read_listing

    try:
        listing = read_listing(data, name, how.asked, limit)
        return tidy(listing, name, how.asked, how.largest_component, by_name=True)
    except InputError as error:
        raise InputError(
            f"{name}: {error}", error.name if error.name in How._fields else "network"
        ) from None


@cache
def _read_named(name: str, directed: bool, weighted: bool) -> Reading:
    import networkx as nx

    graph = getattr(nx, NAMED[name])()
    for *_, attributes in () if weighted else graph.edges(data=True):
        attributes.clear()  # the weights, which the user never asked for
    return _read_object(graph, How(directed=directed, weighted=weighted), name)


def read_graph(graph: Any, how: How, label: str) -> tuple[Reading, list[tuple[str, list[Any]]]]:
    """Read a NetworkX graph, and its nodes' attributes in the order of the network."""
    from .reading.node_sources import table_of_graph

    reading = _read_object(graph, how, label)
    rows = ((name, graph.nodes[name]) for name in reading.network.names or ())
    return reading, table_of_graph(label, rows).columns


def _read_object(source: Any, how: How, label: str | None = None) -> Reading:
    from .reading.objects import read_object

    try:
        listing, is_table = read_object(source, how.asked), hasattr(source, "iloc")
        reading = tidy(listing, "", how.asked, how.largest_component, by_name=is_table)
    except InputError as error:
        message = str(error).replace("it ", "the network ", str(error).startswith("it "))
        raise InputError(message, error.name or "network") from None
    # With part of its hash, it is told from the others in a table or a legend.
    name = source.name if hasattr(source, "adj") else ""
    label = label or f"{name or 'graph'} {reading.network.digest[-6:]}"
    return replace(reading, network=replace(reading.network, label=label))
