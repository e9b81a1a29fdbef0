"""Matrices in a table, with or without labels, of one mode or two. Rows help columns."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

from .cells import Row, Table, is_number, value_of
from .headers import MOST_TITLES
from .listing import FEW, AmbiguousError, Listing, Way, broken, count, quote
from .sheet import Sheet
from .words import TOTAL, Sense, named_ends, plain, sense_of

MATRIX, TWO_MODE = {"layout": "matrix"}, {"layout": "two-mode"}


class Shape(NamedTuple):
    """Where a matrix lies in its table."""

    titles: int  # rows above it
    start: int  # the index of its first row of values
    left: int  # and of its first column of values
    labels: list[str]
    labelled_rows: bool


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
    """A label in a form that matches R's column headings, where `Mary Ann` is `Mary.Ann`."""
    return re.sub(r"^[xv](?=\d)", "", plain(re.sub(r"(?<=\d)\.0+$", "", label)))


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
    filled = [value_of(cell) is not None for row in below for cell in row[1:200] if cell]
    if filled and not _mostly(filled, 0.5):  # a survey with many empty slots
        return False
    return len(set(firsts)) > 0.7 * len(firsts) and _mostly((_key(x) in keys for x in firsts), 0.6)


def find_two_mode(head: list[Row], insist: bool = False) -> Shape | None:
    """Labels above and beside values that are mostly 0 or 1. With `insist`, any values."""
    rows = [cells for _, cells in head]
    margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in rows[-20:])
    width = max(len(_trimmed(row)) for row in rows[-60:])
    start = next(
        i for i, row in enumerate(rows) if len(_trimmed(row)) >= max(2, width - 1) or width < 2
    )
    top, below = _trimmed(rows[start][margin:]), [row[margin:] for row in rows[start + 1 :][:60]]
    if (
        insist
        and len(top) > 3
        and _all_values([top])
        and _is_bare(rows, margin, len(top))
        and top[0]
    ):
        return Shape(0, 0, margin, [str(node + 1) for node in range(len(rows[0]) - margin)], False)
    if len(top) < 2 or len(below) < 2 or start > MOST_TITLES or named_ends(top, sure=True):
        return None
    cornerless = bool(top[0]) and all(len(_trimmed(row)) == len(top) + 1 for row in below[:3])
    labels, firsts = top if cornerless else top[1:], ["".join(row[:1]) for row in below]
    values = [[value_of(cell) for cell in row[1:200]] for row in below]
    if (
        len({*labels} - {""}) < max(2, len(labels))
        or len({*firsts}) < len(firsts)
        or (is_number(top[0]) and not (cornerless and len(top) > 3))
        or not _mostly((value is not None for value in chain(*values)), 0.9)
    ):
        return None
    if insist:
        fits = len(labels) > 2 or not top[0] or _is_incidence(values)
    else:
        named = sum(sense_of(label) in (Sense.NAMED, Sense.NODE) for label in labels[:50])
        fits = _is_incidence(values) and (named < 2 or not top[0])
    return Shape(start, start + 1, margin + 1, labels, True) if fits else None


def _is_incidence(values: list[list[Any]]) -> bool:
    """Whether the values say who attended what.

    They are marks, or amounts among many zeros. Zeros that only end the rows are a survey's empty
    slots instead.
    """
    if _mostly((value in (0, 1) or value != value for value in chain(*values)), 0.95):
        return True
    trailing = all(not any(row[row.index(0) :]) for row in values if 0 in row)
    sparse = _mostly((value == 0 for value in chain(*values)), 0.3)
    return sparse and not trailing and len(values[0]) > 2


def _is_bare(rows: list[list[str]], margin: int, size: int) -> bool:
    """Whether these rows are a matrix without labels.

    It is then square, with one value all along its diagonal or with a few codes among many zeros.
    Or it is wide, with only 0 and 1.
    """
    rows = [row[margin:] for row in rows[: size + 1]]
    if len(rows) < 3 or not _all_values(rows[:3]) or any(len(_trimmed(x)) > size for x in rows):
        return False
    binary = all(value_of(cell) in (0, 1) for cell in set(chain(*rows[:30])))
    diagonal = {value_of("".join(row[place:][:1])) or 0 for place, row in enumerate(rows)}
    is_hollow = not any(value > 0 for value in diagonal) or (len(diagonal) == 1 and size > 3)
    values = Counter(map(value_of, chain(*rows[:30])))
    is_coded = size > 4 and len(values) <= FEW and values.most_common(1)[0][0] == 0
    return (len(rows) == size and (is_hollow or is_coded or binary)) or (binary and size > 4)


def read_matrix(table: Table, sheet: Sheet, shape: Shape, layout: str | None) -> Listing:
    """Any value other than 0 is an arc. Rows may come in another order than the columns.

    Unless the user has chosen the `layout`, rows and columns must name the same nodes.
    """
    two_mode = layout == "two-mode"
    listing = Listing(f"{'two-mode' if two_mode else 'adjacency'} matrix, {table.medium}")
    labels, rows = shape.labels, _rows(table, sheet, shape)
    if len(labels) > 2 and TOTAL.fullmatch(labels[-1]):
        listing.notes.append(f"the column {quote(labels[-1])} dropped")
        labels = labels[:-1]
    if len(rows) > 2 and TOTAL.fullmatch(rows[-1][1]):
        listing.notes.append(f"the row {quote(rows.pop()[1])} dropped")
    columns = _columns_by_label(labels, int(sheet.lines[shape.titles]))
    names = [name for _, name, _ in rows]
    if two_mode:
        tails: list[Any] = list(range(len(labels), len(labels) + len(rows)))
        if set(names) & set(labels):
            names, labels = [f"row {x}" for x in names], [f"column {x}" for x in labels]
        listing.notes.append("rows and columns read as two kinds of node")
    else:
        tails = [columns.get(name, columns.get(_key(name), name)) for name in names]
        if not shape.labelled_rows or (layout and len(rows) == len(labels) and tails == names):
            tails, names = list(range(len(rows))), names if shape.labelled_rows else labels
        _check_square(rows, tails, labels, lenient=bool(layout) and shape.labelled_rows)
    for key, label in (*enumerate(labels), *zip(tails, names, strict=True)):
        listing.node(key, label)
    missing, way = 0, Way.BOTH if two_mode else Way.ONE
    for tail, (line, _, index) in zip(tails, rows, strict=True):
        cells = sheet.row(index)[1][shape.left :]
        missing += add_row(listing, tail, range(len(labels)), cells, line, way)
    if shape.titles:
        listing.notes.append(f"{count(shape.titles, 'title line')} skipped")
    if missing:
        listing.notes.append(f"{count(missing, 'missing value')} taken as no edge")
    return listing


def _rows(table: Table, sheet: Sheet, shape: Shape) -> list[tuple[int, str, int]]:
    """The line, the label and the index of each row of values."""
    size, rows = len(shape.labels), []
    for index in range(shape.start, len(sheet)):
        line, number = int(sheet.lines[index]), index - shape.start + 1
        width = sheet.widths[index] - shape.left
        if sheet.filled_widths[index] - shape.left > size or (width < size and not table.ragged):
            raise broken(line, f"row {number} has {width} values, in a matrix of {size} columns")
        code = sheet.codes[sheet.starts[index] + shape.left - 1] if shape.labelled_rows else 0
        rows.append((line, sheet.words.texts[code] or str(number), index))
    return rows


def _check_square(rows: list[Any], tails: list[Any], labels: list[str], lenient: bool) -> None:
    waiting, seen = dict.fromkeys(range(len(labels))), set()
    for tail, (line, label, _) in zip(tails, rows, strict=True):
        if tail in seen:
            raise broken(line, f"the matrix has a second row for {quote(label)}")
        if tail not in waiting and not lenient:
            cause = f"line {line}: this looks like a matrix, but no column is labelled "
            raise AmbiguousError(f"{cause}{quote(label)} as this row is", MATRIX, TWO_MODE)
        waiting.pop(tail, None)
        seen.add(tail)
    if waiting and not lenient:
        absent = quote(labels[next(iter(waiting))])
        cause = f"the matrix has {len(labels)} columns, but no row for {absent}"
        raise AmbiguousError(cause, MATRIX, TWO_MODE)


def add_row(
    listing: Listing,
    tail: Any,
    heads: Iterable[Any],
    cells: list[str],
    line: int,
    way: Way = Way.ONE,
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
            listing.edge(tail, head, way, weight=value)
    return missing


def _columns_by_label(labels: list[str], line: int) -> dict[str, int]:
    columns: dict[str, int] = {}
    for place, label in enumerate(labels):
        if not label or columns.setdefault(label, place) != place:
            raise broken(line, f"each column of a matrix needs a label of its own ({quote(label)})")
    return {_key(label): place for label, place in columns.items()} | columns
