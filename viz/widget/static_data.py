"""What a browser needs in order to draw a network, live or in a replay."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from upstream.agents import Strategy
from upstream.networks.network import Network

from ..layouts import RINGS, layout, tie_widths
from ..style import STRATEGY_SHAPES, TITLES, strategy_colours

SPARE_SHAPES = "v*"


def scripts(*names: str) -> str:
    """Files of this folder, joined into one module."""
    return "".join(Path(__file__).with_name(name).read_text("utf-8") + "\n" for name in names)


def static_data_of(network: Network, population: Sequence[Strategy], title: str) -> dict[str, Any]:
    """What the browser needs to know that stays the same during a run."""
    own, colours = network.names is not None, strategy_colours(one.name for one in population)
    strategies = [
        {
            "name": one.name,
            "title": TITLES.get(one.name, f"p = {one.p:g}, q = {one.q:g}"),
            "colour": colours[one.name],
            "shape": STRATEGY_SHAPES.get(one.name, SPARE_SHAPES[code % len(SPARE_SHAPES)]),
        }
        for code, one in enumerate(population)
    ]
    return {
        "title": title,
        "kind": "own" if own else "ring" if network.label in RINGS else network.label,
        "places": layout(network).round(4).tolist(),
        "edges": network.edges().tolist(),
        "widths": tie_widths(network).round(2).tolist() if network.weighted else [],
        "degrees": network.degrees.tolist(),
        "names": [str(network.name(node)) for node in range(network.n)],
        "strategies": strategies,
    }
