"""A table of nodes, from a file, a pandas table or a graph, before it is joined to a network."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from threading import Lock
from typing import Any

from cachetools import LRUCache, cached

from upstream.inputs.errors import InputError
from upstream.inputs.files import name_of_file

from ..catalogue import NAMED
from .cells import Row, is_number, split_text, unguarded, usual_width, values_in
from .formats import read_attributes
from .listing import broken
from .plain_tables import opened, workbook_rows
from .unpacking import MAX_BYTES, NODE_TABLE, as_utf8, unpack
from .words import MISSING
from .xml_formats import as_declared


@dataclass(frozen=True, eq=False)
class NodeTable:
    """A row for each person.

    Attributes:
        label: Its file's name; empty for an object.
        columns: Each one's heading, which may be empty, and its values.
        ids: Each column that may hold the network's names, under what messages call it.
        first_choice, last_resort: Which of those wins if it fits, and which only counts rows.
        other_readings: Tried in turn if this one does not fit, as without a header.
    """

    label: str
    columns: list[tuple[str, list[Any]]]
    ids: dict[str, list[Any]]
    first_choice: str = ""
    last_resort: str = ""
    other_readings: list["NodeTable"] = field(default_factory=list)


def read_node_table(source: Any) -> NodeTable:
    """From a path, a pandas table, a NetworkX graph, or the name of one that NetworkX ships."""
    if isinstance(source, str) and source in NAMED and not os.path.exists(source):
        import networkx as nx

        return table_of_graph(source, getattr(nx, NAMED[source])().nodes(data=True))
    if isinstance(source, str | os.PathLike):
        with opened(source, "nodes") as data:
            return node_table_in(data, name_of_file(source))
    if hasattr(source, "adj") and hasattr(source, "nodes"):
        return table_of_graph("", source.nodes(data=True))
    if hasattr(source, "columns") and hasattr(source, "iloc"):
        return _of_frame(source)
    raise InputError(
        f"nodes must be a file, a pandas table or a NetworkX graph (got {source!r:.80}); with "
        "batch_run, put such an object in a list",
        "nodes",
    )


@cached(LRUCache(8), key=lambda data, *more: (hashlib.sha256(data).digest(), *more), lock=Lock())
def node_table_in(data: bytes, label: str, limit: int = MAX_BYTES) -> NodeTable:
    """From a file's content. Of an archive or a workbook, the part that is named for the nodes."""
    data = list(unpack(data, label, limit, []).values())[-1]
    if (sheets := workbook_rows(data)) is not None:
        named = [name for name in sheets if NODE_TABLE.search(name)] or list(sheets)
        if len(named) != 1:
            raise InputError("name the sheet that describes the players 'nodes', or save it alone")
        return _of_rows(label, sheets[named[0]], [], ragged=True)
    if listing := read_attributes(text := as_utf8(as_declared(data), [])):
        rows = [listing.attributes.get(key, {}) for key in listing.numbers]
        table = table_of_graph(label, zip(listing.names(), rows, strict=True))
        table.ids["id"] = list(listing.numbers)
        return table
    split = split_text(text)
    rows_ = list(split.rows)
    if "spaces" not in split.medium:
        return _of_rows(label, rows_, split.remarks, ragged=True)
    lines = _of_rows(label, [(number, [" ".join(x)]) for number, x in rows_], [], ragged=False)
    if len({len(cells) for _, cells in rows_[1:]}) > 1 and len(rows_[0][1]) == 1:
        return lines  # a list of names, some of which have spaces
    table = _of_rows(label, rows_, split.remarks, ragged=False)
    table.other_readings[:0] = [lines, *lines.other_readings]
    return table


def table_of_graph(label: str, nodes: Iterable[tuple[Any, dict[Any, Any]]]) -> NodeTable:
    """From each node's name and its attributes."""
    rows = dict(nodes)
    headings = dict.fromkeys(key for row in rows.values() for key in row)
    columns = [(str(key), [_plain(row.get(key)) for row in rows.values()]) for key in headings]
    return NodeTable(label, columns, {"of nodes": list(rows)} | _called(columns), "of nodes")


def _of_frame(frame: Any) -> NodeTable:
    only_counts = frame.index.names == [None] and frame.index.equals(frame.reset_index().index)
    index = list(map(_plain, frame.index))
    if frame.index.names != [None]:
        frame = frame.reset_index(allow_duplicates=True)
    columns = [
        (
            heading if isinstance(heading, str) else "" if heading == place else str(heading),
            list(map(_plain, frame.iloc[:, place].tolist())),
        )
        for place, heading in enumerate(frame.columns)
    ]
    ids = _called(columns) | {"of the index": index}
    return NodeTable("", columns, ids, last_resort="of the index" * only_counts)


def _plain(value: Any) -> Any:
    """Python's own types in place of NumPy's and pandas', and None for what is missing."""
    value = value.item() if getattr(value, "shape", None) == () else value
    is_blank = isinstance(value, str) and not value.strip()
    if type(value).__name__ in ("NAType", "NaTType") or is_blank:
        return None
    return None if isinstance(value, float) and value != value else value


def _called(columns: list[tuple[str, list[Any]]]) -> dict[str, list[Any]]:
    return {called(place, heading): cells for place, (heading, cells) in enumerate(columns)}


def called(place: int, heading: str) -> str:
    """What messages call a column."""
    return f"{place + 1} ({heading})" if heading else str(place + 1)


def _of_rows(label: str, rows: list[Row], remarks: list[Row], ragged: bool) -> NodeTable:
    """The first row is a header unless it looks like the others. If unsure, we try both."""
    width = usual_width(cells for _, cells in rows[:200])
    while (
        len(rows) > 2
        and width > 1
        and sum(map(bool, rows[0][1])) == 1 < sum(map(bool, rows[1][1]))
        and not _recurs(rows)
    ):
        rows = rows[1:]  # a title
    if not rows:
        raise InputError("it is empty")
    top, body = rows[0][1], rows[1:]
    if body and all(
        cells[0] == str(number) and len(cells) == len(top) + 1
        for number, (_, cells) in enumerate(body, 1)
    ):
        top = ["", *top]  # above R's row numbers
    remark = next((cells for _, cells in remarks[-1:] if len(cells) == width), [])
    over_numbers = [
        not (is_number(cell) or cell in MISSING)
        for place, cell in enumerate(top)
        if (below := [x[place] for _, x in body[:200] if x[place:] and x[place] not in MISSING])
        and all(map(is_number, below))
    ]
    if any(over_numbers) or not top[0]:
        return _table(label, top, body, ragged)
    headless = _table(label, remark, rows, ragged)
    if any(map(is_number, top)) or _recurs(rows) or not body:
        return headless
    table = _table(label, top, body, ragged)
    table.other_readings.append(headless)
    return table


def _recurs(rows: list[Row]) -> bool:
    """Whether a cell of the first row stands again in its column."""
    top = rows[0][1]
    return any(x == y != "" for _, cells in rows[1:] for x, y in zip(top, cells, strict=False))


def _table(label: str, headings: list[str], rows: list[Row], ragged: bool) -> NodeTable:
    width = len(headings) or max(len(cells) for _, cells in rows)
    for line, cells in rows:
        if any(cells[width:]) or (len(cells) < width and not ragged):
            raise broken(
                line,
                f"expected {width} values, but found {len(cells)}; "
                "a value that holds the separator needs double quotes",
            )
    texts = [
        [unguarded("".join(cells[place : place + 1])) for _, cells in rows]
        for place in range(width)
    ]
    headings = list(headings) or [""] * width
    while len(texts) > 1 and not (headings[-1] or any(texts[-1])):  # after a closing separator
        del headings[-1], texts[-1]
    ids = _called(list(zip(headings, texts, strict=True)))
    for (one, first), (other, last) in pairwise(list(ids.items())[:6]):  # a name in two columns
        if all(x[:1].isalpha() for x in first + last):
            ids[f"{one} with {other}"] = list(map(" ".join, zip(first, last, strict=True)))
            ids[f"{other} with {one}"] = list(map(" ".join, zip(last, first, strict=True)))
    return NodeTable(label, list(zip(headings, map(values_in, texts), strict=True)), ids)
