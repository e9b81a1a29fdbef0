"""From lists and ranges of values to the settings of a sweep."""

import itertools
import math
import os
import tomllib
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from upstream.agents import Strategy
from upstream.inputs.errors import InputError
from upstream.model import Parameters
from upstream.model.own.settings import defaults_of
from upstream.model.parameters import NAMES, ROLES, SPECS, check_names
from upstream.networks.own import reading_once

MAX_SETTINGS = 100_000
OPTIONS = ("runs", "networks", "seed", "engine")  # what a sweep file may hold besides parameters


def settings(grid: Mapping[str, Any]) -> list[Parameters]:
    """Every combination of the values, checked, and each only once."""
    axes = {name: values_of(name, grid[name]) for name in NAMES if name in grid}
    for role in (role for role in ROLES if role in axes):  # so that a file is read once
        axes[role] = [x and SPECS[role].metadata["check"](role, x) for x in axes[role]]
    own = {name: value for name, value in grid.items() if name not in (*NAMES, "settings")}
    codes = [code for role in ROLES for code in axes.get(role, ()) if callable(code)]
    if not codes:
        check_names(own)
    own = {**(grid.get("settings") or {}), **own}
    check_names(own, [name for code in codes for name in defaults_of(code)], parameters=False)
    axes |= {name: values_of(name, values) for name, values in own.items()}
    size = math.prod(map(len, axes.values()))
    if size > MAX_SETTINGS:
        raise InputError(f"a sweep may have {MAX_SETTINGS:,} settings (got {size:,})")
    combinations = (dict(zip(axes, one, strict=True)) for one in itertools.product(*axes.values()))
    with reading_once():
        return list(dict.fromkeys(_point(values, own) for values in combinations))


def _point(values: dict[str, Any], own: Collection[str]) -> Parameters:
    """Beside other code, or the original, a setting applies only to the code that has it."""
    has = {name for role in ROLES for name in defaults_of(values.get(role))} if own else ()
    return Parameters(**{x: value for x, value in values.items() if x not in own or x in has})


def values_of(name: str, given: Any) -> list[Any]:
    """The values in a list, or in text such as "1.5,2" or "1.1:3:0.1"."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    if name == "network" and (hasattr(given, "edges") or len(getattr(given, "shape", ())) == 2):
        return [given]  # a graph, a table or a matrix is one value
    if several:
        items = list(itertools.islice(given, MAX_SETTINGS + 1))
        if not items:
            raise InputError(f"{name} has no values", name)
        if name == "columns" and not any("," in str(item) for item in items):
            return [items]
        if name == "strategies":
            return [items] if all(map(_is_one_strategy, items)) else items
        return [value for item in items for value in values_of(name, item)]
    if not isinstance(given, str) or name in ("strategies", "columns"):
        return [given]
    if name in ("network", *ROLES) and os.path.exists(_file_in(name, given)):
        return [given]
    parts = [part.strip() for part in given.split(",")]
    if name == "network" or name in ROLES:
        return parts
    return [value for part in parts for value in (_range(name, part) if ":" in part else [part])]


def _file_in(name: str, text: str) -> str:
    return text.rpartition(":")[0] if name in ROLES else text


def _is_one_strategy(item: Any) -> bool:
    return isinstance(item, Strategy) or (isinstance(item, str) and "," not in item)


def _range(name: str, text: str) -> list[str]:
    """start:stop:step, with both ends, in decimal arithmetic so that no value drifts."""
    try:
        start, stop, step = map(Decimal, text.split(":"))
        if not (step > 0 and stop >= start and all(x.is_finite() for x in (start, stop, step))):
            raise ValueError
        steps = (stop - start) / step
    except (ValueError, InvalidOperation, ArithmeticError):
        raise InputError(
            f"a range for {name} is start:stop:step and rises, as in 1.1:3:0.1 (got {text!r})", name
        ) from None
    if steps >= MAX_SETTINGS:
        raise InputError(f"a sweep may have {MAX_SETTINGS:,} settings; {text} has more", name)
    return [str(start + index * step) for index in range(int(steps) + 1)]


def read_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keywords for `sweep` in a TOML file. Other files are looked for beside it first."""
    try:
        raw = Path(path).read_bytes()
        encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        text = raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        content = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text, as TOML must be") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    if not content:
        raise InputError(f"{path} sets nothing; write lines such as b = [2, 3]")
    config = {name.replace("-", "_"): value for name, value in content.items()}
    own = config.pop("set", None) or config.pop("settings", {})
    for name, value in config.items():
        if isinstance(value, dict):
            raise InputError(f"{path}: write `name = value` lines, with no table such as [{name}]")
    if not isinstance(own, dict):
        raise InputError(f"{path}: write your code's settings as `name = value` lines, under [set]")
    if any(":" in str(config.get(role)) for role in ROLES):
        own |= {name: config.pop(name) for name in list(config) if name not in (*NAMES, *OPTIONS)}
    check_names(config, also=OPTIONS)
    for name in (name for name in ("network", *ROLES) if name in config):
        config[name] = _beside(Path(path).parent, name, config[name])
    return config | ({"settings": own} if own else {})


def _beside(folder: Path, name: str, given: Any) -> list[Any]:
    if isinstance(given, str) and (folder / _file_in(name, given)).is_file():
        return [str(folder / given)]
    parts = given if isinstance(given, list) else values_of(name, given)
    return [given] if parts == [given] else [x for one in parts for x in _beside(folder, name, one)]
