"""`upstream theory`."""

import json
from typing import Any

import click

from upstream.inputs.errors import InputError

from . import options

UNUSED = (
    "b",
    "c",
    "strategies",
    "start",
    "beta",
    "updates",
    "rounds",
    "mutation",
    "average_from",
    "stop",
    "changes",
    "measures",
)


@click.command()
@options.parameter_options(without=(*UNUSED, "rule", "player_class", "scheduler_class"))
@click.option(
    "--rule",
    metavar="NAME",
    default="death-birth",
    show_default=True,
    help="death-birth, moran-imitation or fermi-one-way.",
)
@click.option("--mutant", metavar="NAME", default="GC", show_default=True, help="The one player.")
@click.option("--resident", metavar="NAME", default="CD", show_default=True, help="All the others.")
@options.output_format("json")
def theory(mutant: str, resident: str, style: str, **values: Any) -> None:
    """Find exactly the b/c above which a strategy is favoured, under weak selection."""
    from upstream.experiments.runner.repeating import arguments_of, repetition
    from upstream.model.theory import ratios

    parameters = ratios.setting(None, mutant, resident, options.given(values))
    try:
        answer = ratios.analyse(parameters)
    except ratios.NoTheoryError as error:
        setting = arguments_of(parameters, "strategies") | {"beta": 0.01, "updates": 1, "b": 3}
        setting["rounds"] = min(10**12, 100 * parameters.n**3)
        trial = {"mutant": mutant, "resident": resident, "runs": 10_000}
        raise InputError(
            f"{error.reason}.\nTo estimate it, compare this with the same for the two strategies "
            f"swapped, at several --b:\n  {repetition('fixation', setting, trial)}"
        ) from None
    if style == "json":
        about = {"mutant": mutant, "resident": resident, "rule": parameters.rule}
        text = json.dumps(answer._asdict() | about, indent=2)
        print(text.replace(": Infinity,", ": 1e999,", 1))  # JSON has no other word for it
    else:
        network = (
            f"{parameters.network} ({parameters.n:,} players{', weighted' * parameters.weighted})"
        )
        print(
            f"{mutant} against {resident} on {network}, p = {parameters.p:g}, {parameters.rule}\n"
        )
        print(f"The critical b/c is {answer.critical_ratio:.6g} (exact, by {answer.method}).")
        print(click.wrap_text(answer.meaning, 100))
