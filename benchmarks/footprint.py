"""Start-up, and time and memory on large networks. Each is measured in a fresh process."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .measure import SMALL, cpu_seconds, header, peak_megabytes, row

SMALL_RUN = "run --n 200 --b 3 --seed 1"


def wall_seconds(arguments: str, python: str = sys.executable, **environment: str) -> float:
    """How long the command takes, all in all."""
    began = time.perf_counter()
    command = [Path(python).with_name("upstream"), *arguments.split()]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - began


def large_run(network: str, n: int) -> None:
    """Print the row of one large network."""
    from upstream.model import Parameters, simulate
    from upstream.networks.building import build_network

    simulate(n=50, seed=0)
    parameters = Parameters(network=network, n=n, b=3, rounds=300, network_seed=1)
    building = cpu_seconds(build_network, parameters, 1)
    playing = cpu_seconds(simulate, parameters, 1) / parameters.rounds
    peak = peak_megabytes()
    row(network, f"{n:,}", f"{building:.2f}", f"{1000 * playing:.2f}", f"{peak:.0f}")


def main() -> None:
    """Print the tables."""
    header("command", "seconds")
    with tempfile.TemporaryDirectory() as empty:
        first = wall_seconds(SMALL_RUN, UPSTREAM_CACHE_DIR=empty)
    row(f"upstream {SMALL_RUN}, compiling", f"{first:.1f}")
    for arguments in (SMALL_RUN, "--help"):
        median = statistics.median(wall_seconds(arguments) for _ in range(1 if SMALL else 5))
        row(f"upstream {arguments}", f"{median:.2f}")
    print()
    header("network", "players", "building, s", "a round, ms", "peak memory, MB")
    for network in ("scale-free", "regular-random", "lattice", "cycle"):
        sizes = 99_856 if network == "lattice" else 100_000, 1_000_000
        for n in (2500,) if SMALL else sizes:
            subprocess.run([sys.executable, "-m", __name__, network, str(n)], check=True)


if __name__ == "__main__":
    large_run(sys.argv[1], int(sys.argv[2]))
