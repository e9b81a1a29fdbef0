"""Against literal.c where Python's share is largest: short runs, and a player of one's own."""

import csv
import subprocess
import time

from upstream.agents import Player
from upstream.model import Parameters, simulate

from .against_c import c_program, c_result
from .measure import SHRUNK, SMALL, cpu_seconds, header, ratio, row, spread

TURNS, RUNS = (2, 5) if SMALL else (16, 1000)


class Restating(Player):
    """A player that behaves like ours, but has to be translated."""

    def passes_on(self) -> bool:
        return self.random.random() < self.strategy.p


class Accounting(Player):
    """A player that behaves like ours, but reads its account and so is played hop by hop."""

    def passes_on(self) -> bool:
        return self.received > 0 and self.random.random() < self.strategy.p


def main() -> None:
    """Print the table."""
    header("case", "C, ms ± sd (turns)", "ours, ms ± sd (turns)", "ratio (95%)")
    small = Parameters(n=100, b=3)
    values = {"b": 1.5, "rounds": 500} | SHRUNK
    simulate(small, 0)  # compile, or load
    with c_program() as program:
        theirs, ours = [], []
        for turn in range(TURNS):
            line = [program, "n=100", "b=3", "updates=2", f"runs={RUNS}", f"seed={turn}"]
            rows = csv.DictReader(subprocess.check_output(line, text=True).split())
            theirs.append(
                sum(float(x["seconds"]) + float(x["building"]) for x in rows) / RUNS * 1000
            )
            began = time.process_time()
            for seed in range(turn * RUNS, (turn + 1) * RUNS):
                simulate(small, seed)
            ours.append((time.process_time() - began) / RUNS * 1000)
        row("100 players, b = 3, with networks", spread(theirs), spread(ours), ratio(theirs, ours))
        for cls in (Restating, Accounting):
            own, theirs, ours = Parameters(player_class=cls, **values), [], []
            simulate(own, 0)
            for turn in range(2 * TURNS):
                theirs.append(1000 * c_result(program, values, turn)["seconds"])
                ours.append(1000 * cpu_seconds(simulate, own, turn))
            row(cls.__name__, spread(theirs), spread(ours), ratio(theirs, ours))
