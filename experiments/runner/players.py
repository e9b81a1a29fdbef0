"""The rows of each run's players: how they are stored, and a sweep's table of them."""

import json
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from upstream.inputs.files import replacing
from upstream.model.running.columns import plain

from .outputs import csv_lines, csv_text

Columns = dict[str, list[Any]]
HIDDEN = "_setting"  # after the name of a parameter that a column of the players has too


def packed(columns: dict[str, Any]) -> bytes:
    """The columns as compressed JSON, padded to the length that the store expects of a series."""
    lists = [x.tolist() if isinstance(x, np.ndarray) else x for x in columns.values()]
    lists[0] = [str(name) if isinstance(name, tuple) else plain(name) for name in lists[0]]
    data = zlib.compress(json.dumps(lists, separators=(",", ":"), default=plain).encode(), 1)
    return data + bytes(-len(data) % (8 * len(columns)))


def unpacked(names: Sequence[str], data: bytes) -> Columns:
    """The reverse of `packed`. Raises ValueError if the data are damaged."""
    try:
        return dict(zip(names, json.loads(zlib.decompress(data)), strict=True))
    except zlib.error as error:
        raise ValueError(error) from None


def _layout(results: pd.DataFrame, names: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """The runs' columns and the players' headings, none of which hides another."""
    settings = [name for name in results.loc[:, :"network_hash"] if name in names]
    heads = results.rename(columns={name: name + HIDDEN for name in settings})
    return heads, [name + "_" * (name in heads) for name in names]


def players_table(
    results: pd.DataFrame, names: Sequence[str], runs: Iterator[Columns]
) -> pd.DataFrame:
    """A row for each run and player. Text is categorical, so that a million rows stay small."""
    heads, headings = _layout(results, names)
    parts: dict[str, list[pd.Series]] = {name: [] for name in names}
    known: dict[str, str] = {}  # one object for each text
    for columns in runs:
        for name, series in parts.items():
            cells = columns.get(name) or [None] * len(columns["name"])
            cells = [known.setdefault(x, x) if type(x) is str else x for x in cells]
            series.append(pd.Series(cells, dtype=object if str in map(type, cells) else None))
    rows = np.repeat(np.arange(len(heads)), list(map(len, parts["name"])))
    index = pd.RangeIndex(len(rows))
    table = {name: _compact(heads[name]).take(rows).set_axis(index) for name in heads}
    for name, heading in zip(names, headings, strict=True):
        column = pd.concat(parts.pop(name) or [pd.Series()], ignore_index=True)
        table[heading] = _compact(column, are_numbers_mixed=True)
    return pd.DataFrame(table, index, copy=False)


def _compact(column: pd.Series, are_numbers_mixed: bool = False) -> pd.Series:
    """With `are_numbers_mixed`, numbers beside None become floats beside NaN."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    kind = pd.api.types.infer_dtype(column) if are_numbers_mixed else ""
    is_numeric = kind in ("integer", "floating", "mixed-integer-float")
    return column.astype(float if is_numeric else "category")


def write_players(
    path: Path, results: pd.DataFrame, names: Sequence[str], runs: Iterator[Columns]
) -> None:
    """Write the `players_table` as CSV, run by run."""
    heads, headings = _layout(results, names)
    cells = heads.astype(object).where(heads.notna(), None).itertuples(index=False, name=None)
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_text([*heads, *headings], []))
        for head, columns in zip(cells, runs, strict=True):
            start, empty = csv_text(head, [])[:-1], [None] * len(columns["name"])
            values = ([x if x == x else None for x in columns.get(name, empty)] for name in names)
            file.writelines(f"{start},{line}" for line in csv_lines(zip(*values, strict=True)))
