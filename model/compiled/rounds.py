"""The round: pick the updaters, walk the chains, decide, commit."""

from ..own.settling import Settles
from .chains import choose_recipients, launch_all, pass_on
from .jit import entry, kernel
from .nearby import GUIDED_HOP_COST, count_read, launch_nearby, pass_on_guided
from .players import convert
from .program import Reach
from .rules import decide
from .state import State
from .updaters import pick_updaters

PASS_COST = 10  # of moving the live chains one hop, however few they are; in plain hops


@entry
def advance(state: State, last_round: int, budget: int) -> bool:
    """Play up to `last_round`, or until nothing can change. Returns whether it got there.

    It gives up after about `budget` hops' worth of work, even in the middle of a round, so that
    Python can answer Ctrl-C. The next call carries on exactly where this one left off.
    """
    now = state.now
    while budget > 0:
        if not now.mid_round:
            begin_round(state)
        while now.live and budget > 0:
            budget -= now.live
            hop(state)
        if now.live or not decide(state):
            break
        end_round(state)
        budget -= int(now.work) + state.game.updates + PASS_COST
        now.settled = is_settled(state)
        if now.round >= last_round or now.settled:
            return True
    return False


@kernel
def begin_round(state: State) -> None:
    now, shortcuts = state.now, state.shortcuts
    now.mid_round, now.work, now.hops = True, 0.0, 0
    now.updaters = pick_updaters(state)
    now.decided, now.lessons, now.read = 0, 0, count_read(state)
    worthwhile = shortcuts.radius > 0 or now.read <= now.read_limit
    now.guided = shortcuts.nearby and worthwhile and state.rule.reads <= Reach.NEIGHBOURS.value
    if now.read == 0 and shortcuts.frontier:
        now.live = 0  # nobody will look at a payoff
    elif now.guided:
        now.live = launch_nearby(state)
    else:
        now.live = launch_all(state)


@kernel
def hop(state: State) -> None:
    now = state.now
    now.hops += now.live
    choose_recipients(state.helps, state.chains, now.live)
    if now.guided:
        now.work += PASS_COST + GUIDED_HOP_COST * now.live
        now.live = pass_on_guided(state, now.live)
    else:
        now.work += PASS_COST + now.live
        now.live = pass_on(state.helps, state.players.passing, state.chains, now.live)


@kernel
def end_round(state: State) -> None:
    now, update = state.now, state.update
    if now.read:
        learn_costs(state)
    for i in range(now.lessons):
        convert(state, update.learner[i], update.taught[i])
    now.round += 1
    now.mid_round = False


@kernel
def learn_costs(state: State) -> None:
    """Adjust `read_limit`: the most payoffs that a round may read and still take the nearby path.

    It rests on work counted in earlier rounds, never on a clock. So a seed repeats a run, and the
    choice is independent of the chains that it is made for.
    """
    now, n, starters = state.now, len(state.players.order), state.players.starters.size[0]
    if now.guided:
        plain_work = n / 16 + starters * now.chain_length
        break_even = now.read * plain_work / max(now.work, 1.0)
        now.read_limit = min(break_even, 1.2 * now.read_limit + 1)
    else:
        now.chain_length = now.work / max(starters, 1)
        now.read_limit = min(1.003 * now.read_limit + 0.003, n)  # so that we try again some time


@kernel
def is_settled(state: State) -> bool:
    settles, strategy = state.rule.settles, state.players.strategy
    if state.game.mutation > 0 or state.players.frontier.size[0] or settles == Settles.NEVER.value:
        return False
    for player in range(len(strategy) if settles == Settles.WHEN_ALL_AGREE.value else 0):
        if strategy[player] != strategy[0]:
            return False
    return True


@entry
def repaint(state: State, player: int, strategy: int) -> None:
    """Change a strategy from outside, between rounds."""
    convert(state, player, strategy)
