"""A small table that is no network, such as a start or a design, from any file that we read."""

import os
from pathlib import Path

from upstream.inputs.errors import InputError

from .cells import Row, split_text
from .unpacking import MAX_BYTES, OLD_EXCEL, ZIP, as_utf8, read_at_most, unpack
from .workbooks import rows_of, sheets_of


def read_rows(path: str | os.PathLike[str], name: str) -> list[Row]:
    """Its rows as text, each with its line's number. `name` is the argument that gave the file."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = read_at_most(file, MAX_BYTES, "holds")
        data = next(iter(unpack(data, str(path), MAX_BYTES, []).values()))
        if data.startswith((ZIP, OLD_EXCEL)):
            sheets = [rows for one in sheets_of(data).values() if (rows := list(rows_of(one)))]
            if len(sheets) > 1:
                raise InputError("it has several sheets; save the one that you mean alone")
            rows = sheets[0] if sheets else []
        else:
            rows = list(split_text(as_utf8(data, [])).rows)
        if not rows:
            raise InputError("it is empty")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}", name) from None
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}", name) from None
    return rows
