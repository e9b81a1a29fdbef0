"""Giving a closed tab's memory back to the system."""

import ctypes
import gc
import threading
from contextlib import suppress

DELAY = 2  # seconds: tabs close in crowds, and their threads take a moment to end
_waiting = threading.Lock()


def release_soon() -> None:
    """Schedule a full garbage collection. Players refer to each other, so only that frees them."""
    if _waiting.acquire(blocking=False):
        timer = threading.Timer(DELAY, _release)
        timer.daemon = True
        timer.start()


def _release() -> None:
    _waiting.release()
    gc.collect()
    with suppress(OSError, AttributeError, TypeError):  # only GNU's allocator needs telling
        ctypes.CDLL(None).malloc_trim(0)
