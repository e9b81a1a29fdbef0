"""What all our Matplotlib figures share. None touches pyplot, so none needs a screen."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from upstream.inputs.errors import InputError
from upstream.inputs.files import AnyPath, named_output, replacing


class Picture(Figure):
    """A figure that a notebook shows even when pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=90)
        return image.getvalue()


def panels(count: int, columns: int, size: tuple[float, float] = (5, 3.6)) -> tuple[Figure, Any]:
    """A figure with `count` plain panels of the given size in inches."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Picture(figsize=(size[0] * columns, size[1] * rows + 0.4), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.2)
    return figure, axes


def as_fraction(panel: Axes, label: str) -> None:
    """Make the vertical axis run from 0 to 1."""
    panel.set(ylim=(-0.03, 1.03), ylabel=label)


def legend_columns(labels: list[str]) -> int:
    """How many of these labels fit side by side under a figure."""
    longest = max(map(len, labels))
    return 4 if longest < 16 else 2 if longest < 40 else 1


def literal(text: Any) -> str:
    """A user's text, which Matplotlib is not to read as mathematics."""
    return str(text).replace("$", r"\$")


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
