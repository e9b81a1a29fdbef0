"""A pool of threads that Ctrl-C cannot jam.

Ctrl-C can strike between any two lines of the main thread. Python's own pools, events and
conditions are written in Python, and may then be left locked. This one uses only the queue and
the lock that are written in C.
"""

import os
from _thread import allocate_lock, start_new_thread
from collections.abc import Callable
from functools import cache
from queue import SimpleQueue
from typing import Any


class Team:
    """One caller's jobs. After an interruption, `cancel` waits until none of them is running."""

    def __init__(self) -> None:
        self.jobs: list[_Job] = []
        self.is_cancelled = False  # a long job looks at this now and then

    def run(self, function: Callable[[int], int], threads: int) -> int:
        """The sum of `function(0)`, called in this thread, and of `function(1)` and so on."""
        self.cancel()
        self.is_cancelled = False
        results: SimpleQueue[Any] = SimpleQueue()
        self.jobs = [_Job(function, number, results) for number in range(1, threads)]
        try:
            for job in self.jobs:
                _inbox(job.number, os.getpid()).put(job)
            total = function(0)
            for _ in self.jobs:
                if isinstance(result := results.get(), BaseException):
                    raise result
                total += result
            return total
        finally:
            self.cancel()

    def cancel(self) -> None:
        """Drop the jobs that have not begun, and wait for the others."""
        self.is_cancelled = True
        for job in self.jobs:
            job.is_dropped = True
            with job.running:
                pass
        self.jobs = []


class _Job:
    def __init__(self, function: Callable[[int], int], number: int, results: Any) -> None:
        self.function, self.number, self.results = function, number, results
        self.running, self.is_dropped = allocate_lock(), False

    def run(self) -> None:
        with self.running:
            try:
                result: Any = 0 if self.is_dropped else self.function(self.number)
            except BaseException as error:
                result = error
        self.results.put(result)


@cache
def _inbox(number: int, process: int) -> SimpleQueue[_Job]:
    """The queue of one helper thread, which starts on first use in each process."""
    inbox: SimpleQueue[_Job] = SimpleQueue()

    def serve() -> None:
        while True:
            inbox.get().run()

    start_new_thread(serve, ())
    return inbox
