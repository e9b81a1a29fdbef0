"""A run as a GIF: the network on the left, and the shares over time on the right."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from ..axes import as_fraction, literal
from ..networks import draw_edges
from ..style import LINE_STYLES, STRATEGY_SHAPES, strategy_colours
from .recording import Recording

MOST_FRAMES = 80
MILLISECONDS, PAUSE = 100, 1500  # for a frame, and for the first and the last
SHADES = (1, 0.75, 0.5, 0.25)  # of each strategy's colour, for soft edges


def render(recordings: Sequence[Recording]) -> bytes:
    """A row for each recording. Only what moves is drawn again for each frame."""
    figure = Figure(figsize=(8, 4 * len(recordings)), dpi=95)
    canvas = FigureCanvasAgg(figure)
    grid = figure.add_gridspec(len(recordings), 1, left=0, right=1, bottom=0, top=1, hspace=0)
    rows = [_Row(figure.add_subfigure(grid[x]), one) for x, one in enumerate(recordings)]
    canvas.draw()
    still, palette = canvas.copy_from_bbox(figure.bbox), _palette(rows[0].colours.values())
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
    def __init__(self, figure: Any, recording: Recording) -> None:
        self.rounds, self.codes = np.array(list(recording.frames)), list(recording.frames.values())
        self.colours = strategy_colours(one.name for one in recording.population)
        counts = [np.bincount(one, minlength=len(self.colours)) for one in self.codes]
        self.shares = np.array(counts) / recording.network.n
        network, plot = figure.add_axes((0, 0, 0.52, 1)), figure.add_axes((0.61, 0.14, 0.36, 0.6))
        self.places, self.sizes = draw_edges(network, recording.network)
        self.dots, self.lines = [], []
        for name, colour in self.colours.items():
            look = {"color": colour, "marker": STRATEGY_SHAPES.get(name, "o"), "animated": True}
            self.dots.append(network.scatter([], [], linewidths=0, **look))
            self.lines += plot.plot(
                [], [], LINE_STYLES.get(name, "-"), markevery=[-1], label=name, **look
            )
        for at, label in recording.marks[:20]:
            plot.axvline(at, color="grey", linewidth=0.8)
            plot.text(
                at, 0.5, literal(f" {label}"), fontsize=7, rotation=90, va="center", ha="right"
            )
        as_fraction(plot, "share of the players")
        plot.set(xlim=(0, 1.03 * max(self.rounds[-1], 1)), xlabel="round")
        plot.spines[["top", "right"]].set_visible(False)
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
        figure.text(0.55, 0.92, literal(recording.title[:38]), fontweight="bold")
        self.counter = figure.text(0.55, 0.86, "", animated=True)

    def at(self, round_number: int) -> list[Any]:
        place = np.searchsorted(self.rounds, round_number, "right") - 1
        for code, (dots, line) in enumerate(zip(self.dots, self.lines, strict=True)):
            theirs = self.codes[place] == code
            dots.set(offsets=self.places[theirs], sizes=2 * self.sizes[theirs])
            line.set_data(self.rounds[: place + 1], self.shares[: place + 1, code])
        self.counter.set_text(f"Round {self.rounds[place]:,}")
        return [*self.dots, *self.lines, self.counter]


def _palette(colours: Any) -> Image.Image:
    """One palette for all frames, so that pixels which do not change take no space."""
    shades = [
        [1 - shade * (1 - x) for x in to_rgb(one)] for one in set(colours) for shade in SHADES
    ]
    greys = [[level] * 3 for level in np.linspace(0, 1, 16)]
    image = Image.new("P", (1, 1))
    image.putpalette((np.array(greys + sorted(shades)) * 255).round().astype(np.uint8).tobytes())
    return image
