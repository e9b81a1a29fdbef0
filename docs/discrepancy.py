"""From the theory of the cycle to the paper's threshold there, one change at a time.

Run `python docs/discrepancy.py`. It resumes, and rewrites docs/replication/discrepancy.*.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

from upstream.experiments import threshold
from upstream.model import theory

HERE = Path(__file__).with_name("replication")
# Under the paper's rule a lone GC is never copied, so runs start from two equal arcs. GC's mean
# final share is then its chance of fixing, which is one half where neither side is favoured.
FIRST = {"network": "cycle", "n": 200, "updates": 1, "rule": "moran-imitation", "rounds": 10**9}
CHANGES: dict[str, dict[str, Any]] = {
    "selection: β = 0.1": {"beta": 0.1},
    "β = 1": {"beta": 1},
    "β = 10": {"beta": 10},
    "the paper's rule": {"rule": "deterministic", "beta": 0.2},
    "2% update together": {"updates": 4},
    "10,000 players, 200 updates": {"n": 10_000, "updates": 200, "rounds": 10**7},
    "random start, 140,000 rounds": {"start": "random", "rounds": 140_000},
    "“survives”: a mean share of 1%": {"level": 0.01, "max_runs": 800},
}


def steps() -> Iterator[tuple[str, Any, Any, Any, int]]:
    """Each step's threshold against CD, its interval, and its runs."""
    closed = theory.critical_ratio(network="cycle", n=200, rule="moran-imitation")
    yield "theory: endless line, weak selection", *[theory.f(0.8)] * 3, 0
    yield "closed cycle of 200", closed, closed, closed, 0
    values: dict[str, Any] = FIRST | {"b_min": 1.5, "b_max": 4.2, "tolerance": 0.02, "seed": 2010}
    for name, change in CHANGES.items():
        values |= change
        arcs = {"start": ["GC"] * (values["n"] // 2) + ["CD"] * (values["n"] // 2)}
        found = threshold(**arcs | values, out="results/discrepancy")
        print(name, found, flush=True)
        yield name, found.threshold, found.low, found.high, found.runs


def draw(table: pd.DataFrame) -> None:
    """A row a step, with an arrow from the step before."""
    figure, panel = plt.subplots(figsize=(8, 4.4), layout="constrained")
    for row, (before, now) in enumerate(zip(table["b"].shift(), table["b"], strict=True)):
        if row:
            panel.barh(
                row, now - before, 0.55, before, color="#56B4E9" if now > before else "#E69F00"
            )
            panel.text(
                max(before, table["high"][row]) + 0.02, row, f"{now - before:+z.2f}", va="center"
            )
    panel.hlines(table.index, table["low"], table["high"], "black", label="95% interval")
    panel.plot(table["b"], table.index, "o", color="black", markersize=4)
    panel.axvline(2.6, color="grey", linestyle=":", label="the paper's 2.6")
    panel.set_yticks(table.index, table["step"])
    panel.set(xlabel="threshold b of GC against CD on the cycle", ylim=(len(table) - 0.4, -0.6))
    panel.set_xlim(2, table["high"].max() + 0.2)
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False, loc="upper right")
    figure.savefig(HERE / "discrepancy.png", dpi=110)


if __name__ == "__main__":
    found = pd.DataFrame(steps(), columns=["step", "b", "low", "high", "runs"])
    found.round(4).to_csv(HERE / "discrepancy.csv", index=False)
    draw(found)
