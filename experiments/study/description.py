"""`Study`: the one description of an experiment, from which all others are derived."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from upstream.agents import Strategy
from upstream.model import Parameters
from upstream.model.parameters import SPECS
from upstream.model.setup.population import items_in, spell
from upstream.model.setup.roles import Role

from ..runner.grid import Grid, grid_of

Plain = str | int | float | bool
OF_STRATEGIES = ("mutant", "resident")  # the options whose values are strategies


@dataclass(frozen=True)
class Study:
    """Everything that fixes an experiment's results.

    Attributes:
        experiment: The name of its command, and of its function.
        values, settings: For each parameter that is given, and each setting of the user's code, the
            list of its values.
        options: The experiment's own arguments, with its seed and its engine.
        design: The rows of a design, with their labels.
    """

    experiment: str
    values: Mapping[str, list[Any]] = field(default_factory=dict)
    settings: Mapping[str, list[Any]] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    design: list[dict[str, Any]] | None = None

    @classmethod
    def of_grid(cls, experiment: str, grid: Grid, *without: str, **options: Any) -> Study:
        """The study of a grid, apart from the parameters that the experiment sets itself."""
        values, settings = (
            {name: ones for name, ones in given.items() if name not in without}
            for given in (grid.axes, grid.settings)
        )
        return cls(experiment, values, settings).having(**options)

    @classmethod
    def of_point(cls, experiment: str, point: Parameters, *without: str, **options: Any) -> Study:
        """The study of one setting."""
        return cls.of_grid(experiment, grid_of(point), *without, **options)

    def having(self, **options: Any) -> Study:
        """The study with further options. None and False stand for an option's default."""
        both = {**self.options, **options}
        given = {name: one for name, one in both.items() if one is not None and one is not False}
        return replace(self, options=given)

    def converted(self, convert: Callable[[str, Any], Any]) -> Study:
        """The study with `convert(name, value)` in place of every value.

        A setting's value is converted under an empty name, since its own may be a parameter's.
        """

        def each(name: str, value: Any) -> Any:
            is_setting = name not in SPECS or isinstance(value, numbers.Real)
            return convert("" if is_setting else name, value)

        def option(name: str, value: Any) -> Any:
            if name == "vary":  # Each is a range as text, or a list of values.
                lists = {x: one for x, one in value.items() if not isinstance(one, str)}
                return value | {x: [each(x, one) for one in ones] for x, ones in lists.items()}
            return convert("strategies", value) if name in OF_STRATEGIES else value

        return Study(
            self.experiment,
            {name: [convert(name, one) for one in ones] for name, ones in self.values.items()},
            {name: [convert("", one) for one in ones] for name, ones in self.settings.items()},
            {name: option(name, one) for name, one in self.options.items()},
            self.design and [{x: each(x, one) for x, one in row.items()} for row in self.design],
        )


def plain_value(name: str, value: Any) -> Plain:
    """A value that is no file and no code, as a number or as text. None is an empty text."""
    value = value.item() if getattr(value, "shape", None) == () else value
    if value is None or isinstance(value, bool | int | float):
        return "" if value is None else value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, str):
        for kind in (int, float) if name in SPECS and SPECS[name].metavar == "NUMBER" else ():
            with suppress(ValueError):
                return kind(value)
        return str(value)
    if isinstance(value, Strategy) or name == "strategies":
        return spell(items_in(value))
    if name in SPECS and not (SPECS[name].roles & Role.FILE or isinstance(value, os.PathLike)):
        return str(SPECS[name].check(name, value) or "")
    return str(value)
