"""The cost of a hop while p and q evolve, beside a hop of literal.c, which has fixed strategies."""

import numpy as np

from upstream.model import Parameters, simulate

from .against_c import c_program, c_result
from .measure import SHRUNK, SMALL, cpu_seconds, header, ratio, row

CASES = {
    "from GC and CD": {},
    "from p = q = 0.5": {"strategies": "A:0.5:0.5"},
    "from GC and CD, birth-death": {"rule": "birth-death"},
}


def main() -> None:
    """Print the table."""
    usual = {"b": 5, "rounds": 2000} | SHRUNK
    header("case", "C, ns a hop", "ours, ns a hop", "ratio (95%)")
    with c_program() as program:
        for name, values in CASES.items():
            parameters = Parameters(evolve="p,q", mutation=0.01, network_seed=1, **usual | values)
            theirs, ours = [], []
            for seed in range(2 if SMALL else 6):
                result = c_result(program, usual, seed)
                theirs.append(1e9 * result["seconds"] / result["hops"])
                series = simulate(parameters, seed, record_every=20).series
                payoff = sum(
                    (series[x.name] * series[f"{x.name}_mean_payoff"]).fillna(0)
                    for x in parameters.population
                )
                hops = payoff.mean() / (parameters.b - 1) * parameters.n * parameters.rounds
                ours.append(1e9 * cpu_seconds(simulate, parameters, seed) / hops)
            row(name, f"{np.mean(theirs):.1f}", f"{np.mean(ours):.1f}", ratio(theirs, ours))
    large = {"n": 100_000, "b": 5, "rounds": 1000, "mutation": 0.01, "evolve": "q"} | SHRUNK
    steady = Parameters(**large)
    for change in ({"b": 5.001}, {"p": 0.799}):  # so small that the hops stay as many
        changing = Parameters(**large, changes={large["rounds"] // 2: change})
        simulate(changing, 0)
        these, those = zip(
            *(
                (cpu_seconds(simulate, changing, x), cpu_seconds(simulate, steady, x))
                for x in range(5)
            ),
            strict=True,
        )
        print(f"\nWith a change of {next(iter(change))}, over none: {ratio([*these], [*those])}")
