"""What release 1.2.0 stored opens whole, and carries on."""

import shutil
import warnings
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_promises import HERE, NOW, assert_holds_all_of, commands_of, stored

from upstream.model import simulate

RELEASED = HERE / "1.2.0"
COMMANDS = commands_of(RELEASED)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")]


@pytest.fixture(autouse=True)
def copy(upstream, tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("folder", ["own-sweep", "design", "threshold", "fixation", "sensitivity"])
def test_an_experiment_opens_whole_and_plays_nothing_again(upstream, folder):
    before = stored(folder)
    assert upstream(f"{COMMANDS[folder]} --workers 1").exit_code == 0
    assert stored(folder) == before
    assert_holds_all_of(f"{folder}/results.csv", release=RELEASED)
    assert_holds_all_of(f"{folder}/summary.csv", release=RELEASED)


def test_a_sweep_of_own_code_extends_unless_that_is_edited(upstream):
    line, idea = f"{COMMANDS['own-sweep']} --workers 1", Path("idea.py")
    text = idea.read_text()
    for runs in (4, 5):  # checked by the hashes of 1.2.0, and then by today's
        idea.write_text(text.replace(">=", ">"))
        assert "has changed" in upstream(f"{line} --runs {runs}").stderr
        idea.write_text(text)
        assert upstream(f"{line} --runs {runs}").exit_code == 0
    versions = pd.read_csv("own-sweep/results.csv")["version"]
    assert versions.value_counts().to_dict() == {"1.2.0": 6, NOW: 4}


def test_a_run_is_kept_and_its_command_still_plays(upstream):
    assert upstream(COMMANDS["run"]).exit_code == 2
    assert upstream(f"{COMMANDS['run']} --overwrite").exit_code == 0
    columns = [list(pd.read_csv(one / "run/players.csv")) for one in (Path(), RELEASED)]
    assert columns[0] == columns[1]


def test_a_killed_run_carries_on_from_its_round(upstream, monkeypatch):
    with np.load("killed-run/checkpoints/run-4.npz") as file:
        reached = int(file["now"]["round"][0])
    played = []
    monkeypatch.setattr(
        "upstream.cli.run.progress_bar",
        lambda _: nullcontext(lambda done, _: played.append(round(done * 200_000))),
    )
    result = upstream(COMMANDS["killed-run"])
    assert (result.exit_code, "begins again" in result.stderr) == (0, False)
    assert reached < played[0] <= reached + 100
    series = pd.read_csv("killed-run/series.csv")
    assert series["round"].tolist() == [1, *range(100, 200_001, 100)]
    sampled = series.loc[series["round"] >= 1000, "GC"].mean()
    assert series["GC_time_mean"].iloc[-1] == pytest.approx(sampled, abs=0.01)


@pytest.mark.parametrize(
    ("name", "code", "share", "mean"),
    [
        ("agents", {"engine": "agents"}, 0.77, 0.54328283),
        ("own", {"player_class": "older.py:Learner", "rule": "older.py:drift"}, 0.08, 0.17659091),
    ],
)
def test_a_checkpoint_ends_as_1_2_would_have(name, code, share, mean):
    values = {
        "n": 100,
        "b": 3,
        "rounds": 400,
        "mutation": 0.05,
        "average_from": 5,
        "seed": 4,
    } | code
    played, file = [], f"checkpoints/{name}.npz"
    result = simulate(
        checkpoint=file, record_every=10, record_players=True, progress=played.append, **values
    )
    assert played[0] > 20
    assert (result.fractions["GC"], round(result.time_means["GC_time_mean"], 8)) == (share, mean)
    assert result.series["round"].tolist() == [1, *range(10, 401, 10)]
    if name == "own":
        assert result.players[["zeal", "helped", "friend"]].sum().round(6).tolist() == [
            7.5,
            9790,
            3770,
        ]


OLDER = "sweep --n 40 --b 5 --updates 10 --rounds 300 --runs 3 --workers 1"


def test_runs_that_may_have_been_stopped_too_soon_are_named(upstream):
    warnings.simplefilter("default")
    code, before = "--player-class older.py:Learner --rule older.py:drift", stored("stopped-early")
    said = upstream(f"{OLDER} {code} --out stopped-early").stderr
    assert "3 runs of drift, Learner in stopped-early may have been stopped too soon" in said
    assert stored("stopped-early") == before
    assert "Warning" not in upstream(f"{COMMANDS['own-sweep']} --workers 1").stderr


def test_a_scheduler_that_now_compiles_keeps_its_runs(upstream):
    before = stored("own-scheduler")
    assert (
        upstream(f"{OLDER} --scheduler-class older.py:Asynchronous --out own-scheduler").exit_code
        == 0
    )
    assert stored("own-scheduler") == before
    assert_holds_all_of("own-scheduler/results.csv", release=RELEASED)
