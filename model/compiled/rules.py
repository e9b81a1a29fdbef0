"""Asking the rule about each updater. The rule itself is `upstream.agents.rules`', translated."""

import numpy as np

from .chance import below
from .jit import call, kernel
from .lookahead import ask_for_ties, before_deciding, is_large
from .state import State

NOBODY, MUTATES = -1, -2  # in place of a partner
NO_LESSON = -1


@kernel
def decide(state: State) -> bool:
    """Turn the updaters into lessons, changing nobody yet. Returns whether it got through.

    If the rule gives up, Python finds `now.fault` set, and puts its own answer in `now.answer`.
    """
    rule, update, now, rng = state.rule, state.update, state.now, state.chains.rng
    rule.round[0] = now.round
    while now.decided < now.updaters:
        if is_large(state):
            before_deciding(state, now.decided)
        player, partner, before = update.player[now.decided], update.partner[now.decided], rng[0]
        if now.fault:
            lesson, now.fault = now.answer, 0
        elif partner == MUTATES:
            lesson = player << 8 | below(rng, len(state.game.p))
        else:
            lesson = call(rule.decide, rule.world, player, partner)
        if lesson < NO_LESSON:
            now.fault, rng[0] = lesson, before
            return False
        now.decided += 1
        if lesson != NO_LESSON:
            learner, taught, place = np.uint32(lesson >> 8), lesson & 255, now.lessons
            update.learner[place], update.taught[place] = learner, taught
            ask_for_ties(state, learner)
            update.former[place] = state.players.strategy[learner]
            now.lessons += taught != state.players.strategy[learner]
    return True
