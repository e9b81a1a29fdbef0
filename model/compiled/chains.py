"""Chains of help, all advanced one hop at a time.

Chains are independent, so the order of their hops is free. Short loops over all live chains have
no branch to mispredict, and let the processor fetch for many chains at once.
"""

import numpy as np
from numpy import uint64

from .chance import HALF, LOW, ONE, STRIDE, scramble, uniform
from .jit import entry, kernel
from .state import Chains, Links, State

GIVEN = ONE << HALF  # one help given, in a tally


@kernel
def launch_all(state: State) -> int:
    """Open everybody's accounts and start every chain. Returns their number."""
    chains, starters = state.chains, state.players.starters
    for player in range(len(chains.tally)):
        chains.tally[player] = 0
    live = uint64(0)
    for i in range(starters.size[0]):
        player = starters.members[i]
        starts = ONE
        if not state.game.all_start:
            starts = uint64(uniform(chains.rng) < state.game.q[state.players.strategy[player]])
        chains.row[live] = state.helps.rows[player]
        chains.tally[player] = starts << HALF
        live += starts
    return int(np.int64(live))


@kernel
def choose_recipients(links: Links, chains: Chains, live: int) -> None:
    """One draw a chain: its high half picks the neighbour, and its low half decides the pass."""
    state = chains.rng[0]
    for i in range(live):  # no look-ups here, so the compiler uses vector instructions
        state += STRIDE
        bits, row = scramble(state), chains.row[i]
        chains.recipient[i] = (row >> HALF) + ((bits >> HALF) * (row & LOW) >> HALF)
        chains.luck[i] = bits & LOW
    chains.rng[0] = state
    for i in range(live):
        chains.recipient[i] = links.targets[chains.recipient[i]]


@kernel
def pass_on(links: Links, passing: np.ndarray, chains: Chains, live: int) -> int:
    """Count the help, and keep the chains whose recipient passes it on. Returns their number."""
    kept = uint64(0)
    for i in range(live):
        player = chains.recipient[i]
        passes = uint64(chains.luck[i] < passing[player])
        chains.tally[player] += ONE + (passes << HALF)
        chains.row[kept] = links.rows[player]
        kept += passes
    return int(np.int64(kept))


@entry
def walk(links: Links, passing: np.ndarray, chains: Chains, live: int, budget: int) -> int:
    """Advance chains for about `budget` hops, outside any round. Returns the number still live."""
    while live and budget > 0:
        budget -= live
        choose_recipients(links, chains, live)
        live = pass_on(links, passing, chains, live)
    return live
