"""The cycle: the thresholds of an endless one, and any two strategies on a closed one."""

import math

import numpy as np

from upstream.agents.strategy import Strategy, check_p

from .weak_selection import Contest, Lead

# In proportion, M's entries for players one and two places apart.
COMPETITION = {"death-birth": (0, 1), "moran-imitation": (2, 1), "fermi-one-way": (1, 0)}


def f(p: float) -> float:
    """The b/c above which GC resists CD or CC on a cycle, under weak selection.

    Nowak & Roch (2007), as given by Iwagami & Masuda (2010). f(0.8) = 36/17.
    """
    p = check_p("p", p)
    w = math.sqrt(1 - p**2)
    return (8 + 2 * p + 8 * w) / (3 + 4 * p + w)


def g(p: float) -> float:
    """The b/c above which GC resists PO on a cycle, under weak selection. g(0.8) = 20/13."""
    p = check_p("p", p)
    w = math.sqrt(1 - p**2)
    # The paper's p / (1 + p − w) is 1 / (1 + p / (1 + w)), which also holds at p = 0.
    return (3 + 3 * p + w) / ((1 + 2 * p) * (1 + p / (1 + w)))


def by_one_arc(contest: Contest) -> Lead:
    """With one update a round the mutants form one arc, whose length takes a random walk.

    Walks from one mutant and from one resident together spend equal times at all lengths. In the
    trend, pairs inside the arc cancel, which leaves the four players around each end.
    """
    n = contest.network.n
    length = np.arange(1, n)
    ours, theirs = _reach(contest.mutant, length, 1), _reach(contest.resident, n - length, 1)
    inner, outer = (one.q / (1 - one.p) for one in (contest.mutant, contest.resident))
    our_end = (inner * (1 - ours) + ours * outer * (1 - theirs)) / (1 - ours * theirs)
    their_end = outer + (our_end - outer) * theirs

    def given(place: int) -> np.ndarray:
        """The help that a player gives. The mutants stand at 1, 2, … and the residents after."""
        place = (place - 1) % n + 1
        ahead = _reach(contest.mutant, length, np.minimum(place, length))
        behind = _reach(contest.resident, n - length, np.maximum(place - length, 1))
        mutant, resident = inner + (their_end - inner) * ahead, outer + (our_end - outer) * behind
        return np.where(place <= length, mutant, resident)

    gives = np.array([given(place).sum() for place in range(-2, 4)])
    near, far = COMPETITION[contest.rule]
    across = np.array([-far, -near - far, near + far, far])  # at the places −1, 0, 1 and 2
    return Lead(across @ (gives[:-2] + gives[2:]) / 2, across @ gives[1:-1])


def _reach(strategy: Strategy, length: np.ndarray, place: np.ndarray | int) -> np.ndarray:
    """How far a player in an arc is pulled toward the giving of the two just outside it.

    Giving obeys gⱼ = q + p (gⱼ₋₁ + gⱼ₊₁) / 2, which powers of z solve.
    """
    z = strategy.p / (1 + math.sqrt(1 - strategy.p**2))
    return (z**place + z ** (length + 1 - place)) / (1 + z ** (length + 1))
