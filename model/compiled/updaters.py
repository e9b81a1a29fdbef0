"""Who reconsiders this round. They are drawn first, which is exact: chains do not affect it."""

import numpy as np
from numpy import uint64

from .chance import ONE, below, draw, uniform
from .jit import kernel
from .lanes import prefetch
from .players import degree
from .program import Reach
from .roads import any_link, by_weight, target_of
from .rules import MUTATES, NOBODY
from .state import State

IDLE = -3  # in place of a partner


@kernel
def pick_updaters(state: State) -> int:
    """Fill `state.update` with the updaters who might change something. Returns their number."""
    game, players, update = state.game, state.players, state.update
    # Without mutation only the frontier can change, so there is no need to name the others.
    frontier_only = copies_within(state, Reach.NEIGHBOURS.value) and game.mutation == 0
    pool = players.frontier.size[0] if frontier_only else len(players.strategy)
    count = count_updaters(state, pool) if frontier_only else game.updates
    sample(state, players.frontier.members, uint64(pool), uint64(count))
    for i in range(uint64(count)):
        update.partner[i] = meet(state, np.uint32(update.player[i]), frontier_only)
    kept, in_pairs = uint64(0), state.rule.meets and copies_within(state, Reach.PAIR.value)
    for i in range(uint64(count)):  # a loop of its own, with no branch to mispredict
        player, partner = update.player[i], update.partner[i]
        update.player[kept], update.partner[kept] = player, partner
        agree = players.strategy[uint64(player)] == players.strategy[uint64(max(partner, 0))]
        kept += uint64((partner != IDLE) & ~(in_pairs & agree & (partner >= 0)))
    return int(np.int64(kept))


@kernel
def sample(state: State, members: np.ndarray, pool: uint64, count: uint64) -> None:
    """The first steps of a Fisher–Yates shuffle, which we then take back."""
    drawn, places = state.update.player, state.update.partner
    for i in range(count):
        places[i] = j = i + uint64(below(state.chains.rng, pool - i))
        prefetch(members, j)
    for i in range(count):
        j = uint64(places[i])
        drawn[i], members[j] = members[j], members[i]
    for i in range(count):
        last = count - ONE - i
        members[uint64(places[last])] = drawn[last]


@kernel
def copies_within(state: State, reach: int) -> bool:
    """Whether the rule only copies among players this near, and so is idle where they agree."""
    return state.shortcuts.frontier and state.rule.teaches <= reach


@kernel
def count_updaters(state: State, pool: int) -> int:
    """How many of the updaters are among so many players: a hypergeometric draw, by inversion."""
    n, updates, rng = len(state.players.strategy), state.game.updates, state.chains.rng
    if pool >= len(state.game.all_missed):
        return overlap(rng, n, pool, updates)
    luck, chance, count = uniform(rng), state.game.all_missed[pool], 0
    while luck >= chance and count < min(pool, updates):
        luck -= chance
        chance *= (
            (pool - count) * (updates - count) / ((count + 1) * (n - pool - updates + count + 1))
        )
        count += 1
    return count


@kernel
def overlap(rng: np.ndarray, n: int, these: int, those: int) -> int:
    """How many players two random sets of these sizes share: the same, player by player."""
    unmet = max(these, those)
    for i in range(min(these, those)):
        unmet -= below(rng, n - i) < unmet
    return max(these, those) - unmet


@kernel
def meet(state: State, player: int, on_frontier: bool) -> int:
    """The updater's partner, or IDLE if it is plain that its update changes nothing."""
    game, players, roads, rng = state.game, state.players, state.walk.roads, state.chains.rng
    if not on_frontier:
        if game.mutation > 0 and uniform(rng) < game.mutation:
            return MUTATES
        is_calm = players.unlike[player] == 0 and copies_within(state, Reach.NEIGHBOURS.value)
        if is_calm or degree(state.helps, player) == 0:
            return IDLE
    if not state.rule.meets:
        return NOBODY
    bits = draw(rng)
    link = any_link(roads, player, bits)
    link = by_weight(roads, link, bits) if len(roads.cuts) else link
    return int(np.int64(target_of(roads, link)))
