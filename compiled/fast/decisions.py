"""Asking the rule about each updater. The rule itself is `upstream.agents.rules`', translated."""

import numpy as np
from numpy import uint64

from ..program import MUTATES, NO_LESSON, UNCHECKED
from .adjacency import place_of
from .jit import call, entry, kernel
from .players import listed, set_passing, span, traits_evolve
from .prefetch import STEP, before_deciding, is_large, prefetch_ties
from .rng import STRIDE, below, mix
from .simd import prefetch
from .state import State


@kernel
def decide(state: State) -> bool:
    """Turn the updaters into lessons, changing nobody yet. Returns whether it got through.

    If the rule falls back, Python finds `now.fault` set, and puts its own answer in `now.answer`.
    """
    update, now, rng = state.update, state.now, state.chains.rng
    if not now.fault:
        now.stream = rng[0]
    while now.decided < now.updaters:
        if now.fault:
            lesson, now.fault = now.answer, 0
        elif now.answered and update.answer[now.decided] >= NO_LESSON:
            lesson = update.answer[now.decided]
        else:
            lesson = ask(state, state.rule.slots, rng, now.stream, now.decided)
        if lesson < NO_LESSON:
            now.fault, rng[0] = lesson, own_stream(now.stream, now.decided)
            return False
        now.decided += 1
        note_lesson(state, lesson)
    rng[0] = now.stream + uint64(now.updaters) * STRIDE
    if state.rule.teaches_others:
        drop_superseded(state)
    for i in range(0 if is_large(state) else now.lessons):
        prefetch_ties(state, update.learner[i])
    return True


@kernel
def note_lesson(state: State, lesson: int) -> None:
    """Keep it if it changes something. With no branch, the next decision can begin meanwhile."""
    update, now, place = state.update, state.now, state.now.lessons
    update.learner[place] = learner = max(lesson, 0) >> 8
    update.taught[place], update.former[place] = lesson & 255, state.players.strategy[learner]
    update.started[place] = state.walk.starts[learner]
    is_new = update.taught[place] != update.former[place]
    if traits_evolve(state):
        is_new |= note_traits(state, update.player[now.decided - 1], learner)
    now.lessons += (lesson != NO_LESSON) & is_new & (not is_zealot(state, learner))


@kernel
def drop_superseded(state: State) -> None:
    """Keep only each learner's last lesson, which is the one that stands.

    Converting a player takes time for each of its ties, and a hub may get most of the lessons.
    """
    update, traits, kept = state.update, state.traits.lessons, 0
    for i in range(state.now.lessons):
        update.latest[uint64(update.learner[i])] = i
    for i in range(state.now.lessons):
        learner = update.learner[kept] = update.learner[i]
        update.taught[kept], update.former[kept] = update.taught[i], update.former[i]
        update.started[kept] = update.started[i]
        for part in range(4 if traits_evolve(state) else 0):
            traits[kept, part] = traits[i, part]
        kept += update.latest[uint64(learner)] == i
    state.now.lessons = kept


@kernel
def is_zealot(state: State, player: int) -> bool:
    return len(state.parameters.zealots) > 0 and state.parameters.zealots[player]


@kernel
def note_traits(state: State, updater: int, learner: int) -> bool:
    """Add the traits to the latest lesson. Returns whether they are new to the learner."""
    traits, row = state.traits, state.traits.lessons[state.now.lessons]
    row[0], row[1] = traits.taught[updater, 0], traits.taught[updater, 1]
    row[2], row[3] = traits.p[learner], traits.q[learner]
    return row[0] != row[2] or row[1] != row[3]


@kernel
def own_stream(stream: uint64, place: int) -> uint64:
    """Each decision has random numbers of its own, so it cannot matter which thread makes it."""
    return mix(stream + uint64(place + 1) * STRIDE)


@kernel
def ask(state: State, slots: np.ndarray, rng: np.ndarray, stream: uint64, place: int) -> int:
    """The lesson for one updater. `rng` is the one that `slots` is bound to."""
    if is_large(state):
        before_deciding(state, place)
    player, partner = state.update.player[place], state.update.partner[place]
    rng[0] = own_stream(stream, place)
    if partner == MUTATES and not traits_evolve(state):
        return player << 8 | below(rng, len(state.parameters.p))
    return call(state.rule.decide, slots, player, partner) if state.rule.decide else UNCHECKED


@entry
def ask_ahead(state: State, slots: np.ndarray, rng: np.ndarray, first: int, end: int) -> None:
    """One thread's share of the decisions. `decide` asks again wherever the rule fell back.

    The chains are over, so it also does the slowest part of `convert`, for its own updaters.
    """
    update, adjacency = state.update, state.walk.adjacency
    for place in range(first, end + 2 * STEP):
        soon, late = place - STEP, place - 2 * STEP
        if place < end:
            update.answer[place] = ask(state, slots, rng, state.chains.rng[0], place)
            if changes_itself(state, place):
                prefetch(adjacency.inward, span(state.helped_by, update.player[place])[0])
                prefetch(state.players.passing, update.player[place])
        if first <= soon < end and changes_itself(state, soon):
            one, other = span(state.helped_by, update.player[soon])
            for link in range(one, other):
                prefetch(adjacency.long, place_of(adjacency.inward[link]))
        if first <= late and changes_itself(state, late):
            player = update.player[late]
            set_passing(state, player, listed(state, update.answer[late] & 255, player)[0])


@kernel
def changes_itself(state: State, place: int) -> bool:
    player, lesson = state.update.player[place], state.update.answer[place]
    is_new = lesson >> 8 == player and lesson & 255 != state.players.strategy[player]
    return is_new and not (traits_evolve(state) or is_zealot(state, player))
