"""Pajek networks (.net), and the main network of a Pajek project (.paj)."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby

from upstream.inputs.errors import InputError

from ..catalogue import check_size
from .cells import Row, is_number, to_number, words
from .listing import Listing, Way, broken, count, quote
from .matrices import add_row
from .unpacking import lines_of

LINKS = {"*arcs": Way.ONE, "*arcslist": Way.ONE, "*edges": Way.BOTH, "*edgeslist": Way.BOTH}
OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
HELPER = 5  # vertices, at most, in a fragment that a project keeps for searching


def read_pajek(text: bytes) -> Listing:
    """Vertices need no lines of their own. Partitions and vectors are passed over."""
    listings: list[tuple[str, Listing]] = []
    nodes: dict[str, str] = {}  # by number, and by label; empty for a label that is shared
    listing, name, first_mode = Listing("Pajek"), "", 0
    relations: dict[Listing, dict[str, str]] = defaultdict(dict)  # their names, by number
    inside = True  # a network, as opposed to a partition or the like
    for line, (keyword, *arguments), rows in _sections(text):
        keyword = keyword.lower()
        inside = keyword == "*network" or (inside and keyword not in OTHER_OBJECTS)
        if keyword == "*network":
            name = " ".join(arguments)
        elif not inside or keyword == "*description":
            continue
        elif keyword == "*vertices":
            listings.append((name, listing := Listing("Pajek")))
            first_mode = _vertices(listing, nodes := {}, line, arguments, rows)
            check_size(sum(len(one.numbers) for _, one in listings), 0)
        elif keyword in LINKS or keyword == "*matrix":
            if named := re.match(r":\s*(\d+)\s*(.*)", " ".join(arguments)):
                relations[listing][named[1]] = relations[listing].get(named[1]) or named[2]
            if keyword == "*matrix":
                _matrix(listing, first_mode, line, rows)
            else:
                rows = _without_relations(rows, relations[listing])
                _links(listing, nodes, LINKS[keyword], keyword.endswith("list"), rows)
        else:
            raise broken(line, f"{quote(keyword)} is not a Pajek section that we know")
    for one, names in (pair for pair in relations.items() if len(pair[1]) > 1):
        shown = ", ".join(quote(name or number) for number, name in list(names.items())[:6])
        one.notes.append(f"{count(len(names), 'relation')} merged ({shown})")
    return _main_network(listings) if len(listings) > 1 else listing


def _without_relations(rows: Iterator[Row], relations: dict[str, str]) -> Iterator[Row]:
    """A line may begin with the number of its relation, as in `2: 1 5`."""
    for line, cells in rows:
        if cells[0][-1:] == ":" and cells[0][:-1].isdecimal():
            relations.setdefault(cells.pop(0)[:-1], "")
        yield line, cells


def _main_network(listings: list[tuple[str, Listing]]) -> Listing:
    """A project's first network that is not tiny. We refuse if a later one is much larger."""
    largest = max(len(one.numbers) for _, one in listings)
    name, listing = next(x for x in listings if len(x[1].numbers) >= min(HELPER + 1, largest))
    if 2 * len(listing.numbers) < largest:
        sizes = (f"{x or 'one'} with {count(len(one.numbers), 'node')}" for x, one in listings)
        raise InputError(f"this project holds {', '.join(sizes)}; save one network as a .net file")
    listing.notes.append(f"read {quote(name)}, of {count(len(listings), 'network')} in the project")
    return listing


def _sections(text: bytes) -> Iterator[tuple[int, list[str], Iterator[Row]]]:
    """For each line that begins with *: its number, its words, and the rows below it."""
    opened = 0

    def section(row: Row) -> int:
        nonlocal opened
        opened += row[1][0].startswith("*")
        return opened

    rows = (
        (number, cells)
        for number, line in enumerate(lines_of(text), 1)
        if (cells := words(line)) and not line.lstrip().startswith(("%", "#", "/*"))
    )
    for index, group in groupby(rows, section):
        if index:  # before the first there can only be a title
            yield *next(group), group  # noqa: B031


def _vertices(
    listing: Listing, nodes: dict[str, str], line: int, sizes: list[str], rows: Iterator[Row]
) -> int:
    """Declare all vertices. Returns the size of a two-mode network's first mode, or else 0."""
    if not sizes or not all(size.isdecimal() and len(size) < 19 for size in sizes[:2]):
        raise broken(line, "*Vertices needs the number of vertices")
    check_size(int(sizes[0]), 0)
    labels = {}
    for line, (number, *more) in rows:
        if not (number.isdecimal() and len(number) < 19 and int(number) <= int(sizes[0])):
            raise broken(line, f"expected a vertex from 1 to {sizes[0]} (got {quote(number)})")
        labels[str(int(number))] = "".join(more[:1])
    first = 0 if "0" in labels else 1
    for number in map(str, range(first, first + int(sizes[0]))):
        listing.node(number, labels.get(number))
    uses = Counter(labels.values())
    nodes.update({label: number * (uses[label] == 1) for number, label in labels.items()})
    nodes.update({str(number): str(number) for number in listing.numbers})
    return int(sizes[1]) if len(sizes) > 1 else 0


def _links(
    listing: Listing, nodes: dict[str, str], way: Way, lists: bool, rows: Iterator[Row]
) -> None:
    for line, cells in rows:
        try:
            tail, *heads = [nodes[cell] for cell in (cells if lists else (cells[0], cells[1]))]
        except (KeyError, IndexError):
            got, n = quote(" ".join(cells)), len(listing.numbers)
            raise broken(line, f"expected two of the {n} vertices (got {got})") from None
        for label in (x for x, node in zip(cells, (tail, *heads), strict=False) if not node):
            raise broken(
                line, f"several vertices are called {quote(label)}; name one by its number"
            )
        weighted = not lists and len(cells) > 2 and cells[2] != "1" and is_number(cells[2])
        for head in heads:
            listing.edge(tail, head, way, weight=to_number(cells[2]) if weighted else 1)


def _matrix(listing: Listing, first_mode: int, start: int, rows: Iterator[Row]) -> None:
    """List the edges of a *Matrix section, in which a row may run over several lines."""
    numbers = list(listing.numbers)
    tails, heads = numbers[: first_mode or None], numbers[first_mode:]
    done, values = 0, list[str]()
    for line, cells in rows:
        values += cells
        if len(values) > len(heads) or done == len(tails):
            raise broken(line, f"this does not fit a matrix of {len(tails)} × {len(heads)}")
        if len(values) == len(heads):
            add_row(listing, tails[done], heads, values, line)
            done, values = done + 1, []
    if done < len(tails):
        raise InputError(f"the matrix at line {start} has {done} whole rows, not {len(tails)}")
