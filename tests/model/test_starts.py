import networkx as nx
import numpy as np
import pandas as pd
import pytest

from upstream.agents import InputError
from upstream.experiments import summarize, sweep
from upstream.model import Parameters, UpstreamModel, simulate


def first(engine="compiled", seed=1, **values):
    values = {"rounds": 1, "updates": 0} | values
    return simulate(seed=seed, engine=engine, record_players=True, **values).players


@pytest.mark.parametrize(
    ("start", "counts"),
    [
        ("GC=0.1", {"GC": 11, "CD": 47, "PO": 47}),
        ("gc=20%,PO=0", {"GC": 21, "CD": 84}),
        ("GC=0.333,CD=0.333,PO=0.333", {"GC": 35, "CD": 35, "PO": 35}),
        ("GC=1", {"GC": 105}),
    ],
)
def test_shares_are_exact_counts(engine, start, counts):
    players = first(engine, n=105, strategies="GC,CD,PO", start=start)
    assert players["played"].value_counts().to_dict() == counts


def test_shares_are_placed_by_degree_and_ties_by_chance():
    start = "GC=0.05@hubs,CC=0.1@leaves"
    values = {"n": 200, "network_seed": 1, "strategies": "GC,CD,CC", "start": start}
    one, other = first(**values), first(seed=2, **values)
    degrees = one.groupby("played")["degree"]
    assert degrees.min()["GC"] >= degrees.max()["CD"] > degrees.min()["CD"] >= degrees.max()["CC"]
    assert (one["played"] != other["played"]).any()


def test_the_engines_start_alike():
    values = {"n": 60, "start": "GC=0.2@hubs"}
    assert list(first("agents", **values)["played"]) == list(first(**values)["played"])
    assert UpstreamModel(**values).fractions["GC"] == 0.2


@pytest.mark.filterwarnings("ignore:club.csv")
def test_a_run_starts_from_the_players_of_another(upstream):
    graph = nx.relabel_nodes(nx.karate_club_graph(), {0: "=boss", 1: "NA1", 2: "007"})
    nx.to_pandas_edgelist(graph)[["source", "target"]].to_csv("club.csv", index=False)
    assert upstream("run --network club.csv --seed 2 --rounds 3 --out one").exit_code == 0
    line = "run --network club.csv --start one/players.csv --rounds 1 --out two"
    assert upstream(line).exit_code == 0
    assert list(pd.read_csv("two/players.csv")["played"]) == list(
        pd.read_csv("one/players.csv")["strategy"]
    )


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("GC=1.2", "at most 1"),
        ("GC=0.6,CD=0.6", "add up"),
        ("XX=0.1", "unknown strategy"),
        ("GC=0.1@middle", "unknown place"),
        ("GC=0,1", "decimal point"),
        ("GC=0.1,GC=0.2", "twice"),
        ("nowhere.csv", "no file"),
        (pd.DataFrame({"name": [0], "strategy": ["GC"]}), "no strategy for 1"),
    ],
)
def test_bad_starts(start, cause):
    with pytest.raises(InputError, match=cause):
        Parameters(n=20, start=start)


def test_starts_are_swept_and_stored_by_content(upstream, tmp_path):
    def write(strategy):
        pd.DataFrame({"name": range(20), "strategy": strategy}).to_csv("start.csv", index=False)

    line = "sweep --n 20 --updates 0 --rounds 1 --runs 2 --workers 1 --out out --start start.csv"
    write("GC")
    assert upstream(line + " --start GC=0.1:0.3:0.1@hubs").exit_code == 0
    means = pd.read_csv("out/results.csv").groupby("start")["GC"].mean().to_dict()
    assert means == {"GC=0.1@hubs": 0.1, "GC=0.2@hubs": 0.2, "GC=0.3@hubs": 0.3, "start.csv": 1}
    write("CD")
    upstream(line)
    assert list(pd.read_csv("out/results.csv")["GC"]) == [0, 0]


@pytest.mark.parametrize("values", [{"mutation": 0.05}, {"b": 9}], ids=["mutating", "settling"])
def test_the_time_mean_is_that_of_every_round(engine, values):
    values = {"n": 40, "updates": 5, "rounds": 301, "seed": 3, "engine": engine} | values
    result = simulate(average_from=7, **values)
    series = simulate(record_every=1, **values).series
    course = np.pad(series["GC"], (0, 301 - len(series)), "edge")[6:]
    assert (len(series) < 301) == ("b" in values)
    assert result.time_means["GC_time_mean"] == pytest.approx(course.mean(), abs=1e-12)
    drift = course[147:].mean() - course[:147].mean()
    assert result.time_means["GC_time_drift"] == pytest.approx(drift, abs=1e-12)


def test_summaries_use_the_time_mean_and_warn_of_drift():
    values = {"n": 200, "b": 3, "mutation": 0.1, "runs": 12, "seed": 1, "workers": 1}
    settled = sweep(average_from=1500, rounds=3000, **values)
    assert summarize(settled)["mean"][0] == pytest.approx(settled["GC_time_mean"].mean())
    assert settled["GC"].equals(sweep(rounds=3000, **values)["GC"])
    with pytest.warns(UserWarning, match="two halves"):
        summarize(sweep(average_from=1, rounds=60, start="GC=0.2@hubs", **values))


def test_batch_run_has_starts_and_time_means():
    import mesa

    grid = {"n": 30, "rounds": 20, "mutation": 1, "updates": 30, "average_from": 5}
    grid |= {"start": ["GC=0.1", "GC=0.9"], "run_seed": range(4)}
    rows = pd.DataFrame(mesa.batch_run(UpstreamModel, grid, display_progress=False))
    summary = summarize(rows).query("strategy == 'GC'").set_index("start")["mean"]
    assert summary.to_dict() == pytest.approx(
        rows.groupby("start")["GC_time_mean"].mean().to_dict()
    )
