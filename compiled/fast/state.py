"""The state of a compiled run: a few named tuples of arrays, which `set_up` makes."""

from typing import Any, NamedTuple

import numpy as np

from .adjacency import Adjacency
from .simd import WIDTH

MAX_RADIUS = 250  # a depth must fit a byte
BLOCK = 2**10  # players
BATCH = 512  # backward walks
OFF = -1  # none, and the player is off the frontier
POOL = 256  # chains under way at once; few enough for the fastest cache
FAR_POOL = 4096  # on a large network, where each pass begins and ends with a wait for memory
SLACK = 16 * WIDTH  # since steps read and write past the last chain


class Shortcuts(NamedTuple):
    """Which shortcuts a run takes. A run takes all, or with players of its own none."""

    frontier: bool = True  # look only at updaters who have a differing neighbour
    pruning: bool = True  # walk only the chains that can matter, in rounds where that is cheaper
    radius: int = 0  # if positive, do that in every round, and search exactly this far
    reverses_always: bool = False  # or else do it in every round by `reversal`, if that can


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
    teaches_others: bool
    meets: bool
    needs_payoffs: bool  # whether it is known to do nothing where all payoffs are 0


NO_RULE = Rule(0, np.zeros(0, np.int64), np.zeros(1, np.int64), 0, 0, False, False, False)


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
    starting: np.ndarray  # the same for q × 2³¹; and some zeros, since vectors read past the end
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
    starts: np.ndarray  # by player: whether it starts a chain this round; and spare room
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
    started: np.ndarray  # whether the learner has started a chain in this round
    latest: np.ndarray  # by player: the place of its last lesson, in a round in which it has one
    is_drawn: np.ndarray  # by player; all False, except while `sample_few` is at work


class Search(NamedTuple):
    """The players around those whose payoffs will be read; see `pruning`."""

    found: np.ndarray  # in order of distance
    depth: np.ndarray  # by player: 0 if not found, else 1 + its distance
    reach: np.ndarray  # by depth: h
    # For `reversal`. Each word has two halves.
    entrances: np.ndarray  # a player of S, and a neighbour outside S who may pass help on
    paths: np.ndarray  # by walk: the player of S that it has left, and where it has stopped
    queue: np.ndarray  # the walks under way, and where each is


COUNTERS = np.dtype(
    [(name, np.int64) for name in ("round", "updaters", "lessons", "live", "found", "read", "hops")]
    + [(name, np.int64) for name in ("decided", "fault", "answer", "starters", "chunk", "chunks")]
    + [("disagreeing", np.int64)]  # how many players have a differing neighbour
    + [("least_degree", np.int64)]  # of those with a neighbour; 0 if `reversal` is not to be used
    + [("agreement", np.int64)]  # the `Agreement` after the latest round
    + [(name, np.uint64) for name in ("key", "stream")]
    + [(name, np.float64) for name in ("work", "chain_length", "read_limit")]
    + [(name, np.bool_) for name in ("mid_round", "pruned", "answered", "stale")]
    + [(name, np.bool_) for name in ("planned", "early", "untracked")],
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
