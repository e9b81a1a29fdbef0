"""The settings of a user's code: a class's plain numbers, and a rule's keyword defaults."""

import ast
import inspect
import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from upstream.agents.strategy import Strategy
from upstream.inputs.errors import InputError, warn
from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.loading import load, name_of, names_code, place
from upstream.inputs.source import outer_values, source_of
from upstream.inputs.values import flag, number, whole
from upstream.networks.functions import NetworkFunction

Setting = bool | int | float
STOCK_MODULES = ("upstream.agents", "upstream.model", "mesa.")  # The gallery counts as a user's.


class Settings(dict[str, Any]):
    """The settings that were given. Like the `Parameters` that hold them, they are fixed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def own_class(name: str, value: Any) -> type | None:
    """A subclass of `Player` or of `Scheduler`, as `name` says. None stands for ours."""
    from upstream.agents.player import Player

    from ...scheduler import Scheduler

    base = Player if name == "player_class" else Scheduler
    if isinstance(value, str) and value != base.__name__:
        value = load(name, value)
    if value is base or (isinstance(value, str) and value == base.__name__):
        return None
    if not _makes(base, value):
        raise InputError(f"{name} must be a subclass of {base.__name__} (got {value!r})", name)
    return value


def _makes(base: type, value: Any) -> bool:
    """Whether the value can stand for the class `base`. A function that builds one will do."""
    if inspect.isclass(value):
        return issubclass(value, base) or base.__name__ == "Scheduler"
    if not inspect.isfunction(value):
        return callable(value)
    first = next(iter(inspect.signature(value).parameters), "player")
    return first != "player"  # that would be a rule


def own_rule(name: str, value: Any) -> Any:
    """A function of a player, which may be named by text."""
    rule = load(name, value) if names_code(value) else value
    try:
        inspect.signature(rule).bind("player")
    except TypeError as error:
        raise InputError(
            f"{name} must be a function of one player, with a default for any other argument "
            f"({name_of(rule)}: {error})",
            name,
        ) from None
    except ValueError:  # it does not tell its arguments
        pass
    return rule


def defaults_of(code: Any) -> dict[str, Any]:
    """The settings of one class, rule or network's function."""
    values: dict[str, Any] = {}
    if inspect.isclass(code):
        for base in reversed(code.__mro__):
            values |= {} if base.__module__.startswith(STOCK_MODULES) else vars(base)
        if issubclass(code, Strategy):
            values = {name: one for name, one in values.items() if name not in ("p", "q")}
    elif isinstance(code, NetworkFunction):
        values = code.defaults
    elif callable(code):
        try:
            arguments = list(inspect.signature(code).parameters.values())[1:]
        except ValueError:
            arguments = []
        values = {x.name: x.default for x in arguments if x.kind is not x.POSITIONAL_ONLY}
    return {
        name: value.item() if hasattr(value, "item") else value
        for name, value in values.items()
        if isinstance(value, numbers.Integral | float) and not name.startswith("_")
    }


def all_defaults(
    codes: Iterable[Any], taken: Collection[str]
) -> tuple[dict[str, Setting], set[str]]:
    """The settings of all the code; and apart, those whose names already mean something else."""
    defaults: dict[str, Setting] = {}
    clashing = set()
    for code in codes:
        for name, value in defaults_of(code).items():
            if name in taken or repr(defaults.setdefault(name, value)) != repr(value):
                clashing.add(name)
    return {name: value for name, value in defaults.items() if name not in clashing}, clashing


def check_settings(given: Mapping[str, Any], codes: list[Any], taken: Collection[str]) -> Settings:
    """The given values, each of the kind that its default has."""
    defaults, clashing = all_defaults(codes, taken)
    for name in sorted(clashing):
        message = f"{name} in your code cannot be set or swept, since that name is taken; rename it"
        if name in given:
            raise InputError(message)
        owners = [code for code in codes if name in defaults_of(code)]
        if name in taken or not all(inspect.isclass(x) and issubclass(x, Strategy) for x in owners):
            warn(message)  # Rival strategies may well differ in a number of the same name.
    checked = {name: like_default(name, value, defaults[name]) for name, value in given.items()}
    if changed := [name for name, value in checked.items() if value != defaults[name]]:
        refuse_reading_from_the_class(codes, changed)
    return Settings(checked)


def like_default(name: str, value: Any, default: Setting) -> Setting:
    """The value, checked to be of the kind that the default has."""
    if isinstance(default, bool):
        return flag(name, value)
    if isinstance(default, float):
        endless = str(value).lstrip("-") == "inf"
        return float(value) if endless else number(name, value, -math.inf)
    if not number(name, value, -math.inf).is_integer():
        raise InputError(
            f"{name} must be a whole number, as its default is (got {value}); "
            f"to allow decimals, write the default as {float(default)}",
            name,
        )
    return whole(name, value, -(2**63))


def refuse_reading_from_the_class(codes: list[Any], names: list[str]) -> None:
    """A setting is given to each instance, so `Tiring.patience` would silently miss it."""
    for function in Fingerprint(filter(callable, codes)).functions:
        found = source_of(function.__code__)
        for node in ast.walk(found[0]) if found else ():
            if isinstance(node, ast.Attribute) and node.attr in names:
                owner = ast.unparse(node.value)
                named = outer_values(function, [owner]).get(owner)
                if inspect.isclass(named) or owner.startswith("type(") or "__class__" in owner:
                    raise InputError(
                        f"{place(function.__code__.co_filename, node.lineno)}: {owner}.{node.attr} "
                        f"would not see the setting; write self.{node.attr}",
                        node.attr,
                    )


def with_settings(code: Any, given: Mapping[str, Setting]) -> Any:
    """The rule, or a maker of the class's instances, with those of the settings that it has."""
    own = {name: given[name] for name in defaults_of(code) if name in given} if given else {}
    if not own:
        return code
    return partial(instance, code, own) if inspect.isclass(code) else partial(code, **own)


def instance(cls: Any, attributes: Mapping[str, Any], *arguments: Any) -> Any:
    """A new object, whose __init__ already finds these attributes."""
    if not inspect.isclass(cls):  # a function that makes one
        vars(made := cls(*arguments)).update(attributes)
        return made
    made = cls.__new__(cls)
    vars(made).update(attributes)
    cls.__init__(made, *arguments)
    return made


class WithOwnSettings(NamedTuple):
    """A rule for which each updating player has its own value of these settings."""

    rule: Any
    names: tuple[str, ...]

    def __call__(self, player: Any) -> Any:
        return self.rule(player, **{name: getattr(player, name) for name in self.names})
