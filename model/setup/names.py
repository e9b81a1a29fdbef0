"""The names that a user's strategies and settings may have, beside our parameters and columns."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import wraps
from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.loading import names_code
from upstream.inputs.values import suggestion
from upstream.networks.functions import NetworkFunction, names_function

from .population import CLASSICS, classes_in, load_classes
from .roles import Role, declarations, names_with
from .usercode import settings as own

RESULT_COLUMNS = (
    *("round", "run", "seed", "rounds_played", "network_hash", "engine", "run_seed", "rng"),
    *("strategy", "played", "name", "degree", "received", "given"),
    *("RunId", "iteration", "Step", "AgentID"),
)
OTHER_FIELDS = ("settings", "_seed")  # of `Parameters`, which are no parameters
# A program may have used a name before we made it a parameter, and must keep working. So these
# lists never grow. What a strategy cannot be called:
_OLDEST = {"network", "n", "k", "network_seed", "directed", "columns", "largest_component"}
_OLDEST |= {"rewiring", "triads", "assortativity", "b", "c", "p", "strategies", "rule", "beta"}
_OLDEST |= {"payoff", "updates", "rounds", "mutation"}
RESERVED = {*_OLDEST, *RESULT_COLUMNS}
# The parameters that are older than users' settings. Any other yields to a setting of its name.
FIRST_NAMES = _OLDEST | {"layout", "weighted", "start", "average_from"}
FIRST_NAMES |= {"player_class", "scheduler_class"}
# What a setting cannot be called, since a keyword or a column of the results is.
TAKEN = {*FIRST_NAMES, *RESULT_COLUMNS, *CLASSICS, "settings", "parameters", "version", "running"}


def is_setting(name: str, codes: Iterable[Any]) -> bool:
    """Whether a parameter's name means a setting of the user's code instead."""
    return name not in FIRST_NAMES and any(name in own.defaults_of(code) for code in codes)


def code_in(name: str, value: Any) -> list[Any]:
    """The user's code in the checked value of a parameter that can bring settings."""
    if name == "strategies":
        return list(classes_in(load_classes(name, value)))
    return [value] if callable(value) or isinstance(value, NetworkFunction) else []


def _refuse_other_seed(name: str) -> None:
    if name in ("rng", "run_seed", "random_state", "random_seed"):
        raise InputError(
            f"unknown parameter {name!r}; give the seed to simulate and to the experiments as "
            "seed=, and only to UpstreamModel as rng="
        )


def check_names(names: Iterable[str], known: Collection[str]) -> None:
    """Refuse a name that is no known parameter, and suggest the nearest."""
    for name in (name for name in names if name not in known):
        _refuse_other_seed(name)
        raise InputError(f"unknown parameter {name!r}; {suggestion(name, list(known))}")


def check_setting_names(names: Iterable[str], known: Sequence[str], ours: Collection[str]) -> None:
    """Refuse a name that is no known setting of the user's code. `ours` are the parameters."""
    for name in (name for name in names if name not in known):
        _refuse_other_seed(name)
        if name in ours:
            raise InputError(f"{name} is a parameter, not a setting of your code; give `{name}`")
        near = get_close_matches(name, (*known, *ours), n=1)
        hint = f"did you mean {near[0]!r}? " if near else ""
        have = f"your code has {', '.join(known)}" if known else "your rule and classes have none"
        raise InputError(f"unknown setting {name!r}; {hint}{have}")


def take_settings_as_keywords(cls: Any) -> None:
    """Let the __init__ of `Parameters` gather the keywords that it does not know in `settings`."""
    init: Callable[..., None] = cls.__init__
    known, of_code = declarations(cls), names_with(cls, Role.CODE)

    @wraps(init)
    def flat_init(self: Any, **values: Any) -> None:
        flat = {x: values.pop(x) for x in list(values) if x not in known and x not in OTHER_FIELDS}
        has_code = any(callable(x) or names_code(x) for x in map(values.get, of_code))
        if flat and "strategies" in values:
            values["strategies"] = load_classes("strategies", values["strategies"])
            has_code |= bool(classes_in(values["strategies"]))
        if flat and not (has_code or names_function(values.get("network"))):
            check_names(flat, known)
        given = values.get("settings") or {}
        if not isinstance(given, Mapping):
            raise InputError(f"settings must map names to values (got {given!r})")
        init(self, **values | {"settings": own.Settings({**given, **flat})})

    cls.__init__ = flat_init
