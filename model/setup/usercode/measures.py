"""`Measure`: one thing that a user asks to have measured, and the columns that it gives."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from upstream.inputs.errors import InputError
from upstream.inputs.loading import load, names_code
from upstream.inputs.pickling import PickledByValue

from ...measures import SHIPPED

# The numbers that every player has. p and q are those of its strategy.
ATTRIBUTES = ("payoff", "received", "given", "degree", "score", "p", "q")


class Measure(NamedTuple):
    """A function of the model; or without one, the players' attribute of this name."""

    name: str
    function: Any = None

    @property
    def columns(self) -> list[str]:
        """The names of its values at one round."""
        return [self.name] if self.function else [f"{self.name}_mean", f"{self.name}_sd"]

    @property
    def is_own(self) -> bool:
        """Whether the user has written it."""
        return self.function is not SHIPPED.get(self.name) and self.function is not None

    def __reduce__(self) -> tuple[Any, ...]:
        return Measure, (self.name, PickledByValue(self.function) if self.is_own else self.function)


class Measures(tuple[Measure, ...]):
    """The measures of a run. Tables show them by their names."""

    def __str__(self) -> str:
        return ",".join(one.name for one in self)


def read_measures(name: str, given: Any) -> Measures | None:
    """From names, FILE.py:NAME or functions; a list of those; or a mapping from names to them."""
    found: dict[str, Measure] = {}
    for one in _each(given):
        if found.setdefault(one.name, one) != one:
            raise InputError(f"two measures are called {one.name}; give them different names", name)
    return Measures(found.values()) or None


def _each(given: Any) -> list[Measure]:
    if isinstance(given, Measure):
        return [given]
    if isinstance(given, str):
        return [_from_text(part.strip()) for part in given.split(",") if part.strip()]
    if callable(given):
        return [_from_function(getattr(given, "__name__", ""), given)]
    if isinstance(given, Mapping) and all(map(callable, given.values())):
        return [_from_function(*pair) for pair in given.items()]
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise InputError(f"measures takes names and functions (got {given!r})", "measures")
    return [measure for one in given for measure in _each(one)]


def _from_text(text: str) -> Measure:
    if names_code(text):
        return _from_function(text.rpartition(":")[2], load("measures", text))
    return Measure(text, SHIPPED.get(text))


def _from_function(name: Any, function: Any) -> Measure:
    if not (isinstance(name, str) and name.isidentifier()):
        message = "a measure needs a name for its column: write it with def, or give {'name': it}"
        raise InputError(message, "measures")
    try:
        inspect.signature(function).bind("model")
    except TypeError as error:
        message = f"the measure {name} must be a function of the model ({error})"
        raise InputError(message, "measures") from None
    except ValueError:  # it does not tell its arguments
        pass
    return Measure(name, function)


def measure_columns(measures: Iterable[Measure] | None, time_means: bool) -> list[str]:
    """The columns of these measures, and perhaps those of their means over time."""
    columns = [column for one in measures or () for column in one.columns]
    return columns + [f"{column}_time_mean" for column in columns if time_means]


def without_value(runs: Sequence[Mapping[str, float]], points: Iterable[Any]) -> list[str]:
    """A notice for each measure of these points that none of the runs has a value of."""
    measures = dict.fromkeys(one for point in points for one in point.measures or ())
    have = {name for values in runs for name, value in values.items() if value == value}
    return [
        f"the measure {one.name} was None or NaN at the end of every run, so its column is empty"
        for one in measures
        if have.isdisjoint(measure_columns([one], time_means=True))
    ]
