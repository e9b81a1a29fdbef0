"""One round's chains and decisions from Python, on one thread or on several."""

from collections.abc import Callable

import numpy as np

from ..kernel_compiler.kinds import Packed
from .counting import add_up
from .decisions import ask_ahead
from .rounds import plan_meanwhile
from .state import State
from .thread_pool import Team
from .walk import CHUNK, walk_chunks

BUDGET = 10_000_000  # hops between two returns to Python, which answers Ctrl-C


def walk_round(team: Team, state: State) -> int:
    """Walk the round's chains, and plan it if that is still to do. Returns the hops."""
    key, starters = int(state.now["key"]), int(state.now["starters"])
    return walk_all(team, Packed(state.walk), key, starters, lambda: plan_meanwhile(state))


def walk_all(
    team: Team,
    packed: Packed,
    key: int,
    starters: int,
    meanwhile: Callable[[], None] = lambda: None,
) -> int:
    """Fill the tally of a `Walk`, and return the hops. If it is interrupted, it can begin again.

    This thread calls `meanwhile` before it joins the others.
    """
    walk = packed.value
    threads = len(walk.pools)
    if walk.taken[1]:  # an interrupted walk has left its counts
        walk.counts[:], walk.low_bytes[:] = 0, 0
    walk.taken[:] = 0, True

    def walk_share(thread: int) -> int:
        hops = 0
        if thread == 0:
            meanwhile()
        while walk.taken[0] * CHUNK < starters and not team.is_cancelled:
            hops += walk_chunks(packed, thread, np.uint64(key), starters, BUDGET)
        return hops

    def add_share(thread: int) -> int:
        add_up(packed, thread, threads)
        return 0

    hops = team.run(walk_share, threads) + team.run(add_share, threads)
    walk.taken[1] = False
    return hops


def ask_all(team: Team, state: State, by_thread: list[tuple[np.ndarray, np.ndarray]]) -> None:
    """Fill `update.answer`. Each thread has its own slots for the rule, and its own generator."""
    updaters, threads = int(state.now["updaters"]), len(by_thread)

    def ask_share(thread: int) -> int:
        first, end = (updaters * place // threads for place in (thread, thread + 1))
        ask_ahead(state, *by_thread[thread], first, end)
        return 0

    team.run(ask_share, threads)
    state.now["answered"] = True
