"""A table that is no network, such as a start or a design, from any file that we read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from upstream.inputs.confinement import check_reading
from upstream.inputs.errors import InputError

from .cells import Row, split_text
from .unpacking import MAX_BYTES, OLD_EXCEL, ZIP, as_utf8, read_at_most, unpack
from .workbooks import rows_of, sheets_of


@contextmanager
def opened(path: str | os.PathLike[str], name: str) -> Iterator[bytes]:
    """The file's content. Errors meanwhile name the file, and `name`, the argument that gave it."""
    check_reading(path)
    try:
        with Path(path).expanduser().open("rb") as file:
            yield read_at_most(file, MAX_BYTES, "holds")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}", name) from None
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}", name) from None


def workbook_rows(data: bytes) -> dict[str, list[Row]] | None:
    """The sheets that hold anything; None if this is no workbook."""
    if not data.startswith((ZIP, OLD_EXCEL)):
        return None
    return {name: rows for name, one in sheets_of(data).items() if (rows := list(rows_of(one)))}


def read_rows(path: str | os.PathLike[str], name: str) -> list[Row]:
    """A file's rows as text, each with its line's number. `name` is the argument that gave it."""
    with opened(path, name) as data:
        data = next(iter(unpack(data, str(path), MAX_BYTES, []).values()))
        if (sheets := workbook_rows(data)) is None:
            sheets = {"": list(split_text(as_utf8(data, [])).rows)}
        if len(sheets) > 1:
            raise InputError("it has several sheets; save the one that you mean alone")
        if not (rows := next(iter(sheets.values()), None)):
            raise InputError("it is empty")
    return rows
