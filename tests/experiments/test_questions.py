"""Designs, every player's fixation, sensitivity, and the folders that experiments leave."""

import io
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pasting import words_of

from upstream.agents import InputError
from upstream.experiments import fixation, sensitivity, summarize, sweep
from upstream.experiments.runner import playing
from upstream.experiments.statistics import sobol

SMALL = {"n": 40, "rounds": 50, "workers": 1, "seed": 1}


def test_a_design_plays_its_rows_and_no_others():
    design = pd.DataFrame({"b": [2, 3, 2], "p": [0.5, None, 0.5]})
    results = sweep(design=design, rule="fermi,imitation", runs=2, **SMALL)
    points = results.drop_duplicates("design_row")[["b", "p"]].to_numpy().tolist()
    assert points == [[2, 0.5], [3, 0.8], [2, 0.5]]
    assert (len(results), results["seed"].nunique()) == (12, 12)
    assert list(summarize(results)["runs"]) == [2] * 12
    on_grid = sweep(b=3, rule="fermi,imitation", runs=2, **SMALL)
    assert list(results.query("design_row == 1")["seed"]) == list(on_grid["seed"])


@pytest.mark.parametrize(
    "text",
    [
        "b,p\n2.5,0.5\n",
        "b;p\r\n2,5;0,5\r\n",
        ",b,p\n0,2.5,0.5\n",
        "b p\n2.5e0 5e-1\n",
        "sep=;\nMy points;\nB;P\n2.5;0.5\n",
    ],
)
def test_a_design_from_a_file(text, tmp_path):
    (tmp_path / "points.csv").write_text(text)
    results = sweep(design=tmp_path / "points.csv", runs=1, **SMALL)
    assert results[["b", "p"]].to_numpy().tolist() == [[2.5, 0.5]]


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ({"b": [2, -1]}, "row 2 .* b must be"),
        ({"bb": [2]}, "unknown parameter"),
        ({"n": [50]}, "cannot be given as well"),
        (np.ones((2, 2)), "needs a heading"),
        ({"b": []}, "no rows"),
    ],
)
def test_bad_designs(design, cause):
    with pytest.raises(InputError, match=cause):
        sweep(design=design, **SMALL)


def test_neutral_fixation_of_each_player_follows_its_degree(engine):
    graph = nx.Graph(["ab", "ac", "ad", "de"])
    values = {"network": graph, "rule": "death-birth", "beta": 0, "seed": 1, "workers": 1}
    values |= {"engine": engine, "runs": 200}
    table = fixation(at="each", **values)
    assert list(table) == ["name", "degree", "probability", "low", "high", "runs"]
    assert table["probability"].is_monotonic_decreasing
    exact = table["degree"] / 8
    assert (abs(table["probability"] - exact) < 4 * np.sqrt(exact * (1 - exact) / 200)).all()
    assert fixation(at="d", **values).probability == table.set_index("name")["probability"]["d"]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"at": "each", "n": 20}, "network_seed"),
        ({"at": "hubb", "n": 20}, "did you mean 'hub'"),
        ({"at": "Valjan", "network": "les-miserables"}, "did you mean 'Valjean'"),
        ({"start": "GC=0.1"}, "takes no `start`"),
    ],
)
def test_bad_places(values, cause):
    with pytest.raises(InputError, match=cause):
        fixation(**values)


def test_each_on_the_command_line(upstream):
    result = upstream("fixation --network karate --at each --runs 3 --workers 1 --format csv")
    assert pd.read_csv(io.StringIO(result.stdout)).shape == (34, 6)
    assert Path("results/fixation-each.png").exists()


def toy(seed, samples=256):
    """Variances: 1 from x, 1 from the product of x and y, 0 from z, and 2 from chance."""
    x, y, _ = (12**0.5 * (sobol.unit_design(3, samples, seed) - 0.5)).T
    noise = np.random.default_rng(seed).normal(0, 2**0.5, (len(x), 2))
    return sobol.indices(((x + x * y)[:, None] + noise).reshape(samples, 5, 2), seed)


@pytest.mark.slow
def test_sobol_indices_leave_out_chance_and_their_intervals_cover():
    truth = np.array([1, 0, 0, 2, 1, 0, 2]) / 4
    assert toy(0, 4096)[:, 0] == pytest.approx(truth, abs=0.05)
    found = np.array([toy(seed, 128) for seed in range(80)])
    assert ((found[..., 1] <= truth) & (truth <= found[..., 2])).mean(axis=0).min() >= 0.875


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:beta is varied")
def test_a_setting_with_no_effect_gets_no_credit():
    vary = {"b": (1.01, 4), "beta": "0:5"}  # the default rule never reads beta
    found = sensitivity(vary, **SMALL | {"n": 100, "rounds": 400})
    indices = found.indices.set_index("parameter")
    assert found.chance_low > 0.3
    assert indices.loc["beta", "ST_low"] == 0 == indices.loc["beta", "S1_low"]
    assert indices.loc["beta", "ST"] < 0.1 < indices.loc["b", "ST"]


COMMANDS = [
    "run --runs 2 --start GC=0.2@hubs --average-from 20 --directed",
    "sweep --b 2:3:1 --start GC=0.1 --start random --strategies GC,CC --strategies GC,CD --runs 2",
    "sweep --design points.csv --runs 2 --engine agents",
    "threshold --max-runs 8 --tolerance 1 --start GC=0.3",
    "fixation --runs 4 --mutant X:0.5:0.5 --at hub",
    "fixation --runs 1 --network-seed 3 --at each",
    "sensitivity --vary b=2:3 --vary k=4:8:2 --samples 8",
]


@pytest.mark.slow
@pytest.mark.filterwarnings("always::upstream.agents.InputWarning")
@pytest.mark.parametrize("line", COMMANDS)
def test_methods_hold_the_command_that_repeats_it(line, upstream):
    Path("points.csv").write_text('b,strategies\n2,"GC,PO"\n3,\n')
    assert upstream(f"{line} --n 30 --rounds 40 --workers 1 --out out").exit_code == 0
    methods = Path("out/methods.md").read_text("utf-8")
    assert "Iwagami" in methods.partition("To cite")[2]
    _, command, *words = words_of(re.search("```\n(.*)\n```", methods)[1])
    assert upstream(f"{command} --workers 1", *words).exit_code == 0
    assert Path("out-repeat/results.csv").read_text() == Path("out/results.csv").read_text()


@pytest.mark.parametrize(
    ("line", "fewer", "more"),
    [
        ("fixation --runs", 5, 9),
        ("threshold --tolerance 1 --max-runs", 8, 16),
        ("sensitivity --vary b=2:3 --samples", 8, 16),
    ],
)
@pytest.mark.slow
def test_experiments_resume_and_extend(line, fewer, more, upstream, monkeypatch):
    played, simulate = [], playing.simulate
    monkeypatch.setattr(playing, "simulate", lambda *a, **k: played.append(a) or simulate(*a, **k))
    rest = ["--n", 30, "--rounds", 40, "--workers", 1, "--seed", 1, "--format", "json"]
    outputs = [upstream(line, size, *rest, "--out", "out").stdout for size in (fewer, more, more)]
    assert len(played) == len(set(played)) >= len(pd.read_csv("out/results.csv")) > fewer
    assert outputs[1] == outputs[2] == upstream(line, more, *rest).stdout
    assert "choose another folder" in upstream("sweep --out out").stderr
