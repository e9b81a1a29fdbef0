"""The cache of machine code on disk. Whatever is wrong with it costs only time.

Each entry is one file, with a checksum over its key and its data. So a file that is damaged, half
written, or made for another processor is never loaded.
"""

import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

PATIENCE = 120  # seconds that we wait for another process to compile


class CheckedFiles:
    """Entries in one folder, whose file names begin alike. With no folder, nothing is kept."""

    def __init__(self, folder: str | None, prefix: str) -> None:
        self.folder, self.prefix = folder, prefix

    def load(self, key: Any) -> Any:
        """What was saved under this key, or None."""
        if self.folder is None:
            return None
        with suppress(Exception):  # a missing file, or data for classes that have since changed
            content = self._path(key).read_bytes()
            if content[:32] == _checksum(key, content[32:]):
                return pickle.loads(content[32:])
        return None

    def save(self, key: Any, entry: Any) -> None:
        """Keep the entry if we can."""
        if self.folder is None:
            return
        data, scratch = dumps(entry), Path(self.folder, f"{secrets.token_hex(8)}.unfinished")
        with suppress(OSError):
            try:
                scratch.write_bytes(_checksum(key, data) + data)
                scratch.replace(self._path(key))
            finally:
                scratch.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return Path(str(self.folder), f"{self.prefix}-{_checksum(key, b'').hex()[:24]}.nbc")


def _checksum(key: Any, data: bytes) -> bytes:
    releases = numba.__version__, llvmlite.__version__, sys.version_info[:2]
    return hashlib.sha256(repr((key, releases)).encode() + data).digest()


class KernelCache(FunctionCache):
    """Numba's cache of one kernel, in `CheckedFiles`. Numba's key includes the processor."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = CheckedFiles(self.cache_path, self._impl.filename_base)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # the folder is no longer ours to write to
            super().save_overload(signature, compiled)


@contextmanager
def turn_to_compile(folder: str | None) -> Iterator[None]:
    """Let one process compile while the others wait for its result.

    Files are replaced atomically, so the lock only saves work. Where it cannot be had, as
    when another user owns it or the file system has no locks, we go on without it.
    """
    with ExitStack() as stack:
        if folder:
            path = Path(folder, f"compiling-{getattr(os, 'getuid', str)()}.lock")
            with suppress(OSError):  # which includes the timeout
                stack.enter_context(FileLock(path, timeout=PATIENCE, fallback_to_soft=False))
        yield


@cache
def cache_folder() -> str | None:
    """Where Numba would cache a kernel from this file; None if there is no such place."""
    try:
        return str(FunctionCache(_checksum).cache_path)
    except RuntimeError:
        return None


def hash_of_sources(*files: Path) -> str:
    """Changes when any of these files of ours does, as they may in a clone."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:12]
