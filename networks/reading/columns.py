"""Which two columns of an edge list hold the nodes: as asked, as headed, or as is evident."""

from collections.abc import Sequence
from operator import eq

from upstream.inputs.errors import InputError

from .cells import is_number
from .headers import plain

Ends = tuple[int, int]
NEAR = 0.8  # one overlap is no better than another unless their ratio is beyond this


def asked_ends(asked: Sequence[str], header: list[str], width: int) -> Ends:
    """The columns that the user gave, by number from 1 or by heading."""
    headings = [plain(cell) for cell in header]
    ends = []
    for column in asked:
        if column.isdecimal() and int(column) <= width:
            ends.append(int(column) - 1)
        elif not column.isdecimal() and plain(column) in headings:
            ends.append(headings.index(plain(column)))
        else:
            have = f"its columns are {', '.join(header[:12])}" if header else f"it has {width}"
            raise InputError(f"it has no column {column}; {have}", "columns")
    if ends[0] == ends[1]:
        raise InputError(f"{' and '.join(asked)} are the same column", "columns")
    return ends[0], ends[1]


def evident_ends(columns: dict[int, list[str]]) -> Ends:
    """The first two columns, unless others look as much like the two ends of edges.

    The two ends draw on one set of names, so their values overlap; times and weights do not.
    """
    places = list(columns)
    usual = places[0], places[1]
    values = {place: set(column) for place, column in columns.items()}

    def overlap(ends: Ends) -> float:
        these, those = (values[place] for place in ends)
        shared = len(these & those)
        return shared / (len(these) + len(those) - shared)

    def loops(ends: Ends) -> int:
        return sum(map(eq, columns[ends[0]], columns[ends[1]]))

    base = overlap(usual)
    rivals = [(places[1], places[2]), (places[0], places[2])] if len(places) > 2 else []
    rivals += [(places[2], places[3])] if len(places) > 3 and not base else []
    rivals = [(one, other) for one, other in rivals if _kind(columns[one]) == _kind(columns[other])]
    rivals = [(one, other) for one, other in rivals if values[other] != {"1"}]  # plainly weights
    for rival in sorted(rivals, key=lambda ends: not overlap(ends)):
        shared = overlap(rival)
        if NEAR * shared > base or (shared >= NEAR * base and loops(rival) <= loops(usual)):
            ours, theirs = (f"{one + 1},{other + 1}" for one, other in (usual, rival))
            raise InputError(
                f"no header says which columns hold the nodes, and it may not be the first two: "
                f"columns {ours} have {base:.0%} of their values in common, and {theirs} have "
                f"{shared:.0%}. Give `columns={theirs!r}` if the others are times or the like, "
                f"or else `columns={ours!r}`",
                "columns",
            )
    return usual


def _kind(column: list[str]) -> str:
    sample = column[:1000]
    if 2 * sum(map(is_number, sample)) <= len(sample):
        return "text"
    return "whole" if all(x.isdecimal() for x in sample if is_number(x)) else "decimal"
