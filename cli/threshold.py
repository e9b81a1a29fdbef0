"""`upstream threshold`."""

import json
from dataclasses import replace
from typing import Any

import click

from upstream.experiments.runner.outputs import distinct_texts, table_text
from upstream.inputs.errors import InputError, quietly
from upstream.model import Parameters

from . import options
from .display import (
    describe,
    print_frame,
    printing_afterwards,
    progress_bar,
    show,
    tell,
)


@click.command()
@options.parameter_options(curves=True)
@click.option(
    "--strategy", metavar="NAME", help="Whose share to follow. By default GC, or the first."
)
@options.of
@options.interval
@options.number("--level", 0.5, 'The mean final fraction to reach. 0.01 stands for "survives".')
@options.number("--b-min", 1, "The smallest b to try.")
@options.number("--b-max", 10, "The largest b to try.")
@click.option("--over", metavar="NAME", help="Search this number or setting instead of b.")
@click.option("--between", metavar="LOW:HIGH", help="The range in which to search it.")
@options.number(
    "--tolerance", None, "The step between the values that are tried. By default 0.05 for b."
)
@options.number("--max-runs", None, "Most runs at one value. By default 128, or 8 / level if more.")
@options.number("--networks", None, "Spread the runs over this many shared networks.")
@options.seed
@options.engine
@options.workers
@options.scheduler
@options.out
@options.no_inputs
@options.output_format("json", "csv")
@options.config
def threshold(scheduler: str | None, style: str, **values: Any) -> None:
    """Find the smallest b at which a strategy reaches a share.

    Given lists or ranges, as in --n 100,400,1600, it finds one for each point.
    """
    setting, search = options.split(values)
    if "b" in setting and search.get("over", "b") == "b":
        raise InputError(
            "b is searched; give `b_min` and `b_max`, or search another with `over`", "b"
        )

    from upstream import experiments

    from .pictures import saving_plot, with_plot

    folder = search["out"] = with_plot(search.get("out"))
    with progress_bar("Searching") as progress:
        found = experiments.threshold(client=scheduler, progress=progress, **setting, **search)
    printing = print_one if isinstance(found, experiments.Threshold) else print_several
    with printing_afterwards(printing, found, setting, style):
        saving_plot(folder, "plot_threshold", found)


def _reworded(notes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(options.in_our_words(note, threshold) for note in notes)


def print_one(found: Any, setting: dict[str, Any], style: str) -> None:
    """Print the curve at one point, and where it crosses the level."""
    found = replace(found, notes=_reworded(found.notes))
    if style == "json":
        show(json.dumps(vars(found) | {"curve": found.curve.to_dict("records")}, indent=2))
    elif style == "csv":
        show(table_text(found.curve), end="")
    else:
        with quietly():
            parameters = Parameters(**setting | {found.over: found.curve.iloc[-1, 0]})
        show(describe(parameters, without=found.over), end="\n\n")
        print_frame(found.curve)
        show()
        if found.threshold is not None:
            ends = [
                float("nan") if x is None else x for x in (found.threshold, found.low, found.high)
            ]
            value, low, high = (text.replace("nan", "?") for text in distinct_texts(ends))
            show(
                f"{found.strategy} {'reaches' if found.rises else 'falls to'} {found.level:g} at "
                f"{found.over} = {value} (95% interval {low} to {high})."
            )
        show(f"{found.runs:,} runs with seed {found.seed}.")
    for note in found.notes:
        (show if style == "text" else tell)(note)


def print_several(table: Any, _: Any, style: str) -> None:
    """Print a row for each point."""
    table = table.assign(notes=table["notes"].map(_reworded))
    if style == "json":
        show(
            json.dumps(
                {"points": json.loads(table.to_json(orient="records", double_precision=15))},
                indent=2,
            )
        )
        return
    table = table.assign(notes=table["notes"].map(" ".join)).drop(columns="curve")
    if style == "csv":
        show(table_text(table), end="")
        return
    swept, first = list(table.loc[:, :"threshold"])[:-1], table.iloc[0]
    print_frame(table[[*swept, "threshold", "low", "high", "runs"]])
    show(
        f"\nThe {first['over']} at which {first['strategy']} crosses {first['level']:g}, with seed "
        f"{first['seed']}; low to high is a 95% interval."
    )
    for row in table[table["notes"] != ""].to_dict("records"):
        show(f"{', '.join(f'{name} = {row[name]}' for name in swept)}: {row['notes']}")
