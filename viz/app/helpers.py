"""Processes that play repeats for all tabs, at a low priority, so that no picture waits.

A tab has a process to itself for each turn, so ending one never harms another tab's runs.
"""

import faulthandler
import os
import pickle
import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures import wait
from functools import cache
from queue import LifoQueue

import cloudpickle

from upstream.experiments.runner.pools import LocalPool, core_count
from upstream.inputs.errors import WorkError, quietly
from upstream.inputs.loading import describe
from upstream.model import Parameters

PROCESSES = 2, 4  # the fewest, so that one may be stuck, and the most
TURN_SECONDS = 0.2  # then a process turns to the next tab
GRACE_SECONDS = 3  # that a cancelled run has to end by itself
ROUND_SECONDS = 20.0  # of the processor's time, for a user's code to compile or to end a round

Job = tuple[Parameters, int]  # a setting, and the number of one of its runs

_pools = [LocalPool(1) for _ in range(min(max(core_count(), PROCESSES[0]), PROCESSES[1]))]
_idle: LifoQueue[LocalPool] = LifoQueue()  # the latest has its process running already
for _pool in _pools:
    _idle.put(_pool)
_next_in_line = threading.Lock()


def play_some(
    jobs: Sequence[Job], seed: int, cancelled: threading.Event
) -> tuple[list[dict[str, float]], str]:
    """The endings of the first few jobs, as `sweep` plays them, and the engine that it took."""
    packed = cloudpickle.dumps(jobs)
    with _next_in_line:
        pool = _idle.get()
    try:
        future = pool.submit(_play, packed, seed, ROUND_SECONDS)
        while not wait([future], 0.1).done:
            if cancelled.is_set() and not wait([future], GRACE_SECONDS).done:
                pool.close()
                return [], ""
    finally:
        _idle.put(pool)
    if future.cancelled() or future.exception():
        is_own = any(parameters._all_code for parameters, _ in jobs)
        raise WorkError(
            f"a round had not ended after {ROUND_SECONDS:g} seconds, or memory ran out; is a loop "
            "endless? Play shows its line."
            if is_own
            else "the process that plays the runs died; too little memory?"
        )
    endings, engine, error = future.result()
    if error:
        raise WorkError(error)
    return endings, engine


def stop() -> None:
    """End the processes, whatever they are playing."""
    for pool in _pools:
        pool.close()


def _play(packed: bytes, seed: int, seconds: float) -> tuple[list[dict[str, float]], str, str]:
    from upstream.experiments.runner.planning import plan_runs
    from upstream.model import simulate
    from upstream.model.running.engine_choice import choose_engine

    endings, began, engine = [], time.monotonic(), ""
    try:
        with quietly():
            for parameters, number in pickle.loads(packed):
                progress = (lambda _: _die_after(seconds)) if parameters._all_code else None
                _die_after(seconds if progress else 0)
                engine = choose_engine(None, parameters)
                run = plan_runs(parameters, number + 1, None, seed, engine)[-1]
                result = simulate(parameters, run.seed, engine=engine, progress=progress)
                endings.append(
                    result.fractions | result.measures | {"rounds_played": result.rounds_played}
                )
                engine = result.engine
                if time.monotonic() - began > TURN_SECONDS:
                    break
    except (Exception, SystemExit) as error:
        return [], engine, describe(error)
    finally:
        _die_after(0)
    _step_back()  # only now, so that a busy machine does not drag out the start
    return endings, engine, ""


def _die_after(seconds: float) -> None:
    """Compiled code heeds no exception, so its process must end. 0 takes the limit back."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, seconds)
    elif seconds:
        faulthandler.dump_traceback_later(3 * seconds, exit=True)
    else:
        faulthandler.cancel_dump_traceback_later()


@cache
def _step_back() -> None:
    if hasattr(os, "nice"):
        os.nice(4)
