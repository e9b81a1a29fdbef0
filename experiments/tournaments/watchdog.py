"""Worker processes for code that may never end, or may end its process.

A worker notes in a file which entry is acting. If it overruns its time, Python's fault handler
writes down where it stands and ends it, which works even inside a loop of C.
"""

import faulthandler
import io
import mmap
import re
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple, Self

from upstream.inputs.errors import InputError
from upstream.model.setup.usercode.patches import patched_members

from ..runner.pools import LocalPool
from .entries import FoulError

ROUND_SECONDS, LOADING_SECONDS = 5, 15  # A round's are for up to 400 players.


class Stopped(NamedTuple):
    """A job that did not finish.

    Attributes:
        acting: The place of the entry that was acting, from 1; or 0.
        lines: The files and lines through which it was passing, the innermost last.
        line: One of the entry's own, if that was known without those.
    """

    acting: int
    reason: str
    lines: list[tuple[str, int]]
    line: int | None = None


class Watch:
    """A worker's side."""

    marker: Any = bytearray(1)
    trace: Any = None

    def begin(self, folder: Path) -> None:
        """Open the two files, which stay open as long as the process lives."""
        if not self.trace:
            with (folder / "marker").open("r+b") as file:
                self.marker = mmap.mmap(file.fileno(), 1)
            self.trace = (folder / "trace").open("wb")
            faulthandler.enable(self.trace)
        self.marker[0] = 0

    def allow(self, players: int = 0, loading: bool = False) -> None:
        """Set the time by which a file must have been loaded, or a round played."""
        seconds = LOADING_SECONDS if loading else ROUND_SECONDS * max(1, players // 400)
        faulthandler.dump_traceback_later(seconds, file=self.trace, exit=True)


WATCH = Watch()


class _Nowhere(io.StringIO):
    def write(self, text: str) -> int:
        return len(text)


def _watched(folder: Path, function: Callable[[Any], Any], job: Any) -> Any:
    """In a worker. What an entry prints is dropped, and it can read no answer."""
    import upstream.model.mesa_model  # noqa: F401  # Importing Mesa is not the entry's time.

    WATCH.begin(folder)
    WATCH.allow(loading=True)
    sys.stdin = io.StringIO()
    try:
        with redirect_stdout(_Nowhere()), redirect_stderr(_Nowhere()):
            outcome = function(job)
        for name in patched_members():
            raise FoulError(f"it replaces {name}")
        return outcome
    except BaseException as error:
        lines = [(x.f_code.co_filename, at) for x, at in traceback.walk_tb(error.__traceback__)]
        line = error.line if isinstance(error, FoulError) else None
        if cause := error.__cause__:  # which we have explained
            lines += [
                (x.f_code.co_filename, at) for x, at in traceback.walk_tb(cause.__traceback__)
            ]
        if isinstance(error, SyntaxError):
            lines.append((error.filename or "", error.lineno or 0))
        text = error.msg if isinstance(error, SyntaxError) else str(error)
        if not isinstance(error, FoulError | InputError):
            text = f"it fails with {type(error).__name__}: {text}".rstrip(": ")
        return Stopped(WATCH.marker[0], text[:500], lines, line)
    finally:
        faulthandler.cancel_dump_traceback_later()


class Watchdog:
    """For a `with` block. Each worker has a pool of its own, so one's death leaves the others."""

    def __init__(self, count: int) -> None:
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._pools = {Path(self._scratch.name, str(x)): LocalPool(1) for x in range(count)}
        self._busy: dict[Any, tuple[Path, int]] = {}
        for folder in self._pools:
            folder.mkdir()
            (folder / "marker").write_bytes(b"\0")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for pool in self._pools.values():
            pool.close()
        self._scratch.cleanup()

    def outcomes(
        self, function: Callable[[Any], Any], jobs: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Each job's place with its outcome or a `Stopped`, in any order. The caller may leave."""
        for folder, _ in self._busy.values():  # from jobs that are no longer wanted
            self._pools[folder].close()
        self._busy, waiting = {}, list(enumerate(jobs))[::-1]
        while waiting or self._busy:
            for folder in self._pools.keys() - {folder for folder, _ in self._busy.values()}:
                if waiting:
                    place, job = waiting.pop()
                    future = self._pools[folder].submit(_watched, folder, function, job)
                    self._busy[future] = folder, place
            for future in wait(self._busy, 1, FIRST_COMPLETED).done:
                folder, place = self._busy.pop(future)
                outcome = self._pools[folder].result(future) or _death(folder)
                if isinstance(outcome, Stopped):  # It may have changed anything in its process.
                    self._pools[folder].close()
                yield place, outcome


def _death(folder: Path) -> Stopped:
    trace = folder / "trace"
    text = trace.read_text("utf-8", "replace") if trace.exists() else ""
    reason = "it ends the program, or takes all the memory"
    if limit := re.match(r"Timeout \(0:(\d+):(\d+)", text):
        reason = f"it never ends: it was still running after {60 * int(limit[1]) + int(limit[2])} s"
    found = re.findall(r'File "(.*)", line (\d+)', text)[::-1]
    return Stopped((folder / "marker").read_bytes()[0], reason, [(x, int(y)) for x, y in found])
