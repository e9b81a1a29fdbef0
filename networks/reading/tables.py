"""A table, from text or from Excel, is either a matrix or an edge list."""

from collections.abc import Sequence
from itertools import islice

from upstream.inputs.errors import InputError

from .cells import SAMPLE, Table
from .edge_lists import read_edge_list
from .listing import Listing
from .matrices import find_matrix, read_matrix


def read_table(table: Table, asked: Sequence[str]) -> Listing:
    """With columns `asked` for, it is an edge list."""
    head = list(islice(table.rows, SAMPLE))
    if not head:
        raise InputError("it lists no edges")
    head += islice(table.rows, len(head[-1][1]))  # enough to tell whether it is square
    shape = None if asked else find_matrix(head)
    listing = read_matrix(table, head, shape) if shape else read_edge_list(table, head, asked)
    listing.notes += table.notes
    return listing
