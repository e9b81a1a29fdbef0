"""The command that repeats an experiment, or the Python call where no command can."""

import numbers
import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from upstream.agents import Strategy
from upstream.inputs.errors import InputError
from upstream.inputs.loading import address_of, name_of
from upstream.model import Parameters
from upstream.model.parameters import SPECS
from upstream.model.setup.population import spell
from upstream.model.setup.roles import Role, Swept
from upstream.model.setup.starts.shares import Shares
from upstream.model.setup.traits import read_traits
from upstream.model.setup.usercode.measures import Measure
from upstream.networks.catalogue import KINDS, NAMED, kind_of

from .grid import values_of


def arguments_of(parameters: Parameters, *without: str) -> dict[str, Any]:
    """The keywords that give these parameters, as far as they are not the defaults."""
    values = {name: getattr(parameters, name) for name in SPECS}
    without += () if kind_of(parameters) else ("n", "k")
    changed = {x: one for x, one in values.items() if x not in without and one != SPECS[x].default}
    return changed | {"settings": dict(parameters.settings)}


def repetition(
    experiment: str, parameters: Mapping[str, Any], options: Mapping[str, Any], in_python: str = ""
) -> str:
    """`parameters` are as `sweep` takes them, and `options` are the experiment's own.

    `in_python` is for a command that has no function of its name.
    """
    values = {name: one for name, one in parameters.items() if name != "settings"}
    values |= parameters.get("settings") or {}
    options = {name: one for name, one in options.items() if one is not None}
    try:
        words = [x for name, one in values.items() for x in _parameter(name, one)]
        words += [x for name, one in options.items() for x in _option(name, one)]
    except LookupError:
        return in_python or call_of(f"experiments.{experiment}", values | options)
    return shlex.join(["upstream", experiment, *words])


def call_of(function: str, keywords: Mapping[str, Any]) -> str:
    """A call of one of our functions, in Python."""
    given = (f"{name}={_in_python(one)}" for name, one in keywords.items())
    return f"upstream.{function}({', '.join(given)})"


def _parameter(name: str, given: Any) -> list[str]:
    if name in ("measures", "changes") and not isinstance(given, numbers.Real):
        try:
            return _measures_or_changes(name, given)
        except InputError:  # it is a setting of that name
            raise LookupError(name) from None
    whole = (
        name in ("columns", "no_tie")
        or (name == "nodes" and not isinstance(given, list | tuple))
        or (isinstance(given, str) and name not in SPECS)
    )
    if name == "evolve" and isinstance(given, list | tuple | Mapping):
        listed = [given] if isinstance(given, Mapping) else given
        try:
            values = [read_traits(name, one or "") or "none" for one in listed]
        except InputError:  # it is a setting of that name
            raise LookupError(name) from None
    else:
        values = [given] if whole or isinstance(given, str) else values_of(name, given)
    if len(values) == 1 and values[0] is None:
        return []
    if name in SPECS and SPECS[name].default is False:
        if len(values := values_of(name, given)) > 1:
            raise LookupError(name)
        return _option(name, SPECS[name].check(name, values[0]))
    texts = [_text(name, value) for value in values]
    if name not in SPECS:
        return ["--set", f"{name}={','.join(texts)}"]
    if not (SPECS[name].swept is Swept.TEXTS or Role.FILE in SPECS[name].roles):
        texts = [",".join(texts)]  # since these values have no commas of their own
    return [word for text in texts for word in _option(name, text)]


def _measures_or_changes(name: str, given: Any) -> list[str]:
    if name == "measures":
        found = SPECS[name].check(name, given or ()) or ()
        texts = [_text(name, one.function) if one.is_own else one.name for one in found]
        if any(one.name != text.rpartition(":")[2] for one, text in zip(found, texts, strict=True)):
            raise LookupError(name)
        return [word for text in texts for word in ("--measure", text)]
    if isinstance(given, Mapping):
        parts = ((at, x, values_of(x, one)) for at in given for x, one in given[at].items())
        given = ",".join(f"{at}:{x}={_text(x, values)}" for at, x, values in parts)
    if not isinstance(given, str | None):
        raise LookupError(name)
    return ["--change", given] if given else []


def _option(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if isinstance(value, bool):
        return [flag] * value
    if isinstance(value, Mapping):  # as for --vary
        given = ((x, one if isinstance(one, str) else _text(x, one)) for x, one in value.items())
        return [word for x, text in given for word in (flag, f"{x}={text}")]
    return [flag, _text(name, value)]


def _text(name: str, value: Any) -> str:
    """Raises LookupError for what exists only in Python."""
    if value is None:
        text = {
            "start": "random",
            "player_class": "Player",
            "scheduler_class": "Scheduler",
            "zealots": "none",
        }[name]
    elif isinstance(value, str | numbers.Real | Path | Shares) or hasattr(value, "dtype"):
        text = "" if getattr(value, "ndim", 0) else str(value)
    elif isinstance(value, Strategy):
        text = spell([value])
    elif isinstance(value, list | tuple) and name != "start":
        text = ",".join(_text(name, one) for one in value)
    elif callable(value):
        text = address_of(value) or ""
    else:  # a network or a start that we have read
        text = "" if hasattr(value, "iloc") else getattr(value, "label", "")
        known = (*KINDS, *NAMED) if name in ("network", "nodes") else ()
        found = text in known or os.path.exists(text) or os.path.exists(text.rpartition("@")[0])
        text = text if found else ""
    if not text:
        raise LookupError(name)
    return text


def _in_python(value: Any) -> str:
    if isinstance(value, Measure):
        return value.name if value.is_own else repr(value.name)
    if isinstance(value, Mapping) and len(value) < 20:
        return "{" + ", ".join(f"{x!r}: {_in_python(one)}" for x, one in value.items()) + "}"
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1:
        return f"[{', '.join(map(_in_python, value))}]"
    if isinstance(value, str | Path):
        return repr(str(value))
    if value is None or isinstance(value, numbers.Real):
        return str(value)
    if isinstance(value, Strategy):
        return repr(spell([value]))
    return name_of(value) if callable(value) else f"your_{type(value).__name__.lower()}"
