"""Measures, series and interventions in experiments."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pasting import words_of
from scipy import stats

from upstream.agents import Player
from upstream.experiments import SweepError, sensitivity, summarize, sweep, threshold
from upstream.experiments.runner import playing
from upstream.inputs.errors import InputError
from upstream.model import simulate
from upstream.viz import plot_series, plot_sweep

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*runs ended before others")]

SETTING = {"n": 40, "k": 4, "rounds": 60, "updates": 4}
SMALL = SETTING | {"seed": 1, "workers": 1}
OWN = """
def hubs(model):
    return max(one.degree for one in model.players)


def broken(model):
    return model.players[0].nothing
"""


def b_squared(model):
    return model.parameters.b**2


def fails_at_b_3(model):
    return 1 / (model.parameters.b - 3)


class Namesakes(Player):
    interval = 1
    of = 1
    changes = 1
    measures = 1


@pytest.fixture
def played(monkeypatch):
    """The seeds of the runs that are played in this process."""
    seeds = []

    def counting(parameters, seed, **keywords):
        seeds.append(seed)
        return simulate(parameters, seed, **keywords)

    monkeypatch.setattr(playing, "simulate", counting)
    return seeds


def test_a_measure_is_a_column_and_gets_students_interval(engine, tmp_path):
    setting = SMALL | {"b": [2, 4], "runs": 5, "engine": engine}
    results = sweep(**setting, measures=["gini", "payoff"], out=tmp_path)
    pd.testing.assert_frame_equal(
        summarize(results), summarize(sweep(**setting)).drop(columns="measures")
    )
    for table in (results, pd.read_csv(tmp_path / "results.csv")):
        row, values = summarize(table, of="payoff").iloc[1], results["payoff_mean"][5:]
        expected = stats.t.interval(0.95, 4, values.mean(), stats.sem(values))
        assert (row["measure"], row["b"]) == ("payoff_mean", 4)
        assert (row["low"], row["high"]) == pytest.approx(expected)
    last = results.iloc[-1]
    again = simulate(**SETTING, b=4, seed=last["seed"], measures="gini", engine=engine)
    assert again.measures["gini"] == last["gini"]
    with pytest.raises(InputError, match=r"no measure 'ginni'.*gini"):
        summarize(results, of="ginni")


def test_students_interval_for_small_shares_is_narrow():
    shares = np.linspace(0.001, 0.003, 10)
    table = pd.DataFrame({"b": 2, "seed": range(10), "rounds_played": 9, "GC": shares})
    assert summarize(table)["high"][0] > 0.3
    assert summarize(table, interval="student")["high"][0] == pytest.approx(0.00248, abs=1e-5)


@pytest.mark.parametrize("more", [{}, {"average_from": 20}, {"networks": 2}])
def test_a_series_has_each_runs_records_and_summarizes_by_the_last(tmp_path, more):
    setting = SMALL | more | {"b": [1.5, 4], "runs": 3, "measures": "gini"}
    series = sweep(**setting, record_every=10, out=tmp_path)
    results, stored = pd.read_csv(tmp_path / "results.csv"), pd.read_csv(tmp_path / "series.csv")
    first = series[series["seed"] == series["seed"][0]]
    given = {name: first[name][0] for name in ("b", "seed", "network_seed", "average_from")}
    alone = simulate(**SETTING, **given, measures="gini", record_every=10).series
    pd.testing.assert_frame_equal(first[list(alone)], alone)
    pd.testing.assert_frame_equal(stored[list(alone)], series[list(alone)])
    assert len(results) == series["seed"].nunique() < len(series)
    columns = ["b", "mean", "low", "high", "runs"]
    for of in (None, "gini"):
        shuffled = summarize(series.sample(frac=1, random_state=0), of)
        pd.testing.assert_frame_equal(
            shuffled[columns].sort_values(["b", "mean"], ignore_index=True),
            summarize(results, of)[columns].sort_values(["b", "mean"], ignore_index=True),
        )


def test_over_time_an_ended_run_stays_put():
    series = sweep(**SMALL | {"rounds": 200}, b=3, runs=8, record_every=10)
    assert series["rounds_played"].nunique() > 2
    course = summarize(series, by="round").query("strategy == 'GC'").set_index("round")
    expected = series.pivot(index="round", columns="seed", values="GC").ffill().mean(axis=1)
    assert course["mean"].tolist() == pytest.approx(expected[course.index].tolist())
    assert set(course["runs"]) == {8}
    assert course.index[-1] == series["round"].max()
    [panel] = plot_series(series).axes
    assert panel.lines[0].get_ydata().tolist() == course["mean"].tolist()
    assert len(panel.collections) == 1


def test_a_stored_sweep_replays_only_for_what_it_lacks(tmp_path, played):
    setting = SMALL | {"b": 3, "runs": 3, "out": tmp_path}
    plain = sweep(**setting)
    with_gini = sweep(**setting, measures="gini")
    assert played == plain["seed"].tolist() * 2
    assert with_gini["GC"].tolist() == plain["GC"].tolist()
    sweep(**setting, measures=b_squared)
    both = sweep(**setting, measures=["gini", b_squared])
    sweep(**setting)
    assert len(played) == 9
    assert both["gini"].tolist() == with_gini["gini"].tolist()
    edited = sweep(**setting, measures={"b_squared": lambda model: 5})
    assert set(edited["b_squared"]) == {5}


def test_a_failing_measure_loses_no_run(tmp_path, played):
    setting = SMALL | {"b": [2, 3], "runs": 2, "out": tmp_path}
    with pytest.raises(SweepError, match=r"2 of 4 runs.*fails_at_b_3.*line") as caught:
        sweep(**setting, measures=fails_at_b_3)
    assert caught.value.results["fails_at_b_3"].isna().tolist() == [False, False, True, True]
    assert sweep(**setting)["GC"].tolist() == caught.value.results["GC"].tolist()
    assert len(played) == 4


def test_a_store_of_format_1_migrates_whole(tmp_path):
    def content():
        with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database:
            queries = ("PRAGMA user_version", "SELECT * FROM runs", "SELECT * FROM about")
            return [set(database.execute(query)) for query in queries]

    shutil.copy(Path(__file__).parents[1] / "promises/1.2.0/design/runs.sqlite", tmp_path)
    old_format, runs, about = content()
    results = sweep(**SETTING, b=3, runs=1, workers=1, measures="gini", out=tmp_path)
    new_format, new_runs, new_about = content()
    assert (old_format, new_format) == ({(1,)}, {(2,)})
    assert runs
    assert runs < new_runs
    assert about <= new_about
    assert results["gini"].notna().all()


def test_changes_are_swept_and_stored_like_any_parameter(tmp_path, played):
    setting = SMALL | {"b": 3, "runs": 2, "out": tmp_path, "of": b_squared}
    results = sweep(**setting, changes={10: {"b": [2, 4]}})
    assert results["b_squared"].tolist() == [4, 4, 16, 16]
    assert sweep(**setting, changes="10:b=4.0")["seed"].tolist() == results["seed"].tolist()[2:]
    assert len(played) == 4
    assert pd.read_csv(tmp_path / "summary.csv")["mean"].tolist() == [16]


@pytest.mark.filterwarnings("ignore:interval is varied")
def test_settings_keep_the_names_that_later_became_keywords():
    names = {"interval": [2, 3], "of": 4, "changes": 5, "measures": 6}
    results = sweep(**SMALL, **names, b=3, runs=1, player_class=Namesakes, engine="agents")
    assert summarize(results)[list(names)].to_numpy().tolist()[::2] == [[2, 4, 5, 6], [3, 4, 5, 6]]


def test_threshold_and_sensitivity_work_on_a_measure():
    setting = SMALL | {"rounds": 1, "of": b_squared}
    found = threshold(**setting, level=10, b_max=5, tolerance=0.1)
    assert (found.low, found.high, found.strategy) == (3.1, 3.2, "b_squared")
    assert found.threshold == pytest.approx(10**0.5, abs=0.001)
    indices = sensitivity({"b": "2:5", "p": "0.1:0.8"}, **setting, samples=32).indices
    assert indices["ST"].tolist() == pytest.approx([1, 0], abs=0.25)


def test_plots_of_a_measure_have_its_scale_and_bars_that_stand_apart():
    results = sweep(**SMALL, b=[2, 4], rule=["fermi", "imitation"], runs=2, of=b_squared)
    [panel] = plot_sweep(results, of=b_squared, dodge=True).axes
    assert panel.get_ylabel() == "final b_squared"
    assert panel.get_ylim()[1] >= 16
    assert len({bars.get_transform().transform((2, 4))[0] for bars in panel.collections}) == 2
    grid = sweep(**SMALL, b=[2, 4], p=[0.5, 0.8], runs=1, of=b_squared)
    assert plot_sweep(grid, of="b_squared").axes[0].collections[0].get_clim() == (4, 16)


def test_the_command_line_and_toml_take_measures_and_changes(upstream, tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/own.py").write_text(OWN)
    (tmp_path / "study/plan.toml").write_text(
        'b = [2, 4]\nmeasure = ["gini", "own.py:hubs"]\nchange = "5:c=0.5"\nrecord-every = 10'
    )
    small = "--n 40 --rounds 30 --stop never --runs 2 --seed 1 --workers 1"
    done = upstream(f"sweep --config study/plan.toml --of hubs {small} --out one")
    assert "4 of 4 runs reached the last round" in done.output
    flags = "--measure gini --of study/own.py:hubs --change 5:c=0.5 --record-every 10"
    assert upstream(f"sweep --b 2,4 {flags} {small} --out two").exit_code == 0
    for name in ("series.csv", "summary.csv", "code/hubs/own.py", "series.pdf", "plot.pdf"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
    methods = (tmp_path / "one/methods.md").read_text()
    for words in ("best-paid neighbour", "Student's", "4 of 4 runs reached"):
        assert words in methods.split("\n\n")[1]
    command = next(x for x in methods.splitlines() if x.startswith("upstream sweep"))
    assert upstream("", *words_of(command)[1:], "--workers", 1).exit_code == 0
    assert (tmp_path / "one-repeat/series.csv").read_text() == (
        tmp_path / "one/series.csv"
    ).read_text()


def test_run_saves_its_results_before_it_reports_a_failing_measure(upstream, tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    done = upstream("run --n 40 --b 3 --measure own.py:broken --measure gini --out run")
    assert done.exit_code == 1
    assert "line 7" in done.output
    results = pd.read_csv(tmp_path / "run/results.csv")
    assert results[["GC", "broken", "gini"]].notna().to_numpy().tolist() == [[True, False, True]]


def test_fixation_shows_the_strength_and_the_pace_of_selection(upstream):
    done = upstream(
        "fixation --n 20 --b 3 --rule fermi --beta 0.5 --updates 2 --runs 2 --workers 1"
    )
    assert "β = 0.5, 2 updates a round" in done.output


def test_dask_gives_the_same_series_for_a_measure_that_exists_only_here():
    from distributed import Client

    def local(model):
        return model.players[0].received + 0.5

    setting = SMALL | {"b": 3, "runs": 2, "measures": local, "record_every": 20}
    setting |= {"changes": "5:b=2", "engine": "agents"}
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        remote = sweep(**setting | {"workers": None}, client=client)
    pd.testing.assert_frame_equal(remote, sweep(**setting))
