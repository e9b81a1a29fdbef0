"""Where a table's data begin: after any titles, and after its header if it has one."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from .cells import SAMPLE, Row, Table, is_number, usual_width
from .sheet import Sheet
from .words import MISSING, Sense, named_ends, plain, sense_of, series_in, shape_of

MOST_TITLES = 12  # rows above the header


class Header(NamedTuple):
    """A table's headings, the titles above them, and the row at which its data begin."""

    cells: list[str]  # empty if there is none
    start: int  # the index of the first row of data
    titles: list[Row]
    ambiguous: bool = False  # whether the first row of data could as well be a header


def find_header(sheet: Sheet, table: Table, asked: list[str]) -> Header:
    """Find the header, if there is one. `asked` are headings that the user has named."""
    if table.headed is not None:
        return Header(sheet.row(0)[1], 1, []) if table.headed else Header([], 0, [])
    top = _Top(sheet)
    header = _misspelt(top, table, asked) or _first_header(top, table, asked)
    while header.cells and top.words_the_questions(header.start):
        header = header._replace(
            start=header.start + 1, titles=[*header.titles, top.head[header.start]]
        )
    return header


def _misspelt(top: "_Top", table: Table, asked: list[str]) -> Header | None:
    """If no row has all the headings that the user has named: the one that comes nearest."""
    rows = [cells for _, cells in top.head[:MOST_TITLES]]
    if not asked or any(_has_all(x, asked) for x in (*rows, *(x for _, x in table.remarks))):
        return None
    near = [
        sum(bool(get_close_matches(plain(x), [*map(plain, row)], 1, 0.75)) for x in asked)
        for row in rows
    ]
    index = near.index(max(near))
    return Header(rows[index], index + 1, top.head[:index]) if max(near) else None


def _first_header(top: "_Top", table: Table, asked: list[str]) -> Header:
    head, width = top.head, top.width
    for index, (_, cells) in enumerate(head[:MOST_TITLES]):
        if _has_all(cells, asked) or named_ends(cells, sure=True) or top.heads_a_survey(index):
            return Header(_with_row_names(cells, head[index + 1 :]), index + 1, head[:index])
    start = 0
    while start < min(MOST_TITLES, len(head) - 1) and top.is_title(start):
        start += 1
    if start < len(head) - 1 and top.is_header(start) and not table.listed:
        return Header(_with_row_names(head[start][1], head[start + 1 :]), start + 1, head[:start])
    if start and _with_row_names(last := head[start - 1][1], head[start:]) != last and last[1:]:
        return Header(["", *last], start, head[: start - 1])
    for _, cells in reversed(table.remarks):
        known = _has_all(cells, asked) or named_ends(cells) or top.are_headings(cells, 1)
        known = known or (top.are_headings(cells, 0.5) and "spaces" not in table.medium)
        if len(cells) == width and known:
            return Header(cells, start, head[:start])
    return Header([], start, head[:start], not table.listed and top.is_ambiguous(start))


def _has_all(cells: list[str], asked: list[str]) -> bool:
    return bool(asked) and set(map(plain, asked)) <= set(map(plain, cells))


def _with_row_names(cells: list[str], below: list[Row]) -> list[str]:
    """Add a heading for the column of row numbers, which R writes without one."""
    numbered = all(
        len(row) == len(cells) + 1 and row[0] == str(number)
        for number, (_, row) in enumerate(below[:20], 1)
    )
    return ["", *cells] if below and numbered else cells


class _Top:
    """The first rows of a table, and the evidence on whether each is a header."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.head = sheet, list(sheet.rows(0, SAMPLE))
        self.width = usual_width(cells for _, cells in self.head)

    def filled(self, index: int) -> list[str]:
        return [cell for cell in self.head[index][1] if cell not in MISSING]

    def below(self, index: int) -> list[list[str]]:
        return [cells[:50] for _, cells in self.head[index + 1 :]]

    def recurring(self, index: int) -> list[str]:
        cells = self.filled(index)[:200]
        return [cell for cell in cells if self.sheet.uses(cell) > cells.count(cell)]

    def shapes(self, index: int) -> set[str]:
        return {shape_of(cell) for row in self.below(index) for cell in row}

    def is_strange(self, index: int) -> bool:
        """Whether the row has only words, none of which appears anywhere else in the table."""
        cells = self.filled(index)
        return len(cells) > 1 and not any(map(is_number, cells)) and not self.recurring(index)

    def are_headings(self, cells: list[str], share: float) -> bool:
        known = [len(x) > 1 and (x[-1] == "?" or sense_of(x) != Sense.UNKNOWN) for x in cells if x]
        return len(known) > 1 and sum(known) >= share * len(known)

    def is_like_the_data(self, index: int) -> bool:
        """Whether the row's names look like those below, as user1 does above user3."""
        stems = {re.sub(r"\d+", "9", cell) for row in self.below(index) for cell in row}
        return all(re.sub(r"\d+", "9", cell) in stems for cell in self.filled(index))

    def heads_a_survey(self, index: int) -> bool:
        """Whether the row is a survey's header, below which rows may be shorter than it is."""
        cells, below = self.head[index][1], self.below(index)
        return (
            bool(below and series_in(cells))
            and self.is_strange(index)
            and (self.are_headings(cells, 0.5) or self.words_the_questions(index + 1))
            and (len(cells) >= max(map(len, below)) or sense_of(cells[0]) == Sense.NODE)
            and not self.is_like_the_data(index)
        )

    def words_the_questions(self, index: int) -> bool:
        """Whether a row below the header is a further one, as a survey's export has it."""
        if (
            index + 2 >= len(self.head)
            or not self.is_strange(index)
            or self.is_like_the_data(index)
        ):
            return False
        cells, below = self.filled(index), self.below(index + 1)
        if all(cell.startswith('{"') for cell in cells):
            return True
        longest = max(len(cell.split()) for row in below for cell in row)
        is_wordy = 2 * sum(len(cell.split()) > max(longest, 3) for cell in cells) >= len(cells)
        is_usual = 4 * sum(self.are_headings(row, 0.5) for row in below) > len(below)
        return is_wordy or (self.are_headings(cells, 0.6) and not is_usual)

    def is_title(self, index: int) -> bool:
        cells, filled = self.head[index][1], self.filled(index)
        if len(cells) == self.width and len(filled) > 1:
            return self.is_strange(index) and self._has_a_header_below(index)
        words = [cell for cell in filled if not is_number(cell)]
        if not words or 2 * len(self.recurring(index)) >= len(filled):
            return False
        return not (self._is_ragged(index) and (self.is_header(index) or self._is_a_name(index)))

    def _has_a_header_below(self, index: int) -> bool:
        if index + 2 >= len(self.head) or self.is_like_the_data(index):
            return False
        return self.is_strange(index + 1) and self.are_headings(self.filled(index + 1), 1)

    def _is_ragged(self, index: int) -> bool:
        """Whether the rows differ in length, as lists of neighbours do, ignoring empty padding."""
        return len({sum(map(bool, cells)) for cells in self.below(index + 1)}) > 1

    def _is_a_name(self, index: int) -> bool:
        known = {shape_of(cells[0]) for cells in self.below(index)}
        return len(self.filled(index)) == 1 and shape_of(self.head[index][1][0]) in known

    def is_header(self, index: int) -> bool:
        cells, filled, below = self.head[index][1], self.filled(index), self.below(index)
        if len(filled) < 2:
            return False
        if not cells[0] and all(row[0] for row in below):  # above pandas' row numbers
            return True
        rest = [row for row in below[len(below) // 2 :] if len(row) == len(cells)]
        numeric = [2 * sum(map(is_number, x)) > sum(map(bool, x)) for x in zip(*rest, strict=True)]
        if cells == [str(place) for place in range(len(cells))]:  # pandas' own headings
            decimals = len(cells) > 2 and all("." in row[-1] for row in rest)
            return bool(rest) and (not all(numeric[:2]) or decimals)
        words = [
            x and not is_number(y) and y not in MISSING
            for x, y in zip(numeric, cells, strict=False)
        ]
        if sum(words) > 1 and len(cells) == self.width and not self.recurring(index):
            return True  # words above numbers, though other headings may be years
        if not self.is_strange(index) or self.is_like_the_data(index):
            return False
        if len(cells) != self.width:
            return self._is_ragged(index) and self.are_headings(cells, 0.6)
        if any(numeric) or self.are_headings(cells, 0.5):
            return True
        pairs = [row for row in below if len(row) > 1]
        if _are_kin(*filled[:2]) and 4 * sum(_are_kin(*row[:2]) for row in pairs) < len(pairs):
            return True
        if (named_ends(cells) or series_in(cells)) and "l" not in self.shapes(index):
            return True
        shapes = self.shapes(index)
        return len(below) > 2 and len(shapes) < 5 and not shapes & {*map(shape_of, filled)}

    def is_ambiguous(self, index: int) -> bool:
        """Whether the first row could be either a header or an edge.

        That is so if its two names appear nowhere else, while the other names do recur.
        """
        if len(self.head) < index + 4 or not self.is_strange(index) or self.is_like_the_data(index):
            return False
        if {*map(shape_of, self.filled(index))} == {"l"} and "l" in self.shapes(index):
            return False
        others = range(index + 1, len(self.head))
        return 4 * sum(map(self.is_strange, others)) < len(others)


def _are_kin(one: str, other: str) -> bool:
    """Whether two headings are forms of one word, as admirer and admired are."""
    stem = max(4, round(0.7 * min(len(one), len(other))))
    return one[:stem].casefold() == other[:stem].casefold() and (one + other).isalpha()
