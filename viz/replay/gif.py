"""A run as a GIF: the network on the left, and its course over time on the right."""

import io
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from ..axes import as_fraction, is_legible, literal
from ..networks import MOST_NAMES, draw_edges, draw_names
from ..style import LINE_STYLES, STRATEGY_SHAPES, strategy_colours
from ..widget.static_data import trait_bounds
from .recording import LEVELS, Recording

MOST_FRAMES = 80
MILLISECONDS, PAUSE = 100, 1500  # for a frame, and for the first and the last
SHADES = (1, 0.75, 0.5, 0.25)  # of each strategy's colour, for soft edges
SCALE = colormaps["viridis"]  # of a trait
MEASURE_COLOURS = ("#1c2733", "#009E73", "#CC79A7", "#D55E00")


def render(recordings: Sequence[Recording]) -> bytes:
    """A row for each recording. Only what moves is drawn again for each frame."""
    figure = Figure(figsize=(8, 4 * len(recordings)), dpi=95)
    canvas = FigureCanvasAgg(figure)
    grid = figure.add_gridspec(len(recordings), 1, left=0, right=1, bottom=0, top=1, hspace=0)
    rows = [_Row(figure.add_subfigure(grid[x]), one) for x, one in enumerate(recordings)]
    canvas.draw()
    still, palette = canvas.copy_from_bbox(figure.bbox), _palette(rows[0])
    rounds = list(max((one.frames for one in recordings), key=max))
    # A run moves most at first, so that part gets more of the frames.
    places = np.unique(
        (np.linspace(0, 1, MOST_FRAMES) ** 2 * (len(rounds) - 1)).round().astype(int)
    )
    images = []
    for place in places:
        canvas.restore_region(still)
        for artist in (artist for row in rows for artist in row.at(rounds[place])):
            figure.draw_artist(artist)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
        images.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
    times = [PAUSE if x in (0, len(images) - 1) else MILLISECONDS for x in range(len(images))]
    file = io.BytesIO()
    images[0].save(file, "GIF", save_all=True, append_images=images[1:], duration=times, loop=0)
    return file.getvalue()


class _Row:
    """With evolving traits, one of them colours the players, and their means are plotted."""

    def __init__(self, figure: Any, recording: Recording) -> None:
        self.rounds, self.frames = np.array(list(recording.frames)), list(recording.frames.values())
        parameters, bounds = recording.parameters, list(trait_bounds(recording.parameters))
        self.colours = strategy_colours(one.name for one in parameters.population)
        trait = recording.colour if recording.colour in bounds else next(iter(bounds), "")
        self.trait_row = bounds.index(trait) + 1 if trait and recording.colour != "strategy" else 0
        self._draw_network(figure.add_axes((0, 0, 0.52, 1)), recording)
        means = {f"{name}_mean": name for name in bounds}
        others = [name for name in recording.measured if name not in means][:1]
        plot = figure.add_axes((0.61, 0.42, 0.36, 0.32) if others else (0.61, 0.14, 0.36, 0.6))
        self.courses: list[tuple[Any, Any]] = []
        if bounds:
            shown = [name for name in means if name in recording.measured]
            self._plot(plot, {means[name]: recording.measured[name] for name in shown})
            plot.set_ylabel("mean")
        else:
            codes = (frame.levels[0] for frame in self.frames)
            counts = np.array([np.bincount(one, minlength=len(self.colours)) for one in codes])
            self._plot(plot, dict(zip(self.colours, counts.T / recording.network.n, strict=True)))
            as_fraction(plot, "share" if others else "share of the players")
        for name in others:
            below = figure.add_axes((0.61, 0.14, 0.36, 0.22))
            self._plot(below, {name: recording.measured[name]})
            below.set_ylabel(literal(name[:14]), fontsize=8)
            plot.set(xlabel="", xticklabels=[])
        for at, label in recording.marks[:20]:
            plot.axvline(at, color="grey", linewidth=0.8)
            look = {"fontsize": 7, "rotation": 90, "va": "center", "ha": "right"}
            plot.text(at, 0.5, literal(f" {label}"), transform=plot.get_xaxis_transform(), **look)
        legend = plot.legend(
            loc="lower left",
            bbox_to_anchor=(-0.03, 1),
            ncols=4,
            frameon=False,
            fontsize=9,
            columnspacing=0.8,
        )
        for handle in legend.legend_handles:
            handle.set(animated=False, markevery=[1])
        title = recording.title[:38]
        figure.text(0.55, 0.92, literal(title) * is_legible(title), fontweight="bold")
        self.counter = figure.text(0.55, 0.86, "", animated=True)
        if self.trait_row:
            low, high = trait_bounds(parameters)[trait]
            bar = figure.add_axes((0.02, 0.95, 0.1, 0.02), yticks=[])
            bar.imshow([np.linspace(0, 1, 32)], SCALE, aspect="auto", extent=(0, 1, 0, 1))
            bar.set_xticks([0, 0.5, 1], [f"{low:g}", trait, f"{high:g}"], fontsize=8)

    def _draw_network(self, panel: Any, recording: Recording) -> None:
        network = recording.network
        self.places, self.sizes = draw_edges(panel, network)
        self.unit = self.sizes.mean()
        panel.invert_yaxis()  # as on a page's canvas
        self.edges = None
        if network.slices or any(one.edges is not self.frames[0].edges for one in self.frames):
            panel.collections[0].remove()
            faint = min(0.5, 8 / max(len(self.frames[0].edges), 1) ** 0.5)
            look: dict[str, Any] = {"colors": "grey", "linewidths": 0.6, "alpha": faint}
            self.edges = panel.add_collection(LineCollection([], animated=True, **look), False)
        self.dots = [
            panel.scatter(
                [],
                [],
                linewidths=0,
                color=colour,
                marker=STRATEGY_SHAPES.get(name, "o"),
                animated=True,
            )
            for name, colour in self.colours.items()
        ]
        hubs = np.argsort(-network.degrees, kind="stable")
        named = hubs if network.n <= MOST_NAMES else hubs[:8]
        draw_names(panel, network, self.places, named if network.names else ())
        self.names = list(panel.texts)
        for name in self.names:
            name.set(animated=True, fontsize=7)

    def _plot(self, panel: Any, courses: dict[str, Any]) -> None:
        for (name, values), spare in zip(courses.items(), cycle(MEASURE_COLOURS)):
            look = {
                "color": self.colours.get(name, spare),
                "marker": STRATEGY_SHAPES.get(name, "o"),
            }
            style = LINE_STYLES.get(name, "-")
            [line] = panel.plot(self.rounds, values, style, markevery=[-1], label=name, **look)
            line.set_animated(True)
            self.courses.append((line, values))
        panel.set(xlim=(0, 1.03 * max(self.rounds[-1], 1)), xlabel="round")
        panel.spines[["top", "right"]].set_visible(False)

    def at(self, round_number: int) -> list[Any]:
        place = np.searchsorted(self.rounds, round_number, "right") - 1
        (levels, edges), sizes = self.frames[place], self.sizes
        if self.edges:
            self.edges.set_segments(self.places[edges])
            degrees = np.bincount(edges.ravel(), minlength=len(sizes)) + 1
            sizes = self.unit * degrees / degrees.mean()
        for code, dots in enumerate(self.dots):
            theirs = levels[0] == code
            dots.set(offsets=self.places[theirs], sizes=2 * sizes[theirs])
            if self.trait_row:
                dots.set_color(SCALE(levels[self.trait_row, theirs] / LEVELS))
        for line, values in self.courses:
            line.set_data(self.rounds[: place + 1], values[: place + 1])
        self.counter.set_text(f"Round {self.rounds[place]:,}")
        lines = (line for line, _ in self.courses)
        return [*filter(None, [self.edges]), *self.dots, *self.names, *lines, self.counter]


def _palette(row: _Row) -> Image.Image:
    """One palette for all frames, so that pixels which do not change take no space."""
    colours: list[Any] = [*row.colours.values(), *MEASURE_COLOURS]
    colours += map(tuple, SCALE(np.linspace(0, 1, 24 * bool(row.trait_row))))
    shades = [
        [1 - shade * (1 - x) for x in to_rgb(one)] for one in set(colours) for shade in SHADES
    ]
    greys = [[level] * 3 for level in np.linspace(0, 1, 16)]
    image = Image.new("P", (1, 1))
    image.putpalette((np.array(greys + sorted(shades)) * 255).round().astype(np.uint8).tobytes())
    return image
