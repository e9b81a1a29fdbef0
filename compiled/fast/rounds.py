"""The round: pick the updaters, walk the chains, decide, commit."""

import numpy as np

from upstream.model.running.rounds import Agreement

from ..program import Reach
from .counting import add_up, for_each_read, open_counts
from .decisions import decide
from .frontier import review_frontier
from .jit import entry, kernel
from .players import convert, listed, sort_members, traits_evolve
from .prefetch import before_converting, is_large
from .pruning import (
    PASS_COST,
    PLAIN_HOP_COST,
    PRUNED_HOP_COST,
    count_read,
    help_directly,
    launch_pruned,
    mark_read,
    pass_on,
    plain_work,
)
from .reversal import launch_reversed
from .rng import draw, draw_vector, new_streams
from .simd import WIDTH, lane_numbers, load, odd_first, store, store_bytes
from .state import State
from .updaters import pick_updaters
from .walk import count_chunks, walk_chunks

SORT_EVERY = 64  # rounds; on a large network, a quarter of that


@entry
def advance(state: State, last_round: int, until: int, sums: np.ndarray, budget: int) -> bool:
    """Play rounds as the model's `play_rounds` does, with its arguments. Returns whether done.

    It pauses after about `budget` hops' worth of work, even in the middle of a round, so that
    Python can answer Ctrl-C. The next call carries on exactly where this one left off. It also
    pauses where several threads could walk the chunks; see `threads`.
    """
    now = state.now
    while budget > 0:
        if not now.mid_round:
            if is_frozen(state):
                now.lessons, now.agreement = 0, Agreement.NONE.value
                count_rounds(state, last_round - now.round, sums)
                return True
            begin_round(state)
        if not now.planned and not awaits_threads(state):
            plan_round(state)
        if now.chunk < now.chunks:
            if awaits_threads(state):
                break
            budget -= walk_plainly(state, budget)
        while now.live and budget > 0:
            budget -= now.live
            hop_pruned(state)
        if now.live or now.chunk < now.chunks or not decide(state):
            break
        end_round(state)
        count_rounds(state, 1, sums)
        budget -= int(now.work) + state.parameters.updates + PASS_COST
        now.agreement = agreement(state)
        if now.round >= last_round or now.agreement >= until:
            return True
    return False


@kernel
def begin_round(state: State) -> None:
    now = state.now
    now.mid_round, now.work, now.hops, now.chunk, now.chunks = True, 0.0, 0, 0, 0
    now.decided, now.lessons, now.planned, now.answered = 0, 0, False, False
    state.rule.round[0] = now.round
    if now.early:
        launch_all(state)


@kernel
def plan_round(state: State) -> None:
    """Pick the updaters, and launch the chains that their decisions need.

    After a large round that read many payoffs, all chains are launched `early`, so that other
    threads can walk them meanwhile.
    """
    now, shortcuts, is_launched = state.now, state.shortcuts, state.now.early
    now.updaters = pick_updaters(state)
    now.read, now.planned = count_read(state), True
    worthwhile = shortcuts.radius > 0 or shortcuts.reverses_always or now.read <= now.read_limit
    may_search = shortcuts.pruning and state.rule.reads <= Reach.NEIGHBOURS.value
    now.pruned = may_search and worthwhile and not is_launched
    now.early = is_large(state) and not worthwhile
    if is_launched or (now.read == 0 and shortcuts.frontier):
        return  # the chains are under way already, or nobody will look at a payoff
    if now.pruned and not launch_some(state):
        learn_costs(state)
        now.pruned = False
    if not now.pruned:
        launch_all(state)


@entry
def plan_meanwhile(state: State) -> None:
    """`plan_round` for Python to call."""
    if not state.now.planned:
        plan_round(state)


@kernel
def launch_some(state: State) -> bool:
    """Only the chains that matter. Returns False instead if it is cheaper to walk all."""
    in_s = mark_read(state)
    if state.parameters.p_max == 0 and state.parameters.all_start:
        help_directly(state, in_s)
        return True
    if state.now.least_degree and not state.shortcuts.radius:
        return launch_reversed(state, in_s)
    return launch_pruned(state, in_s)


@kernel
def launch_all(state: State) -> None:
    now = state.now
    now.starters, now.key = list_starters(state), draw(state.chains.rng)
    now.chunks = count_chunks(now.starters)
    open_counts(state)


@kernel
def awaits_threads(state: State) -> bool:
    return state.now.chunks > 1 and len(state.walk.pools) > 1


@kernel
def list_starters(state: State) -> int:
    """Fill in who starts a chain this round, and return their number."""
    walk, willing = state.walk, state.players.starters
    if not state.parameters.all_start:
        return draw_starters(state)
    many = willing.size[0] > len(walk.tally) // 8 > 256
    if many and (state.now.round + 1) * (4 if is_large(state) else 1) % SORT_EVERY == 0:
        sort_members(willing)
    return willing.size[0]  # the walk shares the group's own list


@kernel
def draw_starters(state: State) -> int:
    """Asking everybody in a row, eight at a time, is quicker than looking up those with q > 0."""
    walk, count, streams = state.walk, 0, new_streams(draw(state.chains.rng))
    for i in range(0, len(walk.tally), WIDTH):
        bits, streams = draw_vector(streams)
        starts = bits >> 1 < load(state.players.starting, i)
        store_bytes(walk.starts, i, starts)
        chosen, many = odd_first(lane_numbers() + i << 1 | starts)
        store(walk.starters, count, chosen >> 1)
        count += many
    return count


@kernel
def walk_plainly(state: State, budget: int) -> int:
    now = state.now
    state.walk.taken[0] = now.chunk
    hops = walk_chunks(state.walk, 0, now.key, now.starters, budget)
    now.chunk, now.hops = state.walk.taken[0], now.hops + hops
    if now.chunk == now.chunks:
        if now.stale:
            for_each_read(state, True)
        else:
            add_up(state.walk, 0, 1)
    return hops


@kernel
def hop_pruned(state: State) -> None:
    now = state.now
    now.hops += now.live
    now.work += PASS_COST + PRUNED_HOP_COST * now.live
    now.live = pass_on(state, now.live)


@kernel
def end_round(state: State) -> None:
    now, update = state.now, state.update
    if now.read:
        learn_costs(state)
    for i in range(now.lessons):
        if is_large(state):
            before_converting(state, i)
        new = update.taught[i]
        p, q = listed(state, new, update.learner[i])
        if traits_evolve(state):
            p, q = state.traits.lessons[i, 0], state.traits.lessons[i, 1]
        convert(state, update.learner[i], new, p, q)
    review_frontier(state)
    now.mid_round = False


@kernel
def count_rounds(state: State, rounds: int, sums: np.ndarray) -> None:
    """Count this many rounds as played, each ending with the strategies as they are now."""
    state.now.round += rounds
    for strategy in range(len(sums)):
        sums[strategy] += rounds * state.players.counts[strategy]


@kernel
def is_frozen(state: State) -> bool:
    """Nobody starts a chain, so all payoffs are 0; and under this rule that changes nobody."""
    players, may_skip = state.players, state.shortcuts.frontier and state.rule.needs_payoffs
    return (
        may_skip
        and not (players.starters.size[0] or state.parameters.mutation)
        and state.now.disagreeing > 0
    )


@kernel
def learn_costs(state: State) -> None:
    """Adjust `read_limit`: the most payoffs that a round may read and still be pruned.

    It rests on work already counted, never on a clock. So a seed repeats a run, and the choice is
    independent of the chains that it is made for.
    """
    now, n, starters = state.now, len(state.players.strategy), state.players.starters.size[0]
    if now.pruned:
        break_even = now.read * plain_work(state) / max(now.work, 1.0)
        now.read_limit = min(break_even, 1.2 * now.read_limit + 1)
    else:
        now.chain_length = PLAIN_HOP_COST * now.hops / max(starters, 1)
        now.work = n / 16
        now.read_limit = min(1.003 * now.read_limit + 0.003, n)  # so that we try again some time


@kernel
def agreement(state: State) -> int:
    """The `Agreement` among the players, from the counts that `convert` keeps."""
    if state.now.disagreeing or traits_evolve(state):
        return Agreement.NONE.value
    players = state.players
    is_unanimous = players.counts[players.strategy[0]] == len(players.strategy)
    return Agreement.ALL.value if is_unanimous else Agreement.NEIGHBOURS.value


@entry
def set_strategy(state: State, player: int, strategy: int) -> None:
    """Change a strategy from outside, between rounds."""
    p, q = listed(state, strategy, player)
    convert(state, player, strategy, p, q)
