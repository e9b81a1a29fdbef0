"""`upstream fixation`."""

import json
from typing import Any

import click

from upstream.model import Parameters

from . import options
from .display import describe, progress_bar


@click.command()
@options.parameter_options(without=("strategies", "mutation"))
@click.option("--mutant", metavar="NAME", default="GC", show_default=True, help="The one player.")
@click.option("--resident", metavar="NAME", default="CD", show_default=True, help="All the others.")
@click.option(
    "--at",
    metavar="random|hub|leaf",
    default="random",
    show_default=True,
    help="Where the mutant starts: anywhere, on the largest degree, or on the smallest.",
)
@options.number("--runs", 1000, "Runs to play, each on a new random network.")
@options.seed
@options.engine
@options.workers
@options.scheduler
@options.output_format("json")
def fixation(scheduler: str | None, style: str, **values: Any) -> None:
    """Estimate the chance that one mutant takes over."""
    setting, trial = options.split(values)
    parameters = Parameters(strategies=[trial["mutant"], trial["resident"]], **setting)

    from upstream import experiments

    with progress_bar("Playing") as progress:
        found = experiments.fixation(parameters, client=scheduler, progress=progress, **trial)
    if style == "json":
        print(json.dumps(vars(found), indent=2))
    else:
        print(describe(parameters), end="\n\n")
        print(
            f"One {parameters.population[0]} (at: {trial['at']}) takes over with probability "
            f"{found.probability:.4g} (95% interval {found.low:.4g} to {found.high:.4g})."
        )
        print(
            f"Of {found.runs:,} runs with seed {found.seed}, it fixed in {found.fixed:,} and was "
            f"lost in {found.lost:,}; {found.undecided:,} were undecided."
        )
    if found.undecided:
        click.echo(
            f"Warning: {found.undecided:,} runs ended with both strategies alive, and the interval "
            "allows for either outcome. More --rounds may decide them.",
            err=True,
        )
