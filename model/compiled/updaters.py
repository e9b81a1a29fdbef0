"""Who reconsiders this round. They are drawn first, which is exact: chains do not affect it."""

import numpy as np

from .chance import below, draw, uniform
from .jit import kernel
from .players import degree, swap
from .program import Reach
from .roads import any_link, by_weight
from .rules import MUTATES, NOBODY
from .state import State


@kernel
def pick_updaters(state: State) -> int:
    """Fill `state.update` with the updaters who might change something. Returns their number."""
    game, players, update, rng = state.game, state.players, state.update, state.chains.rng
    # Without mutation only the frontier can change, so there is no need to name the others.
    frontier_only = copies_within(state, Reach.NEIGHBOURS.value) and game.mutation == 0
    pool = players.frontier.size[0] if frontier_only else len(players.order)
    count = count_updaters(state, pool) if frontier_only else game.updates
    kept = 0
    for i in range(count):  # the first steps of a Fisher–Yates shuffle
        j = i + below(rng, pool - i)
        if frontier_only:
            swap(players.frontier, i, j)
            player = players.frontier.members[i]
        else:
            player = players.order[j]
            players.order[j] = players.order[i]
            players.order[i] = player
        partner, matters = meet(state, player)
        update.player[kept], update.partner[kept] = player, partner
        kept += matters
    return kept


@kernel
def copies_within(state: State, reach: int) -> bool:
    """Whether the rule only copies among players this near, and so is idle where they agree."""
    return state.shortcuts.frontier and state.rule.teaches <= reach


@kernel
def count_updaters(state: State, pool: int) -> int:
    """How many of the updaters are among so many players: a hypergeometric draw, by inversion."""
    n, updates, rng = len(state.players.order), state.game.updates, state.chains.rng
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
def meet(state: State, player: int) -> tuple[int, bool]:
    """The updater's partner, and whether its update could change anybody's strategy."""
    game, players, rng = state.game, state.players, state.chains.rng
    if game.mutation > 0 and uniform(rng) < game.mutation:
        return MUTATES, True
    neighbours = degree(state.helps, player)
    is_calm = players.unlike[player] == 0 and copies_within(state, Reach.NEIGHBOURS.value)
    if neighbours == 0 or is_calm:
        return NOBODY, False
    if not state.rule.meets:
        return NOBODY, True
    roads, bits = state.walk.roads, draw(rng)
    link = any_link(roads, player, bits)
    partner = state.helps.targets[by_weight(roads, link, bits) if len(roads.cuts) else link]
    differs = players.strategy[partner] != players.strategy[player]
    return int(partner), differs or not copies_within(state, Reach.PAIR.value)
