"""Each option of the crossing test beside the plain run, and at two sizes on three networks."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx

from upstream.inputs.errors import quietly
from upstream.model import Parameters, simulate

from .measure import SMALL, cpu_seconds, header, row

TURNS = 1 if SMALL else 2
USUAL = {"b": 3, "p": 0.8, "beta": 0.2, "stop": "never", "network_seed": 1}


def _options(n: int, rounds: int, graph: Any = None) -> Iterator[tuple[str, dict[str, Any]]]:
    """The keywords of the plain run, with mutation, and then of each option by itself."""
    sys.path.append(str(Path(__file__).parents[1] / "tests/crossing"))
    import features

    plain = {name: options[0] for name, options in features.FEATURES.items()} | {"mutation": 0.01}
    cases = {"plain": plain} | {
        f"{name}: {one}": plain | {name: one}
        for name, options in features.FEATURES.items()
        for one in options[1:]
        if not (graph and name == "network")
    }
    edges = list((graph or nx.barabasi_albert_graph(n, 4, seed=1)).edges)
    ties = [(one, other, 1 + place % 3) for place, (one, other) in enumerate(edges)]
    for name, case in cases.items():
        network = {"network": case["network"], "n": n}
        if graph or case["slices"] or case["function"] or case["network"] == "weighted":
            network = features.graph_of(case, n, ties)
        elif case["network"] == "directed":
            network = {"n": n, "directed": True}
        values = features.keywords(case, network, rounds) | USUAL | {"updates": n // 50}
        values["network_seed"] = 1 if isinstance(values.get("network", ""), str) else None
        values["changes"] = features.changes_of(case, rounds) or None
        yield name, values


def _seconds(values: dict[str, Any]) -> float:
    """Measures are taken every 10 rounds."""
    with quietly():
        parameters = Parameters(**values)
        how = {"engine": "compiled", "record_every": 10 if values["measures"] else None}
        turns = [cpu_seconds(simulate, parameters, 1, **how) for _ in range(TURNS + 1)]
    return min(turns)


def main() -> None:
    """Print each option's time over that of the plain run, the worst first."""
    n, rounds = (400, 8) if SMALL else (10_000, 1000)
    options = dict(_options(n, rounds))
    plain = options.pop("plain")
    ratios = {name: _seconds(values) / _seconds(plain) for name, values in options.items()}
    header("option", "over the plain run")
    for name in sorted(ratios, key=ratios.__getitem__, reverse=True):
        row(name, f"{ratios[name]:.3g}×")
    print(f"\nThe worst ratio is {max(ratios.values()):.3g}×.")


def growth() -> None:
    """Print what ten times the players cost, for the options that come out above 20.

    Nobody passes help on and selection is neutral, so that both sizes take the same course.
    """
    small, rounds = (40, 4) if SMALL else (3000, 20)
    shapes = {
        "star": lambda n: nx.star_graph(n - 1),
        "path": nx.path_graph,
        "scale-free": lambda n: nx.barabasi_albert_graph(n, 4, seed=1),
    }
    header("network", "option", "ten times the players cost")
    for shape, make in list(shapes.items())[: 1 if SMALL else None]:
        few, many = (
            {
                name: _seconds(values | {"p": 0, "beta": 0, "updates": n // 10})
                for name, values in _options(n, rounds, make(n))
            }
            for n in (small, 10 * small)
        )
        ratios = {name: many[name] / few[name] for name in few}
        for name in (x for x in ratios if ratios[x] > 20 or ratios[x] == max(ratios.values())):
            row(shape, name, f"{ratios[name]:.3g}×")
