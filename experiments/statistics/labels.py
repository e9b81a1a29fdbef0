"""Readable labels for whatever was swept. Different values never share one."""

import pickle
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from upstream.agents import Strategy
from upstream.model.setup.population import spell
from upstream.model.setup.starts.table import read_listed

LONGEST = 40


def labels(name: str, values: Iterable[Any]) -> list[Any]:
    """Numbers and text stay as they are. Things that look alike but differ are numbered."""
    values = list(values)
    distinct = {id(value): value for value in values}
    keys = {place: _key(value) for place, value in distinct.items()}
    texts = {keys[place]: _label(name, value) for place, value in distinct.items()}
    uses, seen = Counter(texts.values()), Counter[Any]()
    for key, text in texts.items():
        if uses[text] > 1 and name != "strategies":  # these are spelled out in full
            seen[text] += 1
            texts[key] = f"{text} #{seen[text]}"
    return [texts[keys[id(value)]] for value in values]


def _is_plain(value: Any) -> bool:
    return value is None or value is pd.NA or isinstance(value, str | int | float | np.generic)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | np.ndarray | pd.Series | pd.Categorical)


def _key(value: Any) -> Hashable:
    """Equal for equal values, also for the copies that come back from other processes."""
    if _is_plain(value):
        return None if pd.isna(value) else value
    if isinstance(value, Strategy):
        return spell([value])
    if isinstance(value, Mapping):
        return frozenset((key, _key(one)) for key, one in value.items())
    if _is_list(value):
        return tuple(map(_key, value))
    if isinstance(value, partial):
        return _key(value.func), _key(value.args), _key(value.keywords)
    if hasattr(value, "__name__"):  # a class or a function
        return id(value)
    try:
        return pickle.dumps(value)
    except Exception:  # then it never left this process
        return id(value)


def _label(name: str, value: Any) -> Any:
    if _is_plain(value):
        return None if pd.isna(value) else value
    if isinstance(value, Strategy):
        return spell([value])
    if name == "start" and hasattr(value, "columns"):
        return str(read_listed(value))
    if name == "start" and (_is_list(value) or isinstance(value, Mapping)):
        counts = Counter(map(str, value.values() if isinstance(value, Mapping) else value))
        return ", ".join(f"{count} {strategy}" for strategy, count in sorted(counts.items()))
    if isinstance(value, partial):
        given = [*map(repr, value.args), *(f"{key}={x!r}" for key, x in value.keywords.items())]
        return f"{_label(name, value.func)}({', '.join(given)})"
    if _is_list(value):
        text = ",".join(str(_label(name, one)) for one in value)
    else:
        text = getattr(value, "__name__", None) or str(value)
        text = type(value).__name__ if " object at 0x" in text else text
    return text if len(text) <= LONGEST or name == "strategies" else f"{text[: LONGEST - 1]}…"
