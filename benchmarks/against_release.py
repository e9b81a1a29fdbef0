"""This clone beside release 1.0.0, in turns: every case, the paper's protocol, a million players.

The release is installed from git into build/, unless UPSTREAM_RELEASE names a Python that has it.
"""

import csv
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import against_c, shortcuts
from .measure import SHRUNK, SMALL, header, ratio, row

RELEASE, ROOT = "689450c", Path(__file__).parents[1]
SETTING = ("network", "k", "p", "strategies", "rule", "updates", "b")
# For each line of keywords: build the network, then play, and print the CPU and the wall seconds.
PLAYER = """
import sys, time
from upstream.model import Parameters, simulate
for line in sys.stdin:
    values = eval(line)
    seed, options = values.pop("seed"), values.pop("options", {})
    setting = Parameters(network_seed=1, **values)
    simulate(Parameters(network_seed=1, **values | {"rounds": 1}), seed, **options)
    began = time.process_time(), time.perf_counter()
    simulate(setting, seed, **options)
    print(time.process_time() - began[0], time.perf_counter() - began[1], flush=True)
"""


def released_python() -> str:
    """A Python that has the release, and the same libraries as we do."""
    if given := os.environ.get("UPSTREAM_RELEASE"):
        return given
    home = ROOT / "build" / RELEASE
    if not (home / "venv/bin/upstream").exists():
        home.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", home], input=archive, check=True)
        subprocess.run([sys.executable, "-m", "venv", home / "venv"], check=True)
        pip = [home / "venv/bin/pip", "install", "-q", "-c", ROOT / "constraints.txt", home]
        subprocess.run(pip, check=True)
    return str(home / "venv/bin/python")


@contextmanager
def player(python: str) -> Iterator[Any]:
    """A function that has this Python play a run, and returns its CPU and wall seconds."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, "-P", "-c", PLAYER], **pipes) as process:

        def play(**values: Any) -> list[float]:
            print(values, file=process.stdin, flush=True)
            return [float(word) for word in process.stdout.readline().split()]

        yield play


@contextmanager
def both_releases() -> Iterator[tuple[Any, Any]]:
    """A `player` for the release, and one for this clone."""
    with (
        player(sys.executable if SMALL else released_python()) as old,
        player(sys.executable) as new,
    ):
        yield old, new


def cases() -> None:
    """Print the gain on whole runs, in each case of the parts `c` and `shortcuts`."""
    header("case", "1.0.0 over now (95%)")
    dense = {name: values for name, (values, _) in against_c.CASES.items()}
    with both_releases() as sides:
        for name, values in (dense | shortcuts.CASES).items():
            turns = [
                [play(seed=seed, **values | SHRUNK)[0] for play in sides]
                for seed in range(2 if SMALL else 6)
            ]
            row(name, ratio(*map(list, zip(*turns, strict=True))))


def sample() -> None:
    """Print the CPU-hours of the paper's full protocol, from 400 runs that stand for it."""
    with Path(__file__).with_name("paper_sample.csv").open() as file:
        runs = list(csv.DictReader(file))[:: 100 if SMALL else 1]
    hours: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    with both_releases() as (old, new):
        for seed, run in enumerate(runs):
            values = {name: run[name] for name in SETTING} | SHRUNK
            for side, play in enumerate((old, new)):
                cost = play(seed=seed, **values)[0] * float(run["stands_for"]) / 3600
                hours[run["network"]][side] += cost
    header("network", "1.0.0, CPU-hours", "now", "ratio")
    hours["all"] = [sum(side) for side in zip(*hours.values(), strict=True)]
    for network, (before, now) in hours.items():
        row(network, f"{before:.2f}", f"{now:.2f}", f"{before / now:.2f}×")


def million() -> None:
    """Print the wall time of a round on the scale-free network, on one thread and on two."""
    values = {"n": 10**6, "b": 3, "rounds": 300} | SHRUNK
    with both_releases() as (old, new):
        sides = (old, {}), (new, {}), (new, {"workers": 2})
        turns = [
            [play(seed=seed, options=options, **values)[1] for play, options in sides]
            for seed in range(2 if SMALL else 12)
        ]
    before, one, two = map(list, zip(*turns, strict=True))
    header("1.0.0, ms a round", "now", "ratio (95%)", "on two threads", "ratio again")
    each = [f"{1000 * sum(side) / len(side) / values['rounds']:.1f}" for side in (before, one, two)]
    row(each[0], each[1], ratio(before, one), each[2], ratio(one, two))
