"""`Sheet`: a whole table as numbers, so that millions of cells can be weighed at once."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from .cells import Row, Table, is_number, to_number, value_of
from .words import MISSING

CHUNK = 2**19  # characters that are split at a time
DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b.*|\d\d?:\d\d.*")


class Vocabulary:
    """Each text that a table holds, with a code. The empty one has 0."""

    def __init__(self) -> None:
        self.codes: dict[str, int] = defaultdict(count().__next__)
        self.codes[""]

    @cached_property
    def texts(self) -> list[str]:
        return list(self.codes)

    def add(self, text: str) -> int:
        """The code of a text, which may be new."""
        texts = self.texts
        if (code := self.codes[text]) == len(texts):
            texts.append(text)
        return code

    def codes_of(self, texts: Iterable[str]) -> list[int]:
        """The codes of those of the texts that the table holds."""
        return [self.codes[text] for text in texts if text in self.codes]

    def spell(self, codes: np.ndarray) -> list[str]:
        return list(map(self.texts.__getitem__, codes.tolist()))

    def distinct(self, codes: np.ndarray) -> np.ndarray:
        """The different texts, in the order in which they first appear, without the empty one."""
        return np.flatnonzero(np.bincount(codes.ravel(), minlength=1)[1:]) + 1

    def values(self, codes: np.ndarray) -> np.ndarray:
        """The cells as numbers, with NaN for whatever is not one."""
        distinct = np.flatnonzero(np.bincount(codes))
        table = np.zeros(len(self.texts))
        table[distinct] = np.array([value_of(text) for text in self.spell(distinct)], float)
        return table[codes]

    def as_names(self, codes: np.ndarray) -> np.ndarray:
        """The cells as codes of names. A missing value is 0, and among numbers 2.0 is 2."""
        distinct = self.distinct(codes)
        texts = self.spell(distinct)
        if "".join(texts).isdecimal():
            return codes
        table = np.arange(len(self.texts), dtype=codes.dtype)
        table[[self.codes[mark] for mark in MISSING if mark in self.codes]] = 0
        names = (text for text in texts if text not in MISSING)
        if (
            sum(not is_number(x) for _, x in zip(range(200), names, strict=False))
            <= len(texts) // 10
        ):
            for code, text in zip(distinct.tolist(), texts, strict=True):
                if re.fullmatch(r"-?\d+[.,]0{1,2}|\d+\.0*|\d(\.\d+)?[eE]\+\d\d", text):
                    table[code] = self.add(f"{to_number(text):.0f}")
        return table[codes]


@dataclass(frozen=True)
class Sheet:
    """A table with a code for each cell.

    Row i has the `codes` from `starts[i]` up to `starts[i + 1]`, and was on line `lines[i]` of the
    file.
    """

    words: Vocabulary
    codes: np.ndarray
    starts: np.ndarray
    lines: np.ndarray

    @classmethod
    def of(cls, table: Table) -> Sheet:
        """Read all of the table."""
        if table.simple:
            return _whole_numbers(*table.simple) or _split_at_once(*table.simple)
        words, codes, starts, lines = Vocabulary(), array("i"), array("i", [0]), array("i")
        for line, cells in table.rows:
            codes.extend(map(words.codes.__getitem__, cells))
            starts.append(len(codes))
            lines.append(line)
        return cls(words, *(np.array(one, np.int32) for one in (codes, starts, lines)))

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> Row:
        cells = self.words.spell(self.codes[self.starts[index] : self.starts[index + 1]])
        return int(self.lines[index]), cells

    def rows(self, first: int = 0, end: int | None = None) -> Iterator[Row]:
        return map(self.row, range(len(self))[first:end])

    def keeping(self, rows: np.ndarray) -> Sheet:
        """Return a sheet with only the rows that are marked."""
        if rows.all():
            return self
        starts = np.concatenate([[0], self.widths[rows].cumsum()])
        codes = self.codes[np.repeat(rows, self.widths)]
        return replace(self, codes=codes, starts=starts, lines=self.lines[rows])

    def replacing(self, texts: Iterable[str], new: str) -> Sheet:
        """Return a sheet with the new text in the cells that hold one of these texts."""
        if not (old := self.words.codes_of(texts)):
            return self
        return replace(
            self, codes=np.where(np.isin(self.codes, old), self.words.add(new), self.codes)
        )

    def joining(self, first: int, second: int, mark: str = " ") -> Sheet:
        """Return a sheet with the second column's text added to the first's, and itself empty."""
        rows, codes = np.flatnonzero(self.widths > max(first, second)), self.codes.copy()
        here, there = self.starts[rows] + first, self.starts[rows] + second
        pairs = zip(self.words.spell(codes[here]), self.words.spell(codes[there]), strict=True)
        codes[here] = [self.words.add(mark.join(filter(None, pair))) for pair in pairs]
        codes[there] = 0
        return replace(self, codes=codes)

    @cached_property
    def widths(self) -> np.ndarray:
        return np.diff(self.starts)

    @cached_property
    def places(self) -> np.ndarray:
        """The column of each cell."""
        return np.arange(len(self.codes), dtype=np.int32) - np.repeat(self.starts[:-1], self.widths)

    @cached_property
    def filled_widths(self) -> np.ndarray:
        """Each row's number of cells, up to the last that is not empty."""
        if self.codes.all():
            return self.widths
        return np.maximum.reduceat((self.places + 1) * (self.codes > 0), self.starts[:-1])

    @cached_property
    def _uses(self) -> np.ndarray:
        return np.bincount(self.codes, minlength=len(self.words.texts))

    def uses(self, text: str) -> int:
        """How many cells hold this text."""
        code = self.words.codes.get(text, 0)
        return int(self._uses[code]) if 0 < code < len(self._uses) else 0

    def column(self, place: int) -> np.ndarray:
        """The codes in one column. A row that is too short counts as empty there."""
        cells = self.codes[np.minimum(self.starts[:-1] + place, len(self.codes) - 1)]
        return cells * (place < self.widths)


def kind_of(texts: list[str]) -> str:
    """Whether most of these are text, times, whole numbers or decimals."""
    if 2 * sum(bool(DATE.fullmatch(text)) for text in texts) > len(texts):
        return "time"
    numbers = [to_number(text) for text in texts if is_number(text)]
    if 2 * len(numbers) <= len(texts):
        return "text"
    return "whole" if all(number.is_integer() for number in numbers) else "decimal"


def _whole_numbers(first_line: int, text: str, separator: str) -> Sheet | None:
    """Read a file of whole numbers quickly, with no object for each cell. None for other files."""
    data = text.encode().rstrip(b"\n") + b"\n"
    if data.translate(None, b"0123456789\n" + separator.encode()):
        return None
    letters = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(letters - np.uint8(ord("0")) > 9)  # of the cells
    sizes = np.diff(ends, prepend=-1) - 1
    if (
        not 0 < sizes.min() <= sizes.max() < 19
        or (sizes[letters[ends - sizes] == ord("0")] > 1).any()
    ):
        return None
    values = np.fromstring(data.replace(separator.encode(), b" "), np.int64, sep=" ")
    distinct = np.arange(values.max() + 1) if values.max() < 2 * len(values) else None
    if distinct is None:
        distinct, values = np.unique(values, return_inverse=True)
    firsts = np.full(len(distinct), len(values))
    np.minimum.at(firsts, values, np.arange(len(values)))
    seen = values[np.sort(firsts[firsts < len(values)])]  # in the order of their first appearance
    codes, words = np.zeros(len(distinct), np.int32), Vocabulary()
    codes[seen] = np.fromiter(
        map(words.codes.__getitem__, map(str, distinct[seen].tolist())), np.int32
    )
    starts = np.append(0, np.flatnonzero(letters[ends] == ord("\n")) + 1)
    return Sheet(words, codes[values], starts, first_line + np.arange(len(starts) - 1))


def _split_at_once(first_line: int, text: str, separator: str) -> Sheet:
    """Text with no quotes and no comments, by Python's own `split` and with no loop over lines."""
    raw, parts, start = Vocabulary(), [], 0
    end_of_line = raw.codes["\0"]
    while start < len(text):
        end = text.find("\n", start + CHUNK) + 1 or len(text)
        piece = text[start:end].removesuffix("\n").replace("\n", f"{separator}\0{separator}")
        cells = [*piece.split(None if separator == " " else separator), "\0"]
        parts.append(np.fromiter(map(raw.codes.__getitem__, cells), np.int32, len(cells)))
        start = end
    codes, words = np.concatenate([np.zeros(0, np.int32), *parts]), raw
    ends = np.flatnonzero(codes == end_of_line)
    codes, starts = codes[codes != end_of_line], np.append(0, ends - np.arange(len(ends)))
    if (stripped := list(map(str.strip, raw.texts))) != raw.texts:
        words = Vocabulary()
        codes = np.fromiter(map(words.codes.__getitem__, stripped), np.int32)[codes]
    filled = np.diff(np.append(0, (codes > 0).cumsum(dtype=np.int32))[starts]) > 0
    return Sheet(words, codes, starts, first_line + np.arange(len(ends))).keeping(filled)
