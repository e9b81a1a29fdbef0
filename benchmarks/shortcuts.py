"""What the shortcuts gain over our own plain path, also in cases where they have little to offer.

Both paths play short stretches from the same strategies, taken along one run.
"""

from typing import Any

import networkx as nx
import numpy as np

from upstream.compiled.fast.state import PLAIN, Shortcuts
from upstream.compiled.fast_run import FastRun
from upstream.inputs.errors import quietly
from upstream.model import Parameters
from upstream.model.simulation import begin
from upstream.networks.building import build_network

from .measure import SHRUNK, SMALL, cpu_seconds, header, ratio, row

STRETCHES = 10
FOUR = "GC,CD,CC,PO"
CASES: dict[str, dict[str, Any]] = {
    "scale-free": {"rounds": 3000},
    "scale-free, 2,000 updates": {"updates": 2000, "rounds": 1000},
    "scale-free, 20 updates": {"updates": 20, "b": 3, "rounds": 6000},
    "scale-free, mutation 0.01": {"b": 3, "mutation": 0.01, "rounds": 3000},
    "scale-free, p = 0.99": {"b": 3, "p": 0.99, "rounds": 600},
    "scale-free, 100 players": {"n": 100, "b": 3, "mutation": 0.1, "rounds": 100_000},
    "regular random, imitation": {"network": "regular-random", "b": 10, "rule": "imitation"},
    "lattice, four strategies": {"network": "lattice", "b": 8, "strategies": FOUR},
    "extended cycle, average": {"network": "extended-cycle", "b": 5, "payoff": "average"},
    "cycle, imitation": {"network": "cycle", "b": 4, "rule": "imitation"},
    "cycle, fermi": {"network": "cycle", "b": 4, "rule": "fermi"},
    "cycle, fermi-one-way": {"network": "cycle", "b": 4, "rule": "fermi-one-way"},
    "cycle, four strategies": {"network": "cycle", "b": 4, "strategies": FOUR},
    "cycle, own strategies": {"network": "cycle", "b": 6, "strategies": "A:0.8:0.9,B:0.3:0.1"},
    "cycle, mutation 0.0001": {"network": "cycle", "b": 4, "mutation": 0.0001},
}


def weights() -> None:
    """Print what weights add to a round in which every chain is walked."""
    graph = build_network(Parameters(**SHRUNK), 1).to_graph()
    rng = np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "weight")
    values: dict[str, Any] = {"network": graph, "start": "GC=1", "updates": 0, "mutation": 1}
    with quietly():
        settings = [Parameters(weighted=weighted, **values) for weighted in (True, False)]
    runs = [FastRun(x, x.network, np.zeros(x.n, np.uint8), 1, PLAIN) for x in settings]
    for run in runs:
        run.play(1)  # compile, or load
    turns = [[cpu_seconds(run.play, 10 if SMALL else 1000) for run in runs] for _ in range(10)]
    header("a weighted hop over a plain one (95%)")
    row(ratio(*map(list, zip(*turns, strict=True))))


def main() -> None:
    """Print the table."""
    header("case", "plain, µs a round", "with shortcuts", "gain")
    for name, values in CASES.items():
        parameters = Parameters(**values | SHRUNK)
        guide, stride = begin(parameters, 1, "compiled"), parameters.rounds // STRETCHES
        seconds, rounds = [0.0, 0.0], [0, 0]
        while guide.running:
            for path, shortcuts in enumerate((PLAIN, Shortcuts())):
                run = FastRun(
                    parameters, build_network(parameters, 1), guide.codes, guide.round, shortcuts
                )
                seconds[path] += cpu_seconds(run.play, min(stride, 10**7 // parameters.n))
                rounds[path] += run.round
            guide.play(stride)
        plain, quick = (1e6 * time / count for time, count in zip(seconds, rounds, strict=True))
        row(name, f"{plain:.3g}", f"{quick:.3g}", f"{plain / quick:.3g}×")
