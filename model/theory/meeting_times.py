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
    lead = trait_leads(covariances(contest), contest.helping(), contest.mutant.p)["q"]
    step = contest.mutant.q - contest.resident.q
    return Lead(step * lead.benefit, step * lead.cost)


def covariances(contest: Contest) -> np.ndarray:
    """πᵢ ((M − I) τ)ᵢₗ: how much l's being a mutant goes with i's, and not its competitors'."""
    copying, stationary = contest.copying()
    root = np.sqrt(stationary)
    values, vectors = np.linalg.eigh(root[:, None] * copying / root)
    del copying
    if 1 - values[-2] < SMALLEST_GAP:
        raise ImpreciseError
    modes = _meeting_modes(1 - values, vectors, stationary)
    together = (vectors * (1 - values ** STEPS[contest.rule])) @ modes @ vectors.T
    together *= (root * contest.scale)[:, None] / root
    return together


def trait_leads(together: np.ndarray, helping: np.ndarray, p: float) -> dict[str, Lead]:
    """The `Lead` of a slightly larger p, and of a larger q, where all have this p and q = 1.

    A mutant with a larger q starts more chains. To first order, one with a larger p does the same,
    in proportion to the help that it receives.
    """
    arrivals = np.linalg.solve(np.eye(len(helping)) - p * helping, helping)  # from l's chain, at i
    received = np.einsum("il,li->l", together, arrivals)
    given = p * received + np.diag(together)
    extra_chains = {"p": arrivals.sum(axis=0), "q": np.ones(len(helping))}
    return {trait: Lead(one @ received, one @ given) for trait, one in extra_chains.items()}


def donation_lead(contest: Contest) -> Lead:
    """The `Lead` of a cooperator who gives to every neighbour, with payoffs averaged by weight."""
    together = covariances(contest._replace(averaged=False))
    return Lead(np.vdot(together, contest.helping()), np.trace(together))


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
