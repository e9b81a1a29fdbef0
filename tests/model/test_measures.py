"""Measures, interventions and exports of single runs."""

import copy
import itertools
import math
import pickle

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from upstream.agents import Player
from upstream.experiments import summarize
from upstream.inputs.errors import InputError, WorkError
from upstream.model import MeasureError, Parameters, UpstreamModel, simulate
from upstream.model.running import checkpoints

SETTING = {"n": 40, "k": 4, "b": 3, "rounds": 30, "updates": 4}
SMALL = SETTING | {"seed": 1}
SHIPPED = ["gini", "chain_length", "assortment", "largest_cluster"]


def generous(model):
    return sum(one.strategy.name == "GC" for one in model.players) / len(model.players)


def help_received(model):
    return sum(one.received for one in model.players) / len(model.players)


def b_now(model):
    return model.parameters.b


def drawn(model):
    return model.random.random() + model.rng.random()


def fragile(model):
    return 1 / (model.round - 10)


class Counting(Player):
    step_size = 1

    def __init__(self, *args, **keywords):
        super().__init__(*args, **keywords)
        self.count = 0

    def starts_chain(self):
        self.count += self.step_size
        return super().starts_chain()


def test_a_measure_sees_the_players_as_the_records_do(engine):
    measures = [generous, help_received, "received", "q"]
    result = simulate(**SMALL, measures=measures, record_every=5, engine=engine, stop="never")
    series = result.series
    assert series["round"].tolist() == [1, 5, 10, 15, 20, 25, 30]
    assert series["generous"].tolist() == series["GC"].tolist()
    assert series["q_mean"].tolist() == pytest.approx(series["GC"].tolist())
    assert series["help_received"].tolist() == pytest.approx(series["received_mean"].tolist())
    assert series["help_received"].nunique() > 3
    assert result.measures == series.iloc[-1][list(result.measures)].to_dict()


def test_a_measure_finds_the_round_in_mesas_steps(engine):
    measures = {"steps": lambda model: model.steps}
    series = simulate(**SMALL, measures=measures, record_every=10, engine=engine).series
    assert series["steps"].tolist() == series["round"].tolist()


def test_the_shipped_measures_agree_with_their_definitions(engine):
    result = simulate(**SMALL, measures=[*SHIPPED, "payoff"], record_players=True, engine=engine)
    players, graph, found = result.players, result.to_graph(), result.measures
    received = players["received"].to_numpy(float)
    gini = np.abs(received[:, None] - received).mean() / (2 * received.mean())
    strategy = nx.get_node_attributes(graph, "strategy")
    alike = [(one, other) for one, other in graph.edges if strategy[one] == strategy[other]]
    assert found["gini"] == pytest.approx(gini)
    assert found["assortment"] == pytest.approx(len(alike) / len(graph.edges))
    assert found["largest_cluster"] == max(map(len, nx.connected_components(nx.Graph(alike)))) / 40
    assert found["chain_length"] == players["given"].sum() / (players["played"] == "GC").sum()
    assert found["payoff_sd"] == pytest.approx(players["payoff"].std(ddof=0))


def test_chains_have_their_expected_length_when_only_some_start(engine):
    setting = SMALL | {"n": 400, "rounds": 50, "p": 0.5, "strategies": "one:0.5:0.5,other:0.5:0.3"}
    result = simulate(
        **setting, measures="chain_length", record_every=1, stop="never", engine=engine
    )
    assert result.series["chain_length"].mean() == pytest.approx(2, abs=0.06)  # 4 standard errors


@pytest.mark.parametrize("player_class", [None, Counting])
def test_measuring_never_changes_a_run(engine, player_class):
    setting = SMALL | {"engine": engine, "player_class": player_class, "mutation": 0.1}
    plain = simulate(**setting, record_every=3)
    measured = simulate(**setting, record_every=3, measures=[drawn, "gini"])
    pd.testing.assert_frame_equal(measured.series[list(plain.series)], plain.series)
    assert simulate(**setting, measures=drawn).fractions == plain.fractions
    assert measured.series["drawn"].is_unique


def test_own_state_is_measured_and_a_setting_changes_on_time(engine):
    own = {"player_class": Counting, "changes": {10: {"step_size": 5}}, "stop": "never"}
    result = simulate(**SMALL, **own, measures="count", record_every=10, engine=engine)
    assert result.engine == engine
    assert result.series["count_mean"].tolist() == [1, 10, 60, 110]
    assert result.measures["count_sd"] == 0
    assert set(nx.get_node_attributes(result.to_graph(), "count").values()) == {110}


@pytest.mark.filterwarnings("ignore:.*drift")
@pytest.mark.parametrize("b", [1.1, 3])
def test_a_time_mean_covers_the_recorded_rounds_and_an_ended_run_stays_put(engine, b):
    setting = SMALL | {"b": b, "rounds": 203, "updates": 2, "average_from": 10, "engine": engine}
    result = simulate(**setting, measures=generous, record_every=10)
    series = result.series.set_index("round")["generous"]
    expected = series.reindex([*range(10, 201, 10), 203], method="ffill").mean()
    assert result.measures["generous_time_mean"] == pytest.approx(expected)
    unrecorded = simulate(**setting, measures=generous)
    assert unrecorded.measures["generous_time_mean"] == pytest.approx(
        unrecorded.time_means["GC_time_mean"]
    )


def test_a_failing_measure_names_its_line_and_keeps_the_run(engine):
    setting = SMALL | {"engine": engine, "record_every": 5, "stop": "never"}
    line = fragile.__code__.co_firstlineno + 1
    with pytest.raises(MeasureError, match=rf"fragile failed in round 10.*{line}") as caught:
        simulate(**setting, measures=[fragile, "gini"])
    result = caught.value.result
    assert result.fractions == simulate(**setting).fractions
    assert math.isnan(result.measures["fragile"])
    assert result.series["gini"].notna().all()


@pytest.mark.parametrize(
    "change",
    [
        lambda model: setattr(model, "b", 9),
        lambda model: [setattr(x, "strategy", model.strategies["CD"]) for x in model.players] and 0,
        lambda model: model.players[0].neighbours.clear(),
    ],
)
def test_a_measure_that_changes_the_model_is_refused(engine, change):
    with pytest.raises(WorkError, match="may only look"):
        simulate(**SMALL, measures={"meddling": change}, record_every=1, engine=engine)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"measures": "ginni"}, "gini"),
        ({"measures": lambda model: 1}, "needs a name"),
        ({"measures": {"GC": generous}}, "taken"),
        ({"measures": {"gini": generous, "x": math.atan2}}, "function of the model"),
        ({"measures": 3}, "names and functions"),
        ({"changes": {10: {"n": 50}}}, "n"),
        ({"changes": {10: {"b": -1}}}, "after round 10"),
        ({"changes": {30: {"b": 2}}}, "never applies"),
        ({"changes": "b=2"}, "round"),
        ({"changes": "10:b=2,10:b=3"}, "twice"),
        ({"changes": {10: {"bb": 2}}}, "bb"),
    ],
)
def test_bad_measures_and_changes_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        Parameters(n=40, rounds=30, **keywords)


def test_a_change_applies_once_its_rounds_are_played_and_the_run_waits_for_it(engine):
    setting = SMALL | {"start": ["GC"] * 40, "engine": engine, "record_every": 1}
    result = simulate(**setting, changes={20: {"b": 7}}, measures=[b_now, "payoff", "given"])
    series = result.series
    assert series["b_now"].tolist() == [3] * 20 + [7]
    gain = series["payoff_mean"] / series["given_mean"]
    assert gain.tolist() == pytest.approx([2] * 20 + [6])
    assert result.parameters.b == 3


@pytest.mark.parametrize(
    "change",
    [
        *({"b": 1.1}, {"c": 2.9}, {"p": 0.1}, {"rule": "imitation"}),
        *({"payoff": "average"}, {"updates": 20}, {"mutation": 0.5}),
    ],
)
def test_a_listed_change_is_the_same_as_an_assignment_between_steps(engine, change):
    def course(at, **more):
        setting = SETTING | {"rng": 1, "n": 200, "updates": 10, "stop": "never", "engine": engine}
        model = UpstreamModel(**setting, **more)
        for _ in range(20):
            for name, value in change.items() if model.round == at else ():
                setattr(model, name, value)
            model.step()
        return model.datacollector.get_model_vars_dataframe()["GC"].tolist()

    listed, unchanged = course(None, changes={3: change}), course(None)
    assert listed == course(3)
    assert listed[:3] == unchanged[:3]
    assert listed != unchanged


@pytest.mark.parametrize(("name", "value"), [("n", 50), ("k", 6), ("average_from", 5)])
def test_other_parameters_refuse_to_change(engine, name, value):
    model = UpstreamModel(**SETTING, rng=1, engine=engine)
    with pytest.raises(InputError, match=name):
        setattr(model, name, value)


def test_copies_keep_their_measures_and_pending_changes(engine):
    model = UpstreamModel(**SETTING, rng=1, engine=engine, changes="2:b=9", measures=b_now)
    model.step()
    for one in (copy.deepcopy(model), pickle.loads(pickle.dumps(model)), model):
        one.step()
        one.step()
        assert one.datacollector.model_vars["b_now"] == [3, 3, 9]


@pytest.mark.parametrize("stop_at", [5, 10, 15])
def test_a_checkpoint_carries_on_with_measures_and_changes(engine, stop_at, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS", 0)
    setting = SMALL | {"engine": engine, "changes": "10:b=1.5,p=0.3", "mutation": 0.2}
    setting |= {"measures": [generous, b_now], "average_from": 3, "record_every": 1}
    rounds = []

    def interrupt(played):
        if played > stop_at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(**setting, checkpoint=tmp_path / "run.npz", progress=interrupt)
    resumed = simulate(**setting, checkpoint=tmp_path / "run.npz", progress=rounds.append)
    whole = simulate(**setting)
    assert rounds[0] == stop_at + 1
    assert resumed.measures == whole.measures
    pd.testing.assert_frame_equal(resumed.series, whole.series)


@pytest.mark.mesa
def test_batch_run_reports_measures_and_sweeps_changes(engine):
    grid = SETTING | {"run_seed": [1, 2, 3], "engine": engine, "changes": ["5:b=1.5", "5:b=4"]}
    grid["measures"] = [[b_now, "payoff"]]
    rows = mesa.batch_run(UpstreamModel, grid, display_progress=False)
    summary = summarize(rows, of="b_now")
    assert summary[["changes", "mean", "runs"]].to_numpy().tolist() == [
        ["5:b=1.5", 1.5, 3],
        ["5:b=4", 4, 3],
    ]
    assert set(summarize(rows)["strategy"]) == {"GC", "CD"}


@pytest.mark.parametrize(("suffix", "read"), [("gexf", nx.read_gexf), ("graphml", nx.read_graphml)])
def test_an_export_has_the_names_the_ties_and_the_strategies(upstream, tmp_path, suffix, read):
    ties = list(itertools.pairwise(["<Ann>", "Bø", "C & D", "Eve"]))
    (tmp_path / "ties.csv").write_text(
        "from,to\n" + "".join(f"{a},{b}\n" for a, b in ties), "utf-8"
    )
    done = upstream(f"run --network ties.csv --b 3 --rounds 1 --out run --export g.{suffix}")
    assert done.exit_code == 0, done.output
    graph, players = read(tmp_path / f"g.{suffix}"), pd.read_csv(tmp_path / "run/players.csv")
    assert set(map(frozenset, graph.edges)) == set(map(frozenset, ties))
    strategies = dict(zip(players["name"], players["strategy"], strict=True))
    assert nx.get_node_attributes(graph, "strategy") == strategies
    assert (tmp_path / "run/figure.pdf").read_bytes().startswith(b"%PDF")


def test_a_replay_plays_and_marks_the_changes(upstream, tmp_path):
    done = upstream("run --n 30 --b 3 --rounds 20 --change 5:b=1.25 --replay run.html")
    assert done.exit_code == 0
    assert "b = 1.25" in (tmp_path / "run.html").read_text()


def was_helped_last(player):
    return player.benefactor is not None


def helped_last(model):
    return sum(map(was_helped_last, model.players))


class Thankful(Player):
    def passes_on(self):
        return self.benefactor.degree > 1 and super().passes_on()


class Asked(Player):
    @property
    def was_helped(self):
        return self.benefactor is not None


def by_a_built_name(model):
    return sum(getattr(one, "bene" + "factor", None) is not None for one in model.players)


@pytest.mark.parametrize("measure", [helped_last, by_a_built_name, "was_helped"])
def test_a_measure_never_sees_benefactors_that_were_not_noted(measure):
    values = SMALL | {"measures": measure, "rounds": 2, "player_class": Asked}
    with pytest.raises(InputError, match=r"the measure \w+ reads `benefactor`"):
        simulate(**values)
    assert all(simulate(**values, engine="agents").measures.values())


def test_benefactors_can_be_read_where_the_players_use_them():
    values = SMALL | {"measures": helped_last, "rounds": 2, "player_class": Thankful}
    assert simulate(**values, engine="compiled").measures["helped_last"] > 0
    model = UpstreamModel(n=30, rng=1, engine="compiled")
    assert model.players[0].benefactor is None
    model.step()
    with pytest.raises(InputError, match="your code reads `benefactor`"):
        was_helped_last(model.players[0])
