"""Walk only the chains that can matter.

Let S be the players whose payoffs this round's decisions read. A chain leaving a player at
distance d from S must be passed on d − 1 times before it arrives, which happens with probability
at most h = p_max^(d − 1). So we start that chain with probability q·h instead of q, and to make up
for it, a recipient v passes on help from u with probability p_v·h(v)/h(u) instead of p_v.

That is exact. Along any path the factors cancel in pairs, leaving the h of the last giver; and
h = 1 for everybody in S or next to it. So each path into S keeps its probability, and only the
stretches that never return to S are cut short. All that is needed is that p_v·h(v)/h(u) ≤ 1, which
holds because h changes by at most a factor p_max along a link into a player who passes help on.

Hence the search may stop at any radius R, with h = p_max^R for everybody beyond; and it need not
go through players who pass nothing on. If it runs dry, no chain from outside can arrive: h = 0.
"""

import math

import numpy as np
from numpy import uint64

from ..program import MUTATES, Reach
from .adjacency import any_link, by_weight
from .jit import kernel
from .players import degree, q_of, span
from .prefetch import is_large, prefetch_ties
from .rng import HALF, LOW, ONE, STRIDE, draw, fraction, mix, uniform
from .state import MAX_RADIUS, State

GIVEN = ONE << HALF  # one help given, in a tally
# Rough costs, in units of 2 ns. They steer the choice of path and of radius, never a probability.
PLAIN_HOP_COST = 0.8
LINK_COST = 0.8
PLAYER_COST = 3.0
PRUNED_HOP_COST = 2.5
PASS_COST = 10  # of moving the pruned chains one hop, however few they are
FAR_START_COST = 8.0
FAR_CHAIN_COST = 20.0
RARE = 0.1  # the h below which leaping from one starter to the next beats asking every player


@kernel
def count_read(state: State) -> int:
    """The size of S, or more where neighbourhoods overlap. We stop once it is too many to use."""
    count, reads = 0, state.rule.reads
    enough = max(state.now.read_limit, 0 if is_large(state) else len(state.walk.tally) // 16)
    for i in range(state.now.updaters if reads else 0):
        if count > enough:
            break
        if state.update.partner[i] == MUTATES:
            continue
        if reads >= Reach.NEIGHBOURS.value:
            count += 1 + degree(state.helps, state.update.player[i])
        else:
            count += 1 + (reads == Reach.PAIR.value)
    return count


@kernel
def plain_work(state: State) -> float:
    """What it is likely to cost to walk every chain."""
    n, starters = len(state.players.strategy), state.players.starters.size[0]
    return n / 16 + 3 * PASS_COST + starters * state.now.chain_length


@kernel
def launch_pruned(state: State, in_s: int) -> bool:
    """Once S heads the search: open its accounts, and start the chains that can reach it.

    Returns False instead if the search leaves so many chains that it is cheaper to walk all.
    """
    search, now = state.search, state.now
    now.found = search_outward(state, in_s)
    far_work = state.players.starters.size[0] * search.reach[0] * FAR_CHAIN_COST
    if far_work > plain_work(state) and not state.shortcuts.radius:
        now.work += far_work
        return False
    now.live = start_far(state, start_found(state, in_s))
    return True


@kernel
def visit(state: State, player: int, depth: int, found: int) -> int:
    """Add the player to the search unless it is there already. Returns the new count."""
    search = state.search
    if search.depth[player]:
        return found
    search.depth[player], search.found[uint64(found)] = depth, player
    return found + 1


@kernel
def mark_read(state: State) -> int:
    """Begin a new search, with S at its head. Returns the size of S."""
    for i in range(uint64(state.now.found)):
        state.search.depth[state.search.found[i]] = 0
    found = 0
    for i in range(state.now.updaters):
        player, partner = np.uint32(state.update.player[i]), state.update.partner[i]
        if partner == MUTATES:
            continue
        found = visit(state, player, 1, found)
        if state.rule.reads == Reach.NEIGHBOURS.value:
            first, end = span(state.helps, player)
            for link in range(first, end):
                found = visit(state, state.helps.targets[link], 1, found)
        elif state.rule.reads == Reach.PAIR.value:
            found = visit(state, np.uint32(partner), 1, found)
    return found


@kernel
def help_directly(state: State, in_s: int) -> None:
    """If nobody passes help on, S can only be helped from next door.

    A giver's random number goes by its node, so it makes one choice however often it is asked.
    """
    starts, adjacency, key = state.walk.starts, state.walk.adjacency, draw(state.chains.rng)
    for i in range(in_s):
        prefetch_ties(state, state.search.found[i])
    for i in range(in_s):
        player = state.search.found[i]
        tally, (first, end) = GIVEN * uint64(starts[player]), span(state.helped_by, player)
        for link in range(first, end):
            giver = state.helped_by.targets[link]
            bits = mix(key + uint64(giver) * STRIDE)
            chosen = any_link(adjacency, giver, bits)
            if len(adjacency.cuts):
                chosen = by_weight(adjacency, chosen, bits)
            tally += uint64(chosen == uint64(adjacency.inward[link])) & uint64(starts[giver])
        state.chains.tally[player] = tally
        state.now.work += LINK_COST * (end - first)
    state.now.found = in_s


@kernel
def search_outward(state: State, found: int) -> int:
    """Search shell by shell while it pays, and fill in h. Returns how many players were found."""
    search, p_max, fixed = state.search, state.parameters.p_max, state.shortcuts.radius
    saving = state.players.starters.size[0] * (1 - p_max) * FAR_CHAIN_COST
    search.reach[1] = h = 1.0
    shell, links = 0, 0
    for radius in range(1, MAX_RADIUS + 1):
        shell_end, links_before = found, links
        for i in range(uint64(shell), uint64(shell_end)):
            player = search.found[i]
            if radius == 1 or state.players.passing[player]:
                first, end = span(state.helped_by, player)
                links += degree(state.helped_by, player)
                for link in range(first, end):
                    found = visit(state, state.helped_by.targets[link], radius + 1, found)
        search.reach[radius + 1] = h
        h = h * p_max if found > shell_end else 0.0
        # The next shell is likely to cost per player what this one did.
        cost = PLAYER_COST * (shell_end - shell) + LINK_COST * (links - links_before)
        too_costly = cost * (found - shell_end) > saving * h * (shell_end - shell)
        shell = shell_end
        if h == 0 or (radius == fixed if fixed else too_costly):
            break
    search.reach[0] = h
    state.now.work += LINK_COST * links + PLAYER_COST * found
    return found


@kernel
def start_found(state: State, in_s: int) -> int:
    """Start the chain of each player that the search found with probability q·h."""
    search, chains = state.search, state.chains
    stream, live = chains.rng[0], uint64(0)
    for i in range(uint64(state.now.found)):
        player, stream = search.found[i], stream + STRIDE
        h, row = search.reach[search.depth[player]], state.helps.rows[player]
        if h < RARE:
            chains.rng[0] = stream
            return start_rare(state, i, np.int64(live))
        chance = q_of(state, player) * h
        starts = uint64((fraction(mix(stream)) < chance) & (row & LOW > 0))
        if i < in_s:
            chains.tally[player] = starts << HALF
        chains.row[live], chains.reach[live] = row, h
        live += starts
    chains.rng[0] = stream
    return int(np.int64(live))


@kernel
def start_rare(state: State, first: int, live: int) -> int:
    """Start the found players' chains from `first` on, by leaps. Each h bounds all later ones."""
    search, chains, place = state.search, state.chains, float(first)
    while place < state.now.found:
        bound = search.reach[search.depth[search.found[uint64(place)]]]
        place += np.floor(math.log(1 - uniform(chains.rng)) / math.log1p(-bound))
        if place < state.now.found:
            player = search.found[uint64(place)]
            h, row = search.reach[search.depth[player]], state.helps.rows[player]
            chance = q_of(state, player) * h
            chains.row[live], chains.reach[live] = row, h
            live += (uniform(chains.rng) * bound < chance) & (row & LOW > 0)
        place += 1
    return live


@kernel
def start_far(state: State, live: int) -> int:
    """Start chains among the players not found. They share one h, so we leap between successes."""
    starters, chains, h = state.players.starters, state.chains, state.search.reach[0]
    if h == 0:
        return live
    scale = 1 / math.log1p(-h)
    place = -1.0
    while True:
        place += 1 + np.floor(math.log(1 - uniform(chains.rng)) * scale)  # a geometric gap
        if not place < starters.size[0]:
            return live
        state.now.work += FAR_START_COST
        player = starters.members[uint64(place)]
        q = q_of(state, player)
        if state.search.depth[player] == 0 and (q == 1 or uniform(chains.rng) < q):
            chains.row[live], chains.reach[live] = state.helps.rows[player], h
            live += 1


@kernel
def pass_on(state: State, live: int) -> int:
    """One hop, after which we keep a chain with probability p_v·h(v)/h(u). Returns how many.

    A draw's high half picks the neighbour, and its low half decides the pass. Only the tallies of
    S mean anything.
    """
    chains, adjacency, search = state.chains, state.walk.adjacency, state.search
    stream, kept = chains.rng[0], uint64(0)
    for i in range(uint64(live)):
        stream += STRIDE
        bits, row = mix(stream), chains.row[i]
        link = (row >> HALF) + ((bits >> HALF) * (row & LOW) >> HALF)
        if len(adjacency.cuts):
            stream += STRIDE
            link = by_weight(adjacency, link, mix(stream))
        player, drawn = state.helps.targets[link], np.uint32(bits)
        h = search.reach[search.depth[player]]
        passes = uint64(drawn * chains.reach[i] < state.players.passing[player] * h)
        chains.tally[player] += ONE + (passes << HALF)
        chains.row[kept], chains.reach[kept] = state.helps.rows[player], h
        kept += passes
    chains.rng[0] = stream
    return int(np.int64(kept))
