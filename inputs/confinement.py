"""Reading a stranger's folder: until the user consents, no code is loaded and nothing outside read.

Every file of a study is opened, and all its code loaded, by functions that ask here first.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_FOLDER: ContextVar[Path | None] = ContextVar("confined to", default=None)


class ConsentError(Exception):
    """Something needs the user's trust. It is no `InputError`, so that nothing rewords it."""


@contextmanager
def confined_to(folder: Path | None) -> Iterator[None]:
    """Within this block only files in the folder are read. With None, anything goes."""
    token = _FOLDER.set(folder and folder.resolve())
    try:
        yield
    finally:
        _FOLDER.reset(token)


def may_read(path: str | os.PathLike[str]) -> bool:
    """Whether the path, with any links on its way, stays within the folder."""
    if (folder := _FOLDER.get()) is None:
        return True
    given = Path(os.path.expanduser(path)).absolute()
    # The drive is compared first, since on Windows even looking at a share connects to its host.
    return given.drive == folder.drive and Path(os.path.realpath(given)).is_relative_to(folder)


def check_reading(path: str | os.PathLike[str]) -> None:
    """Refuse a file outside the folder."""
    if not may_read(path):
        raise ConsentError(f"it names {os.fspath(path)}, which is not a file inside the folder")


def check_loading(address: str) -> None:
    """Refuse to run any code."""
    if _FOLDER.get() is not None:
        raise ConsentError(f"it would run the code {address}")
