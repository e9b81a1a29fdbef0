"""Telling a file's format from its content. A new format is one reader and one line here."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from upstream.inputs.errors import InputError

from ..catalogue import MAX_EDGES, MAX_PLAYERS
from .cells import split_text
from .gml import read_gml
from .graphviz import read_graphviz
from .json_formats import read_json
from .line_formats import is_lgl, is_tgf, read_gdf, read_lgl, read_sif, read_tgf
from .listing import Asked, Listing
from .matrix_market import read_matrix_market
from .node_tables import add_isolates
from .pajek import read_pajek
from .tables import read_table
from .ucinet import read_dl
from .unpacking import OLD_EXCEL, ZIP, as_utf8, check_bytes, unpack
from .workbooks import read_workbook
from .xml_formats import as_declared, read_xml

Reader = Callable[[bytes], Listing]

_REMARKS = rb"(?>\s+|/\*(?s:.*?)\*/|//.*|#.*)*+"
# What the start of a file matches, in any letter case. Any other text is a table.
READERS: dict[bytes, Reader] = {
    rb"\A\s*<(\?xml|!--|!doctype|(\w+:)?(graphml|gexf)\b)": read_xml,
    rb"\A\s*<([\w:.-]+)(\s[^<>]*)?>\s*<[^\0]*?(</\w|/>)": read_xml,
    rb"\A\s*%+ ?MatrixMarket": read_matrix_market,
    rb"\A\s*(\{\s*[\"}]|\[\s*[\[{\]])": read_json,
    rb"\A"
    + _REMARKS
    + _REMARKS.join(
        [b"(strict\\b", rb")?(di)?graph\b", rb'("[^"]*"|[^\s,;{[/]*)', rb"\{"]
    ): read_graphviz,
    rb"\A\s*dl\b[\s,]+(n[rcm]?\s*=?\s*\d|format\b|title\b)": read_dl,
    rb"\A\s*nodedef>": read_gdf,
    rb"^[ \t]*\*vertices\b": read_pajek,
    rb'^[ \t]*((creator|version)\s+("[^"]*"|\S+)\s+)*graph\s*\[': read_gml,
}
# Formats that could be a table too. They go by the file's name, or by all of their lines.
SUFFIXES: dict[str, Reader] = {
    "mtx": read_matrix_market,
    "sif": read_sif,
    "tgf": read_tgf,
    "lgl": read_lgl,
}
SIGNS = {is_tgf: read_tgf, is_lgl: read_lgl}
MULTINET = "multinet's MPX, which we do not read; export its edges as a table"
STRANGERS = {
    rb"\A\s*<(!doctype html|html)": "a web page; download the raw file instead",
    rb"\Aversion \S+git-lfs": "a Git LFS pointer; download the file that it points to",
    rb"\A\s*\*node (data|properties)": "NetDraw's VNA, which we do not read; export it for Pajek",
    rb'\A\s*\(tlp\s+"': "Tulip's TLP, which we do not read; export it as GML",
    rb"\A(\s|--.*)*+#\s?(type|version|layers|actors)\b[^\0]*?^#\s?(edges|layers)\s*$": MULTINET,
    rb"\A(c\b.*\n)*p (edge|sp|col|max) \d+ \d+": "DIMACS, which we do not read",
}


def read_listing(data: bytes, name: str, asked: Asked, limit: int) -> Listing:
    """What a file lists. `limit` is in bytes, and holds for what it unpacks to as well."""
    check_bytes(len(data), limit)
    notes: list[str] = []
    (name, data), *beside = unpack(data, name, limit, notes).items()
    if data.startswith((ZIP, OLD_EXCEL)):
        unpack(data, name, limit, [])  # a workbook from an archive has yet to show its size
        listing = read_workbook(data, asked)
    else:
        listing = _read_text(as_utf8(as_declared(data), notes), name, asked)
    for other, nodes in beside:
        add_isolates(listing, split_text(as_utf8(nodes, [])).rows, other)
    listing.notes[:0] = notes
    return listing


def read_attributes(text: bytes) -> Listing | None:
    """A GraphML, GEXF or GML file with its nodes' attributes; None for any other text."""
    reader: Any = next((one for x, one in READERS.items() if _begins(text, x)), None)
    return reader(text, with_attributes=True) if reader in (read_xml, read_gml) else None


def _begins(text: bytes, pattern: bytes) -> bool:
    return re.search(pattern, text[:20_000], re.IGNORECASE | re.MULTILINE) is not None


def _read_text(text: bytes, name: str, asked: Asked) -> Listing:
    begins = partial(_begins, text)
    for pattern, stranger in STRANGERS.items():
        if begins(pattern):
            raise InputError(f"it is {stranger}")
    suffix = name.rpartition(".")[2].lower()
    if suffix == "mpx":
        raise InputError(f"it is {MULTINET}")
    reader: Any = next((reader for pattern, reader in READERS.items() if begins(pattern)), None)
    if reader is None and not (asked.columns or asked.layout):
        reader = SUFFIXES.get(suffix) or next((SIGNS[sign] for sign in SIGNS if sign(text)), None)
    roomy = reader in (read_xml, read_gml, read_json)
    if not roomy and text.count(b"\n") > MAX_EDGES + MAX_PLAYERS:
        raise InputError(f"it has far more lines than the {MAX_EDGES:,} edges that we can take")
    if reader is None:
        listed = suffix in ("adjlist", "adj") or begins(rb"\A#.*\n# GMT .*\n#")  # NetworkX's
        if listed and begins(rb"^[^\n{]+ \{.*\}$"):
            raise InputError("it is a multiline adjacency list, which we do not read")
        return read_table(split_text(text, listed), asked)
    listing = reader(text, asked=asked) if reader in (read_xml, read_gml) else reader(text)
    for option in ("columns", "layout"):
        if getattr(asked, option):
            listing.notes.append(f"`{option}` ignored, since {listing.format} has its own")
    return listing
