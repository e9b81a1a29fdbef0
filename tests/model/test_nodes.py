"""A table of nodes: how it is joined, what players get from it, and zealots."""

import json
from pathlib import Path

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from agreement import LIMIT, final_fractions, z_scores

from upstream.agents import InputError, InputWarning, Player
from upstream.agents.rules import RULES
from upstream.experiments import summarize, sweep
from upstream.model import Parameters, UpstreamModel, simulate, theory

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*happen to draw at the start")]

EXAMPLES = Path(__file__).parents[2] / "examples"
TIES = "from,to\n1,2\n2,3\n3,4\n4,1\n1,3\n"
KARATE = nx.karate_club_graph()
CLUB = pd.DataFrame({"group": [one["club"] for _, one in KARATE.nodes(data=True)]})
CLUB["firm"] = CLUB.index % 5 == 0


@pytest.fixture
def joined(upstream):
    def parameters(table, **values):
        Path("ties.csv").write_text(TIES)
        if isinstance(table, str):
            Path("people.csv").write_text(table, encoding="utf-8")
        return Parameters(
            network="ties.csv", nodes="people.csv" if isinstance(table, str) else table, **values
        )

    return parameters


class Aged(Player):
    patience = 3

    def __init__(self, model, strategy):
        self.doubled = 2 * self.age
        super().__init__(model, strategy)

    def group(self):
        return "a method"


class Patient(Player):
    patience = 3

    def passes_on(self):
        return self.given < self.patience


def copy_own_group(player, keenness=1.0):
    alike = [one for one in player.neighbours if one.group == player.group]
    return RULES["fermi"](player) if alike and player.random.random() < keenness else None


@pytest.mark.parametrize(
    "table",
    [
        "Person,age\n4,40\n3,30\n2,20\n1,10",
        "age;who\n10;1,0\n20;2,0\n30;3,0\n40;4,0",
        "Our class\n\nage\tnumber\n10\t1.0\n20\t2.0\n30\t3.0\n40\t4.0\n40\t4.0",
        "# id,age\n1,10\n2,20\n3,30\n4,40",
        '"id" "age"\n"1" 1 10\n"2" 2 20\n"3" 3 30\n"4" 4 40',
        pd.DataFrame({"age": np.array([20, 10, 30, 40]), "id": [2.0, 1.0, 3.0, 4.0]}),
        pd.DataFrame({"age": [40, 30, 20, 10]}, index=[4, 3, 2, 1]),
    ],
    ids=lambda table: str(table)[:12],
)
def test_the_id_column_is_found_by_its_values(table, joined):
    players = UpstreamModel(joined(table, player_class=Aged)).players
    assert [(one.name, one.doubled) for one in players] == [(str(x), 20 * x) for x in (1, 2, 3, 4)]
    assert {type(one.age) for one in players} == {int}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,rank\n1,2\n2,1\n3,3\n4,4", r"two columns, 1 \(id\) and 2 \(rank\)"),
        ("id,x\n1,a\n2,b\n3,c\n44,d", "no row for 1 player: '4'.*also has '44'"),
        ("id,x\n1,a\n2,b\n3,c\n4,d\n4,e", "two different rows for '4'"),
        ("id,x\nA,a\nB,b", "no column with the network's names"),
        ("id,x\n1,a\n2,b\n3,c\n4,d\n,e", "no name"),
        ("id,x\n1,a\n2,b,c\n3,c\n4,d", "line 3"),
        ([1, 2], "must be a file"),
    ],
)
def test_a_doubtful_join_is_refused(table, message, joined):
    with pytest.raises(InputError, match=message):
        joined(table)


def test_row_numbers_serve_only_where_no_column_nearly_fits():
    assert Parameters(network="karate", nodes=CLUB).nodes.id_column == "of the index"
    with pytest.raises(InputError, match="no row for 1 player: 0"):
        Parameters(network="karate", nodes=CLUB.assign(id=range(1, 35)))
    with pytest.raises(InputError, match="numbered from 0 to 19"):
        Parameters(n=20, nodes=CLUB)


def test_names_types_and_isolates(joined, engine):
    table = "id,Year group,class,degree,group,age,zip,ok,2020\n5,,,,,50,,,\n"
    table += "\n".join(
        f"{x},7,{'NA' if x < 3 else 'EU'},BA,g,{x}.5,0213{x},TRUE,NA" for x in (1, 2, 3, 4)
    )
    with pytest.warns(InputWarning) as heard:
        parameters = joined(table, player_class=Aged, measures="age", rounds=3)
    assert "1 row without ties added as isolated players" in str(heard[0].message)
    assert "degree is degree_, and group is group_" in str(heard[1].message)
    result = simulate(parameters, engine=engine, record_players=True)
    rows = result.players.astype(object).where(result.players.notna(), None).to_dict("records")
    first = {"year_group": 7, "class_": "NA", "degree": 3, "degree_": "BA", "zip": "02131"}
    assert rows[0].items() >= (first | {"ok": True, "column_2020": None, "age": 1.5}).items()
    assert rows[4].items() >= {"name": "5", "degree": 0, "year_group": None, "ok": None}.items()
    assert result.measures["age_mean"] == pytest.approx(12.4)
    assert result.to_graph().nodes["2"]["zip"] == "02132"


def test_without_a_header(joined):
    for table in ("1 cook\n2 cook\n3 clerk\n4 cook", "0,1,cook\n10,2,x\n20,3,y\n30,4,z"):
        player = UpstreamModel(joined(table)).players[0]
        assert "cook" in (getattr(player, f"column_{place}", None) for place in (2, 3))
    ties = nx.path_graph(["Ana Reyes", "Ben Okafor", "Cleo Lind"])
    for table in (
        "Name\nAna Reyes\nBen Okafor\nCleo Lind",
        "a,b\nAna,Reyes\nBen,Okafor\nCleo,Lind",
    ):
        Path("list.csv").write_text(table)
        assert Parameters(network=ties, nodes="list.csv").n == 3


@pytest.mark.parametrize(
    ("cells", "values"), [("01 09 10 31", [1, 9, 10, 31]), ("01 1 2 3", ["01", "1", "2", "3"])]
)
def test_numbers_padded_to_two_digits_are_numbers(joined, cells, values):
    table = "id,years\n" + "\n".join(f"{i},{x}" for i, x in enumerate(cells.split(), 1))
    assert [one.years for one in UpstreamModel(joined(table)).players] == values


def test_a_stray_word_among_numbers_is_noticed_and_a_closing_separator_is_no_column(joined):
    with pytest.warns(InputWarning, match=r"column 2 \(age\) is text, .* has 'about 9'"):
        parameters = joined("id,age,\n1,7,\n2,8,\n3,about 9,\n4,7,")
    assert list(parameters._columns) == ["id", "age"]


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, None])
def test_a_graph_serves_as_the_table(write, tmp_path):
    graph = nx.path_graph(["x", "y", "z"])
    for place, name in enumerate(graph):
        graph.nodes[name].update(
            {"Year group": place, "tag": f"0{place}"}
            if write != nx.write_gml
            else {"year_group": place, "tag": f"0{place}"}
        )
    graph.nodes["z"]["share"] = 0.5
    source = graph
    if write:
        write(graph, source := tmp_path / "graph.txt")
    players = UpstreamModel(network=source, nodes=source).players
    found = [(one.name, one.year_group, one.tag, one.share) for one in players]
    assert found == [("x", 0, "00", None), ("y", 1, "01", None), ("z", 2, "02", 0.5)]


def test_a_column_named_like_a_setting_gives_each_its_own(engine):
    values = {"network": "karate", "engine": engine, "seed": 1, "record_players": True}
    own = CLUB.assign(patience=[0, 5] * 17, keenness=0.0)
    players = simulate(nodes=own, player_class=Patient, strategies="GC", rounds=1, **values).players
    assert (players["given"][::2].max(), players["given"][1::2].max() > 3) == (1, True)
    unmoved = simulate(nodes=own, rule=copy_own_group, rounds=300, **values)
    assert unmoved.fractions == simulate(rounds=1, updates=0, **values).fractions
    for more in ({"patience": 2}, {"changes": "5:patience=2"}):
        with pytest.raises(InputError, match="gives each"):
            Parameters(network="karate", nodes=own, player_class=Patient, **more)


@pytest.mark.parametrize(
    "code",
    [
        {"rule": copy_own_group},
        pytest.param(
            {"player_class": f"{EXAMPLES}/homophily.py:Homophily"}, marks=pytest.mark.statistical
        ),
    ],
    ids=["rule", "homophily"],
)
def test_the_engines_agree_on_code_that_reads_the_columns(code):
    parameters = Parameters(
        network="karate",
        nodes=CLUB,
        zealots="firm",
        b=3,
        updates=17,
        rounds=6,
        start="GC=0.3@hubs",
        **code,
    )
    agents = final_fractions(parameters, 200, "agents")
    assert z_scores(agents, final_fractions(parameters, 600, "compiled", 200)).max() < LIMIT


@pytest.mark.parametrize(
    "values",
    [{"rule": "fermi"}, {"rule": "birth-death"}, {"evolve": "p,q"}, {"player_class": Patient}],
    ids=str,
)
def test_zealots_never_change_and_still_teach(values, engine):
    start = ["GC" if firm else "CD" for firm in CLUB["firm"]]
    values = {"network": "karate", "nodes": CLUB, "start": start, "mutation": 0.3} | values
    players = simulate(
        engine=engine,
        zealots="firm",
        b=5,
        rounds=60,
        updates=34,
        seed=1,
        record_players=True,
        **values,
    ).players
    firm = players[players["firm"]]
    assert set(firm["strategy"]) == set(firm["played"]) == {"GC"}
    assert set(firm.get("p", [0.8])) == {0.8}
    assert "GC" in set(players[~players["firm"]]["strategy"])


def test_bad_zealots_are_refused():
    for values, message in (
        ({"nodes": None}, "give that too"),
        ({"zealots": "frim"}, "did you mean 'firm'"),
        ({"zealots": "group"}, "got 'Mr. Hi'"),
    ):
        with pytest.raises(InputError, match=message):
            Parameters(**{"network": "karate", "nodes": CLUB, "zealots": "firm"} | values)
    with pytest.raises(InputError, match="zealots"):
        theory.critical_ratio(network="karate", nodes=CLUB, zealots="firm", mutant="CC")


def test_a_start_joins_in_the_same_way(joined):
    joined(None)
    Path("start.csv").write_text("Id,Label,strategy\n1.0,4,GC\n2.0,3,CD\n3.0,9,CD\n4.0,1,CD")
    model = UpstreamModel(network="ties.csv", start="start.csv")
    assert [one.strategy.name for one in model.players] == ["GC", "CD", "CD", "CD"]
    Path("start.csv").write_text("Id,Label,strategy\n1,4,GC\n2,3,CD\n3,2,CD\n4,1,CD")
    with pytest.raises(InputError, match="two columns"):
        Parameters(network="ties.csv", start="start.csv")


def test_a_stored_sweep_notices_an_edited_table(joined, upstream):
    joined("id,age,firm\n1,10,x\n2,20,\n3,30,\n4,40,")
    line = "sweep --network ties.csv --nodes people.csv --zealots firm --runs 2 --rounds 9"
    line += " --workers 1 --of age"
    assert upstream(line).exit_code == 0
    assert "--nodes people.csv" in Path("results/sweep/methods.md").read_text("utf-8")
    joined("id,age,firm\n2,20,\n1,10,x\n3,30,\n4,40,")
    assert upstream(line).exit_code == 0
    joined("id,age,firm\n1,11,x\n2,20,\n3,30,\n4,40,")
    assert "people.csv, or who is in its network, has changed" in upstream(line).stderr
    facts = json.loads(upstream("network ties.csv --nodes people.csv --format json").stdout)
    assert (facts["nodes"], facts["nodes_table"]["id_column"]) == (4, "1 (id)")
    assert "firm: None" not in upstream("network ties.csv --nodes people.csv").stdout


@pytest.mark.mesa
def test_tables_reach_workers_and_batch_run():
    values = {"network": "karate", "rounds": 5, "zealots": "firm"}
    results = sweep(nodes=[CLUB, CLUB.assign(firm=True)], runs=2, workers=2, **values)
    assert len(summarize(results)) == 4
    grid = values | {"nodes": [CLUB], "record_players": True, "run_seed": [1, 2]}
    rows = pd.DataFrame(mesa.batch_run(UpstreamModel, grid, display_progress=False))
    assert set(rows["group"]) == {"Mr. Hi", "Officer"}
    assert summarize(rows)["runs"].tolist() == [2, 2]
