"""What a record shows of a round, whose shortcuts may have walked few of its chains or none.

We then walk all of them afresh, with random numbers that depend only on the seed and the round.
So looking never changes the run, nor what a later look shows.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from .jit import entry, kernel
from .players import degree, listed, odds_of, traits_evolve
from .rng import STRIDE, fraction, mix
from .state import State, Walk


class Played(NamedTuple):
    """Each player's strategy before the latest update; and its p and q, if those evolve."""

    strategy: np.ndarray
    p: np.ndarray
    q: np.ndarray


@entry
def find_played(state: State, played: Played) -> None:
    update, traits = state.update, state.traits
    for player in range(uint64(len(played.strategy))):
        played.strategy[player] = state.players.strategy[player]
    for player in range(uint64(len(played.p))):
        played.p[player], played.q[player] = traits.p[player], traits.q[player]
    for i in range(0 if state.now.mid_round else state.now.lessons):
        learner = uint64(update.learner[i])
        played.strategy[learner] = update.former[i]
        if traits_evolve(state):
            played.p[learner], played.q[learner] = traits.lessons[i, 2], traits.lessons[i, 3]


@entry
def take_round(state: State, walk: Walk) -> None:
    """Copy the round's own counts into `walk`. Without shortcuts, those are complete."""
    for player in range(uint64(len(walk.tally))):
        walk.tally[player], walk.starts[player] = (
            state.chains.tally[player],
            state.walk.starts[player],
        )
    for i in range(state.now.lessons):
        walk.starts[uint64(state.update.learner[i])] = state.update.started[i]


@entry
def prepare_walk(state: State, played: Played, walk: Walk, key: uint64) -> int:
    """Settle who starts a chain, and who passes help on how often. Returns how many start."""
    count = 0
    for player in range(uint64(len(walk.tally))):
        p, q = _chances(state, played, player)
        walk.passing[player], starts = odds_of(state, player, p), q > 0
        if not state.parameters.all_start:
            starts = fraction(mix(mix(key) + uint64(player) * STRIDE)) < q
        walk.starts[player] = starts = starts & (degree(state.helps, player) > 0)
        walk.starters[uint64(count)] = player
        count += starts
    return count


@kernel
def _chances(state: State, played: Played, player: int) -> tuple[float, float]:
    if traits_evolve(state):
        return played.p[player], played.q[player]
    return listed(state, played.strategy[player], player)


@entry
def add_by_strategy(state: State, played: Played, payoff: np.ndarray, totals: np.ndarray) -> None:
    """`metrics.totals_of`, with the same sums in the same order.

    Each addition waits for the one before it, so two strategies are summed side by side.
    """
    for first in range(0, len(totals), 2):
        second, payoffs, weighted = min(first + 1, len(totals) - 1), 0.0, 0.0
        other_payoffs, other_weighted = 0.0, 0.0
        for player in range(uint64(len(payoff))):
            strategy, ties = played.strategy[player], degree(state.helps, player)
            own = payoff[player] if strategy == first else 0.0
            other = payoff[player] if strategy == second else 0.0
            payoffs, weighted = payoffs + own, weighted + ties * own
            other_payoffs, other_weighted = other_payoffs + other, other_weighted + ties * other
        totals[first, 2], totals[first, 3] = payoffs, weighted
        totals[second, 2], totals[second, 3] = other_payoffs, other_weighted
    for one in range(len(totals)):
        count, degrees = 0, 0
        for player in range(uint64(len(payoff))):
            has_played = int(played.strategy[player] == one)
            count, degrees = count + has_played, degrees + has_played * degree(state.helps, player)
        totals[one, 0], totals[one, 1], totals[one, 4] = count, degrees, state.players.counts[one]
