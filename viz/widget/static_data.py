"""What a browser needs in order to draw a network, live or in a replay."""

from pathlib import Path
from typing import Any

from upstream.agents.attributes import ZEALOT
from upstream.model import Parameters
from upstream.model.setup.population import classes_in
from upstream.networks.network import Network

from ..layouts import RINGS, layout, tie_widths
from ..style import STRATEGY_SHAPES, TITLES, strategy_colours

SPARE_SHAPES = "v*"


def scripts(*names: str) -> str:
    """Files of this folder, joined into one module."""
    return "".join(Path(__file__).with_name(name).read_text("utf-8") + "\n" for name in names)


def static_data_of(network: Network, parameters: Parameters) -> dict[str, Any]:
    """What stays the same during a run. Contact data is laid out by all the ties it ever has."""
    population, own = parameters.population, network.names is not None
    colours, classes = (
        strategy_colours(x.name for x in population),
        classes_in(parameters.strategies),
    )
    strategies = [
        {
            "name": one.name,
            "title": ""
            if type(one) in classes
            else TITLES.get(one.name, f"p = {one.p:g}, q = {one.q:g}"),
            "colour": colours[one.name],
            "shape": STRATEGY_SHAPES.get(one.name, SPARE_SHAPES[code % len(SPARE_SHAPES)]),
        }
        for code, one in enumerate(population)
    ]
    return {
        "kind": "own" if own else "ring" if network.label in RINGS else network.label,
        "places": layout(network).round(4).tolist(),
        "names": [str(network.name(node)) for node in range(network.n)],
        "strategies": strategies,
        "bounds": trait_bounds(parameters),
        "traits": list(parameters.evolve.bounds) if parameters.evolve else [],
        "slices": network.slices.labels if network.slices else [],
        "directed": network.directed,
        "zealots": [x for x, is_one in enumerate(parameters._columns.get(ZEALOT, ())) if is_one],
    }


def trait_bounds(parameters: Parameters) -> dict[str, tuple[float, float]]:
    """The scale of each trait that is shown. If any evolves, p and q are shown too."""
    evolving = parameters.evolve.bounds if parameters.evolve else {}
    return evolving and evolving | dict.fromkeys("pq", (0.0, 1.0))


def ties_of(network: Network) -> dict[str, Any]:
    """The ties as they are now."""
    has_widths = network.weighted and network.edge_count
    return {
        "edges": network.edges().tolist(),
        "widths": tie_widths(network).round(2).tolist() if has_widths else [],
        "degrees": network.degrees.tolist(),
    }


def in_short(value: Any) -> str:
    """A player's attribute as the page shows it."""
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)[:80]
