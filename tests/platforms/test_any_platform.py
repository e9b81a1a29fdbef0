"""What goes wrong on Windows: imitated on other systems, and for real where that is Windows."""

import math
import os
import re
import sqlite3
import subprocess
import sys
import time
import urllib.request
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import networkx as nx
import psutil
import pytest
from pasting import UPSTREAM

from upstream.compiled import machine_code
from upstream.experiments import sweep
from upstream.inputs import wording
from upstream.inputs.errors import InputError, UncompilableError, WorkError
from upstream.model.running.graphs import export
from upstream.viz.app import server

TINY = "--b 2,3 --rounds 3 --runs 2 --seed 1 --workers 1"
CODE = """
from upstream.agents import Player, Strategy
class Mine(Player): pass
class Own(Strategy): p, q = 0.5, 1
def rule(player): return None
def count(model): return model.round
"""


@pytest.mark.slow
@pytest.mark.parametrize("line", ["fixation --n 20 --rule fermi --runs 2 --workers 1", "theory -h"])
def test_a_code_page_that_lacks_a_letter(line, tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([UPSTREAM, *line.split()], env=environment, capture_output=True)
    assert done.returncode == 0 and done.stdout


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "option",
    [
        *("--network ties.csv", "--nodes people.csv", "--start start.csv", "--zealots start.csv"),
        *("--design design.csv", "--player-class my.py:Mine", "--rule my.py:rule"),
        *("--measure my.py:count", "--of my.py:count", "--strategies my.py:Own"),
    ],
)
@pytest.mark.slow
def test_a_drive_letter_backslashes_and_spaces(upstream, tmp_path, option):
    """Away from Windows, all of that is the name of a file in the present folder."""
    files = {"my.py": CODE, "design.csv": "p\n0.5\n", "ties.csv": "from,to\n0,1\n1,2\n"}
    files["people.csv"] = "id,age\n" + "".join(f"{x},{x + 20}\n" for x in range(20))
    files["start.csv"] = "name,strategy\n" + "".join(f"{x},GC\n" for x in range(20))
    head = f"{tmp_path}\\my " if os.name == "nt" else "C:\\My class\\"
    for name, text in files.items():
        Path(head + name).write_text(text, "utf-8")
    flag, name = option.split()
    size = ["--n", 20] * (flag != "--network")
    done = upstream(f"sweep {TINY} --out kept", *size, flag, head + name)
    assert done.exit_code == 0, done.stderr
    assert upstream("repeat kept --trust-code --workers 1").exit_code == 0


def test_a_command_is_quoted_for_cmd_and_powershell(monkeypatch):
    monkeypatch.setattr(wording, "IS_WINDOWS", True)
    words = [r"C:\a\b.py:X", "C:\\My class\\", "2,3", "GC=0.1@hubs", "it's", "a&b"]
    expected = r'''C:\a\b.py:X "C:\My class\\" "2,3" "GC=0.1@hubs" "it's" "a&b"'''
    assert wording.command_line(words) == expected and not wording.can_be_pasted(["$5.csv"])


@contextmanager
def held(path, monkeypatch):
    """As Excel holds a file. On Windows, any program that has it open does."""
    replace = os.replace

    def refusing(one, other):
        if path in (Path(one), Path(other)):
            raise PermissionError(13, "Permission denied")
        replace(one, other)

    with monkeypatch.context() as patch, path.open("rb"):
        if os.name != "nt":
            patch.setattr(os, "replace", refusing)
        yield


def test_a_result_that_is_opened_meanwhile_leaves_the_folder_whole(tmp_path, monkeypatch):
    def tables():
        return {one.name: one.read_bytes() for one in tmp_path.glob("*.*[vd]") if one.is_file()}

    given = {"n": 20, "rounds": 3, "runs": 2, "seed": 1, "workers": 1, "out": tmp_path}
    sweep(b=2, **given)
    before, holding = tables(), held(tmp_path / "summary.csv", monkeypatch)
    opened = []
    with pytest.raises(WorkError, match=r"summary\.csv.*close it.*results wait"):
        sweep(b=3, **given, progress=lambda *_: opened or opened.append(holding.__enter__()))
    with pytest.raises(WorkError, match="close it"):
        sweep(b=3, **given)
    assert tables() == before
    holding.__exit__(None, None, None)
    assert set(sweep(b=3, **given).b) == {3} and tables() != before


def test_a_folder_that_only_its_access_list_closes_is_refused_at_once(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(InputError, match="cannot write to the folder"):
        sweep(n=20, runs=1, workers=1, out=tmp_path)


def test_machine_code_is_kept_by_system_and_calls_only_what_exists():
    assert machine_code.llvm.get_process_triple() in machine_code.identity()
    text = "declare double @NAME(double)\ndefine double @kernel(double %x) {\n"
    text += "%y = call double @NAME(double %x)\nret double %y\n}"
    assert machine_code.assemble(text.replace("NAME", "tanh"))
    with pytest.raises(UncompilableError, match="no_such_function"):
        machine_code.assemble(text.replace("NAME", "no_such_function"))


def test_exports_keep_to_their_formats(tmp_path):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: math.nan, 1: -math.inf, 2: 1.5}, "best")
    nx.set_node_attributes(graph, "nan", "key")
    export(graph, graphml := tmp_path / "a.graphml")
    export(graph, gexf := tmp_path / "a.gexf")
    texts = re.findall(r">([^<]*)</data>", graphml.read_text("utf-8"))
    assert sorted(texts) == ["-INF", "1.5", "NaN", "nan", "nan", "nan"]
    assert nx.read_gexf(gexf).nodes["0"]["key_"] == "nan"


def test_without_its_scripts_the_app_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setenv("PYTHONUSERBASE", str(tmp_path))
    monkeypatch.setattr("site.USER_BASE", str(tmp_path))
    with pytest.raises(WorkError, match="pip install solara-assets==1"):
        server._assets()


def stored(folder):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{folder}/runs.sqlite?mode=ro", uri=True)) as store,
    ):
        return store.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


@pytest.mark.skipif(os.name != "nt", reason="test_survival.py has this for other systems")
def test_a_sweep_with_workers_is_killed_and_resumed(spawn, tmp_path):
    grid = {"n": 900, "b": "2:5:1", "mutation": 0.01, "rounds": 1500, "runs": 60, "seed": 5}
    line = "sweep --workers 2 --out kept " + " ".join(f"--{x} {y}" for x, y in grid.items())
    process = spawn(line)
    while not stored((tmp_path / "kept").as_posix()):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.2)
    for one in [*psutil.Process(process.pid).children(recursive=True), process]:
        with suppress(psutil.Error):
            one.kill()
    process.wait()
    assert stored((tmp_path / "kept").as_posix()) < 240
    assert sweep(**grid, workers=2, out=tmp_path / "kept").equals(sweep(**grid, workers=1))


@pytest.mark.skipif(os.name != "nt", reason="the browser tests have this for other systems")
def test_the_server_gives_out_its_page_and_every_script(spawn):
    try:
        server._assets()
    except WorkError as error:
        pytest.skip(str(error))
    process = spawn("app --no-open --port 0")
    address, direct = (
        process.stdout.readline().split()[3],
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
    )
    try:
        scripts = re.findall(r'<script src="(/[^"]+)"', direct.open(address).read().decode())
        scripts.append("/jupyter/nbextensions/anywidget/index.js")
        assert len(scripts) > 2 and all(direct.open(address + one).read() for one in scripts)
    finally:
        for one in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):  # which has ended with its launcher
                one.kill()
