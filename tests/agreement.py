"""How we decide that two samples come from one distribution."""

import numpy as np

from upstream.model import simulate

LIMIT = 4  # standard errors; a true match misses this once in 16,000 comparisons


def final_fractions(parameters, runs, engine, first_seed=0):
    """A row a run, a column a strategy."""
    seeds = range(first_seed, first_seed + runs)
    return np.array(
        [list(simulate(parameters, s, engine=engine).fractions.values()) for s in seeds]
    )


def z_scores(these, those):
    """The difference of the means, column by column, in standard errors."""
    error = np.sqrt(these.var(axis=0) / len(these) + those.var(axis=0) / len(those))
    return np.abs(these.mean(axis=0) - those.mean(axis=0)) / np.maximum(error, 1e-12)
