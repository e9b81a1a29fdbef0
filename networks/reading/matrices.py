"""Adjacency matrices in a table, with or without labels. Rows help columns."""

import re
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from upstream.inputs.errors import InputError

from .cells import Row, Table, is_number, to_number
from .headers import MOST_TITLES, named_ends, plain
from .listing import Listing, Way, broken, count, quote

MISSING = {"na", "nan", "n/a", "#n/a", "null", "?", "."}
WORDS = {"": 0, "-": 0, "false": 0, "no": 0, "true": 1, "yes": 1, "x": 1}


class Shape(NamedTuple):
    """Where a matrix lies in its table."""

    titles: int  # rows above it
    start: int  # the index of its first row of values
    left: int  # and of its first column of values
    labels: list[str]
    labelled_rows: bool


def value_of(cell: str) -> float | None:
    """A cell as a number: NaN if it is marked as missing, and None if it is something else."""
    if is_number(cell):
        return to_number(cell)
    return float("nan") if cell.lower() in MISSING else WORDS.get(cell.lower())


def find_matrix(head: list[Row]) -> Shape | None:
    """The matrix in a table that begins with these rows; None if it is not one."""
    rows = [cells for _, cells in head]
    margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in rows[-20:])
    for index, cells in enumerate(rows[:MOST_TITLES]):
        top, below = _trimmed(cells[margin:]), [row[margin:] for row in rows[index + 1 :][:30]]
        if named_ends(top, sure=True) and len(top) < 12:
            return None
        if len(top) < 2 or not below:
            continue
        cornerless = all(len(_trimmed(row)) == len(top) + 1 for row in below[:3]) and top[0]
        labels = top if cornerless else top[1:]
        in_order = len(set(labels)) > 3 and [row[0] for row in below if row] == labels[:30]
        if (cornerless or in_order or not is_number(top[0])) and _labels_rows(labels, below):
            return Shape(index, index + 1, margin + 1, labels, True)
        if len(top) > 2 and _all_values([top]) and _is_bare(rows[index:], margin, len(top)):
            return Shape(index, index, margin, [str(node + 1) for node in range(len(top))], False)
        if len(set(top)) == len(top) > 2 and _is_bare(rows[index + 1 :], margin, len(top)):
            return Shape(index, index + 1, margin, top, False)
        if sum(map(is_number, top)) > len(top) / 2:
            break  # this row is no title
    return None


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def _key(label: str) -> str:
    """R writes the labels `1` and `Mary Ann` above their columns as `X1` and `Mary.Ann`."""
    return re.sub(r"^[xv](?=\d)", "", plain(label))


def _all_values(rows: Iterable[list[str]]) -> bool:
    return all(value_of(cell) is not None for cell in set(chain(*rows)))


def _mostly(flags: Iterable[bool], share: float) -> bool:
    counted = list(flags)
    return bool(counted) and sum(counted) >= share * len(counted)


def _labels_rows(labels: list[str], below: list[list[str]]) -> bool:
    """Whether rows begin with these labels and go on with values, or are as empty as a matrix."""
    firsts, keys = [row[0] for row in below if row], set(map(_key, labels))
    values = [value_of(cell) for row in below for cell in row[1:200]]
    if len(labels) < 2 or not _mostly((value is not None for value in values), 0.7):
        return False
    if len(set(firsts)) > 0.7 * len(firsts) and _mostly((_key(x) in keys for x in firsts), 0.6):
        return True
    wide = len(set(labels)) > 3 and len(set(firsts)) == len(firsts) > 2
    binary = _mostly((value in (0, 1) for value in values), 0.9)
    return wide and binary and not _mostly((x in ("0", "1") for x in firsts), 1)


def _is_bare(rows: list[list[str]], margin: int, size: int) -> bool:
    """Whether these rows are values alone: square with an empty diagonal, or wide and binary."""
    rows = [row[margin:] for row in rows[: size + 1]]
    if len(rows) < 3 or not _all_values(rows[:3]) or any(len(_trimmed(x)) > size for x in rows):
        return False
    binary = all(value_of(cell) in (0, 1) for cell in set(chain(*rows[:30])))
    diagonal = ("".join(row[place:][:1]) for place, row in enumerate(rows))
    hollow = len(rows) == size and not any((value_of(cell) or 0) > 0 for cell in diagonal)
    return hollow or (binary and (size > 4 or len(rows) == size))


def read_matrix(table: Table, head: list[Row], shape: Shape) -> Listing:
    """Any value other than 0 is an arc. Rows may come in another order than the columns."""
    listing, labels = Listing(f"adjacency matrix, {table.medium}"), shape.labels
    size, columns = len(labels), _columns_by_label(labels, head[shape.titles][0])
    for place, label in enumerate(labels):
        listing.node(place, label)
    waiting, missing = dict.fromkeys(range(size)), 0
    for index, (line, cells) in enumerate(chain(head[shape.start :], table.rows)):
        tail, values = index, cells[shape.left :]
        if shape.labelled_rows:
            label = "".join(cells[shape.left - 1 : shape.left])
            tail = columns.get(label, columns.get(_key(label), -1))
            if tail not in waiting:
                raise broken(line, _stranger(label, repeated=tail >= 0))
            listing.node(tail, label)
        if tail >= size or any(values[size:]) or (len(values) < size and not table.ragged):
            raise broken(
                line, f"row {index + 1} has {len(values)} values, in a matrix of {size} × {size}"
            )
        del waiting[tail]
        missing += add_row(listing, tail, range(size), values, line)
    if waiting:
        absent = quote(labels[next(iter(waiting))])
        raise InputError(f"the matrix has {size} columns, but no row for {absent}")
    if shape.titles:
        listing.notes.append(f"{count(shape.titles, 'title line')} skipped")
    if missing:
        listing.notes.append(f"{count(missing, 'missing value')} taken as no edge")
    return listing


def add_row(
    listing: Listing, tail: object, heads: Iterable[object], cells: list[str], line: int
) -> int:
    """List the arcs in one row of a matrix, and return how many of its values are missing."""
    missing = 0
    for head, cell in zip(heads, cells, strict=False):
        if cell == "0":
            continue
        value = value_of(cell)
        if value is None:
            raise broken(line, f"a matrix holds numbers, but this row has {quote(cell)}")
        if value != value:
            missing += 1
        elif value:
            listing.edge(tail, head, Way.ONE)
            listing.weights += value != 1
    return missing


def _columns_by_label(labels: list[str], line: int) -> dict[str, int]:
    columns: dict[str, int] = {}
    for place, label in enumerate(labels):
        if not label or columns.setdefault(label, place) != place:
            raise broken(line, f"each column of a matrix needs a label of its own ({quote(label)})")
    return {_key(label): place for label, place in columns.items()} | columns


def _stranger(label: str, repeated: bool) -> str:
    if repeated:
        return f"the matrix has a second row for {quote(label)}"
    return (
        f"this looks like a matrix, but no column is labelled {quote(label)} as this row is. "
        "Rows and columns must name the same nodes; for an edge list, give `columns`"
    )
