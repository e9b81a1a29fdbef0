"""From lists and ranges of values to the settings of a sweep."""

import itertools
import math
import os
import tomllib
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from upstream.agents import Strategy
from upstream.inputs.errors import InputError
from upstream.model import Parameters
from upstream.model.parameters import NAMES, check_names

MAX_SETTINGS = 100_000
OPTIONS = ("runs", "networks", "seed", "engine")  # what a sweep file may hold besides parameters


def settings(grid: Mapping[str, Any]) -> list[Parameters]:
    """Every combination of the values, checked, and each only once."""
    check_names(grid)
    axes = {name: values_of(name, grid[name]) for name in NAMES if name in grid}
    size = math.prod(map(len, axes.values()))
    if size > MAX_SETTINGS:
        raise InputError(f"a sweep may have {MAX_SETTINGS:,} settings (got {size:,})")
    combinations = (dict(zip(axes, one, strict=True)) for one in itertools.product(*axes.values()))
    return list(dict.fromkeys(Parameters(**values) for values in combinations))


def values_of(name: str, given: Any) -> list[Any]:
    """The values in a list, or in text such as "1.5,2" or "1.1:3:0.1"."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    if several and not hasattr(given, "edges"):  # a graph is one value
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
    if name == "network" and os.path.exists(given):
        return [given]
    parts = [part.strip() for part in given.split(",")]
    if name == "network":
        return parts
    return [value for part in parts for value in (_range(name, part) if ":" in part else [part])]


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
    """The keywords for `sweep` in a TOML file. A network file is looked for beside it first."""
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
    for name, value in config.items():
        if isinstance(value, dict):
            raise InputError(f"{path}: write `name = value` lines, with no table such as [{name}]")
    check_names(config, also=OPTIONS)
    if "network" in config:
        config["network"] = _beside(Path(path).parent, config["network"])
    return config


def _beside(folder: Path, given: Any) -> list[Any]:
    if isinstance(given, str) and (folder / given).is_file():
        return [str(folder / given)]
    parts = given if isinstance(given, list) else values_of("network", given)
    return [given] if parts == [given] else [x for part in parts for x in _beside(folder, part)]
