"""Memory, chosen ties and contact data: the agents engine over the compiled one, in whole runs."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from upstream.agents import Player
from upstream.inputs.errors import quietly
from upstream.model import Parameters, Scheduler, simulate

from .measure import SMALL, cpu_seconds, header, ratio, row
from .own_code import EXAMPLES, TURNS


class Counting(Player):
    """Counts the help from each neighbour, and starts chains once it has had any."""

    def look_around(self) -> None:
        super().look_around()
        self.thanks: Counter[Any] = Counter()

    def passes_on(self) -> bool:
        self.thanks[self.benefactor] += 1
        return super().passes_on()

    def starts_chain(self) -> bool:
        return len(self.thanks) > 0 or super().starts_chain()


class Sorting(Scheduler):
    """Does nothing but sort 10,000 numbers."""

    def step(self) -> None:
        self.middle = sorted([self.model.random.random() for _ in range(10_000)])[5000]


def contacts(count: int, people: int, slices: int) -> pd.DataFrame:
    """Make contact data with this many random contacts."""
    rng = np.random.default_rng(1)
    ends = {name: rng.integers(people, size=count) for name in ("source", "target")}
    return pd.DataFrame(ends | {"time": rng.integers(slices, size=count)})


def main() -> None:
    """Print the tables."""
    # From mostly GC, all runs take much the same course, and so have about as many hops.
    usual = {
        "n": 1000,
        "b": 3,
        "mutation": 0.01,
        "network_seed": 1,
        "rounds": 2000,
        "start": "GC=0.9",
    }
    cases: dict[str, dict[str, Any]] = {
        "the last five benefactors": {"player_class": f"{EXAMPLES}/grateful.py:Grateful"},
        "a Counter of benefactors": {"player_class": Counting},
        "reputation": {"player_class": f"{EXAMPLES}/reputation.py:Discerning"},
        "partner switching": {"player_class": f"{EXAMPLES}/switching.py:Switching"},
        "contact data, 75 players": {"network": contacts(5000, 75, 86), "time": 3, "n": 75},
        "sorting 10,000 numbers": {"scheduler_class": Sorting, "rounds": 200},
    }
    header("case", "agents engine over compiled (95%)")
    for name, values in cases.items():
        with quietly():
            parameters = Parameters(**usual | values | ({"rounds": 5} if SMALL else {}))
        simulate(parameters, 0, engine="compiled")
        turns = [
            [cpu_seconds(simulate, parameters, seed, engine=x) for x in ("agents", "compiled")]
            for seed in range(TURNS)
        ]
        row(name, ratio(*map(list, zip(*turns, strict=True))))
    count, people = (10**4, 10**3) if SMALL else (10**6, 10**5)
    with quietly():
        parameters = Parameters(network=contacts(count, people, count // 100), time=3, rounds=200)
    simulate(parameters, 0)
    held = sum(
        one.nbytes
        for one in (
            parameters.network.slices.nodes,
            *vars(parameters.network.slices.links).values(),
        )
        if hasattr(one, "nbytes")
    )
    print(f"\n{count:,} contacts, {people:,} players, {count // 100:,} slices: {held // 10**6} MB")
