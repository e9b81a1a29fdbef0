"""The times of contacts: dates, calendar windows, spells and waves, and what is none of them."""

import json

import mesa
import networkx as nx
import pandas as pd
import pytest

from upstream.agents import InputError
from upstream.experiments import summarize, sweep
from upstream.experiments.network_facts import inspect_network
from upstream.inputs.files import as_text
from upstream.model import UpstreamModel, simulate
from upstream.networks.own import How, read_bytes
from upstream.viz import plot_series

pytestmark = pytest.mark.filterwarnings("ignore::upstream.inputs.errors.InputWarning")


def read(text, name="contacts.csv", **options):
    return read_bytes(text.encode(), name, How(**options)).network


def slices(text, name="contacts.csv", **options):
    """From each slice's label to its number of edges."""
    network = read(text, name, **options)
    counts = network.slices.edge_counts(network.directed).tolist()
    return dict(zip(network.slices.labels, counts, strict=True))


def at(*times):
    """A table with one new tie for each of these times."""
    return "from,to,when\n" + "".join(f'p{x},p{x + 1},"{one}"\n' for x, one in enumerate(times))


@pytest.mark.parametrize(
    "times",
    [
        ("2024-03-30 23:30", "2024-03-31 00:15", "2024-03-31 13:05"),
        ("3/30/24 11:30 PM", "3/31/24 12:15 AM", "3/31/24 1:05 PM"),
        ("30.03.24 23:30", "31.03.24 00:15", "31.03.24 13:05"),
        ("30/03/2024 11:30 p.m.", "31/03/2024 12:15 a.m.", "31/03/2024 1:05 p.m."),
        ("30 Mar 2024 23:30 CET", "31 Mar 2024 00:15 CET", "31 Mar 2024 13:05 CEST"),
        ("March 30, 2024 at 11:30pm", "March 31, 2024 at 12:15am", "March 31, 2024 at 1:05pm"),
        ("2024-03-30T23:30+01:00", "2024-03-31T00:15+01:00", "2024-03-31T13:05+02:00"),
        ("Sat, 30 Mar 2024 23:30:00 -0500", *["Sun, 31 Mar 2024 00:15:00 -0500"] * 2),
        ("2024-03-30 23:30 UTC", "2024-03-31 00:15 UTC", "2024-03-31 13:05 UTC"),
        ("30-Mar-24", "31-Mar-24", "31-Mar-24"),
        ("20240330", "20240331", "20240331"),
        ("20240330.0", "2.0240331E+07", "20240331"),
        ("3/30/24 11:30\u202fPM\xa0UTC", *["3/31/24 1:05\u202fPM UTC"] * 2),
    ],
)
def test_spellings_of_dates(times):
    assert slices(at(*times), time="when", window="day") == {"2024-03-30": 1, "2024-03-31": 2}


def test_the_calendar_cuts_at_midnight_on_monday_and_on_the_first():
    text = at("2024-02-29 18:00", "2024-03-01 09:00", "2024-03-03 23:59", "2024-03-04 00:00")
    assert slices(text, time="when", window="week") == {"2024-02-26": 3, "2024-03-04": 1}
    assert slices(text, time="when", window="month") == {"2024-02-01": 1, "2024-03-01": 3}
    assert list(slices(text, time="when", window="day").values()) == [1, 1, 1, 1]
    assert list(slices(text, time="when", window="1d").values()) == [2, 2]


def test_a_window_of_fixed_length_says_when_slices_begin(tmp_path):
    (path := tmp_path / "a.csv").write_text(at("2024-02-29 18:00", "2024-03-02 09:00"))
    notes = inspect_network(path, time="when", window="1d")[1]["notes"]
    assert any("slices begin every 1d from 2024-02-29 18:00" in one for one in notes)


def test_an_hour_is_an_hour_across_the_change_to_summer_time():
    text = at("2024-03-31 01:30 CET", "2024-03-31 03:10 CEST", "2024-03-31 03:40 CEST")
    assert list(slices(text, time="when", window="1h").values()) == [2, 1]


def test_compact_dates_have_no_gap_at_a_months_end():
    assert list(slices(at(20240130, 20240201, 20240206), time="when", window=7).values()) == [2, 1]


def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it():
    text = at("4/5/2013", "6/5/2013")
    with pytest.raises(InputError, match=r"4/5/2013.* is ambiguous.*date_order"):
        read(text, time="when")
    assert list(slices(text, time="when", date_order="day-first")) == ["2013-05-04", "2013-05-06"]
    assert list(slices(text, time="when", date_order="month-first")) == ["2013-04-05", "2013-06-05"]
    text = at("2024-01-05 09:00 CST", "2024-01-05 15:30 UTC")
    with pytest.raises(InputError, match=r"CST.* is ambiguous.*zones"):
        read(text, time="when", window="1h")
    assert list(slices(text, time="when", window="1h", zones="CST=-06:00").values()) == [2]
    assert list(slices(text, time="when", window="1h", zones="CST=+08:00").values()) == [1, 1]


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (("2024-05-06 9:05 am", "2024-05-06 27:05 pm"), "27:05"),
        (("2024-02-28", "2024-02-30"), "02-30"),
        (("13/01/2024", "01/13/2024"), "written in one way"),
        (("2024-05-06 09:00Z", "2024-05-06 10:00"), "time zone"),
        ((1, 2, "soon"), "soon"),
        (("2,000,000", "1,000,500"), "thousands"),
    ],
)
def test_impossible_times(times, words):
    with pytest.raises(InputError, match=words):
        read(at(*times), time="when")


SPELLS = "i,j,start,stop\na,b,0,20\nb,c,5,25\nc,d,20,20\nd,a,40,41\n"


def test_a_spell_is_in_every_slice_that_it_overlaps_but_not_at_its_end():
    found = slices(SPELLS, time="start", end="stop", window=10)
    assert found == {"0": 2, "10": 2, "20": 2, "40": 1}
    text = "i,j,start,stop\na,b,2024-01-01 22:00,2024-01-03 00:00\nb,c,2024-01-03,2024-01-03\n"
    found = slices(text, time="start", end="stop", window="day")
    assert found == {"2024-01-01": 1, "2024-01-02": 1, "2024-01-03": 1}


def test_an_end_is_no_strength():
    network = read(SPELLS + "a,c,0,0\n", time="start", window=100, weighted=True)
    assert network.edge_count == 5
    assert network.weights is None or set(network.weights.tolist()) == {1}


def test_spells_that_cannot_be():
    with pytest.raises(InputError, match=r"starts at .9., and ends before that"):
        read("i,j,start,stop\na,b,9,3\nb,c,1,2\n", time="start", end="stop", window=1)
    with pytest.raises(InputError, match="the limit is 3,000,000"):
        read("i,j,start,stop\na,b,0,1e12\nb,c,1,2\n", time="start", end="stop", window=1)


def test_waves():
    found = slices(at("W10", "W2", "W1", "W2"), time="when")
    assert list(found.items()) == [("W1", 1), ("W2", 2), ("W10", 1)]
    assert list(slices(at("spring", "autumn", "spring"), time="when")) == ["spring", "autumn"]
    with pytest.raises(InputError, match="labels"):
        read(at("W1", "W2"), time="when", window=2)


GEXF = """<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph mode="dynamic">
<nodes><node id="a"/><node id="b"/><node id="c"/></nodes><edges>
<edge source="a" target="b" start="0" end="15" type="Directed"/>
<edge source="b" target="c" type="Undirected"><spells><spell start="0" end="5"/>
<spell start="30" end="31"/></spells></edge></edges></graph></gexf>"""


def test_times_in_graph_files():
    found = slices(GEXF, "a.gexf", time="start", end="end", window=10)
    assert found == {"0": 2, "10": 1, "30": 1}
    assert read(GEXF, "a.gexf", directed=True).edge_count == 3
    graph = nx.Graph([("a", "b", {"wave": "W2"}), ("b", "c", {"wave": "W1"})])
    for name, lines in (("a.graphml", nx.generate_graphml), ("a.gml", nx.generate_gml)):
        assert slices("\n".join(lines(graph)), name, time="wave") == {"W1": 1, "W2": 1}
        with pytest.raises(InputError, match=r"did you mean .wave"):
            read("\n".join(lines(graph)), name, time="wav")


def test_what_the_user_names_wins():
    text = "won,lost,tied\na,b,FALSE\nb,c,TRUE\nc,d,FALSE\nd,a,FALSE\n"
    assert read(text, columns="won,lost").edge_count == 4
    wide = ",".join(["giver", "receiver", *(f"item{x}" for x in range(60))])
    rows = "".join(f"p{x},p{x + 1}" + ",1" * 60 + "\n" for x in range(5))
    with pytest.raises(InputError, match=r"did you mean .receiver"):
        read(f"{wide}\n{rows}", columns="giver,reciever")


@pytest.mark.parametrize(
    "text",
    [
        "source,target,\nAl,Bo,met at the fair\nBo,Cy,\nCy,Di,old friends\nDi,Al,\nAl,Cy,\n",
        "Q1,Q5_1,Q5_2\nWhat is your name?,Whom do you ask first?,Whom do you ask next?\n"
        "Al,Bo,Cy\nBo,Cy,\nCy,Di,\nDi,Al,Cy\n",
    ],
)
def test_remarks_and_a_second_header_are_no_players(text):
    network = read(text)
    assert (set(map(network.name, range(network.n))), network.edge_count) == (
        {"Al", "Bo", "Cy", "Di"},
        5,
    )


def test_a_lone_heading_shifts_no_column():
    assert slices(",,day\n1,3,1\n2,3,1\n3,4,2\n4,1,2\n", time="day") == {"1": 2, "2": 2}


def test_a_label_of_two_vertices_is_refused():
    text = '*Vertices 3\n1 "Kim"\n2 "Kim"\n3 "Lou"\n*Edges\n"Kim" "Lou"\n'
    with pytest.raises(InputError, match=r"several vertices are called .Kim"):
        read(text, "a.net")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_few_names_are_enough_to_tell_the_encoding(encoding):
    for text in ("Zoë,Åsa\nÅsa,Søren\n", "1;22\n22;1\n", "José Niño\nx Müller\n"):
        assert as_text(text.encode(encoding), []).lstrip("\ufeff") == text


@pytest.mark.slow
@pytest.mark.mesa
def test_every_series_shows_the_slices_labels(tmp_path):
    (path := tmp_path / "waves.csv").write_text(at("=spring", "nan, or fall", "=spring"))
    run = {"network": str(path), "time": "when", "dwell": 2, "rounds": 5, "stop": "never"}
    labels = ["=spring"] * 2 + ["nan, or fall"] * 2 + ["=spring"]
    assert simulate(**run, seed=1, record_every=1).series["slice"].tolist() == labels
    model = UpstreamModel(**run, rng=1)
    model.run_model()
    assert model.datacollector.get_model_vars_dataframe()["slice"].tolist()[-5:] == labels

    table = sweep(**run, b=[2, 3], runs=2, seed=1, record_every=1, out=tmp_path / "out", workers=1)
    assert table["slice"].tolist() == labels * 4
    saved = pd.read_csv(tmp_path / "out/series.csv")["slice"]
    assert saved.tolist() == [one.replace("=", "'=") for one in labels] * 4
    rows = mesa.batch_run(
        UpstreamModel, run | {"run_seed": [1, 2]}, data_collection_period=1, display_progress=False
    )
    for results in (table, rows):
        assert "slice" not in summarize(results)
        assert plot_series(results).axes
    facts = inspect_network(path, time="when")[1]
    assert json.loads(json.dumps(facts))["slice_labels"] == ["=spring", "nan, or fall"]
