"""`upstream repeat`."""

from typing import Any

import click

from . import options
from .display import print_table, progress_bar, show, tell

MOST_ROWS = 20


@click.command()
@click.argument("folder", metavar="FOLDER")
@options.number("--sample", None, "Play only so many of the runs, drawn at random.")
@click.option("--out", metavar="FOLDER", help="Keep the new results in this new folder.")
@click.option(
    "--trust-code",
    is_flag=True,
    help="Run the folder's code, with your rights, and let it read outside the folder.",
)
@options.workers
@options.scheduler
def repeat(folder: str, scheduler: str | None, **values: Any) -> None:
    """Play a folder's study again, and compare every row.

    The folder stays as it is. The exit status is 0 if all is the same, and 1 if not.
    """
    from upstream import experiments

    with progress_bar("Repeating") as progress:
        found = experiments.repeat(folder, client=scheduler, progress=progress, **values)
    if values["out"] is not None:
        tell(f"Saved in {values['out']}")
    if found.same:
        show(f"All {found.runs:,} runs that were played again are the same.")
    else:
        count = len(found.differences)
        rows = "1 row differs" if count == 1 else f"{count:,} rows differ"
        show(f"{rows}, after {found.runs:,} runs were played again.\n")
        print_table(list(found.differences), found.differences.head(MOST_ROWS).to_numpy().tolist())
        show(f"... and {count - MOST_ROWS:,} more\n" * (count > MOST_ROWS))
    for note in found.notes:
        show(options.in_our_words(note, repeat))
    click.get_current_context().exit(int(not found.same))
