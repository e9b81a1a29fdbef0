"""Tables and texts as files, with cells that stay text in a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from upstream.inputs.files import replacing


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_table(path: Path, table: Any) -> None:
    """Write a DataFrame as CSV, atomically."""
    write_text(path, table_text(table))


def table_text(table: Any) -> str:
    """A DataFrame as CSV."""
    cells = table.astype(object).where(table.notna(), None)
    return csv_text(list(table.columns), cells.itertuples(index=False, name=None))


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """Rows as CSV. None is an empty cell."""
    return "".join(csv_lines(chain([header], rows)))


def csv_lines(rows: Iterable[Iterable[Any]]) -> list[str]:
    """Each row as a line of CSV."""
    lines: list[str] = []
    # The writer quotes a cell for the line breaks in its terminator, so that must have both kinds.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return [line.removesuffix("\r\n") + "\n" for line in lines]


def distinct_texts(values: Iterable[Any], digits: int = 4) -> list[str]:
    """The numbers with at least so many digits, and enough that different ones look different."""
    values = list(values)
    distinct = {float(f"{one:.12g}") for one in values if one == one}
    while digits < 12 and len({f"{one:.{digits}g}" for one in distinct}) < len(distinct):
        digits += 1
    return [
        f"{one:.0f}" if 1e4 <= abs(one) < 1e9 and one % 1 == 0 else f"{one:.{digits}g}"
        for one in values
    ]


def reaching_the_end(played: Iterable[int], rounds: Iterable[int]) -> str:
    """How many runs reached their last round, as a sentence."""
    reached = [one >= last for one, last in zip(played, rounds, strict=True)]
    rest = "" if all(reached) else "; the others ended earlier, when the players all agreed"
    return f"{sum(reached):,} of {len(reached):,} runs reached the last round{rest}."


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+\-@](?!\d*\.?\d+([eE][-+]?\d+)?\Z)", cell):
        return "'" + cell
    return cell
