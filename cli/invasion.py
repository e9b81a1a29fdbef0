"""`upstream invasion`."""

import json
from typing import Any

import click

from upstream.experiments.runner.outputs import table_text
from upstream.inputs.errors import quietly

from . import options
from .display import print_frame, printing_afterwards, progress_bar, show

NOT_TAKEN = ("mutation", "evolve", "mutation_size", "changes", "zealots", "start", "average_from")
MOST_ROWS = 60


@click.command()
@options.parameter_options(without=(*NOT_TAKEN, "stop"), curves=True)
@options.number("--runs", 1000, "Runs for each mutant among each resident. Take many times n.")
@options.seed
@options.engine
@options.workers
@options.scheduler
@options.out
@options.no_inputs
@click.option(
    "--draw", metavar="PICTURE", help="Where the diagram goes.  [default: plot.png in --out]"
)
@options.output_format("json", "csv")
@options.config
def invasion(scheduler: str | None, style: str, draw: str | None, **values: Any) -> None:
    """Find who invades whom, and who holds the population.

    One of each of the --strategies is played among each other one. From the chances that it takes
    over follows the share of time that each holds when mutations are rare. That needs a --rule
    under which one of two strategies dies out, such as fermi.
    """
    from upstream import experiments
    from upstream.experiments.runner.curves import read_points
    from upstream.model.running.input_files import input_files

    from .pictures import PictureFile, saving_plot, with_plot

    setting, trial = options.split(values)
    if draw:
        with quietly():
            inputs = input_files(read_points(None, setting)[0].points)
        picture = PictureFile(draw, trial.get("out"), "invasion", inputs)
    trial["out"] = picture.out if draw else with_plot(trial.get("out"))
    with progress_bar("Playing") as progress:
        found = experiments.invasion(client=scheduler, progress=progress, **setting, **trial)
    with printing_afterwards(print_invasion, found, style):
        if draw:
            from upstream.viz import plot_invasion

            picture.save(plot_invasion(found))
        else:
            saving_plot(trial["out"], "plot_invasion", found)


def print_invasion(found: Any, style: str) -> None:
    """Print both tables; as CSV, the shares."""
    if style == "csv":
        show(table_text(found.shares), end="")
    elif style == "json":
        tables = {
            name: json.loads(getattr(found, name).to_json(orient="records", double_precision=15))
            for name in ("fixation", "shares")
        }
        show(json.dumps(tables | {"notes": found.notes, "seed": found.seed}, indent=2))
    else:
        show("The chance that one mutant takes over:\n")
        print_frame(found.fixation.drop(columns=["runs", "lost"]), MOST_ROWS)
        show("\nThe share of time that each holds when mutations are rare:\n")
        print_frame(found.shares.round(3), MOST_ROWS)
        show(f"\nWith seed {found.seed}; low to high is a 95% interval.")
