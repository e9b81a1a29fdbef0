"""`Body`: the rows below a table's header, and what each `Column` of them is like."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from upstream.inputs.errors import InputError

from .cells import SAMPLE, Table, usual_width
from .headers import Header
from .listing import Asked, count, nearest, quote
from .sheet import Sheet, kind_of
from .words import TOTAL, Sense, named_ends, plain, sense_of, shape_of

MOST_COLUMNS = 300  # that are looked at one by one


class Column:
    """One column of a table. `cells` are as written; in `names`, a missing value is 0."""

    def __init__(self, sheet: Sheet, place: int, heading: str) -> None:
        self.words, self.place, self.heading = sheet.words, place, heading
        self.cells, self.sense = sheet.column(place), sense_of(heading)

    def __str__(self) -> str:
        return f"{self.place + 1} ({self.heading})" if self.heading else str(self.place + 1)

    @cached_property
    def names(self) -> np.ndarray:
        return self.words.as_names(self.cells)

    @cached_property
    def distinct(self) -> np.ndarray:
        return self.words.distinct(self.names)

    @cached_property
    def sample(self) -> list[str]:
        return self.words.spell(self.distinct[:SAMPLE])

    @cached_property
    def kind(self) -> str:
        return kind_of(self.sample)

    @cached_property
    def values(self) -> np.ndarray:
        return self.words.values(self.cells)

    @property
    def is_unique(self) -> bool:
        """Whether no name appears twice in the column."""
        return len(self.distinct) == np.count_nonzero(self.names)

    @property
    def may_hold_nodes(self) -> bool:
        times = self.sense == Sense.TIME and self.kind != "text"
        amounts = self.sense == Sense.STRENGTH and self.kind != "text"
        return self.kind in ("text", "whole") and not (times or amounts) and len(self.distinct) > 0

    def overlap(self, other: "Column") -> float:
        """The share of names that two columns have in common."""
        shared = np.isin(self.distinct, other.distinct, kind="table").sum()
        return float(shared / max(1, len(self.distinct) + len(other.distinct) - shared))


class Body:
    """The rows below the header. `used` are the columns with data, apart from row numbers."""

    def __init__(self, sheet: Sheet, table: Table, header: Header, asked: Asked) -> None:
        self.table, self.header, self.words = table, header, sheet.words
        self.notes: list[str] = []
        self.sheet = sheet = sheet.keeping(self._data_rows(sheet))
        if not len(sheet):
            raise InputError("it lists no edges")
        self.width = len(header.cells) or usual_width(row for _, row in sheet.rows(0, SAMPLE))
        if table.ragged:
            self.width = max(self.width, int(sheet.filled_widths.max()))
        self._columns: dict[int, Column] = {}
        for first, second, mark in self._split_names(asked):
            self.sheet = sheet = sheet.joining(first, second, mark)
            self.notes.append(f"columns {first + 1} and {second + 1} joined into one name")
        self._whole = sheet
        self.times, self.ends = (
            self._set_apart(asked.time, "time"),
            self._set_apart(asked.end, "end"),
        )
        self._drop_remarks(asked)
        sheet = self.sheet
        filled = np.flatnonzero(np.bincount(sheet.places[sheet.codes > 0]))[:MOST_COLUMNS].tolist()
        self.used = [self[place] for place in filled if place < self.width]
        if len(self.used) > 2 and header.cells and plain(self.used[0].heading) in _ROW_NUMBERS:
            is_headed = self.used[0].heading or sum(bool(x.heading) for x in self.used) > 1
            if is_headed or (
                self.used[0].is_unique and len(self.used) > 3 and self.used[1].heading
            ):
                self.used.pop(0)
        if header.titles:
            title = quote(" ".join(header.titles[0][1]).strip())
            self.notes.append(f"{count(len(header.titles), 'title line')} skipped ({title})")

    def _set_apart(self, name: str | None, option: str) -> Column | None:
        """A column of times, at which nothing else will look."""
        if not name:
            return None
        first, *more = self._places(name, option)
        sheet = self._whole.joining(first, more[0]) if more else self._whole
        self._blank([first, *more])
        return Column(sheet, first, "".join(self.header.cells[first : first + 1]))

    def _blank(self, places: list[int]) -> None:
        sheet = self.sheet
        self.sheet = replace(sheet, codes=sheet.codes * ~np.isin(sheet.places, places))

    def _drop_remarks(self, asked: Asked) -> None:
        """Words in a column without a heading are no players, unless they are like the others."""
        cells = self.header.cells[:MOST_COLUMNS]
        headed = [place for place, cell in enumerate(cells) if cell]
        if asked.columns or len(headed) < 2 or "" not in cells[headed[0] :]:
            return
        columns = [Column(self.sheet, place, cell) for place, cell in enumerate(cells)]
        names = [x for x in columns if x.heading and x.may_hold_nodes]
        known = np.concatenate([np.zeros(1, int), *(one.distinct for one in names)])
        shapes = {shape_of(text) for one in names for text in one.sample}
        for one in (x for x in columns[headed[0] :] if not x.heading and len(x.distinct)):
            is_alike = 2 * sum(shape_of(text) in shapes for text in one.sample) > len(one.sample)
            is_alike &= not named_ends(cells, sure=True)
            if one.kind == "text" and np.isin(one.distinct, known).mean() < 0.25 and not is_alike:
                self._blank([one.place])
                self.notes.append(f"column {one} ignored, which has no heading and no known names")

    def _data_rows(self, sheet: Sheet) -> np.ndarray:
        kept, cells = np.arange(len(sheet)) >= self.header.start, self.header.cells
        if cells and sheet.uses(cells[-1]) > cells.count(cells[-1]):  # as where files were joined
            again = np.flatnonzero(sheet.column(len(cells) - 1) == sheet.words.codes[cells[-1]])
            kept[[index for index in again.tolist() if sheet.row(index)[1] == cells]] = False
        for index in range(len(sheet) - 1, max(len(sheet) - 4, self.header.start), -1):
            label = next(filter(None, sheet.row(index)[1]))
            in_header = sum(x == label for x in cells)
            if TOTAL.fullmatch(label) and sheet.uses(label) == 1 + in_header and label != "all":
                kept[index] = False
                self.notes.append(f"the row {quote(label)} dropped")
        return kept

    def _split_names(self, asked: Asked) -> list[tuple[int, int, str]]:
        """Pairs of columns with a first and a last name: as asked, or as other rows write them."""
        if pairs := [self._places(name) for name in asked.columns if len(self._places(name)) == 2]:
            return [(first, second, " ") for first, second in pairs]
        if asked.columns or not self.header.cells or named_ends(self.header.cells, sure=True):
            return []
        rows = [[*cells, *[""] * 6] for _, cells in self.sheet.rows(0, SAMPLE)]
        texts = ["\n".join(cells)[:2000] for cells in rows]
        everything = "\n".join(texts)
        for left in range(min(5, self.width - 2)):
            for first, second, mark in (
                (left, left + 1, " "),
                (left + 1, left, " "),
                (left, left + 1, ", "),
                (left + 1, left, ", "),
            ):
                names = [
                    (f"{x[first]}{mark}{x[second]}", y)
                    for x, y in zip(rows, texts, strict=True)
                    if x[first][:1].isalpha() and x[second][:1].isalpha()
                ]
                if sum(name in everything and name not in own for name, own in names) > max(
                    1, len(rows) / 3
                ):
                    return [(first, second, mark)]
        return []

    def nobody(self, ego: Column, asked: Asked) -> list[int]:
        """The codes of the values that mean no tie, unless somebody in this column is so called."""
        return [code for code in self.words.codes_of(asked.no_tie) if code not in ego.distinct]

    def __getitem__(self, place: int) -> Column:
        if place not in self._columns:
            heading = "".join(self.header.cells[place : place + 1])
            self._columns[place] = Column(self.sheet, place, heading)
        return self._columns[place]

    @cached_property
    def candidates(self) -> list[Column]:
        """The columns that could hold nodes."""
        likely = [column for column in self.used[:12] if column.may_hold_nodes]
        return likely if len(likely) > 1 else self.used[:12]

    @cached_property
    def said(self) -> list[str]:
        """The first word of each comment at the top of the file."""
        return [x.lower() for _, cells in self.table.remarks for x in " ".join(cells).split()[:1]]

    def asked(self, wanted: tuple[str, ...]) -> list[Column]:
        """The columns that the user gave, by number from 1 or by heading."""
        places = [self._places(name)[0] for name in wanted]
        for name, one in (("time", self.times), ("end", self.ends)):
            if one and one.place in places:
                raise InputError(f"column {one} is in `columns`, and is also the `{name}`", name)
        if len(set(places)) < len(places):
            raise InputError(f"{' and '.join(wanted)} name the same column twice", "columns")
        return [self[place] for place in places]

    def _places(self, name: str, option: str = "columns") -> list[int]:
        """One column's place; or two, for a name that is written as in 1+2."""
        headings = [plain(cell) for cell in self.header.cells]
        if name.isdecimal() and 0 < int(name) <= self.width:
            return [int(name) - 1]
        if name.count("+") == 1 and name not in self.header.cells:
            return [self._places(part.strip(), option)[0] for part in name.split("+")]
        if not name.isdecimal() and plain(name) in headings:
            return [headings.index(plain(name))]
        have = f"its columns are {', '.join(self.header.cells[:12])}"
        have = have + f" and {len(headings) - 12:,} more" * (len(headings) > 12)
        advice = "" if name.isdecimal() else nearest(name, self.header.cells)
        raise InputError(
            f"it has no column {name}; {have if headings else f'it has {self.width}'}{advice}",
            option,
        )


_ROW_NUMBERS = ("", "unnamed0", "index", "row", "no", "nr")


def option(*columns: Column) -> dict[str, str]:
    """The value of `columns` that would select these columns, to suggest to the user."""
    return {"columns": ",".join(str(column.place + 1) for column in columns)}
