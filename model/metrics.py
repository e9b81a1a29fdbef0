"""What we record about a round, the same for both engines."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from upstream.agents.strategy import Strategy
from upstream.networks.network import Network

from .population import MEASURES, TIME_MEASURES

PLAYER_COLUMNS = ["name", "strategy", "played", "degree", "payoff", "received", "given"]


class Snapshot(NamedTuple):
    """Every player after a round. Strategies are indices into the population."""

    strategy: np.ndarray  # after the round's update
    played: np.ndarray  # before it: the strategy that earned the payoff
    payoff: np.ndarray
    received: np.ndarray
    given: np.ndarray


def columns(population: Sequence[Strategy]) -> list[str]:
    """The names of a record's values."""
    names = [strategy.name for strategy in population]
    return ["round", *names, *(f"{name}_{measure}" for measure in MEASURES for name in names)]


def fractions(population: Sequence[Strategy], codes: np.ndarray) -> dict[str, float]:
    """The share of the players that each strategy has."""
    shares = np.bincount(codes, minlength=len(population)) / len(codes)
    return {one.name: float(share) for one, share in zip(population, shares, strict=True)}


def averaged_rounds(parameters: Any) -> tuple[range, range]:
    """The two halves of the rounds that a time mean covers. Without one they are empty."""
    if parameters.average_from is None:
        return range(2**62, 0), range(2**62, 0)
    first, end = parameters.average_from, parameters.rounds + 1
    return range(first, (first + end) // 2), range((first + end) // 2, end)


def time_columns(parameters: Any) -> list[str]:
    """The names of the values of `time_means`."""
    measures = TIME_MEASURES if parameters.average_from else ()
    return [f"{one.name}_{measure}" for measure in measures for one in parameters.population]


def time_means(parameters: Any, engine: Any) -> dict[str, float]:
    """Each strategy's mean share, and its second half's lead over its first.

    Once a run has ended, the rounds that it has not played count as staying where it stands.
    """
    if not parameters.average_from:
        return {}
    halves, n, columns = averaged_rounds(parameters), parameters.n, time_columns(parameters)
    if engine.running:
        rounds = engine.round + 1 - parameters.average_from
        so_far = (engine.time_sums.sum(axis=0) / (n * rounds)).tolist() if rounds > 0 else []
        return dict.fromkeys(columns, math.nan) | dict(zip(columns, so_far, strict=False))
    now = np.bincount(engine.codes, minlength=len(parameters.population))
    unplayed = [len(range(max(half.start, engine.round + 1), half.stop)) for half in halves]
    first, second = engine.time_sums + np.outer(unplayed, now)
    means = (first + second) / (n * sum(map(len, halves)))
    drifts = (
        second / (n * len(halves[1])) - first / (n * len(halves[0])) if halves[0] else 0 * means
    )
    return dict(zip(columns, [*means.tolist(), *drifts.tolist()], strict=True))


def record(
    population: Sequence[Strategy], degrees: np.ndarray, snapshot: Snapshot, round_number: int
) -> dict[str, float]:
    """One row of a time series.

    Fractions are those after the update. The means are grouped by the strategy that each player
    played, so round 1 holds the paper's t = 0. A strategy that nobody played has no means: NaN.
    """
    players, degree, payoff, weighted = (
        np.bincount(snapshot.played, weights, len(population)).tolist()
        for weights in (None, degrees, snapshot.payoff, degrees * snapshot.payoff)
    )
    means = [
        total / count if count else math.nan
        for totals, counts in ((degree, players), (payoff, players), (weighted, degree))
        for total, count in zip(totals, counts, strict=True)
    ]
    shares = fractions(population, snapshot.strategy).values()
    return dict(zip(columns(population), [round_number, *shares, *means], strict=True))


def by_player(
    population: Sequence[Strategy], network: Network, snapshot: Snapshot
) -> dict[str, Any]:
    """The columns of a table with a row for each player."""
    names = np.array([strategy.name for strategy in population], dtype=object)
    return snapshot._asdict() | {
        "name": [network.name(node) for node in range(network.n)],
        "strategy": names[snapshot.strategy],
        "played": names[snapshot.played],
        "degree": network.degrees,
    }
