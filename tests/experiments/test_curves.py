"""Thresholds and fixation as curves, tables that pandas has been at, and honest numbers."""

import json
import warnings
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pytest

from upstream.agents import InputError, InputWarning, Player
from upstream.experiments import fixation, sensitivity, summarize, sweep, threshold
from upstream.experiments.runner.outputs import distinct_texts
from upstream.experiments.statistics.crossing import Crossing
from upstream.experiments.statistics.intervals import duration_interval
from upstream.model import Parameters, UpstreamModel, simulate

ONE = {"seed": 1, "workers": 1}
SEARCH = {"rounds": 150, "updates": 10, "max_runs": 16} | ONE
EXAMPLES = Path(__file__).parents[2] / "examples"


def test_each_row_is_what_its_point_gives_alone():
    table = threshold(n=[40, 80], p="0.6,0.8", tolerance=1, **SEARCH)
    assert list(table)[:3] == ["n", "p", "threshold"]
    for row in table.itertuples():
        alone = threshold(n=row.n, p=row.p, tolerance=1, **SEARCH)
        assert (row.runs, row.notes) == (alone.runs, alone.notes)
        assert pd.DataFrame(row.curve).equals(alone.curve)
    table = fixation(n=20, b="2:6:4", mutant=["GC", "CC"], at="hub,leaf", runs=30, **ONE)
    assert list(table)[:4] == ["b", "mutant", "at", "probability"] and len(table) == 8
    for row in table.itertuples():
        alone = fixation(n=20, b=row.b, mutant=row.mutant, at=row.at, runs=30, **ONE)
        assert (row.fixed, row.lost, row.high) == (alone.fixed, alone.lost, alone.high)
    assert list(fixation(n=[20], runs=2, **ONE))[:2] == ["n", "probability"]


def test_what_meant_one_point_still_does():
    changes = ["2:b=4", "3:c=2"]
    assert fixation(n=20, changes=changes, runs=2, **ONE).runs == 2
    found = threshold(n=20, evolve=["p", "q"], mutation=0.1, tolerance=9, **SEARCH | {"rounds": 5})
    assert found.over == "b"


class Dial(Player):
    dial, notches = 0.0, 1


def with_the_dial(model):
    return 1e-9 * (model.players[0].dial + 0.01 * model.random.gauss(0, 1))


def against_the_dial(model):
    return 1e-9 - with_the_dial(model)


@pytest.mark.parametrize(("of", "expected"), [(with_the_dial, 0.3), (against_the_dial, 0.7)])
@pytest.mark.filterwarnings("ignore:dial is varied")
def test_another_number_may_make_the_curve_rise_or_fall(of, expected):
    values = {"n": 10, "k": 2, "rounds": 1, "player_class": Dial, "engine": "agents"} | ONE
    found = threshold(over="dial", between=(0, 1), of=of, level=3e-10, **values)
    assert found.low <= expected <= found.high <= found.low + 0.05
    assert found.threshold == pytest.approx(expected, abs=0.01)
    assert (found.rises, found.monotonic, found.curve.columns[0]) == (
        of is with_the_dial,
        True,
        "dial",
    )
    assert threshold(over="dial", between="0:1", of=of, level=-1, **values).threshold is None


def test_a_falling_curve_is_covered_as_often_as_a_rising_one():
    rng = np.random.default_rng(1)

    def search():
        ends = {}

        def sample(wanted):
            for x, runs in wanted.items():
                more = rng.random(runs - len(ends.setdefault(x, []))) < 1 / (
                    1 + np.exp((x - 30.5) / 4)
                )
                ends[x] += more.astype(float).tolist()
            return {x: list(ends[x]) for x in wanted}

        return Crossing(sample, 101, 0.5, 128, may_fall=True)

    found = [search() for _ in range(60)]
    assert {one.sign for one in found} == {-1}
    assert sum(one.low < 30.5 < one.high for one in found) >= 56


def test_whole_numbers_and_their_followers(tmp_path):
    threshold(over="n", between=(50, 250), tolerance=100, rounds=3, max_runs=8, out=tmp_path, **ONE)
    played = pd.read_csv(tmp_path / "results.csv")[["n", "updates"]].drop_duplicates()
    assert played.to_numpy().tolist() == [[50, 1], [150, 3], [250, 5]]
    found = threshold(Parameters(n=30, b=3, rounds=3), over="k", between=(2, 8), max_runs=8, **ONE)
    assert found.curve["k"].tolist() == [2, 4, 6, 8]


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"over": "p"}, "give its range"),
        ({"over": "rule", "between": (0, 1)}, "names a number"),
        ({"over": "p", "between": (0.9, 0.5)}, "must rise"),
        ({"over": "p", "between": (0.5, 1.5)}, "p must be at most"),
        ({"over": "p", "between": (0.5, 0.9), "p": 0.6}, "cannot be given as well"),
        ({"b": [2, 3]}, "cannot be given as well"),
        (
            {"over": "notches", "between": (0.0, 1.0), "player_class": Dial},
            "write the default as 1.0",
        ),
        ({"networks": 2, "network_seed": 1}, "not both"),
    ],
)
def test_a_bad_search_is_refused(values, said):
    with pytest.raises(InputError, match=said):
        threshold(n=20, **values, **SEARCH)


@pytest.mark.slow
def test_shared_networks_and_the_note_on_a_wide_interval(tmp_path):
    found = threshold(n=60, networks=5, tolerance=0.5, out=tmp_path, **SEARCH | {"max_runs": 40})
    runs = pd.read_csv(tmp_path / "results.csv").groupby(["b", "network_seed"]).size().unstack()
    assert runs.shape[1] == 5 and (runs.nunique(axis=1) == 1).all()
    assert found.curve["runs"].max() <= 40
    said = []
    for seed in range(4):
        found = threshold(n=60, tolerance=0.1, **SEARCH | {"seed": seed, "max_runs": 32})
        inside = found.curve.query(f"{found.low or 0} < b < {found.high or 11}")
        said.append(any("wider than the table" in note for note in found.notes))
        assert said[-1] == ((inside["low"] > 0.5) | (inside["high"] < 0.5)).any()
    assert any(said)


def test_rounds_to_fix_against_the_exact_mean():
    """Under neutral copying among n players, a mutant that fixes takes (n − 1)² single updates."""
    values = {"network": "complete", "n": 6, "rule": "death-birth", "beta": 0, "updates": 1}
    found = fixation(**values, runs=3000, **ONE)
    assert found.rounds_to_fix_low < 25 < found.rounds_to_fix_high < found.rounds_to_fix_low + 4
    assert fixation(n=20, mutant="PO", runs=3, rounds=2, **ONE).rounds_to_fix is None
    samples = np.random.default_rng(0).gamma(2, 10, (2000, 12))
    assert np.mean([low < 20 < high for low, high in map(duration_interval, samples)]) > 0.93


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")
@pytest.mark.parametrize(
    "line",
    [
        "threshold --n 20,40 --over p --between 0.2:0.9 --tolerance 0.2 --max-runs 8 --networks 2",
        "threshold --n 20 --tolerance 4 --max-runs 8 --strategies GC,CD --strategies CC,CD",
        "threshold --n 20 --tolerance 4 --max-runs 8",
        "fixation --n 20 --b 2:4:1 --mutant GC,CC --runs 4",
        "fixation --network karate --b 2,4 --at each --runs 1",
        "fixation --n 20 --runs 4",
    ],
)
def test_curves_have_a_plot_and_repeat(line, upstream):
    line += " --rounds 40 --updates 5 --workers 1 --out study"
    assert upstream(line).exit_code == 0
    assert b"/Type3" not in Path("study/plot.pdf").read_bytes()
    assert ("points" in json.loads(upstream(f"{line} --format json").stdout)) == ("," in line)
    for more in ("", "--sample 9"):
        assert (done := upstream(f"repeat study --workers 1 {more}")).exit_code == 0, done.output


def test_added_columns_are_the_users_own():
    results = sweep(n=40, b=[2, 6], runs=8, rounds=300, **ONE)
    plain = summarize(results)
    added = results.assign(
        won=results["GC"] > 0.5,
        late=results["rounds_played"].where(results["run"] > 0),
        word=results["seed"].map(str),
    )
    added.insert(0, "serial", range(len(added)))
    assert summarize(added).equals(plain)
    for of in ("won", "late", "rounds_played", "GC"):
        expected = added.groupby("b")[of].mean().tolist()
        assert summarize(added, of)["mean"].tolist() == pytest.approx(expected)
    with pytest.raises(InputError, match="word is none"):
        summarize(added, "word")
    other = sweep(n=40, b=[2, 6], runs=5, rounds=300, seed=2, workers=1)
    both = pd.concat([added.assign(arm="a"), other.assign(arm="b", won=other["GC"] > 0.5)])
    assert summarize(both)[["arm", "runs"]].drop_duplicates().to_numpy().tolist() == [
        ["a", 8],
        ["b", 5],
    ]
    assert set(summarize(added, by="won").groupby(["b", "strategy"])["runs"].sum()) == {8}


def per_gift(model):
    return 1 / sum(one.given for one in model.players)


@pytest.mark.slow
def test_round_0_changes_no_other_row(engine, tmp_path):
    values = {"n": 30, "b": 4, "rounds": 12, "updates": 5, "start": "GC=0.4", "average_from": 3}
    values |= {"measures": ["assortment", "degree", per_gift], "engine": engine}
    values |= {"zealots": "GC=0.1", "stop": "never"}
    usual, whole = (
        simulate(**values, seed=1, record_every=4, record_start=x).series for x in (False, True)
    )
    assert whole[1:].reset_index(drop=True).equals(usual)
    model = UpstreamModel(**values, rng=1, record_start=True)
    first = model.datacollector.get_model_vars_dataframe()
    assert first.to_csv() == whole[:1].to_csv()
    assert first.loc[0, ["round", "GC", "GC_mean_payoff"]].tolist() == [0, model.fractions["GC"], 0]
    assert first.loc[0, "assortment"] > 0 and np.isnan(first.loc[0, "per_gift"])
    with warnings.catch_warnings(action="ignore"):
        tables = [
            sweep(**values, **ONE, runs=2, record_every=4, record_start=x, out=tmp_path)
            for x in (False, True, False)
        ]
    assert tables[1].query("round > 0").reset_index(drop=True).equals(tables[0])
    assert tables[2].equals(tables[0]) and len(tables[1]) == len(tables[0]) + 2


@pytest.mark.mesa
def test_round_0_leaves_batch_run_its_endings():
    values = {"n": 20, "rounds": 5, "run_seed": range(2), "stop": "never"}
    rows = [
        mesa.batch_run(UpstreamModel, values | more, display_progress=False)
        for more in ({}, {"record_start": True})
    ]
    assert summarize(rows[0])["mean"].equals(summarize(rows[1])["mean"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "is_cut"),
    [
        ({"n": 1000, "b": 6, "payoff": "average"}, True),  # a trend
        ({"n": 400, "rule": "death-birth", "beta": 0, "runs": 30}, True),  # drift without one
        ({"n": 200, "mutation": 0.5}, False),
        ({"n": 200, "start": "CD=1", "zealots": "GC=0.3,CD=0.3", "rule": "death-birth"}, False),
        ({"n": 200, "strategies": "PO,CD"}, False),
    ],
)
def test_runs_that_are_cut_while_they_move_draw_a_warning(values, is_cut, tmp_path):
    for _ in ("played", "stored"):
        with warnings.catch_warnings(record=True, action="always") as said:
            results = sweep(**{"runs": 10} | values, updates=1, out=tmp_path, **ONE)
        assert (results["rounds_played"] == 20_000).any() or "strategies" in values
        advice = [x for x in said if f"`rounds={400 * values['n']}`" in str(x.message)]
        assert [one.category for one in advice] == [InputWarning] * is_cut


def in_units(model):
    return model.b + model.random.random()


def test_units_do_not_matter():
    fixed = {"samples": 16, "n": 10, "k": 2, "rounds": 1, "engine": "agents"} | ONE
    tiny = {"measures": {"tiny": lambda model: 1e-12 * in_units(model)}, "of": "tiny"}
    found = [
        sensitivity({"b": "2:5", "p": "0.2:0.8"}, **x, **fixed) for x in ({"of": in_units}, tiny)
    ]
    pd.testing.assert_frame_equal(found[0].indices, found[1].indices)
    assert distinct_texts([2.5, 2.5002, 2e-9, 20000.0]) == ["2.5", "2.5002", "2e-09", "20000"]


def test_a_game_of_two_players(engine):
    game = {"player_class": f"{EXAMPLES}/two_player.py:TwoPlayer", "strategies": "CC,CD"}
    game |= {"network": "cycle", "n": 5, "start": ["CC", "CC", "CD", "CD", "CC"], "updates": 0}
    result = simulate(**game, R=3, S=-1, T=5, P=0.5, rounds=1, engine=engine, record_players=True)
    assert result.players["payoff"].tolist() == [6, 2, 5.5, 5.5, 2]
    game["start"] = None
    assert sweep(**game, design={"P": [0.25], "B": [2]}, rounds=1, **ONE)["P"][0] == 0.25


def test_linear_fitness(engine):
    """The third player's neighbours earn 2 and 0, and so have the fitness 1.5 and 0.5."""
    values = {
        "rule": f"{EXAMPLES}/linear_fitness.py:linear_death_birth",
        "w": 0.5,
        "engine": engine,
    }
    values |= {"player_class": f"{EXAMPLES}/donation.py:Donor", "strategies": "CC,CD", "b": 4}
    path = np.eye(4, k=1) + np.eye(4, k=-1)
    parameters = Parameters(
        **{x: values[x] for x in values if x != "engine"}, network=path, updates=4, rounds=1
    )
    start = ["CC", "CC", "CD", "CD"]
    ends = [
        simulate(parameters, x, engine=engine, start=start).to_graph().nodes[2]["strategy"]
        for x in range(400)
    ]
    assert ends.count("CC") / 400 == pytest.approx(1.5 / 2, abs=0.07)
