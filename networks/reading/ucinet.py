"""UCINET's DL: matrices, edge lists and node lists, of one mode or two."""

import re
from collections.abc import Iterator

from upstream.inputs.errors import InputError

from ..catalogue import check_size
from .cells import Row
from .listing import Listing, Way, broken, count, quote
from .matrices import add_row

WORD = re.compile(r'"([^"]*)"|([^\s,]+)')
SECTION = re.compile(r"(?i)\b((?:row|col(?:umn)?|level|matrix)\s+)?labels\s*:|\bdata\s*:")
FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
FORMATS |= {"el1": "edgelist1", "el2": "edgelist2", "nl1": "nodelist1", "nl2": "nodelist2"}


def read_dl(data: bytes) -> Listing:
    """The first relation in the file."""
    text = data.decode()
    if not (begins := re.search(r"(?i)\bdata\s*:", _without_quoted(text))):
        raise InputError("it is UCINET's DL, but has no DATA: line")
    head, first_line = text[: begins.end()], text.count("\n", 0, begins.end()) + 1
    lines = enumerate(text[begins.end() :].split("\n"), first_line)
    rows = ((number, cells) for number, line in lines if (cells := _words(line)))
    reader = _Reader(head, text[begins.end() :])
    if reader.format.endswith(("1", "2")):
        reader.lists(rows)
    else:
        reader.matrix(rows)
    return reader.finished()


def _without_quoted(text: str) -> str:
    """The text at the same length, in which no quoted label can be taken for a keyword."""
    return re.sub(r'"[^"\n]*"', lambda found: "_" * len(found[0]), text)


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in WORD.findall(text)]


class _Side:
    """The nodes of the rows, or of the columns."""

    def __init__(self, kind: str, size: int, labels: list[str]) -> None:
        self.kind, self.size = kind, size
        self.labels = labels[:size]
        self.places = {label.casefold(): place for place, label in enumerate(self.labels)}

    def find(self, cell: str, embedded: bool, line: int) -> tuple[str, int]:
        if embedded and cell.casefold() not in self.places:
            self.places[cell.casefold()] = len(self.labels)
            self.labels.append(cell)
        number = int(cell) - 1 if cell.isdecimal() and len(cell) < 10 else -1
        place = self.places[cell.casefold()] if embedded else number
        if not 0 <= place < self.size:
            raise broken(line, f"expected one of the {self.size} nodes (got {quote(cell)})")
        return self.kind, place


class _Reader:
    def __init__(self, written: str, data: str) -> None:
        self.listing, head = Listing("UCINET DL"), _without_quoted(written)
        sizes = re.findall(r"(?i)\b(n[rcm]?)[\s=]+(\d{1,9})\b", SECTION.split(head)[0])
        sizes = re.findall(r"(?i)\b(n[rcm]?)\s*=\s*(\d{1,9})\b", head)[::-1] + sizes
        numbers = {name.lower(): int(size) for name, size in sizes}
        named = "".join(re.findall(r"(?i)\bformat[\s=]+(\w+)", head)[:1]).lower() or "fm"
        self.format = FORMATS.get(named, "edgelist1" if named == "edgelist" else named)
        self.format = "nodelist1" if self.format == "nodelist" else self.format
        if self.format not in FORMATS.values():
            raise InputError(f"it is UCINET's DL in the format {named}, which we do not read")
        self.diagonal = not re.search(r"(?i)\bdiagonal[\s=]+absent", head)
        embedding = r"(?i)\b(row|col)?(?:umn)?\s*labels\s+embedded"
        self.embedded = {
            x for y in re.findall(embedding, head) for x in [y.lower()] * bool(y) or ("row", "col")
        }
        labels = {}
        keywords = r"(?i)\b(format|diagonal)[\s=]+\w+|" + embedding[4:] + r"\s*:?"
        head = re.sub(keywords, lambda found: " " * len(found[0]), head)
        written = "".join(y if x == "_" else x for x, y in zip(head, written, strict=True))
        for this, following in zip(marks := [*SECTION.finditer(head)], marks[1:], strict=False):
            labels[(this[1] or "").lower()[:3]] = _words(written[this.end() : following.start()])
        height, width = (numbers.get(key, numbers.get("n", 0)) for key in ("nr", "nc"))
        if not height * width:
            raise InputError("it is UCINET's DL, but does not give its size as N=")
        check_size(height + width * (height != width), 0)
        self.relations = numbers.get("nm", 1)
        self.tails = self.heads = _Side("row", height, labels.get("row") or labels.get("", []))
        columns = labels.get("col", [])
        unlike = bool(columns and self.tails.labels and columns != self.tails.labels)
        if "n" not in numbers and self.format == "fullmatrix" and "" not in labels:
            # NR and NC mean two modes, unless the labels show that rows and columns are the same.
            cells = _words(data.casefold()) if len(self.embedded) == 2 else []
            same = cells and {*cells[:width]} == {*cells[width :: width + 1][:height]}
            unlike = not (same or (columns and columns == self.tails.labels))
        if height != width or self.format.endswith("2") or unlike:
            self.heads = _Side("column", width, columns)
        elif columns and not self.tails.labels:
            self.tails = self.heads = _Side("row", height, columns)
        one_way = self.tails is self.heads and "half" not in self.format
        self.way = Way.ONE if one_way else Way.BOTH

    def lists(self, rows: Iterator[Row]) -> None:
        for line, (first, *rest) in rows:
            if first in ("!", "|"):  # the next relation begins
                break
            tail, weight = self.tails.find(first, "row" in self.embedded, line), "1"
            if self.format.startswith("edge"):
                rest, weight = rest[:1], "".join(rest[1:2]) or "1"
            for cell in rest:
                head = self.heads.find(cell, "col" in self.embedded, line)
                self.listing.edge(tail, head, self.way, weight=weight)

    def matrix(self, rows: Iterator[Row]) -> None:
        """Read a matrix, in which a row may run over several lines."""
        cells = ((line, cell) for line, row in rows for cell in row)

        def take(number: int) -> tuple[int, list[str]]:
            taken = [one for _, one in zip(range(number), cells, strict=False)]
            if len(taken) < number:
                raise InputError("it ends before its matrix does; is it complete?")
            return taken[0][0] if taken else 0, [cell for _, cell in taken]

        heads = [(self.heads.kind, place) for place in range(self.heads.size)]
        if "col" in self.embedded:
            line, labels = take(len(heads))
            heads = [self.heads.find(label, True, line) for label in labels]
        for row in range(self.tails.size):
            tail = self.tails.kind, row
            if "row" in self.embedded:
                line, [label] = take(1)
                tail = self.tails.find(label, True, line)
            ends = {"upperhalf": slice(row, None), "lowerhalf": slice(row + 1)}
            some = heads[ends.get(self.format, slice(None))]
            some = some if self.diagonal else [head for head in some if head != tail]
            line, values = take(len(some))
            add_row(self.listing, tail, some, values, line, self.way)
        if self.relations == 1 and (extra := next(cells, None)):
            raise broken(extra[0], "there are more values than the matrix has room for")

    def finished(self) -> Listing:
        for side in dict.fromkeys((self.tails, self.heads)):
            prefix = "" if self.tails is self.heads else f"{side.kind} "
            for place in range(side.size):
                label = side.labels[place] if place < len(side.labels) else f"{prefix}{place + 1}"
                self.listing.node((side.kind, place), label)
        if self.relations > 1:
            self.listing.notes.append(f"read the first of {count(self.relations, 'relation')}")
        return self.listing
