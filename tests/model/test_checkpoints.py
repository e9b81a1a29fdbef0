from pathlib import Path

import numpy as np
import pytest

from upstream.agents import Player
from upstream.experiments import sweep
from upstream.model import simulate
from upstream.model.running import checkpoints, driver

RUN = {"n": 300, "rounds": 60, "mutation": 0.02, "average_from": 5, "seed": 4}
RECORDS = {"record_every": 7, "record_players": True}


class Counting(Player):
    helped = 0

    def passes_on(self):
        self.helped += 1
        return self.helped % 3 > 0 and super().passes_on()


@pytest.fixture
def killed(monkeypatch):
    """Saves at every chance, and ends a call just after its third checkpoint."""
    save, rounds = checkpoints.Checkpoint.save_if_due, []

    def save_and_die(self, run):
        save(self, run)
        rounds.append(run.round)
        if len(rounds) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints, "SECONDS", 0)
    monkeypatch.setattr(driver, "FIRST_STRIDE", 0)
    monkeypatch.setattr(checkpoints.Checkpoint, "save_if_due", save_and_die)
    return rounds


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"engine": "agents"},
        {"rule": "fermi", "network": "cycle"},
        pytest.param({"player_class": Counting}, marks=pytest.mark.slow),
    ],
)
def test_a_run_carries_on_to_the_same_result(values, killed, tmp_path):
    values = RUN | RECORDS | values
    with pytest.raises(KeyboardInterrupt):
        simulate(checkpoint=tmp_path / "run.npz", **values)
    with np.load(tmp_path / "run.npz", allow_pickle=False) as file:
        assert all(file[name].dtype != object for name in file.files)
    resumed, whole = simulate(checkpoint=tmp_path / "run.npz", **values), simulate(**values)
    assert killed[3] > killed[2]
    assert resumed == whole
    assert resumed.series.equals(whole.series)
    assert resumed.players.equals(whole.players)


@pytest.mark.parametrize("harm", ["cut", "flipped", "empty", "newer", "run"])
def test_a_useless_checkpoint_costs_only_its_run(harm, killed, tmp_path, monkeypatch):
    path, values = tmp_path / "run.npz", RUN | {"b": 2} if harm == "run" else RUN
    with pytest.raises(KeyboardInterrupt):
        simulate(checkpoint=path, **RUN)
    data = path.read_bytes()
    flipped = data[:300] + bytes([data[300] ^ 1]) + data[301:]
    path.write_bytes({"cut": data[:-40], "flipped": flipped, "empty": b""}.get(harm, data))
    if harm == "newer":
        monkeypatch.setattr(checkpoints, "FORMAT", 1)
    with pytest.warns(UserWarning, match="begins again"):
        assert simulate(checkpoint=path, **values) == simulate(**values)


def test_the_same_command_carries_on_without_a_seed(upstream, killed):
    line = "run --n 300 --rounds 60 --mutation 0.02 --format csv"
    assert upstream(f"{line} --out out").exit_code == 130
    resumed = upstream(f"{line} --out out").stdout
    assert killed[3] > killed[2]
    assert resumed == upstream(line, "--seed", resumed.splitlines()[1].split(",")[1]).stdout
    assert not Path("out/checkpoints").exists()


def test_a_sweep_carries_on_inside_a_run(killed, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        sweep(out=tmp_path, runs=2, workers=1, **RUN)
    resumed = sweep(out=tmp_path, runs=2, workers=1, **RUN)
    assert killed[3] > killed[2]
    assert resumed.equals(sweep(runs=2, workers=1, **RUN))
    assert not (tmp_path / "checkpoints").exists()
