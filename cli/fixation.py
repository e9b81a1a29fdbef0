"""`upstream fixation`."""

import json
from typing import Any

import click

from upstream.experiments.runner.outputs import csv_text, table_text
from upstream.inputs.errors import quietly
from upstream.model import Parameters

from . import options
from .display import (
    describe,
    print_frame,
    print_table,
    printing_afterwards,
    progress_bar,
    show,
    tell,
)

MOST_ROWS = 40


@click.command()
@options.parameter_options(
    without=("strategies", "mutation", "evolve", "mutation_size", "start", "average_from", "stop"),
    curves=True,
)
@click.option(
    "--mutant",
    metavar="NAME",
    default="GC",
    show_default=True,
    help="The one player: any of GC, CD, CC and PO, NAME:p:q, or a class as FILE.py:NAME.",
)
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
    help="Where the picture goes.  [default: plot.png in --out; or for --at each, "
    "results/fixation-each.png]",
)
@options.output_format("json", "csv")
@options.config
def fixation(scheduler: str | None, style: str, draw: str | None, **values: Any) -> None:
    """Estimate the chance that one mutant takes over.

    Given lists or ranges, as in --b 2:6:1, it estimates one for each point.
    """
    setting, trial = options.split(values)

    from upstream import experiments
    from upstream.experiments.fixations import read_pairs
    from upstream.model.running.input_files import input_files
    from upstream.model.setup.population import items_in
    from upstream.model.setup.starts.mutant import read_place

    from .pictures import PictureFile, saving_plot, with_plot

    with quietly():
        grid, is_table = read_pairs(None, setting, trial["mutant"], trial["resident"])
        parameters, at = grid.points[0], trial["at"]
        is_table |= len(items_in([trial["mutant"], trial["resident"]])) > 2
        is_each = not is_table and str(at).lower() == "each" and len(read_place(at, parameters)) > 1
    if is_each or draw:
        picture = PictureFile(draw, trial.get("out"), "fixation-each", input_files(grid.points))
    trial["out"] = picture.out if is_each or draw else with_plot(trial.get("out"))
    with progress_bar("Playing") as progress:
        found = experiments.fixation(client=scheduler, progress=progress, **setting, **trial)
    is_one = isinstance(found, experiments.Fixation)
    printing = print_one if is_one else print_ranking if is_each else print_several
    with printing_afterwards(printing, found, parameters, at, style):
        if is_each or draw:
            from upstream.viz import plot_fixation

            picture.save(plot_fixation(found, parameters if is_each else None))
            tell(f"Drew {picture.path}" + f", and saved in {picture.out}" * bool(picture.out))
        else:
            saving_plot(trial["out"], "plot_fixation", found)


def print_several(table: Any, _: Parameters, __: Any, style: str) -> None:
    """Print a row for each point."""
    if style == "csv":
        show(table_text(table), end="")
    elif style == "json":
        points = json.loads(table.to_json(orient="records", double_precision=15))
        show(json.dumps({"points": points, **table.attrs}, indent=2))
    else:
        hidden = ["fixed", "lost", "seed", "rounds_to_fix_low", "rounds_to_fix_high"]
        print_frame(table.drop(columns=hidden, errors="ignore"), MOST_ROWS)
        show(f"\nWith seed {table.attrs['seed']}; low to high is a 95% interval.")


def print_one(found: Any, parameters: Parameters, at: str, style: str) -> None:
    """Print the result at one point."""
    if found.undecided:
        tell(
            f"Warning: {found.undecided:,} runs ended with both strategies alive, and the interval "
            "allows for either outcome. More --rounds may decide them."
        )
    if style == "text":
        print_estimate(found, parameters, at)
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
    if found.rounds_to_fix_low is not None:
        show(
            f"Where it fixed, that took {found.rounds_to_fix:,.1f} rounds on average (95% interval "
            f"{found.rounds_to_fix_low:,.1f} to {found.rounds_to_fix_high:,.1f})."
        )


def print_ranking(table: Any, parameters: Parameters, _: Any, style: str) -> None:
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
