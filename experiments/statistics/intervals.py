"""Confidence intervals for fractions and probabilities."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

TAIL = 0.025  # on each side of a 95% interval


def mean_interval(values: ArrayLike, tail: float = TAIL) -> tuple[float, float]:
    """An interval for the mean of a quantity that lies between 0 and 1."""
    values = np.asarray(values, dtype=float)
    return moment_interval(len(values), float(values.mean()), float(values.var()), tail)


def moment_interval(
    count: int, mean: float, variance: float, tail: float = TAIL
) -> tuple[float, float]:
    """An interval for a mean between 0 and 1, from the count, mean and variance (over the count).

    Runs often end at 0 or 1, so ten that agree prove little, and mean ± 2 standard errors would
    claim certainty. Each bound therefore allows for one more run at its own extreme, and takes a
    quantile of the mean under uniformly random weights. We compute that quantile from the beta
    distribution with the same two moments. For values that are all 0 or 1 this is exactly the
    Clopper–Pearson interval, and for many values it tends to the normal one.
    """

    def bound(extreme: float, quantile: float) -> float:
        centre = (count * mean + extreme) / (count + 1)
        scatter = (count * (variance + (mean - centre) ** 2) + (extreme - centre) ** 2) / (
            count + 1
        )
        if scatter < 1e-20:
            return extreme
        size = centre * (1 - centre) / (scatter / (count + 2)) - 1
        return float(special.betaincinv(centre * size, (1 - centre) * size, quantile))

    return min(mean, bound(0.0, tail)), max(mean, bound(1.0, 1 - tail))


def student_interval(values: ArrayLike, tail: float = TAIL) -> tuple[float, float]:
    """Student's interval for a mean. One value gives none."""
    values = np.asarray(values, dtype=float)
    if len(values) < 2:
        return math.nan, math.nan
    error = values.std(ddof=1) / math.sqrt(len(values))
    margin = special.stdtrit(len(values) - 1, 1 - tail) * error
    return float(values.mean() - margin), float(values.mean() + margin)


def clustered_interval(
    values: ArrayLike,
    networks: ArrayLike,
    student: bool = False,
    is_share: bool = True,
    tail: float = TAIL,
) -> tuple[float, float]:
    """An interval for the mean of runs that may share networks.

    Those are not independent, so it is widened, where need be, to Student's interval on the
    networks' own means.
    """
    values = np.asarray(values, dtype=float)
    low, high = (student_interval if student else mean_interval)(values, tail)
    _, network = np.unique(np.asarray(networks), return_inverse=True)
    count, mean = network.max() + 1, values.mean()
    if count not in (1, len(values)):
        residuals = np.bincount(network, values - mean)
        error = math.sqrt(count / (count - 1) * (residuals**2).sum()) / len(values)
        margin = special.stdtrit(count - 1, 1 - tail) * error
        low, high = float(min(low, mean - margin)), float(max(high, mean + margin))
    return (max(low, 0.0), min(high, 1.0)) if is_share else (low, high)


def probability_interval(successes: int, trials: int) -> tuple[float, float]:
    """The Clopper–Pearson interval, which covers at least 95% however rare the event is."""
    share = successes / trials
    return moment_interval(trials, share, share * (1 - share))


def duration_interval(values: ArrayLike) -> tuple[float, float]:
    """Student's interval on the logarithm of a mean of positive values, which have a long tail."""
    mean, (low, high) = float(np.asarray(values).mean()), student_interval(values)
    factor = math.exp(min((high - low) / (2 * mean), 50)) if high >= low else math.nan
    return mean / factor, mean * factor


def count_margin(error: Any, count: Any, step: float) -> Any:
    """Half a 95% interval for a mean of values that move in steps of up to `step`.

    Student's margin alone is 0 where a rare step happened to nobody. So we add in quadrature the
    −ln(0.025) = 3.7 steps that can go unseen in any sample.
    """
    return np.hypot(special.stdtrit(count - 1, 1 - TAIL) * error, -math.log(TAIL) * step / count)


def ratio_interval(these: list[float], those: list[float]) -> tuple[float, float]:
    """95% limits for the ratio of two means: Student's on its logarithm, for the smaller sample."""
    error = np.sqrt(sum(np.var(x, ddof=1) / len(x) / np.mean(x) ** 2 for x in (these, those)))
    factor = np.exp(special.stdtrit(min(len(these), len(those)) - 1, 0.975) * error)
    centre = np.mean(these) / np.mean(those)
    return centre / factor, centre * factor
