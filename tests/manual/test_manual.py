"""The notebooks and the manual, executed. Long commands are run at a small size."""

import ast
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import urllib.request
from importlib import import_module
from pathlib import Path

import nbclient
import nbformat
import pytest
from browser import server

from upstream.cli.main import main
from upstream.course.checking import CHECKS
from upstream.experiments import summarize, sweep
from upstream.model import Parameters, simulate

pytestmark = pytest.mark.manual

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
NOTEBOOKS += sorted((ROOT / "notebooks/solutions").glob("*.ipynb"))
FIRST = ("README.md", "quickstart.md", "1-one-round.ipynb")
DRY_RUNS = [
    f"make {name}"
    for name in [
        "app",
        "notebooks",
        "manual",
        "mesas",
        "quick",
        "browser",
        "statistics",
        "fuzz",
        "windows",
        "arm",
        "wheels",
    ]
]
SMALL = {"--n": "400", "--rounds": "30", "--runs": "2", "--max-runs": "8", "--workers": "1"}
SMALL |= {"--samples": "8"}
# There is no Slurm here, so that example gets a local cluster under the same name.
JOBQUEUE = """
from dask.distributed import LocalCluster

class SLURMCluster(LocalCluster):
    def __init__(self, cores, processes, memory, walltime, worker_extra_args):
        super().__init__(n_workers=1, processes=False, dashboard_address=None)

    def adapt(self, minimum_jobs, maximum_jobs):
        pass
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def short(path):
    return str(path.relative_to(ROOT))


def marks_of(path):
    """CI has the time only for what a newcomer meets first."""
    return [] if path.name in FIRST else [pytest.mark.not_in_ci]


def case_of(path):
    return pytest.param(path, marks=marks_of(path))


@pytest.fixture
def clone(upstream, tmp_path):
    """The files that commands in the manual name."""
    for folder in ("examples", "docs/replication", "docs/beyond"):
        shutil.copytree(ROOT / folder, tmp_path / folder)


@pytest.mark.parametrize("path", list(map(case_of, NOTEBOOKS)), ids=short)
def test_notebook(path, tmp_path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code), "notebooks are stored without output"
    assert_only_public_names("\n".join(cell.source for cell in code))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    assert list(tmp_path.iterdir()) == [], "a notebook leaves no file in the checkout"
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    said = "".join(output.get("text", "") for output in outputs)
    verdict = "Right." if path.parent.name == "solutions" else "Not yet."
    expected = [(name, verdict) for name in CHECKS if name.startswith(f"{path.name[0]}.")]
    assert re.findall(r"^(\d\.\d): (Right\.|Not yet\.)", said, re.M) == expected
    assert "could not be tried" not in said


def assert_only_public_names(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("upstream"):
            assert node.module.count(".") == 1
            assert {name.name for name in node.names} <= set(import_module(node.module).__all__)
        assert not (isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr))


@pytest.mark.parametrize("page", [case_of(x) for x in PAGES if blocks(x, "python")], ids=short)
def test_python_snippets(page, clone):
    source = "\n".join(blocks(page, "python"))
    assert_only_public_names(source)
    Path("dask_jobqueue.py").write_text(JOBQUEUE)
    Path("page.py").write_text(source, encoding="utf-8")
    subprocess.run([sys.executable, "page.py"], check=True)


def command_lines():
    marks = {"python -m benchmarks": [pytest.mark.statistical]}
    for page in sorted(PAGES, key=lambda one: one.name not in FIRST):
        for line in (line for text in blocks(page, "sh") for line in text.splitlines()):
            marks.setdefault(shlex.join(shlex.split(line, comments=True)), marks_of(page))
    return [pytest.param(line, marks=marks[line]) for line in sorted(marks)]


def shrunk(name, arguments):
    """The same command with few players, rounds and runs."""
    if name == "paper" and "--redraw" not in arguments:
        out = arguments[arguments.index("--out") :][:2] if "--out" in arguments else []
        scale = arguments[arguments.index("--scale") :][:2] if "--scale" in arguments else []
        return ["1", *scale, *out]  # the one figure that needs no runs; test_paper has the rest
    taken = {flag for option in main.commands[name].params for flag in option.opts}
    own = any(word.endswith((".csv", "karate")) for word in arguments)
    config = arguments[arguments.index("--config") + 1] if "--config" in arguments else ""
    if config and "average_from" in Path(config).read_text("utf-8"):
        arguments += ["--average-from", "11"]
    for flag, value in SMALL.items():
        if flag in arguments:
            arguments[arguments.index(flag) + 1] = value
        elif flag in taken and not (own and flag == "--n"):
            arguments += [flag, value]
    return arguments


@pytest.mark.filterwarnings("always::upstream.agents.InputWarning")
@pytest.mark.parametrize("line", command_lines())
def test_commands(line, clone, upstream):
    program, *arguments = shlex.split(line)
    if line.startswith("upstream app"):
        with server(*arguments[1:]) as address:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert direct.open(address).status == 200
    elif program == "upstream":
        if arguments[0] == "repeat":
            sweep(n=20, rounds=3, runs=25, workers=1, out=arguments[1])
        result = upstream(arguments[0], *shrunk(arguments[0], arguments[1:]))
        assert result.exit_code == 0, result.stderr
    elif line.startswith("python -m benchmarks"):
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        subprocess.run([sys.executable, *arguments, "--small"], check=True, env=environment)
    elif line in DRY_RUNS:
        subprocess.run([program, "--dry-run", *arguments], cwd=ROOT, check=True)
    else:  # it installs or tests, so CI itself has to run it
        steps = (ROOT / ".ci/run").read_text().splitlines()
        assert line in [step.partition("#")[0].strip() for step in steps]


def test_the_generated_pages_are_up_to_date():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert path.read_text("utf-8") == text, "run `make docs`"


@pytest.mark.not_in_ci
def test_every_column_is_described(upstream):
    result = simulate(n=20, rounds=2, seed=1, record_every=1, record_players=True)
    results = sweep(n=20, rounds=2, runs=2, workers=1)
    names = {*result.series, *result.players, *results, *summarize(results)}
    for command in (
        *("network karate", "fixation --n 20 --runs 2", "threshold --n 20 --rounds 2"),
        *("theory --network cycle", "sensitivity --vary b=2:3 --n 20 --samples 8 --workers 1"),
    ):
        names |= set(json.loads(upstream(f"{command} --format json").stdout))
    page = (ROOT / "docs/reference/outputs.md").read_text("utf-8")
    names = {name.replace("CD", "GC") for name in names - set(Parameters().as_dict())}
    assert [name for name in names if f"`{name}`" not in page] == []
