"""Where a command's picture goes: to the file that the user names, or into a folder of ours."""

from collections.abc import Iterable
from typing import Any

from upstream.experiments.runner.folders import Folder

from .display import tell


class PictureFile:
    """Checked before the work. A file that the user names gets no PDF beside it.

    Attributes:
        out: The folder to give the experiment, which then claims plot.png too; or None.
    """

    def __init__(self, draw: str | None, out: str | None, name: str, inputs: Iterable[Any]) -> None:
        """Without `draw` and `out`, the picture is results/NAME.png."""
        from upstream.viz.axes import picture_path

        inputs, stem = list(filter(None, inputs)), "plot" if out is not None else name
        names = [] if draw else [f"{stem}.png", f"{stem}.pdf"]
        self._folder = None if draw else Folder("results" if out is None else out, names, inputs)
        self.out = None if out is None else self._folder or Folder(out, (), inputs)
        self.path = (
            self._folder.path / names[0] if self._folder else picture_path(str(draw), inputs)
        )
        if self._folder and out is None:
            with self._folder.opened():
                self._folder.claim(names)

    def save(self, figure: Any) -> None:
        """Write the picture."""
        from upstream.viz.axes import save, save_with_pdf

        if self._folder is None:
            save(figure, self.path)
            return
        with self._folder.saving() as staging:
            save_with_pdf(figure, staging / self.path.name)


def with_plot(out: Any) -> Folder | None:
    """The folder for an experiment, in which its plot is claimed beside its tables."""
    return None if out is None else Folder(out, ["plot.png", "plot.pdf"])


def saving_plot(folder: Folder | None, function: str, found: Any) -> None:
    """If there is a folder, draw the result into it with this function of `upstream.viz`."""
    if folder is not None:
        from upstream import viz
        from upstream.viz.axes import save_with_pdf

        with folder.saving() as staging:
            save_with_pdf(getattr(viz, function)(found), staging / "plot.png")
        tell(f"Saved in {folder}")
