"""Telling a file's format from its content. A new format is one reader and one line here."""

import re
from collections.abc import Callable, Sequence

from upstream.inputs.errors import InputError

from ..catalogue import MAX_EDGES, MAX_PLAYERS
from .cells import split_text
from .excel import read_excel
from .gml import read_gml
from .listing import Listing
from .matrix_market import read_matrix_market
from .pajek import read_pajek
from .tables import read_table
from .unpacking import OLD_EXCEL, ZIP, as_utf8, check_bytes, unpack
from .xml_formats import read_xml

# What the start of a file matches, in any letter case. Any other text is a table.
READERS: dict[bytes, Callable[[bytes], Listing]] = {
    rb"\A\s*<(\?xml|!--|!doctype (?!html)|(\w+:)?(graphml|gexf)\b)": read_xml,
    rb"\A\s*%+ ?MatrixMarket": read_matrix_market,
    rb"^[ \t]*\*vertices\b": read_pajek,
    rb"^[ \t]*graph\s*\[": read_gml,
}
STRANGERS = {
    rb"\A\s*<(!doctype html|html)": "a web page; download the raw file instead",
    rb"\Aversion \S+git-lfs": "a Git LFS pointer; download the file that it points to",
    rb"\A\s*(\{\s*\"|\[\s*[\[{])": "JSON, which we do not read; save it as CSV or GraphML",
    rb"\A\s*(strict\s+)?(di)?graph\b[^\n,;]*\s*\{": "Graphviz, which we do not read",
    rb"\A\s*dl[\s,]+n[rm]?\s*=": "UCINET's DL, which we do not read; export it for Pajek",
}


def read_listing(data: bytes, name: str, columns: Sequence[str], limit: int) -> Listing:
    """What a file lists. `limit` is in bytes, and holds for what it unpacks to as well."""
    check_bytes(len(data), limit)
    notes: list[str] = []
    data, name = unpack(data, name, limit, notes)
    if data.startswith((ZIP, OLD_EXCEL)):
        unpack(data, name, limit, [])  # a workbook from an archive has yet to show its size
        listing = read_excel(data, columns)
    else:
        listing = _read_text(as_utf8(data, notes), name, columns)
    listing.notes[:0] = notes
    return listing


def _read_text(text: bytes, name: str, columns: Sequence[str]) -> Listing:
    def begins(pattern: bytes) -> bool:
        return re.search(pattern, text[:20_000], re.IGNORECASE | re.MULTILINE) is not None

    for pattern, stranger in STRANGERS.items():
        if begins(pattern):
            raise InputError(f"it is {stranger}")
    reader = next((reader for pattern, reader in READERS.items() if begins(pattern)), None)
    if reader is None and name.lower().endswith(".mtx") and not columns:
        reader = read_matrix_market
    if reader not in (read_xml, read_gml) and text.count(b"\n") > MAX_EDGES + MAX_PLAYERS:
        raise InputError(f"it has far more lines than the {MAX_EDGES:,} edges that we can take")
    if reader is None:
        return read_table(split_text(text), columns)
    listing = reader(text)
    if columns:
        listing.notes.append(f"`columns` ignored, since {listing.format} has none")
    return listing
