"""`upstream threshold`."""

import json
from dataclasses import replace
from typing import Any

import click

from upstream.model import Parameters
from upstream.model.setup.values import MAX_AMOUNT

from . import options
from .display import describe, print_table, progress_bar, show, tell


@click.command()
@options.parameter_options(without=("b",))
@click.option(
    "--strategy", metavar="NAME", help="Whose share to follow. By default GC, or the first."
)
@options.of
@options.interval
@options.number("--level", 0.5, 'The mean final fraction to reach. 0.01 stands for "survives".')
@options.number("--b-min", 1, "The smallest b to try.")
@options.number("--b-max", 10, "The largest b to try.")
@options.number("--tolerance", 0.05, "The step between the values of b that are tried.")
@options.number("--max-runs", None, "Most runs at one b. By default 128, or 8 / level if more.")
@options.seed
@options.engine
@options.workers
@options.scheduler
@options.out
@options.no_inputs
@options.output_format("json")
@options.config
def threshold(scheduler: str | None, style: str, **values: Any) -> None:
    """Find the smallest b at which a strategy reaches a share."""
    setting, search = options.split(values)
    parameters = Parameters(b=MAX_AMOUNT, **setting)  # the search sets b; this one draws no warning

    from upstream import experiments

    with progress_bar("Searching") as progress:
        found = experiments.threshold(parameters, client=scheduler, progress=progress, **search)
    if "out" in search:
        tell(f"Saved in {search['out']}")
    found = replace(found, notes=tuple(options.in_our_words(x, threshold) for x in found.notes))
    if style == "json":
        show(json.dumps(vars(found) | {"curve": found.curve.to_dict("records")}, indent=2))
    else:
        show(describe(parameters, with_b=False), end="\n\n")
        print_table(list(found.curve), found.curve.round(4).itertuples(index=False))
        show()
        if found.threshold is not None:
            low, high = ("?" if end is None else f"{end:g}" for end in (found.low, found.high))
            show(
                f"{found.strategy} reaches {found.level:g} at b = {found.threshold:.4g} "
                f"(95% interval {low} to {high})."
            )
        show(f"{found.runs:,} runs with seed {found.seed}.")
    for note in found.notes:
        (tell if style == "json" else show)(note)
