import os
import signal
import socket
import subprocess

import pytest
from click.testing import CliRunner
from hypothesis import settings
from pasting import UPSTREAM

from upstream.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("it needs the signals, links, locks or file names of Linux and macOS")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Wine 8 lacks a function that the Excel reader loads. That is no gap of Windows."""
    try:
        return (yield)
    except Exception as error:
        if os.environ.get("WINEPREFIX") and "cannot be read as a workbook" in str(error):
            pytest.skip("Wine cannot load the Excel reader")
        raise


@pytest.fixture(params=["agents", "compiled"])
def engine(request):
    return request.param


@pytest.fixture
def upstream(tmp_path, monkeypatch):
    """Calls the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        return CliRunner().invoke(main, [*line.split(), *map(str, more)], catch_exceptions=False)

    return call


@pytest.fixture
def spawn(tmp_path):
    """Starts real processes, and ends those that a test leaves running."""
    started = []

    def start(line, program=UPSTREAM, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(
            [program, *line.split()], cwd=tmp_path, start_new_session=True, **pipes | options
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """Plays a run until Ctrl-C strikes, from round 12 on, and returns its checkpoint's path."""
    from upstream.model import simulate
    from upstream.model.running import checkpoints

    def interrupt(played):
        if played >= 12:
            raise KeyboardInterrupt

    def play(**values):
        monkeypatch.setattr(checkpoints, "SECONDS", 0)
        with pytest.raises(KeyboardInterrupt):
            simulate(checkpoint=tmp_path / "run.npz", progress=interrupt, **values)
        return tmp_path / "run.npz"

    return play
