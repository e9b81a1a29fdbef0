"""Find the chains that reach S from afar by walking them backward, from where they arrive.

S is the set of players whose payoffs this round's decisions read, as in `pruning`. The chains of
S and its neighbours are simply played. Of any other player i we need to know only whether its chain
reaches S, which has some chance h(i) ≤ p_max, and at whom it arrives first.

A path from i that enters S along a given link has the chance q(i)/degree(i), times p/degree for
each player in between. On an undirected network, a walk that leaves S by that link, and goes on
with each player's p, retraces the path with the same chance, but for that first factor. So if a
Poisson number of such walks stop at random, and each is kept in proportion to that factor, then
every player gets a Poisson number of paths, with a mean in proportion to its h.

But a player starts one chain at most. It has at least one path with the chance h exactly if that
mean is −log(1 − h) = h + h²/2 + h³/3 + …. We get this without knowing h. We draw paths with the
mean h·(1 + p_max/2 + p_max²/3 + …), give each the order k of one of these terms, and keep it if
k − 1 trials succeed, each with the chance h/p_max. A trial is a chain from i, played forward.
The paths are alike and independent, so the first that a player keeps may stand for its chain.
"""

import math

import numpy as np
from numpy import uint64

from .jit import kernel
from .players import degree, q_of, span
from .pruning import LINK_COST, PASS_COST, PLAYER_COST, plain_work, start_found
from .rng import HALF, LOW, ONE, STRIDE, draw, mix, poisson, uniform
from .state import BATCH, State

IN_S, NEAR, REACHES = 1, 2, 3  # a player's `Search.depth`; for all others it is 0
STEP_COST = 2.0  # in the units of `pruning`
WALK_COST = 6.0
TRIAL_COST = 15.0


@kernel
def launch_reversed(state: State, in_s: int) -> bool:
    """Start only the chains that reach S, by walking back from it. S must head the search."""
    now, search, links = state.now, state.search, 0
    for i in range(in_s):
        links += degree(state.helps, search.found[i])
    now.found = in_s
    if links >= len(search.entrances):
        now.work += 2 * plain_work(state)
        return False
    entrances = find_neighbours(state, in_s)
    now.work += LINK_COST * links + PLAYER_COST * now.found
    top = top_odds(state) * 2.0**-32
    series = -math.log1p(-top)  # p_max + p_max²/2 + …
    mean = entrances * series / (1 - top) / now.least_degree
    likely_work = mean * (WALK_COST + STEP_COST * now.chain_length)
    if likely_work > plain_work(state) and not state.shortcuts.reverses_always:
        now.work += likely_work
        return False
    for depth in range(REACHES + 1):
        search.reach[depth] = 1.0
    now.live = start_found(state, in_s)
    walks = poisson(state.chains.rng, mean)
    for first in range(0, walks, BATCH):
        count = min(BATCH, walks - first)
        walk_backward(state, entrances, count)
        for i in range(keep_starters(state, count)):
            starter = search.paths[i] & LOW
            if not search.depth[starter] and stands_trials(state, starter, top, series):
                arrive_from(state, starter, search.paths[i] >> HALF)
    now.work += WALK_COST * walks + PASS_COST
    return True


@kernel
def top_odds(state: State) -> uint64:
    """p_max, in the form of `Players.passing`."""
    return uint64(state.parameters.p_max * 2.0**32)


@kernel
def find_neighbours(state: State, in_s: int) -> int:
    """Add them to the search, and list the links by which help can be passed on into S."""
    search, found, count = state.search, uint64(in_s), uint64(0)
    for i in range(in_s):
        player = search.found[i]
        first, end = span(state.helps, player)
        for link in range(first, end):
            other = state.helps.targets[link]
            depth = search.depth[other]
            if depth == 0:
                search.depth[other], search.found[found], found = NEAR, other, found + ONE
            search.entrances[count] = uint64(player) << HALF | uint64(other)
            count += (depth != IN_S) & (state.players.passing[other] > 0)
    state.now.found = found
    return int(np.int64(count))


@kernel
def step(state: State, player: int, bits: uint64) -> uint64:
    """One of the player's neighbours, from the high half of the bits."""
    row = state.helps.rows[player]
    return uint64(state.helps.targets[(row >> HALF) + ((bits >> HALF) * (row & LOW) >> HALF)])


@kernel
def walk_backward(state: State, entrances: int, count: int) -> None:
    """Fill in so many `Search.paths`. A walk that is lost leaves a player of S as its start.

    At each player a walk stops with the chance 1 − p_max, goes on with that player's p, and else is
    lost. So is one that returns to S. The walks take turns in a queue.
    """
    search, passing, top = state.search, state.players.passing, top_odds(state)
    stream, done, end = state.chains.rng[0], uint64(0), uint64(0)
    for i in range(count):
        stream += STRIDE
        bits = mix(stream)
        entrance = search.entrances[(bits >> HALF) * uint64(entrances) >> HALF]
        search.paths[i] = entrance >> HALF << HALF | entrance >> HALF
        search.queue[end] = uint64(i) << HALF | entrance & LOW
        end += (bits & LOW) * top >> HALF < uint64(passing[entrance & LOW])
    while done < end:
        stream += STRIDE
        bits, walk = mix(stream), search.queue[done % BATCH]
        player, path = step(state, walk & LOW, bits), walk >> HALF
        entrance = search.paths[path] >> HALF
        search.paths[path] = entrance << HALF | (player if bits & LOW >= top else entrance)
        search.queue[end % BATCH] = path << HALF | player
        goes_on = (np.uint32(bits) < passing[player]) & (search.depth[player] != IN_S)
        done, end = done + ONE, end + goes_on
    state.chains.rng[0] = stream
    state.now.work += STEP_COST * done


@kernel
def keep_starters(state: State, count: int) -> int:
    """Keep each path from afar with the chance q × least degree / degree, and in its order."""
    search, kept = state.search, uint64(0)
    for i in range(count):
        path = search.paths[kept] = search.paths[i]
        player, drawn = path & LOW, uniform(state.chains.rng)
        starts = drawn * degree(state.helps, player) < q_of(state, player) * state.now.least_degree
        kept += starts & (search.depth[player] == 0)
    return int(np.int64(kept))


@kernel
def arrive_from(state: State, starter: uint64, player: uint64) -> None:
    """The starter's chain reaches S at this player."""
    search, chains, now = state.search, state.chains, state.now
    search.depth[starter], search.found[now.found] = REACHES, starter
    passes = np.uint32(draw(chains.rng)) < state.players.passing[player]
    chains.tally[player] += ONE + (uint64(passes) << HALF)
    chains.row[now.live], chains.reach[now.live] = state.helps.rows[player], 1.0
    now.found, now.live = now.found + 1, now.live + passes


@kernel
def stands_trials(state: State, starter: uint64, top: float, series: float) -> bool:
    """The path's order is drawn by inversion, as far as the trials get."""
    drawn, power, order = uniform(state.chains.rng) * series, top, 1
    while drawn >= power / order:
        if not would_reach(state, starter):
            return False
        drawn, power, order = drawn - power / order, power * top, order + 1
    return True


@kernel
def would_reach(state: State, starter: uint64) -> bool:
    """True with the chance h/p_max: the first recipient, who is not in S, passes on more often."""
    rng, passing = state.chains.rng, state.players.passing
    state.now.work += TRIAL_COST
    bits = draw(rng)
    player = step(state, starter, bits)
    passes = (bits & LOW) * top_odds(state) >> HALF < uint64(passing[player])
    passes &= uniform(rng) < q_of(state, starter)
    while passes & (state.search.depth[player] != IN_S):
        bits = draw(rng)
        player = step(state, player, bits)
        passes = np.uint32(bits) < passing[player]
    return state.search.depth[player] == IN_S
