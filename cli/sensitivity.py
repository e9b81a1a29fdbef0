"""`upstream sensitivity`."""

import json
from typing import Any

import click

from upstream.inputs.errors import InputError

from . import options
from .display import print_table, printing_afterwards, progress_bar, show, tell


@click.command()
@click.option(
    "--vary",
    metavar="NAME=LOW:HIGH",
    multiple=True,
    help="A parameter, or a setting of your code, with its range; or with values as in a sweep.",
)
@options.parameter_options()
@click.option(
    "--strategy", metavar="NAME", help="Whose share to explain. By default GC, or the first."
)
@options.of
@options.number("--samples", 256, "A power of two. Four times as many halve the intervals.")
@options.number("--runs", 2, "Runs at each point, which tell chance from the parameters.")
@options.seed
@options.engine
@options.workers
@options.scheduler
@options.out
@options.no_inputs
@click.option(
    "--draw",
    metavar="PICTURE",
    help="Where the bar chart goes.  [default: plot.png in --out, or results/sensitivity.png]",
)
@options.output_format("json", "csv")
@options.config
def sensitivity(
    vary: Any, scheduler: str | None, draw: str | None, style: str, **values: Any
) -> None:
    """Find which parameters matter, by Sobol indices."""
    from upstream import experiments
    from upstream.viz import plot_sensitivity

    from .pictures import PictureFile

    ranges: dict[str, str] = {}
    for text in vary if isinstance(vary, tuple) else ():
        name, _, given = (part.strip() for part in text.partition("="))
        if not (name and given) or name in ranges:
            raise InputError(f"--vary takes each NAME=LOW:HIGH once, as in b=1.5:5 (got {text!r})")
        ranges[name] = given
    named = [values[name] for name in ("network", "nodes", "start")]
    named += [part.strip() for text in ranges.values() for part in (text, *text.split(","))]
    named = [one for one in named if isinstance(one, str)]
    picture = PictureFile(draw, out := values["out"], "sensitivity", named)
    values["out"] = picture.out
    with progress_bar("Playing") as progress:
        found = experiments.sensitivity(
            ranges or vary, client=scheduler, progress=progress, **options.given(values)
        )
    with printing_afterwards(print_indices, found, style):
        picture.save(plot_sensitivity(found))
        tell(f"Saved in {out}" if out else f"Drew the chart in {picture.path}")


def print_indices(found: Any, style: str) -> None:
    """Print the indices, and the notes on them."""
    from upstream.experiments.runner.outputs import table_text
    from upstream.experiments.sensitivities import with_chance

    notes = [options.in_our_words(note, sensitivity) for note in found.notes]
    table = with_chance(found)
    if style == "csv":
        show(table_text(table), end="")
    elif style == "json":
        indices = json.loads(found.indices.to_json(orient="records"))
        plain = {
            name: one if one == one else None
            for name, one in vars(found).items()
            if name != "indices"
        }
        show(json.dumps({"indices": indices, **plain, "notes": notes}, indent=2))
    else:
        print_table(
            ["parameter", "alone", "95% interval", "in all", "95% interval"],
            ([name, *_cells(*x[:3]), *_cells(*x[3:])] for name, *x in table.to_numpy().tolist()),
        )
        show(
            f"\nShares of the variance in {found.strategy}'s outcome: first-order (alone) and "
            f"total (in all).\n{found.runs:,} runs with seed {found.seed}."
        )
    for note in notes:
        (show if style == "text" else tell)(note)


def _cells(share: float, low: float, high: float) -> list[str]:
    return [f"{share:.3f}", f"{low:.3f} to {high:.3f}"] if share >= 0 else ["-", "-"]
