"""Programs keep working, and stored data keeps opening. Each folder is what a release wrote."""

import json
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
import record

from upstream.experiments import summarize
from upstream.model import Parameters, simulate
from upstream.viz import plot_series, plot_sweep

HERE = Path(__file__).parent
RELEASES = ("1.0.0", "1.2.0", "1.3.0")
RELEASED = HERE / "1.0.0"
RUNS = {one: json.loads((HERE / one / "runs.json").read_text()) for one in RELEASES}
NOW = version("upstream-reciprocity")
SWEEP = "sweep --network friends.csv,scale-free --n 100 --rounds 200 --workers 1 --out sweep"

pytestmark = pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")


@pytest.fixture
def copy(upstream, tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)


def stored(folder):
    with closing(sqlite3.connect(Path(folder, "runs.sqlite"))) as database:
        return set(database.execute("SELECT * FROM runs"))


def commands_of(release):
    """The commands in a release's README, by the folder that each one made."""
    lines = re.findall(r"^upstream ([^#\n]*)", (release / "README.md").read_text(), re.M)
    return {shlex.split(line)[-1]: line for line in lines}


def assert_holds_all_of(path, ours=None, release=RELEASED):
    released = pd.read_csv(release / path)
    ours = pd.read_csv(path) if ours is None else ours
    pd.testing.assert_frame_equal(ours[list(released)], released)


def missing():
    released = (HERE / one / "interface.txt" for one in RELEASES)
    lines = {line for path in released for line in path.read_text().splitlines()}
    return sorted(lines - record.interface())


def test_nothing_public_has_disappeared():
    assert missing() == []


@pytest.mark.slow
def test_a_disappearance_is_noticed(monkeypatch):
    monkeypatch.delattr("upstream.viz.NetworkView.refresh")
    monkeypatch.setattr(record.main.commands["app"], "params", [])
    assert {"upstream.viz.NetworkView.refresh", "upstream app --port"} <= set(missing())


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_a_users_program_keeps_running(release, tmp_path):
    shutil.copytree(HERE / release, tmp_path, dirs_exist_ok=True)
    command = [sys.executable, "program.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "works\n", done.stderr


@pytest.mark.parametrize("address", record.ADDRESSES)
def test_an_address_shows_the_same_run(address):
    shown = record.shown_at(address)
    assert all(shown == runs[address]["agents"] for runs in RUNS.values())


def test_a_run_opens_and_its_command_still_plays(copy, upstream):
    about = json.loads(Path("run/parameters.json").read_text())
    parameters = Parameters(**about["parameters"])
    assert about["parameters"].items() <= parameters.as_dict().items()
    assert simulate(parameters, about["seed"], engine=about["engine"]).engine == "compiled"
    assert plot_series(pd.read_csv("run/series.csv")).axes
    line = "run --network friends.csv --b 4 --runs 3 --seed 1 --rounds 50 --out run"
    assert upstream(line).exit_code == 2
    assert upstream(f"{line} --overwrite").exit_code == 0
    for name, fixed in {"results": ["run", "seed"], "players": ["name", "degree"]}.items():
        assert pd.read_csv(f"run/{name}.csv")[fixed].equals(
            pd.read_csv(RELEASED / f"run/{name}.csv")[fixed]
        )


def test_a_finished_sweep_opens_whole_and_extends(copy, upstream):
    before = stored("sweep")
    means = summarize(pd.read_csv("sweep/results.csv"))["mean"]
    assert means.tolist() == pytest.approx(pd.read_csv("sweep/summary.csv")["mean"].tolist())
    assert plot_sweep(pd.read_csv("sweep/results.csv")).axes
    assert upstream(f"{SWEEP} --b 2,4 --runs 3").exit_code == 0
    assert stored("sweep") == before
    assert_holds_all_of("sweep/results.csv")
    assert_holds_all_of("sweep/summary.csv")

    assert upstream(f"{SWEEP} --b 2,4,5 --runs 4").exit_code == 0
    results = pd.read_csv("sweep/results.csv")
    old = (results["b"] < 5) & (results["run"] < 3)
    assert_holds_all_of("sweep/results.csv", results[old].reset_index(drop=True))
    assert results["version"].tolist() == ["1.0.0" if one else NOW for one in old]
    assert set(pd.read_csv("sweep/summary.csv")["runs"]) == {4}


def test_a_killed_sweep_carries_on(copy, upstream):
    before = stored("killed-sweep")
    line = "sweep --n 2000 --b 1.2,1.5 --rounds 6000 --runs 10 --workers 1 --out killed-sweep"
    assert upstream(line).exit_code == 0
    assert before < stored("killed-sweep")
    results = pd.read_csv("killed-sweep/results.csv")
    assert results["version"].value_counts().to_dict() == {"1.0.0": 15, NOW: 5}


@pytest.mark.slow
def test_a_draft_of_a_figure_opens_whole(copy, upstream):
    before = stored("paper")
    assert upstream("paper --redraw paper --out redrawn").exit_code == 0
    assert_holds_all_of("paper/claims.csv", pd.read_csv("redrawn/claims.csv"))
    Path("paper/figure-9.csv").unlink()
    assert upstream("paper 9 1 --scale draft --workers 1 --out paper").exit_code == 0
    assert stored("paper") == before
    assert_holds_all_of("paper/figure-9.csv")
    assert Path("paper/figure-1.png").exists()


def test_a_sweep_from_a_file_that_is_now_read_otherwise(copy, upstream):
    """1.0.0 took this survey for an edge list from friend1 to friend2."""
    before = stored("misread")
    result = upstream("sweep --network survey.csv --b 3 --runs 3 --rounds 20 --out misread")
    assert (result.exit_code, "1.0.0 read it otherwise" in result.stderr) == (2, True)
    assert stored("misread") == before
    ends, kept = ["seed", "GC", "CD"], pd.read_csv("misread/earlier-results.csv")
    assert kept[ends].equals(pd.read_csv("misread/results.csv")[ends])
