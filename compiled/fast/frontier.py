"""Finding the frontier anew, and doing without it while it is large.

`convert` keeps it up to date, at a cost for every neighbour of every learner. If a rule only copies
within a pair, we can as well name all updaters and see whose partner differs. That is cheaper while
many do. Either way the same updaters are asked, in distribution.
"""

from ..program import Reach
from .jit import kernel
from .players import sort_members, span
from .state import OFF, State
from .updaters import copies_within

MANY, FEW = 24, 8  # pairs that differ in one round


@kernel
def review_frontier(state: State) -> None:
    """After a round's lessons. We do without it only while we see that some neighbours differ."""
    now, players = state.now, state.players
    if now.untracked:
        if now.updaters < FEW or not has_dissenter(state):
            find_frontier(state)
    elif state.rule.meets and copies_within(state, Reach.PAIR.value) and now.updaters >= MANY:
        now.untracked = now.disagreeing > len(players.strategy) // 4


@kernel
def has_dissenter(state: State) -> bool:
    """Whether one of the latest updaters has a differing neighbour."""
    strategy = state.players.strategy
    for i in range(state.now.updaters):
        first, end = span(state.helps, state.update.player[i])
        for link in range(first, end):
            if strategy[state.helps.targets[link]] != strategy[state.update.player[i]]:
                return True
    return False


@kernel
def find_frontier(state: State) -> None:
    """From the strategies alone."""
    players, size = state.players, 0
    for player in range(len(players.strategy)):
        own, unlike, (first, end) = players.strategy[player], 0, span(state.helps, player)
        for link in range(first, end):
            unlike += players.strategy[state.helps.targets[link]] != own
        players.unlike[player] = unlike if unlike else OFF
        players.frontier.place[player] = 0 if unlike else len(players.strategy)
        size += unlike > 0
    state.now.disagreeing = players.frontier.size[0] = size
    state.now.untracked = False
    sort_members(players.frontier)
