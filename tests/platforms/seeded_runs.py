"""Prints a fingerprint of each of a fixed set of runs, to be compared between platforms."""

import hashlib
import warnings

from upstream.agents.rules import RULES
from upstream.model import simulate

CASES = [
    *({"rule": rule} for rule in RULES),
    *({"network": name, "k": 4} for name in ("lattice", "regular-random", "watts-strogatz")),
    {"network": "cycle", "k": 2},
    {"network": "karate", "n": 34, "weighted": True, "updates": 4, "rule": "fermi"},
    {"directed": True, "payoff": "average", "strategies": "GC,CD,CC,PO"},
    {"evolve": "p,q", "rule": "death-birth"},
    {"player_class": "upstream.examples.grateful:Grateful"},
    {"player_class": "upstream.examples.switching:Switching"},
    {"strategies": "GC,CD,upstream.examples.discriminator:Discriminator"},
]

warnings.simplefilter("ignore")
for engine in ("agents", "compiled"):
    for seed, case in enumerate(CASES):
        values = {"n": 100, "b": 4, "updates": 10, "mutation": 0.05} | case
        values["rounds"] = 30 if engine == "agents" else 500
        players = simulate(**values, seed=seed, engine=engine, record_players=True).players
        rows = players[["strategy", "degree", "received", "given"]].to_numpy().tolist()
        print(engine, *case.values(), hashlib.sha256(repr(rows).encode()).hexdigest()[:16])
