"""Writing results: whole or not at all, and with text that stays text in a spreadsheet."""

import csv
import os
import re
import tempfile
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.files import replacing

CHECKPOINTS = "checkpoints"  # the folder in which unfinished runs are kept


def writable_folder(out: str | os.PathLike[str]) -> Path:
    """Create the folder if need be, and make sure, before any work, that we can write to it."""
    folder = Path(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot write to the folder {str(out)!r}: {reason}", "out") from None
    return folder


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
    lines: list[str] = []
    # The writer quotes a cell for the line breaks in its terminator, so that must have both kinds.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows([_inert(cell) for cell in row] for row in chain([header], rows))
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines)


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+\-@](?!\d+\Z)", cell):
        return "'" + cell
    return cell
