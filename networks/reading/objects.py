"""What Python can give in place of a file: a NetworkX graph, a pandas table, or a matrix."""

from typing import Any

import numpy as np

from upstream.inputs.errors import InputError

from ..catalogue import check_size
from .cells import Table
from .listing import Asked, Listing, Way
from .tables import read_table
from .workbooks import rows_of, text_of


def read_object(source: Any, asked: Asked) -> Listing:
    """List a graph, a table or a matrix, without changing it. Nodes keep their names."""
    if hasattr(source, "adj") and hasattr(source, "edges"):
        return _graph(source, asked)
    if hasattr(source, "columns") and hasattr(source, "iloc"):
        return _frame(source, asked)
    if len(getattr(source, "shape", ())) == 2:
        return _array(source, asked)
    raise InputError(
        "network must be a name, a file, a NetworkX graph, a pandas table or a matrix "
        f"(got {source!r:.80}); with batch_run, put such an object in a list"
    )


def _graph(graph: Any, asked: Asked) -> Listing:
    check_size(len(graph), graph.number_of_edges())
    listing, way = Listing("NetworkX graph"), Way.ONE if graph.is_directed() else Way.BOTH
    for node in graph:
        listing.node(node)
    attribute = asked.columns[2] if asked.columns[2:] else "weight"
    for tail, head, weight in graph.edges(data=attribute, default=1):
        listing.edge(tail, head, way, weight=weight)
    if asked.time:
        edges = ({str(x): text_of(y) for x, y in one.items()} for *_, one in graph.edges(data=True))
        listing.set_times(enumerate(edges), asked)
    return listing


def _frame(frame: Any, asked: Asked) -> Listing:
    """A pandas table as rows. Its index counts as a column, unless it only numbers the rows."""
    labelled = frame.index.dtype.kind not in "iu" or frame.index.name is not None
    square = len(frame) == frame.shape[1] and set(frame.index) == set(frame.columns)
    if square and asked.layout != "edges" and not asked.columns:
        numbers = all(kind.kind in "biuf" for kind in frame.dtypes)
        labelled |= numbers and (len(frame) > 3 or not np.diagonal(frame).any())
    cells = frame.reset_index(allow_duplicates=True) if labelled else frame
    header = [*(name or "" for name in frame.index.names)] * labelled + list(frame.columns)
    values = cells.astype(object).where(cells.notna(), None).to_numpy().tolist()
    unnamed = not labelled and header == list(range(len(header)))
    rows = rows_of(values if unnamed else [header, *values])
    listing = read_table(Table(rows, "in pandas", [], [], True, not unnamed), asked)
    originals = {text_of(x): x for row in (header, *values) for x in row if type(x) is not str}
    whole = {key: int(x) for key, x in originals.items() if key.lstrip("-").isdecimal()}
    listing.rename(originals | whole)
    return listing


def _array(matrix: Any, asked: Asked) -> Listing:
    from scipy import sparse

    height, width = matrix.shape
    if asked.layout in ("edges", "neighbours") or asked.columns or asked.time:
        import pandas as pd

        return _frame(pd.DataFrame(matrix.toarray() if sparse.issparse(matrix) else matrix), asked)
    two_mode = asked.layout == "two-mode"
    if (height != width and not two_mode) or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"an adjacency matrix is square, and holds numbers (got {height} × {width} of "
            f"{matrix.dtype}); give `layout='edges'` if each row is an edge, or "
            "`layout='two-mode'` if rows and columns are two kinds of node"
        )
    entries = sparse.coo_array(matrix if sparse.issparse(matrix) else np.asarray(matrix, float))
    names: list[Any] = list(range(height))
    if two_mode:
        names = [*(f"row {x}" for x in range(height)), *(f"column {x}" for x in range(width))]
    listing, known = Listing("matrix"), ~np.isnan(entries.data.astype(float))
    pairs = np.column_stack([entries.row, entries.col + height * two_mode])[known]
    listing.fill(names, pairs, Way.BOTH if two_mode else Way.ONE, entries.data[known])
    return listing
