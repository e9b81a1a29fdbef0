"""Making a `State`. Its arrays are allocated by their sizes alone, and one kernel fills them in.

Allocating takes longer than a short run, so the next such run may fill the same arrays again.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from upstream.agents.attributes import ZEALOT
from upstream.agents.strategy import MAX_P
from upstream.model.parameters import Parameters
from upstream.networks.network import Network

from ..chances import Chances
from .adjacency import Adjacency, fill_links, large_zeros, new_adjacency, on_huge_pages
from .frontier import find_frontier
from .jit import entry, kernel
from .players import degree, listed, odds_of, set_starting, sort_members, span, traits_evolve
from .simd import WIDTH
from .state import (
    BATCH,
    BLOCK,
    COUNTERS,
    FAR_POOL,
    MAX_RADIUS,
    NO_RULE,
    NO_TRAITS,
    POOL,
    SLACK,
    Chains,
    KernelParameters,
    Links,
    Players,
    PlayerSet,
    Search,
    Shortcuts,
    State,
    Traits,
    Update,
    Walk,
)

UNEVEN = 8  # the mean degree over the least, up to which `reversal` pays
SMALL = 2**15  # links, up to which a state is worth using again


def new_state(
    given: Parameters, chances: Chances, network: Network, rng: np.ndarray, shortcuts: Shortcuts
) -> State:
    """A state for `fill_state`, with its rule yet to be bound."""
    parameters = _kernel_parameters(given, chances, network.directed)
    n, updates, helps = network.n, given.updates, _new_links(network)
    players, traits = _new_players(n, len(chances.p)), NO_TRAITS
    if given.evolve:
        traits = Traits(np.zeros(n), np.zeros(n), np.zeros((n, 2)), np.zeros((updates, 4)))
    walk = new_walk(new_adjacency(network), players.passing)
    odds = {int(one * 2**32) for one in chances.p.ravel().tolist()} - {0}
    if len(odds) < 2 and not given.evolve:
        walk = walk._replace(common_odds=max(odds, default=1))
    if parameters.all_start:
        walk = walk._replace(starters=players.starters.members)
    return State(
        parameters,
        NO_RULE,
        shortcuts,
        helps,
        _new_links(network.reversed()) if network.directed else helps,
        players,
        traits,
        walk,
        Chains(np.zeros(n + 1, np.uint64), np.zeros(n + 1), walk.tally, rng),
        _new_update(n, updates),
        _new_search(n),
        np.zeros(1, COUNTERS)[0],
    )


def new_walk(adjacency: Adjacency, passing: np.ndarray, threads: int = 1) -> Walk:
    """The arrays for walking all chains, with nobody starting one yet."""
    n, taken = len(passing), np.zeros(2, np.int64)
    starts, starters = np.zeros(n + WIDTH, np.uint8), np.zeros(n + WIDTH, np.uint32)
    room = room_for_threads(adjacency, n, threads)
    tally = large_zeros(n, np.uint64)
    return Walk(adjacency, passing, 0, starts, starters, taken, tally=tally, **room)


def room_for_threads(adjacency: Adjacency, n: int, threads: int) -> dict[str, Any]:
    """The arrays of a `Walk` that have a row for each thread."""
    pairs, is_large = np.zeros((threads, n), np.uint64), len(adjacency.long) > 0
    return {
        "pools": np.zeros((threads, 3, (FAR_POOL if is_large else POOL) + SLACK), np.uint32),
        "counts": pairs.view(np.uint32),
        "pairs": pairs,
        "low_bytes": large_zeros((threads, 2 * n * is_large), np.uint8),
        "carried": np.zeros((threads, n // BLOCK + 1), np.uint8),
    }


def _kernel_parameters(
    parameters: Parameters, chances: Chances, directed: bool
) -> KernelParameters:
    return KernelParameters(
        *chances,
        p_max=MAX_P if parameters.evolve else float(chances.p.max()),
        all_start=set(chances.q.ravel().tolist()) <= {0, 1} and not parameters.evolve,
        directed=directed,
        updates=parameters.updates,
        all_missed=_all_missed(parameters.n, parameters.updates),
        mutation=parameters.mutation,
        zealots=np.array(parameters._columns[ZEALOT] if parameters.zealots else [], bool),
    )


@lru_cache(maxsize=16)
def _all_missed(n: int, updates: int) -> np.ndarray:
    chances = np.cumprod([1.0, *(1 - updates / (n - np.arange(min(n - updates, 2**14))))])
    return chances[chances > 1e-20]


def _new_links(network: Network) -> Links:
    rows = (network.offsets[:-1] << 32 | network.degrees).astype(np.uint64)
    is_small = len(network.targets) <= SMALL  # so `take_network` may overwrite its targets
    return Links(on_huge_pages(rows), network.targets.copy() if is_small else network.targets)


def _new_update(n: int, updates: int) -> Update:
    by_player = large_zeros(n, np.int32), np.zeros(n, bool)
    return Update._make([*np.zeros((len(Update._fields) - 2, updates), np.int64), *by_player])


def _new_search(n: int) -> Search:
    words = (np.zeros(size, np.uint64) for size in (n + BATCH, BATCH, BATCH))
    reach = np.zeros(MAX_RADIUS + 2)
    return Search(np.zeros(n + 1, np.uint32), np.zeros(n, np.uint8), reach, *words)


def _new_players(n: int, strategies: int) -> Players:
    # There is room after the members, since vectors read past the end.
    frontier, starters = (
        PlayerSet(
            large_zeros(n + WIDTH, np.uint32), large_zeros(n, np.uint32), np.zeros(1, np.int64)
        )
        for _ in range(2)
    )
    return Players(
        strategy=large_zeros(n, np.uint8),
        passing=large_zeros(n, np.uint32),
        starting=large_zeros(n + WIDTH, np.uint32),
        unlike=large_zeros(n, np.int32),
        frontier=frontier,
        starters=starters,
        counts=np.zeros(strategies, np.int64),
    )


@entry
def take_network(state: State, offsets: np.ndarray, targets: np.ndarray) -> bool:
    """Change to another network without weights or directions. Returns whether that fits."""
    adjacency = state.walk.adjacency
    fits, is_regular = len(targets) == len(state.helps.targets), True
    for player in range(len(offsets) - 1):
        is_regular &= offsets[player + 1] - offsets[player] == offsets[1]
    if not fits or is_regular != (adjacency.regular > 0):
        return False
    for player in range(len(offsets) - 1):
        adjacency.begins[player] = first = offsets[player]
        state.helps.rows[player] = first << 32 | offsets[player + 1] - first
    for link in range(len(targets)):
        state.helps.targets[link] = targets[link]
    return True


@entry
def fill_state(state: State, p_max: float) -> None:
    """From the players' strategies and traits. `now` is 0, and the rest may be another run's."""
    players, walk, n = state.players, state.walk, len(state.players.strategy)
    players.starters.size[0] = 0
    for strategy in range(len(players.counts)):
        players.counts[strategy] = 0
    for player in range(n):
        _fill_player(state, player)
        state.search.found[player] = span(state.helped_by, player)[0]
        state.search.depth[player] = walk.pairs[0, player] = walk.tally[player] = 0
    find_frontier(state)
    sort_members(players.starters)
    fill_links(walk.adjacency, state.helps.targets, state.search.found, players.passing)
    now = state.now
    now.round, now.least_degree = state.rule.round[0], _least_degree(state)
    now.chain_length, now.read_limit = 0.5 / (1 - p_max), n / 32


@kernel
def _least_degree(state: State) -> int:
    """`reversal` needs equal ties both ways, and slows down in proportion to the least degree."""
    n = least = len(state.players.strategy)
    for player in range(n):
        least = min(least, degree(state.helps, player) if degree(state.helps, player) else n)
    is_plain = not (state.parameters.directed or len(state.walk.adjacency.cuts))
    return least if is_plain and UNEVEN * least * n >= len(state.helps.targets) else 0


@kernel
def _fill_player(state: State, player: int) -> None:
    players, own = state.players, state.players.strategy[player]
    p, q = listed(state, own, player)
    if traits_evolve(state):
        p, q = state.traits.p[player], state.traits.q[player]
    players.counts[own] += 1
    players.passing[player] = odds_of(state, player, p)
    starts = set_starting(state, player, q)
    players.starters.place[player] = 0 if starts else len(players.strategy)  # for `sort_members`
    players.starters.size[0] += starts
