"""Matrix Market, also as Network Repository writes it: with one percent sign, or no banner."""

from collections.abc import Iterator

from upstream.inputs.errors import InputError

from ..catalogue import check_size
from .cells import Row, value_of
from .listing import Listing, Way, broken, count, quote
from .unpacking import lines_of


def read_matrix_market(text: bytes) -> Listing:
    """Entries other than 0 are edges. A matrix that is not square has two kinds of node."""
    banner = text.lstrip()[:200].partition(b"\n")[0].lower()
    dense, mirrored = b"array" in banner, b"symmetric" in banner or b"hermitian" in banner
    rows: Iterator[Row] = (
        (number, cells)
        for number, line in enumerate(lines_of(text), 1)
        if (cells := line.split()) and not cells[0].startswith(("%", "#"))
    )
    line, sizes = next(rows, (1, []))
    if len(sizes) != 3 - dense or not all(x.isdecimal() and len(x) < 19 for x in sizes):
        got = quote(" ".join(sizes))
        raise broken(line, f"expected the numbers of rows, columns and entries (got {got})")
    height, width, *stated = map(int, sizes)
    check_size(height if height == width else height + width, sum(stated))

    listing = Listing("Matrix Market")
    tails = heads = [str(node + 1) for node in range(height)]
    if height != width:
        tails, heads = [f"row {x}" for x in tails], [f"column {x + 1}" for x in range(width)]
        listing.notes.append("not square, so rows and columns are two kinds of node")
    for name in tails if heads is tails else tails + heads:
        listing.node(name)
    if dense:
        skew = b"skew" in banner
        stated = [height * (height + 1 - 2 * skew) // 2 if mirrored else height * width]
        rows = _with_places(rows, height, width, int(skew) if mirrored else None)

    way, entries = Way.BOTH if mirrored or height != width else Way.ONE, 0
    for line, cells in rows:
        entries += 1
        try:
            row, column = int(cells[0]), int(cells[1])
            value = value_of(cells[2]) if len(cells) > 2 else 1
        except (ValueError, IndexError):
            value = None
        if value is None or not (0 < row <= height and 0 < column <= width):
            got = quote(" ".join(cells))
            raise broken(line, f"expected an entry of a {height} × {width} matrix (got {got})")
        if value:
            listing.edge(tails[row - 1], heads[column - 1], way, weight=value)
    if entries != stated[0]:
        raise InputError(f"it announces {stated[0]:,} entries but has {entries:,}; is it complete?")
    if not dense and (zeros := entries - len(listing.ways)):
        listing.notes.append(f"{count(zeros, 'zero')} taken as no edge")
    return listing


def _with_places(rows: Iterator[Row], height: int, width: int, skip: int | None) -> Iterator[Row]:
    """Give each value of a dense matrix its row and column.

    The values come column by column. A symmetric matrix lists only those from `skip` below the
    diagonal.
    """
    places = (
        [str(row + 1), str(column + 1)]
        for column in range(width)
        for row in range(0 if skip is None else column + skip, height)
    )
    for line, cells in rows:
        yield line, next(places, ["0", "0"]) + cells
