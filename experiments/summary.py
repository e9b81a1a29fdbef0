"""`summarize`: from a row a run to a row for each setting, and each strategy or a measure."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from upstream.inputs.values import refuse_model

from .statistics.drift import warn_of_drift
from .statistics.endings import Endings, endings, run_numbers
from .statistics.quantity import Quantity, measure_in, uses_student

STATISTICS = ["strategy", "mean", "low", "high", "sd", "runs"]
MOST_ROUNDS = 400  # in a summary over time


def summarize(results: Any, of: Any = None, interval: str | None = None) -> pd.DataFrame:
    """Each strategy's mean final fraction at each setting, with a 95% interval from low to high.

    Takes what `sweep` or Mesa's `batch_run` returns, or a results.csv read by pandas. Whatever was
    swept keeps its own row, except seeds: runs that differ only in `network_seed` are pooled, and
    the interval allows for the networks they share. Copies of one run count once, and they and
    runs that did not finish draw a warning. Runs with `average_from` count by their time means,
    with a warning if they were still drifting. Of a series, each run's last row counts.

    Args:
        of: A measure to summarize instead; the column `strategy` is then called `measure`. Runs
            in which it is NaN are left out, and `runs` counts the others.
        interval: For shares, "safe" (the default) allows for endings that no run has shown, and
            "student" is the usual t interval. A measure always has Student's.
    """
    refuse_model(results, "summarize", "the table of sweep(...) or of batch_run")
    found = endings(results)
    quantities, networks, rows = _quantities(found, of, interval), _networks(found.table), []
    columns = [one.values(found.table).to_numpy(float) for one in quantities]
    points = _points(found)
    for point, runs in points.items():
        for quantity, column in zip(quantities, columns, strict=True):
            for statistics in _statistics(quantity, column[runs], networks[runs]):
                rows.append((*point, *statistics))
    drifts = {
        x: found.table[f"{x}_time_drift"].to_numpy(float)
        for x in found.strategies
        if f"{x}_time_drift" in found.table
    }
    warn_of_drift((name, one[runs]) for runs in points.values() for name, one in drifts.items())
    return _table(rows, found.settings, of)


def over_time(series: pd.DataFrame, of: Any = None, interval: str | None = None) -> pd.DataFrame:
    """Summarize each recorded round of a sweep. A run that has ended counts as staying put."""
    found = endings(series)
    quantities, networks, rows = _quantities(found, of, interval), _networks(found.table), []
    rounds, numbers = series["round"].to_numpy(), run_numbers(series)
    order = np.lexsort((rounds, numbers))
    by_run = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
    for point, runs in _points(found).items():
        records = [by_run[run] for run in found.table.index[runs]]
        shared = _shared_rounds([rounds[one] for one in records], rounds.max())
        places = np.array([x[np.searchsorted(rounds[x], shared, "right") - 1] for x in records])
        for quantity in quantities:
            values = series[quantity.name].to_numpy(float)[places]
            for number, column in zip(shared, values.T, strict=True):
                for statistics in _statistics(quantity, column, networks[runs]):
                    rows.append((*point, number, *statistics))
    return _table(rows, [*found.settings, "round"], of)


def _shared_rounds(recorded: list[np.ndarray], last: int) -> np.ndarray:
    """The rounds at which every run has a record or has ended, thinned if they are many."""
    rounds = np.unique(np.concatenate([*recorded, [last]]))
    for one in recorded:
        rounds = rounds[np.isin(rounds, one) | (rounds > one[-1])]
    return np.union1d(rounds[:: 1 + len(rounds) // MOST_ROUNDS], rounds[-1:])


def _quantities(found: Endings, of: Any, interval: str | None) -> list[Quantity]:
    student = uses_student(interval, of)
    if of is not None:
        return [measure_in(of, found.measures)]
    return [Quantity(name, student=student) for name in found.strategies]


def _networks(table: pd.DataFrame) -> np.ndarray:
    if "network_seed" not in table:
        return np.zeros(len(table))
    return pd.factorize(table["network_seed"])[0]


def _points(found: Endings) -> dict[tuple[Any, ...], list[int]]:
    """The places of each setting's runs in the table."""
    settings = found.table[found.settings]
    settings = settings.astype(object).where(settings.notna(), None)
    points: dict[tuple[Any, ...], list[int]] = {}
    for index, values in enumerate(settings.to_numpy().tolist()):
        points.setdefault(tuple(values), []).append(index)
    return points


def _statistics(
    quantity: Quantity, values: np.ndarray, networks: np.ndarray
) -> Iterator[tuple[Any, ...]]:
    """One row; or none, for a strategy that took no part or a measure without a value."""
    known = ~np.isnan(values)
    if known.all() or (known.any() and not quantity.is_share):
        values = values[known]
        sd = values.std(ddof=1) if len(values) > 1 else np.nan
        interval = quantity.interval(values, networks[known])
        yield quantity.name, values.mean(), *interval, sd, len(values)


def _table(rows: list[tuple[Any, ...]], keys: list[str], of: Any) -> pd.DataFrame:
    statistics = ["strategy" if of is None else "measure", *STATISTICS[1:]]
    headings = [f"{name}_setting" if name in statistics else name for name in keys]
    return pd.DataFrame(rows, columns=[*headings, *statistics])
