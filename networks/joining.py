"""Finding the column of a table that holds a network's names, and so each player's row."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from upstream.inputs.errors import InputError

from .reading.listing import count, quote, some


class Match(NamedTuple):
    """How one column fits the names."""

    heading: str
    rows: list[int | None]  # by node
    twice: list[Any]  # the names that stand in rows which differ

    @property
    def missing(self) -> int:
        """The number of names that have no row."""
        return self.rows.count(None)


def as_text(name: Any) -> str:
    """A player's name as a table has it."""
    return unicodedata.normalize("NFC", str(name).strip())


def as_id(name: Any) -> str:
    """A player's name as a table has it, with a whole number such as 1.0 written as 1."""
    text = as_text(name)
    return (
        text.partition(".")[0].partition(",")[0]
        if re.fullmatch(r"-?\d+[.,]0{0,2}|-?\d+\.0*", text)
        else text
    )


def match(
    heading: str, cells: Sequence[Any], names: Sequence[Any], content: Sequence[Any]
) -> Match:
    """`content` is what each row says. Two rows that say the same of one player count as one."""
    nodes = {as_id(name): node for node, name in enumerate(names)}
    nodes |= {as_text(name): node for node, name in enumerate(names)}
    rows: list[int | None] = [None] * len(names)
    twice = []
    for row, cell in enumerate(cells):
        if cell is None or (node := nodes.get(as_text(cell), nodes.get(as_id(cell)))) is None:
            continue
        if (first := rows[node]) is None:
            rows[node] = row
        elif content[first] != content[row]:
            twice.append(names[node])
    return Match(heading, rows, twice)


def find_ids(
    columns: Mapping[str, Sequence[Any]], names: Sequence[Any], content: Sequence[Any]
) -> Match:
    """The column whose values are the names. An error is worded to follow the table's name."""
    matches = [match(heading, cells, names, content) for heading, cells in columns.items()]
    fits = [one for one in matches if not one.missing and not one.twice]
    for other in fits[1:]:
        for name, first, second in zip(names, fits[0].rows, other.rows, strict=True):
            if content[first or 0] != content[second or 0]:
                raise InputError(
                    f"has the network's names in two columns, {fits[0].heading} and "
                    f"{other.heading}, which put {quote(name)} in different rows; remove the one "
                    "that does not hold the names"
                )
    if fits:
        return fits[0]
    best = min(matches, key=lambda one: (one.missing, len(one.twice)))
    if not best.missing:
        raise InputError(f"has two different rows for {some(best.twice)} in column {best.heading}")
    missing = [name for name, row in zip(names, best.rows, strict=True) if row is None]
    if best.missing == len(names):
        firsts = (f"{x} has {some([*cells[:2]])}" for x, cells in list(columns.items())[:6])
        raise InputError(
            f"has no column with the network's names, such as {some(missing[:3])}: "
            + "; ".join(firsts)
        )
    known = {as_id(name) for name in names}
    others = [x for x in columns[best.heading] if x not in (None, "") and as_id(x) not in known]
    raise InputError(
        f"has no row for {count(len(missing), 'player')}: {some(missing)}. Column {best.heading} "
        f"fits best, with the other {len(names) - len(missing):,}"
        + (f"; it also has {some(others)}, which the network lacks" if others else "")
    )
