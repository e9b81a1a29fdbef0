"""What release 1.3.0 stored opens whole, and carries on."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_promises import HERE, NOW, assert_holds_all_of, commands_of, stored

from upstream.model import Parameters, simulate

pytestmark = pytest.mark.slow

RELEASED = HERE / "1.3.0"
COMMANDS = commands_of(RELEASED)
UNDISTURBED = json.loads((RELEASED / "checkpoints/undisturbed.json").read_text())


@pytest.fixture(autouse=True)
def copy(upstream, tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)


@pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")
@pytest.mark.parametrize("folder", ["zealots", "evolving", "ties", "contacts", "birth-death"])
def test_a_sweep_opens_whole_and_extends(upstream, folder):
    before, line = stored(folder), f"{COMMANDS[folder]} --workers 1"
    assert upstream(line).exit_code == 0
    assert stored(folder) == before
    for table in (RELEASED / folder).glob("*.csv"):
        assert_holds_all_of(f"{folder}/{table.name}", release=RELEASED)
    assert upstream(f"{line} --runs 4").exit_code == 0
    assert stored(folder) > before
    assert set(pd.read_csv(f"{folder}/results.csv")["version"]) == {"1.3.0", NOW}


@pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")
def test_a_run_is_kept_and_its_command_still_plays(upstream):
    about = json.loads(Path("run/parameters.json").read_text())["parameters"]
    assert about.items() <= Parameters(**about).as_dict().items()
    assert upstream(COMMANDS["run"]).exit_code == 2
    assert upstream(f"{COMMANDS['run']} --overwrite").exit_code == 0
    for table in (RELEASED / "run").glob("*.csv"):
        assert list(pd.read_csv(f"run/{table.name}")) == list(pd.read_csv(table))


@pytest.mark.parametrize("name", UNDISTURBED)
def test_a_checkpoint_ends_as_1_3_would_have(name):
    expected, played = UNDISTURBED[name], []
    file = f"checkpoints/{name}.npz"
    result = simulate(checkpoint=file, progress=played.append, **expected["values"])
    assert played[0] > 30
    shares = result.series["GC"].tolist()
    assert (len(shares), shares[:4]) == (len(expected["GC"]), expected["GC"][:4])
    if name != "fast":  # whose kernels may draw other random numbers than they did
        totals = result.players[["given", "degree"]].sum().tolist()
        assert (shares, totals) == (expected["GC"], [expected["given"], expected["degrees"]])


def test_a_killed_run_carries_on_from_its_round(upstream, monkeypatch):
    with np.load("killed-run/checkpoints/run-4.npz") as file:
        reached = int(file["round"])
    played = []

    def stop_at_the_first_report(checkpoint, run):
        played.append(run.round)
        raise KeyboardInterrupt

    monkeypatch.setattr(
        "upstream.model.running.checkpoints.Checkpoint.save_if_due", stop_at_the_first_report
    )
    assert upstream(COMMANDS["killed-run"]).exit_code == 130
    assert reached < played[0] <= reached + 200
