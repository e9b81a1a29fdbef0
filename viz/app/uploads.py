"""Files from the browser: their sheets, their columns, and what they hold."""

from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from upstream.experiments.runner.outputs import csv_lines
from upstream.inputs.errors import InputError, warn
from upstream.inputs.values import choice
from upstream.model.running.arguments import how_to_read
from upstream.networks.network import Network
from upstream.networks.nodes import with_absent
from upstream.networks.own import read_bytes
from upstream.networks.reading.cells import Row, is_number, split_text, usual_width
from upstream.networks.reading.listing import some
from upstream.networks.reading.node_sources import NodeTable, node_table_in
from upstream.networks.reading.plain_tables import workbook_rows
from upstream.networks.reading.unpacking import as_utf8, check_bytes, unpack

from .controls import MAX_UPLOAD, SHEETS

TOP_ROWS, MOST_COLUMNS = 30, 60


class Upload(NamedTuple):
    """A file from the browser. It is held in memory, and never written to disk."""

    name: str
    data: bytes


Uploads = dict[str, Upload]  # by control: network, nodes


@lru_cache(maxsize=8)
def _content(upload: Upload) -> tuple[bytes, dict[str, list[Row]]]:
    """The unpacked file, and its sheets if it is a workbook. Nothing, if it cannot be read."""
    with suppress(InputError):
        check_bytes(len(upload.data), MAX_UPLOAD)
        data = next(iter(unpack(upload.data, upload.name, MAX_UPLOAD, []).values()))
        return data, workbook_rows(data) or {}
    return b"", {}


def sheets_in(upload: Upload | None) -> list[str]:
    """The sheets of a workbook that has several."""
    return names if upload and len(names := list(_content(upload)[1])) > 1 else []


@lru_cache(maxsize=8)
def columns_in(upload: Upload, sheet: str) -> dict[str, str]:
    """For a menu: what each column is called in the settings, and the words that show it."""
    data, sheets = _content(upload)
    rows = sheets.get(sheet) or (next(iter(sheets.values())) if len(sheets) == 1 else [])
    with suppress(InputError):
        rows = rows if sheets else list(islice(split_text(as_utf8(data, [])).rows, TOP_ROWS))
    if not (top := [cells for _, cells in rows[:TOP_ROWS]]) or top[0][0][:1] in ("<", "{", "*"):
        return {}
    first = next((x for x in top if sum(map(bool, x)) > 1 and len(x) >= usual_width(top)), [])
    is_header = not any(map(is_number, first)) and len({*first}) == len(first)
    is_header &= not any(
        x == y for row in top for x, y in zip(first, row, strict=False) if row is not first
    )
    return {
        text
        if is_header and text and not {*",+"} & {*text}
        else str(place): f"{place}: {text[:30]}"
        for place, text in enumerate(first[:MOST_COLUMNS], 1)
    }


def _chosen(upload: Upload, control: str, sheet: str) -> bytes:
    """The file; or the sheet that was chosen, as if it had been saved alone."""
    if not (sheet and sheets_in(upload)):
        return upload.data
    rows = _content(upload)[1][choice(SHEETS[control], sheet, sheets_in(upload))]
    return "".join(csv_lines(cells for _, cells in rows)).encode()


def _at_fault(error: InputError, upload: Upload, control: str, sheet: str) -> InputError:
    if sheets_in(upload) and not sheet and error.name in (None, control):
        sheets = some(sheets_in(upload))
        return InputError(f"{upload.name} has the sheets {sheets}; choose one", SHEETS[control])
    return error


def network_in(uploads: Uploads, control: str, values: dict[str, Any], sheet: str) -> Network:
    """The uploaded network, read as these values of the parameters say."""
    if not (upload := uploads.get("network")):
        raise InputError("a link cannot carry an uploaded network: upload it again", control)
    data = _chosen(upload, "network", sheet)
    try:
        reading = read_bytes(data, upload.name, how_to_read(values), MAX_UPLOAD)
    except InputError as error:
        raise _at_fault(error, upload, "network", sheet) from None
    if reading.notice:
        warn(reading.notice)
    return reading.network


def table_in(uploads: Uploads, sheet: str) -> NodeTable:
    """The uploaded table of nodes."""
    if not (upload := uploads.get("nodes")):
        raise InputError("a link cannot carry a table of nodes: upload it again", "nodes")
    data = _chosen(upload, "nodes", sheet)
    try:
        check_bytes(len(data), MAX_UPLOAD)
        return node_table_in(data, upload.name, MAX_UPLOAD)
    except InputError as error:
        named = InputError(f"{upload.name}: {error}", "nodes")
        raise _at_fault(named, upload, "nodes", sheet) from None


def for_everybody(table: NodeTable, network: Network) -> NodeTable:
    """The table with empty cells for whoever it lacks, as when a pupil was absent."""
    whole, absent = _with_absent(table, network)
    if absent:
        warn(
            f"{table.label} has no row for {some(absent)}, whose cells are left empty. The command "
            "line needs a row for everybody."
        )
    return whole


@lru_cache(maxsize=8)
def _with_absent(table: NodeTable, network: Network) -> tuple[NodeTable, list[Any]]:
    return with_absent(table, list(network.names or range(network.n)))
