"""Checks on what users give us, with messages that name the value and the constraint."""

import difflib
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from .errors import InputError


def number(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    """`value`, or the text of it, as a finite float from `low` to `high`."""
    try:
        if isinstance(value, bool):
            raise TypeError
        result = float(value) + 0.0  # the sum turns -0.0 into 0.0
    except OverflowError:
        result = math.inf
    except (TypeError, ValueError):
        hint = ""
        if isinstance(value, str) and re.fullmatch(r"\s*-?\d+,\d+\s*", value):
            hint = f"; for a decimal write {value.strip().replace(',', '.')}"
        raise InputError(f"{name} must be one number (got {value!r}){hint}", name) from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number (got {value})", name)
    _within(name, result, value, low, high)
    return result


def whole(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """`value`, or the text of it, as an int from `low` to `high`. 1e4 counts as whole."""
    exact = isinstance(value, (int, numbers.Integral)) and not isinstance(value, bool)
    if exact or (isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,100}", value.strip())):
        result = int(value)
    else:
        try:
            rough = number(name, value, -math.inf)
        except InputError:
            rough = math.nan
        if not rough.is_integer():
            raise InputError(f"{name} must be a whole number (got {value!r})", name)
        result = int(rough)
    _within(name, result, value, low, high)
    return result


def _within(name: str, result: float, value: Any, low: float, high: float) -> None:
    if result < low:
        raise InputError(f"{name} must be at least {low:,} (got {value})", name)
    if result > high:
        raise InputError(f"{name} must be at most {high:,} (got {value})", name)


def flag(name: str, value: Any) -> bool:
    """`value`, or the text of it, as True or False."""
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    try:
        return words[str(value).strip().lower()]
    except KeyError:
        raise InputError(f"{name} must be true or false (got {value!r})", name) from None


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """The option that `value` names, whatever its letter case."""
    options = list(options)
    if value in options:
        return str(value)
    for option in options:
        if _plain(option) == _plain(value):
            return option
    raise InputError(f"unknown {name} {value!r}; {suggestion(value, options)}", name)


def suggestion(value: Any, options: Iterable[str]) -> str:
    """The second half of a message about an unknown name."""
    plain = {_plain(option): option for option in options}
    close = difflib.get_close_matches(_plain(value), plain, n=1, cutoff=0.5)
    listed = ", ".join(plain.values())
    return f"did you mean {plain[close[0]]!r}? Choose from {listed}" if close else f"use {listed}"


def _plain(value: Any) -> str:
    """Without capitals and accents, and with one kind of hyphen: Erdős–Rényi is erdos-renyi."""
    text = unicodedata.normalize("NFKD", str(value).strip().lower())
    return re.sub(r"[\s_–]", "-", "".join(x for x in text if not unicodedata.combining(x)))


def refuse_model(thing: Any, function: str, instead: str) -> None:
    """Refuse a Mesa model where a function takes something else, which `instead` describes."""
    if hasattr(type(thing), "run_model"):
        raise InputError(f"{function} takes {instead}, and was given a model")


def require_model(thing: Any, function: str) -> None:
    """Refuse anything but our Mesa model, such as the result of a run."""
    if not hasattr(thing, "ties"):
        raise InputError(
            f"{function} takes a model, and was given a {type(thing).__name__}; write "
            f"model = UpstreamModel(...), model.run_model(), and then {function}(model)"
        )


def unless_given(value: Any) -> Any:
    """A default that equals this text or float, and can be told from the user's by `is`."""
    return type("Default", (type(value),), {})(value)
