"""The state of a compiled run: a few named tuples of arrays, allocated once."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from upstream.agents.strategy import MAX_P
from upstream.networks.network import Network

from ...columns import Columns
from ...parameters import Parameters
from ..chances import Chances, of_players
from .adjacency import Adjacency, large_zeros, new_adjacency, on_huge_pages
from .jit import entry, kernel
from .simd import WIDTH

MAX_RADIUS = 250  # a depth must fit a byte
BLOCK = 2**10  # players
OFF = -1  # none, and the player is off the frontier
POOL = 512  # chains under way at once; few enough for the fastest cache
FAR_POOL = 4096  # on a large network, where each pass begins and ends with a wait for memory
SLACK = 16 * WIDTH  # since steps read and write past the last chain


class Shortcuts(NamedTuple):
    """Which shortcuts a run takes. Only tests and benchmarks change these."""

    frontier: bool = True  # look only at updaters who have a differing neighbour
    pruning: bool = True  # walk only the chains that can matter, in rounds where that is cheaper
    radius: int = 0  # if positive, do that in every round, and search exactly this far


PLAIN = Shortcuts(frontier=False, pruning=False)


class KernelParameters(NamedTuple):
    """The parameters of the run, in the form in which kernels read them."""

    p: np.ndarray  # as in `Chances`
    q: np.ndarray
    p_max: float
    all_start: bool  # every q is 0 or 1
    directed: bool
    updates: int
    all_missed: np.ndarray  # by a group's size: the chance that it has no updater, unless tiny
    mutation: float
    zealots: np.ndarray  # by player: whether it never changes; empty if there are none


class Rule(NamedTuple):
    """The update rule, and what is known of it; see `Program`."""

    decide: int  # its address; or 0, and then Python makes every decision
    slots: np.ndarray
    round: np.ndarray  # one word, where the rule can read it
    reads: int
    teaches: int
    meets: bool
    needs_payoffs: bool  # whether it is known to do nothing where all payoffs are 0


NO_RULE = Rule(0, np.zeros(0, np.int64), np.zeros(1, np.int64), 0, 0, False, False)


class Links(NamedTuple):
    """Who is linked to whom."""

    rows: np.ndarray  # by player: where its neighbours begin (high half) and how many (low half)
    targets: np.ndarray


class PlayerSet(NamedTuple):
    """A set of players that adds, removes and samples in constant time."""

    members: np.ndarray  # all players, the first `size[0]` of whom are in the set
    place: np.ndarray  # by player: where it stands in `members`
    size: np.ndarray


class Players(NamedTuple):
    """Who plays what."""

    strategy: np.ndarray
    passing: np.ndarray  # p × 2³², or 0 for a player with nobody to help
    unlike: np.ndarray  # how many of its neighbours play something else, or OFF
    frontier: PlayerSet  # those with such a neighbour, and some who had one; see `updaters.meet`
    starters: PlayerSet  # those who may start a chain
    counts: np.ndarray  # by strategy


class Traits(NamedTuple):
    """Each player's own p and q, if traits evolve. Otherwise the arrays are empty."""

    p: np.ndarray
    q: np.ndarray
    taught: np.ndarray  # by updater's node: the p and q in its lesson; see `Program`
    lessons: np.ndarray  # by lesson: those two, and the learner's before the update


NO_TRAITS = Traits(np.zeros(0), np.zeros(0), np.zeros((0, 2)), np.zeros((0, 4)))


class Walk(NamedTuple):
    """What it takes to walk every chain; see `walk`."""

    adjacency: Adjacency
    passing: np.ndarray  # as in `Players`
    common_odds: int  # the one value in it besides 0, or 0 if there are several
    starts: np.ndarray  # by player: whether it starts a chain this round
    starters: np.ndarray  # those who do
    taken: np.ndarray  # the chunks of them that threads have begun; and 1 while threads walk
    pools: np.ndarray  # by thread: the givers under way, their links, and where those are
    counts: np.ndarray  # by thread and arrival: help that stopped there, or was passed on
    pairs: np.ndarray  # the same memory, with a player's two counts in one word
    low_bytes: np.ndarray  # on a large network, `counts` gets only what these carry over
    carried: np.ndarray  # by thread and block of players: whether `counts` has anything there
    tally: np.ndarray  # as in `Chains`


class Chains(NamedTuple):
    """The chains that `pruning` has under way, and the help counted so far."""

    row: np.ndarray  # by live chain: its giver's entry in `Links.rows`
    reach: np.ndarray  # its giver's h; see `pruning`
    tally: np.ndarray  # by player: help given (high half) and received (low half)
    rng: np.ndarray


class Update(NamedTuple):
    """This round's updaters, and what comes of them."""

    player: np.ndarray
    partner: np.ndarray  # the neighbour that the rule will meet, or NOBODY, or MUTATES
    answer: np.ndarray  # the rule's, if threads have asked it already
    learner: np.ndarray  # by lesson
    taught: np.ndarray
    former: np.ndarray  # the learner's strategy before the update


class Search(NamedTuple):
    """The players around those whose payoffs will be read; see `pruning`."""

    found: np.ndarray  # in order of distance
    depth: np.ndarray  # by player: 0 if not found, else 1 + its distance
    reach: np.ndarray  # by depth: h


COUNTERS = np.dtype(
    [(name, np.int64) for name in ("round", "updaters", "lessons", "live", "found", "read", "hops")]
    + [(name, np.int64) for name in ("decided", "fault", "answer", "starters", "chunk", "chunks")]
    + [("disagreeing", np.int64)]  # how many players have a differing neighbour
    + [("agreement", np.int64)]  # the `Agreement` after the latest round
    + [(name, np.uint64) for name in ("key", "stream")]
    + [(name, np.float64) for name in ("work", "chain_length", "read_limit")]
    + [(name, np.bool_) for name in ("mid_round", "pruned", "answered", "stale")]
    + [(name, np.bool_) for name in ("planned", "early")],
    align=True,
)


class State(NamedTuple):
    """All that the kernels know of a run. They take it as their first argument."""

    parameters: KernelParameters
    rule: Rule
    shortcuts: Shortcuts
    helps: Links  # whom each player can help
    helped_by: Links  # the same arrays, unless the network is directed
    players: Players
    traits: Traits
    walk: Walk
    chains: Chains
    update: Update
    search: Search
    now: Any  # one record of COUNTERS


def new_state(
    given: Parameters,
    chances: Chances,
    network: Network,
    columns: Columns,
    rng: np.ndarray,
    shortcuts: Shortcuts,
) -> State:
    """The state before the first round, with its rule yet to be bound."""
    parameters = _kernel_parameters(given, chances, network.directed)
    n, updates = network.n, given.updates
    now = np.zeros(1, COUNTERS)[0]
    now["chain_length"], now["read_limit"] = 0.5 / (1 - chances.p.max()), n / 32
    helps, inward = new_links(network), network.reversed()
    p, q = chances_in(columns, "strategy", chances)
    players = _new_players(len(parameters.p), helps, columns["strategy"], p, q)
    traits = Traits(p, q, np.zeros((n, 2)), np.zeros((updates, 4))) if given.evolve else NO_TRAITS
    now["disagreeing"] = players.frontier.size[0]
    walk = new_walk(new_adjacency(network, inward.offsets, players.passing), players.passing)
    walk.starts[:] = players.starters.place < players.starters.size[0]
    odds = {int(one * 2**32) for one in chances.p.ravel().tolist()} - {0}
    if len(odds) < 2 and not given.evolve:
        walk = walk._replace(common_odds=max(odds, default=1))
    if parameters.all_start:
        walk = walk._replace(starters=players.starters.members)
    row, reach = np.zeros(n + 1, np.uint64), np.zeros(n + 1)
    return State(
        parameters,
        NO_RULE,
        shortcuts,
        helps,
        new_links(inward) if network.directed else helps,
        players,
        traits,
        walk,
        Chains(row, reach, walk.tally, rng),
        Update(*(np.zeros(updates, np.int64) for _ in Update._fields)),
        Search(np.zeros(n + 1, np.uint32), np.zeros(n, np.uint8), np.zeros(MAX_RADIUS + 2)),
        now,
    )


def new_walk(adjacency: Adjacency, passing: np.ndarray, threads: int = 1) -> Walk:
    """The arrays for walking all chains, with nobody starting one yet."""
    n, none = len(passing), np.zeros(0)
    starts, starters = np.zeros(n, np.uint8), np.zeros(n + WIDTH, np.uint32)
    tally = large_zeros(n, np.uint64)
    walk = Walk(
        adjacency,
        passing,
        0,
        starts,
        starters,
        np.zeros(2, np.int64),
        none,
        none,
        none,
        none,
        none,
        tally,
    )
    return with_threads(walk, threads)


def with_threads(walk: Walk, threads: int) -> Walk:
    """The same walk, with fresh room for this many threads."""
    pairs = np.zeros((threads, len(walk.tally)), np.uint64)
    pools = np.zeros(
        (threads, 3, (FAR_POOL if len(walk.adjacency.long) else POOL) + SLACK), np.uint32
    )
    n = len(walk.tally) if len(walk.adjacency.long) else 0
    return walk._replace(
        pools=pools,
        counts=pairs.view(np.uint32),
        pairs=pairs,
        low_bytes=large_zeros((threads, 2 * n), np.uint8),
        carried=np.zeros((threads, len(walk.tally) // BLOCK + 1), np.uint8),
    )


def chances_in(columns: Columns, name: str, chances: Chances) -> tuple[np.ndarray, np.ndarray]:
    """Each player's p and q, of its "strategy" or of what it "played"."""
    if f"{name}.p" in columns.arrays:
        return columns[f"{name}.p"], columns[f"{name}.q"]
    return of_players(chances.p, columns[name]), of_players(chances.q, columns[name])


def passing_odds(network: Network, p: np.ndarray) -> np.ndarray:
    """The array `Players.passing`, from each player's p."""
    return (p * 2**32).astype(np.uint32) * (network.degrees > 0)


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
        zealots=np.array(parameters._columns["_is_zealot"] if parameters.zealots else [], bool),
    )


@lru_cache(maxsize=16)
def _all_missed(n: int, updates: int) -> np.ndarray:
    chances = np.cumprod([1.0, *(1 - updates / (n - np.arange(min(n - updates, 2**14))))])
    return chances[chances > 1e-20]


def new_links(network: Network) -> Links:
    """The network as kernels read it."""
    rows = (network.offsets[:-1] << 32 | network.degrees).astype(np.uint64)
    return Links(on_huge_pages(rows), network.targets)


def _new_players(
    strategies: int, links: Links, codes: np.ndarray, p: np.ndarray, q: np.ndarray
) -> Players:
    n = len(codes)
    # There is room after the members, since vectors read past the end.
    frontier, starters = (
        PlayerSet(
            large_zeros(n + WIDTH, np.uint32), large_zeros(n, np.uint32), np.zeros(1, np.int64)
        )
        for _ in range(2)
    )
    players = Players(
        strategy=on_huge_pages(codes.astype(np.uint8)),
        passing=large_zeros(n, np.uint32),
        unlike=large_zeros(n, np.int32),
        frontier=frontier,
        starters=starters,
        counts=np.zeros(strategies, np.int64),
    )
    _fill_players(players, links, p, q)
    return players


@entry
def _fill_players(players: Players, links: Links, p: np.ndarray, q: np.ndarray) -> None:
    """Each set lists its members in order, and then the others."""
    for player in range(len(p)):
        first, degree = links.rows[player] >> 32, np.uint32(links.rows[player])
        own, unlike = players.strategy[player], 0
        for link in range(first, first + degree):
            unlike += players.strategy[links.targets[link]] != own
        players.counts[own] += 1
        players.passing[player] = np.uint32(p[player] * 2.0**32) if degree else 0
        players.unlike[player] = unlike if unlike else OFF
        _enlist(players.frontier, player, unlike > 0)
        _enlist(players.starters, player, degree > 0 and q[player] > 0)
    sort_members(players.frontier)
    sort_members(players.starters)


@kernel
def _enlist(group: PlayerSet, player: int, belongs: bool) -> None:
    group.place[player] = 0 if belongs else len(group.place)
    group.size[0] += belongs


@kernel
def sort_members(group: PlayerSet) -> None:
    """Put them in the order of the nodes, in which a large network's links are fetched fastest."""
    size, inside = group.size[0], 0
    for player in range(uint64(len(group.place))):
        belongs = group.place[player] < size
        place = inside if belongs else size + np.int64(player) - inside
        group.members[uint64(place)], group.place[player] = player, place
        inside += belongs
