"""Reading a million edges in each format, each in a fresh process, beside NetworkX's reader."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx

from upstream.inputs.errors import quietly
from upstream.model import Parameters
from upstream.networks import own  # noqa: F401  # so that neither reader's import is timed
from upstream.networks.building import build_network

from .measure import SMALL, header, peak_megabytes, row

NODES = 500 if SMALL else 250_000  # with four edges each
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="undirected">'
# Each format's head, a node, what follows the nodes, an edge, and its foot.
FORMATS = {
    "txt": ("# edges\n", "", "", "{}\t{}\n", ""),
    "dat": ("", "", "", "{} {} 0.5\n", ""),
    "csv": ("Source,Target,Weight\n", "", "", "Zoë {},Zoë {},1\n", ""),
    "mtx": (
        f"%%MatrixMarket matrix coordinate pattern general\n{NODES} {NODES} {4 * NODES}\n",
        *("", "", "{} {}\n", ""),
    ),
    "net": (f"*Vertices {NODES}\n", '{0} "n{0}"\n', "*Edges\n", "{} {} 1\n", ""),
    "gml": (
        "graph [\n",
        'node [ id {0} label "n{0}" ]\n',
        "",
        "edge [ source {} target {} ]\n",
        "]",
    ),
    "graphml": (
        GRAPHML,
        *('<node id="{}"/>\n', "", '<edge source="{}" target="{}"/>\n', "</graph></graphml>"),
    ),
}
THEIRS = {"txt": nx.read_edgelist, "graphml": nx.read_graphml}


def load(path: str, reader: str) -> None:
    """Print the seconds and the peak memory."""
    began = time.perf_counter()
    with quietly():
        Parameters(network=path) if reader == "ours" else THEIRS[Path(path).suffix[1:]](path)
    print(f"{time.perf_counter() - began:.2f} s, {peak_megabytes():.0f} MB")


def main() -> None:
    """Print the table."""
    edges = build_network(Parameters(n=NODES), 1).edges() + 1
    header(f"{len(edges):,} edges", "ours", "NetworkX")
    with tempfile.TemporaryDirectory() as scratch:
        for suffix, (head, node, middle, edge, foot) in FORMATS.items():
            with open(path := f"{scratch}/net.{suffix}", "w", encoding="utf-8") as file:
                file.writelines([head, *map(node.format, range(1, NODES + 1)), middle])
                file.writelines(map(edge.format, *edges.T))
                file.write(foot)
            command = [sys.executable, "-m", __name__, path]
            readers = ("ours", "theirs") if suffix in THEIRS else ("ours",)
            cells = [subprocess.check_output([*command, x], text=True).strip() for x in readers]
            row(suffix, *[*cells, ""][:2])


if __name__ == "__main__":
    load(*sys.argv[1:])
