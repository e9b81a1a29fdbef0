"""`upstream fixation`."""

import json
from pathlib import Path
from typing import Any

import click

from upstream.model import Parameters

from . import options
from .display import describe, print_table, progress_bar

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
@click.option(
    "--draw",
    metavar="PICTURE",
    help="Where --at each draws the network.  [default: plot.png in --out, or "
    "results/fixation-each.png]",
)
@options.output_format("json", "csv")
def fixation(scheduler: str | None, style: str, draw: str | None, **values: Any) -> None:
    """Estimate the chance that one mutant takes over."""
    setting, trial = options.split(values)
    parameters = Parameters(strategies=[trial["mutant"], trial["resident"]], **setting)

    from upstream import experiments
    from upstream.experiments.runner.outputs import csv_text
    from upstream.viz.axes import picture_path

    picture = picture_path(draw) if draw else None
    with progress_bar("Playing") as progress:
        found = experiments.fixation(parameters, client=scheduler, progress=progress, **trial)
    if not isinstance(found, experiments.Fixation):
        print_ranking(found, parameters, style)
        default = Path(trial["out"], "plot.png") if "out" in trial else None
        path = picture or default or Path("results/fixation-each.png")
        draw_ranking(found, parameters, path, is_named=bool(picture))
    elif style == "text":
        print_estimate(found, parameters, trial["at"])
    elif style == "json":
        print(json.dumps(vars(found), indent=2))
    else:
        print(csv_text(list(vars(found)), [vars(found).values()]), end="")
    if isinstance(found, experiments.Fixation) and draw:
        click.echo("Warning: only --at each has a picture to draw", err=True)
    if isinstance(found, experiments.Fixation) and found.undecided:
        click.echo(
            f"Warning: {found.undecided:,} runs ended with both strategies alive, and the interval "
            "allows for either outcome. More --rounds may decide them.",
            err=True,
        )
    if "out" in trial:
        click.echo(f"Saved in {trial['out']}", err=True)


def print_estimate(found: Any, parameters: Parameters, at: str) -> None:
    """Print the result for a mutant at one place."""
    print(describe(parameters, in_full=True), end="\n\n")
    print(
        f"One {parameters.population[0]} (at: {at}) takes over with probability "
        f"{found.probability:.4g} (95% interval {found.low:.4g} to {found.high:.4g})."
    )
    print(
        f"Of {found.runs:,} runs with seed {found.seed}, it fixed in {found.fixed:,} and was "
        f"lost in {found.lost:,}; {found.undecided:,} were undecided."
    )


def print_ranking(table: Any, parameters: Parameters, style: str) -> None:
    """Print the result for each player."""
    from upstream.experiments.runner.outputs import table_text

    if style == "csv":
        print(table_text(table), end="")
        click.echo(f"Played with seed {table.attrs['seed']}.", err=True)
    elif style == "json":
        players = table.to_dict("records")
        print(json.dumps({"players": players, **table.attrs}, indent=2, default=str))
    else:
        print(describe(parameters, in_full=True), end="\n\n")
        print_table(list(table), table.head(MOST_ROWS).round(4).itertuples(index=False))
        if len(table) > MOST_ROWS:
            print(f"... and {len(table) - MOST_ROWS:,} more; --format csv lists them all")
        print(
            f"\nThe chance that one {parameters.population[0]} there takes over, with seed "
            f"{table.attrs['seed']}. Where 95% intervals overlap, the order may be luck."
        )


def draw_ranking(table: Any, parameters: Parameters, path: Path, is_named: bool) -> None:
    """The network, coloured by the table. A file that the user has named gets no PDF beside it."""
    from upstream.viz import axes, plot_fixation

    figure = plot_fixation(table, parameters)
    try:
        (axes.save if is_named else axes.save_with_pdf)(figure, axes.picture_path(path))
    except (OSError, ValueError) as error:  # the table is out, and is worth more
        click.echo(f"Warning: the picture was not saved: {error}", err=True)
    else:
        click.echo(f"Drew the network in {path}", err=True)
