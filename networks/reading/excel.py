"""Excel workbooks, old and new."""

import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from upstream.inputs.errors import InputError

from .cells import SAMPLE, Row, Table
from .headers import MOST_TITLES, named_ends
from .listing import Listing
from .matrices import find_matrix
from .tables import read_table
from .unpacking import OLD_EXCEL

Sheets = dict[str, Callable[[], Iterable[Sequence[Any]]]]
EDGE_SHEET = re.compile(r"edge|link|\bties\b|matrix|adjacency", re.IGNORECASE)
MAX_ROWS = 2**20  # Excel's own


def read_excel(data: bytes, asked: Sequence[str]) -> Listing:
    """The only sheet, or else the only one that is evidently the network."""
    with _complaints():
        sheets = _old_sheets(data) if data.startswith(OLD_EXCEL) else _new_sheets(data)
    heads = {name: list(islice(_rows(sheet), SAMPLE)) for name, sheet in sheets.items()}
    filled = [name for name, head in heads.items() if head]
    if not filled:
        raise InputError("its sheets are empty")
    evident = [name for name in filled if _is_evident(heads[name])]
    named = [name for name in evident or filled if EDGE_SHEET.search(name)]
    name = next((names[0] for names in (filled, evident, named) if len(names) == 1), None)
    if name is None:
        raise InputError(
            f"any of the sheets {', '.join(evident or filled)} could be the network; "
            "name that one 'edges', or save it alone"
        )
    notes = [f"read the sheet {name!r} and no other"] if len(filled) > 1 else []
    return read_table(Table(_rows(sheets[name]), "in Excel", [], notes, ragged=True), asked)


def _is_evident(head: list[Row]) -> bool:
    headed = any(named_ends(cells, sure=True) for _, cells in head[:MOST_TITLES])
    return headed or find_matrix(head) is not None


def _new_sheets(data: bytes) -> Sheets:
    import openpyxl  # with defusedxml installed, it refuses XML entities

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}


def _old_sheets(data: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    return {
        sheet.name: partial(map, sheet.row_values, range(sheet.nrows)) for sheet in book.sheets()
    }


def _rows(sheet: Callable[[], Iterable[Sequence[Any]]]) -> Iterator[Row]:
    rows = enumerate(islice(sheet(), MAX_ROWS), 1)
    while True:
        with _complaints():
            batch = list(islice(rows, SAMPLE))
        if not batch:
            return
        for number, values in batch:
            if any(cells := [_text(value) for value in values]):
                yield number, cells


def _text(value: Any) -> str:
    """A cell as it looks. The node 7 is the same whether it was typed as a number or as text."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())


@contextmanager
def _complaints() -> Iterator[None]:
    """The two libraries warn about styles, and meet damage with any exception at all."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        cause = error.__cause__ or error
        raise InputError(f"it cannot be read as an Excel workbook ({cause})") from None
