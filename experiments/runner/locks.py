"""Keeping a folder to one command at a time, also on file systems that lack some kinds of lock."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from upstream.inputs.errors import InputError

NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@contextmanager
def sole_use(folder: Path, required: bool = True) -> Iterator[None]:
    """Hold a lock that the system drops when its process dies, however that happens.

    Where the file system has no locks, we refuse if the lock is `required`, and otherwise go on.
    """
    path = folder / ".lock"
    if path.is_symlink() or path.is_dir() or (path.exists() and path.stat().st_size):
        raise InputError(f"{path} is not our lock; move it, or choose another folder", "out")
    lock = FileLock(path, timeout=0, fallback_to_soft=False)
    try:
        lock.acquire()
    except Timeout:
        message = f"another sweep or run is running in {folder}; wait, or choose another folder"
        raise InputError(message, "out") from None
    except OSError as error:
        cause = "its file system has no locks" if error.errno in NO_LOCKS else "it cannot be locked"
        if required:
            raise InputError(
                f"cannot store runs in {folder}: {cause} ({error.strerror}), so two sweeps could "
                "damage each other's runs. Choose another folder, such as one on a local disk",
                "out",
            ) from None
    try:
        yield
    finally:
        lock.release()


def has_record_locks(folder: Path) -> bool:
    """Whether SQLite's kind of lock works here. Under `sole_use` it can do without."""
    try:
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except ImportError:  # Windows, where they always work
        pass
    except OSError as error:
        return error.errno not in NO_LOCKS
    return True
