"""Small formats with a node or an edge on each line: GDF, TGF, LGL and SIF."""

import re
from collections.abc import Iterator

from .cells import is_number
from .listing import Listing, Way, broken, quote
from .unpacking import lines_of

# Each cell has its own kind of quotes, which end only before a comma.
GDF_CELL = re.compile(r""",\s*("(?:""|\\"|[^"])*"(?=\s*(?:,|$))|'.*?'(?=\s*(?:,|$))|[^,]*)""")


def _lines(text: bytes) -> Iterator[tuple[int, str]]:
    return ((i, line.strip()) for i, line in enumerate(lines_of(text), 1) if line.strip())


def read_gdf(text: bytes) -> Listing:
    """Read GDF, the format of GUESS and Gephi: a table of nodes, and one of edges."""
    listing, section, defaults = Listing("GDF"), "", dict[str, str]()
    for number, line in _lines(text):
        if opens := re.match(r"(?i)(node|edge)def>(.*)", line):
            section = opens[1].lower()
            columns = re.findall(r"""(?:"[^"]*"|'[^']*'|\([^)]*\)|[^,])+""", opens[2])
            defaults = dict(map(_gdf_column, columns))
            continue
        cells = [_unquoted(one) for one in GDF_CELL.findall(f",{line[:100_000]}")]
        row = defaults | {name: one for name, one in zip(defaults, cells, strict=False) if one}
        if section == "node":
            listing.node(cells[0], row.get("label"))
        elif len(cells) < 2:
            raise broken(number, f"an edge in GDF needs two nodes (got {quote(line)})")
        else:
            way = Way.ONE if row.get("directed", "").lower() in ("true", "1") else Way.BOTH
            listing.edge(cells[0], cells[1], way, weight=row.get("weight") or 1)
    return listing


def _gdf_column(definition: str) -> tuple[str, str]:
    """A column's name and its default, from such as `weight DOUBLE default 3`."""
    default = re.search(r"(?i)\sdefault\s+(.*)", definition)
    name = _unquoted("".join(definition.lower().split()[:1]))
    return name, _unquoted(default[1]) if default else ""


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"":
        return re.sub(rf"[\\{cell[0]}]{cell[0]}", cell[0], cell[1:-1]).strip()
    return cell


def is_tgf(text: bytes) -> bool:
    """Whether the file lists each node once, then a line with only #, and then edges."""
    mark = text.find(b"\n#\n")
    if mark <= 0 or text.startswith((b"#", b"%")):
        return False
    nodes = [line.split()[0] for _, line in _lines(text[:mark])]
    ends = {end for _, line in _lines(text[mark + 3 :]) for end in line.split()[:2]}
    return len(set(nodes)) == len(nodes) and bool(ends) and ends <= set(nodes)


def read_tgf(text: bytes) -> Listing:
    """yEd's Trivial Graph Format. An edge's label is its weight if it is a number."""
    listing, in_edges = Listing("TGF"), False
    for number, line in _lines(text):
        cells = line.split(None, 1 + in_edges)
        if line == "#":
            in_edges = True
        elif not in_edges:
            listing.node(cells[0], "".join(cells[1:]))
        elif len(cells) < 2:
            raise broken(number, f"an edge in TGF needs two nodes (got {quote(line)})")
        else:
            weight = cells[2] if is_number("".join(cells[2:])) else 1
            listing.edge(cells[0], cells[1], Way.ONE, number, weight)
    return listing


def is_lgl(text: bytes) -> bool:
    """Several lines of `# name`, each with lines of a name and perhaps a number below it."""
    start = text[:20_000].rpartition(b"\n")[0] + b"\n"
    groups = re.fullmatch(rb"(?:# \S+ *\n(?:[^\s#,;]+(?: [-+.\deE]+)? *\n)*+){2,}+\s*", start)
    return bool(groups and re.search(rb"(?m)^[^#\n].*\n# ", start))


def read_lgl(text: bytes) -> Listing:
    """Read the format of the Large Graph Layout, as igraph writes it."""
    listing, tail = Listing("LGL"), None
    for number, line in _lines(text):
        cells = line.removeprefix("#").split()
        if line.startswith("#") and len(cells) == 1:
            listing.node(tail := cells[0])
        elif tail is None or line.startswith("#") or len(cells) > 2:
            raise broken(number, f"expected a node or a neighbour in LGL (got {quote(line)})")
        else:
            listing.edge(tail, cells[0], Way.BOTH, weight=cells[1] if cells[1:] else 1)
    return listing


def read_sif(text: bytes) -> Listing:
    """Read Cytoscape's SIF: on each line a node, a kind of relation, and other nodes.

    If the file has any tabs, they are the only separator.
    """
    listing, separator = Listing("SIF"), "\t" if b"\t" in text else None
    for number, line in _lines(text):
        tail, *rest = filter(None, map(str.strip, line.split(separator)))
        if len(rest) == 1:
            raise broken(number, f"SIF has a node, a relation and nodes (got {quote(line)})")
        listing.node(tail)
        for head in rest[1:]:
            listing.edge(tail, head, Way.UNSTATED)
    return listing
