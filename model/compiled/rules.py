"""The update rules of `upstream.agents.rules`, on arrays.

Each returns a learner and its teacher. A player who keeps its strategy is its own teacher.
"""

import math

import numpy as np

from upstream.agents.rules import RULES

from .chance import HALF, LOW, below, uniform
from .jit import kernel
from .players import degree, is_linked, span
from .state import State

DETERMINISTIC, IMITATION, FERMI, FERMI_ONE_WAY = range(len(RULES))
NOBODY, MUTATES = -1, -2  # in place of a partner


@kernel
def decide(state: State) -> int:
    """Turn the updaters into lessons, changing nobody yet. Returns the number of lessons."""
    update, strategy, rule = state.update, state.players.strategy, state.game.rule
    lessons = 0
    for i in range(state.now.updaters):
        learner, partner = np.uint32(update.player[i]), update.partner[i]
        if partner == MUTATES:
            taught = below(state.chains.rng, len(state.game.p))
        else:
            if rule == DETERMINISTIC:
                teacher = best_neighbour(state, learner)
            elif rule == IMITATION:
                teacher = proportional_pick(state, learner)
            else:
                learner, teacher = fermi(state, learner, np.uint32(partner))
            taught = np.int64(strategy[teacher])
        update.learner[lessons], update.taught[lessons] = learner, taught
        update.former[lessons] = strategy[learner]
        lessons += taught != strategy[learner]
    return lessons


@kernel
def earnings(state: State, player: int) -> np.int64:
    """The payoff in whole units of `game.unit`."""
    tally = state.chains.tally[player]
    return state.game.b * np.int64(tally & LOW) - state.game.c * np.int64(tally >> HALF)


@kernel
def divisor(state: State, player: int) -> int:
    return max(degree(state.helps, player), 1) if state.game.average else 1


@kernel
def score(state: State, player: int) -> float:
    return earnings(state, player) / divisor(state, player)


@kernel
def lead(state: State, one: int, other: int) -> int:
    """Positive, zero or negative as one player's score is above, at or below the other's."""
    mine, theirs = earnings(state, one), earnings(state, other)
    if not state.game.average:
        return mine - theirs
    # Whole parts first, then remainders: multiplying the fractions out could overflow.
    my_degree, their_degree = divisor(state, one), divisor(state, other)
    whole = mine // my_degree - theirs // their_degree
    return whole if whole else mine % my_degree * their_degree - theirs % their_degree * my_degree


@kernel
def best_neighbour(state: State, player: int) -> int:
    """The best neighbour if it earned strictly more; tied ones are equally likely."""
    first, end = span(state.helps, player)
    best, ties = player, 0
    for link in range(first, end):
        neighbour = state.helps.targets[link]
        ahead = lead(state, neighbour, best)
        if ahead > 0:
            best, ties = neighbour, 1
        elif ahead == 0 and ties:
            ties += 1
            if below(state.chains.rng, ties) == 0:
                best = neighbour
    return best


@kernel
def proportional_pick(state: State, player: int) -> int:
    """The player or a neighbour, in proportion to score. A loss counts as nothing."""
    first, end = span(state.helps, player)
    others = 0.0
    for link in range(first, end):
        others += max(score(state, state.helps.targets[link]), 0.0)
    ticket = uniform(state.chains.rng) * (others + max(score(state, player), 0.0))
    others = 0.0
    for link in range(first, end):
        others += max(score(state, state.helps.targets[link]), 0.0)
        if ticket < others:
            return state.helps.targets[link]
    return player


@kernel
def fermi(state: State, player: int, partner: int) -> tuple[int, int]:
    """Both Fermi rules. Where exp overflows it gives infinity, and the probability is 0."""
    advantage = (score(state, player) - score(state, partner)) * state.game.unit
    if uniform(state.chains.rng) < 1 / (1 + math.exp(state.game.beta * advantage)):
        return player, partner
    if state.game.rule == FERMI and is_linked(state.helps, partner, player):
        return partner, player
    return player, player
