"""The whole pipeline at a tiny size, and the verdicts on curves whose answers we know."""

import math
import re
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from upstream.experiments.replication import checks, claims, extra_runs, figures, tables
from upstream.experiments.replication.curves import curves_of
from upstream.experiments.replication.evidence import Line
from upstream.experiments.runner import playing
from upstream.experiments.runner.folders import Folder
from upstream.experiments.statistics.intervals import mean_interval

TINY = figures.Scale(400, 1, 4, (1.5, 4.0, 10.0), 1, 2, 16, rounds=300)


@pytest.mark.statistical
def test_the_pipeline(upstream, tmp_path, monkeypatch):
    monkeypatch.setitem(figures.SCALES, "draft", TINY)
    played, simulate = [], playing.simulate
    monkeypatch.setattr(playing, "simulate", lambda *a, **k: played.append(a) or simulate(*a, **k))
    result = upstream("paper --workers 1 --out all")
    assert (result.exit_code, result.stderr.startswith("Expected cost")) == (0, True)
    for number in figures.FIGURES:
        for suffix in ("png", "pdf", "csv"):
            assert (tmp_path / f"all/figure-{number}.{suffix}").stat().st_size > 100
    judged = pd.read_csv("all/claims.csv")
    assert set(judged["verdict"]) == {"holds", "differs", "undecided"}
    assert judged.query("verdict == 'undecided'")["margin"].str.contains("at most|no bound").all()
    assert not judged["ours"].str.contains("not been run|lacks|no run").any()
    page = (tmp_path / "all/report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 10

    database = sqlite3.connect("all/runs.sqlite")
    assert [(len(played),)] == list(database.execute("SELECT count(*) FROM runs"))  # each once
    database.close()
    played.clear()
    before = (tmp_path / "all/figure-3.csv").read_bytes()
    assert upstream("paper 3 --workers 1 --out all").exit_code == 0
    assert upstream("paper 3 --redraw all").exit_code == 0
    assert not played
    assert (tmp_path / "all/figure-3.csv").read_bytes() == before
    assert pd.read_csv("all/claims.csv").equals(judged)


@pytest.mark.slow
def test_stored_runs_are_no_progress(tmp_path):
    def reports(*numbers):
        seen = []
        tables.compute(list(numbers), TINY, Folder(tmp_path), 1, progress=lambda *x: seen.append(x))
        with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database:
            return seen, database.execute("SELECT count(*) FROM runs").fetchone()[0]

    _, before = reports(3)
    seen, after = reports(3, 9)
    assert seen[-1][0] == after - before > 0
    assert all(done <= total for done, total in seen)


@pytest.mark.parametrize("arguments", ["11", "--scale ful", "--redraw nowhere"])
def test_bad_input(upstream, arguments):
    assert upstream(f"paper {arguments}").exit_code == 2


def test_the_full_scale_is_the_papers_protocol():
    plans = {
        (curve.figure, curve.parameters.network): pd.DataFrame(
            [(run.parameters.b, run.parameters.network_seed) for run in curve.plan(0)]
        )
        for curve in curves_of([3, 8, 10], figures.SCALES["full"])
    }
    hundred = {(8, "scale-free"), (8, "lattice"), (10, "scale-free"), (10, "extended-cycle")}
    for key, plan in plans.items():
        runs = plan[0].value_counts()
        if key[0] == 8:
            assert runs.pop(10.0) == 100  # where a claim compares curves that are all near 1
        assert set(runs) == {100 if key in hundred else 50}
        assert plan[1].nunique() == (5 if key[1] in ("scale-free", "regular-random") else 0)


def steps(runs=400, **thresholds):
    """Curves that are 0 below their threshold and 1 from it on."""
    rows = [
        ("", name, "GC", b, end, *mean_interval([end] * runs), 0, runs, runs)
        for name, threshold in thresholds.items()
        for b in range(1, 11)
        for end in [float(b >= threshold)]
    ]
    columns = "panel network strategy b mean low high sd runs unanimous"
    return {3: pd.DataFrame(rows, columns=columns.split())}


EARLY, LATE, NEVER = Line(3, "early"), Line(3, "late"), Line(3, "never")


@pytest.mark.parametrize(
    ("check", "true", "false"),
    [
        (checks.earlier, (EARLY, [LATE, NEVER], 0.01), (LATE, [EARLY, NEVER], 0.01)),
        (checks.threshold_within, (NEVER, 10, math.inf), (LATE, 10, math.inf)),
        (checks.threshold_within, (EARLY, 2, 3), (EARLY, 3, 4)),
        (checks.highest, (EARLY, [LATE, NEVER]), (LATE, [EARLY, NEVER])),
        (checks.ends_behind, (NEVER, [LATE]), (LATE, [NEVER])),
        (checks.stays_below, ([NEVER], 0.01), ([NEVER, LATE], 0.01)),
    ],
)
def test_verdicts_follow_the_data(check, true, false):
    curves = {"early": 3, "late": 6, "never": 99}
    assert check(steps(**curves), *true).verdict == "holds"
    assert check(steps(**curves), *false).verdict == "differs"
    assert check(steps(runs=1, **curves), *true).verdict == "undecided"


def settled(chance, seed, monkeypatch):
    """The verdict on "more than half", for runs that succeed by this chance."""
    claim = claims.Claim(2, "", "", lambda tables: checks.statistic(tables, "GC wins", 0.5, ""))
    monkeypatch.setattr(extra_runs, "findings", lambda tables: [(claim, claim.check(tables))])
    monkeypatch.setattr(extra_runs, "_plan", lambda _, look, *__: [None] * (50 << look))
    ends = (np.random.default_rng(seed).random(850) < chance).astype(float)
    row = ("GC wins", ends[:50].mean(), *mean_interval(ends[:50]), 50)
    tables = {2: pd.DataFrame([row], columns=["statistic", "mean", "low", "high", "runs"])}

    def play(plan):
        return pd.DataFrame({"GC": ends[50 : 50 + len(plan)], "CD": 0})

    extra_runs.add_runs(tables, [2], figures.SCALES["full"], 0, play, None)
    return claim.check(tables).verdict


@pytest.mark.statistical
def test_added_runs_decide_a_claim_and_keep_the_error_rate(monkeypatch):
    assert sum(settled(0.6, seed, monkeypatch) == "holds" for seed in range(100)) >= 70
    assert sum(settled(0.499, seed, monkeypatch) == "holds" for seed in range(600)) <= 30
