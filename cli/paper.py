"""`upstream paper`."""

from pathlib import Path
from typing import Any

import click

from upstream.experiments.replication.figures import SCALES, figure_numbers
from upstream.inputs.errors import InputError
from upstream.inputs.values import choice, whole

from . import options
from .display import progress_bar, show, tell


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
    help="Draw and judge the figure-N.csv files in this folder, without playing them again.",
)
@options.number(
    "--most-runs",
    None,
    "The most runs to add at a point that could decide an open claim. By default 800; but none in "
    "a draft, or with --redraw.",
)
@options.workers
@options.scheduler
@options.config
def paper(
    figures: tuple[str, ...],
    scale: str,
    out: str | None,
    redraw: str | None,
    most_runs: Any,
    workers: Any,
    scheduler: str | None,
) -> None:
    """Reproduce the paper's figures, and check its claims.

    Name figures from 1 to 10, or none for all. After any interruption the same command carries on.
    """
    numbers, scale = figure_numbers(tuple(map(str, figures))), choice("scale", scale, SCALES)

    plan = SCALES[scale]._replace(most_runs=0) if redraw else SCALES[scale]
    if most_runs is not None:
        plan = plan._replace(most_runs=whole("most_runs", most_runs, 0, 100_000))

    from upstream.experiments.replication import tables
    from upstream.experiments.runner.folders import Folder

    if redraw:
        found = tables.read_tables(Path(redraw))
        missing = [number for number in numbers if number not in found]
        if not found or (figures and missing):
            raise InputError(f"{redraw} holds no figure-{missing[0]}.csv")
        folder = Folder(out or redraw)
        if plan.most_runs:
            sizes = {int(table["n"].iloc[0]) for number, table in found.items() if number > 1}
            if len(sizes) != 1:
                raise InputError(f"to add runs, the tables in {redraw} must be of one size")
            plan = plan._replace(n=sizes.pop())
            with progress_bar("Playing") as progress:
                tables.compute(
                    numbers, plan, folder, workers, scheduler, progress, given=Path(redraw)
                )
            found = tables.read_tables(folder.path)
        else:
            tables.claim_report(click.get_current_context().with_resource(folder.opened()), found)
    else:
        folder = Folder(out or f"results/paper-{scale}")
        if max(numbers) > 2:
            tell("Expected cost: timing a sample of the runs on this machine.")
        with progress_bar("Playing") as progress:
            tables.compute(numbers, plan, folder, workers, scheduler, progress, tell_cost)
        found = tables.read_tables(folder.path)

    from upstream.viz.report import tally, write_report

    try:
        claims = write_report(found, numbers, folder)
    except (LookupError, ValueError) as error:
        if not redraw:
            raise
        names = ", ".join(map(tables.table_name, found))
        raise InputError(
            f"rows that we need are missing in {redraw}: see {names} ({error})"
        ) from None
    for claim in claims[claims["verdict"] == "differs"].itertuples():
        show(f"Differs (figure {claim.figure}): {claim.claim}. Ours: {claim.ours}")
    for claim in claims[claims["margin"] != ""].itertuples() if plan.most_runs else ():
        show(f"Undecided (figure {claim.figure}): {claim.claim}; {claim.margin}")
    show(tally(claims[claims["figure"].isin(found)]))
    show(f"Open {folder.path / 'report.html'}")


def tell_cost(cost: Any) -> None:
    """Print the estimate of how long the figures will take."""
    line = (
        f"Expected cost: about {cost.runs:,} runs and {duration(cost.seconds)} of one core "
        f"(±{cost.margin:.0%}), and more where claims are open."
    )
    tell(line if cost.runs else "Expected cost: little, since the runs are stored.")


def duration(seconds: float) -> str:
    """A rough time in words."""
    if seconds < 90:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"
