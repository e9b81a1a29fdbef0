"""The time and the memory that a critical ratio takes."""

import time

import networkx as nx

from upstream.model import theory

from .measure import SMALL, header, peak_megabytes, row


def main() -> None:
    """Print the table. Memory is the peak of this process so far, so run this part alone."""
    header("network", "players", "seconds", "peak memory, MB")
    for n in (20,) if SMALL else (200, 1000):
        for name, graph in (
            ("scale-free", nx.barabasi_albert_graph(n, 4, 1)),
            ("path", nx.path_graph(n)),
        ):
            began = time.perf_counter()
            theory.critical_ratio(network=graph, resident="PO")
            row(name, n, f"{time.perf_counter() - began:.2f}", f"{peak_megabytes():.0f}")
