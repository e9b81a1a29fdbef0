"""A table of nodes beside the edges, which also holds those who have none."""

from collections.abc import Iterable
from itertools import zip_longest

from .cells import Row, is_number
from .listing import Listing, count
from .words import MISSING, Sense, sense_of


def add_isolates(listing: Listing, rows: Iterable[Row], where: str) -> None:
    """Add the nodes that have no edge, from the column that holds nearly all the edges' names."""
    known = set(listing.names())
    columns = zip_longest(*(cells[:20] for _, cells in rows), fillvalue="")
    column = max(columns, key=lambda cells: len(known.intersection(cells)), default=())
    if len(known.intersection(column)) < 0.8 * len(known):
        listing.notes.append(f"{where} ignored, since it lacks the names in the edges")
        return
    first = next(place for place, cell in enumerate(column) if cell in known)
    headings = [i for i, cell in enumerate(column[:first]) if sense_of(cell) != Sense.UNKNOWN]
    start = headings[-1] + 1 if headings else int(first > 0 and not is_number(column[0]))
    if isolates := [
        x for x in dict.fromkeys(column[start:]) if x not in known and x not in MISSING
    ]:
        listing.notes.append(f"{count(len(isolates), 'node')} without edges added from {where}")
    for name in isolates:
        listing.node(name)
