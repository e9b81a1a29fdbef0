"""One round's chains and decisions from Python, on one thread or on several."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from threading import Event

import numpy as np

from .chains import CHUNK, walk_chunks
from .counting import add_up
from .jit import prepare
from .rounds import plan_meanwhile
from .rules import ask_ahead
from .state import State, Walk

BUDGET = 10_000_000  # hops between two returns to Python, which answers Ctrl-C


@cache
def _helpers(count: int, process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, "upstream")


def walk_round(state: State) -> int:
    """Walk the round's chains, and plan it if that is still to do. Returns the hops."""
    prepare(plan_meanwhile, state)
    key, starters = int(state.now["key"]), int(state.now["starters"])
    return walk_all(state.walk, key, starters, lambda: plan_meanwhile(state))


def walk_all(walk: Walk, key: int, starters: int, chore: Callable[[], None] = lambda: None) -> int:
    """Fill `walk.tally`, and return the hops. If it is interrupted, it can begin again.

    This thread does the `chore` before it joins the others.
    """
    threads, stop = len(walk.pools), Event()
    prepare(walk_chunks, walk, 0, np.uint64(key), 0, 0)
    prepare(add_up, walk, 0, 0)
    walk.taken[0] = 0

    def walk_share(thread: int) -> int:
        hops = 0
        if thread == 0:
            chore()
        while walk.taken[0] * CHUNK < starters and not stop.is_set():
            hops += walk_chunks(walk, thread, np.uint64(key), starters, BUDGET)
        return hops

    def add_share(thread: int) -> int:
        add_up(walk, thread, threads)
        return 0

    try:
        return _together(walk_share, threads, stop) + _together(add_share, threads, stop)
    except BaseException:
        walk.counts[:], walk.low_bytes[:] = 0, 0
        raise


def ask_all(state: State, desks: list[tuple[np.ndarray, np.ndarray]]) -> None:
    """Fill `update.answer`. A desk is a thread's own world for the rule, and its generator."""
    updaters, threads = int(state.now["updaters"]), len(desks)
    prepare(ask_ahead, state, *desks[0], 0, 0)

    def ask_share(thread: int) -> int:
        first, end = (updaters * place // threads for place in (thread, thread + 1))
        ask_ahead(state, *desks[thread], first, end)
        return 0

    _together(ask_share, threads, Event())
    state.now["answered"] = True


def _together(job: Callable[[int], int], threads: int, stop: Event) -> int:
    others = [_helpers(threads - 1, os.getpid()).submit(job, one) for one in range(1, threads)]
    try:
        return job(0) + sum(other.result() for other in others)
    except BaseException:
        stop.set()
        wait(others)
        raise
