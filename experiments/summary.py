"""`summarize`: from a row a run to a row for each setting, and each strategy or a measure."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from upstream.inputs.errors import InputError, warn
from upstream.inputs.values import refuse_model, suggestion

from .statistics.drift import warn_of_drift
from .statistics.endings import Endings, endings, is_by_player
from .statistics.quantity import Quantity, as_numbers, measure_in, numeric_columns, uses_student

STATISTICS = ["strategy", "mean", "low", "high", "sd", "runs"]


def summarize(
    results: Any, of: Any = None, interval: str | None = None, *, by: Any = None
) -> pd.DataFrame:
    """Each strategy's mean final fraction at each setting, with a 95% interval from low to high.

    Takes what `sweep` or Mesa's `batch_run` returns, or a results.csv read by pandas. Whatever was
    swept keeps its own row, except seeds: runs that differ only in `network_seed` are pooled, and
    the interval allows for the networks they share. Copies of one run count once, and they and
    runs that did not finish draw a warning. Runs with `average_from` count by their time means,
    with a warning if they were still drifting. Of a series, each run's last row counts.

    Args:
        of: A measure, or any column of numbers or truth values, to summarize instead; the column
            `strategy` is then called `measure`. Runs in which it is NaN are left out, and `runs`
            counts the others.
        interval: For shares, "safe" (the default) allows for endings that no run has shown, and
            "student" is the usual t interval. A measure always has Student's.
        by: A column, or several, whose every value gets its own rows. For one of the players, such
            as "team", each run counts once, with the shares among that team's players. For
            "round", a run that has ended counts as staying put.
    """
    refuse_model(results, "summarize", "the table of sweep(...) or of batch_run")
    table, groups = pd.DataFrame(results).reset_index(drop=True), groups_in(by)
    found = endings(table)
    for name in (name for name in groups if name not in table):
        advice = (
            "give `record_every`" if name == "round" else "for the players', give `record_players`"
        )
        near = suggestion(name, [x for x in table if x not in found.settings])
        raise InputError(f"the results have no column {name!r}; {advice}, or {near}", "by")
    if "round" in groups:
        return over_time(table, of, interval, found, [x for x in groups if x != "round"])
    if is_by_player(table) and _is_about_players(table, found, groups, of):
        return _by_players(table, found, groups, of, interval)
    found = _split(found, groups)
    quantities = _quantities(found, found.table, of, interval)
    drifts = {
        x: found.table[f"{x}_time_drift"].to_numpy(float)
        for x in found.strategies
        if f"{x}_time_drift" in found.table
    }
    points = _points(found).values()
    warn_of_drift((name, one[runs]) for runs in points for name, one in drifts.items())
    return _summary(found, quantities, [as_numbers(x.values(found.table)) for x in quantities], of)


def groups_in(by: Any) -> list[str]:
    """The columns that `by` names."""
    return [] if by is None else list(by) if isinstance(by, list | tuple) else [by]


def _split(found: Endings, groups: list[str]) -> Endings:
    return found._replace(settings=list(dict.fromkeys([*found.settings, *groups])))


def _summary(
    found: Endings, quantities: list[Quantity], columns: list[Any], of: Any
) -> pd.DataFrame:
    networks, rows = _networks(found.table), []
    for point, runs in _points(found).items():
        for quantity, column in zip(quantities, columns, strict=True):
            for statistics in _statistics(quantity, column[runs], networks[runs]):
                rows.append((*point, *statistics))
    return _table(rows, found.settings, of)


def _is_about_players(table: pd.DataFrame, found: Endings, groups: list[str], of: Any) -> bool:
    """Whether the players' rows count, and not the columns of their runs."""
    if of is None:
        has_time_means = any(f"{name}_time_mean" in table for name in found.strategies)
        return bool(groups) or not (has_time_means or "AgentID" in table)
    is_of_players = f"{of}_setting" in table or of not in found.table
    return bool(groups) or (of in table and is_of_players and f"{of}_mean" not in table)


def _by_players(
    table: pd.DataFrame, found: Endings, groups: list[str], of: Any, interval: str | None
) -> pd.DataFrame:
    """Each run counts once for each group, with the mean over the group's players at its end."""
    runs = pd.Series(found.runs)
    is_kept = runs.isin(found.table.index) & table["strategy"].notna()
    if "round" in table:  # as from `batch_run`
        is_kept &= table["round"] == table["round"].groupby(runs).transform("max")
    if any(f"{name}_time_mean" in table for name in found.strategies):
        warn("the players' rows hold the last round, so these are no time means")
    quantities = _quantities(found, table[[of]] if of in table else table, of, interval)
    cells = [
        table["strategy"] == one.name if one.is_share else as_numbers(table[one.name])
        for one in quantities
    ]
    keys = [runs, *(table[name] for name in groups)]
    means = pd.DataFrame(dict(enumerate(cells)))[is_kept]
    means = means.groupby([one[is_kept] for one in keys], observed=True, dropna=False).mean()
    rows = found.table.loc[means.index.get_level_values(0)].reset_index(drop=True)
    columns = [
        np.where(rows[one.name].isna(), np.nan, means[place])
        if one.is_share
        else means[place].to_numpy()
        for place, one in enumerate(quantities)
    ]
    hidden = {name: f"{name}_setting" for name in groups if f"{name}_setting" in table}
    rows = rows.rename(columns=hidden)
    for place, name in enumerate(groups, 1):
        rows[name] = means.index.get_level_values(place).astype(object)
    found = found._replace(table=rows, settings=[hidden.get(x, x) for x in found.settings])
    return _summary(_split(found, groups), quantities, columns, of)


def over_time(
    series: pd.DataFrame,
    of: Any,
    interval: str | None,
    found: Endings,
    groups: list[str],
    most_rounds: int = 2**62,
) -> pd.DataFrame:
    """Summarize each recorded round of a series, whose `endings` have been found."""
    if is_by_player(series) and {*groups} - {*found.settings}:
        raise InputError("by takes the round or a column of the players, and not both", "by")
    found, rounds = _split(found, groups), series["round"].to_numpy()
    quantities, networks = _quantities(found, series, of, interval), _networks(found.table)
    columns, rows = [as_numbers(series[one.name]) for one in quantities], []
    order = np.lexsort((rounds, found.runs))
    parts = np.split(order, np.flatnonzero(np.diff(found.runs[order])) + 1)
    by_run = {found.runs[part[0]]: part for part in parts}
    common = _shared_rounds([rounds[part] for part in parts], rounds[:0])
    for point, runs in _points(found).items():
        records, ends = [by_run[run] for run in found.table.index[runs]], found.table.iloc[runs]
        shared = _shared_rounds([rounds[one] for one in records], common)
        shared = shared[shared <= _last_known(ends)]
        shared = np.union1d(shared[:: 1 + len(shared) // most_rounds], shared[-1:])
        places = np.array([x[np.searchsorted(rounds[x], shared, "right") - 1] for x in records])
        for quantity, column in zip(quantities, columns, strict=True):
            for number, values in zip(shared.tolist(), column[places].T, strict=True):
                for statistics in _statistics(quantity, values, networks[runs]):
                    rows.append((*point, number, *statistics))
    return _table(rows, [*found.settings, "round"], of)


def _shared_rounds(recorded: list[np.ndarray], more: np.ndarray) -> np.ndarray:
    """Of these rounds and `more`, those at which every run has a record or has ended."""
    rounds = np.unique(np.concatenate([*recorded, more]))
    for one in recorded:
        rounds = rounds[np.isin(rounds, one) | (rounds > one[-1])]
    return rounds


def _last_known(ends: pd.DataFrame) -> float:
    """A run that was cut, or that reached its last round, does not stay put after that."""
    is_cut = (
        ends["round"] < ends["rounds_played"] if "rounds_played" in ends else ends.get("running")
    )
    cut = ends["round"][is_cut.eq(True)] if is_cut is not None else ()
    return float(min([np.inf, *cut, *pd.Series(ends.get("rounds")).dropna()]))


def _quantities(
    found: Endings, table: pd.DataFrame, of: Any, interval: str | None
) -> list[Quantity]:
    student = uses_student(interval, of)
    if of is None:
        return [Quantity(name, student=student) for name in found.strategies]
    is_column = isinstance(of, str) and of in table and f"{of}_mean" not in table
    if is_column and table[of].notna().any() and not numeric_columns(table[[of]]):
        raise InputError(f"of takes a column of numbers or truth values, and {of} is none", "of")
    return [measure_in(of, list(table))]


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
