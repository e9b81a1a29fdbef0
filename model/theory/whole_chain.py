"""Any two strategies on a small network, from all 2ⁿ states."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import gmres

from .weak_selection import STEPS, Contest, ImpreciseError, Lead


def by_whole_chain(contest: Contest) -> Lead:
    """The mutant's `Lead` from the Markov chain on all states, up to a positive factor."""
    n, (copying, stationary) = contest.network.n, contest.copying()
    states = np.arange(1, 2**n - 1)  # as bits, without the two in which all agree
    is_mutant = (states[:, None] >> np.arange(n) & 1).astype(bool)
    times = _times_spent(states, is_mutant, copying)
    p = np.where(is_mutant, contest.mutant.p, contest.resident.p)
    q = np.where(is_mutant, contest.mutant.q, contest.resident.q)
    helping = contest.helping()
    received = np.linalg.solve(np.eye(n) - helping.T * p[:, None], (q @ helping)[..., None])[..., 0]
    competitors = np.linalg.matrix_power(copying, STEPS[contest.rule])
    weights = (is_mutant * stationary) @ (np.eye(n) - competitors) * contest.scale
    return Lead(*(times @ (weights * help_).sum(axis=1) for help_ in (received, q + p * received)))


def _times_spent(states: np.ndarray, is_mutant: np.ndarray, copying: np.ndarray) -> np.ndarray:
    """The time that neutral runs spend in each state, from one mutant and from one resident."""
    count, n = is_mutant.shape
    flips = np.where(is_mutant, ~is_mutant @ copying.T, is_mutant @ copying.T)
    leaving = flips.sum(axis=1)
    sources, targets = np.repeat(np.arange(count), n), (states[:, None] ^ 1 << np.arange(n)).ravel()
    entries = (flips / leaving[:, None]).ravel(), (targets, sources)
    system = sparse.eye_array(count) - sparse.csr_array(entries, (count + 2, count))[1:-1]
    start = (is_mutant.sum(axis=1) == 1).astype(float)
    start += start[::-1].copy()
    visits, _ = gmres(system, start, rtol=1e-14, restart=100, maxiter=10)
    if np.abs(system @ visits - start).sum() > 1e-9:
        raise ImpreciseError
    return visits / leaving
