"""Processes that play repeats for all tabs, at a low priority, so that no picture waits."""

import os
import pickle
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, wait
from functools import cache
from typing import Any

import cloudpickle

from upstream.experiments.runner.pools import LocalPool, core_count
from upstream.inputs.errors import WorkError, quietly
from upstream.inputs.loading import describe
from upstream.model import Parameters

MOST_PROCESSES = 4
TURN_SECONDS = 0.2  # then a process turns to the next tab
GRACE_SECONDS = 3  # that a cancelled run has to end by itself

Job = tuple[Parameters, int]  # a setting, and the number of one of its runs

_pool = LocalPool(min(core_count(), MOST_PROCESSES))
_lock = threading.Lock()


def play_some(
    jobs: Sequence[Job], seed: int, cancelled: threading.Event
) -> tuple[list[dict[str, float]], str]:
    """The endings of the first few jobs, as `sweep` plays them, and the engine that it took."""
    packed = cloudpickle.dumps(jobs)
    for _ in range(5):
        with _lock:
            future = _pool.submit(_play, packed, seed)
        while not wait([future], 0.1).done:
            if cancelled.is_set():
                _abandon(future)
                return [], ""
        if not future.cancelled() and future.exception() is None:  # else its process was ended
            endings, engine, error = future.result()
            if error:
                raise WorkError(error)
            return endings, engine
    raise WorkError("the process that plays the runs died each time; too little memory?")


def _abandon(future: Future[Any]) -> None:
    if not future.cancel() and not wait([future], GRACE_SECONDS).done:
        stop()  # other tabs hand in their jobs again


def stop() -> None:
    """End the processes, whatever they are playing."""
    with _lock:
        _pool.close()


def _play(packed: bytes, seed: int) -> tuple[list[dict[str, float]], str, str]:
    from upstream.experiments.runner.planning import plan_runs
    from upstream.model import simulate
    from upstream.model.engine_choice import choose_engine

    endings, began, engine = [], time.monotonic(), ""
    try:
        with quietly():
            for parameters, number in pickle.loads(packed):
                engine = choose_engine(None, parameters)
                run = plan_runs(parameters, number + 1, None, seed, engine)[-1]
                endings.append(simulate(parameters, run.seed, engine=engine).fractions)
                if time.monotonic() - began > TURN_SECONDS:
                    break
    except (Exception, SystemExit) as error:
        return [], engine, describe(error)
    _step_back()  # only now, so that a busy machine does not drag out the start
    return endings, engine, ""


@cache
def _step_back() -> None:
    if hasattr(os, "nice"):
        os.nice(4)
