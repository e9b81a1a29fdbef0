"""Real processes, killed in earnest. Each sweep must end as an undisturbed one does."""

import logging
import os
import signal
import sqlite3
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from subprocess import DEVNULL

import psutil
import pytest

from upstream.experiments import sweep
from upstream.experiments.runner import pools
from upstream.experiments.runner.workers import Failure, Workers

GRID = {"n": 900, "b": "2:5:1", "mutation": 0.01, "rounds": 800, "runs": 60, "seed": 5}
COMMAND = "sweep --out kept " + " ".join(f"--{name} {value}" for name, value in GRID.items())
TOTAL = 240
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    sweep(out=folder, workers=1, **GRID)
    return (folder / "results.csv").read_bytes()


def stored(folder):
    path = f"file:{folder}/kept/runs.sqlite?mode=ro"
    with suppress(sqlite3.Error), closing(sqlite3.connect(path, uri=True)) as database:
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def finishes(process, folder, undisturbed):
    _, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    return (folder / "kept/results.csv").read_bytes() == undisturbed


@pytest.mark.parametrize("blow", ["ctrl-c", "kill -9"])
@pytest.mark.posix
def test_the_same_command_carries_on(spawn, tmp_path, undisturbed, upstream, blow):
    process = spawn(f"{COMMAND} --workers 2")
    wait_until(lambda: stored(tmp_path))
    assert "another sweep" in upstream(COMMAND).stderr
    children = psutil.Process(process.pid).children(recursive=True)
    if blow == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    else:
        process.kill()
    _, errors = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in errors) == (130 if blow == "ctrl-c" else -9, False)
    assert len(children) >= 2
    wait_until(lambda: all(map(is_gone, children)))
    assert stored(tmp_path) < TOTAL
    assert upstream(f"{COMMAND} --workers 1").exit_code == 0
    assert (tmp_path / "kept/results.csv").read_bytes() == undisturbed


@pytest.mark.parametrize("delay", [0, 0.1])
@pytest.mark.posix
def test_ctrl_c_as_the_workers_start(spawn, delay):
    process = spawn(f"{COMMAND} --workers 2")
    wait_until(lambda: len(psutil.Process(process.pid).children()) > 2)
    time.sleep(delay)
    os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in errors) == (130, False), errors


def test_a_dead_worker_is_replaced(spawn, tmp_path, undisturbed):
    process = spawn(f"{COMMAND} --workers 2")
    wait_until(lambda: stored(tmp_path))
    # On Windows, a launcher stands above each process. The workers are the largest at the bottom.
    last = (x for x in psutil.Process(process.pid).children(recursive=True) if not x.children())
    max(last, key=lambda child: child.memory_info().rss).kill()
    assert stored(tmp_path) < TOTAL
    assert finishes(process, tmp_path, undisturbed)


def test_a_job_that_kills_its_worker_fails_alone():
    def job(number):
        return os._exit(1) if number == 3 else number

    with Workers(2) as pool:
        outcomes = dict(pair for batch in pool.batches(job, range(8)) for pair in batch)
    assert isinstance(outcomes.pop(3), Failure)
    assert outcomes == {number: number for number in range(8) if number != 3}


@pytest.mark.posix
def test_a_full_disk(spawn, tmp_path, undisturbed, upstream):
    def limit_files():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    process = spawn(f"{COMMAND} --workers 1", preexec_fn=limit_files)
    _, errors = process.communicate(timeout=180)
    assert (process.returncode, "disk full" in errors, "Traceback" in errors) == (1, True, False)
    assert not (tmp_path / "kept/results.csv").exists()
    assert upstream(f"{COMMAND} --workers 1").exit_code == 0
    assert (tmp_path / "kept/results.csv").read_bytes() == undisturbed


@pytest.mark.statistical
def test_dask_with_a_worker_killed_midway(spawn, tmp_path, undisturbed, free_port):
    from distributed import Client

    dask, address = Path(sys.executable).with_name("dask"), f"tcp://127.0.0.1:{free_port}"
    quiet = {"program": dask, "stdout": DEVNULL, "stderr": DEVNULL}
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    scheduler = spawn(f"scheduler --port {free_port} {local}", **quiet)
    workers = [spawn(f"worker {address} --nthreads 1 --no-nanny {local}", **quiet) for _ in "ab"]
    with Client(address, timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
        process = spawn(f"{COMMAND} --scheduler {address}")
        wait_until(lambda: stored(tmp_path))
        workers[0].kill()
        assert stored(tmp_path) < TOTAL
        assert finishes(process, tmp_path, undisturbed)
        small = {"n": 50, "b": [2, 3], "runs": 3, "seed": 1}
        assert sweep(client=client, **small).equals(sweep(workers=1, **small))

    process = spawn(f"{COMMAND} --runs 5000 --scheduler {address}")
    wait_until(lambda: stored(tmp_path) > TOTAL)
    scheduler.kill()
    _, errors = process.communicate(timeout=120)
    assert (process.returncode, "scheduler" in errors) == (1, True)
    assert "Traceback" not in errors, errors


def test_only_a_lost_connection_is_kept_out_of_the_event_loops_log(caplog):
    from distributed.comm import CommClosedError

    log = logging.getLogger("tornado.application")
    with pools._without_dask_logs():
        log.error("lost", exc_info=CommClosedError())
        log.error("another fault", exc_info=ValueError())
    log.error("lost later", exc_info=CommClosedError())
    assert caplog.messages == ["another fault", "lost later"]


def test_a_dask_scheduler_that_is_not_there(upstream, free_port, monkeypatch):
    monkeypatch.setattr("upstream.experiments.runner.pools.CONNECT_SECONDS", 0.2)
    result = upstream(f"{COMMAND} --scheduler tcp://127.0.0.1:{free_port}")
    assert (result.exit_code, "no Dask scheduler" in result.stderr) == (2, True)
