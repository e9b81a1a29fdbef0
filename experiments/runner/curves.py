"""The points of an experiment that answers for one setting, or for a grid with a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from upstream.inputs.errors import InputError, collecting_warnings, warn
from upstream.model import Parameters
from upstream.model.parameters import CODE_PARAMETERS, NAMES, YIELDING
from upstream.model.running.arguments import as_parameters

from .effects import warn_of_idle
from .grid import Grid, arguments_of, grid_of, read_grid


def read_points(parameters: Any, keywords: Mapping[str, Any]) -> tuple[Grid, bool]:
    """The points, and whether lists or ranges were given. What can mean one point means that."""
    try:
        with collecting_warnings() as said:
            point = as_parameters(parameters, keywords)
    except InputError:
        beside = (*CODE_PARAMETERS, *YIELDING)
        is_both = parameters is not None and any(x in NAMES and x not in beside for x in keywords)
        if is_both or not isinstance(parameters, Parameters | None):
            raise
    else:
        for message in said:
            warn(message)
        return grid_of(point), False
    given = arguments_of(parameters) | dict(parameters.settings) if parameters else {}
    grid = read_grid(given | dict(keywords))
    warn_of_idle(grid.varied, grid.points)
    return grid, True


def with_swept(
    points: Sequence[Parameters], names: Sequence[str], rows: Sequence[Mapping[str, Any]]
) -> pd.DataFrame:
    """A table with each point's values of these parameters, and then its row of results."""
    headings = [f"{name}_setting" if name in rows[0] else name for name in names]
    values = ([*map(point.as_dict().get, names)] for point in points)
    swept = (dict(zip(headings, one, strict=True)) for one in values)
    return pd.DataFrame([head | dict(row) for head, row in zip(swept, rows, strict=True)])


def swept_names(grid: Grid, keywords: Mapping[str, Any]) -> list[str]:
    """What was varied; and any number that was given as a list, even of one value."""
    given = {**keywords, **(keywords.get("settings") or {})}
    lists = (x for x, one in given.items() if isinstance(one, list | range) and len(one) == 1)
    numbers = [name for name in lists if isinstance(given[name][0], int | float)]
    return list(dict.fromkeys([*grid.varied, *numbers]))
