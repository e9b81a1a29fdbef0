"""Spreading jobs over this process, several processes, or a Dask cluster."""

from __future__ import annotations

import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, Self

from upstream.inputs.errors import InputError, WorkError, collecting_warnings, warn
from upstream.inputs.loading import describe
from upstream.inputs.release import version
from upstream.inputs.values import whole
from upstream.model.setup.usercode.patches import patched_members

from .pools import DaskPool, LocalPool, Pool, core_count

BATCH_SECONDS = 0.5  # a worker reports about this often, so a crash loses little
MAX_BATCH = 500
MAX_WORKERS = 1024

Progress = Callable[[float, float | None], None]  # work done, and all work if that is known
Batch = list[tuple[int, Any]]  # jobs or their outcomes, each with the job's index
Report = tuple[Batch, list[str]]  # outcomes, and the warnings that their jobs gave


@dataclass(frozen=True)
class Failure:
    """The outcome of a job that raised an exception, or killed its worker."""

    error: str
    is_refusal: bool = False  # of the engine that the user chose, which all other jobs would meet


class Workers:
    """For a `with` block. `workers=None` is all cores; `client` is a Dask client or address."""

    def __init__(self, workers: int | None = None, client: Any = None) -> None:
        if workers is not None and client is not None:
            raise InputError("give `workers` or `client`, not both", "workers")
        self.count = core_count() if workers is None else whole("workers", workers, 1, MAX_WORKERS)
        self.is_local = client is None  # whether the workers see our disk
        self.pool: Pool | None = None
        self.warned: set[str] = set()
        if (patched := patched_members()) and (client is not None or self.count > 1):
            cause = f"{next(iter(patched))} has been replaced, which other processes would not see"
            if client is not None:
                raise InputError(f"{cause}; write a subclass, or a rule of your own")
            warn(f"{cause}, so all runs are played in this one; a subclass would use every core")
            self.count = 1
        if client is not None:
            self.pool = DaskPool(client)
        elif self.count > 1:
            self.pool = LocalPool(self.count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.pool:
            self.pool.close()

    def batches(self, function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Batch]:
        """Yield the outcomes, a few at a time and in any order. A bad job yields a `Failure`."""
        work = (
            _Dispatch(self.pool, function, jobs).batches() if self.pool else _here(function, jobs)
        )
        for outcomes, warnings in work:
            for message in (one for one in warnings if one not in self.warned):
                self.warned.add(message)
                warn(message)
            yield outcomes
            for _, outcome in outcomes:
                if isinstance(outcome, Failure) and outcome.is_refusal:
                    raise InputError(outcome.error, "engine")

    def map(
        self,
        function: Callable[[Any], Any],
        jobs: Sequence[Any],
        on_done: Callable[[int], None] | None = None,
    ) -> list[Any]:
        """All outcomes, in the order of the jobs. Here a `Failure` stops everything."""
        outcomes: dict[int, Any] = {}
        for batch in self.batches(function, jobs):
            for index, outcome in batch:
                if isinstance(outcome, Failure) and not outcome.is_refusal:
                    raise WorkError(f"a run failed: {outcome.error}")
                outcomes[index] = outcome
            if on_done:
                on_done(len(outcomes))
        return [outcomes[index] for index in range(len(jobs))]


def _here(function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Report]:
    done = 0
    while done < len(jobs):
        report, _ = _work(function, list(enumerate(jobs[done : done + MAX_BATCH], done)))
        done += len(report[0])
        yield report


def _work_elsewhere(packed: bytes, release: str) -> tuple[Report, float]:
    if release != version():
        raise WorkError(f"a worker has Upstream {version()}, but this machine has {release}")
    try:
        function, batch = pickle.loads(packed)
    except Exception as error:
        raise WorkError(
            f"a worker cannot load the job ({describe(error)}); "
            "it needs this version of Python, and the libraries that your code imports"
        ) from None
    return _work(function, batch)


def _work(function: Callable[[Any], Any], batch: Batch) -> tuple[Report, float]:
    """Do jobs until the batch or its time is up. Also returns the seconds taken."""
    outcomes, began = [], time.perf_counter()
    with collecting_warnings() as warnings:
        for index, job in batch:
            try:
                outcomes.append((index, function(job)))
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # also sys.exit() in the user's code
                refuses = isinstance(error, InputError) and error.name == "engine"
                outcomes.append(
                    (index, Failure(str(error) if refuses else describe(error), refuses))
                )
            if time.perf_counter() - began > BATCH_SECONDS:
                break
    return (outcomes, warnings), time.perf_counter() - began


class _Dispatch:
    """Keeps a pool busy, and hands out again whatever a dead worker took with it.

    A job that was in flight at two deaths is tried with nothing else running. If the worker dies
    then too, the job is the cause, and fails.
    """

    def __init__(self, pool: Pool, function: Callable[[Any], Any], jobs: Sequence[Any]) -> None:
        self.pool, self.function, self.jobs = pool, function, jobs
        self.waiting = deque(range(len(jobs)))
        self.suspects: deque[int] = deque()
        self.deaths: Counter[int] = Counter()
        self.in_flight: dict[Future[Any], list[int]] = {}
        self.batch_size = 1

    def batches(self) -> Iterator[Report]:
        while self.waiting or self.suspects or self.in_flight:
            self._hand_out()
            finished, _ = wait(self.in_flight, timeout=1, return_when=FIRST_COMPLETED)
            for future in finished:
                yield self._collect(future, self.in_flight.pop(future))

    def _hand_out(self) -> None:
        if self.suspects and not self.waiting and not self.in_flight:
            self._submit([self.suspects.popleft()])
        room = 2 * self.pool.capacity()  # so that no worker idles while we store results
        while self.waiting and len(self.in_flight) < room:
            size = min(self.batch_size, 1 + len(self.waiting) // (2 * room))
            self._submit([self.waiting.popleft() for _ in range(size)])

    def _submit(self, indices: list[int]) -> None:
        import cloudpickle

        # Packed here, so that what cannot be sent is an error now, and not a lost worker later.
        packed = cloudpickle.dumps((self.function, [(x, self.jobs[x]) for x in indices]))
        self.in_flight[self.pool.submit(_work_elsewhere, packed, version())] = indices

    def _collect(self, future: Future[Any], indices: list[int]) -> Report:
        result = self.pool.result(future)
        if result is None:
            return self._after_death(indices), []
        (outcomes, warnings), seconds = result
        self.waiting.extendleft(reversed(indices[len(outcomes) :]))
        fitting = int(BATCH_SECONDS * len(outcomes) / max(seconds, 1e-6))
        self.batch_size = max(1, min(fitting, MAX_BATCH))
        return outcomes, warnings

    def _after_death(self, indices: list[int]) -> Batch:
        self.deaths.update(indices)
        failed: Batch = []
        for index in reversed(indices):
            if self.deaths[index] > 2:
                failed.append((index, Failure("its worker died each time; too little memory?")))
            elif self.deaths[index] == 2:
                self.suspects.append(index)
            else:
                self.waiting.appendleft(index)
        return failed
