"""Updates a second beside EGTtools' C++ engine, on the paper's scale-free network.

EGTtools is under the GPL, so it is no dependency of ours: `pip install egttools` for this part.
"""

import time
from importlib.util import find_spec

import numpy as np

from upstream.model import Parameters, simulate
from upstream.networks.building import build_network

from .measure import SMALL, header, ratio, row

N, UPDATES, TURNS = (500, 5000, 2) if SMALL else (10_000, 1_000_000, 10)
B, BETA = 1.5, 0.2


def main() -> None:
    """Print the table. Both begin from a random half of cooperators, and neither side dies out."""
    if not find_spec("egttools"):
        print("Skipped: pip install egttools")
        return
    from egttools import games
    from egttools.numerical import NetworkEvolver, structure

    values = {"strategies": "CC,CD", "rule": "fermi-one-way", "updates": 1, "network_seed": 1}
    parameters = Parameters(n=N, b=B, beta=BETA, rounds=UPDATES, **values)
    graph = build_network(parameters, 1).to_graph()
    game = games.NormalFormNetworkGame(1, np.array([[B - 1, -1], [B, 0]]))
    population = structure.Network(2, BETA, 0, {x: list(graph[x]) for x in graph}, game, 1_000_000)
    simulate(n=50, seed=0)  # compile, or load
    ours, theirs = [], []
    for seed in range(TURNS):
        began = time.process_time()
        rounds = simulate(parameters, seed).rounds_played
        ours.append(rounds / (time.process_time() - began))
        began = time.process_time()
        NetworkEvolver.evolve(UPDATES, np.array([N // 2, N // 2], np.uint64), population)
        theirs.append(UPDATES / (time.process_time() - began))
    header("ours, million updates a second", "EGTtools", "ratio (95%)")
    row(f"{np.mean(ours) / 1e6:.2f}", f"{np.mean(theirs) / 1e6:.2f}", ratio(ours, theirs))
