"""`upstream paper`."""

from pathlib import Path
from typing import Any

import click

from upstream.experiments.replication.figures import SCALES, figure_numbers
from upstream.experiments.runner.outputs import writable_folder
from upstream.inputs.errors import InputError
from upstream.inputs.values import choice

from . import options
from .display import progress_bar


@click.command()
@click.argument("figures", nargs=-1, metavar="[FIGURE]...")
@click.option(
    "--scale",
    metavar="|".join(SCALES),
    default="draft",
    show_default=True,
    help="Small networks, in a minute; the paper's size with fewer runs; or the paper's protocol.",
)
@click.option(
    "--out",
    metavar="FOLDER",
    help="Where runs are stored, and figures and claims go.  [default: results/paper-SCALE]",
)
@click.option(
    "--redraw",
    metavar="FOLDER",
    help="Simulate nothing: draw and judge the figure-N.csv files in this folder.",
)
@options.workers
@options.scheduler
def paper(
    figures: tuple[str, ...],
    scale: str,
    out: str | None,
    redraw: str | None,
    workers: Any,
    scheduler: str | None,
) -> None:
    """Reproduce the paper's figures, and check its claims.

    Name figures from 1 to 10, or none for all. After any interruption the same command carries on.
    """
    numbers, scale = figure_numbers(figures), choice("scale", scale, SCALES)

    from upstream.experiments.replication import tables

    if redraw:
        found = tables.read_tables(Path(redraw))
        missing = [number for number in numbers if number not in found]
        if not found or (figures and missing):
            raise InputError(f"{redraw} holds no figure-{missing[0]}.csv")
        folder = writable_folder(out or redraw)
    else:
        folder = writable_folder(out or f"results/paper-{scale}")
        runs, seconds = tables.cost(numbers, SCALES[scale])
        click.echo(
            f"Expected cost at the {scale} scale, less what {folder} already holds: about "
            f"{runs:,} runs and {duration(seconds)} of one core ({duration(seconds / 2)} on two).",
            err=True,
        )
        with progress_bar("Playing") as progress:
            tables.compute(numbers, SCALES[scale], folder, workers, scheduler, progress)
        found = tables.read_tables(folder)

    from upstream.viz.report import tally, write_report

    claims = write_report(found, numbers, folder)
    for claim in claims[claims["verdict"] == "differs"].itertuples():
        print(f"Differs (figure {claim.figure}): {claim.claim}. Ours: {claim.ours}")
    print(tally(claims[claims["figure"].isin(found)]))
    print(f"Open {folder / 'report.html'}")


def duration(seconds: float) -> str:
    """A rough time in words."""
    if seconds < 90:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"
