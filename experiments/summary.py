"""`summarize`: from a row a run to a row for each setting and strategy."""

from typing import Any

import numpy as np
import pandas as pd

from .statistics.drift import warn_of_drift
from .statistics.endings import endings, outcome
from .statistics.intervals import clustered_interval

STATISTICS = ["strategy", "mean", "low", "high", "sd", "runs"]


def summarize(results: Any) -> pd.DataFrame:
    """Each strategy's mean final fraction at each setting, with a 95% interval from low to high.

    Takes what `sweep` or Mesa's `batch_run` returns, or a results.csv read by pandas. Whatever was
    swept keeps its own row, except seeds: runs that differ only in `network_seed` are pooled, and
    the interval allows for the networks they share. Copies of one run count once, and they and
    runs that did not finish draw a warning. Runs with `average_from` count by their time means,
    with a warning if they were still drifting.
    """
    table, keys, strategies = endings(results)
    networks = np.zeros(len(table))
    if "network_seed" in table:
        networks = pd.factorize(table["network_seed"])[0]
    fractions = pd.DataFrame({name: outcome(table, name) for name in strategies}).to_numpy(float)
    settings = table[keys].astype(object).where(table[keys].notna(), None)
    points: dict[tuple[Any, ...], list[int]] = {}
    for index, values in enumerate(settings.to_numpy().tolist()):
        points.setdefault(tuple(values), []).append(index)
    rows = []
    for point, runs in points.items():
        for name, ends in zip(strategies, fractions[runs].T, strict=True):
            if not np.isnan(ends).any():  # else it took no part here
                sd = ends.std(ddof=1) if len(ends) > 1 else np.nan
                interval = clustered_interval(ends, networks[runs])
                rows.append((*point, name, ends.mean(), *interval, sd, len(ends)))
    drifts = {
        x: table[f"{x}_time_drift"].to_numpy(float)
        for x in strategies
        if f"{x}_time_drift" in table
    }
    warn_of_drift((name, one[runs]) for runs in points.values() for name, one in drifts.items())
    headings = [f"{name}_setting" if name in STATISTICS else name for name in keys]
    return pd.DataFrame(rows, columns=[*headings, *STATISTICS])
