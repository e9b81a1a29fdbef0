"""Results by player and by round, a network of one's own making, zealots, and designs."""

import pickle
import random
import warnings
from dataclasses import replace

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from upstream.agents import InputError, InputWarning, Player
from upstream.experiments import SweepError, fixation, summarize, sweep
from upstream.experiments.runner import playing
from upstream.experiments.statistics.intervals import mean_interval
from upstream.model import Parameters, UpstreamModel, simulate

SMALL = {"rounds": 8, "updates": 4, "seed": 1, "workers": 1}


def blocks(n, seed, mixing=0.3):
    graph = nx.planted_partition_graph(2, n // 2, 0.9, mixing, seed=seed)
    nx.set_node_attributes(
        graph, {x: "ab"[data["block"]] for x, data in graph.nodes(data=True)}, "team"
    )
    return graph


def of_any_size(n):
    return nx.wheel_graph(n - random.randrange(5))


def heard(function, **values):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        function(**values)
    return " ".join(str(one.message) for one in said)


def test_each_run_has_a_new_graph_from_its_seed(engine):
    def graph(seed, **more):
        result = simulate(network=blocks, n=12, seed=seed, engine=engine, rounds=3, **more)
        return sorted(result.to_graph().edges), dict(result.to_graph().nodes(data="team"))

    assert graph(1) == graph(1) != graph(2)
    assert graph(1, network_seed=5) == graph(2, network_seed=5)
    assert len(graph(1, mixing=1.0)[0]) >= 36 + 20
    assert graph(1)[1] == {node: "ab"[node // 6] for node in range(12)}
    model = UpstreamModel(network=blocks, n=12, rng=1, engine=engine, changes="1:b=4")
    model.step(), model.step()
    assert sorted(pickle.loads(pickle.dumps(model)).network.to_graph().edges) == graph(1)[0]
    with pytest.raises(InputError, match="mixing cannot change"):
        model.mixing = 0.5


def test_graphs_may_differ_in_size_and_draw_from_global_generators(engine):
    state = random.getstate()
    tables = [
        sweep(network=of_any_size, n=20, runs=8, record_players=True, engine=engine, **SMALL)
        for _ in range(2)
    ]
    assert tables[0].equals(tables[1]) and random.getstate() == state
    sizes = tables[0].groupby("seed").size()
    assert sizes.nunique() > 1 and sizes.between(16, 20).all() and set(tables[0]["n"]) == {20}


@pytest.mark.parametrize(
    ("network", "said"),
    [
        (lambda n, m: None, "a default for any argument but n, k and seed"),
        (lambda: [1, 2], "must return a NetworkX graph"),
        (lambda: 1 / 0, "ZeroDivisionError.*test_players.py"),
        ("complete", "n must be at most 6,325"),
    ],
)
def test_a_bad_network_is_named(network, said):
    with pytest.raises(InputError, match=said):
        Parameters(network=network)


def test_the_complete_network():
    assert UpstreamModel(network="complete", n=9).network.degrees.tolist() == [8] * 9


def test_a_files_setting_may_have_the_name_of_an_earlier_parameter(tmp_path):
    (tmp_path / "own.py").write_text("def rule(player, window=3):\n    return None\n")
    assert Parameters(rule=f"{tmp_path}/own.py:rule", window=4).settings == {"window": 4}


class Stubborn(Player):
    def passes_on(self):
        return self.received < 9 and super().passes_on()


@pytest.mark.parametrize("player_class", [Player, Stubborn])
def test_zealots_begin_with_their_strategy_and_keep_it(engine, player_class):
    values = {"n": 50, "b": 1.01, "p": 0, "start": "CD=1", "updates": 50, "rounds": 60}
    values |= {"engine": engine, "player_class": player_class, "record_players": True}
    for seed in (1, 2):
        first = simulate(**values | {"updates": 0, "rounds": 1}, zealots="GC=0.1@hubs", seed=seed)
        held = first.players["strategy"] == "GC"
        assert held.sum() == 5
        assert first.players["degree"][held].min() >= first.players["degree"][~held].max()
        last = simulate(**values, zealots="GC=0.1@hubs", seed=seed, mutation=0.5).players
        assert set(last["strategy"][held]) == {"GC"}
    named = simulate(**values, zealots={7: "GC", 9: "gc"}, mutation=0.5, seed=1).players
    assert set(named["strategy"][[7, 9]]) == {"GC"}


def test_zealots_outlast_new_parameters(engine):
    values = {"n": 40, "b": 1.01, "p": 0, "start": "CD=1", "updates": 40, "zealots": "GC=0.25"}
    model = UpstreamModel(**values, rng=1, engine=engine, mutation=0.5)
    held = [one for one in model.players if one.strategy.name == "GC"]
    for new in (replace(model.parameters, c=0.9), Parameters(**values, mutation=0.9)):
        model.parameters = new
        for _ in range(5):
            model.step()
    assert [one.strategy.name for one in held] == ["GC"] * 10


def test_zealots_can_be_swept_and_a_column_keeps_its_meaning():
    results = sweep(n=50, zealots="GC=0.1:0.3:0.1,CD=0.1@leaves", runs=1, **SMALL)
    assert results["zealots"].tolist() == [f"GC=0.{x},CD=0.1@leaves" for x in (1, 2, 3)]
    people = pd.DataFrame({"id": range(20), "GC=1": [1] + [0] * 19, "x=2": [0, 1] * 10})
    results = sweep(n=20, nodes=people, zealots="GC=1,x=2", start="CD=1", runs=1, **SMALL)
    assert results[["zealots", "GC"]].to_numpy().tolist() == [["GC=1", 0], ["x=2", 0]]
    assert "happen to draw" in heard(simulate, n=20, nodes=people, zealots="x=2", rounds=1)
    for values, said in [
        ({"zealots": {"zed": "GC"}}, "'zed', whom"),
        ({"zealots": "GC=0.7,CD=0.7"}, "at most 1"),
    ]:
        with pytest.raises(InputError, match=said):
            Parameters(n=20, **values)
    with pytest.raises(InputError, match="fixation places"):
        fixation(n=20, zealots="CD=0.1")


def test_a_sweeps_players_are_those_of_its_runs(engine, tmp_path, monkeypatch):
    played, real = [], playing.simulate
    monkeypatch.setattr(playing, "simulate", lambda *a, **k: played.append(a) or real(*a, **k))
    values = {"network": blocks, "n": 12, "b": 4, "rounds": 8, "updates": 4, "engine": engine}
    reporters = {
        "net": lambda one: one.received - one.given,
        "luck": lambda x: x.random.random(),
        "k": "degree",
    }
    swept = {"runs": 3, "workers": 1, "out": tmp_path, "mixing": [0.2, 0.5]}
    table = sweep(**values, **swept, agent_reporters=reporters)
    assert (table["net"] == table["received"] - table["given"]).all()
    assert table["k"].equals(table["degree"]) and set(table["payoff_setting"]) == {"summed"}
    for (seed, mixing), rows in table.groupby(["seed", "mixing"]):
        alone = simulate(**values, seed=seed, mixing=mixing, record_players=True).players
        assert rows[list(alone)].to_csv(index=False) == alone.to_csv(index=False)
    assert pd.read_csv(tmp_path / "players.csv")["luck"].to_numpy() == pytest.approx(table["luck"])
    assert "net" not in sweep(**values, **swept, record_players=True)
    assert len(played) == 6, "they are stored"
    assert set(sweep(**values, **swept, agent_reporters={"net": lambda _: 7})["net"]) == {7}
    with pytest.raises(SweepError, match="reporter odd failed") as failure:
        sweep(**values, **swept, agent_reporters={"odd": lambda _: 1 / 0})
    assert len(failure.value.results) == 72


def test_a_models_reporters_leave_its_run_alone():
    reporters = {"luck": lambda one: one.random.random()}
    models = [
        UpstreamModel(n=20, rng=1, rounds=5, **x) for x in ({}, {"agent_reporters": reporters})
    ]
    for model in models:
        model.run_model()
    assert models[0].random.getstate() == models[1].random.getstate()
    assert models[1].datacollector.get_agent_vars_dataframe()["luck"].nunique() > 20


def test_groups_have_intervals_over_runs(tmp_path):
    values = {"network": blocks, "n": 12, "b": [2, 6], "runs": 7, "zealots": "GC=0.2"} | SMALL
    table = sweep(**values, record_players=True, by="team", out=tmp_path)
    for given in (table, pd.read_csv(tmp_path / "players.csv")):
        summary = summarize(given, by="team").query("strategy == 'GC'").set_index(["b", "team"])
        for key, rows in table.groupby(["b", "team"], observed=True):
            shares = (rows["strategy"] == "GC").groupby(rows["seed"]).mean()
            expected = [shares.mean(), *mean_interval(shares), 7]
            assert summary.loc[key, ["mean", "low", "high", "runs"]].tolist() == pytest.approx(
                expected
            )
    assert len(pd.read_csv(tmp_path / "summary.csv")) == 8
    payoffs = summarize(table, "payoff", by="team")["mean"]
    assert payoffs.tolist() == pytest.approx(
        table.groupby(["b", "team"], observed=True)["payoff"].mean().tolist()
    )
    assert summarize(table)["mean"].tolist() == pytest.approx(
        summarize(sweep(**values))["mean"].tolist()
    )
    with pytest.raises(InputError, match="did you mean 'team'"):
        sweep(**values, by="teem")


@pytest.mark.mesa
def test_groups_and_rounds_of_batch_run():
    values = {"n": 12, "b": [2, 6], "rounds": 6, "updates": 6, "run_seed": range(3)}
    values |= {"network": [blocks], "record_players": True}
    rows = pd.DataFrame(
        mesa.batch_run(UpstreamModel, values, data_collection_period=1, display_progress=False)
    )
    last = rows[rows["round"] == rows.groupby("RunId")["round"].transform("max")]
    expected = (last["strategy"] == "GC").groupby([last["b"], last["team"]]).mean()
    assert summarize(rows, by="team").query("strategy == 'GC'")["mean"].tolist() == pytest.approx(
        expected.tolist()
    )
    over_time = summarize(rows, by="round").query("strategy == 'GC'").groupby("b")["mean"].last()
    assert over_time.tolist() == pytest.approx(last.groupby("b")["GC"].mean().tolist())


def test_a_run_that_has_ended_stays_put():
    with pytest.warns(InputWarning, match='by="round"'):
        series = sweep(n=30, b=3, runs=20, rounds=[200, 400], record_every=10, seed=1, workers=1)
    summary = summarize(series, by="round").query("strategy == 'GC'")
    assert set(summary["runs"]) == {20} and (summary["round"] <= summary["rounds"]).all()
    for rounds, rows in series.groupby("rounds"):
        filled = rows.pivot(index="round", columns="seed", values="GC").ffill().mean(axis=1)
        ours = summary[summary["rounds"] == rounds].set_index("round")["mean"]
        assert {1, *range(10, filled.index[-1], 10)} <= set(ours.index)
        assert ours.tolist() == pytest.approx(filled.reindex(ours.index, method="ffill").tolist())


def test_a_players_row_takes_little_memory():
    table = sweep(n=2000, runs=5, rounds=1, record_players=True, workers=1)
    assert table.memory_usage(deep=True).sum() / len(table) < 250


def test_a_design_keeps_its_labels():
    design = pd.DataFrame({"scenario": ["calm", "storm"], "b": [2, 2]})
    results = sweep(design=design, n=20, runs=3, **SMALL)
    assert summarize(results).query("strategy == 'GC'")["scenario"].tolist() == ["calm", "storm"]
    assert "'benefit' is no parameter" in heard(
        sweep, design=design.assign(benefit=3), n=20, **SMALL
    )
    for name, said in (("mutaton", "did you mean 'mutation'"), ("seed", "cannot have")):
        with pytest.raises(InputError, match=said):
            sweep(design=design.assign(**{name: 0}), n=20, **SMALL)


class Unread(Player):
    mood, patience = 1, 2

    def passes_on(self):
        return self.given < self.patience


@pytest.mark.parametrize(
    ("values", "idle"),
    [
        ({"beta": [0.1, 1]}, "beta"),
        ({"beta": [0.1, 1], "rule": "fermi,imitation"}, None),
        ({"beta": [0.1, 1], "changes": "2:rule=fermi"}, None),
        ({"network": "cycle", "k": [2, 4]}, "k"),
        ({"network": "cycle", "payoff": "summed,average"}, "payoff"),
        ({"network": "cycle", "network_seed": [1, 2]}, "network_seed"),
        ({"strategies": "CC,CD", "design": {"p": [0.1, 0.2]}}, "p"),
        ({"strategies": "PO,CD", "b": [2, 3]}, "b"),
        ({"player_class": Unread, "mood": [1, 2], "patience": [1, 2]}, "mood"),
        ({"network": blocks, "mixing": [0.2, 0.3], "p": np.array([0.1, 0.2])}, None),
    ],
)
def test_a_swept_parameter_without_effect_draws_a_warning(values, idle):
    said = heard(sweep, n=20, runs=1, engine="agents", **values, **SMALL)
    assert said.count("no effect") == bool(idle) and said.startswith(idle or "")
