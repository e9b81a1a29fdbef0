"""`Nodes`: a table that describes the players, joined to their network."""

import hashlib
import pickle
from contextlib import suppress
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from upstream.inputs.errors import InputError

from .catalogue import check_size
from .joining import Match, as_id, as_text, find_ids, match
from .network import Network
from .reading.cells import is_number
from .reading.listing import count, some
from .reading.node_sources import NodeTable, called, read_node_table
from .reading.words import MISSING, TOTAL


@dataclass(frozen=True)
class Nodes:
    """The table's columns, in the order of the nodes.

    Attributes:
        digest: A hash of those, which the order of the rows does not change.
        columns: Each one's heading, which may be empty, and its values.
        id_column: What messages call the one that holds the names, and `id_place` its place.
        isolates: The names of those who have a row and no ties.
        table: As it was read, so that it can be joined to another network.
    """

    label: str
    digest: str
    columns: list[tuple[str, list[Any]]] = field(compare=False, repr=False)
    id_column: str = field(compare=False)
    id_place: int | None = field(compare=False, repr=False)
    isolates: list[Any] = field(compare=False, repr=False)
    table: NodeTable = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.label


def read_nodes(given: Any) -> NodeTable | Nodes:
    """The value of `nodes`, which is yet to be joined unless it comes from other parameters."""
    return given if isinstance(given, NodeTable | Nodes) else read_node_table(given)


def join(given: NodeTable | Nodes, network: Network | int, adds: bool) -> tuple[Any, Nodes]:
    """The network, and the table in its order. With `adds`, other rows are isolated players.

    A generated network is given by its size, and has no room for more.
    """
    table = given.table if isinstance(given, Nodes) else given
    try:
        return _joined(table, network, adds)
    except InputError as error:
        raise InputError(f"{table.label or 'the table of nodes'} {error}", "nodes") from None


@cached(LRUCache(16), lock=Lock())
def _joined(source: NodeTable, network: Network | int, adds: bool) -> tuple[Any, Nodes]:
    is_own = isinstance(network, Network)
    names: list[Any] = list(network.names or range(network.n)) if is_own else list(range(network))  # type: ignore[union-attr, arg-type]
    table, found = _fitting(source, names)
    ids, rows = table.ids[found.heading], [row or 0 for row in found.rows]
    extra = _extra_rows(table, found, names) if adds or not is_own else {}
    if extra and not is_own:
        raise InputError(
            f"has rows for {some(list(extra))}, but the players of this generated network are "
            f"numbered from 0 to {len(names) - 1:,}"
        )
    are_texts = all(isinstance(name, str) for name in names)
    added = sorted(extra, key=lambda x: (len(x) if x.isdecimal() else np.inf, x))
    rows += [extra[name] for name in added]
    isolates = [x if are_texts else _like_a_name(ids[extra[x]]) for x in added]
    if isinstance(network, Network) and isolates:
        check_size(network.n + len(isolates), 0)
        offsets = np.append(network.offsets, [network.offsets[-1]] * len(isolates))
        network = replace(network, offsets=offsets, names=(*names, *isolates))
    columns = [(heading, [cells[row] for row in rows]) for heading, cells in table.columns]
    digest = hashlib.sha256(
        repr([(x, list(map(_key, y))) for x, y in columns]).encode()
    ).hexdigest()
    places = {called(place, heading): place for place, (heading, _) in enumerate(columns)}
    about = columns, found.heading, places.get(found.heading), isolates, source
    return network, Nodes(table.label or f"table {digest[:6]}", f"sha256:{digest[:16]}", *about)


def with_absent(source: NodeTable, names: list[Any]) -> tuple[NodeTable, list[Any]]:
    """The table with an empty row for each of these players who has none, and those players.

    That needs a column with most of the names. Otherwise it is the wrong table, and stays as it is.
    """
    tried = [
        (table, match(heading, cells, names, content))
        for table in (source, *source.other_readings)
        for content in [_content(table)]
        for heading, cells in table.ids.items()
    ]
    table, best = min(tried, key=lambda one: one[1].missing)
    if not 0 < best.missing < len(names) / 2:
        return source, []
    absent = [name for name, row in zip(names, best.rows, strict=True) if row is None]
    ids, blank = {best.heading: [*table.ids[best.heading], *absent]}, [None] * len(absent)
    columns = [
        (heading, [*cells, *(absent if called(place, heading) == best.heading else blank)])
        for place, (heading, cells) in enumerate(table.columns)
    ]
    return NodeTable(table.label, columns, ids), absent


def _key(value: Any) -> Any:
    """What stands for a value in a hash. The text of another object may leave parts of it out."""
    return value if value is None or type(value) in (str, int, float, bool) else pickle.dumps(value)


def _fitting(source: NodeTable, names: list[Any]) -> tuple[NodeTable, Match]:
    """The first reading of the table that has the names in a column."""
    errors = []
    for table in (source, *source.other_readings):
        try:
            return table, _id_column(table, names)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _content(table: NodeTable) -> list[Any]:
    rows = len(next(iter(table.ids.values())))
    return [tuple(_key(cells[row]) for _, cells in table.columns) for row in range(rows)]


def _id_column(table: NodeTable, names: list[Any]) -> Match:
    content, ids = _content(table), dict(table.ids)
    with suppress(InputError, KeyError):
        return find_ids({table.first_choice: ids[table.first_choice]}, names, content)
    if table.last_resort:  # row numbers would always fit, so not where a column nearly does
        counted = {table.last_resort: ids.pop(table.last_resort)}
        tried = (match(heading, cells, names, content) for heading, cells in ids.items())
        if all(one.missing + len(one.twice) > len(names) / 2 for one in tried):
            ids |= counted
    return find_ids(ids, names, content)


def _extra_rows(table: NodeTable, found: Match, names: list[Any]) -> dict[str, int]:
    """The people who have a row and are not in the network, each with that row."""
    known, content = {as_id(name) for name in names}, _content(table)
    extra: dict[str, int] = {}
    for row, cell in enumerate(table.ids[found.heading]):
        if cell is None or as_text(cell) in MISSING:
            if any(one is not None for one in content[row]) and as_text(cell) not in known:
                raise InputError(f"has a row with no name in column {found.heading}")
        elif (name := as_id(cell)) in known or TOTAL.fullmatch(name):
            continue
        elif content[extra.setdefault(name, row)] != content[row]:
            raise InputError(f"has two different rows for {name!r}")
    return extra


def _like_a_name(cell: Any) -> Any:
    """Beside names that are not text, as a graph has them, 7 is a number."""
    text = as_id(cell)
    return int(text) if text.removeprefix("-").isdecimal() else cell


def notice_on(nodes: Nodes) -> str:
    """What the user should hear of the join; empty if there is nothing."""
    added = f"{count(len(nodes.isolates), 'row')} without ties added as isolated players"
    notes = [f"{added} ({some(nodes.isolates)})"] if nodes.isolates else []
    for place, (heading, values) in enumerate(nodes.columns):
        texts = [one for one in values if isinstance(one, str)]
        words = [one for one in texts if not (is_number(one) or one in MISSING)]
        if 0 < 4 * len(words) <= len(texts) and place != nodes.id_place:
            column, odd = called(place, heading), some(list(dict.fromkeys(words)))
            notes.append(f"column {column} is text, since beside its numbers it has {odd}")
    return f"{nodes}: {'; '.join(notes)}" if notes else ""
