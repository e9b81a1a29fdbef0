"""Who reconsiders this round. They are drawn first, which is exact: chains do not affect it."""

import numpy as np
from numpy import uint64

from ..program import MUTATES, NOBODY, Reach
from .adjacency import any_link, by_weight, target_of
from .jit import kernel
from .players import degree, set_membership
from .rng import ONE, STRIDE, below, draw, mix, scaled, uniform
from .simd import prefetch
from .state import OFF, State

IDLE = -3  # in place of a partner
SPARSE = 16  # players to an updater, from which repeats are rare
FEW = 4  # updates a round, for which the frontier is no help


@kernel
def pick_updaters(state: State) -> int:
    """Fill `state.update` with the updaters who might change something. Returns their number."""
    parameters, players, update = state.parameters, state.players, state.update
    is_local = copies_within(state, Reach.NEIGHBOURS.value) and not state.now.untracked
    count, mutants = parameters.updates, 0
    if count <= max(FEW, 0 if is_local else len(players.strategy) // SPARSE):
        sample_few(state)
    else:
        count, mutants = sample_many(state, is_local)
    for i in range(uint64(count)):
        update.partner[i] = meet(state, np.uint32(update.player[i]), is_local)
    mix_in(state, count, count + mutants)
    kept, in_pairs = uint64(0), state.rule.meets and copies_within(state, Reach.PAIR.value)
    for i in range(uint64(count + mutants)):  # a loop of its own, with no branch to mispredict
        player, partner = update.player[i], update.partner[i]
        update.player[kept], update.partner[kept] = player, partner
        agree = players.strategy[uint64(player)] == players.strategy[uint64(max(partner, 0))]
        kept += uint64((partner != IDLE) & (not in_pairs & agree & (partner >= 0)))
    return int(np.int64(kept))


@kernel
def mix_in(state: State, first: int, end: int) -> None:
    """Give these last updaters random places among the others, who are in random order already.

    The order matters, since the later of two lessons for one player stands.
    """
    player, partner = state.update.player, state.update.partner
    for here in range(first, end):
        there = below(state.chains.rng, here + 1)
        player[here], player[there] = player[there], player[here]
        partner[here], partner[there] = partner[there], partner[here]


@kernel
def sample_few(state: State) -> None:
    """Name every updater, drawing again after a repeat."""
    drawn, is_drawn, count = state.update.player, state.update.is_drawn, uint64(0)
    stream = state.chains.rng[0]
    while count < uint64(state.parameters.updates):
        stream += STRIDE
        player = scaled(mix(stream), len(is_drawn))
        if not is_drawn[player]:
            drawn[count], is_drawn[player], count = player, True, count + ONE
    for i in range(count):
        is_drawn[drawn[i]] = False
    state.chains.rng[0] = stream


@kernel
def sample_many(state: State, is_local: bool) -> tuple[int, int]:
    """Name the updaters on the frontier, then those off it who mutate. Returns both numbers."""
    parameters, frontier, n = state.parameters, state.players.frontier, len(state.players.strategy)
    pool = frontier.size[0] if is_local else n
    count, mutants = count_updaters(state, pool) if is_local else parameters.updates, 0
    for _ in range(parameters.updates - count if parameters.mutation else 0):
        mutants += uniform(state.chains.rng) < parameters.mutation
    sample(state, frontier.members[:pool], 0, count)
    if mutants:
        sample(state, frontier.members[pool:n], count, mutants)
        for place in range(count, count + mutants):
            state.update.partner[place] = MUTATES
    return count, mutants


@kernel
def sample(state: State, members: np.ndarray, first: int, count: int) -> None:
    """Name updaters from place `first` on: some steps of Fisher–Yates, which we then take back."""
    drawn, places = state.update.player[first:], state.update.partner[first:]
    for i in range(count):
        places[i] = j = i + below(state.chains.rng, len(members) - i)
        prefetch(members, j)
    for i in range(count):
        other = uint64(places[i])
        drawn[i], members[other] = members[other], members[i]
        prefetch(state.players.unlike, drawn[i])
    for i in range(count):
        last = count - 1 - i
        members[uint64(places[last])] = drawn[last]
        if state.rule.meets and len(state.walk.adjacency.short):
            prefetch(state.walk.adjacency.short, state.walk.adjacency.begins[uint64(drawn[last])])


@kernel
def copies_within(state: State, reach: int) -> bool:
    """Whether the rule only copies among players this near, and so is idle where they agree."""
    return state.shortcuts.frontier and state.rule.teaches <= reach


@kernel
def count_updaters(state: State, pool: int) -> int:
    """How many of the updaters are among so many players: a hypergeometric draw, by inversion."""
    n, updates, rng = len(state.players.strategy), state.parameters.updates, state.chains.rng
    if pool >= len(state.parameters.all_missed):
        return overlap(rng, n, pool, updates)
    drawn, chance, count = uniform(rng), state.parameters.all_missed[pool], 0
    while drawn >= chance and count < min(pool, updates):
        drawn -= chance
        chance *= (
            (pool - count) * (updates - count) / ((count + 1) * (n - pool - updates + count + 1))
        )
        count += 1
    return count


@kernel
def overlap(rng: np.ndarray, n: int, these: int, those: int) -> int:
    """Draw how many players two random sets of these sizes share, one player at a time."""
    unmet = max(these, those)
    for i in range(min(these, those)):
        unmet -= below(rng, n - i) < unmet
    return max(these, those) - unmet


@kernel
def meet(state: State, player: int, is_local: bool) -> int:
    """The updater's partner, or IDLE if it is plain that its update changes nothing.

    Only here does a player leave the frontier. Most who lose their last differing neighbour have
    another before their turn comes.
    """
    parameters, players, adjacency, rng = (
        state.parameters,
        state.players,
        state.walk.adjacency,
        state.chains.rng,
    )
    if parameters.mutation > 0 and uniform(rng) < parameters.mutation:
        return MUTATES
    if is_local and players.unlike[player] <= 0:
        if parameters.updates > FEW:
            players.unlike[player] = OFF
            set_membership(players.frontier, player, False)
        return IDLE
    if not is_local and degree(state.helps, player) == 0:
        return IDLE
    if not state.rule.meets:
        return NOBODY
    bits = draw(rng)
    link = any_link(adjacency, player, bits)
    link = by_weight(adjacency, link, bits) if len(adjacency.cuts) else link
    return int(np.int64(target_of(adjacency, link)))
