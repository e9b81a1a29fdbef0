"""Ties that change: by the players' choice, and with contact data."""

import copy
import json
from pathlib import Path

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from agreement import LIMIT, final_fractions, z_scores

from upstream.agents import InputError, InputWarning, Player
from upstream.compiled.compilation import compile_code
from upstream.compiled.self_check import self_check
from upstream.experiments import fixation, summarize
from upstream.inputs.errors import quietly
from upstream.model import Parameters, Scheduler, UpstreamModel, simulate, theory
from upstream.model.setup.usercode.description import describe_model
from upstream.networks.own import How, read_bytes

SWITCHING = f"{Path(__file__).parents[2]}/examples/switching.py:Switching"
SMALL = {"n": 40, "k": 4, "b": 3, "updates": 10, "mutation": 0.1, "rounds": 30}
NETWORKS = [{}, {"directed": True}, {"network": "karate", "n": 34, "weighted": True}]
CONTACTS = "t,i,j\n31,c,d\n10,a,b\n12,b,a\n19,b,c\n55,d,e\n55,a,e\n"
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*(merged|added up)")]


class Choosy(Player):
    def review_ties(self):
        stranger = self.random.choice(self.model.players)
        other = self.random.choice(self.neighbours) if self.neighbours else None
        if stranger is not self and stranger not in self.neighbours:
            if other and other.given == 0:
                self.drop_tie(other)
            self.add_tie(stranger, 1 + self.pos % 3 * (self.model.parameters.n == 34))


class Sociable(Scheduler):
    def step(self):
        super().step()
        for one in self.players:
            other = self.players[(one.pos + self.model.round + 1) % len(self.players)]
            if other is not one and other not in one.neighbours:
                one.add_tie(other)


class Careless(Player):
    def review_ties(self):
        self.add_tie(
            self.neighbours[0] if self.model.round > 20 else self.model.players[-1 - self.pos]
        )
        self.drop_tie(self.neighbours[-1])


def assert_one_network(model):
    lists = {
        (x.pos, y.pos): w
        for x in model.players
        for y, w in zip(x.neighbours, x.tie_weights, strict=True)
    }
    for graph in (model.grid.G, model.network.to_graph()):
        assert {
            (u, v): w for u, v, w in graph.to_directed().edges(data="weight", default=1)
        } == lists
    assert model.network.degrees.tolist() == [one.degree for one in model.players]


@pytest.mark.parametrize("values", NETWORKS, ids=["plain", "directed", "weighted"])
def test_every_view_shows_the_ties_as_they_are(values, engine):
    model = UpstreamModel(
        player_class=Choosy,
        engine=engine,
        rng=1,
        rounds_per_step=4,
        record_players=True,
        **SMALL | values,
    )
    first = set(model.grid.G.edges)
    for _ in range(3):
        model.step()
        assert_one_network(model)
        one = model.players[0]
        one.add_tie(next(x for x in model.players[1:] if x not in one.neighbours))
        assert_one_network(model)
    assert len(first ^ set(model.grid.G.edges)) > 30
    twin = copy.deepcopy(model)
    model.step(), twin.step()
    assert set(twin.grid.G.edges) == set(model.grid.G.edges)
    degrees = model.datacollector.get_agent_vars_dataframe()["degree"][-len(model.players) :]
    assert degrees.tolist() == model.network.degrees.tolist()


@pytest.mark.parametrize(
    "values",
    [
        *({"player_class": Choosy} | one for one in NETWORKS),
        {"scheduler_class": Sociable, "n": 90},
        {"player_class": SWITCHING},
    ],
    ids=["plain", "directed", "weighted", "outgrowing the arrays", "switching"],
)
def test_compiled_ties_do_as_pythons_do(values):
    model = UpstreamModel(Parameters(**SMALL | values), rng=3)
    before = [list(one.neighbours) for one in model.players]
    assert self_check(*compile_code(code := describe_model(model)), code, model, rounds=45)
    assert [one.neighbours for one in model.players] == before
    assert_one_network(model)


def test_bad_changes_are_refused_and_change_nothing(engine):
    model = UpstreamModel(network="cycle", n=6, engine=engine)
    one, near, far = model.players[:3]
    for change, message in (
        (lambda: one.add_tie(one), "to itself"),
        (lambda: one.add_tie(near), "neighbours already"),
        (lambda: one.drop_tie(far), "has no tie"),
        (lambda: one.add_tie(2), "not in the model"),
        (lambda: one.add_tie(far, 2), "only in a `weighted`"),
        (lambda: one.add_tie(far, float("nan")), "above 0"),
    ):
        with pytest.raises(InputError, match=message):
            change()
    assert model.network.edge_count == 6
    with pytest.raises(InputError, match="neighbours already"):
        simulate(player_class=Careless, network="cycle", n=100, updates=1, seed=1, engine=engine)


def test_updaters_review_in_their_order_after_the_lessons():
    seen = []

    class Noting(Player):
        def review_ties(self):
            seen.append((self, [one.strategy for one in self.model.players]))

    class Older(Scheduler):
        def step(self):
            self.play_chains()

    model = UpstreamModel(player_class=Noting, record_events=True, rng=1, **SMALL)
    model.step()
    assert [one for one, _ in seen] == model.events.updaters
    assert seen[0][1] == [one.strategy for one in model.players]
    with pytest.warns(InputWarning, match="never calls"):
        Parameters(player_class=Noting, scheduler_class=Older)


def test_results_and_checkpoints_hold_the_chosen_ties(interrupted):
    values = (
        SMALL
        | NETWORKS[2]
        | {"player_class": Choosy, "seed": 2, "record_players": True, "mutation": 0}
    )

    checkpoint = interrupted(**values)
    resumed, whole = simulate(checkpoint=checkpoint, **values), simulate(**values)
    assert nx.utils.graphs_equal(resumed.to_graph(), whole.to_graph())
    assert [degree for _, degree in whole.to_graph().degree] == whole.players["degree"].tolist()
    assert (whole.rounds_played, whole.to_graph().size() > 78) == (30, True)


@pytest.fixture
def contacts(upstream):
    Path("contacts.csv").write_text(CONTACTS)
    return {"network": "contacts.csv", "time": "t", "window": 10}


def test_slices_play_in_their_order_and_begin_again(contacts, engine):
    model = UpstreamModel(
        engine=engine, dwell=2, weighted=True, stop="never", strategies="CC,GC", rng=1, **contacts
    )
    shown = []
    for _ in range(8):
        model.step()
        assert_one_network(model)
        shown.append(
            {
                model.network.name(u) + model.network.name(v): w
                for u, v, w in model.grid.G.edges(data="weight")
            }
        )
        assert all((one.given > 0) == (one.degree > 0) for one in model.players)
    slices = [{"ab": 2, "bc": 1}, {"cd": 1}, {"ae": 1, "de": 1}]
    assert shown == [slices[x] for x in (0, 0, 1, 1, 2, 2, 0, 0)]
    with pytest.raises(InputError, match="follow the contact data"):
        model.players[0].add_tie(model.players[3])


def test_neighbours_who_agree_for_now_do_not_end_a_run(contacts, engine):
    start = ["GC", "GC", "GC", "CD", "CD"]
    result = simulate(engine=engine, start=start, updates=5, dwell=3, b=1.1, seed=1, **contacts)
    assert result.rounds_played > 3
    assert 1 in result.fractions.values()
    assert result.to_graph().size() <= 2


def random_contacts():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.integers(0, 20, (300, 3)), columns=["source", "target", "hour"])
    return table[table["source"] != table["target"]]


@pytest.mark.statistical
@pytest.mark.parametrize("values", [{}, {"weighted": True, "directed": True, "dwell": 2}], ids=len)
def test_the_engines_agree_on_contact_data(values):
    parameters = Parameters(
        network=random_contacts(), time="hour", window=4, b=3, updates=10, rounds=12, **values
    )
    model = UpstreamModel(parameters, rng=1)
    assert self_check(*compile_code(code := describe_model(model)), code, model, rounds=25)
    agents = final_fractions(parameters, 150, "agents")
    assert z_scores(agents, final_fractions(parameters, 500, "compiled", 150)).max() < LIMIT


def test_a_checkpoint_knows_its_slice(engine, interrupted):
    values = {"network": random_contacts(), "time": 3, "dwell": 2, "mutation": 0.1, "rounds": 40}
    values |= {"engine": engine, "seed": 1, "record_every": 3}

    checkpoint = interrupted(**values)
    assert simulate(checkpoint=checkpoint, **values).series.equals(simulate(**values).series)


def counts(times, window=None, **options):
    text = "\n".join(["when;a;b", *(f"{when};{x};{x + 1}" for x, when in enumerate(times))])
    network = read_bytes(
        text.encode(), "contacts", How(time="when", window=window, **options)
    ).network
    return network.slices.edge_counts(False).tolist()


@pytest.mark.parametrize(
    ("times", "window", "expected"),
    [
        ([3, 1, 1, 2], None, [2, 1, 1]),
        ([0.1, 0.2, 0.3, 0.4, 0.39], 0.1, [1, 1, 2, 1]),
        ([-5, 4, 5, 100], 10, [2, 1, 1]),
        (["2024-03-31 10:40", "2024-03-31T11:09:59", "2024-03-31 11:10"], "30min", [2, 1]),
        (["2024-01-01T10:00+02:00", "2024-01-01T08:30Z", "2024-01-01T10:00Z"], "1h", [2, 1]),
        (["13/01/2024", "02/01/2024", "13/01/2024"], "1d", [1, 2]),
        (["1/13/2024 1:00 PM", "1/13/2024 12:30 AM", "1/13/2024 13:29"], "1h", [1, 2]),
        (["3 Jan 2024", "Jan 4, 2024", "2024/01/04"], None, [1, 2]),
        (["9:05", "10:04", "10:05"], "1h", [2, 1]),
    ],
)
def test_times_and_windows(times, window, expected):
    assert counts(times, window) == expected


@pytest.mark.parametrize(
    ("times", "window", "message"),
    [
        (["01/02/2024", "03/04/2024"], None, "ambiguous"),
        (["13/01/2024", "01/13/2024"], None, "one way"),
        (["01/02/24", "03/02/24"], None, "ambiguous"),
        ([1, "2024-01-01"], None, "one way"),
        ([1, "", 2], None, "line 3: this contact has no time"),
        (["2024-01-01T10:00Z", "2024-01-01T10:00"], None, "time zone"),
        ([1, 2], "1h", "window is a number"),
        (["2024-01-01", "2024-01-02"], 3, "needs a unit"),
    ],
)
def test_doubtful_times_are_refused(times, window, message):
    with pytest.raises(InputError, match=message):
        counts(times, window)


def test_waves_of_a_survey_a_graph_and_the_largest_component():
    waves = (
        b"wave,id,friend1,friend2\n1,a,b,c\n1,b,a,\n1,c,,\n2,a,c,\n2,b,,\n2,c,a,\n3,x,y,\n3,y,x,"
    )
    reading = read_bytes(waves, "waves", How(time="wave", directed=True))
    assert reading.network.slices.edge_counts(True).tolist() == [3, 2, 2]
    kept = read_bytes(waves, "waves", How(time="wave", largest_component=True)).network
    assert (kept.names, kept.slices.edge_counts(False).tolist()) == (("a", "b", "c"), [2, 1])
    graph = nx.MultiGraph([(0, 1, {"t": 5}), (0, 1, {"t": 7}), (1, 2, {"t": 7})])
    assert Parameters(network=graph, time="t").network.slices.edge_counts(False).tolist() == [1, 2]


def test_what_cannot_go_with_contact_data_is_refused(contacts):
    for values, message in (
        ({"time": None}, "name its column"),
        ({"time": "day"}, "no column day"),
        ({"network": "cycle"}, "is generated"),
        ({"network": "karate"}, "karate has none"),
        ({"window": "0"}, "above 0"),
        ({"assortativity": 0.1}, "without `time`"),
    ):
        with pytest.raises(InputError, match=message):
            Parameters(**contacts | values)
    for function in (theory.critical_ratio, theory.expected_payoffs):
        with pytest.raises(InputError, match="`time`"):
            function(**contacts)


def test_a_setting_called_window_stays_that_setting(contacts):
    class Windowed(Player):
        window, time = 3, 1.0

    assert Parameters(player_class=Windowed, window=5, time=2).settings == {"window": 5, "time": 2}


@pytest.mark.mesa
def test_commands_and_experiments(contacts, upstream):
    facts = json.loads(upstream("network contacts.csv --time 1 --window 10 --format json").stdout)
    assert (facts["slice_edges"], facts["nodes"]) == ([2, 1, 2], 5)
    assert "Over time" in upstream("network contacts.csv --time t --draw slices.png").stdout
    line = "sweep --network contacts.csv --time 1 --window 10,30 --dwell 1,10 --runs 2 --workers 1"
    for _ in range(2):
        assert upstream(line).exit_code == 0
    assert len(pd.read_csv("results/sweep/summary.csv")) == 8
    Path("contacts.csv").write_text(CONTACTS.replace("31,", "61,"))
    assert "has changed" in upstream(line).stderr
    assert fixation(runs=20, workers=1, updates=1, rule="fermi", seed=1, **contacts).undecided == 0
    grid = contacts | {"dwell": [1, 2], "rounds": 9, "run_seed": [1, 2]}
    with quietly():
        rows = mesa.batch_run(UpstreamModel, grid, display_progress=False)
    assert summarize(rows)["runs"].tolist() == [2] * 4


class Searching(Player):
    def starts_chain(self):
        others = self.model.players
        self.places = [self.neighbours.index(x) if x in self.neighbours else -1 for x in others]
        self.kept = [None, 6, *self.neighbours]  # 6 is also the tag of a player
        self.later = [self.kept.index(x) - 2 if x in self.kept else -1 for x in others]
        self.has_none = self.benefactor in self.neighbours
        return False


def test_a_neighbour_is_found_in_a_list_of_any_length():
    graph = nx.empty_graph(70)  # with every degree from 0 to 68
    graph.add_edges_from((x, y) for x in range(70) for y in range(x) if x + y >= 70)
    with pytest.warns(InputWarning, match="isolated"):
        model = UpstreamModel(network=graph, player_class=Searching, engine="compiled")
    model.step()
    assert model.driver.engine.binding.machine_code.is_checked
    for player in model.players:
        row = player.neighbours
        assert player.places == [row.index(x) if x in row else -1 for x in model.players]
        assert player.later == player.places
        assert player.has_none is False
