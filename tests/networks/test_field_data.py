"""Tables from the field: codes for no tie, surveys, times and layers, and lookalikes."""

import random

import networkx as nx
import pytest

from upstream.agents import InputError
from upstream.networks.own import How, read_bytes

PUPILS = ["Ana Reyes", "Ben Okafor", "Cleo Lind", "Dev Rao", "Eli Stone", "Fay Wong", "Gil Mora"]


def read(text, name="ties.txt", **options):
    return read_bytes(text.encode(), name, How(**options))


def ties(reading):
    network = reading.network
    pairs = zip(network.edges().tolist(), network.strengths()[: network.edge_count], strict=True)
    if network.weighted:
        pairs = zip(network.edges().tolist(), network.edge_weights(), strict=True)
    return {tuple(str(network.name(end)) for end in ends): weight for ends, weight in pairs}


def lines(rows, separator=" "):
    return "\n".join(separator.join(map(str, row)) for row in rows)


def survey(names=PUPILS, spell=str):
    return [[x, *(spell(names[(i + j) % len(names)]) for j in (1, 2))] for i, x in enumerate(names)]


@pytest.mark.parametrize("code", ["9", "-9", "DK"])
def test_a_code_for_no_tie_in_a_matrix_a_list_and_a_survey(code):
    matrix = [[code if i == 2 else int(j == (i + 1) % 6) for j in range(6)] for i in range(6)]
    listed = [(i + 1, j + 1, x, 1) for i, row in enumerate(matrix) for j, x in enumerate(row) if x]
    named = [
        ["id", "friend1", "friend2"],
        *([i, code if i == 3 else i % 6 + 1, code] for i in range(1, 7)),
    ]
    expected = {("1", "2"), ("2", "3"), ("4", "5"), ("5", "6"), ("1", "6")}
    for rows in (matrix, listed, named):
        reading = read(lines(rows), no_tie=code, weighted=True)
        assert set(ties(reading)) == expected
        assert reading.network.n == 6


def test_few_values_are_counted_and_a_code_that_is_absent_is_noticed():
    matrix = [[9 if i == 2 else int(j == (i + 1) % 6) for j in range(6)] for i in range(6)]
    assert "values 1 (5 times), 9 (5 times)" in read(lines(matrix)).notice
    assert "changes nothing" in read(lines(matrix), no_tie="8").notice
    waves = [(1, 2, 1, 1), (2, 3, 9, 1), (3, 1, 1, 2), (1, 2, 1, 2), (3, 4, 1, 2)]
    assert "values 1 (4 times), 9 (1 time)" in read(lines(waves)).notice


@pytest.mark.parametrize("seed", range(20))
def test_times_and_layers_come_first_or_last_and_tables_of_nodes_are_refused(seed):
    draw = random.Random(seed)
    pairs = [draw.sample(range(1, 13), 2) for _ in range(45)]
    expected = {frozenset(map(str, pair)) for pair in pairs}
    for rows in (
        [(500 + 20 * (place // 2), *pair) for place, pair in enumerate(pairs)],
        [(1 + place // 15, *pair, 1) for place, pair in enumerate(pairs)],
        [(*pair, draw.randrange(10**8) * (place > 0)) for place, pair in enumerate(pairs)],
    ):
        assert set(map(frozenset, ties(read(lines(rows))))) == expected
    for rows in (
        [(300 + 7 * i, draw.randint(1, 5), draw.randint(1, 5)) for i in range(20)],
        [(i, draw.randint(1, 2)) for i in range(1, 20)],
        [(i, 900 + i, draw.choice(["cook", "clerk"])) for i in range(20)],
        [
            ("id", "age", "office", "years"),
            *((i, *draw.choices(range(1, 30), k=3)) for i in range(1, 30)),
        ],
    ):
        with pytest.raises(InputError, match="table of nodes"):
            read(lines(rows))


@pytest.mark.parametrize(
    "text", ["\n".join(PUPILS), "\n".join(["Pupils", *PUPILS, "Ana Stone"]), "a,x\nb,x\nc,x\nd,x"]
)
def test_pairs_and_stars_need_a_layout(text):
    with pytest.raises(InputError, match="Give `layout='edges'`"):
        read(text)
    assert read(text, layout="edges").network.edge_count >= 4


def test_a_refusal_offers_the_likeliest_reading_first():
    rows = [(i, 1 + i * 3 % 7, 1 + (i * 3 + 1 + i % 4) % 7) for i in range(20, 40)]
    with pytest.raises(InputError) as refusal:
        read(lines(rows))
    assert next(x for x in str(refusal.value).splitlines() if "Give" in x).startswith(
        "Give `columns='2,3'`"
    )


def test_surveys():
    head = ["Name", "Friend 1", "Friend 2"]
    expected = ties(read(lines([head, *survey()], ","), weighted=True))
    split = [[*row[0].split()[::-1], *row[1:]] for row in survey()]
    for text, options in (
        (lines([["Surname", "Given", *head[1:]], *split], ","), {}),
        (
            lines([["a", "b", "c", "d"], *split], ","),
            {"columns": "2+1,3,4", "layout": "neighbours"},
        ),
        (lines([["You", "Whom do you like?", "Who else?"], *survey(), survey()[2]], ","), {}),
    ):
        assert ties(read(text, weighted=True, **options)) == expected
    slips = [*survey()[:-1], ["Gil Mora", "ana  reyes.", "Hana Abe"]]
    notice = read(lines([head, *slips], ",")).notice
    assert "2 named with no row" in notice
    assert "look alike" in notice
    with pytest.raises(InputError, match="have no row of their own"):
        read(lines([head, *survey(spell=lambda name: name.split()[0])], ","))


def test_questions_make_a_header():
    head = ["Forename", "Surname", "Whom do you help?", "And?"]
    rows = [[*name.split(), *named] for name, *named in survey()]
    rows[1][-1] = ""
    assert read(lines([head, *rows], ",")).network.edge_count == 13


def test_a_column_of_nominees_is_not_taken_for_the_respondents():
    firsts = [name.split()[0] for name in PUPILS]
    rows = [
        [name, *(firsts[x % 7] for x in (i + 1 - (i == 3), i + 3, i + 5))]
        for i, name in enumerate(PUPILS)
    ]
    with pytest.raises(InputError, match="written in two ways"):
        read(lines([["Pupil", "Who helps you?", "Who else?", "And a third?"], *rows], ","))


def test_events_are_offered_first_as_ties_whatever_describes_them():
    rows = [(i, (i + 3) % 8, i / 2, i % 2, i % 3 % 2) for i in range(8)]
    with pytest.raises(InputError) as refusal:
        read(lines([("from", "to", "time", "social", "task"), *rows], ","))
    assert str(refusal.value).partition("Give ")[2].startswith("`columns='1,2'`")


def test_weighted_never_ignores_the_only_numbers():
    body = "\na,b,3\nb,c,1\nc,a,2"
    for heading in ("days", "calls"):
        assert ties(read(f"from,to,{heading}{body}", weighted=True))["a", "b"] == 3
    with pytest.raises(InputError, match="columns='1,2,3'"):
        read(f"from,to,size{body}", weighted=True)


def test_formats_follow_their_specifications():
    graph = nx.Graph([("a", "b", {"weight": 2, "value": 500}), ("b", "c", {"value": 9})])
    graph.nodes["a"]["weight"] = 80
    gdf = "nodedef>name VARCHAR\n'a'\n\"b\"\nc\nedgedef>node1,node2,"
    gdf += "note default 'x, y',weight DOUBLE default 2\n"
    for text in (
        "\n".join(nx.generate_gexf(graph)),
        "\n".join(nx.generate_graphml(graph)),
        f'{gdf}a,\'b\',"it\'s, so",\n"b",c,\'a "b", c\',1',
        "strict /* a */ graph // b\n G # c\n{ a -- b [weight=7]; b--c; b--a [weight=2]; a--b }",
        'dl n=3 format=edgelist1\nlabels:\na b c "n=9 data:"\ndata:\n1 2 2\n2 3 1',
    ):
        assert ties(read(text, weighted=True)) == {("a", "b"): 2, ("b", "c"): 1}
    square = "dl nr=2 nc=2 labels embedded\ndata:\n{}\na 0 1\nb 1 1"
    assert [read(square.format(top)).network.n for top in ("a b", "x y")] == [2, 4]
    assert "2 relations merged" in read("*Vertices 3\n*Edges\n1: 1 2\n2: 2 3").notice
    with pytest.raises(InputError, match="MPX"):
        read("a,b,work\nb,c,home", "ties.mpx")
