"""Tables with an edge on each row: SNAP, KONECT, Network Repository, Gephi, Netzschleuder."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import chain, repeat

from upstream.inputs.errors import InputError

from ..catalogue import MAX_EDGES, check_size
from .cells import Row, Table, is_number, usual_width
from .columns import Ends, asked_ends, evident_ends
from .doubts import doubts_about, doubts_about_weights
from .headers import Header, find_header, named_ends, plain
from .listing import Listing, Way, broken, count, quote

WAYS = {"directed": Way.ONE, "undirected": Way.BOTH, "mutual": Way.BOTH}  # Gephi's Type column
KONECT = {"asym": Way.ONE, "sym": Way.BOTH, "bip": Way.BOTH}  # the first word of its files


def read_edge_list(table: Table, head: list[Row], asked: Sequence[str]) -> Listing:
    """`head` are the first rows, already taken from the table."""
    header = find_header(head, table.remarks, [one for one in asked if not one.isdecimal()])
    data = head[header.start :]
    width, used = _extent(table, header, data)
    said = [word.lower() for _, cells in table.remarks for word in " ".join(cells).split()[:1]]
    konect = said[0] if said and said[0] in KONECT else None

    ends = asked_ends(asked, header.cells, width) if asked else named_ends(header.cells)
    ends = ends or ((used[0], used[1]) if konect else None)
    candidates = ends or _candidates(header, used)
    extras = {plain(x): i for i, x in enumerate(header.cells) if plain(x) in ("weight", "type")}
    if not header.cells and len(used) == 3 and not asked:
        extras["weight"] = used[2]
    exact = None if asked or table.ragged else width
    lines, columns = _gather(
        chain(data, table.rows), {*candidates, *extras.values()}, exact, header
    )
    ends = ends or evident_ends({place: columns[place] for place in candidates})

    listing = Listing(f"{'KONECT ' if konect else ''}edge list, {table.medium}")
    listing.columns = " and ".join(_column(place, header) for place in ends)
    tails, heads = (_names(columns[place], place, lines) for place in ends)
    if konect == "bip":
        tails, heads = [f"left {x}" for x in tails], [f"right {x}" for x in heads]
        listing.notes.append("two kinds of node, named left and right, kept apart")
    way = KONECT[konect] if konect else Way.ONE if "directed" in said else Way.UNSTATED
    types = columns[extras["type"]] if "type" in extras else repeat("")
    for tail, other, kind in zip(tails, heads, types, strict=False):
        listing.edge(tail, other, WAYS.get(kind.lower(), way))

    listing.notes += _notes(header, data[0], [x for x in used if x not in ends], ends, listing)
    listing.notes += doubts_about(listing.names())
    if "weight" in extras:
        listing.notes += doubts_about_weights(columns[extras["weight"]])
    return listing


def _extent(table: Table, header: Header, data: list[Row]) -> tuple[int, list[int]]:
    """The number of cells in a row, and the columns that are not empty."""
    if not data:
        raise InputError("it lists no edges")
    width = len(header.cells) or usual_width(cells for _, cells in data)
    if table.ragged:
        width = max(width, *(len(cells) for _, cells in data))
    used = sorted({place for _, cells in data for place, cell in enumerate(cells[:width]) if cell})
    if len(used) < 2:
        raise broken(data[0][0], f"an edge needs two nodes (got {quote(' '.join(data[0][1]))})")
    return width, used


def _candidates(header: Header, used: list[int]) -> list[int]:
    """The columns that could hold nodes. One without a heading holds the numbers of the rows."""
    if [plain(cell) for cell in header.cells[:2]] in (["id", "label"], ["id", "name"]):
        raise InputError("this is a table of nodes; give the table of edges, or `columns`")
    headed = [place for place in used if place < len(header.cells) and header.cells[place]]
    return (headed if len(headed) > 1 else used)[:4]


def _gather(
    rows: Iterable[Row], places: set[int], width: int | None, header: Header
) -> tuple[Sequence[int], dict[int, list[str]]]:
    """The line numbers, and the cells of these columns. Rows must be `width` wide."""
    lines, columns = array("i"), {place: list[str]() for place in places}
    shared: dict[str, str] = {}  # so that each name is held once
    needed = max(places) + 1
    for line, cells in rows:
        if width and len(cells) != width and (len(cells) < width or any(cells[width:])):
            raise broken(
                line,
                f"expected {width} values as on the other lines, but found {len(cells)} in "
                f"{quote(' '.join(cells))}. Put a name that holds the separator in double quotes; "
                "or, to read two columns whatever follows them, give `columns`",
            )
        if cells == header.cells:  # as where files were joined
            continue
        if len(cells) < needed:
            cells = cells + [""] * needed
        for place, column in columns.items():
            column.append(shared.setdefault(cells[place], cells[place]))
        lines.append(line)
        if len(lines) > MAX_EDGES:
            check_size(0, len(lines))
    return lines, columns


def _names(column: list[str], place: int, lines: Sequence[int]) -> list[str]:
    if "" in column:
        raise broken(lines[column.index("")], f"column {place + 1} names no node")
    return column


def _column(place: int, header: Header) -> str:
    heading = "".join(header.cells[place:][:1])
    return f"{place + 1} ({heading})" if heading else str(place + 1)


def _notes(
    header: Header, first: Row, others: list[int], ends: Ends, listing: Listing
) -> list[str]:
    notes = []
    if header.titles:
        title = quote(" ".join(header.titles[0][1]).strip())
        notes.append(f"{count(len(header.titles), 'title line')} skipped ({title})")
    if header.cells and not named_ends(header.cells):
        notes.append(f"{quote(' '.join(header.cells).strip())} taken as a header")
    tail, head = (first[1][place] for place in ends)
    alone = len(listing.ways) > 1 and listing.ends.count(0) == listing.ends.count(1) == 1
    if not header.cells and alone and not (is_number(tail) or is_number(head)):
        notes.append(
            f"line {first[0]} read as an edge, though its names never recur; "
            f"if it is a header, give `columns={quote(f'{tail},{head}')}`"
        )
    if others:
        named = ", ".join(_column(place, header) for place in others[:6])
        rows = count(len(listing.ways), "row")
        notes.append(f"column {named} ignored on {rows} (the model has no weights or times)")
    return notes
