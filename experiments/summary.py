"""`summarize`: from a row a run to a row for each setting and strategy."""

from typing import Any

import numpy as np
import pandas as pd

from upstream.agents.checks import InputError
from upstream.model.parameters import NAMES

from .intervals import clustered_interval

STATISTICS = ["strategy", "mean", "low", "high", "sd", "runs"]


def summarize(results: Any) -> pd.DataFrame:
    """Each strategy's mean final fraction at each setting, with a 95% interval from low to high.

    Takes what `sweep` or Mesa's `batch_run` returns, or a results.csv read by pandas. Runs that
    differ only in `network_seed` are pooled, and the interval allows for the networks they share.
    """
    table, strategies = _final_rows(pd.DataFrame(results))
    keys = [name for name in (*NAMES, "network_hash") if name in table and name != "network_seed"]
    networks = np.zeros(len(table))
    if "network_seed" in table:
        networks = pd.factorize(table["network_seed"])[0]
    fractions = table[strategies].to_numpy(float)
    points: dict[tuple[Any, ...], list[int]] = {}
    for index, values in enumerate(table[keys].astype(object).to_numpy().tolist()):
        points.setdefault(tuple(map(_plain, values)), []).append(index)
    rows = []
    for point, runs in points.items():
        for name, ends in zip(strategies, fractions[runs].T, strict=True):
            if not np.isnan(ends).any():  # else it took no part here
                sd = ends.std(ddof=1) if len(ends) > 1 else np.nan
                interval = clustered_interval(ends, networks[runs])
                rows.append((*point, name, ends.mean(), *interval, sd, len(ends)))
    return pd.DataFrame(rows, columns=[*keys, *STATISTICS])


def _final_rows(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """One row a run, and the columns that hold fractions."""
    if "rounds_played" in table:
        return table, list(table.columns[table.columns.get_loc("rounds_played") + 1 :])
    if not {"RunId", "round"} <= set(table):
        raise InputError("summarize takes the results of sweep or of batch_run")
    if "AgentID" in table:  # here `payoff` is a player's, not the parameter
        table = table.drop(columns="payoff")
    last = table.sort_values(["RunId", "round"]).drop_duplicates("RunId", keep="last")
    return last, [name for name in table if f"{name}_mean_degree" in table]


def _plain(value: Any) -> Any:
    """A parameter's value in a form by which rows can be grouped."""
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    if value is None or isinstance(value, str | int | float | np.number):
        return None if pd.isna(value) else value
    return getattr(value, "__name__", None) or str(value)
