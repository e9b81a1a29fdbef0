"""Tables with an edge on each row: SNAP, KONECT, Gephi, and what people keep in a spreadsheet."""

from typing import Any

import numpy as np

from upstream.inputs.wording import argument

from .columns import Body, option
from .ends import Ends, find_ends, headed_ends
from .listing import AmbiguousError, Asked, Listing, Times, Way, broken, count, few_values, quote
from .strengths import find_strength, weights_in
from .suspicious_names import notes_on_names
from .words import plain

WAYS = {"directed": Way.ONE, "undirected": Way.BOTH, "mutual": Way.BOTH}  # Gephi's Type column
KONECT = {"asym": Way.ONE, "sym": Way.BOTH, "bip": Way.BOTH}


def read_edge_list(body: Body, asked: Asked) -> Listing:
    """With the layout two-mode, the two columns hold different nodes even where names agree."""
    if not (asked.columns or body.table.ragged):
        _check_widths(body)
    ends: Any = body.asked(asked.columns)[:2] or find_ends(body, insist=bool(asked.layout))
    if body.header.ambiguous and not asked.columns and not asked.layout:
        _ask_about_the_header(body, ends)
    strength = find_strength(body, ends, asked)
    konect = body.said[0] if body.said and body.said[0] in KONECT else None
    two_mode = konect == "bip" or asked.layout == "two-mode"

    kind = "KONECT edge list" if konect else "two-mode list" if two_mode else "edge list"
    listing = Listing(f"{kind}, {body.table.medium}")
    listing.columns = " and ".join(map(str, ends)) + (f"; strength {strength}" if strength else "")
    tails, heads = _kept_apart(body, ends, konect, listing) if two_mode else (x.names for x in ends)
    weights = weights_in(body, ends, strength, asked) if strength else 1.0
    if not strength and (codes := body.nobody(ends[0], asked)) and np.isin(heads, codes).any():
        heads = np.where(np.isin(heads, codes), 0, heads)
        listing.notes.append(f"{' or '.join(asked.no_tie)} in place of a name taken as no tie")
    list_ties(listing, body, tails, heads, Way.BOTH if two_mode else _ways(body, konect), weights)

    header = body.header.cells
    if header and not headed_ends(body):
        listing.notes.append(f"{quote(' '.join(header).strip())} taken as a header")
    if missing := sum(int((end.names == 0).sum()) for end in ends):
        listing.notes.append(f"{count(missing, 'missing value')} taken as nobody")
    if others := [one for one in body.used if one not in (*ends, strength)]:
        listing.notes.append(f"column {', '.join(map(str, others[:6]))} ignored")
    for one in (
        others[:1]
        if not (strength or header) and others and others[0].place > ends[1].place
        else ()
    ):
        if values := few_values(one.values):
            listing.notes.append(
                f"column {one} has the values {values} (to say that some mean no tie, give "
                f"{argument('columns', option(*ends, one)['columns'])} and `no_tie`)"
            )
    return listing


def list_ties(
    listing: Listing,
    body: Body,
    tails: Any,
    heads: Any,
    ways: Any,
    weights: Any = 1.0,
    rows: Any = None,
) -> None:
    """List the edges, from the codes of their ends. If one is missing, we keep the other.

    `rows` has the row of each, unless each row has one.
    """
    nodes = body.words.distinct(np.concatenate([tails, heads]))
    numbers = np.zeros(len(body.words.texts), np.int32)
    numbers[nodes] = np.arange(len(nodes))
    tied, names = (tails > 0) & (heads > 0), body.words.spell(nodes)
    ways, weights = (np.broadcast_to(one, len(tied))[tied] for one in (ways, weights))
    listing.fill(
        names, np.column_stack([numbers[tails[tied]], numbers[heads[tied]]]), ways, weights
    )
    if body.times:
        rows = np.flatnonzero(tied) if rows is None else rows[tied]
        both = {"time": body.times, "end": body.ends or body.times}
        for name, column in both.items():
            if not (known := column.names[rows] > 0).all():
                advice = "; for one that goes on to the last slice, write inf" * (name == "end")
                line = int(body.sheet.lines[rows[known.argmin()]])
                raise broken(line, f"this contact has no {name}{advice}")
        cells = np.concatenate([column.cells[rows] for column in both.values()])
        codes, places = np.unique(cells, return_inverse=True)
        starts, ends = np.split(places, 2)
        listing.times = Times(body.words.spell(codes), starts, ends, np.arange(len(rows)))
        listing.columns += f"; time {body.times}" + f"; end {body.ends}" * bool(body.ends)
    listing.notes += [*body.notes, *notes_on_names(names)]


def _check_widths(body: Body) -> None:
    sheet, width = body.sheet, body.width
    odd = (sheet.widths < width) | (sheet.filled_widths > width)
    if body.header.cells and (ends := headed_ends(body)) and "spaces" not in body.table.medium:
        odd &= (sheet.widths <= max(end.place for end in ends)) | (sheet.widths > width)
    if odd.any():
        line, cells = sheet.row(int(odd.argmax()))
        fits = len(body.used) > 1 and sheet.filled_widths.max() <= max(3, width)
        offers = [option(*body.used[:2])] * bool(fits)
        raise AmbiguousError(
            f"line {line}: expected {width} values as on the other lines, but found {len(cells)} "
            f"in {quote(' '.join(cells))}. A name that holds the separator needs double quotes",
            *offers,
            *[{"layout": "neighbours"}] * (not body.header.cells or width == 2),
        )


def _ask_about_the_header(body: Body, ends: Ends) -> None:
    line, cells = body.sheet.row(0)
    names = [cell for end in ends for cell in cells[end.place : end.place + 1] if plain(cell)]
    can_be_named = len(names) == 2 and "," not in "".join(names)
    cause = f"line {line} may be a header or an edge: its names stand nowhere else"
    raise AmbiguousError(cause, *[{"columns": ",".join(names)}] * can_be_named, option(*ends))


def _kept_apart(body: Body, ends: Ends, konect: str | None, listing: Listing) -> list[np.ndarray]:
    if not (konect or ends[0].overlap(ends[1])):
        return [end.names for end in ends]
    kinds = [end.heading for end in ends]
    kinds = kinds if all(kinds) and kinds[0] != kinds[1] and not konect else ["left", "right"]
    listing.notes.append(f"two kinds of node, named {' and '.join(kinds)}, kept apart")
    sides = []
    for kind, end in zip(kinds, ends, strict=True):
        renamed = np.zeros(end.names.max() + 1, np.int32)
        renamed[end.distinct] = [
            body.words.add(f"{kind} {x}") for x in body.words.spell(end.distinct)
        ]
        sides.append(renamed[end.names])
    return sides


def _ways(body: Body, konect: str | None) -> Any:
    way = KONECT[konect] if konect else Way.ONE if "directed" in body.said else Way.UNSTATED
    for column in (one for one in body.used if plain(one.heading) == "type"):
        ways = np.full(len(body.words.texts), way, np.uint8)
        ways[column.distinct] = [
            WAYS.get(x.lower(), way) for x in body.words.spell(column.distinct)
        ]
        return ways[column.cells]
    return way
