"""Evolving traits: inheritance, mutation, both engines, and the theory beside them."""

import copy
import csv
import json
import math
import pickle
from pathlib import Path

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from agreement import LIMIT, z_scores
from pasting import unquoted
from scipy import stats

from upstream.agents import CD, InputError, Lesson, Player, Strategy
from upstream.agents.inheritance import reflect
from upstream.agents.rules import RULES
from upstream.compiled.fast.state import Shortcuts
from upstream.compiled.fast_run import FastRun
from upstream.experiments import summarize, sweep
from upstream.model import Parameters, UpstreamModel, simulate, theory
from upstream.networks.building import build_network
from upstream.viz import plot_selection, plot_traits

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
RETURNING = f"{EXAMPLES}/returning.py:Returning"
EVOLVING = {"evolve": "p,q", "mutation": 0.2, "mutation_size": 0.1, "n": 40, "k": 4, "b": 3}
EVOLVING |= {"updates": 20, "rounds": 30}
RATIOS = list(csv.DictReader((Path(__file__).parent / "data/trait_ratios.csv").open()))


class Marked(Player):
    mark, patience, kind = 0.5, 3, True


class Numbered(Marked):
    def __init__(self, model, strategy):
        super().__init__(model, Strategy(strategy.name, model.next_node / 100, 0.5))
        self.mark = self.pos / 10


def from_the_left(player):
    teacher = player.model.players[player.pos - 1]
    return Lesson(player, teacher.strategy, teacher)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"evolve": "p=0:0.5"}, "GC starts with p = 0.8, outside the bounds 0 to 0.5"),
        ({"evolve": "q=0.1:1"}, "CD starts with q = 0.0, outside"),
        ({"evolve": "r"}, "unknown trait 'r'"),
        ({"evolve": "p,p"}, "names p twice"),
        ({"evolve": "p=0:1"}, "at most 0.999"),
        ({"evolve": "q=1:0"}, "must be below"),
        ({"evolve": "q=0.5"}, "LOW:HIGH"),
        ({"evolve": 3}, "names traits"),
        ({"mutation": 0}, "mutation must be above 0"),
        ({"mutation_size": 0}, "above 0"),
        ({"evolve": None}, "name them with"),
        ({"stop": "unanimous"}, "never settle"),
        ({"changes": "5:p=0.5"}, "p evolves"),
        ({"player_class": Marked, "evolve": "mark"}, "needs bounds"),
        ({"player_class": Marked, "evolve": "mrak=0:1"}, "did you mean 'mark'"),
        ({"player_class": Marked, "evolve": "mark=0:1", "mark": 2}, "starts with mark = 2"),
        ({"player_class": Marked, "evolve": "patience=0:9"}, "write the default as 3.0"),
        ({"player_class": Numbered, "evolve": "mark=0:1"}, "player 11 starts with mark = 1.1"),
    ],
)
def test_bad_input_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        simulate(**EVOLVING | values)


def test_one_set_of_traits_has_one_spelling():
    forms = "q, p=0:0.9", ["p=0.0:.9", "q=0:1"], {"q": None, "p": (0, 0.9)}
    assert {Parameters(evolve=one, mutation=0.1).evolve for one in forms} == {"p=0:0.9,q"}
    assert Parameters(evolve="p", mutation=0.1).mutation_size == 0.02


def test_settings_of_those_names_stay_settings():
    class Older(Player):
        evolve, mutation_size = True, 0.5

    parameters = Parameters(player_class=Older, evolve=False, mutation_size=0.1)
    assert (parameters.evolve, parameters.settings) == (
        None,
        {"evolve": False, "mutation_size": 0.1},
    )


def test_a_step_is_reflected_as_often_as_it_takes():
    folded = [reflect(one, 1, 3) for one in (2.5, 0.5, 3.5, 5.5, -3.5, 1, 3)]
    assert folded == [2.5, 1.5, 2.5, 1.5, 1.5, 1, 3]


def test_a_lesson_hands_on_all_the_traits_that_its_teacher_had_before_the_update(engine):
    values = {"network": "cycle", "n": 8, "updates": 8, "rounds": 3, "mutation": 1e-12}
    values |= {"evolve": "p,q,mark=0:1", "player_class": Numbered, "rule": from_the_left}
    players = simulate(engine=engine, record_players=True, seed=1, **values).players
    ancestors = (np.arange(8) - 3) % 8
    assert players["mark"].tolist() == (ancestors / 10).tolist()
    assert players["p"].tolist() == (ancestors / 100).tolist()


def test_only_the_named_traits_step_and_by_the_given_size(engine):
    values = {"strategies": "A:0.5:0.5", "n": 2000, "updates": 2000, "rounds": 1, "mutation": 1}
    result = simulate(
        engine=engine, evolve="q", measures="p", record_players=True, seed=1, **values
    )
    assert (result.measures["p_mean"], result.measures["p_sd"]) == (0.5, 0)
    assert stats.kstest(result.players["q"], stats.norm(0.5, 0.02).cdf).pvalue > 1e-3
    assert result.fractions == {"A": 1}


@pytest.mark.statistical
@pytest.mark.parametrize("own", [{}, {"player_class": Marked, "evolve": "p,q,mark=-1:2"}], ids=len)
def test_without_selection_each_trait_becomes_uniform(own):
    """Players who copy are not independent, so each run gives one."""
    values = EVOLVING | {"rule": "death-birth", "beta": 0, "strategies": "CD", "network_seed": 1}
    values |= {"mutation": 0.5, "mutation_size": 0.3, "rounds": 150, "n": 20} | own
    parameters = Parameters(**values)
    ends = pd.concat(simulate(parameters, x, record_players=True).players[:1] for x in range(300))
    for name, (low, high) in parameters.evolve.bounds.items():
        assert stats.kstest(ends[name], stats.uniform(low, high - low).cdf).pvalue > 1e-3
        assert stats.kstest(ends[name], stats.uniform(low, 0.8 * (high - low)).cdf).pvalue < 1e-3


def endings(parameters, engine, seeds):
    results = (simulate(parameters, one, engine=engine) for one in seeds)
    return np.array([[*one.measures.values(), one.fractions["A"]] for one in results])


SHORT = EVOLVING | {"strategies": "A:0.7:0.9,B:0.2:0.3", "rounds": 8, "beta": 1, "network_seed": 1}
CASES = [{"rule": name} for name in RULES] + [
    {"network": "karate", "weighted": True, "rule": "birth-death", "n": 34},
    {"directed": True, "rule": "fermi", "payoff": "average"},
    {"evolve": "q", "changes": "3:b=9,5:mutation=0"},
    {"player_class": RETURNING, "evolve": "p,r=0:0.6"},
]


@pytest.mark.statistical
@pytest.mark.parametrize(
    "case",
    [CASES[0], *(pytest.param(x, marks=pytest.mark.statistical) for x in CASES[1:])],
    ids=str,
)
def test_the_engines_agree(case):
    parameters = Parameters(**SHORT | case)
    agents = endings(parameters, "agents", range(300))
    assert z_scores(agents, endings(parameters, "compiled", range(300, 1500))).max() < LIMIT
    wrong = Parameters(**SHORT | case | {"mutation_size": 0.5, "mutation": 0.8})
    assert z_scores(agents, endings(wrong, "compiled", range(300, 900))).max() > LIMIT


@pytest.mark.statistical
def test_pruning_allows_for_a_p_above_the_founders():
    values = {"network": "cycle", "strategies": "A:0.1:1", "updates": 6, "mutation": 0.5, "b": 5}
    parameters = Parameters(**EVOLVING | values | {"mutation_size": 0.6, "rounds": 60, "k": 2})
    network, codes = build_network(parameters, 0), np.zeros(40, np.uint8)

    def ends(shortcuts, seeds):
        runs = [FastRun(parameters, network, codes, seed, shortcuts) for seed in seeds]
        return np.array([run.run() or list(run.measures().values()) for run in runs])

    plain = ends(Shortcuts(pruning=False), range(3000))
    assert z_scores(plain, ends(Shortcuts(radius=2), range(3000, 6000))).max() < LIMIT


def spiteful(player):
    other = player.meet_neighbour()
    return Lesson(player, other.strategy, other) if other.strategy.p < player.strategy.p else None


def overflowing(player):
    return spiteful(player) if (player.pos + 2) ** 13 > 0 else None


def test_a_rule_sees_each_players_own_values_also_where_python_stands_in():
    values = EVOLVING | {"seed": 1, "engine": "compiled", "record_players": True, "rounds": 100}
    result = simulate(rule=spiteful, strategies="GC", **values)
    assert result.measures["p_mean"] < 0.3
    with pytest.warns(UserWarning, match="Python stands in"):
        assert simulate(rule=overflowing, strategies="GC", **values).measures["p_mean"] < 0.3


def inventive(player):
    return Lesson(player, Strategy(player.strategy.name, player.strategy.p / 2, player.strategy.q))


def test_a_rule_may_make_strategies_under_a_listed_name(engine):
    values = {"n": 20, "updates": 20, "rounds": 3, "strategies": "GC", "measures": "p"}
    assert simulate(rule=inventive, engine=engine, **values).measures["p_mean"] == pytest.approx(
        0.1
    )


@pytest.mark.parametrize("rule", ["fermi", "birth-death"])
def test_threads_never_change_a_run(rule):
    values = {"n": 40_000, "rounds": 4, "evolve": "p,q", "mutation": 0.3, "rule": rule}
    one, two = (simulate(seed=1, workers=x, record_players=True, **values) for x in (1, 2))
    assert one.players.equals(two.players)
    assert one.players["p"].nunique() > 500


@pytest.mark.parametrize("own", [{}, {"player_class": RETURNING, "evolve": "q,r=0:0.5"}], ids=len)
def test_a_checkpoint_carries_on_to_the_same_result(own, engine, interrupted):
    if own and engine == "agents":
        return  # which has no checkpoints for a user's code
    values = (
        EVOLVING | own | {"seed": 3, "engine": engine, "record_every": 4, "record_players": True}
    )

    checkpoint = interrupted(**values)
    rounds = []
    resumed = simulate(checkpoint=checkpoint, progress=rounds.append, **values)
    whole = simulate(**values)
    assert rounds[0] > 4
    assert resumed.series.equals(whole.series)
    assert resumed.players.equals(whole.players)


def test_the_model_shows_obeys_and_copies_each_players_traits(engine):
    model = UpstreamModel(rng=1, engine=engine, rounds_per_step=5, record_players=True, **EVOLVING)
    model.step()
    held = [one.strategy.p for one in model.players]
    assert model.datacollector.get_agent_vars_dataframe()["p"].tolist() == held
    assert model.datacollector.model_vars["p_mean"] == [pytest.approx(np.mean(held))]
    assert model.datacollector.model_vars["p_percentile_100"] == [max(held)]
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model)), model):
        twin.step()
        held.append(twin.datacollector.model_vars["q_mean"][-1])
    assert held[-1] == held[-2] == held[-3]
    for player in model.players:
        player.strategy = CD
    model.mutation = 0
    model.step()
    assert model.datacollector.model_vars["q_percentile_100"][-1] == 0
    with pytest.raises(InputError, match="p evolves"):
        model.p = 0.5


def test_a_change_of_p_reaches_descendants_whose_q_evolves(engine):
    values = EVOLVING | {"evolve": "q", "strategies": "GC", "changes": "9:p=0.25", "measures": "p"}
    found = simulate(engine=engine, seed=1, **values).measures
    assert (found["p_mean"], found["p_sd"]) == (0.25, 0)
    assert found["q_sd"] > 0


@pytest.mark.mesa
def test_batch_run_and_sweeps_summarize_and_draw_the_traits(tmp_path):
    grid = EVOLVING | {"b": [2, 3], "run_seed": [1, 2], "rounds_per_step": 10}
    rows = pd.DataFrame(
        mesa.batch_run(UpstreamModel, grid, data_collection_period=1, display_progress=False)
    )
    assert summarize(rows, of="p")["runs"].tolist() == [2, 2]
    values = EVOLVING | {"evolve": [None, "p,q"], "runs": 2, "workers": 1, "out": tmp_path}
    series = sweep(record_every=10, **values)
    assert summarize(series, of="q_mean")[["evolve", "runs"]].to_numpy().tolist() == [["p,q", 2]]
    assert "--evolve none --evolve p,q" in unquoted((tmp_path / "methods.md").read_text("utf-8"))
    for table in (rows, series):
        assert [one.get_xlabel() for one in plot_traits(table).axes] == ["round", "round", "mean p"]
    with pytest.raises(InputError, match="record_every"):
        plot_traits(simulate(**EVOLVING))


def test_the_commands(upstream):
    small = "--mutation 0.1 --n 30 --rounds 20"
    assert "p_mean is" in upstream(f"run --strategies CD --evolve p,q {small} --out run").stdout
    assert "q_percentile_50" in Path("run/series.csv").read_text("utf-8")
    line = f"sweep --player-class {RETURNING} --evolve p,q,r=0:1 {small} --b 2:3:1 --of p_mean"
    for _ in range(2):
        assert upstream(f"{line} --runs 2 --workers 1").exit_code == 0
    assert pd.read_csv("results/sweep/results.csv")["r_sd"].gt(0).any()


@pytest.mark.parametrize("row", RATIOS, ids=lambda row: "-".join(list(row.values())[:4]))
def test_trait_ratios(row):
    graph = eval(f"nx.{row['graph']}")
    found = theory.critical_ratio(network=graph, rule=row["rule"], trait=row["trait"], p=row["p"])
    assert found == pytest.approx(float(row["critical_ratio"]), rel=1e-6)


@pytest.mark.parametrize("rule", ["death-birth", "moran-imitation", "fermi-one-way"])
@pytest.mark.parametrize("payoff", ["summed", "average"])
def test_the_ratio_for_p_is_the_limit_of_the_whole_chain(rule, payoff):
    graph = nx.lollipop_graph(3, 4)
    nx.set_edge_attributes(graph, {(u, v): 1 + u for u, v in graph.edges}, "weight")
    values = {"network": graph, "weighted": True, "rule": rule, "payoff": payoff}
    pair = {"mutant": "A:0.500001:0.3", "resident": "B:0.499999:0.3"}
    exact = theory.critical_ratio(**pair, **values)
    assert theory.critical_ratio(trait="p", p=0.5, **values) == pytest.approx(exact, rel=1e-4)


@pytest.mark.statistical
@pytest.mark.parametrize(("trait", "b"), [("p", 2), ("p", 9), ("q", 1.1), ("q", 3.5)])
def test_under_weak_selection_traits_go_where_the_theory_says(trait, b):
    """Between bounds around p = 0.4, or for any q, the long-run mean leans the favoured way."""
    low, high = (0.25, 0.55) if trait == "p" else (0.1, 1)
    middle, rounds = (low + high) / 2, 4_000_000
    values = {"network": "karate", "rule": "death-birth", "beta": 0.1, "updates": 1, "b": b}
    values |= {"strategies": "A:0.4:1" if trait == "p" else f"A:0.4:{middle}", "mutation": 0.01}
    values |= {"evolve": f"{trait}={low}:{high}", "mutation_size": 0.5, "average_from": 1}
    means = [
        simulate(seed=x, rounds=rounds, **values).measures[f"{trait}_mean_time_mean"]
        for x in range(8)
    ]
    lean = (np.mean(means) - middle) / stats.sem(means)
    side = math.copysign(1, b - theory.critical_ratio(network="karate", trait=trait, p=0.4))
    assert lean * side > 3


def test_the_map_has_arrows_that_turn_at_the_critical_ratio():
    arrows = plot_selection(network="karate", b=4).axes[1].collections[0]
    rises = [theory.critical_ratio(network="karate", trait="p", p=p) < 4 for p in arrows.X[:10]]
    assert (arrows.U[:10] > 0).tolist() == rises
    assert 0 < sum(rises) < 10


def test_theory_on_the_command_line(upstream):
    text = " ".join(upstream("theory --network karate").stdout.split())
    assert all(one in text for one in ("CC against CD", "2.52", "one gift a round", "7.77"))
    found = json.loads(upstream("theory --network karate --trait p --p 0.4 --format json").stdout)
    assert (found["trait"], found["critical_ratio"]) == ("p", pytest.approx(4.882945))
    assert upstream("theory --network cycle --trait q --draw map.png").exit_code == 0
    assert Path("map.png").exists()
    for line in ("--trait r", "--trait p --mutant CC", "--mutant GC", "--trait p --directed"):
        assert upstream(f"theory --network karate {line}").exit_code == 2


def test_a_donor_gives_to_every_neighbour(engine):
    values = {"network": "karate", "strategies": "CC", "rounds": 1, "record_players": True}
    players = simulate(
        player_class=f"{EXAMPLES}/donation.py:Donor", engine=engine, **values
    ).players
    assert players["given"].tolist() == players["received"].tolist() == players["degree"].tolist()
