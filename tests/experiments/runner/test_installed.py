"""Machines as people have them: damaged caches, no locks, batch systems."""

import errno
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from pasting import UPSTREAM

from upstream.compiled.cache import CheckedFiles, turn_to_compile
from upstream.compiled.fast import jit
from upstream.experiments.runner.workers import Workers

SWEEP = "sweep --n 30 --rounds 3 --runs 2 --workers 1 --out kept"


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


def double(x):
    return 2 * x


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads a kernel as a new process would, with its cache in tmp_path."""
    monkeypatch.setattr(jit, "cache_folder", lambda: str(tmp_path))

    def fresh():
        compilings = []
        monkeypatch.setattr(jit, "_announce", lambda: compilings.append(1))
        assert jit.entry(double)(2) == 4
        return not compilings

    return fresh


def zeroed_inside(data):
    start = data.index(b"\x7fELF" if b"\x7fELF" in data else data[1000:1004]) + 64
    return data[:start] + bytes(64) + data[start + 64 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda x: x[:60], zeroed_inside])
def test_a_damaged_cache_heals(load, tmp_path, damage):
    assert [load(), load()] == [False, True]
    [path] = tmp_path.rglob("*.code")
    path.write_bytes(damage(path.read_bytes()))
    assert [load(), load()] == [False, True]


def test_an_entry_is_only_handed_out_under_its_own_key(tmp_path):
    files = CheckedFiles(tmp_path, "kernel")
    files.save("one processor", b"its code")
    files.save("another", b"other code")
    assert files.load("another") == b"other code"
    first, second = tmp_path.iterdir()
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert files.load("another") is files.load("one processor") is None


def test_a_path_that_makes_no_uri_for_sqlite(upstream, monkeypatch):
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server/share{path}")  # as on Windows
    assert upstream(SWEEP).exit_code == 0


def test_a_cache_that_is_somebody_elses(load, monkeypatch):
    monkeypatch.setattr("filelock.FileLock.acquire", failing(errno.EACCES))
    monkeypatch.setattr(os, "replace", failing(errno.EPERM))
    assert [load(), load()] == [False, False]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks(upstream, monkeypatch, tmp_path, code):
    fcntl = pytest.importorskip("fcntl")
    monkeypatch.setattr(fcntl, "lockf", failing(code))
    assert upstream(SWEEP).exit_code == 0
    monkeypatch.setattr(fcntl, "flock", failing(code))
    with turn_to_compile(str(tmp_path)):
        result = upstream(SWEEP)
    assert result.exit_code == 2
    assert "in kept: its file system has no locks" in result.stderr
    assert upstream("run --n 30 --rounds 3 --out single").exit_code == 0


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.slow
def test_sqlite_really_does_without_its_locks(tmp_path):
    (tmp_path / "nolock.c").write_text(
        """
        #define _GNU_SOURCE
        #include <dlfcn.h>
        #include <errno.h>
        int fcntl64(int file, int command, void *argument) {
            if (command >= 5 && command <= 7) { errno = ENOLCK; return -1; }
            int (*real)(int, int, void *) = dlsym(RTLD_NEXT, "fcntl64");
            return real(file, command, argument);
        }
        """
    )
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", "nolock.so", "nolock.c"], cwd=tmp_path, check=True
    )
    environment = os.environ | {"LD_PRELOAD": str(tmp_path / "nolock.so")}
    assert subprocess.run([UPSTREAM, *SWEEP.split()], cwd=tmp_path, env=environment).returncode == 0


@pytest.mark.parametrize(("granted", "count"), [("3", 3), ("99", 8), ("", 8), ("0", 8), ("x", 8)])
def test_slurms_grant_limits_the_workers(monkeypatch, granted, count):
    monkeypatch.setattr("loky.cpu_count", lambda: 8)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
    assert Workers().count == count


@pytest.mark.parametrize("text", ["", "\n# b = 2\n", "\ufeff"])
def test_an_empty_config_is_refused(upstream, tmp_path, text):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    result = upstream("sweep --config s.toml")
    assert (result.exit_code, "s.toml sets nothing" in result.stderr) == (2, True)
    assert upstream("sweep --config", "").exit_code == 2
