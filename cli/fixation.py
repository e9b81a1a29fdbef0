"""`upstream fixation`."""

import json
from typing import Any

import click

from upstream.experiments.runner.outputs import csv_text, table_text
from upstream.inputs.errors import quietly
from upstream.model import Parameters

from . import options
from .display import describe, print_table, printing_afterwards, progress_bar, show, tell

MOST_ROWS = 40


@click.command()
@options.parameter_options(
    without=("strategies", "mutation", "evolve", "mutation_size", "start", "average_from", "stop")
)
@click.option("--mutant", metavar="NAME", default="GC", show_default=True, help="The one player.")
@click.option("--resident", metavar="NAME", default="CD", show_default=True, help="All the others.")
@click.option(
    "--at",
    metavar="random|hub|leaf|NAME|each",
    default="random",
    show_default=True,
    help="Where the mutant starts: anywhere, on the largest degree, on the smallest, on the player "
    "of this name, or on each player in turn.",
)
@options.number("--runs", 1000, "Runs to play, each on a new random network; or for each player.")
@options.seed
@options.engine
@options.workers
@options.scheduler
@options.out
@options.no_inputs
@click.option(
    "--draw",
    metavar="PICTURE",
    help="Where --at each draws the network.  [default: plot.png in --out, or "
    "results/fixation-each.png]",
)
@options.output_format("json", "csv")
@options.config
def fixation(scheduler: str | None, style: str, draw: str | None, **values: Any) -> None:
    """Estimate the chance that one mutant takes over."""
    setting, trial = options.split(values)
    parameters = Parameters(strategies=[trial["mutant"], trial["resident"]], **setting)

    from upstream import experiments
    from upstream.model.running.input_files import input_files
    from upstream.model.setup.starts.mutant import read_place

    from .pictures import PictureFile

    with quietly():
        has_picture = len(read_place(trial["at"], parameters)) > 1
    if has_picture:
        picture = PictureFile(draw, trial.get("out"), "fixation-each", input_files([parameters]))
        trial["out"] = picture.out
    elif draw:
        tell("Warning: only --at each has a picture to draw")
    with progress_bar("Playing") as progress:
        found = experiments.fixation(parameters, client=scheduler, progress=progress, **trial)
    if trial.get("out") is not None:
        tell(f"Saved in {trial['out']}")
    if not isinstance(found, experiments.Fixation):
        from upstream.viz import plot_fixation

        with printing_afterwards(print_ranking, found, parameters, style):
            picture.save(plot_fixation(found, parameters))
            tell(f"Drew the network in {picture.path}")
        return
    if found.undecided:
        tell(
            f"Warning: {found.undecided:,} runs ended with both strategies alive, and the interval "
            "allows for either outcome. More --rounds may decide them."
        )
    if style == "text":
        print_estimate(found, parameters, trial["at"])
    elif style == "json":
        show(json.dumps(vars(found), indent=2))
    else:
        show(csv_text(list(vars(found)), [vars(found).values()]), end="")


def print_estimate(found: Any, parameters: Parameters, at: str) -> None:
    """Print the result for a mutant at one place."""
    show(describe(parameters, in_full=True), end="\n\n")
    show(
        f"One {parameters.population[0]} (at: {at}) takes over with probability "
        f"{found.probability:.4g} (95% interval {found.low:.4g} to {found.high:.4g})."
    )
    show(
        f"Of {found.runs:,} runs with seed {found.seed}, it fixed in {found.fixed:,} and was "
        f"lost in {found.lost:,}; {found.undecided:,} were undecided."
    )


def print_ranking(table: Any, parameters: Parameters, style: str) -> None:
    """Print the result for each player."""
    if style == "csv":
        show(table_text(table), end="")
        tell(f"Played with seed {table.attrs['seed']}.")
    elif style == "json":
        players = table.to_dict("records")
        show(json.dumps({"players": players, **table.attrs}, indent=2, default=str))
    else:
        show(describe(parameters, in_full=True), end="\n\n")
        print_table(list(table), table.head(MOST_ROWS).round(4).itertuples(index=False))
        if len(table) > MOST_ROWS:
            show(f"... and {len(table) - MOST_ROWS:,} more; --format csv lists them all")
        show(
            f"\nThe chance that one {parameters.population[0]} there takes over, with seed "
            f"{table.attrs['seed']}. Where 95% intervals overlap, the order may be luck."
        )
