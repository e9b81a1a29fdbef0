"""Two pools of workers behind one small interface: local processes, and Dask."""

from __future__ import annotations

import asyncio
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from signal import SIGINT
from typing import Any, Protocol

from upstream.inputs.errors import InputError, WorkError

CONNECT_SECONDS = 10


class Pool(Protocol):
    """What `Workers` needs of a pool."""

    def capacity(self) -> int:
        """How many jobs can run at once."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start a call."""

    def result(self, future: Future[Any]) -> Any:
        """The result of a finished call, or None if its worker died."""

    def close(self) -> None:
        """Stop all work at once."""


def core_count() -> int:
    """The cores that we may use, within the limits of a container or a batch system."""
    import loky

    granted = os.environ.get("SLURM_CPUS_PER_TASK", "").strip()  # not every Slurm enforces it
    cores = int(loky.cpu_count())
    return min(cores, int(granted)) if granted.isdecimal() and int(granted) else cores


class LocalPool:
    """Processes on this machine, started on first use and again after one of them dies."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.executor: Any = None

    def capacity(self) -> int:
        return self.count

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        import loky

        with _interrupts_held():
            if self.executor is not None:
                with suppress(BrokenExecutor):
                    return self.executor.submit(function, *arguments)
                self.close()
        _start_trackers()
        with _interrupts_held():
            self.executor = loky.ProcessPoolExecutor(
                self.count,
                initializer=_serve,
                initargs=(os.getpid(),),
                env={"OPENBLAS_NUM_THREADS": "1"},
            )
            return self.executor.submit(function, *arguments)

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            return None

    def close(self) -> None:
        if self.executor is not None:
            with _interrupts_held():
                self.executor.shutdown(kill_workers=True)
                self.executor = None


def _start_trackers() -> None:
    """Python's helper process lifts the block on Ctrl-C as it starts, so it must start first."""
    if os.name == "posix":
        from multiprocessing import resource_tracker

        with _interrupts_held():
            resource_tracker.ensure_running()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C waits until the end. Workers started meanwhile inherit the block on it."""
    heard: list[int] = []
    with ExitStack() as stack:
        # Another thread may take the signal in place of this one, so blocking is not enough.
        if threading.current_thread() is threading.main_thread() and signal.getsignal(SIGINT):
            stack.callback(lambda: signal.raise_signal(SIGINT) if heard else None)
            stack.callback(signal.signal, SIGINT, signal.signal(SIGINT, lambda *_: heard.append(1)))
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _serve(parent_id: int) -> None:
    """In each worker: leave Ctrl-C to the parent, and never outlive it, even after `kill -9`."""
    import psutil

    def watch() -> None:
        with suppress(psutil.Error):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class DaskPool:
    """A Dask cluster. Jobs and outcomes travel over its connections, so no disk is shared."""

    def __init__(self, client: Any) -> None:
        try:
            import distributed
        except ImportError:
            message = "a scheduler needs Dask: install Upstream with its extra, as in '.[dask]'"
            raise InputError(message, "scheduler") from None
        self.ours = ExitStack()  # what we opened, and so must close
        if isinstance(client, str) or hasattr(client, "scheduler_address"):  # that of a cluster
            self.ours.enter_context(_without_dask_logs())
            try:
                client = distributed.Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
                self.ours.callback(client.close)
            except (OSError, ValueError, RuntimeError) as error:
                self.ours.close()
                message = f"no Dask scheduler answers at {client!r} ({error})"
                raise InputError(message, "scheduler") from None
        if not isinstance(client, distributed.Client) or client.asynchronous:
            raise InputError(
                "client must be a Dask client that is not asynchronous, a cluster, or a "
                f"scheduler's address (got {client!r})",
                "client",
            )
        self.client: Any = client
        self.tasks: dict[Future[Any], Any] = {}  # Dask's own future for each of ours
        self.threads, self.counted_at = -1, -1.0

    def capacity(self) -> int:
        if time.monotonic() - self.counted_at > 2:  # workers come and go
            with _cluster_errors():
                threads = sum(self.client.nthreads().values())
            if threads == 0 != self.threads:
                logging.getLogger("upstream").warning("Waiting for a Dask worker to connect.")
            self.threads, self.counted_at = threads, time.monotonic()
        return max(1, self.threads)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with _cluster_errors():  # in a partial, Dask does not search our lists for tasks
            task = self.client.submit(partial(function, *arguments), pure=False)
            loop = self.client.loop.asyncio_loop
            future = asyncio.run_coroutine_threadsafe(self._outcome(task), loop)
        self.tasks[future] = task
        return future

    async def _outcome(self, task: Any) -> Any:
        """Dask's own executor never answers if a restart takes a result that is on its way."""
        from distributed import KilledWorker

        try:
            return await self.client.gather(task, asynchronous=True)
        except (KilledWorker, CancelledError, asyncio.CancelledError):
            return None

    def result(self, future: Future[Any]) -> Any:
        del self.tasks[future]
        with _cluster_errors():
            return future.result()

    def close(self) -> None:
        with suppress(Exception), self.ours:  # the scheduler may be gone
            self.client.cancel(list(self.tasks.values()))


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """A client that loses its scheduler logs tracebacks, of which our own error says enough."""

    def is_news(record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], OSError))

    logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    loop = logging.getLogger("tornado.application")  # speaks up if a result was on its way
    with ExitStack() as stack:
        loop.addFilter(is_news)
        stack.callback(loop.removeFilter, is_news)
        for log in logs:
            stack.callback(setattr, log, "disabled", log.disabled)
            log.disabled = True
        yield


@contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except WorkError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".rstrip(": ")
        raise WorkError(
            f"the Dask cluster failed ({cause}). Is its scheduler still running, and is this "
            "release of Upstream installed there and on every worker? Stored runs are safe"
        ) from error
