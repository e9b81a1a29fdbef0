"""What all our Matplotlib figures share. None touches pyplot, so none needs a screen."""

import io
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from upstream.inputs.errors import InputError
from upstream.inputs.files import AnyPath, named_output, replacing

LETTER = 0.6  # the width of a usual letter, as a share of the font's size
NARROWEST = 20  # the width of a panel with its labels, in sizes of the font


class Picture(Figure):
    """A figure that a notebook shows even when pyplot was never imported."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        """Save it, with TrueType fonts. Many publishers reject Matplotlib's usual Type 3."""
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=90)
        return image.getvalue()


class Canvas:
    """The panels of one plot: on a figure of our own, or the axes that the user has given.

    On the user's figure, nothing outside those axes is touched.
    """

    def __init__(
        self, count: int, columns: int = 1, size: tuple[float, float] | None = None, ax: Any = None
    ) -> None:
        """`size` is that of a panel in inches, unless the user has set that of a figure."""
        self.is_ours = ax is None
        if ax is None:
            self.figure, self.axes = panels(count, columns, size)
            return
        self.axes = list(np.ravel(np.array(ax, object)))
        if not all(isinstance(one, Axes) for one in self.axes):
            raise InputError(
                f"ax takes Matplotlib's Axes, or a list of them (got {ax!r:.60})", "ax"
            )
        if len(self.axes) != count:
            raise InputError(f"this plot needs {count} axes in `ax` (got {len(self.axes)})", "ax")
        self.figure = self.axes[0].figure.figure

    def legend(self, handles: Iterable[Any], labels: Sequence[str] | None = None) -> None:
        """Below our own figure; or in the first of the user's axes."""
        handles = list(handles)
        width = self.figure.get_figwidth() if self.is_ours else size_of(self.axes[0])[0]
        room = _letters(width, rcParams["legend.fontsize"])
        texts = [_wrapped(x, room - 8) for x in labels or [one.get_label() for one in handles]]
        if self.is_ours:
            longest = max(len(line) for text in texts for line in text.split("\n"))
            columns = min(6, max(1, room // (longest + 8)))
            self.figure.legend(
                handles, texts, loc="outside lower center", ncols=columns, frameon=False
            )
        else:
            self.axes[0].legend(handles, texts, frameon=False)

    def colorbar(self, colours: Any, label: str) -> None:
        """Beside all the panels."""
        room = _letters(size_of(self.axes[0])[1], rcParams["axes.labelsize"])
        shrink = 1 if len(self.axes) < 4 else 0.6
        self.axes[0].figure.colorbar(
            colours, ax=self.axes, label=_wrapped(label, room), shrink=shrink
        )

    def finish(self, title: Any, usual: str = "") -> Figure:
        """Give it the user's title, or for None the usual one, and break long texts."""
        text, first = literal(usual if title is None else title or ""), self.axes[0]
        if self.is_ours and text:
            room = _letters(self.figure.get_figwidth(), rcParams["figure.titlesize"])
            self.figure.suptitle(_wrapped(text, room))
        elif text and (title is not None or not (len(self.axes) > 1 or first.get_title())):
            first.set_title(
                "\n".join(filter(None, [text, first.get_title() * (len(self.axes) > 1)]))
            )
        for panel in self.axes:
            width, height = size_of(panel)
            _fit(panel.title, width)
            _fit(panel.xaxis.label, width)
            _fit(panel.yaxis.label, 0.9 * height)
        return self.figure


def size_of(panel: Axes) -> tuple[float, float]:
    """A panel's width and height in inches."""
    box = panel.get_position(original=True).transformed(panel.figure.transSubfigure)
    return box.width / panel.figure.dpi, box.height / panel.figure.dpi


def _letters(inches: float, font_size: Any) -> int:
    return max(
        12, int(inches * 72 / (LETTER * FontProperties(size=font_size).get_size_in_points()))
    )


def letters_across(panel: Axes) -> int:
    """About how many letters of ticks' labels fit below a panel."""
    return _letters(0.85 * size_of(panel)[0], rcParams["xtick.labelsize"])


def _wrapped(text: str, letters: int) -> str:
    return "\n".join(textwrap.fill(line, max(letters, 8)) for line in text.split("\n"))


def _fit(text: Text, inches: float) -> None:
    text.set_text(_wrapped(text.get_text(), _letters(inches, text.get_fontsize())))


def panels(count: int, columns: int, size: tuple[float, float] | None = None) -> tuple[Figure, Any]:
    """A figure with `count` plain panels. A width that the user has set in rcParams is kept."""
    width, height = rcParams["figure.figsize"]
    columns = min(columns, count)
    if [width, height] == rcParamsDefault["figure.figsize"] and (size or count > 1):
        across, up = size or (0.75 * width, 0.75 * height)
        width, height = across * columns, up * -(-count // columns) + 0.4
    elif count > 1:
        columns = max(1, min(columns, int(72 * width / (NARROWEST * rcParams["font.size"]))))
        rows = -(-count // columns)
        height = max(height, rows * min(0.85 * height, 0.8 * width / columns))
    figure = Picture(figsize=(width, height), layout="constrained")
    axes = [figure.add_subplot(-(-count // columns), columns, x + 1) for x in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.2)
    return figure, axes


def line_width(factor: float = 1) -> float:
    """So many times the width that the user has set for lines."""
    return float(factor * rcParams["lines.linewidth"])


def marker_size(factor: float = 1) -> float:
    """So many times the size that the user has set for markers."""
    return float(factor * rcParams["lines.markersize"])


def as_fraction(panel: Axes, label: str) -> None:
    """Make the vertical axis run from 0 to 1."""
    panel.set(ylim=(-0.03, 1.03), ylabel=label)


def literal(text: Any) -> str:
    """A user's text, which Matplotlib is not to read as mathematics."""
    return str(text).replace("$", r"\$")


def is_legible(text: str) -> bool:
    """Whether the font has all these letters. Matplotlib would also set Arabic left to right."""
    known = get_font(findfont(FontProperties())).get_charmap()
    return all(ord(x) in known and unicodedata.bidirectional(x) not in ("R", "AL") for x in text)


def picture_path(name: str | Path, inputs: Iterable[AnyPath]) -> Path:
    """Where a picture can be saved, checked before the work."""
    path = Path(name)
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"a picture's name ends in .png, .pdf or .svg (got {path.name!r})")
    return named_output(path, inputs)


def save(figure: Figure, path: Path, dpi: int = 130) -> None:
    """Write a PNG or a PDF atomically. The same figure gives the same bytes."""
    metadata = {"CreationDate": None} if path.suffix == ".pdf" else None
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=dpi, metadata=metadata)


def save_with_pdf(figure: Figure, path: Path) -> None:
    """Save a picture, and beside a PNG the same as a PDF, which journals ask for."""
    save(figure, path)
    if path.suffix.lower() == ".png":
        save(figure, path.with_suffix(".pdf"))
