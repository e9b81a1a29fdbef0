"""The same sweep on one worker and on two, in turns."""

import tempfile

from .footprint import wall_seconds
from .measure import SMALL, header, row

SWEEP = "sweep --network lattice --b 4:6:0.5 --runs 30 --seed 1" + " --n 100 --rounds 5" * SMALL


def main() -> None:
    """Print the table."""
    wall_seconds("run --n 50")  # compiles, if that is still to do
    header("one worker, s", "two workers, s", "ratio")
    for _ in range(1 if SMALL else 5):
        seconds = []
        for workers in (1, 2):
            with tempfile.TemporaryDirectory() as out:
                seconds.append(wall_seconds(f"{SWEEP} --workers {workers} --out {out}"))
        row(*(f"{one:.1f}" for one in seconds), f"{seconds[0] / seconds[1]:.2f}×")
