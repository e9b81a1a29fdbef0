"""A results folder is the whole study: it repeats anywhere, and a stranger's cannot do harm."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from upstream.agents import InputError, Lesson, Player
from upstream.experiments import fixation, repeat, sweep, threshold
from upstream.experiments.study.comparing import compare_means
from upstream.model import Parameters, Scheduler

pytestmark = [
    pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning"),
    pytest.mark.filterwarnings("ignore:.*gets a copy of your inputs"),
]
SMALL = {"rounds": 6, "updates": 3, "workers": 1, "out": "study"}
FEW = "--rounds 6 --updates 3 --workers 1 --out study"
PROMISES = Path(__file__).parents[1] / "promises"
FILES = {
    "my net.csv": "source,target,w,day\nann,bob,1,1\nbob,cy,2,1\ncy,ann,3,2\ncy,dee,1,2\n",
    "people, all.csv": "name,team,firm\nann,x,1\nbob,x,0\ncy,y,0\ndee,y,0\neve,y,0\n",
    "start.csv": "name,strategy\nann,GC\nbob,CD\ncy,GC\ndee,CD\neve,CD\n",
    "design.csv": "b,assortativity,note\n2,-0.1,=low\n3,,high\n",
    "limits.py": "MOST = 3\n",
    "idea.py": """
import networkx as nx
from limits import MOST
from upstream.agents import Player

class Tiring(Player):
    patience = 2
    def passes_on(self):
        return self.given < self.patience * MOST and super().passes_on()

def tiring(model):
    return sum(isinstance(one, Tiring) for one in model.players)

def twice(player):
    return 2 * player.given

def blocks(n, seed, mixing=0.2):
    return nx.planted_partition_graph(2, n // 2, 0.6, mixing, seed=seed)
""",
}
OWN_FILES = ["--network", "my net.csv", "--nodes", "people, all.csv"]


@pytest.fixture
def files(upstream):
    for name, text in FILES.items():
        Path(name).write_text(text)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def hand_over():
    """Leave only the folder, under another name."""
    for path in (one for one in Path().iterdir() if one.is_file()):
        path.unlink()
    return str(Path("study").rename("a, copy"))


def check_that_it_repeats(upstream, *trust):
    folder = hand_over()
    before = contents(folder)
    for more in (["--out", "again"], ["--sample", 2]):
        done = upstream("repeat --workers 1", folder, *trust, *more)
        assert done.exit_code == 0, done.output
    assert "All 2 runs" in done.stdout
    assert contents(folder) == before
    assert Path("again/results.csv").read_text() == Path(folder, "results.csv").read_text()
    return folder


@pytest.mark.parametrize(
    ("line", "more"),
    [
        ("run --runs 3 --weighted --start start.csv --zealots firm", OWN_FILES),
        ("sweep --b 2:3:1 --time day --players --record-every 2 --by team", OWN_FILES),
        ("sweep --n 200 --design design.csv --runs 2 --change 3:c=1,2 --engine agents", []),
        ("sweep --n 20 --zealots GC=0.1:0.2:0.1@hubs --zealots none --networks 2 --runs 1", []),
        ("sweep --n 20 --strategies GC,PO --strategies A:0.5:1,CD --seed 18446744073709551616", []),
        ("threshold --tolerance 3 --max-runs 8 --of gini --level 0.3", OWN_FILES),
        ("fixation --runs 3 --at each --mutant A:0.5:1", OWN_FILES),
        ("sensitivity --n 20 --vary b=2:3 --samples 8 --vary", ["network=cycle,my net.csv"]),
    ],
)
@pytest.mark.slow
def test_every_experiment_repeats_from_its_folder_alone(line, more, files, upstream):
    assert upstream(line, *more, *FEW.split()).exit_code == 0
    folder, command = check_that_it_repeats(upstream), line.split()[0]
    config = ["--config", f"{folder}/study.toml"]
    assert upstream(f"{command} --workers 1 --out third", *config).exit_code == 0
    assert Path("third/results.csv").read_text() == Path(folder, "results.csv").read_text()
    assert "mesa==" in Path(folder, "requirements.txt").read_text()


def ring_with_days():
    graph = nx.relabel_nodes(nx.cycle_graph(8), lambda x: (7 - x, "a"))
    for place, (*_, data) in enumerate(graph.edges(data=True)):
        data.update(weight=0.1 * (place + 1), day=pd.Timestamp(2024, 1, 1 + place % 2))
    return graph


PEOPLE = pd.DataFrame({"id": range(8), "age": [1.5, None] * 4, "tags": [("a", 1)] * 8})
EDGES = pd.DataFrame({"from": [*"zyxw"], "to": [*"yxwz"], "weight": [1, 2, 3, 0.1]})
OBJECTS = {
    "graph": {"network": [ring_with_days(), nx.star_graph(7)], "directed": [False, True]},
    "contacts": {"network": ring_with_days(), "time": "day", "weighted": True},
    "table": {"network": EDGES, "weighted": True, "zealots": {"x": "GC"}},
    "matrices": {"network": [1 - np.eye(4), sparse.csr_array(np.eye(5, k=1))]},
    "nodes": {"n": 8, "k": 2, "nodes": PEOPLE, "start": [["GC", "CD"] * 4, None]},
    "values": {
        "n": 20,
        "average_from": [None, 3],
        "b": np.array([2.5]),
        "stop": [None, "never"],
    },
    "design": {
        "design": [
            {"network": nx.path_graph(5), "arm": "a"},
            {"evolve": {"p": (0, 0.9)}, "mutation": 0.5, "n": 20},
        ]
    },
}


@pytest.mark.parametrize("values", OBJECTS.values(), ids=OBJECTS)
def test_python_objects_are_inputs_too(values, upstream):
    sweep(**values, runs=2, record_players=True, **SMALL)
    folder = check_that_it_repeats(upstream)
    assert Path("again/players.csv").read_text() == Path(folder, "players.csv").read_text()


@pytest.mark.parametrize("place", range(4))
def test_a_sample_may_lack_columns_that_other_runs_have(place, upstream, monkeypatch):
    design = [{}, {"evolve": "p", "mutation": 0.5}, {"measures": "payoff"}, {"strategies": "CC,PO"}]
    sweep(design=design, n=20, runs=1, record_players=True, record_every=2, **SMALL)
    monkeypatch.setattr("random.sample", lambda places, _: [places[place]])
    assert upstream("repeat study --workers 1 --sample 1").exit_code == 0


def test_parameters_whose_file_is_gone_or_that_never_had_one(files, upstream):
    contacts = Parameters(network="my net.csv", time="day", nodes="people, all.csv", rounds=5)
    Path("my net.csv").write_text("a,b\n")
    threshold(contacts, tolerance=5, max_runs=8, workers=1, out="study")
    shutil.rmtree(check_that_it_repeats(upstream)), shutil.rmtree("again")
    fixation(network=ring_with_days(), weighted=True, runs=4, **SMALL)
    check_that_it_repeats(upstream)


@pytest.mark.slow
def test_code_runs_only_with_trust(files, upstream, engine):
    own = "--network idea.py:blocks --player-class idea.py:Tiring --measure idea.py:tiring"
    line = f"sweep --n 12 {own} --agent-reporter idea.py:twice --set mixing=0.1,0.3 --runs 2"
    assert upstream(f"{line} {FEW} --engine {engine}").exit_code == 0
    assert set(pd.read_csv("study/results.csv")["tiring"]) == {12}
    folder = check_that_it_repeats(upstream, "--trust-code")
    code = Path(folder, "code/Tiring/idea.py")
    code.write_text(code.read_text().replace("* MOST", "* 0") + "\nopen('ran', 'w').close()\n")
    for more in ([], ["--sample", 1]):
        refused = upstream("repeat", folder, *more)
        assert (refused.exit_code, str(code) in refused.stderr) == (2, True)
    assert not Path("ran").exists()
    done = upstream("repeat --trust-code --workers 1", folder)
    assert (done.exit_code, "Inputs differ: code/Tiring/idea.py" in done.stdout) == (1, True)


SCRIPT = """
from functools import partial
from random import choice
import networkx as nx, numpy as np
from upstream.agents import Lesson, Player, Strategy
from upstream.experiments import sweep

LIMITS, HALF = np.array([1, 5]), Strategy("HALF", 0.5, 0.5)
open("ran", "a").write("x")

class Base(Player):
    @property
    def tired(self):
        return self.given > self.patience

class Mine(Base):
    patience = 1
    def passes_on(self):
        return not self.tired and super().passes_on()

Mine.patience = int(LIMITS[1])

def rule_with(odds):
    def rule(player, *, boost=0.0):
        other = player.meet_neighbour()
        if player.random.random() < odds + boost:
            return Lesson(player, other.strategy, other)
    rule.__name__ = f"odds_{int(10 * odds)}"
    return rule

def max_of(player, least):
    return max(player.pos, least)

def star(n):
    return nx.star_graph(choice([n, n + 1]))

sweep(network=[partial(nx.barabasi_albert_graph, m=2), star], n=12, player_class=Mine, runs=2,
      rule=[rule_with(0.2), rule_with(0.9)], strategies=[["GC", HALF]], rounds=9, updates=5,
      measures={"most": lambda model: max(x.given for x in model.players) * LIMITS[1]},
      agent_reporters={"is mine": lambda x: isinstance(x, Mine), "sum": [max_of, [1]]},
      workers=1, out="study")
"""


@pytest.mark.slow
def test_a_scripts_code_is_repeated_without_the_script(upstream):
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "All random numbers derive" in Path("study/methods.md").read_text("utf-8")
    folder = check_that_it_repeats(upstream, "--trust-code")
    assert not Path("ran").exists()
    assert "loads(" not in Path(folder, "code/odds_2/study_code.py").read_text()


class Loose(Player):
    def passes_on(self):
        return np.random.random() < self.strategy.p


class Lottery(Scheduler):
    """Has no *chains*."""

    def step(self):
        self.commit(Lesson(self.players[0], self.model.random.choice(self.players).strategy))


class AtOnce(Scheduler):
    def step(self):
        self.play_chains()
        for player in self.pick_updaters():
            if lesson := self.decide(player):
                self.commit(lesson)


def unseeded(n):
    return nx.gnp_random_graph(n, 0.5, seed=np.random.default_rng())


@pytest.mark.parametrize(
    ("values", "said", "unsaid"),
    [
        ({}, ["starts a chain", "best-paid", "All random numbers"], ["code"]),
        ({"scheduler_class": AtOnce}, ["starts a chain", "best-paid", "All random"], []),
        ({"scheduler_class": Lottery}, ["no \\*chains"], ["chain of", "updater", "Helping"]),
        ({"player_class": Loose}, ["`numpy.random`", "probability q"], ["All random", "bility p"]),
        ({"network": unseeded}, ["function that makes the network"], ["All random"]),
    ],
)
def test_methods_describe_the_code_that_ran(values, said, unsaid, upstream):
    sweep(n=20, runs=1, engine="agents", **values, **SMALL)
    text = Path("study/methods.md").read_text("utf-8").partition("## Settings")[0]
    assert [x for x in said if x not in text] + [x for x in unsaid if x in text] == []


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


def test_every_difference_is_named(files, upstream):
    results = sweep(network="my net.csv", b=[2, 5], runs=3, record_every=2, seed=1, **SMALL)
    table = pd.read_csv("study/results.csv", dtype=str)

    def differences(change):
        shutil.rmtree("copy", ignore_errors=True), shutil.copytree("study", "copy"), change()
        found = repeat("copy", workers=1)
        return found.differences[["row", "what"]].to_numpy().tolist(), " ".join(found.notes)

    def saving(new):
        return partial(new.to_csv, "copy/results.csv", index=False, encoding="utf-8-sig")

    assert differences(saving(table[::-1]))[0] == []
    assert differences(saving(table.assign(GC=table["GC"].mask(table.index == 4, "0.9"))))[0] == [
        [5, "GC"]
    ]
    assert differences(saving(table[1:]))[0] == [["", "the run"]]
    head = f"{results['seed'][0]},{results['rounds_played'][0]},1,"
    assert differences(partial(edit, "copy/series.csv", head, head + "9"))[0] == [
        [1, "its rows in series.csv"]
    ]
    assert differences(partial(edit, "copy/summary.csv", ",3\n", ",4\n"))[0] == [
        [1, "runs in summary.csv"]
    ]
    rows, notes = differences(partial(edit, "copy/inputs/my net.csv", "cy,dee", "ann,dee"))
    assert (len(rows), "Inputs differ: inputs/my net.csv" in notes) == (6, True)
    rows, notes = differences(partial(edit, "copy/study.toml", 'mesa = "', 'mesa = "0.'))
    assert (rows, "Versions differ: mesa was 0." in notes) == ([], True)


def test_means_agree_across_seeds_and_not_across_models():
    def played(seed, b):
        table = sweep(n=60, p=[0.7, 0.8], b=b, updates=10, runs=30, seed=seed, workers=1)
        return table.drop(columns="b").astype(object).fillna("").astype(str)

    old = played(0, 3)
    assert [compare_means(old, played(seed, 3))[0] for seed in range(1, 6)] == [True] * 5
    assert compare_means(old, played(1, 8))[0] is False
    assert compare_means(old[:3], old[3:6])[0] is None


@pytest.mark.parametrize(
    "line",
    [
        'network = "../secret.csv"',
        'network = "secret.csv"',
        'network = "inputs/link.csv"',
        'network = "{secret}"',
        'nodes = "secret.csv"',
        'start = "secret.csv@0"',
        'zealots = "secret.csv"',
        'design = "secret.csv"',
        'design = "inputs/design.csv"',
        'network = "trap:graph"',
        'rule = ["fermi", "trap:rule"]',
        'measure = "gini,trap.py:rule"',
        'of = "trap:rule"',
        'agent_reporters = {{x = "trap:rule"}}',
        'out = "elsewhere"',
        'client = "tcp://127.0.0.1:1"',
    ],
)
@pytest.mark.posix
def test_a_strangers_folder_reaches_nothing_outside(line, upstream, monkeypatch):
    sweep(n=20, runs=2, **SMALL)
    (secret := Path("secret.csv").resolve()).write_text("classified,a\nb,c\n")
    Path("trap.py").write_text("open('ran', 'w').close()")
    Path("study/inputs").mkdir()
    Path("study/inputs/design.csv").write_text("b,rule\n2,trap:rule\n")
    if "link" in line:
        os.symlink(secret, "study/inputs/link.csv")
    edit("study/study.toml", "n = 20", line.format(secret=secret.as_posix()))
    before, opened, real_open = contents("."), [], Path.open
    monkeypatch.setattr(
        Path, "open", lambda x, *a, **k: opened.append(x.name) or real_open(x, *a, **k)
    )
    for more in ("", "--sample 1"):
        done = upstream(f"repeat study {more}")
        assert (done.exit_code, "classified" in done.output) == (2, False)
    assert "secret.csv" not in opened
    assert contents(".") == before


def test_no_inputs_keeps_only_hashes(files, upstream):
    line = f"run --runs 2 --start start.csv {FEW} --overwrite"
    with pytest.warns(UserWarning, match="players' names") as heard:
        for _ in range(2):
            sweep(network="my net.csv", runs=2, **SMALL | {"out": "named"})
    assert sum("names" in str(one.message) for one in heard) == 1
    sweep(network="my net.csv", runs=2, no_inputs=True, **SMALL | {"out": "named"})
    assert upstream(f"{line} --no-inputs", *OWN_FILES).exit_code == 0
    assert not any(b"bob" in data for data in (contents("study") | contents("named")).values())
    refused = upstream("repeat study")
    assert (refused.exit_code, "lacks inputs/my net.csv" in refused.stderr) == (2, True)
    assert upstream("run --config study/study.toml").exit_code == 0, "the author has the originals"
    Path("study/inputs").mkdir()
    for name in FILES:
        shutil.copy(name, "study/inputs")
    assert upstream("repeat study --workers 1").exit_code == 0


def test_the_users_own_files_of_these_names_stay(upstream):
    mine = {"study.toml": "n = 20\nrounds = 3\nruns = 2\n", "requirements.txt": "mine\n"}
    for name, text in mine.items():
        Path(name).write_text(text)
    done = upstream("sweep --config study.toml --out . --workers 1")
    assert (done.exit_code, "study.toml is not ours" in done.stderr) == (0, True)
    assert {name: Path(name).read_text() for name in mine} == mine

    assert upstream("sweep --config study.toml --out more --workers 1").exit_code == 0
    assert upstream("sweep --config more/study.toml --out more --runs 3 --workers 1").exit_code == 0
    assert tomllib.loads(Path("more/study.toml").read_text())["runs"] == 3
    assert "describes a sweep" in upstream("threshold --config more/study.toml").stderr
    for out in ("more", "more/again", "."):
        assert upstream(f"repeat more --out {out}").exit_code == 2


@pytest.mark.slow
@pytest.mark.parametrize("release", ["1.0.0", "1.2.0", "1.3.0"])
def test_older_folders_repeat_as_far_as_they_can(release, upstream):
    shutil.copytree(PROMISES / release, ".", dirs_exist_ok=True)
    folders = sorted(
        {x.parent for name in ("runs.sqlite", "results.csv") for x in Path().glob(f"*/{name}")}
    )
    before, played = contents("."), 0
    for folder in (one for one in folders if "killed" not in one.name):
        try:
            found = repeat(folder, sample=6, workers=1)
        except InputError as error:
            assert "It lacks the network" in str(error) or "trust_code" in str(error), folder
            continue
        played += 1
        assert "lacks a study.toml" in found.notes[0]
        assert found.same or found.means_agree is not False
    assert (played > 1, contents(".")) == (True, before)


def test_an_older_folder_of_the_agents_engine_is_the_same(files, upstream):
    line = f"--engine agents --network lattice,idea.py:blocks --n 16 --k 4 --runs 2 {FEW}"
    assert upstream(f"sweep {line} --player-class idea.py:Tiring --set patience=1").exit_code == 0
    Path("study/study.toml").unlink()
    assert upstream("repeat study").exit_code == 2
    found = repeat("study", trust_code=True, workers=1)
    assert (found.same, found.runs) == (True, 4)


@pytest.mark.slow
def test_a_draft_of_the_paper_repeats(upstream):
    assert upstream("paper 1 --workers 1 --out study").exit_code == 0
    assert upstream("repeat study --workers 1").exit_code == 0
    edit("study/figure-1.csv", "scale-free,60,0,", "scale-free,60,7,")
    assert "source in figure-1.csv" in upstream("repeat study --workers 1").stdout


def test_a_saved_network_cannot_lead_outside_its_nodes(upstream):
    fixation(network=nx.path_graph(4), runs=2, **SMALL)
    saved = json.loads((path := Path("study/inputs/network.upstream.json")).read_text())
    path.write_text(json.dumps(saved | {"edges": [[0, 4]]}))
    assert "is damaged" in upstream("repeat study").stderr
