"""A design: any list of points, in place of a grid."""

import itertools
import os
import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import pandas as pd

from upstream.inputs.errors import InputError, warn
from upstream.model.parameters import NAMES
from upstream.model.setup.names import RESULT_COLUMNS
from upstream.model.setup.population import CLASSICS
from upstream.networks.reading.cells import check_marks, is_number, unguarded
from upstream.networks.reading.plain_tables import read_rows

ROW = "design_row"  # the column of the results that says which row a run belongs to
# Our tables have these columns, or a reader would take them for instructions.
NO_LABELS = {*RESULT_COLUMNS, *CLASSICS, "version", "runs", "networks", "settings"} - {"name"}
INDEX = re.compile(r"|Unnamed: \d+|index|design_row")  # how pandas and R write their row numbers


def read_design(design: Any, settings: Collection[str] = ()) -> list[dict[str, Any]]:
    """The values in each row of a file or a table. An empty cell leaves the default.

    A heading may have any letter case, unless it is the name of one of these settings.
    """
    if isinstance(design, str | os.PathLike):
        headings, rows = _from_file(design)
    else:
        try:
            table = pd.DataFrame(design, dtype=object)
        except (TypeError, ValueError) as error:
            raise InputError(f"design must be a table or its file ({error})", "design") from None
        headings, rows = list(table.columns), table.to_numpy().tolist()
    if not all(isinstance(x, str) and not re.fullmatch(r"[-+.\d][-+.,\deE]*", x) for x in headings):
        message = "design needs a heading that names the parameter in each column, such as b and p"
        raise InputError(message, "design")
    names = [x.strip() if x.strip() in settings else _name(x) for x in headings]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"design has two columns called {twice[0]}", "design")
    kept = {x: name for x, name in enumerate(names) if x or not INDEX.fullmatch(name)}
    points = [{name: row[x] for x, name in kept.items() if _is_given(row[x])} for row in rows]
    if any("" in point for point in points):
        raise InputError("design has a column with values and no heading", "design")
    if not any(points):
        raise InputError("design has no rows of values", "design")
    return points


def split_labels(
    rows: Sequence[Mapping[str, Any]], known: Sequence[str]
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Each row's values of these parameters and settings, and its other cells, which are labels."""
    names = dict.fromkeys(name for row in rows for name in row)
    others = [name for name in names if name not in known]
    for name in others:
        cells = [row[name] for row in rows if name in row]
        if near := get_close_matches(name.lower(), known, 1, 0.85 * (len(names) > len(others))):
            raise InputError(
                f"unknown parameter {name!r} in the design; did you mean {near[0]!r}? A column of "
                "labels needs a name that is less like a parameter's, and one of those beside it",
                "design",
            )
        if name in NO_LABELS or not all(map(pd.api.types.is_scalar, cells)):
            raise InputError(
                f"a design cannot have a column {name!r}; rename or remove it", "design"
            )
        if all(is_number(str(cell)) for cell in cells):
            warn(f"the design's column {name!r} is no parameter or setting, so it is only a label")
    values = [{name: one for name, one in row.items() if name not in others} for row in rows]
    return values, [{name: row.get(name) for name in others} for row in rows]


def _from_file(path: str | os.PathLike[str]) -> tuple[list[str], list[list[str]]]:
    lines = read_rows(path, "design")
    heads = (x for x, (_, cells) in enumerate(lines[:10]) if {*map(_name, cells)} & {*NAMES})
    (_, headings), *lines = lines[next(heads, 0) :]  # below any titles
    rows = []
    for line, cells in lines:
        if any(cells[len(headings) :]):
            raise InputError(f"line {line} of {path} has more cells than headings", "design")
        rows.append([*map(unguarded, cells), *[""] * len(headings)][: len(headings)])
    numeric = [place for place, heading in enumerate(headings) if _name(heading) != "columns"]
    check_marks(row[place] for row in rows for place in numeric)
    for row, place in itertools.product(rows, numeric):
        row[place] = row[place].replace(",", ".") if is_number(row[place]) else row[place]
    return list(headings), rows


def _name(heading: str) -> str:
    name = heading.strip().replace("-", "_")
    return name.lower() if name.lower() in NAMES else name


def _is_given(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(cell.strip())
    return isinstance(cell, Mapping) or not (pd.api.types.is_scalar(cell) and pd.isna(cell))
