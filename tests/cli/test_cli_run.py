import csv
import errno
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from upstream.compiled.fast import rounds
from upstream.experiments import run_folder
from upstream.experiments.runner.outputs import csv_text
from upstream.model import Parameters, simulate
from upstream.model.simulation import begin

SMALL = "run --n 60 --b 3 --updates 10 --rounds 15"


def table(result):
    return pd.read_csv(io.StringIO(result.stdout))


@pytest.mark.slow
def test_a_rows_seed_alone_repeats_that_run(upstream, engine):
    command = f"{SMALL} --engine {engine} --format csv"
    rows = table(upstream(f"{command} --runs 4 --seed 7"))
    assert list(rows) == ["run", "seed", "rounds_played", "GC", "CD"]
    assert (rows.seed[0], rows.seed.nunique()) == (7, 4)
    assert table(upstream(f"{command} --seed {rows.seed[3]}")).GC[0] == rows.GC[3]
    assert table(upstream(f"{command} --runs 4 --seed 7 --workers 2")).equals(rows)


def test_the_summary_reports_the_drawn_seed(upstream):
    first = upstream(SMALL).stdout
    assert upstream(SMALL, "--seed", first.split("--seed ")[1].strip()).stdout == first


def test_out_saves_everything_and_overwrites_nothing(upstream, tmp_path):
    assert upstream(f"{SMALL} --seed 1 --runs 2 --out kept --record-every 5").exit_code == 0
    about = json.loads((tmp_path / "kept/parameters.json").read_text())
    assert (about["format"], about["seed"]) == (1, 1)
    again = simulate(Parameters(**about["parameters"]), about["seed"], record_every=5).series
    saved = pd.read_csv("kept/series.csv").query("run == 0").drop(columns="run")
    pd.testing.assert_frame_equal(saved, again)
    assert (tmp_path / "kept/figure.png").read_bytes().startswith(b"\x89PNG")

    before = (tmp_path / "kept/series.csv").read_bytes()
    refused = upstream(f"{SMALL} --seed 2 --out kept")
    assert (refused.exit_code, "--overwrite" in refused.stderr) == (2, True)
    assert (tmp_path / "kept/series.csv").read_bytes() == before
    assert upstream(f"{SMALL} --seed 2 --out kept --overwrite").exit_code == 0
    assert (tmp_path / "kept/series.csv").read_bytes() != before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --k 7", "try 6 or 8"),
        ("run --network lattice --n 1000", "1024"),
        ("run --n 100 --updates 101", "at most n = 100"),
        ("run --b -1", "at least 0"),
        ("run --b nan", "finite"),
        ("run --p 1", "never end"),
        ("run --network scalefree", "did you mean 'scale-free'"),
        ("run --rule fermy", "did you mean 'fermi'"),
        ("run --strategies GC,CDD", "did you mean 'CD'"),
        ("run --engine agent", "did you mean 'agents'"),
        ("run --b 1,5", "write 1.5"),
        ("run --runs 0", "at least 1"),
        ("run --record-every 0", "at least 1"),
        ("run --n 2000001", "2,000,000"),
        ("run --n 2000000 --k 22", "20,000,000"),
        (f"run --out {os.devnull}/results --rounds 1e12 --mutation 0.1", "cannot write"),
        ("rnu", "did you mean 'run'"),
    ],
)
def test_bad_input_exits_2_with_one_message(upstream, arguments, message):
    result = upstream(arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1


@pytest.mark.slow
def test_no_dilemma_is_a_warning_and_students_files_do_no_harm(spawn, tmp_path):
    for name in ("model.py", "agents.py"):
        (tmp_path / name).write_text("raise SystemExit('the wrong module')")
    process = spawn("run --n 50 --b 1 --runs 2 --workers 2")
    _, errors = process.communicate()
    assert process.returncode == 0
    assert errors.count("no social dilemma") == 1


@pytest.mark.slow
def test_a_compiled_run_does_without_mesa():
    code = "import sys; from upstream.model import simulate; simulate(n=50); print(*sys.modules)"
    for _ in range(2):  # the first may have to compile
        loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"mesa", "pandas", "networkx"} & set(loaded)


def test_help_imports_nothing_heavy():
    code = "import sys, upstream.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "llvmlite", "mesa", "pandas", "matplotlib", "networkx"} & set(loaded)


@pytest.mark.slow
@pytest.mark.posix
def test_ctrl_c_ends_a_run(spawn):
    process = spawn("run --mutation 0.1 --rounds 1e12 --seed 1")
    while "Playing" not in process.stderr.readline():
        assert process.poll() is None
    process.send_signal(signal.SIGINT)
    _, errors = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in errors) == (130, False)


@pytest.mark.parametrize("values", [{"n": 40_000}, {"network": "cycle", "updates": 20}])
@pytest.mark.slow
def test_the_kernel_returns_to_python_in_the_middle_of_a_round(values):
    parameters = Parameters(b=4, rounds=30, **values)
    run, pauses = begin(parameters, 1, "compiled"), 0
    state = run.engine.runner.state
    while not rounds.advance(state, 30, 1, np.zeros(0, np.int64), 5):
        pauses += state.now["mid_round"]
    assert pauses >= 30
    assert (run.codes == 0).mean() == simulate(parameters, 1).fractions["GC"]


def test_a_folder_serves_one_run_at_a_time(upstream):
    with run_folder.claimed("out", Parameters(), overwrite=False, with_players=False):
        refused = upstream(f"{SMALL} --out out --overwrite")
    assert (refused.exit_code, "is running in out" in refused.stderr) == (2, True)
    assert upstream(f"{SMALL} --out out").exit_code == 0


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


@pytest.mark.parametrize("file", ["series.csv", "figure.png"])
@pytest.mark.slow
def test_a_failed_save_names_its_file_and_changes_nothing(upstream, tmp_path, monkeypatch, file):
    def disk_is_full(path, target):
        if target.name == file:
            raise OSError(errno.ENOSPC, "No space left on device")
        os.replace(path, target)

    for line in (f"{SMALL} --seed 1 --out out", f"{SMALL} --seed 2 --out out --overwrite"):
        before = contents(tmp_path / "out") if "overwrite" in line else {}
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", disk_is_full)
            failed = upstream(line)
        assert (failed.exit_code, f"cannot save {file} in out" in failed.stderr) == (1, True)
        assert contents(tmp_path / "out") == before
        assert upstream(line).exit_code == 0


@pytest.mark.slow
def test_a_kill_between_two_files_loses_nothing(upstream, tmp_path, monkeypatch):
    def killed(path, target):
        if target == Path("out/results.csv"):
            raise KeyboardInterrupt
        os.replace(path, target)

    assert upstream(f"{SMALL} --seed 2 --out whole").exit_code == 0
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", killed)
        assert upstream(f"{SMALL} --seed 2 --out out").exit_code == 130
    assert "already holds" in upstream(f"{SMALL} --seed 2 --out out").stderr
    assert contents(tmp_path / "out").keys() == contents(tmp_path / "whole").keys()
    assert Path("out/results.csv").read_text() == Path("whole/results.csv").read_text()


@pytest.mark.parametrize("name", ["Cy\r=1+1", "Cy\n=1+1", "Cy\r\n=1+1", "Cy\r", 'Cy"\r,=1'])
def test_a_line_break_in_a_name_stays_in_its_cell(name):
    text = csv_text(["run", name], [[0, name], [1, "=Bo"]])
    rows = list(csv.reader(io.StringIO(text, newline="")))
    assert rows == [["run", name], ["0", name], ["1", "'=Bo"]]
