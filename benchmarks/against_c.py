"""CPU time per run: literal.c and the compiled engine in turns. Neither counts its network."""

import csv
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from upstream.compiled.cache import setting
from upstream.model import Parameters, simulate
from upstream.networks.building import build_network

from .measure import SHRUNK, SMALL, cpu_seconds, header, ratio, row, spread

OURS_PER_TURN = 4  # our runs are cheap, so we take more of them
# name: the parameters, and the number of turns
CASES: dict[str, tuple[dict[str, Any], int]] = {
    "scale-free, b = 1.5, 3,000 rounds": ({"b": 1.5, "rounds": 3000}, 12),
    "scale-free, b = 3": ({"b": 3}, 16),
    "lattice, b = 5.5": ({"network": "lattice", "b": 5.5}, 8),
    "scale-free, fermi-one-way, b = 3, 4,000 rounds": (
        {"rule": "fermi-one-way", "b": 3, "rounds": 4000},
        16,
    ),
    "extended cycle, b = 4.5": ({"network": "extended-cycle", "b": 4.5}, 2),
    "cycle, b = 3": ({"network": "cycle", "b": 3}, 2),
    "cycle, GC against CC, b = 3.1": ({"network": "cycle", "b": 3.1, "strategies": "GC,CC"}, 2),
}


@contextmanager
def c_program() -> Iterator[Path]:
    """literal.c, compiled for this machine, or for the processor that our engine is to assume."""
    processor = f"-march={setting('CPU_NAME') or 'native'}"
    with tempfile.TemporaryDirectory() as scratch:
        program, source = Path(scratch, "literal"), Path(__file__).with_name("literal.c")
        subprocess.run(["cc", "-O3", processor, "-o", program, source, "-lm"], check=True)
        yield program


def c_result(program: Path, values: dict[str, Any], seed: int) -> dict[str, float]:
    """One run of the C program, with its hops, and its seconds by its own clock."""
    arguments = [f"{name}={value}" for name, value in (values | {"seed": seed}).items()]
    [result] = csv.DictReader(subprocess.check_output([program, *arguments], text=True).split())
    return {name: float(value) for name, value in result.items()}


def main() -> None:
    """Print the table."""
    simulate(n=50, seed=0)  # compile, or load
    with c_program() as program:
        header("case", "C, s ± sd (runs)", "ours, s ± sd (runs)", "ratio (95%)", "network, ms")
        for name, (values, turns) in CASES.items():
            if not re.search(os.environ.get("UPSTREAM_CASES", ""), name):
                continue
            theirs, ours, building = [], [], []
            for turn in range(2 if SMALL else turns):
                theirs.append(c_result(program, values | SHRUNK, seed=turn)["seconds"])
                for seed in range(turn * OURS_PER_TURN, (turn + 1) * OURS_PER_TURN):
                    parameters = Parameters(network_seed=seed, **values | SHRUNK)
                    began = time.process_time()
                    build_network(parameters, seed)  # so that the run finds it built
                    building.append(time.process_time() - began)
                    ours.append(cpu_seconds(simulate, parameters, seed))
            network = f"{1000 * max(building):.0f}"
            row(name, spread(theirs), spread(ours), ratio(theirs, ours), network)
