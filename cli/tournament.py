"""`upstream tournament`."""

from pathlib import Path
from typing import Any

import click

from upstream.experiments.tournaments import NOT_TAKEN

from . import options
from .display import print_frame, printing_afterwards, progress_bar, show, tell

PAGE = "tournament.html"


@click.command()
@click.argument("folder")
@options.parameter_options(without=(*NOT_TAKEN, "n", "b", "rounds", "updates"))
@click.option("--n", metavar="NUMBER", help="Players.  [default: 400]")
@click.option("--b", metavar="NUMBER", help="Benefit of being helped.  [default: 4]")
@click.option("--rounds", metavar="NUMBER", help="Most rounds in a run.  [default: 100]")
@click.option("--updates", metavar="NUMBER", help="Updates a round. By default a tenth of n.")
@options.number("--runs", 60, "Runs to play, each from a new random start.")
@options.seed
@options.workers
@click.option(
    "--out",
    metavar="FILE.html|FOLDER",
    default="results",
    show_default=True,
    help=f"The page to write, or a folder for {PAGE}.",
)
def tournament(folder: str, out: str, **values: Any) -> None:
    """Rank the strategies that a class has handed in.

    Each .py file in FOLDER defines a subclass of Strategy. They all play together, with GC and CD,
    and one page shows the outcome. An entry that fails, never ends or cheats is left out.

    Entries are programs, and run with all your rights. Read them first.
    """
    from upstream.experiments.runner.folders import Folder
    from upstream.experiments.tournaments import playing
    from upstream.inputs.errors import quietly
    from upstream.inputs.files import named_output
    from upstream.model.running.input_files import input_files
    from upstream.viz import save_tournament

    setting, how = options.split(values)
    with quietly():
        inputs = input_files([playing.parameters_for(setting)])
    is_file = Path(out).suffix.lower() in (".html", ".htm")
    page, home = named_output(out, inputs) if is_file else Path(out, PAGE), Folder(out, (), inputs)
    if not is_file:
        with home.opened():
            home.claim([PAGE])
    tell(f"The entries in {folder} are programs, and now run with all your rights.")
    with progress_bar("Playing") as progress:
        found = playing.tournament(folder, progress=progress, **setting, **how)
    with printing_afterwards(print_ranking, found):
        if is_file:
            save_tournament(found, page)
        else:
            with home.saving() as staging:
                save_tournament(found, staging / PAGE)
    tell(f"Saved {page}")


def print_ranking(found: Any) -> None:
    """Print the ranking, and who was left out."""
    from upstream.viz.tournaments import reasons

    print_frame(found.ranking.drop(columns=["about", "warnings"]).round(3))
    show(f"\nMean final shares of {found.runs:,} runs with seed {found.seed}, in 95% intervals.")
    for text in reasons(found.left_out):
        show(f"Left out: {text}")
    for text in filter(None, found.ranking["warnings"]):
        tell(f"Warning: {text}")
