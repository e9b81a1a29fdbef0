"""Where a table's data begin, and what its header calls the two ends of an edge."""

import re
from typing import NamedTuple

from .cells import Row, is_number, usual_width

MOST_TITLES = 12  # rows above the header
PLAIN_ENDS = {
    *(("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt")),
    *(("source", "destination"), ("origin", "destination"), ("ego", "alter")),
    *(("sender", "receiver"), ("sender", "recipient")),
}
SHORT_ENDS = {("i", "j"), ("u", "v")}  # these, and `node1,node2`, could be names as well
SUFFIXES = {"1": "2", "a": "b", "x": "y", "i": "j"}


class Header(NamedTuple):
    """The top of an edge list."""

    cells: list[str]  # empty if there is none
    start: int  # the index of the first row of data
    titles: list[Row]


def plain(cell: str) -> str:
    """A heading without its letter case, spaces and signs."""
    return re.sub(r"[\W_]", "", cell).casefold()


def named_ends(cells: list[str], sure: bool = False) -> tuple[int, int] | None:
    """The columns that a header names as the ends of an edge."""
    bare = [plain(cell) for cell in cells]
    stems = [re.sub(r"^node|(node)?(id|name|label)?$", "", name) for name in bare]
    for names in (bare, stems):
        for tail, head in sorted(PLAIN_ENDS) + ([] if sure else sorted(SHORT_ENDS)):
            if names.count(tail) == names.count(head) == 1:
                return names.index(tail), names.index(head)
    pairs = [
        (place, bare.index(partner))
        for place, name in enumerate(bare)
        if re.fullmatch(r"[^\W\d]{2,}1|[vx]1|(node|vertex|id|user|person|actor|name)[axi]", name)
        and (partner := name[:-1] + SUFFIXES[name[-1]]) in bare
    ]
    return pairs[0] if len(pairs) == 1 and not sure else None


def find_header(head: list[Row], remarks: list[Row], asked: list[str]) -> Header:
    """Judge by the first rows. `asked` are headings that the user has named."""
    width = usual_width(cells for _, cells in head)
    for index, (_, cells) in enumerate(head[:MOST_TITLES]):
        if _has_all(cells, asked) or named_ends(cells, sure=True):
            return Header(_with_row_names(cells, head[index + 1 :]), index + 1, head[:index])
    start = 0
    while start < min(MOST_TITLES, len(head) - 1) and _is_no_edge(head, start, width):
        start += 1
    if start and (len(last := head[start - 1][1]) == width or named_ends(last)) and _filled(last):
        return Header(_with_row_names(last, head[start:]), start, head[: start - 1])
    for _, cells in reversed(remarks):
        if len(cells) == width and (_has_all(cells, asked) or named_ends(cells)):
            return Header(cells, start, head[:start])
    return Header([], start, head[:start])


def _has_all(cells: list[str], asked: list[str]) -> bool:
    return bool(asked) and set(map(plain, asked)) <= set(map(plain, cells))


def _filled(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1


def _with_row_names(cells: list[str], below: list[Row]) -> list[str]:
    """R gives its column of row numbers no heading at all."""
    numbered = all(
        len(row) == len(cells) + 1 and row[0] == str(number)
        for number, (_, row) in enumerate(below[:20], 1)
    )
    return ["", *cells] if below and numbered else cells


def _is_no_edge(head: list[Row], index: int, width: int) -> bool:
    """Whether this row is a title, or a header in words that we do not know."""
    cells, below = head[index][1], [row for _, row in head[index + 1 :]]
    names = {cell for row in below for cell in row}
    texts = [cell for cell in cells if cell and not is_number(cell)]
    if len(cells) != width or not _filled(cells):
        return bool(texts) and not set(texts) <= names
    if not cells[0] and all(row[0] for row in below):  # pandas' column of row numbers
        return True
    if len(texts) < sum(map(bool, cells)) or set(texts) & names:
        return False
    columns = zip(*(row for row in below[len(below) // 2 :] if len(row) == width), strict=True)
    if any(2 * sum(map(is_number, column)) > len(column) for column in columns):
        return True
    stem = re.sub(r"\d+$", "", texts[0])
    return bool(named_ends(cells)) and not any(
        re.fullmatch(rf"{re.escape(stem)}\d+", x) for x in names
    )
