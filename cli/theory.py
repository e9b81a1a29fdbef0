"""`upstream theory`."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import click

from upstream.inputs.errors import InputError
from upstream.model import Parameters
from upstream.model.setup.roles import Role, names_with

from . import options
from .display import printing_afterwards, show, tell


@click.command()
@options.only(*names_with(Parameters, Role.NETWORK), "p", "payoff")
@click.option(
    "--rule",
    metavar="NAME",
    default="death-birth",
    show_default=True,
    help="death-birth, moran-imitation or fermi-one-way.",
)
@click.option(
    "--mutant",
    metavar="NAME",
    help="The one player.  [default: GC; or CC, where exact theory cannot serve GC against CD]",
)
@click.option("--resident", metavar="NAME", help="All the others.  [default: CD]")
@click.option(
    "--trait", metavar="p|q", help="Ask about slightly more of this trait, where all have --p."
)
@click.option("--draw", metavar="FILE", help="Save a map of where p and q head as they evolve.")
@options.number("--b", None, "The b/c for the arrows of that map. By default a telling one.")
@options.output_format("json")
def theory(
    mutant: str | None,
    resident: str | None,
    trait: str | None,
    draw: str | None,
    b: str | None,
    style: str,
    **values: Any,
) -> None:
    """Find exactly the b/c above which a strategy or a trait is favoured, under weak selection."""
    from upstream.model.theory import ratios

    if trait and (mutant or resident):
        raise InputError("give --trait, or --mutant and --resident, not both")
    if b and not draw:
        raise InputError("--b is only for the map of --draw; the critical ratio holds for every b")
    if draw:
        from upstream.viz import axes, plot_selection

        path = axes.picture_path(draw, filter(None, (values["network"], values["nodes"])))
    given = options.given(values)
    try:
        if trait:
            parameters = ratios.trait_setting(None, trait, given)
            answer, about = (
                ratios.analyse_trait(parameters),
                {"trait": trait.lower(), "p": parameters.p},
            )
        else:
            parameters, answer, about = _of_strategies(mutant, resident, given)
        figure = plot_selection(**given | options.given({"b": b})) if draw else None
    except ratios.NoTheoryError as error:
        raise InputError(_with_advice(error)) from None
    with printing_afterwards(_print_json if style == "json" else _print, parameters, answer, about):
        if figure:
            axes.save(figure, path)
            tell(f"Saved {path}")


def _print_json(parameters: Any, answer: Any, about: dict[str, Any]) -> None:
    text = json.dumps(answer._asdict() | about | {"rule": parameters.rule}, indent=2)
    show(text.replace(": Infinity,", ": 1e999,", 1))  # JSON has no other word for it


def _of_strategies(
    mutant: str | None, resident: str | None, given: dict[str, Any]
) -> tuple[Any, ...]:
    from upstream.model.theory import ratios

    def solve(mutant: str) -> tuple[Any, ...]:
        parameters = ratios.setting(None, mutant, resident or "CD", given)
        return (
            parameters,
            ratios.analyse(parameters),
            {"mutant": mutant, "resident": resident or "CD"},
        )

    try:
        return solve(mutant or "GC")
    except ratios.NoTheoryError:
        with suppress(ratios.NoTheoryError):
            if not (mutant or resident):
                found = solve("CC")
                tell("Exact theory cannot serve GC against CD here, so this is CC.")
                return found
        raise


def _with_advice(error: Any) -> str:
    from upstream.experiments.study.commands import command_of
    from upstream.experiments.study.description import Study

    parameters = error.parameters
    mutant, resident = parameters.population
    trial = {"mutant": mutant, "resident": resident, "runs": 10_000}
    study = Study.of_point("fixation", parameters, "strategies", **trial)
    weak: dict[str, list[Any]] = {
        "beta": [0.01],
        "updates": [1],
        "b": [3],
        "rounds": [min(10**12, 100 * parameters.n**3)],
    }
    study = replace(study, values={**study.values, **weak})
    return (
        f"{error.reason}.\nTo estimate it, compare this with the same for the two strategies "
        f"swapped, at several --b:\n  {command_of(study, 'STUDY.toml')}"
    )


def _print(parameters: Any, answer: Any, about: dict[str, Any]) -> None:
    from upstream.model.theory import ratios

    who = (
        f"More {about['trait']}"
        if "trait" in about
        else "{mutant} against {resident}".format(**about)
    )
    network = f"{parameters.network} ({parameters.n:,} players{', weighted' * parameters.weighted})"
    show(f"{who} on {network}, p = {parameters.p:g}, {parameters.rule}\n")
    show(f"The critical b/c is {answer.critical_ratio:.6g} (exact, by {answer.method}).")
    show(click.wrap_text(answer.meaning, 100))
    names = {one.name for one in parameters.population}
    if "CC" in names:
        text = (
            "Our CC gives one gift a round, to one neighbour. In the donation game of Allen et al. "
            "(2017), a cooperator gives one to every neighbour and payoffs are averaged, which has "
            "another ratio"
        )
        if names == {"CC", "CD"} and answer.method == "meeting times":
            text += f": here {ratios.donation_ratio(parameters):.3g}"
        show(f"\n{click.wrap_text(f'{text}.', 100)}")
