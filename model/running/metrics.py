"""What we record about a round, the same for both engines."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from upstream.agents.strategy import Strategy

from ..setup.population import MEASURES, TIME_MEASURES
from ..setup.traits import percentile_columns
from ..setup.usercode.measures import measure_columns
from .columns import Snapshot

OWN_REPORTERS = "own_reporters"  # the column of `batch_run` that names a user's own, as JSON
SLICE = "slice"


def columns(population: Sequence[Strategy]) -> list[str]:
    """The names of a record's values."""
    names = [strategy.name for strategy in population]
    return ["round", *names, *(f"{name}_{measure}" for measure in MEASURES for name in names)]


def fractions(population: Sequence[Strategy], codes: np.ndarray) -> dict[str, float]:
    """The share of the players that each strategy has."""
    counts = np.bincount(codes, minlength=len(population)).tolist()
    return {one.name: count / len(codes) for one, count in zip(population, counts, strict=True)}


def time_columns(parameters: Any) -> list[str]:
    """The names of the values of `Driver.time_means`."""
    measures = TIME_MEASURES if parameters.average_from else ()
    return [f"{one.name}_{measure}" for measure in measures for one in parameters.population]


def series_columns(parameters: Any) -> list[str]:
    """The columns of a run's time series."""
    measured = measure_columns(parameters.measures, bool(parameters.average_from))
    return (
        columns(parameters.population)
        + time_columns(parameters)
        + measured
        + percentile_columns(parameters.evolve)
    )


def slice_column(parameters: Any, rounds: Iterable[Any]) -> dict[str, list[str]]:
    """With contact data, the date or the wave that was played in each of these rounds.

    It follows the `series_columns`, unless something of the user's has taken its name.
    """
    slices = getattr(parameters.network, "slices", None)
    if not slices or SLICE in (*series_columns(parameters), *parameters.settings):
        return {}
    return {SLICE: [slices.labels[parameters._slice_after(int(one))] for one in rounds]}


def totals_of(snapshot: Snapshot, strategies: int) -> np.ndarray:
    """Five rows with a sum for each strategy.

    Of those who played it: their number, degrees, payoffs, and payoffs times degrees. Last, the
    number of those who have it now.
    """
    terms = None, snapshot.degree, snapshot.payoff, snapshot.degree * snapshot.payoff
    played = snapshot.played.astype(np.intp)
    sums = [np.bincount(played, one, strategies) for one in terms]
    return np.array([*sums, np.bincount(snapshot.strategy, minlength=strategies)])


def record(
    population: Sequence[Strategy], snapshot: Snapshot, round_number: int
) -> dict[str, float]:
    """One row of a time series, from a snapshot of the players."""
    return record_of_totals(population, totals_of(snapshot, len(population)), round_number)


def record_of_totals(
    population: Sequence[Strategy], totals: np.ndarray, round_number: int
) -> dict[str, float]:
    """One row of a time series, from what `totals_of` gives.

    Fractions are those after the update. The means are grouped by the strategy that each player
    played, so round 1 holds the paper's t = 0. A strategy that nobody played has no means: NaN.
    """
    players, degree, payoff, weighted, now = totals.tolist()
    means = [
        total / count if count else math.nan
        for sums, counts in ((degree, players), (payoff, players), (weighted, degree))
        for total, count in zip(sums, counts, strict=True)
    ]
    shares = [count / sum(now) for count in now]
    return dict(zip(columns(population), [round_number, *shares, *means], strict=True))
