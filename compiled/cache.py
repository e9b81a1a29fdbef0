"""The cache of machine code on disk. Whatever is wrong with it costs only time.

Each entry is one file, with a checksum over its key and its data. So a file that is damaged, half
written, or made for another processor or system is never loaded.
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

from upstream.inputs.files import try_writing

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
        data, scratch = pickle.dumps(entry), Path(self.folder, f"{secrets.token_hex(8)}.unfinished")
        with suppress(OSError):
            try:
                scratch.write_bytes(_checksum(key, data) + data)
                scratch.replace(self._path(key))
            finally:
                scratch.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return Path(str(self.folder), f"{self.prefix}-{_checksum(key, b'').hex()[:24]}.code")


def _checksum(key: Any, data: bytes) -> bytes:
    releases = llvmlite.__version__, sys.version_info[:2]
    return hashlib.sha256(repr((key, releases)).encode() + data).digest()


@contextmanager
def turn_to_compile(folder: str | None) -> Iterator[None]:
    """Let one process compile while the others wait for its result.

    Files are replaced atomically, so the lock only saves work. Where it cannot be had, as
    when another user owns it or the file system has no locks, we go on without it.
    """
    from filelock import FileLock  # only now, since a run with a full cache needs none

    with ExitStack() as stack:
        if folder:
            path = Path(folder, f"compiling-{getattr(os, 'getuid', str)()}.lock")
            with suppress(OSError):  # which includes the timeout
                stack.enter_context(FileLock(path, timeout=PATIENCE, fallback_to_soft=False))
        yield


def setting(name: str) -> str | None:
    """The environment variable UPSTREAM_<name>. Programs may also set NUMBA_<name>."""
    return os.environ.get(f"UPSTREAM_{name}", os.environ.get(f"NUMBA_{name}"))


@cache
def cache_folder() -> str | None:
    """The first that we may write to: as asked for, beside our files, or the user's own."""
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    beside = str(Path(__file__).with_name("__pycache__"))
    for folder in filter(None, (setting("CACHE_DIR"), beside, f"{users}/upstream")):
        with suppress(OSError):
            os.makedirs(path := os.path.expanduser(folder), exist_ok=True)
            try_writing(path)
            return os.path.abspath(path)
    return None


def hash_of_sources(*patterns: str) -> str:
    """A hash that changes when any of these files of ours does, as they may in a clone.

    Each pattern starts at the top of our package, and must match a file. If it matched none, as
    after a move, stale machine code would be loaded without a word.
    """
    digest, top = hashlib.sha256(), Path(__file__).parents[1]
    for pattern in patterns:
        if not (files := sorted(top.glob(pattern))):
            raise FileNotFoundError(f"the cache's key needs {pattern}, and {top} has no such file")
        digest.update(b"".join(path.read_bytes() for path in files))
    return digest.hexdigest()[:12]
