"""The state of a compiled run: a few named tuples of arrays, allocated once."""

from typing import Any, NamedTuple

import numpy as np

from upstream.networks.network import Network

from ..parameters import Parameters

MAX_RADIUS = 250  # a depth must fit a byte


class Shortcuts(NamedTuple):
    """Which shortcuts a run takes. Only tests and benchmarks change these."""

    frontier: bool = True  # look only at updaters who have a differing neighbour
    nearby: bool = True  # walk only the chains that can matter, in rounds where that is cheaper
    radius: int = 0  # if positive, do that in every round, and search exactly this far


PLAIN = Shortcuts(frontier=False, nearby=False)


class Game(NamedTuple):
    """The parameters."""

    p: np.ndarray  # by strategy
    q: np.ndarray
    p_max: float
    all_start: bool  # every q is 0 or 1
    updates: int
    mutation: float


class Rule(NamedTuple):
    """The update rule, and what is known of it; see `Program`."""

    decide: int  # its address
    world: np.ndarray
    round: np.ndarray  # one word, where the rule can read it
    reads: int
    teaches: int
    meets: bool
    settles: int


NO_RULE = Rule(0, np.zeros(0, np.int64), np.zeros(1, np.int64), 0, 0, False, 0)


class Links(NamedTuple):
    """Who is linked to whom."""

    rows: np.ndarray  # by player: where its neighbours begin (high half) and how many (low half)
    targets: np.ndarray


class Group(NamedTuple):
    """A set of players that adds, removes and samples in constant time."""

    members: np.ndarray  # all players, the first `size[0]` of whom are in the set
    place: np.ndarray  # by player: where it stands in `members`
    size: np.ndarray


class Players(NamedTuple):
    """Who plays what."""

    strategy: np.ndarray
    passing: np.ndarray  # p × 2³², or 0 for a player with nobody to help
    unlike: np.ndarray  # how many of its neighbours play something else
    frontier: Group  # those with such a neighbour
    starters: Group  # those who may start a chain
    order: np.ndarray  # all players, shuffled to draw updaters


class Chains(NamedTuple):
    """The chains under way, and the help counted so far."""

    row: np.ndarray  # by live chain: its giver's entry in `Links.rows`
    reach: np.ndarray  # its giver's h; see `nearby`
    recipient: np.ndarray
    luck: np.ndarray  # 32 random bits, for the recipient's choice
    tally: np.ndarray  # by player: help given (high half) and received (low half)
    rng: np.ndarray


class Update(NamedTuple):
    """This round's updaters, and what comes of them."""

    player: np.ndarray
    partner: np.ndarray  # the neighbour that the rule will meet, or NOBODY, or MUTATES
    learner: np.ndarray  # by lesson
    taught: np.ndarray
    former: np.ndarray  # the learner's strategy before the update


class Search(NamedTuple):
    """The players around those whose payoffs will be read; see `nearby`."""

    found: np.ndarray  # in order of distance
    depth: np.ndarray  # by player: 0 if not found, else 1 + its distance
    reach: np.ndarray  # by depth: h


COUNTERS = np.dtype(
    [(name, np.int64) for name in ("round", "updaters", "lessons", "live", "found", "read", "hops")]
    + [(name, np.int64) for name in ("decided", "fault", "answer")]
    + [(name, np.float64) for name in ("work", "chain_length", "read_limit")]
    + [(name, np.bool_) for name in ("mid_round", "guided", "settled")],
    align=True,
)


class State(NamedTuple):
    """Everything."""

    game: Game
    rule: Rule
    shortcuts: Shortcuts
    helps: Links  # whom each player can help
    helped_by: Links  # the same arrays, unless the network is directed
    players: Players
    chains: Chains
    update: Update
    search: Search
    now: Any  # one record of COUNTERS


def new_state(
    parameters: Parameters, network: Network, codes: np.ndarray, seed: int, shortcuts: Shortcuts
) -> State:
    """The state before the first round, with its rule yet to be bound."""
    game, n, updates = _new_game(parameters), network.n, parameters.updates
    now = np.zeros(1, COUNTERS)[0]
    now["chain_length"], now["read_limit"] = 1 / (1 - game.p_max), n / 16
    helps = new_links(network)
    return State(
        game,
        NO_RULE,
        shortcuts,
        helps,
        new_links(network.reversed()) if network.directed else helps,
        _new_players(game, network, codes),
        new_chains(n, seed),
        Update(*(np.zeros(updates, np.int64) for _ in Update._fields)),
        Search(np.zeros(n + 1, np.uint32), np.zeros(n, np.uint8), np.zeros(MAX_RADIUS + 2)),
        now,
    )


def new_chains(n: int, seed: int) -> Chains:
    """Room for a chain from every player, with a random stream of its own."""
    row, reach = np.zeros(n + 1, np.uint64), np.zeros(n + 1)
    recipient, luck = np.zeros((2, n), np.uint32)
    return Chains(row, reach, recipient, luck, np.zeros(n, np.uint64), np.array([seed], np.uint64))


def passing_odds(game: Game, network: Network, codes: np.ndarray) -> np.ndarray:
    """The array `Players.passing` for these strategies."""
    return (game.p * 2**32).astype(np.uint32)[codes] * (network.degrees > 0)


def _new_game(parameters: Parameters) -> Game:
    p = np.array([strategy.p for strategy in parameters.population])
    q = np.array([strategy.q for strategy in parameters.population])
    return Game(
        p=p,
        q=q,
        p_max=float(p.max()),
        all_start=bool(((q == 0) | (q == 1)).all()),
        updates=parameters.updates,
        mutation=parameters.mutation,
    )


def new_links(network: Network) -> Links:
    """The network as kernels read it."""
    return Links((network.offsets[:-1] << 32 | network.degrees).astype(np.uint64), network.targets)


def _new_players(game: Game, network: Network, codes: np.ndarray) -> Players:
    sources = network.sources()
    unlike = np.bincount(sources[codes[sources] != codes[network.targets]], minlength=network.n)
    return Players(
        strategy=codes.astype(np.uint8),
        passing=passing_odds(game, network, codes),
        unlike=unlike.astype(np.int32),
        frontier=_new_group(unlike > 0),
        starters=_new_group((game.q[codes] > 0) & (network.degrees > 0)),
        order=np.arange(network.n, dtype=np.uint32),
    )


def _new_group(belongs: np.ndarray) -> Group:
    members = np.concatenate([np.flatnonzero(belongs), np.flatnonzero(~belongs)]).astype(np.uint32)
    place = np.empty_like(members)
    place[members] = np.arange(len(members))
    return Group(members, place, np.array([belongs.sum()], np.int64))
