"""The share of time that each strategy holds the population, from fixation probabilities.

When mutations are rare the population is a Markov chain on the strategies, which moves from a
resident to a mutant in proportion to that mutant's fixation probability (Fudenberg & Imhof, 2006).
Every matrix here has a row for each resident and a column for each mutant, and its diagonal is
never read.
"""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from .intervals import TAIL

DRAWS = 4000
VANISHING = 1e-60  # stands for the limit of a rate that goes to 0, and only in the intervals


def stationary_shares(rates: np.ndarray) -> np.ndarray:
    """The chain's stationary distribution; all NaN if it has more than one."""
    count, groups = connected_components(rates > 0, connection="strong")
    closed = [x for x in range(count) if not rates[groups == x][:, groups != x].any()]
    if len(closed) > 1:
        return np.full(len(rates), np.nan)
    shares, held = np.zeros(len(rates)), np.flatnonzero(groups == closed[0])
    for state in held:
        shares[state] = _share_of_first(_beginning_with(state, rates, held))[0]
    return shares


def share_intervals(
    fixed: np.ndarray, possible: np.ndarray, runs: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """95% limits for each share, given the runs that fixed, and those that fixed or still may.

    Clopper and Pearson's two limits for a rate are quantiles of two beta distributions. For each
    limit of a share, we draw every rate from that one of its two which moves the share towards the
    limit, and take the same quantile. So a fixation that was never seen may have any chance that
    the runs allow, down to 0.
    """
    rng, states = np.random.default_rng(seed), np.arange(len(fixed))
    lower = _beta(rng, fixed, runs - fixed + 1)
    upper = np.where(possible == runs, 1, _beta(rng, possible + 1, runs - possible))
    typical = np.median(lower, axis=0), np.median(upper, axis=0)

    def limit(state: Any, is_high: bool) -> float:
        least, most = (_beginning_with(state, one, states) for one in typical)
        takes_upper = _worst_case(least, most, is_high)
        drawn = np.where(takes_upper, *(_beginning_with(state, x, states) for x in (upper, lower)))
        return round(np.quantile(_share_of_first(drawn)[0], 1 - TAIL if is_high else TAIL), 12)

    low, high = (np.array([limit(state, is_high) for state in states]) for is_high in (False, True))
    return low, high


def _beta(rng: np.random.Generator, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    drawn = rng.beta(np.maximum(one, 1), np.maximum(other, 1), (DRAWS, *one.shape))
    return np.where(one > 0, drawn, VANISHING)


def _worst_case(lower: np.ndarray, upper: np.ndarray, is_high: bool) -> np.ndarray:
    """Which rates take their upper value where the first share is least, or greatest.

    A move raises that share if the first state is reached sooner from its end than from its start.
    """
    takes_upper = np.zeros(lower.shape, bool)
    for _ in range(lower.size):
        waits = _share_of_first(np.where(takes_upper, upper, lower))[1]
        takes_upper, before = (waits[None, :] < waits[:, None]) == is_high, takes_upper
        if (takes_upper == before).all():
            break
    return takes_upper


def _beginning_with(state: Any, rates: np.ndarray, states: np.ndarray) -> np.ndarray:
    order = np.array([state, *states[states != state]])
    return rates[..., order[:, None], order]


def _share_of_first(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first state's share, and the mean time from each state until it is reached.

    States are eliminated one by one without any subtraction, so that tiny rates keep their digits
    (Grassmann, Taksar & Heyman, 1985). Leading axes hold independent chains.
    """
    rates, times = rates.astype(float), np.ones(rates.shape[:-1])
    for last in range(rates.shape[-1] - 1, 0, -1):
        leaving = rates[..., last, :last].sum(axis=-1)
        rates[..., last, :last] /= leaving[..., None]
        times[..., last] /= leaving
        rates[..., :last, :last] += rates[..., :last, last, None] * rates[..., last, None, :last]
        times[..., :last] += rates[..., :last, last] * times[..., last, None]
    waits = np.zeros_like(times)
    for state in range(1, rates.shape[-1]):
        onwards = rates[..., state, :state] * waits[..., :state]
        waits[..., state] = times[..., state] + onwards.sum(axis=-1)
    return 1 / times[..., 0], waits
