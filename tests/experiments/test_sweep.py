import sqlite3

import mesa
import pandas as pd
import pytest

from upstream.agents import CD, GC
from upstream.experiments import SweepError, summarize, sweep
from upstream.experiments.runner import playing
from upstream.experiments.runner.grid import read_grid, values_of
from upstream.model import Parameters, UpstreamModel, simulate
from upstream.model.parameters import NAMES
from upstream.networks import building
from upstream.viz import plot_sweep

SMALL = {"n": 49, "updates": 10, "rounds": 10, "seed": 1, "workers": 1}
COMMAND = "sweep --n 49 --updates 10 --rounds 10 --workers 1 --out kept"


@pytest.fixture
def played(monkeypatch):
    """The b of each run that is really played. Those with b = 7 fail."""
    calls = []

    def counting(parameters, seed, **options):
        calls.append(parameters.b)
        if parameters.b == 7:
            raise MemoryError("too big")
        return simulate(parameters, seed, **options)

    monkeypatch.setattr(playing, "simulate", counting)
    return calls


def test_ranges_are_decimal():
    values = [point.b for point in read_grid({"b": "1.1:3:0.1,5"}).points]
    assert values == [tenths / 10 for tenths in range(11, 31)] + [5]


def test_populations_are_told_from_lists_of_them():
    assert len(values_of("strategies", [GC, CD])) == len(values_of("strategies", "GC,CD")) == 1
    assert len(values_of("strategies", ["GC,CD", [GC, "PO"]])) == 2
    assert len(read_grid({"network": "cycle,lattice", "k": [4, 8]}).points) == 3


@pytest.mark.slow
def test_a_row_repeats_its_run_and_depends_on_nothing_else():
    few = sweep(b=3, runs=2, **SMALL)
    many = sweep(b=[2, 3.0], network="lattice,scale-free", runs=4, **SMALL | {"workers": 2})
    same = many.query("b == 3 and network == 'scale-free' and run < 2").reset_index(drop=True)
    pd.testing.assert_frame_equal(few, same)
    assert many["seed"].nunique() == 16
    row = many.iloc[-1]
    assert simulate(Parameters(**row[list(NAMES)]), row["seed"]).fractions["GC"] == row["GC"]


def test_seeds_are_the_same_in_every_release():
    assert sweep(b=3, runs=1, **SMALL)["seed"][0] == 217688793626098


def test_only_new_runs_are_played(tmp_path, played):
    sweep(b=2, runs=3, out=tmp_path, **SMALL)
    played.clear()
    grown = sweep(b=[2, 3], runs=4, out=tmp_path, **SMALL | {"seed": None})
    assert sorted(played) == [2, 3, 3, 3, 3]
    pd.testing.assert_frame_equal(grown, sweep(b=[2, 3], runs=4, **SMALL))


def test_the_papers_protocol_builds_each_network_once(monkeypatch):
    built, scale_free = [], building.generators.scale_free
    monkeypatch.setattr(
        building.generators, "scale_free", lambda *args: built.append(1) or scale_free(*args)
    )
    results = sweep(
        b=[2, 3], network="scale-free,cycle", networks=5, runs=10, **SMALL | {"seed": 77}
    )
    assert len(built) == results["network_seed"].nunique() == 5
    assert summarize(results)["runs"].tolist() == [50] * 8


def test_a_failing_run_is_recorded_and_the_rest_go_on(upstream, played, tmp_path):
    result = upstream(f"{COMMAND} --b 2,7,8 --runs 2")
    assert (result.exit_code, "2 of 6 runs failed" in result.stderr) == (1, True)
    assert pd.read_csv("kept/results.csv")["b"].tolist() == [2, 2, 8, 8]
    errors = pd.read_csv("kept/failures.csv")["error"]
    assert errors.str.match(r"MemoryError: too big \(test_sweep.py, line").tolist() == [True] * 2
    played.clear()
    with pytest.raises(SweepError):
        sweep(b=[2, 7], runs=2, out="kept", **SMALL | {"seed": None})
    assert played == [7, 7]
    assert upstream(f"{COMMAND} --b 2 --runs 2").exit_code == 0
    assert not (tmp_path / "kept/failures.csv").exists()


def test_config_file_flags_and_outputs(upstream, tmp_path):
    (tmp_path / "s.toml").write_text('b = "2:3:0.5"\nruns = 9\nstrategies = ["GC,CD", "GC,PO"]')
    assert upstream(f"{COMMAND} --config s.toml --runs 2").exit_code == 0
    results, summary = pd.read_csv("kept/results.csv"), pd.read_csv("kept/summary.csv")
    assert len(results) == 12
    assert list(results)[-6:] == ["run", "seed", "rounds_played", "GC", "CD", "PO"]
    assert summary["strategy"].value_counts().to_dict() == {"GC": 6, "CD": 3, "PO": 3}
    assert summarize(results)["high"].tolist() == pytest.approx(summary["high"].tolist())
    assert (tmp_path / "kept/plot.png").exists()

    before = (tmp_path / "kept/results.csv").read_bytes()
    upstream(f"{COMMAND} --b 2,2.5 --b 3 --runs 2 --strategies GC,CD --strategies gc,po")
    assert (tmp_path / "kept/results.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--k 4,6,7", "try 6 or 8"),
        ("--b 3:1:0.1", "start:stop:step"),
        ("--b 1:2:0", "start:stop:step"),
        ("--b 1:2:nan", "start:stop:step"),
        ("--b 2,,3", "one number"),
        ("--b 2:3:1e-30", "100,000 settings"),
        ("--b 2:3:0.001 --p 0:0.9:0.001", "100,000 settings"),
        ("--b 2,3 --runs 600000", "1,000,000 runs"),
        ("--networks 2 --network-seed 1", "not both"),
        ("--config missing.toml", "cannot read"),
    ],
)
def test_the_whole_grid_is_checked_first(upstream, tmp_path, arguments, message):
    result = upstream(f"{COMMAND} {arguments}")
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not (tmp_path / "kept").exists()


def test_folders_that_are_not_ours_are_left_alone(upstream, tmp_path):
    def refusal(more=""):
        before = {path: path.read_bytes() for path in tmp_path.glob("kept/[!.]*")}
        result = upstream(f"{COMMAND} {more}")
        assert result.exit_code == 2
        assert before == {path: path.read_bytes() for path in tmp_path.glob("kept/[!.]*")}
        return result.stderr

    upstream(f"{COMMAND} --seed 1")
    assert "seed 1" in refusal("--seed 2")
    database = sqlite3.connect("kept/runs.sqlite")
    database.execute("PRAGMA user_version = 99")
    database.close()
    assert "newer" in refusal()
    (tmp_path / "kept/runs.sqlite").write_text("not a database, however one looks at it" * 9)
    assert "damaged" in refusal()
    (tmp_path / "kept/runs.sqlite").unlink()
    assert "other results" in refusal()


def test_summary_and_plot_take_batch_runs_output():
    grid = {"n": 30, "b": [2, 4], "rounds": 5, "run_seed": range(3), "strategies": [[GC, CD]]}
    rows = mesa.batch_run(UpstreamModel, grid, data_collection_period=1, display_progress=False)
    summary = summarize(rows).query("strategy == 'GC' and b == 4")
    ends = [
        simulate(n=30, b=4, rounds=5, seed=s, engine="agents").fractions["GC"] for s in range(3)
    ]
    assert summary[["mean", "runs"]].values.tolist() == [[pytest.approx(sum(ends) / 3), 3]]
    assert plot_sweep(rows).axes[0].lines[0].get_xdata().tolist() == [2, 4]
