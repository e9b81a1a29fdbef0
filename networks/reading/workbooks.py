"""Workbooks: Excel's, old and new, and LibreOffice's. An error cell is a missing value."""

import io
import json
import re
import subprocess
import sys
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from upstream.inputs.errors import InputError

from .cells import SAMPLE, Row, Table
from .headers import MOST_TITLES
from .listing import Asked, Listing, count
from .matrices import find_matrix
from .node_tables import add_isolates
from .tables import read_table
from .unpacking import DAMAGE, EDGE_TABLE, NODE_TABLE, ZIP
from .words import named_ends

SECONDS = 300
UNSTORED = "(a formula with no stored value)"
# Such a cell, as Excel's and LibreOffice's formats have it, and the cell that we put in its place.
FORMULAS = {
    rb'<c( r="\w+")?(?: (?!t="str")\w+="\w*")*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>': (
        rb'<c\1 t="inlineStr"><is><t>%s</t></is></c>'
    ),
    rb"<table:table-cell\b(?![^>]*value-type)[^>]*table:formula=[^>]*/>": (
        rb'<table:table-cell office:value-type="string"><text:p>%s</text:p></table:table-cell>'
    ),
}
OLD_FORMULA = re.compile(rb"\x06\x00.\x00.{6}\x03\x00{5}\xff\xff", re.DOTALL)  # that gives nothing


def read_workbook(data: bytes, asked: Asked) -> Listing:
    """The only sheet, or else the only one that is evidently the network."""
    marked, unstored = _mark_formulas(data)
    sheets = {name: rows for name, rows in sheets_of(marked).items() if next(rows_of(rows), None)}
    if not sheets:
        raise InputError("its sheets are empty")
    evident = [name for name in sheets if _is_evident(list(islice(rows_of(sheets[name]), SAMPLE)))]
    named = [name for name in evident or sheets if EDGE_TABLE.search(name)]
    exact = [name for name in sheets if name.strip(" '\"").lower() == "edges"]
    rest = [name for name in sheets if not NODE_TABLE.search(name)]
    name = next(
        (one[0] for one in (list(sheets), exact, evident, named, rest) if len(one) == 1), None
    )
    if name is None:
        raise InputError(
            f"any of the sheets {', '.join(evident or sheets)} could be the network; "
            "name that one 'edges', or save it alone"
        )
    formulas = (
        f"it has {count(unstored, 'formula')} with no stored value; "
        "open it in a spreadsheet program, and save it again"
    )
    notes = [f"read the sheet {name!r}"] * (len(sheets) > 1) + [formulas] * bool(unstored)
    try:
        listing = read_table(Table(rows_of(sheets[name]), "in a workbook", [], notes, True), asked)
    except InputError as error:
        raise InputError(f"{formulas}. As it is, {error}") if unstored else error from None
    if UNSTORED in listing.names():
        raise InputError(formulas)
    for other in (one for one in sheets if one != name and NODE_TABLE.search(one)):
        add_isolates(listing, rows_of(sheets[other]), f"the sheet {other!r}")
    return listing


def _is_evident(head: list[Row]) -> bool:
    headed = any(named_ends(cells, sure=True) for _, cells in head[:MOST_TITLES])
    return headed or find_matrix(head) is not None


def _mark_formulas(data: bytes) -> tuple[bytes, int]:
    """Calamine shows a formula that was never calculated as an empty cell, so we mark them."""
    if not data.startswith(ZIP):
        return data, len(OLD_FORMULA.findall(data))
    try:
        book = zipfile.ZipFile(io.BytesIO(data))
        parts = {name: book.read(name) for name in book.namelist()}
    except DAMAGE as error:
        raise InputError(f"it cannot be read as a workbook ({error})") from None
    if any(b"<!ENTITY" in part for part in parts.values()):
        raise InputError("it declares XML entities, which are not accepted")
    found = 0
    for name in (name for name in parts if "sheet" in name or name == "content.xml"):
        for formula, cell in FORMULAS.items():
            if b"<f" in parts[name] or b"table:formula" in parts[name]:
                parts[name], number = re.subn(formula, cell % UNSTORED.encode(), parts[name])
                found += number
    with zipfile.ZipFile(marked := io.BytesIO(), "w") as book:
        for name, part in parts.items() if found else ():
            book.writestr(name, part)
    return marked.getvalue() if found else data, found


def sheets_of(data: bytes) -> dict[str, list[list[Any]]]:
    """The values of each sheet, by its name."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("calamine_process.py"))]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError("reading it as a workbook takes too long; save it as CSV") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
        cause = cause if done.returncode == 1 else ["its cells lie too far apart, or it is damaged"]
        raise InputError(f"it cannot be read as a workbook ({''.join(cause)[:200]})")
    return json.loads(done.stdout)


def rows_of(values: Iterable[Sequence[Any]]) -> Iterator[Row]:
    """A sheet's values as text. The node 7 is the same whether it was typed as a number or not."""
    for number, row in enumerate(values, 1):
        if any(cells := [text_of(value) for value in row]):
            yield number, cells


def text_of(value: Any) -> str:
    """One cell's value as text."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())
