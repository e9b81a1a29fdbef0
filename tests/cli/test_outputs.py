"""No command destroys a user's file: each one that writes, in a folder full of such files."""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest

from upstream.agents import InputError
from upstream.cli.main import main
from upstream.experiments import fixation, sensitivity, sweep, threshold
from upstream.model import simulate
from upstream.viz import save_replay

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")]
TINY = "--n 20 --k 4 --rounds 3 --seed 1 --workers 1"
SWEEP = f"sweep {TINY} --runs 2"
RUN = f"run {TINY}"
EACH = "fixation --network karate --at each --runs 1 --rounds 3 --seed 1 --workers 1"
SOBOL = f"sensitivity {TINY} --vary b=2:3 --samples 8"
INVASION = f"invasion {TINY} --runs 2"
CODE = "from upstream.agents import Player\n\nclass Mine(Player):\n    level = 1\n"
ENTRY = "from upstream.agents import Strategy\n\nclass Kind(Strategy):\n    p, q = 0.5, 1\n"
MINE = "--player-class idea.py:Mine"
# Every command that writes into a folder, with the options that make it write the most.
INTO_FOLDERS = {
    "run": f"{RUN} --players {MINE} --out out",
    "run again": f"{RUN} --players {MINE} --out out --overwrite",
    "sweep": f"{SWEEP} --record-every 1 --design design.csv {MINE} --out out",
    "threshold": f"threshold {TINY} --max-runs 8 --tolerance 5 --out out",
    "fixation": f"{EACH} --out out",
    "sensitivity": f"{SOBOL} --out out",
    "invasion": f"{INVASION} --out out",
    "tournament": f"tournament entries {TINY} --runs 2 --out out",
    "paper": "paper 1 --workers 1 --out out",
    "redraw": "paper 1 --redraw tables --out out",
    "fixation's picture": EACH,
    "sensitivity's picture": SOBOL,
}
# Every option that names one file to write. NETWORK is an input, and TARGET that file.
NAMED = {
    "run --export": ("run --network NETWORK --rounds 3 --export TARGET", ".gexf"),
    "run --replay": ("run --network NETWORK --rounds 3 --replay TARGET", ".html"),
    "network --draw": ("network NETWORK --draw TARGET", ".png"),
    "theory --draw": ("theory --network NETWORK --trait p --draw TARGET", ".png"),
    "fixation --draw": (f"{EACH} --network NETWORK --draw TARGET", ".png"),
    "invasion --draw": (f"{INVASION} --network NETWORK --draw TARGET", ".png"),
    "sensitivity --draw": (f"{SOBOL} --network NETWORK --draw TARGET", ".png"),
}


def contents(folder="."):
    files = (one for one in Path(folder).rglob("*") if one.is_file())
    kept = (one for one in files if one.name != ".lock" and "__pycache__" not in one.parts)
    return {one.as_posix(): one.read_bytes() for one in kept}


@pytest.fixture
def no_runs(monkeypatch):
    """Call it, and from then on playing any run fails the test."""
    return lambda: monkeypatch.setattr("upstream.model.simulation.begin", pytest.fail)


@pytest.fixture(autouse=True)
def inputs(upstream):
    Path("idea.py").write_text(CODE)
    Path("design.csv").write_text("b\n2\n3\n")
    Path("entries").mkdir()
    Path("entries/kind.py").write_text(ENTRY)
    Path("tables").mkdir()
    shutil.copy(Path(__file__).parents[2] / "docs/replication/figure-1.csv", "tables")


def test_these_tests_know_every_option_that_writes():
    lines = [*INTO_FOLDERS.values(), *(line for line, _ in NAMED.values())]
    tested = {(line.split()[0], word) for line in lines for word in line.split()}
    tested.add(("repeat", "--out"))  # which is the --out of one of the others
    writing = {"--out", "--overwrite", "--draw", "--export", "--replay", "--redraw"}
    for name, command in main.commands.items():
        for option in command.params:
            saves = any(x in str(getattr(option, "help", "")).lower() for x in ("save ", "draw "))
            if option.opts[0] in writing or (saves and option.metavar in ("FILE", "FOLDER")):
                assert (name, option.opts[0]) in tested


@pytest.mark.parametrize("line", INTO_FOLDERS.values(), ids=INTO_FOLDERS)
def test_a_users_file_under_any_of_our_names_is_refused_before_a_run(line, upstream, no_runs):
    before, home = contents(), "out" if "--out" in line else "results"
    assert upstream(line).exit_code == 0
    written = {name: one for name, one in contents().items() if name not in before}
    assert upstream(line).exit_code == (2 if line == INTO_FOLDERS["run"] else 0)
    assert contents().keys() == {*before, *written}
    no_runs()

    def assert_refused(name):
        held, refused = contents(), upstream(line)
        assert (refused.exit_code, Path(name).name in refused.stderr) == (2, True), refused.stderr
        kept = contents()
        assert held.items() <= kept.items()
        assert kept.keys() - held.keys() <= {f"{home}/runs.sqlite", f"{home}/.upstream.json"}

    for name in (one for one in written if "runs.sqlite" not in one and ".upstream" not in one):
        ours = Path(name).read_bytes()
        Path(name).write_bytes(ours + b"my own remark")
        assert_refused(name)
        Path(name).write_bytes(ours)
    others = ["out/.lock", "out/checkpoints/run-1.npz"] * ("runs.sqlite" in "".join(written))
    others += ["out/failures.csv"] * ("out/summary.csv" in written)
    for name in (one for one in (*written, *others) if "inputs/" not in one):  # which step aside
        shutil.rmtree(home)
        Path(name).parent.mkdir(parents=True)
        Path(name).write_text("my own work")
        assert_refused(name)


@pytest.mark.parametrize(("line", "suffix"), NAMED.values(), ids=NAMED)
@pytest.mark.posix
def test_a_named_file_is_replaced_unless_it_is_an_input(line, suffix, upstream, no_runs):
    line, target = line.replace("--n 20 --k 4", ""), Path(f"picture{suffix}")
    nx.write_edgelist(nx.wheel_graph(6), "ties.txt", data=False)
    beside = target.with_suffix(".pdf")
    for file in (target, beside):
        file.write_text("my own work")
    assert (
        upstream(line.replace("NETWORK", "ties.txt").replace("TARGET", target.name)).exit_code == 0
    )
    assert (len(target.read_bytes()) > 100, beside.read_text()) == (True, "my own work")

    no_runs()
    target.unlink()
    nx.write_gexf(nx.wheel_graph(6), target)
    os.link(target, "hard.gexf")
    Path("soft.gexf").symlink_to(target)
    before = contents()
    for network in ("hard.gexf", "soft.gexf"):
        refused = upstream(line.replace("NETWORK", network).replace("TARGET", target.name))
        assert (refused.exit_code, f"{target} is read as an input" in refused.stderr) == (2, True)
    assert contents() == before


@pytest.mark.parametrize(
    "experiment",
    [
        lambda **values: sweep(runs=1, **values),
        lambda **values: fixation(runs=1, **values),
        lambda **values: threshold(max_runs=8, tolerance=5, **values),
        lambda **values: sensitivity({"b": (2, 3)}, samples=8, **values),
    ],
    ids=["sweep", "fixation", "threshold", "sensitivity"],
)
def test_python_has_the_same_rule_and_leaves_what_it_does_not_write(experiment):
    values = {"n": 20, "rounds": 2, "workers": 1, "out": "."}
    for name in ("methods.md", "plot.png", "series.csv"):
        Path(name).write_text("my own work")
    with pytest.raises(InputError, match=r"methods\.md"):
        experiment(**values)
    assert not Path("runs.sqlite").exists()
    Path("methods.md").unlink()
    for rounds in (2, 3):
        experiment(**values | {"rounds": rounds})
    assert Path("plot.png").read_text() == Path("series.csv").read_text() == "my own work"


@pytest.mark.posix
def test_python_replaces_no_input_either():
    nx.write_gexf(nx.wheel_graph(6), "ties.gexf")
    Path("page.html").symlink_to("ties.gexf")
    with pytest.raises(InputError, match="read as an input"):
        simulate(network="ties.gexf", rounds=2, checkpoint="ties.gexf")
    with pytest.raises(InputError, match="read as an input"):
        save_replay(simulate(network="ties.gexf", rounds=2), "page.html")


def test_a_result_that_serves_as_an_input_stays(upstream):
    assert upstream(f"{RUN} --players --out out").exit_code == 0
    players, again = (
        Path("out/players.csv").read_bytes(),
        f"{RUN} --start out/players.csv --out out",
    )
    assert "read as an input" in upstream(f"{again} --overwrite --players").stderr
    assert upstream(f"{again} --overwrite").exit_code == 0
    assert Path("out/players.csv").read_bytes() == players

    assert upstream(f"{SWEEP} --design design.csv {MINE} --out study").exit_code == 0
    again = "--design study/design-played.csv --player-class study/code/Mine/idea.py:Mine"
    assert upstream(f"{SWEEP} {again} --out study").exit_code == 0


def test_files_of_ours_that_no_longer_fit_are_removed(upstream):
    line = f"{SWEEP} --record-every 1 --design design.csv --out out"
    assert upstream(line).exit_code == 0
    everything = contents("out").keys()
    sweep(n=20, k=4, rounds=3, runs=2, workers=1, design="design.csv", out="out")
    assert contents("out").keys() == everything, "they still show these very runs"
    Path("out/plot.pdf").write_text("my own work")
    sweep(n=20, b=5, rounds=3, runs=2, workers=1, out="out")
    names = {
        "results.csv",
        "summary.csv",
        "methods.md",
        "runs.sqlite",
        ".upstream.json",
        "plot.pdf",
        "study.toml",
        "requirements.txt",
        "inputs/design.upstream.json",  # The store still has its runs.
    }
    assert contents("out").keys() == {f"out/{name}" for name in names}

    assert upstream(f"{RUN} --players {MINE} --out one").exit_code == 0
    assert upstream(f"{RUN} --out one --overwrite").exit_code == 0
    assert not (Path("one/players.csv").exists() or Path("one/code").exists())


@pytest.mark.parametrize("release", ["this", "earlier"])
@pytest.mark.parametrize("harm", ["emptied", "deleted", "exchanged"])
def test_results_stay_if_their_store_is_gone(harm, release, upstream):
    line = "sweep --n 20 --rounds 3 --runs 2 --workers 1 --out"
    assert upstream(f"{line} out").exit_code == upstream(f"{line} other").exit_code == 0
    Path("out/runs.sqlite").unlink()
    if harm != "deleted":
        Path("out/runs.sqlite").write_bytes(
            Path("other/runs.sqlite").read_bytes() * (harm != "emptied")
        )
    if release == "earlier" and harm != "exchanged":
        Path("out/.upstream.json").unlink()
    before = contents("out")
    for _ in range(2):
        refused = upstream(f"{line} out")
        assert (refused.exit_code, "results.csv" in refused.stderr) == (2, True)
        assert contents("out") == before


def test_a_users_database_is_left_alone(upstream):
    with closing(sqlite3.connect("runs.sqlite")) as database:
        database.execute("CREATE TABLE marathons (year)")
    before = contents()
    assert "other tables" in upstream(f"{SWEEP} --out .").stderr
    assert contents() == before


@pytest.mark.parametrize("has_store", [False, True])
def test_a_draft_never_replaces_a_table_that_no_store_could_bring_back(
    has_store, upstream, no_runs
):
    if has_store:  # as an earlier release would have left it
        assert upstream("paper 1 --workers 1 --out full").exit_code == 0
        Path("full/.upstream.json").unlink()
    Path("full").mkdir(exist_ok=True)
    table = Path(shutil.copy(Path(__file__).parents[2] / "docs/replication/figure-3.csv", "full"))
    no_runs()
    before = table.read_bytes()
    for line in ("paper 3 --out full", "paper 3 --redraw full --most-runs 10"):
        refused = upstream(f"{line} --workers 1")
        assert (refused.exit_code, "figure-3.csv" in refused.stderr) == (2, True)
    assert (table.read_bytes(), Path("full/runs.sqlite").exists()) == (before, has_store)


def test_a_file_that_appears_during_a_run_stays_and_so_do_the_results(upstream):
    Path("late.py").write_text(
        "from pathlib import Path\n\ndef late(model):\n"
        "    return Path('out/methods.md').write_text('my own work')\n"
    )
    failed = upstream(f"{RUN} --measure late.py:late --out out")
    assert (failed.exit_code, "methods.md" in failed.stderr, "GC" in failed.stdout) == (
        1,
        True,
        True,
    )
    assert Path("out/methods.md").read_text() == "my own work"
    Path("out/methods.md").unlink()
    assert "already holds" in upstream(f"{RUN} --out out").stderr
    assert "late" in Path("out/results.csv").read_text()


def test_a_manifest_cannot_reach_outside_its_folder(upstream):
    assert upstream(f"{RUN} --out out").exit_code == 0
    manifest = json.loads(Path("out/.upstream.json").read_text())
    manifest["files"]["../idea.py"] = manifest["files"]["results.csv"]
    Path("out/.upstream.json").write_text(json.dumps(manifest))
    assert "is damaged" in upstream(f"{RUN} --out out --overwrite").stderr


@pytest.mark.parametrize(
    ("line", "saved"),
    [
        (f"{RUN} --out out --export end.gexf", ["out/figure.pdf", "end.gexf"]),
        (f"{SWEEP} --workers 2 --out out", ["out/plot.png"]),
        (f"{EACH} --out out", ["out/plot.png"]),
        (SOBOL, ["results/sensitivity.png"]),
        ("network karate --draw club.png", ["club.png"]),
    ],
    ids=["run", "sweep", "fixation", "sensitivity", "network"],
)
def test_all_is_saved_though_nobody_reads_the_output(line, saved, spawn):
    reader, writer = os.pipe()
    os.close(reader)
    unbuffered = os.environ | {"PYTHONUNBUFFERED": "1"}
    spawn(line, stdout=writer, stderr=writer, env=unbuffered).wait(120)
    os.close(writer)
    assert all(Path(name).exists() for name in saved)
