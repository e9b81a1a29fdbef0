"""General signs that two columns are not the ends of edges, whatever made us think so."""

from collections.abc import Iterator

import numpy as np

from .columns import Body, Column
from .words import Sense, shape_of

FEWEST = 4  # rows, below which any network may look like anything


def loops(tails: Column, heads: Column) -> float:
    """The share of the rows that would tie somebody to themselves."""
    return float(np.mean((tails.names == heads.names) & (tails.names > 0)))


def signs_of_misreading(body: Body, tails: Column, heads: Column) -> Iterator[str]:
    """What the table looks like instead of edges, if it does."""
    rows = int(np.count_nonzero((tails.names > 0) & (heads.names > 0)))
    sizes, overlap = [len(tails.distinct), len(heads.distinct)], tails.overlap(heads)
    are_names = {*map(shape_of, tails.sample + heads.sample)} <= {"Aa", "Aa-Aa", "l'Aa", "AaAa"}
    if are_names and overlap < 0.1 and "spaces" in body.table.medium and rows >= FEWEST - 1:
        yield "a list of first and last names, not of edges: its columns share hardly any"
    if not overlap and min(sizes) >= max(0.8 * rows, FEWEST - 1):
        yield "a table of nodes, not of edges: it would fall into separate pairs"
    for ids, codes in ((tails, heads), (heads, tails)):
        are_stars = len(codes.distinct) <= 2 or (ids is tails and not overlap)
        if are_stars and ids.is_unique and rows >= FEWEST and not _is_a_star(tails, heads):
            stars = "one star" if len(codes.distinct) == 1 else "stars"
            yield f"a table of nodes, not of edges: it would be {stars} around column {codes}"
    is_wide = len(body.used) > 3 and body.header.cells and rows >= FEWEST
    if is_wide and tails is body.used[0] and tails.is_unique and heads.sense != Sense.NAMED:
        yield f"a table of nodes, not of edges: each has one row in column {tails}"


def _is_a_star(hub: Column, leaves: Column) -> bool:
    """Whether one node, named or numbered as the others are, is listed with all its neighbours."""
    if len(hub.distinct) != 1 or {*map(shape_of, hub.sample)} - {*map(shape_of, leaves.sample)}:
        return False
    return hub.kind == "text" or np.ptp([hub.values[0], *leaves.values]) == len(leaves.distinct)


def doubts(pairs: np.ndarray) -> int:
    """How many signs of a misreading these edges show. It orders the readings that we offer."""
    tails, heads = (np.unique(one) for one in pairs.T)
    shared = len(np.intersect1d(tails, heads))
    has_loops = np.mean(pairs[:, 0] == pairs[:, 1]) > 0.03
    return sum(
        [has_loops, 2 * shared < min(len(tails), len(heads)), min(len(tails), len(heads)) < 3]
    )
