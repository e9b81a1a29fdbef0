"""`Traits`: what `evolve` names, and within which bounds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from upstream.agents.strategy import MAX_P
from upstream.inputs.errors import InputError
from upstream.inputs.loading import name_of
from upstream.inputs.values import number, suggestion

from .usercode.settings import defaults_of

DEFAULT_BOUNDS = {"p": (0.0, 0.95), "q": (0.0, 1.0)}
LIMITS = {"p": (0, MAX_P), "q": (0, 1)}
LARGEST = 1e12  # of any bound or step, so that no sum of them overflows
MUTATION_SIZE = 0.02
PERCENTILES = range(0, 101, 10)  # of each trait, in a run's series


class Traits(str):
    """Evolving traits, as the text that tables and stores show, such as "p=0:0.9,q,r=0:1"."""

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Each trait's lowest and highest value: p and q first, if they evolve."""
        found: dict[str, Any] = {}
        for part in self.split(","):
            name, has_bounds, text = (one.strip() for one in part.partition("="))
            if not name.isidentifier():
                raise _error(f"evolve names traits, as in p,q or p=0:0.9,q (got {str(self)!r})")
            if name in found:
                raise _error(f"evolve names {name} twice")
            found[name] = _read_bounds(name, text) if has_bounds else DEFAULT_BOUNDS.get(name)
        return dict(sorted(found.items(), key=lambda pair: (pair[0] not in LIMITS, pair[0])))

    @cached_property
    def settings(self) -> list[str]:
        """The traits that are settings of the player's class."""
        return [name for name in self.bounds if name not in LIMITS]


def _error(message: str) -> InputError:
    return InputError(message, "evolve")


def _read_bounds(name: str, text: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise _error(f"write the bounds of {name} as {name}=LOW:HIGH (got {text!r})")
    limits = LIMITS.get(name, (-LARGEST, LARGEST))
    try:
        low, high = (number(f"a bound of {name}", one, *limits) for one in text.split(":"))
    except InputError as error:
        raise _error(str(error)) from None
    if low >= high:
        raise _error(f"the lower bound of {name} must be below its upper one (got {text})")
    return low, high


def read_traits(name: str, given: Any) -> Traits | None:
    """From a text, a list of texts, or a mapping from names to bounds; in one spelling."""
    if isinstance(given, Mapping):
        given = [x if y is None else f"{x}={_as_text(y)}" for x, y in given.items()]
    if isinstance(given, list | tuple) and all(isinstance(one, str) for one in given):
        given = ",".join(given)
    if not isinstance(given, str):
        raise _error(f"{name} names traits, as in 'p,q' or 'p=0:0.9,q' (got {given!r})")
    if given.strip().lower() in ("", "none"):
        return None
    bounds = Traits(given).bounds.items()
    spelt = (x if y == DEFAULT_BOUNDS.get(x) else f"{x}={_as_text(y)}" for x, y in bounds)
    return Traits(",".join(spelt))


def _as_text(bounds: Any) -> str:
    is_pair = isinstance(bounds, list | tuple)
    return ":".join(str(x).removesuffix(".0") for x in bounds) if is_pair else str(bounds)


def check_traits(parameters: Any, attributes: Iterable[str]) -> None:
    """Refuse traits that cannot evolve. `attributes` are those that the user's players add."""
    traits, cls = parameters.evolve, parameters.player_class
    settings = {x: one for x, one in parameters.all_settings.items() if x in defaults_of(cls)}
    for name in traits.settings:
        if name not in settings:
            whose = f"no setting of {name_of(cls)}" if cls else "no `player_class` is given"
            advice = suggestion(name, [*LIMITS, *settings])
            raise _error(f"unknown trait {name!r}: it is not p or q, and {whose}; {advice}")
        if isinstance(value := parameters.default_settings[name], int):
            raise _error(
                f"{name} cannot evolve by small steps, since its default is {value}; "
                f"to allow decimals, write the default as {float(value)}"
            )
        if not traits.bounds[name]:
            raise _error(f"the trait {name} needs bounds, as in {name}=0:1")
        for value in set(parameters._columns.get(name, [settings[name]])):
            check_start(traits, name, value, name_of(cls))
    for name in (name for name in LIMITS if name in traits.bounds):
        if name in attributes:
            raise _error(f"{name} is a strategy's trait, and your players have one too; rename it")
        for strategy in parameters.population:
            check_start(traits, name, getattr(strategy, name), strategy.name)


def check_start(traits: Traits, name: str, value: Any, whose: str) -> None:
    """Refuse a first value that is outside the trait's bounds."""
    low, high = traits.bounds[name]
    is_number = isinstance(value, int | float) and math.isfinite(value)
    if not (is_number and low <= value <= high):
        raise _error(
            f"{whose} starts with {name} = {value!r}, outside the bounds {low:g} to {high:g}; "
            f"start within them, or give others as {name}=LOW:HIGH"
        )


def percentile_columns(traits: Traits | None) -> list[str]:
    """The columns of a series that hold the traits' distributions."""
    return [
        f"{name}_percentile_{x}" for name in (traits.bounds if traits else ()) for x in PERCENTILES
    ]
