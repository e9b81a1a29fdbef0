"""Numba's cache on disk, made safe: whatever is wrong with it costs only time."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.caching import FunctionCache

PATIENCE = 120  # seconds that we wait for another process to compile


class HealingCache(FunctionCache):
    """Forgets what it cannot read, as after a power cut, and does without what it cannot write."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # it also reads the index, which we may not be allowed to mend
            super().save_overload(signature, compiled)


@contextmanager
def turn_to_compile(folder: str | None) -> Iterator[None]:
    """Let one process compile while the others wait for its result.

    Numba replaces its files atomically, so the lock only saves work. Where it cannot be had, as
    when another user owns it or the file system has no locks, we go on without it.
    """
    with ExitStack() as stack:
        if folder:
            path = Path(folder, f"compiling-{getattr(os, 'getuid', str)()}.lock")
            with suppress(OSError):  # which includes the timeout
                stack.enter_context(FileLock(path, timeout=PATIENCE, fallback_to_soft=False))
        yield


def read_checked(path: Path | None) -> bytes | None:
    """What `write_checked` left there, unless it is missing or damaged."""
    with suppress(OSError):
        data = path.read_bytes() if path else b""
        if hashlib.sha256(data[32:]).digest() == data[:32]:
            return data[32:]
    return None


def write_checked(path: Path | None, data: bytes) -> None:
    """Keep the data with its hash, if we can. A reader who finds half of it compiles again."""
    with suppress(OSError):
        if path:
            path.write_bytes(hashlib.sha256(data).digest() + data)
