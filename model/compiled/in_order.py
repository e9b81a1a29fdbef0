"""The scheduler's round, step for step, for players who are the user's own.

Such players may depend on the order of hops and chains, so this path takes no shortcut at all.
"""

from typing import Any, NamedTuple

import numpy as np

from ..own.settling import Settles
from .chance import below, uniform
from .jit import call, entry, kernel
from .players import degree, span
from .state import Links

BLOCK = 1024  # players whose chains are walked in one call
COUNTERS = np.dtype([(name, np.int64) for name in ("next", "fault", "witness", "settled")])


class InOrder(NamedTuple):
    """Everything."""

    open_accounts: int  # the addresses of the program's entry points
    start_chain: int
    decide: int
    world: np.ndarray
    helps: Links
    strategy: np.ndarray
    rng: np.ndarray
    round: np.ndarray
    order: np.ndarray  # 0 … n − 1, between rounds
    swaps: np.ndarray  # by updater
    lessons: np.ndarray
    strategies: int
    mutation: float
    settles: int
    now: np.ndarray  # one record of COUNTERS
    time_sums: np.ndarray  # see `Engine`
    first_half: int  # the rounds at which its two halves begin
    second_half: int


@entry
def advance_in_order(state: InOrder, last_round: int, budget: int) -> bool:
    """As `rounds.advance`. It also returns, with `now.fault` set, where the program gives up."""
    now, n = state.now[0], len(state.strategy)
    while budget > 0:
        if now.next == 0 and has_failed(now, call(state.open_accounts, state.world, 0, n)):
            return False
        end = min(now.next + BLOCK, n)
        hops = call(state.start_chain, state.world, now.next, end)
        if has_failed(now, hops):
            return False
        budget -= hops + end - now.next
        now.next = end % n
        if end == n:
            if not update(state):
                return False
            state.round[0] += 1
            if state.round[0] >= state.first_half:
                sums = state.time_sums[int(state.round[0] >= state.second_half)]
                for player in range(n):
                    sums[state.strategy[player]] += 1
            now.settled = is_settled(state)
            if state.round[0] >= last_round or now.settled:
                return True
    return False


@kernel
def has_failed(now: Any, result: int) -> bool:
    now.fault = result if result < -1 else 0
    return result < -1


@kernel
def update(state: InOrder) -> bool:
    """Pick the updaters, decide, commit. Returns whether it got through."""
    order, swaps, lessons, rng = state.order, state.swaps, state.lessons, state.rng
    for i in range(len(swaps)):
        swaps[i] = j = i + below(rng, len(order) - i)
        order[i], order[j] = order[j], order[i]
    for i in range(len(swaps)):
        lessons[i] = order[i]
    for i in range(len(swaps) - 1, -1, -1):
        order[i], order[swaps[i]] = order[swaps[i]], order[i]
    for i in range(len(lessons)):
        player, lesson = lessons[i], -1
        if uniform(rng) < state.mutation:
            lesson = player << 8 | below(rng, state.strategies)
        elif degree(state.helps, player):
            lesson = call(state.decide, state.world, player, -1)
        if has_failed(state.now[0], lesson):
            return False
        lessons[i] = lesson if lesson >= 0 and state.strategy[lesson >> 8] != lesson & 255 else -1
    for i in range(len(lessons)):
        if lessons[i] >= 0:
            state.strategy[lessons[i] >> 8] = lessons[i] & 255
    return True


@kernel
def is_settled(state: InOrder) -> bool:
    """The search for a difference begins where the last one ended, so it is mostly short."""
    if state.mutation > 0 or state.settles == Settles.NEVER.value:
        return False
    now, strategy = state.now[0], state.strategy
    for _ in range(len(strategy)):
        mine = strategy[now.witness]
        if state.settles == Settles.WHEN_ALL_AGREE.value and mine != strategy[0]:
            return False
        first, end = span(state.helps, now.witness)
        for link in range(first, end):
            if strategy[state.helps.targets[link]] != mine:
                return False
        now.witness = (now.witness + 1) % len(strategy)
    return True
