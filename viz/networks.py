"""A still picture of a network."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from upstream.agents.checks import InputError
from upstream.experiments.files import writable_folder
from upstream.model.networks.network import Network

from .axes import literal, panels, save
from .layouts import RINGS, layout
from .style import STRATEGY_SHAPES, strategy_colours

MOST_EDGES = 200_000
ON_TOP: dict[str, Any] = {"zorder": 2, "linewidths": 0.4, "edgecolors": "white"}


def plot_network(model: Any, title: str = "") -> Figure:
    """An `UpstreamModel` as it stands: colour and shape are strategy, and size is degree."""
    figure, [panel] = panels(1, 1, size=(5.5, 5.5))
    places, sizes = draw_edges(panel, model.network)
    names = np.array([player.strategy.name for player in model.players])
    legend = []
    for name, colour in strategy_colours(model.strategies).items():
        shape, theirs = STRATEGY_SHAPES.get(name, "o"), names == name
        panel.scatter(*places[theirs].T, sizes[theirs], colour, marker=shape, **ON_TOP)
        legend.append(Line2D([], [], color=colour, marker=shape, linestyle="none", label=name))
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False)
    panel.set_title(literal(title or f"Round {model.round}"))
    return figure


def save_network(network: Network, path: Path) -> None:
    """A picture of the bare network, with the names of its largest hubs."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"a picture's name ends in .png, .pdf or .svg (got {path.name!r})")
    if network.edge_count > MOST_EDGES:
        raise InputError(f"we draw up to {MOST_EDGES:,} edges (got {network.edge_count:,})")
    writable_folder(path.parent)
    figure, [panel] = panels(1, 1, size=(7, 7))
    places, sizes = draw_edges(panel, network)
    panel.scatter(places[:, 0], places[:, 1], sizes, "#555555", **ON_TOP)
    hubs = np.argsort(-network.degrees, kind="stable")[:5] if network.names else ()
    for node in hubs:
        name, halo = (
            literal(str(network.name(node))[:30]),
            [withStroke(linewidth=3, foreground="w")],
        )
        panel.annotate(name, places[node], (6, 6), textcoords="offset points", path_effects=halo)
    title = f"{Path(network.label).name}: {network.n:,} nodes, {network.edge_count:,} edges"
    panel.set_title(literal(title))
    save(figure, path)


def draw_network(panel: Axes, network: Network, colour: str, marker: str = "o") -> None:
    """The bare network."""
    places, sizes = draw_edges(panel, network)
    panel.scatter(places[:, 0], places[:, 1], sizes, colour, marker=marker, **ON_TOP)


def draw_edges(panel: Axes, network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Draw the edges, and return each node's place and size."""
    places, generated = layout(network), network.names is None
    ends = places[network.edges()]
    if generated and network.label == "lattice":  # those that wrap round would cross the picture
        ends = ends[np.abs(ends[:, 0] - ends[:, 1]).max(axis=1) < 1.01]
    if generated and network.label in RINGS:  # bend chords inward, or they would hide each other
        along = np.linspace(0, 1, 9)[:, None]
        length = np.linalg.norm(ends[:, :1] - ends[:, 1:], axis=2, keepdims=True)
        bend = 1 - 1.6 * np.clip(length - 2 * np.pi / network.n, 0, 0.5) * along * (1 - along)
        ends = (ends[:, :1] * (1 - along) + ends[:, 1:] * along) * bend
    faint = min(0.5, 12 / max(len(ends), 1) ** 0.5)
    panel.add_collection(LineCollection(list(ends), colors="grey", linewidths=0.6, alpha=faint))
    panel.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal")
    panel.axis("off")
    return places, min(60, 4000 / network.n) * (network.degrees + 1) / (network.degrees.mean() + 1)
