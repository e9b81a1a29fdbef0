"""A still picture of a network."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from upstream.inputs.errors import InputError, quietly
from upstream.inputs.values import require_model
from upstream.model import Parameters
from upstream.networks.building import build_network
from upstream.networks.joining import as_text
from upstream.networks.network import Network

from .axes import Canvas, is_legible, line_width, literal, panels, save, size_of
from .layouts import RINGS, layout, tie_widths
from .style import STRATEGY_SHAPES, strategy_colours

MOST_EDGES, MOST_NAMES = 200_000, 40
ARROW = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.25", "shrinkA": 6, "shrinkB": 6}
ON_TOP: dict[str, Any] = {"zorder": 2, "linewidths": 0.4, "edgecolors": "white"}


def plot_network(
    model: Any, title: str = "", *, chain: Sequence[Any] = (), ax: Any = None
) -> Figure:
    """An `UpstreamModel` as it stands: colour and shape are strategy, and size is degree.

    In a network of up to 40 players, each has its name. `chain` is a list of players, such as one
    of `model.events.chains`, whose hops are drawn as arrows. `title` and `ax` are as for
    `plot_sweep`.
    """
    require_model(model, "plot_network")
    canvas = Canvas(1, size=(5.5, 5.5), ax=ax)
    [panel] = canvas.axes
    model.ties.refresh()
    given = model.ties.given  # contact data keeps one layout, by all its ties
    places, sizes = draw_edges(panel, model.network, layout(given) if given.slices else None)
    names = np.array([player.strategy.name for player in model.players])
    legend = []
    for name, colour in strategy_colours(model.strategies).items():
        shape, theirs = STRATEGY_SHAPES.get(name, "o"), names == name
        panel.scatter(
            *places[theirs].T, 2.5 * _area(panel) * sizes[theirs], colour, marker=shape, **ON_TOP
        )
        legend.append(Line2D([], [], color=colour, marker=shape, linestyle="none", label=name))
    draw_names(panel, model.network, places, range(len(names)) if len(names) <= MOST_NAMES else ())
    for giver, recipient in pairwise(chain):
        panel.annotate("", places[recipient.pos], places[giver.pos], arrowprops=ARROW)
    canvas.legend(legend)
    panel.set_title(literal(f"Round {model.round}" if title is None else title or ""))
    return canvas.finish("")


def draw_chances(table: Any, network: Any, ax: Any, title: str | None) -> Figure:
    """The network, coloured by the table of `fixation(at="each")`; size is degree."""
    with quietly():
        parameters = network if isinstance(network, Parameters) else Parameters(network=network)
    network = build_network(parameters, 0)
    chance = dict(zip(map(as_text, table["name"]), table["probability"], strict=True))
    names = [as_text(network.name(node)) for node in range(network.n)]
    if strangers := [name for name in names if name not in chance]:
        raise InputError(f"the table has no row for {strangers[0]!r}; is it of this network?")
    values = np.array([chance[name] for name in names])
    canvas = Canvas(1, size=(7.5, 6.5), ax=ax)
    [panel] = canvas.axes
    places, sizes = draw_edges(panel, network)
    dots = panel.scatter(
        *places.T, 3 * _area(panel) * sizes, values, vmin=0, vmax=values.max() or 1, **ON_TOP
    )
    best = np.argsort(-values, kind="stable")
    draw_names(panel, network, places, best if network.n <= MOST_NAMES else best[:8])
    canvas.colorbar(dots, "chance that one mutant here takes over")
    margin = (table["high"] - table["low"]).max() / 2
    usual = f"{table['runs'].min():,} runs a player; 95% intervals reach ±{margin:.2g}"
    return canvas.finish(title, usual)


def _area(panel: Axes) -> float:
    """The factor by which nodes shrink in a small panel."""
    return min(1, min(size_of(panel)) / 4.2) ** 2


def save_network(network: Network, path: Path) -> None:
    """A picture of the bare network, with the names of its largest hubs."""
    if network.edge_count > MOST_EDGES:
        raise InputError(f"we draw up to {MOST_EDGES:,} edges (got {network.edge_count:,})")
    figure, [panel, *more] = panels(2 if network.slices else 1, 2, size=(7, 7))
    for other in more:
        _draw_slices(other, network)
    places = draw_network(panel, network, "#555555")
    hubs = np.argsort(-network.degrees, kind="stable")[:5] if network.names else ()
    draw_names(panel, network, places, hubs)
    title = f"{Path(network.label).name}: {network.n:,} nodes, {network.edge_count:,} edges"
    panel.set_title(literal(title))
    save(figure, path)


def _draw_slices(panel: Axes, network: Network) -> None:
    times, counts = network.slices.times, network.slices.edge_counts(network.directed)
    panel.vlines(times, 0, counts, color="#555555", linewidth=np.clip(250 / len(times), 0.5, 8))
    panel.set(xlabel="start of the slice", ylabel="edges", ylim=0, title=f"{len(times):,} slices")
    if len(times) <= 12 or network.slices.waves:
        step = -(-len(times) // 12)
        panel.set_xticks(times[::step], [literal(x[:24]) for x in network.slices.labels[::step]])
    panel.set(xlabel="wave" if network.slices.waves else panel.get_xlabel())
    panel.tick_params(
        axis="x", labelrotation=30 * (times.dtype.kind == "M" or bool(network.slices.waves))
    )


def draw_network(panel: Axes, network: Network, colour: str, marker: str = "o") -> np.ndarray:
    """Draw the bare network, and return each node's place."""
    places, sizes = draw_edges(panel, network)
    panel.scatter(places[:, 0], places[:, 1], sizes, colour, marker=marker, **ON_TOP)
    return places


def draw_edges(panel: Axes, network: Network, places: Any = None) -> tuple[np.ndarray, np.ndarray]:
    """Draw the edges, and return each node's place and size."""
    places, generated = layout(network) if places is None else places, network.names is None
    ends = places[network.edges()]
    if generated and network.label == "lattice" and np.ptp(network.degrees) == 0:
        # Those that wrap round would cross the picture.
        ends = ends[np.abs(ends[:, 0] - ends[:, 1]).max(axis=1) < 1.01]
    if generated and network.label in RINGS:  # bend chords inward, or they would hide each other
        along = np.linspace(0, 1, 9)[:, None]
        length = np.linalg.norm(ends[:, :1] - ends[:, 1:], axis=2, keepdims=True)
        bend = 1 - 1.6 * np.clip(length - 2 * np.pi / network.n, 0, 0.5) * along * (1 - along)
        ends = (ends[:, :1] * (1 - along) + ends[:, 1:] * along) * bend
    faint = min(0.5, 8 / max(len(ends), 1) ** 0.5)
    widths = line_width(0.4) * (tie_widths(network) if network.weighted else 1)
    panel.add_collection(LineCollection(list(ends), colors="grey", linewidths=widths, alpha=faint))
    panel.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal")
    panel.axis("off")
    return places, min(60, 4000 / network.n) * (network.degrees + 1) / (network.degrees.mean() + 1)


def draw_names(panel: Axes, network: Network, places: np.ndarray, nodes: Iterable[int]) -> None:
    """Write these nodes' names beside them, unless they would show as empty boxes."""
    halo = [withStroke(linewidth=3, foreground="white")]
    for node in (one for one in nodes if is_legible(str(network.name(one))[:30])):
        name = literal(str(network.name(node))[:30])
        shift, side = (-6, "right") if places[node][0] > 0.7 else (6, "left")  # to stay within
        look = {"textcoords": "offset points", "path_effects": halo, "ha": side}
        look["fontsize"] = "medium" if _area(panel) > 0.5 else "x-small"
        panel.annotate(name, places[node], (shift, 6), **look)  # type: ignore[arg-type]
