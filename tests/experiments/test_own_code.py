"""A user's own rule and player, in every experiment and on every kind of worker."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import mesa
import pandas as pd
import pytest
from agreement import LIMIT, final_fractions, z_scores

from upstream.agents import InputError
from upstream.experiments import summarize, sweep
from upstream.inputs.loading import load
from upstream.model import Parameters, UpstreamModel

EXAMPLES = Path(__file__).parents[2] / "examples"
GALLERY = {
    "player_class": ["tiring.py:Tiring", "fading.py:Fading", "never_back.py:NeverBack"],
    "rule": ["conformity.py:conformity", "aspiration.py:aspiration"],
}
GALLERY["player_class"].append("returning.py:Returning")
IDEA = """
from helpers import enough
from upstream.agents import Lesson, Player

class Tiring(Player):
    patience = 3

    def passes_on(self):
        return self.given < self.patience and super().passes_on()

def aspiration(player, level=2.0):
    if not enough(player.payoff, level):
        teacher = player.meet_neighbour()
        return Lesson(player, teacher.strategy, teacher)
"""
HELPERS = "MARGIN = 0\ndef enough(payoff, level):\n    return payoff >= level + MARGIN\n"
OWN = "--player-class idea.py:Tiring --rule idea.py:aspiration --n 60 --rounds 20 --seed 1"
SWEEP = f"sweep {OWN} --set patience=1:3:1 --b 2,3 --runs 2 --out out"


@pytest.fixture
def idea(upstream, tmp_path):
    (tmp_path / "idea.py").write_text(IDEA)
    (tmp_path / "helpers.py").write_text(HELPERS)


@pytest.mark.statistical
@pytest.mark.parametrize(("role", "name"), [(x, one) for x in GALLERY for one in GALLERY[x]])
def test_the_gallery_agrees_in_both_engines(role, name):
    assert len((EXAMPLES / name.partition(":")[0]).read_text().splitlines()) < 30
    parameters = Parameters(n=40, k=4, b=4, updates=10, rounds=12, **{role: f"{EXAMPLES}/{name}"})
    agents = final_fractions(parameters, 300, "agents")
    assert z_scores(agents, final_fractions(parameters, 900, "compiled", 300)).max() < LIMIT


@pytest.mark.slow
def test_settings_are_columns_and_workers_change_nothing(idea, upstream):
    assert upstream(f"{SWEEP} --workers 2").exit_code == 0
    stored = pd.read_csv("out/results.csv")
    assert stored["patience"].tolist() == [1, 1, 2, 2, 3, 3] * 2
    assert set(stored["level"]) == {2.0}
    assert len(pd.read_csv("out/summary.csv")) == 12
    code = {"player_class": "idea.py:Tiring", "rule": "idea:aspiration"}
    here = sweep(n=60, rounds=20, seed=1, b=[2, 3], patience=[1, 2, 3], runs=2, workers=1, **code)
    assert here["GC"].tolist() == pytest.approx(stored["GC"].tolist())
    assert Path("out/code/aspiration/helpers.py").read_text() == HELPERS


@pytest.mark.parametrize(
    ("file", "old", "new", "part"),
    [
        ("idea.py", "<", "<=", "Tiring.passes_on"),
        ("idea.py", "level=2.0", "level=3.0", "aspiration"),
        ("helpers.py", ">=", ">", "enough"),
        ("helpers.py", "= 0", "= 1", "MARGIN"),
    ],
)
@pytest.mark.slow
def test_an_edit_never_mixes_runs(idea, upstream, file, old, new, part):
    assert upstream(f"{SWEEP} --workers 1").exit_code == 0
    before, text = Path("out/results.csv").read_text(), Path(file).read_text()
    Path(file).write_text("# a comment\n" + text)
    assert upstream(f"{SWEEP} --workers 1").exit_code == 0
    Path(file).write_text(text.replace(old, new))
    refused = upstream(f"{SWEEP} --workers 1")
    assert (refused.exit_code, part in refused.stderr) == (2, True)
    assert Path("out/results.csv").read_text() == before


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:patience is varied")
def test_an_error_shows_the_users_line_and_mending_it_costs_nothing(idea, upstream):
    Path("idea.py").write_text(IDEA.replace("self.patience and", "self.patients and"))
    for line in (f"run {OWN}", f"fixation {OWN} --runs 3 --workers 1", f"{SWEEP} --workers 2"):
        result = upstream(line)
        assert result.exit_code == 1
        assert "idea.py, line 9: return self.given < self.patients" in result.stderr
        assert "Traceback" not in result.stderr
    Path("idea.py").write_text(IDEA)
    assert upstream(f"{SWEEP} --workers 1").exit_code == 0


@pytest.mark.slow
def test_every_command_and_toml(idea, upstream):
    assert "patience = 5" in upstream(f"run {OWN} --set patience=5 --out run").stdout
    assert json.loads(Path("run/parameters.json").read_text())["parameters"]["patience"] == 5
    assert (
        "level = 1.0" in upstream(f"threshold {OWN} --set level=1 --max-runs 8 --workers 1").stdout
    )
    assert upstream(f"fixation {OWN} --runs 5 --workers 1").exit_code == 0
    Path("a.toml").write_text(
        'player_class = ["Player", "idea.py:Tiring"]\nn = 30\nruns = 1\n[set]\npatience = [1, 2]'
    )
    assert upstream("sweep --config a.toml --workers 1 --out a").exit_code == 0
    assert pd.read_csv("a/results.csv")["patience"].fillna(0).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--set patients=2", "did you mean 'patience'"),
        ("--set patience=x", "patience must be one number"),
        ("--set patience=1.5", "whole number"),
        ("--set patience", "NAME=VALUE"),
        ("--set b=2", "give --b"),
        ("--rule idea.py:nothing", "idea.py has no 'nothing'"),
        ("--rule none.py:x", "no such file"),
        ("--player-class idea.py:aspiration", "subclass of Player"),
    ],
)
def test_bad_input_is_named(idea, upstream, more, words):
    result = upstream(f"run {OWN} {more}")
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr


def test_namesakes_are_refused():
    with pytest.raises(InputError, match="different names"):
        sweep(n=20, rule=[lambda one: None, lambda other: None], workers=1)


@pytest.mark.mesa
def test_batch_run_sweeps_a_setting(engine):
    values = {
        "n": 30,
        "rounds": 3,
        "player_class": f"{EXAMPLES}/tiring.py:Tiring",
        "run_seed": [1, 2],
    }
    values |= {"engine": engine, "patience": [1, 9]}
    summary = summarize(mesa.batch_run(UpstreamModel, values, display_progress=False))
    assert summary["patience"].tolist() == [1, 1, 9, 9]


@pytest.mark.slow
def test_dask_workers_need_no_file(idea, spawn, tmp_path, free_port):
    """The script's code, and a helper module that is gone before any worker could read it."""
    script = f"""{IDEA}
if __name__ == "__main__":
    import os
    from upstream.experiments import sweep
    values = dict(n=60, rounds=20, runs=2, seed=1, rule=aspiration, player_class=Tiring)
    here = sweep(workers=1, **values)
    assert here.equals(sweep(workers=2, **values))
    os.remove("helpers.py"), os.remove("idea.py")
    assert here.equals(sweep(client="127.0.0.1:{free_port}", engine="compiled", **values))
"""
    Path("idea.py").write_text(script)
    dask = Path(sys.executable).with_name("dask")
    spawn(f"scheduler --host 127.0.0.1 --port {free_port} --no-dashboard", dask)
    spawn(f"worker 127.0.0.1:{free_port} --no-nanny --no-dashboard --nthreads 2", dask)
    done = subprocess.run([sys.executable, "idea.py"], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.posix
def test_an_endless_loop_answers_ctrl_c(idea, spawn):
    Path("idea.py").write_text(IDEA.replace("return self.given", "while self.given < 9: pass  #"))
    process = spawn("run --player-class idea.py:Tiring --n 50 --seed 1")
    time.sleep(8)
    assert process.poll() is None
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130


def test_a_file_that_is_saved_while_it_loads_is_loaded_again(tmp_path):
    (tmp_path / "racing.py").write_text("open(__file__, 'w').write('VALUE = 2')\nVALUE = 1")
    assert [load("rule", f"{tmp_path}/racing.py:VALUE") for _ in range(2)] == [1, 2]
