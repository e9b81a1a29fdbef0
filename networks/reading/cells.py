"""From lines of text to rows of cells: separators, quotes and comments."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from typing import Any, NamedTuple

from upstream.inputs.errors import InputError

from .listing import broken, count
from .punctuation import rewrite_punctuation
from .unpacking import lines_of
from .words import MISSING

Row = tuple[int, list[str]]  # with its line number
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
COMMENT = ("#", "%", "//")
ERRORS = tuple(mark for mark in MISSING if mark.startswith("#") and not mark[1:].isalpha())
VALUES = {"": 0, "-": 0, "false": 0, "no": 0, "n": 0, "true": 1, "yes": 1, "y": 1, "x": 1}
SAMPLE = 200  # lines by which a file's habits are judged
NUMBER = re.compile(r"[+-]?(\d+([.,]\d+|\.)?|\.\d+)([eE][+-]?\d+)?")
GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
FRAME = re.compile(
    rb"\A(?:```\w*|sep=.)[ \t]*(?=\n)|(?<=\n)```\s*\Z"
)  # Markdown's, or Excel's hint
WORD = re.compile(r'"([^"]*)"|(\S+)')
TAIL = re.compile(r"\s(\{|#\s).*")  # NetworkX's attributes, or a remark


class Table(NamedTuple):
    """The rows of a text file or a sheet, without the empty ones."""

    rows: Iterator[Row]
    medium: str  # in words
    remarks: list[Row]  # the comments above the first row, without their marks
    notes: list[str]  # complete only once the rows have been read
    ragged: bool = False  # whether a short row is normal
    headed: bool | None = None  # whether it has a header, if that is certain
    listed: bool = False  # whether it says that each row is a node and its neighbours
    weight_last: bool = False  # whether NetworkX's attributes gave each row a last cell
    simple: tuple[int, str, str] | None = None  # see `_simple_part`


def is_number(cell: str) -> bool:
    """Whether the cell is a number, written with a decimal point or a decimal comma."""
    return NUMBER.fullmatch(cell) is not None


def to_number(cell: str) -> float:
    """The value of a cell that `is_number`."""
    return float(cell.replace(",", "."))


def check_marks(cells: Iterable[str]) -> None:
    """Refuse a number such as 1,200, unless other cells show what its comma or point means."""
    numbers = [cell for cell in cells if ("," in cell or "." in cell) and is_number(cell)]
    doubtful = [cell for cell in numbers if GROUPED.fullmatch(cell)]
    decimal = {"," if "," in cell else "." for cell in numbers if not GROUPED.fullmatch(cell)}
    for cell in doubtful:
        if cell[-4] not in (decimal or {"."}):
            raise InputError(
                f"{cell} could be {cell[:-4]}{cell[-3:]} or a little over {cell[:-4]}; "
                "write numbers without thousands separators, and with a decimal point"
            )


def values_in(cells: list[str]) -> list[Any]:
    """A column as ints, floats or bools, if all its cells are; else as text. Empty is None.

    Marks such as NA are None too, except among text. A code such as 007 is text; but 01 to 12
    are numbers, unless the column has both 01 and 1.
    """
    filled = {cell for cell in cells if cell not in MISSING}
    values: dict[str, Any] = {cell: cell for cell in cells if cell}
    if filled and all(cell.lower() in ("true", "false") for cell in filled):
        values = {cell: cell.lower() == "true" for cell in filled}
    elif all(is_number(cell) and not _is_a_code(cell, filled) for cell in filled):
        check_marks(filled)
        are_whole = all(cell.lstrip("+-").isdecimal() for cell in filled)
        values = {cell: int(cell) if are_whole else to_number(cell) for cell in filled}
    return list(map(values.get, cells))


def _is_a_code(cell: str, column: set[str]) -> bool:
    """Whether digits would lose something as a number."""
    if re.fullmatch(r"0\d", cell):
        return cell[1] in column
    return bool(re.match(r"0\d|\d{19,}$", cell))


def words(line: str) -> list[str]:
    """Split at spaces, except between double quotes."""
    if '"' not in line:
        return line.split()
    return [bare or quoted.strip() for quoted, bare in WORD.findall(line)]


def usual_width(rows: Iterable[list[str]]) -> int:
    """The most common number of cells in a row.

    Of equally common numbers we take the later, since title rows come first.
    """
    widths = Counter(len(cells) for cells in reversed(list(rows)))
    return max(widths, key=lambda width: (width > 1, widths[width]), default=0)


def value_of(cell: str) -> float | None:
    """A cell as a number: NaN if it is marked as missing, and None if it is something else."""
    if is_number(cell):
        return to_number(cell)
    return VALUES.get(cell.lower(), float("nan") if cell in MISSING else None)


def split_text(text: bytes, listed: bool = False) -> Table:
    """Find the separator, and split the lines as they are asked for."""
    text = FRAME.sub(b"", text) if text.startswith((b"```", b"sep=")) else text
    sample = _sample(text, COMMENT) or _sample(text, ("# ", "% "))
    text, format_facts = rewrite_punctuation(text, sample, _separator)
    if format_facts:
        sample = _sample(text, COMMENT) or sample
    separator = format_facts.pop("separator", None) or _separator(sample)
    cells = [_split(line, separator) for line in sample]
    numeric = sum(all(map(is_number, row[:2])) for row in cells) > len(cells) / 2
    notes: list[str] = []
    lines = _uncommented(text, separator, None if numeric else usual_width(cells), notes)
    top = takewhile(
        lambda line: _is_empty(line) or line.lstrip().startswith(COMMENT), lines_of(text)
    )
    remarks = [
        (number, _split(line.strip().lstrip("#%/ \t"), separator))
        for number, line in enumerate(islice(top, SAMPLE), 1)
    ]
    rows = _spaced_rows(lines) if separator == " " else _separated_rows(lines, separator)
    medium, simple = f"separated by {SEPARATORS[separator]}", _simple_part(text, separator)
    return Table(rows, medium, remarks, notes, simple=simple, **{"listed": listed} | format_facts)


def _simple_part(text: bytes, separator: str) -> tuple[int, str, str] | None:
    """For text without quotes or comments: the first line of data, the data, and the separator."""
    start = re.match(rb"(?:[#%][ %].{0,999}\n|\n){0,200}", text).end()  # type: ignore[union-attr]
    if any(text.find(mark, start) >= 0 for mark in (b'"', b"#", b"%", b"{", b"//")):
        return None
    if separator == "\t" and text.find(b" ", start) >= 0:
        return None
    return text.count(b"\n", 0, start) + 1, text[start:].decode(), separator


def _is_empty(line: str) -> bool:
    return not line.strip("\n\t ,;")


def _sample(text: bytes, comment: tuple[str, ...]) -> list[str]:
    lines = (line.strip("\n ")[:100_000] for line in lines_of(text) if not _is_empty(line))
    return list(islice((one for one in lines if not one.lstrip().startswith(comment)), SAMPLE))


def _separator(sample: list[str]) -> str:
    """The first possible separator that most lines contain.

    Spaces are tried last, unless they stand between numbers.
    """
    bare = [re.sub(r'"[^"]*"', "_", TAIL.sub("", line[:10_000])) for line in sample]
    if sum(" " in line and all(map(is_number, line.split())) for line in bare) > len(bare) / 2:
        return " "
    several = [x for x in bare if any(one in x for one in SEPARATORS)]  # and not a lone name
    # Where a cell lists names, the header still shows what stands between the cells.
    first = [one for one in SEPARATORS if all(one in line for line in several)]
    most = [one for one in SEPARATORS if 2 * sum(one in line for line in several) >= len(several)]
    return next((one for one in (*first, *most) if several and one != " "), " ")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return words(TAIL.sub("", line[:100_000]))
    return [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=separator), [])]


def _uncommented(text: bytes, separator: str, width: int | None, notes: list[str]) -> Iterator[str]:
    """The lines, with comments blanked. Among rows of `width` names, `#metoo` is a name."""
    kept = skipped = 0
    begun = False
    for line in lines_of(text):
        if line.lstrip().startswith(COMMENT) and not line.startswith(ERRORS):
            if re.match(r"\s*#\w", line) and len(_split(line.strip("\n "), separator)) == width:
                kept += 1
            else:
                skipped += begun
                line = "\n"
        begun = begun or line != "\n"
        yield line
    if kept:
        notes.append(f"{count(kept, 'line')} beginning with # read as data")
    if skipped:
        notes.append(f"{count(skipped, 'line')} among the data skipped as comments")


def _spaced_rows(lines: Iterator[str]) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if any(cells := words(TAIL.sub("", line) if "{" in line or "#" in line else line)):
            yield number, cells


def _separated_rows(lines: Iterator[str], separator: str) -> Iterator[Row]:
    padding = re.compile(f'" +(?=[{separator}\n])')
    lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for row in reader:
            if len(row) == 1 and separator == "\t" and all(map(is_number, row[0].split())):
                row = row[0].split()  # between numbers, a space is as good as a tab
            if any(cells := [cell.strip() for cell in row]):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise broken(number, f"a quotation mark is unmatched or misplaced ({error})") from None


def unguarded(cell: str) -> str:
    """Without the apostrophe that our tables put before what would look like a formula."""
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip()[:1] in tuple("=+-@") else cell
