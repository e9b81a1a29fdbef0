"""What the paper's whole protocol costs, and a round of a million players."""

import csv
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from upstream.model import Parameters, simulate

from .measure import SHRUNK, SMALL, cpu_seconds, header, ratio, row

SETTING = ("network", "k", "p", "strategies", "rule", "updates", "b")


def ready(**values: Any) -> Parameters:
    """The setting, with its network built and its code loaded."""
    values = {"network_seed": 1} | values | SHRUNK
    simulate(Parameters(**values | {"rounds": 1}), 0)
    return Parameters(**values)


def sampled_runs() -> list[tuple[dict[str, str], float]]:
    """400 settings, each with the number of the protocol's runs that it stands for."""
    with Path(__file__).with_name("paper_sample.csv").open() as file:
        runs = list(csv.DictReader(file))[:: 100 if SMALL else 1]
    return [({name: run[name] for name in SETTING}, float(run["stands_for"])) for run in runs]


def sample() -> None:
    """Print the CPU-hours of the paper's full protocol, from runs that stand for it."""
    hours: Counter[str] = Counter()
    for seed, (values, stands_for) in enumerate(sampled_runs()):
        hours[values["network"]] += cpu_seconds(simulate, ready(**values), seed) * stands_for / 3600
    header("network", "CPU-hours")
    for network, cost in [*hours.most_common(), ("all", hours.total())]:
        row(network, f"{cost:.2f}")


def million() -> None:
    """Print the wall time of a round on the scale-free network, on one thread and on two."""
    setting = ready(n=10**6, b=3, rounds=300)

    def milliseconds(seed: int, threads: int) -> float:
        began = time.perf_counter()
        simulate(setting, seed, workers=threads)
        return 1000 * (time.perf_counter() - began) / setting.rounds

    simulate(replace(setting, rounds=3), 0, workers=2)  # compile, or load
    turns = [[milliseconds(seed, x) for x in (1, 2)] for seed in range(2 if SMALL else 6)]
    one, two = map(list, zip(*turns, strict=True))
    header("ms a round", "on two threads", "ratio (95%)")
    row(*(f"{sum(side) / len(side):.1f}" for side in (one, two)), ratio(one, two))
