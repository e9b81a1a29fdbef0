"""`agent_reporters`: further columns of the players' table, in the forms that Mesa takes."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from upstream.inputs.errors import InputError
from upstream.inputs.loading import load, names_code
from upstream.inputs.pickling import PickledByValue

PARAMETER = "agent_reporters"


class Reporter(NamedTuple):
    """A function of a player; or, as text, the name of one of its attributes."""

    name: str
    function: Any

    @property
    def is_own(self) -> bool:
        """Whether it is code of the user's."""
        return callable(self.function)

    def __call__(self, player: Any) -> Any:
        return self.function(player) if self.is_own else getattr(player, self.function)

    def __reduce__(self) -> tuple[Any, ...]:
        return Reporter, (
            self.name,
            PickledByValue(self.function) if self.is_own else self.function,
        )


class Reporters(tuple[Reporter, ...]):
    """The reporters of a run. Tables show them by their names."""

    def __str__(self) -> str:
        return ",".join(one.name for one in self)


class WithArguments(NamedTuple):
    """Mesa's form [function, [arguments]], whose arguments follow the player."""

    function: Any
    arguments: tuple[Any, ...]

    def __call__(self, player: Any) -> Any:
        return self.function(player, *self.arguments)


def read_reporters(name: str, given: Any) -> Reporters | None:
    """From a mapping of names, as in Mesa; or from functions, FILE.py:NAME and NAME=ATTRIBUTE."""
    found: dict[str, Reporter] = {}
    for one in _each(given):
        if found.setdefault(one.name, one) != one:
            raise InputError(f"two reporters are called {one.name}; give them other names", name)
    return Reporters(found.values()) or None


def _each(given: Any) -> list[Reporter]:
    if isinstance(given, Reporter):
        return [given]
    if isinstance(given, str):
        is_one = names_code(given) and given.count(".py:") < 2 and "=" not in given
        return [
            _from_text(x.strip()) for x in ([given] if is_one else given.split(",")) if x.strip()
        ]
    if callable(given):
        return [_checked(getattr(given, "__name__", ""), given)]
    if isinstance(given, Mapping):
        return [_checked(*pair) for pair in given.items()]
    if not isinstance(given, Iterable):
        raise InputError(f"{PARAMETER} maps names to functions (got {given!r})", PARAMETER)
    return [reporter for one in given for reporter in _each(one)]


def _from_text(text: str) -> Reporter:
    name, _, what = text.partition("=")
    if what and name.strip().isidentifier():
        return _checked(name.strip(), what.strip())
    return _checked(text.rpartition(":")[2], text)


def _checked(name: Any, function: Any) -> Reporter:
    if not (isinstance(name, str) and name.strip()) or name == "<lambda>" or "," in name:
        message = "a reporter needs a name, without commas, for its column: give {'name': it}"
        raise InputError(message, PARAMETER)
    if isinstance(function, str) and function.isidentifier():
        return Reporter(name, function)
    if isinstance(function, list) and len(function) == 2:
        function = WithArguments(function[0], tuple(function[1]))
    function = load(PARAMETER, function) if isinstance(function, str) else function
    try:
        inspect.signature(function).bind("player")
    except TypeError as error:
        message = f"the reporter {name} must be a function of one player ({error})"
        raise InputError(message, PARAMETER) from None
    except ValueError:  # it does not tell its arguments
        pass
    return Reporter(name, function)
