"""Walking one round's chains from Python, on one thread or on several."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from threading import Event

import numpy as np

from .chains import CHUNK, walk_chunks
from .counting import add_up
from .jit import prepare
from .state import Walk

BUDGET = 10_000_000  # hops between two returns to Python, which answers Ctrl-C


@cache
def _helpers(count: int, process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, "upstream")


def walk_all(walk: Walk, key: int, starters: int) -> int:
    """Fill `walk.tally`, and return the hops. If it is interrupted, it can begin again."""
    threads, stop = len(walk.pools), Event()
    prepare(walk_chunks, walk, 0, np.uint64(key), 0, 0, 0, 0)
    prepare(add_up, walk, 0, 0)

    def walk_share(thread: int) -> int:
        chunk, hops = thread, 0
        while chunk * CHUNK < max(starters, 1) and not stop.is_set():
            chunk, more = walk_chunks(
                walk, thread, np.uint64(key), starters, chunk, threads, BUDGET
            )
            hops += more
        return hops

    def add_share(thread: int) -> int:
        add_up(walk, thread, threads)
        return 0

    try:
        return _together(walk_share, threads, stop) + _together(add_share, threads, stop)
    except BaseException:
        walk.counts[:], walk.low_bytes[:] = 0, 0
        raise


def _together(job: Callable[[int], int], threads: int, stop: Event) -> int:
    others = [_helpers(threads - 1, os.getpid()).submit(job, one) for one in range(1, threads)]
    try:
        return job(0) + sum(other.result() for other in others)
    except BaseException:
        stop.set()
        wait(others)
        raise
