"""A network of the user's own, through every command and in Python."""

import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from pasting import unquoted

from upstream.experiments import sweep
from upstream.inputs.errors import InputError, InputWarning
from upstream.model import UpstreamModel
from upstream.networks import own

CONTACTS = "20;=1+1;Zoë\n40;Zoë;Nan\n60;Nan;=1+1\n80;x;y\n90;Nan;Bo\n"
FILE = "--network a,b.csv --columns 2,3 --largest-component"

pytestmark = pytest.mark.filterwarnings("always::upstream.agents.InputWarning")


@pytest.fixture(autouse=True)
def contacts(upstream):
    Path("a,b.csv").write_text(CONTACTS, encoding="utf-8")


def test_the_network_command(upstream):
    refused = upstream("network a,b.csv")
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "--columns 2,3" in unquoted(refused.stderr)
    facts = json.loads(upstream("network a,b.csv --columns 2,3 --format json").stdout)
    counts = [facts[x] for x in ("nodes", "edges", "largest_component_nodes", "max_degree")]
    assert counts == [6, 5, 4, 3]
    shown = upstream("network a,b.csv --columns 2,3 --directed --draw pictures/net.png").stdout
    assert "5, directed" in shown
    assert "1 smaller component kept" in shown
    assert Path("pictures/net.png").read_bytes().startswith(b"\x89PNG")
    assert "cannot read a.csv: No such file" in upstream("network a.csv").stderr


@pytest.mark.parametrize(("name", "size"), [("Karate", (34, 78)), ("Les Misérables", (77, 254))])
def test_networks_by_name(upstream, name, size):
    facts = json.loads(upstream("network --format json", name).stdout)
    assert (facts["nodes"], facts["edges"], facts["notes"]) == (*size, [])


@pytest.mark.parametrize(
    "command",
    ["run", "sweep --b 2,3 --runs 2", "threshold --max-runs 16 --tolerance 3", "fixation --runs 5"],
)
def test_every_command_takes_a_file_and_gives_one_notice(upstream, command):
    result = upstream(f"{command} {FILE} --workers 1 --rounds 20")
    assert result.exit_code == 0
    assert result.stderr.count("2 nodes outside the largest component dropped") == 1


def test_names_reach_the_results_as_text(upstream, engine):
    upstream(f"run {FILE} --out saved --engine {engine}")
    players = pd.read_csv("saved/players.csv", keep_default_na=False)
    assert dict(zip(players["name"], players["degree"], strict=True)) == {
        "'=1+1": 2,
        "Bo": 1,
        "Nan": 3,
        "Zoë": 2,
    }
    assert json.loads(Path("saved/parameters.json").read_text())["network_hash"][:7] == "sha256:"


def test_a_resumed_sweep_notices_a_changed_file_but_not_shuffled_lines(upstream):
    command = f"sweep {FILE} --runs 2 --workers 1 --out kept"
    upstream(command)
    before = Path("kept/results.csv").read_text()
    Path("a,b.csv").write_text("".join(reversed(CONTACTS.splitlines(True))), encoding="utf-8")
    assert upstream(command).exit_code == 0
    assert upstream(f"{command} --directed").exit_code == 0
    assert upstream(command).exit_code == 0
    Path("a,b.csv").write_text(CONTACTS + "99;Bo;Zoë\n", encoding="utf-8")
    assert "has changed" in upstream(command).stderr
    assert Path("kept/results.csv").read_text() == before


def test_a_sweep_file_finds_its_network_beside_it(upstream):
    Path("study").mkdir()
    Path("a,b.csv").rename("study/a,b.csv")
    Path("study/s.toml").write_text('network = ["a,b.csv", "karate"]\ncolumns = [2, 3]\nruns = 1\n')
    assert upstream("sweep --config study/s.toml --workers 1 --out o").exit_code == 0
    assert pd.read_csv("o/results.csv")["n"].tolist() == [6, 34]


def test_two_graphs_in_one_sweep_are_told_apart():
    graphs = [nx.path_graph(6), nx.star_graph(5)]
    results = sweep(network=graphs, runs=2, workers=1, rounds=5, out="graphs")
    assert results["network"].nunique() == results["network_hash"].nunique() == 2


def test_a_path_in_python():
    with pytest.warns(InputWarning, match="a,b.csv: column 1 ignored"):
        model = UpstreamModel(network=Path("a,b.csv"), columns=(2, 3), start=None, rng=1)
    assert [player.name for player in model.players] == ["=1+1", "Bo", "Nan", "Zoë", "x", "y"]
    with pytest.raises(InputError, match="was read as undirected"):
        replace(model.parameters, directed=True)


def test_a_sweep_reads_its_file_once(upstream, monkeypatch):
    reads, read = [], own._read_file
    monkeypatch.setattr(own, "_read_file", lambda *given: reads.append(given) or read(*given))
    assert upstream(f"sweep {FILE} --b 2:5:1 --p 0.1,0.2 --runs 2 --workers 1").exit_code == 0
    assert len(reads) == 1
