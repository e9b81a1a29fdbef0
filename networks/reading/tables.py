"""Weighing the layouts that a table can have. We read it on evidence, and otherwise ask."""

from collections.abc import Iterator

import numpy as np

from upstream.inputs.errors import InputError
from upstream.inputs.wording import argument

from ..network import Network
from .cells import SAMPLE, Row, Table, check_marks, is_number, value_of
from .columns import Body
from .edge_lists import read_edge_list
from .ends import AS_NODES
from .headers import find_header
from .listing import AmbiguousError, Asked, Listing, Way, count
from .matrices import MATRIX, TWO_MODE, Shape, find_matrix, find_two_mode, read_matrix
from .neighbours import asked_nominations, evident_nominations, read_neighbours
from .sheet import Sheet
from .signs import doubts
from .words import Sense, sense_of, series_in

SHOWN = 3  # lines in a refusal


def read_table(table: Table, asked: Asked) -> Listing:
    """Read the table, or refuse it with each plausible reading and its real counts."""
    sheet = Sheet.of(table)
    if not len(sheet):
        raise InputError("it lists no edges")
    if asked.weighted:
        check_marks(sheet.words.texts)
    try:
        listing = _read(table, sheet, asked)
    except AmbiguousError as ambiguity:
        lines = [f"{ambiguity}. It begins:".replace("?.", "?")]
        lines += [f"    {' | '.join(cells[:12])[:100]}" for _, cells in sheet.rows(0, SHOWN)]
        offers = dict(_offers(table, sheet, asked, ambiguity))
        lines += sorted(offers, key=offers.__getitem__)
        at_fault = "layout" if ambiguity.offers and "layout" in ambiguity.offers[0] else "columns"
        raise InputError("\n".join(lines), at_fault) from None
    listing.notes += table.notes
    return listing


def _read(table: Table, sheet: Sheet, asked: Asked) -> Listing:
    if not (asked.columns or asked.time) and (listing := _as_matrix(table, sheet, asked)):
        return listing
    if asked.layout == "matrix":
        raise InputError(
            "a matrix has no `columns` or `time`"
            if asked.columns or asked.time
            else "it is no matrix",
            "layout",
        )
    headings = [
        x
        for one in (*asked.columns, asked.time, asked.end)
        if one
        for x in one.split("+")
        if not x.strip().isdecimal()
    ]
    header = find_header(sheet, table, headings)
    body = Body(sheet, table, header, asked)
    if asked.layout == "neighbours":
        return read_neighbours(asked_nominations(body, asked), asked)
    if not asked.layout and (found := evident_nominations(body, asked)):
        return read_neighbours(found, asked)
    try:
        return read_edge_list(body, asked)
    except AmbiguousError as ambiguity:
        if (
            body.used
            and body.used[0].is_unique
            and len(body.sheet) > 3
            and AS_NODES not in str(ambiguity)
        ):
            cause = f"it may be a table of nodes, since nothing recurs in column {body.used[0]}"
            ambiguity.args = (f"{cause}. {AS_NODES}. Otherwise, {ambiguity}",)
        raise


def _as_matrix(table: Table, sheet: Sheet, asked: Asked) -> Listing | None:
    words, layout = [one for one in asked.no_tie if not is_number(one)], asked.layout
    coded = sum(map(sheet.uses, words))
    sheet = sheet.replacing(words, "0")
    if layout in ("edges", "neighbours") or ((table.listed or table.weight_last) and not layout):
        return None
    head = list(sheet.rows(0, SAMPLE + min(int(sheet.widths[-1]), 2000)))
    shape = find_matrix(head)
    if not shape and (shape := find_two_mode(head, insist=bool(layout))) and not layout:
        layout = _evident_mode(head, shape, len(sheet) - shape.start)
    if not shape and layout == "matrix" and len(sheet) == sheet.widths[0]:
        shape = Shape(0, 0, 0, [str(node + 1) for node in range(len(sheet))], False)
    if not shape:
        return None
    listing = read_matrix(table, sheet, shape, layout)
    listing.notes += [f"{count(coded, 'value')} of {' or '.join(words)} taken as no tie"] * bool(
        coded
    )
    return listing


def _evident_mode(head: list[Row], shape: Shape, height: int) -> str:
    """The layout of a matrix whose rows and columns have different labels, if it is evident."""
    rows, top = [cells for _, cells in head[shape.start :]], head[shape.titles][1]
    diagonal = ("".join(row[shape.left + place :][:1]) for place, row in enumerate(rows))
    hollow = height == len(shape.labels) and not any(map(value_of, diagonal))
    names = {row[shape.left - 1] for row in rows}
    cornered = len(top) > len(shape.labels) and top[shape.left - 1]
    numbered = any(len(places) > 2 for places in series_in(shape.labels))
    traits = any(sense_of(label) in (Sense.TRAIT, Sense.STRENGTH) for label in shape.labels)
    if hollow or names & set(shape.labels):
        raise AmbiguousError(
            "this matrix labels its rows and its columns differently", MATRIX, TWO_MODE
        )
    if traits or (cornered and not numbered):
        cause = "it may be a two-mode matrix, or a table of nodes and their attributes"
        raise AmbiguousError(cause, TWO_MODE, *[{"layout": "edges"}] * (len(shape.labels) < 3))
    return "two-mode"


def _offers(
    table: Table, sheet: Sheet, asked: Asked, ambiguity: AmbiguousError
) -> Iterator[tuple[str, int]]:
    """Each reading that gives edges, and how much speaks against it."""
    waiting = list(ambiguity.offers)
    for offer in waiting:  # which grows where a reading raises a further question
        columns = tuple(offer["columns"].split(",")) if "columns" in offer else asked.columns
        wanted = asked._replace(columns=columns, layout=offer.get("layout", asked.layout))
        try:
            listing = _read(table, sheet, wanted)
        except AmbiguousError as further:
            waiting += [offer | x for x in further.offers if offer | x not in waiting][:12]
            continue
        except InputError:
            continue
        pairs = np.asarray(listing.ends).reshape(-1, 2)[np.asarray(listing.weights) != 0]
        both = np.frombuffer(listing.ways, np.uint8)[np.asarray(listing.weights) != 0] == Way.BOTH
        pairs, n = np.concatenate([pairs, pairs[both, ::-1]]), len(listing.numbers)
        if edges := Network.from_edges(n, pairs, asked.directed).edge_count:
            options = " ".join(argument(name, value) for name, value in offer.items())
            kind = listing.format.partition(",")[0]
            text = f"Give {options} for {count(n, 'node')} and {count(edges, 'edge')} ({kind})"
            yield text, doubts(pairs) if kind == "edge list" else 0
