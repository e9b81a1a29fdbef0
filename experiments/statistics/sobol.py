"""Sobol indices of a noisy outcome, which do not credit the noise to any parameter.

SALib's estimators take the mean of r runs at each point. That mean still holds σ²/r of noise, which
inflates the variance and every total index. The runs at one point tell σ², so we take it out, and
state each index as a share of the variance of single runs.
"""

import warnings

import numpy as np
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as sampling

RESAMPLES = 1000


def unit_design(parameters: int, samples: int, seed: int) -> np.ndarray:
    """Points in the unit cube: for each sample A, then A with each value of B in turn, then B."""
    problem = {"num_vars": parameters, "names": list(map(str, range(parameters)))}
    problem["bounds"] = [[0.0, 1.0]] * parameters
    return sampling.sample(problem, samples, calc_second_order=False, seed=1 + seed % 2**31)


def indices(outcomes: np.ndarray, seed: int) -> np.ndarray:
    """From outcomes by sample, point and run, to an estimate and its 95% bootstrap interval.

    The rows are each parameter's first-order index, then the total ones, then chance's share.
    """
    samples, _, runs = outcomes.shape
    outcomes = (outcomes - outcomes.mean()) / outcomes.std()  # SALib takes a small variance for 0.
    means, noise = outcomes.mean(axis=2) - outcomes.mean(), outcomes.var(axis=2, ddof=1)
    picks = np.random.default_rng(seed).integers(samples, size=(samples, RESAMPLES))
    picks[:, 0] = np.arange(samples)  # the first is the sample itself
    with warnings.catch_warnings(action="ignore"):  # of resamples that have no variance
        shares = _shares([x[picks] for x in means.T], [x[picks].mean(0) for x in noise.T], runs)
        low, high = np.nanpercentile(np.where(np.isfinite(shares), shares, np.nan), [2.5, 97.5], 1)
    found = shares[:, 0]
    return np.column_stack([found, np.fmin(low, found), np.fmax(high, found)]).clip(0, 1)


def _shares(means: list[np.ndarray], noise: list[np.ndarray], runs: int) -> np.ndarray:
    a, *mixed, b = means
    of_means, chance = np.concatenate([a, b]).var(axis=0), np.mean(noise, axis=0)
    of_runs = of_means + chance * (1 - 1 / runs)
    first = [np.nan_to_num(analysis.first_order(a, one, b)) * of_means for one in mixed]
    total = [
        np.nan_to_num(analysis.total_order(a, one, b)) * of_means - (noise[0] + its) / (2 * runs)
        for one, its in zip(mixed, noise[1:], strict=False)
    ]
    return np.array([*first, *total, chance]) / of_runs
