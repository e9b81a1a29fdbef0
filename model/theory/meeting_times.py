"""Two strategies with one p on any network, after Allen et al. (2017), Nature 544, 227–230.

Then scores are linear in the state, so all that matters is how long each pair of players differs:
the time τ until two random walks from them meet. It solves τ − (Rτ + τRᵀ)/2 = 1 − D, where the
diagonal matrix D makes τ's own diagonal zero. In R's eigenvectors the left side is a mere scaling,
which leaves n unknowns in place of n², and few iterations however slowly the walks mix.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .weak_selection import STEPS, Contest, ImpreciseError, Lead

SMALLEST_GAP = 1e-10  # an eigenvalue is good to 1e-16, so this leaves six digits


def by_meeting_times(contest: Contest) -> Lead:
    """The mutant's `Lead` from meeting times of random walks, up to a positive factor."""
    copying, stationary = contest.copying()
    root, p = np.sqrt(stationary), contest.mutant.p
    values, vectors = np.linalg.eigh(root[:, None] * copying / root)
    del copying
    if 1 - values[-2] < SMALLEST_GAP:
        raise ImpreciseError
    modes = _meeting_modes(1 - values, vectors, stationary)
    # πᵢ ((M − I) τ)ᵢₗ: how much l's being a mutant goes with i's being one, and not its competitors
    together = (vectors * (1 - values ** STEPS[contest.rule])) @ modes @ vectors.T
    together *= (root * contest.scale)[:, None] / root
    del modes, vectors
    helping = contest.helping()
    arrivals = np.linalg.solve(np.eye(len(root)) - p * helping, helping)  # from l's chain, at i
    received, step = np.einsum("il,li", together, arrivals), contest.mutant.q - contest.resident.q
    return Lead(step * received, step * (p * received + np.trace(together)))


def _meeting_modes(gaps: np.ndarray, vectors: np.ndarray, stationary: np.ndarray) -> np.ndarray:
    """A constant minus the meeting times τ, in the basis of the eigenvectors."""
    rates = gaps[:, None] + gaps
    rates[-1, -1] = 2  # any value will do, since this mode is the constant

    def modes(diagonal: np.ndarray) -> np.ndarray:
        return (vectors.T * diagonal) @ vectors / rates

    def diagonal_of(diagonal: np.ndarray) -> np.ndarray:
        return np.einsum("ia,ia->i", vectors @ modes(diagonal), vectors)

    operator = LinearOperator(rates.shape, diagonal_of, dtype=float)
    diagonal, failed = cg(operator, stationary, rtol=1e-13, maxiter=5000)
    if failed:
        raise ImpreciseError
    return modes(diagonal)
