"""Ending a user's endless loop, by raising an error in the thread that is stuck in it."""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

SECONDS = 5.0  # of the processor's time, for one round
SET_UP_SECONDS = 60  # for what is slow in our own code: building and laying out a large network
PATIENCE = 6  # times as long by the clock, for a loop that sleeps


class EndlessError(SystemExit):
    """A `SystemExit`, so that `except Exception` in the user's loop does not swallow it."""

    def __str__(self) -> str:
        return "we stopped your code, which took too long; is a loop endless?"


@dataclass
class _Watch:
    seconds: float
    began: tuple[float, float]  # by the thread's processor time, and by the clock
    has_fired: bool = False


_watched: dict[int, _Watch] = {}  # by thread
_lock = threading.Lock()
_exiting = threading.Event()


@contextmanager
def watching(is_needed: bool = True, seconds: float | None = None) -> Iterator[None]:
    """Raise `EndlessError` in this block, if it goes too long without calling `progress`."""
    thread = threading.get_ident()
    if not is_needed or thread in _watched:
        yield
        return
    _start()
    watch = _watched[thread] = _Watch(seconds or SECONDS, (time.thread_time(), time.monotonic()))
    try:
        yield
    finally:
        with _lock:
            del _watched[thread]
            if watch.has_fired:
                _raise_in(thread, None)  # takes back one that is still on its way


def progress(grace: float = 0) -> None:
    """Say that this thread is not stuck, and how many more seconds its next step may take."""
    if watch := _watched.get(threading.get_ident()):
        watch.began = time.thread_time() + grace, time.monotonic() + PATIENCE * grace


def stop_all() -> None:
    """From now on, end whatever is being watched, since the server is about to exit."""
    _exiting.set()


@cache
def _start() -> None:
    def patrol() -> None:
        while True:
            time.sleep(0.2)
            with _lock:
                for thread, watch in _watched.copy().items():
                    if _exiting.is_set() or _is_stuck(thread, watch):
                        watch.has_fired = True
                        _raise_in(thread, ctypes.py_object(EndlessError))

    threading.Thread(target=patrol, daemon=True).start()


def _is_stuck(thread: int, watch: _Watch) -> bool:
    waited = time.monotonic() - watch.began[1]
    if not hasattr(time, "pthread_getcpuclockid"):
        return waited > 2 * watch.seconds
    spent = time.clock_gettime(time.pthread_getcpuclockid(thread)) - watch.began[0]
    return spent > watch.seconds or waited > PATIENCE * watch.seconds


def _raise_in(thread: int, error: object) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), error)
