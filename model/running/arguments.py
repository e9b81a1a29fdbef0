"""From the arguments of our functions, and of `UpstreamModel`, to the `Parameters` of a run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from upstream.inputs.errors import InputError, quietly
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import flag

from ..parameters import CODE_PARAMETERS, NAMES, SPECS, YIELDING, Parameters
from ..setup.values import check_start

if TYPE_CHECKING:
    from upstream.networks.own import How


def as_parameters(parameters: Parameters | None, keywords: Mapping[str, Any]) -> Parameters:
    """A `Parameters` from one, or from its values. Own code and settings may come beside one."""
    if parameters is None:
        return Parameters(**keywords)
    if not isinstance(parameters, Parameters):
        raise InputError(f"expected Parameters(...) or keywords (got {parameters!r})")
    if both := [
        name for name in keywords if name in NAMES and name not in (*CODE_PARAMETERS, *YIELDING)
    ]:
        raise InputError(f"give Parameters or keywords, not both (got {', '.join(both)})")
    if not keywords:
        return parameters
    with quietly():  # the user has heard of these values
        return replace(parameters, **keywords)


def with_start(
    parameters: Parameters | None, keywords: Mapping[str, Any], start: Any
) -> tuple[Parameters, Any]:
    """The parameters, with a `start` that is text or a table; a list is returned beside them."""
    parameters = as_parameters(parameters, keywords)
    if not (isinstance(start, str | PathLike) or hasattr(start, "columns")):
        return parameters, list(start) if isinstance(start, Iterator) else start
    start = check_start("start", start)
    start = start and start.checked(parameters)
    with quietly():
        return replace(parameters, start=start), None


def flag_or_setting(parameters: Parameters, name: str, value: Any) -> tuple[Parameters, bool]:
    """A keyword of ours that came later than users' settings, and so yields to one of its name."""
    if value is not None and name in parameters.default_settings:
        return as_parameters(parameters, {name: value}), False
    return parameters, value is not None and flag(name, value)


def how_to_read(values: Mapping[str, Any]) -> How:
    """Pick out and check the values that say how to read a network's file."""
    from upstream.networks.own import How

    given = (name for name in How._fields if values.get(name) is not None)
    return How(**{name: SPECS[name].check(name, values[name]) for name in given})


def model_arguments(
    parameters: Parameters | None,
    keywords: dict[str, Any],
    start: Any,
    seed: Any,
    scenario: Any,
    **classes: Any,
) -> tuple[Parameters, Any, int]:
    """The parameters, any listed start and the seed of a model. Keywords win over a scenario."""
    from upstream.agents import Player  # only now, since Mesa is slow to import

    from ..scheduler import Scheduler

    if "seed" in keywords:
        raise InputError("give the seed as rng=, or as run_seed= to sweep it with batch_run")
    usual = {"player_class": Player, "scheduler_class": Scheduler}
    keywords |= {name: one for name, one in classes.items() if one is not usual[name]}
    offered = {} if scenario is None else dict(iter(scenario))
    ours = {name: value for name, value in offered.items() if name in NAMES}
    parameters, start = with_start(parameters, ours | keywords, start)
    settings = parameters.default_settings.keys() - keywords.keys()
    parameters = as_parameters(parameters, {x: one for x, one in offered.items() if x in settings})
    seed = check_seed(getattr(scenario, "rng", None) if seed is None else seed)
    return parameters._for_run(seed), start, seed
