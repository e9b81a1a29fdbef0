"""This clone beside the last release, in turns, to see that nothing has become slower.

The release is installed from git into build/, unless UPSTREAM_RELEASE names a Python that has it.
UPSTREAM_CASES, a regular expression, picks some of the cases.
"""

import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import mean, stdev
from typing import Any

from scipy.special import stdtrit

from . import against_c, footprint, large_jobs, own_code, shortcuts
from .measure import SHRUNK, SMALL, header, ratio, row, spread

RELEASE, ROOT = "007a3b9", Path(__file__).parents[1]
SECONDS = 0 if SMALL else 6  # for each case
# For each line of keywords: load all that is needed, then play, and print the CPU seconds.
PLAYER = """
import sys, time
from upstream.model import Parameters, simulate
for line in sys.stdin:
    values = eval(line)
    seed, runs, steps = values.pop("seed"), values.pop("runs", 1), values.pop("steps", 0)
    engine, values = values.pop("engine", "compiled"), {"network_seed": 1} | values
    setting = Parameters(**values)
    if steps:
        from upstream.model import UpstreamModel
        (model := UpstreamModel(setting, rng=seed, engine=engine)).step()
    else:
        simulate(Parameters(**values | {"rounds": 1}), seed, engine=engine)
    began = time.process_time()
    for run in range(steps or runs):
        model.step() if steps else simulate(setting, seed * runs + run, engine=engine)
    print(time.process_time() - began, flush=True)
"""
OWN = {"b": 3, "rounds": 200, "mutation": 0.01}
OTHERS: dict[str, dict[str, Any]] = {
    "100 players, 50 runs": {"n": 100, "b": 3, "runs": 50, "network_seed": None},
    "agents engine": {"engine": "agents", "n": 2000, "b": 3, "rounds": 40},
    "Mesa steps, agents": {"engine": "agents", "n": 2000, "b": 3, "steps": 30},
    "Mesa steps, compiled": {"n": 2000, "b": 3, "steps": 100},
    **{x: OWN | {"player_class": f"{own_code.EXAMPLES}/{x}"} for x in own_code.PLAYERS},
    **{x: OWN | {"rule": f"{own_code.EXAMPLES}/{x}", "rounds": 2000} for x in own_code.RULES},
}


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
    """A function that has this Python play a case, and returns its CPU seconds."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, "-P", "-c", PLAYER], **pipes) as process:

        def play(**values: Any) -> float:
            print(values, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield play


def paired(sides: list[Any], values: dict[str, Any]) -> list[float]:
    """For each turn, the logarithm of the first side's time over the second's, from one seed."""
    logs: list[float] = []
    end = time.monotonic() + SECONDS
    while len(logs) < (2 if SMALL else 5) or time.monotonic() < end:
        order = 1 if len(logs) % 2 else -1
        now, before = [play(seed=len(logs), **values) for play in sides[::order]][::order]
        logs.append(math.log(now / before))
    return logs


def main() -> None:
    """Print the time of each case now, over that in the release. Below 1 is faster."""
    header("case", "now over the release (95%)", "turns")
    dense = {name: values for name, (values, _) in against_c.CASES.items()}
    with (
        player(sys.executable) as new,
        player(sys.executable if SMALL else released_python()) as old,
    ):
        for name, values in (OTHERS | dense | shortcuts.CASES).items():
            if re.search(os.environ.get("UPSTREAM_CASES", ""), name):
                few = {key: 2 for key in ("runs", "steps") if SMALL and key in values}
                logs = paired([new, old], values | SHRUNK | few)
                error = stdtrit(len(logs) - 1, 0.975) * stdev(logs) / math.sqrt(len(logs))
                middle, low, high = (math.exp(mean(logs) + x) for x in (0, -error, error))
                row(name, f"{middle:.2f}× ({low:.2f}–{high:.2f})", len(logs))


def start_up() -> None:
    """Print the wall time of a first small run, and of a later one."""
    pythons = sys.executable, sys.executable if SMALL else released_python()
    cold: list[list[float]] = [[], []]
    warm: list[list[float]] = [[], []]
    for _ in range(2):
        for side, python in enumerate(pythons):
            with tempfile.TemporaryDirectory() as empty:
                first, *later = (
                    footprint.wall_seconds(footprint.SMALL_RUN, python, NUMBA_CACHE_DIR=empty)
                    for _ in range(2 if SMALL else 5)
                )
            cold[side].append(first)
            warm[side] += later
    header(f"upstream {footprint.SMALL_RUN}", "now, s", "the release, s", "ratio (95%)")
    for name, times in (("with an empty cache", cold), ("with a full one", warm)):
        row(name, *map(spread, times), ratio(*times))


def sample() -> None:
    """Print the CPU-hours of the full protocol. Both play each run of its sample."""
    hours = [0.0, 0.0]
    with (
        player(sys.executable) as new,
        player(sys.executable if SMALL else released_python()) as old,
    ):
        for seed, (values, stands_for) in enumerate(large_jobs.sampled_runs()):
            for side in (0, 1) if seed % 2 else (1, 0):
                hours[side] += (new, old)[side](seed=seed, **values | SHRUNK) * stands_for / 3600
    header("now, CPU-hours", "the release", "as fast")
    row(f"{hours[0]:.2f}", f"{hours[1]:.2f}", f"{hours[1] / hours[0]:.2f}×")
