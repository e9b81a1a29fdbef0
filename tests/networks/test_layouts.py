"""Random graphs in every layout and style give the same graph or a refusal, never another graph."""

import bz2
import io
import json
import random
import re
from ast import literal_eval
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xlwt
from scipy import sparse
from test_formats import NAMED_TEXTS, NUMBERED_TEXTS, xls, xlsx, zipped

from upstream.inputs.errors import InputError
from upstream.networks.own import How, read_bytes, read_source

FIRST = ["Oda", "Pim", "Rui", "Sef", "Tam", "Uma", "Vik", "Wen", "Xia", "Yan", "Zoë", "Abe", "Nan"]
NAMINGS = {
    "numbers": lambda node: str(node + 1),
    "from zero": str,
    "ids": lambda node: f"n{node + 7}",
    "first names": lambda node: FIRST[node % 13] + "ko" * (node // 13),
    "full names": lambda node: f"{FIRST[node % 13]} {FIRST[node // 13]}sen",
}
HEADERS = [[], ["source", "target"], ["pupil", "friend"], ["Helper", "Helped"], ["node1", "node2"]]
SEEDS = 40


def read(content, name="net", columns=None, layout=None, weighted=False, directed=False):
    data = content if isinstance(content, bytes) else content.encode()
    return read_bytes(data, name, How(columns, directed, False, layout, weighted), 10**7)


def graph_of(reading):
    network = reading.network
    return nx.relabel_nodes(network.to_graph(), dict(enumerate(network.names)))


def same(one, other):
    return set(one) == set(other) and {*map(frozenset, one.edges)} == {*map(frozenset, other.edges)}


def with_isolates(graph, rng, nobody):
    rows = [list(edge) for edge in graph.edges] + [[x, nobody] for x in nx.isolates(graph)]
    return rng.sample(rows, len(rows))


def edges(graph, rng):
    return [rng.choice(HEADERS), *with_isolates(graph, rng, rng.choice(["NA", "#N/A", "NaN"]))]


def weighted_edges(graph, rng):
    header = rng.choice([[], ["from", "to", "weight"], ["who", "whom", "closeness"]])
    rows = [[*row, str(rng.randint(1, 9))] for row in with_isolates(graph, rng, "NA")]
    return [header, *rows, *[["Total", "", "99"]] * (bool(header) and rng.random() < 0.5)]


def spells(graph, rng):
    header = rng.choice([["start", "end", "a", "b"], ["onset", "terminus", "tail", "head"]])
    return [
        header,
        *([str(i), str(i + 1), *x] for i, x in enumerate(with_isolates(graph, rng, "NA"))),
    ]


def dyads(graph, rng):
    header = rng.choice([[], ["ego", "alter", "tie"], ["i", "j", "advice"]])
    pairs = rng.choice([combinations, permutations])(graph, 2)
    return [header, *([*pair, str(int(graph.has_edge(*pair)))] for pair in pairs)]


def survey(graph, rng):
    slots, stem = max(2, *dict(graph.degree).values()), rng.choice(["friend", "Choice ", "q4_"])
    nobody = rng.choice(["", "NA"])
    header = [rng.choice(["name", "id"]), "age", *(f"{stem}{x + 1}" for x in range(slots))]
    rows = ([x, str(rng.randint(9, 12)), *graph[x], *[nobody] * slots][: slots + 2] for x in graph)
    return [header, *rows]


def listed_in_a_cell(graph, rng):
    between = rng.choice([", ", ";"])
    rows = (["2024-03-01 10:00", node, between.join(graph[node])] for node in graph)
    return [["Timestamp", "Your name", "Whom do you ask for help?"], *rows]


def adjacency_list(graph, rng):
    lines = nx.generate_adjlist(graph, "\t")
    once = [line.split("\t") for line in lines]
    return rng.choice([once, [[node, *graph[node]] for node in graph]])


def matrix(graph, rng):
    zero, total = rng.choice(["0", ""]), rng.random() < 0.3
    rows = [[x, *("1" if graph.has_edge(x, y) else zero for y in graph)] for x in graph]
    rows = [[*row, *[str(row[1:].count("1"))] * total] for row in rows]
    sums = ["Total", *(str(degree) for _, degree in graph.degree), "9"]
    return [[rng.choice(["", "name"]), *graph, *["Total"] * total], *rows, *[sums] * total]


def dressed(rows, rng):
    separator, quoted = rng.choice(",;\t "), rng.random() < 0.2
    if any("" in row for row in rows) and separator == " ":
        separator = ","

    def cell(text):
        return f'"{text}"' if text and (quoted or re.search(f"[{separator};,]", text)) else text

    ending = rng.choice(["\n", "\r\n"])
    return "".join(separator.join(map(cell, row)) + ending for row in rows if row)


def random_graph(rng):
    n = rng.randint(6, 30)
    graph = nx.gnm_random_graph(n, rng.randint(n, 2 * n), seed=rng.randrange(10**6))
    return nx.relabel_nodes(graph, rng.choice(list(NAMINGS.values())))


def offers(error):
    """Each reading that a refusal offers, with the counts that it promises."""
    for options, *counts in re.findall(r"Give (`.*`) for (\d+) nodes? and (\d+) edge", str(error)):
        given = {x: literal_eval(y) for x, y in re.findall(r"`(\w+)=(.*?)`", options)}
        yield given, tuple(map(int, counts))


LAYOUTS = [edges, weighted_edges, spells, dyads, survey, listed_in_a_cell, adjacency_list, matrix]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_graph_or_a_refusal_that_offers_it(layout):
    refused = 0
    for seed in range(SEEDS):
        graph = random_graph(rng := random.Random(seed))
        content = dressed(layout(graph, rng), rng)
        try:
            assert same(graph_of(read(content)), graph), content
        except InputError as error:
            refused += 1
            found = [(graph_of(read(content, **given)), counts) for given, counts in offers(error)]
            assert all((len(one), one.size()) == counts for one, counts in found)
            assert any(same(one, graph) for one, _ in found), f"{error}\n{content}"
    assert refused <= SEEDS / 4


def written(writer, graph, **options):
    writer(graph, file := io.BytesIO(), **options)
    return file.getvalue()


def quoted(pattern, rows):
    return "".join(pattern.format(*row) + "\n" for row in rows)


def weights(graph):
    return graph.edges(data="weight")


WRITERS = {
    "node-link": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "cytoscape": lambda graph: json.dumps(nx.cytoscape_data(graph)),
    "adjacency json": lambda graph: json.dumps(nx.adjacency_data(graph)),
    "graphml": lambda graph: written(nx.write_graphml, graph),
    "gexf": lambda graph: written(nx.write_gexf, graph),
    "pajek": lambda graph: written(nx.write_pajek, graph),
    "gml": lambda graph: b'Creator "x" ' + written(nx.write_gml, graph).replace(b"\n", b" "),
    "attributes": lambda graph: written(nx.write_edgelist, graph, delimiter=","),
    "matrix": lambda graph: nx.to_pandas_adjacency(graph).to_csv(),
    "pandas": lambda graph: nx.to_pandas_edgelist(graph).to_csv(),
    "contacts": lambda graph: (
        "t,i,j\n"
        + quoted("0,{},{}", (edge for *edge, times in weights(graph) for _ in range(times)))
    ),
    "dot": lambda graph: (
        "// ties\nstrict graph G { rankdir=LR; node [shape=box]\nsubgraph x {"
        + quoted('"{}":n -- "{}" [color=red, weight={}];', weights(graph))
        + "}}"
    ),
    "dl": lambda graph: (
        f"dl n={len(graph)} format=edgelist1\nlabels embedded\ndata:\n"
        + quoted('"{}" "{}" {}', weights(graph))
    ),
    "dl matrix": lambda graph: (
        f"DL N = {len(graph)}\nLABELS:\n"
        + quoted('"{}"', zip(graph))
        + "DATA:\n"
        + nx.to_pandas_adjacency(graph).to_csv(sep=" ", header=False, index=False)
    ),
    "gdf": lambda graph: (
        "nodedef>name VARCHAR\n"
        + quoted("'{}'", zip(graph))
        + "edgedef>node1 VARCHAR,node2 VARCHAR,weight DOUBLE\n"
        + quoted("'{}','{}',{}", weights(graph))
    ),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_every_format_keeps_the_graph_and_its_weights(writer):
    for seed in range(8):
        graph = random_graph(rng := random.Random(seed))
        graph.remove_nodes_from(list(nx.isolates(graph)))
        nx.set_edge_attributes(graph, {edge: rng.randint(1, 9) for edge in graph.edges}, "weight")
        content = WRITERS[writer](graph)
        assert same(graph_of(read(content)), graph)
        found = graph_of(read(content, weighted=True))
        assert len({found.edges[u, v]["weight"] / weight for u, v, weight in weights(graph)}) == 1


@pytest.mark.parametrize(
    ("content", "counts"),
    [
        ("a: b, c\nb: a\nd:\n", (4, 2)),
        ("from,to,time\na,b,0\nb,c,5\n", (3, 2)),
        ("a b 0\nb c 20\nc a 40\n", (3, 3)),
        ("source,target\n1,2.0\n2,3.0\n1e+05,100000\n", (4, 2)),
        ("id,f1,f2,f3\n1,2,3,0\n2,3,0,0\n3,4,1,2\n4,0,0,0\n", (4, 4)),
        ("name,friends\na,\"['b', 'c']\"\nb,['a']\nc,[]\n", (3, 2)),
        (",choir,chess\na,1,0\nb,1,1\nc,0,1\n", (5, 4)),
        ("(0, 0) (1, 0) {}\n(0, 0) (0, 1) {}\n", (3, 2)),
        ("digraph { a -> {b c} -> d; e }", (5, 4)),
        ("dl nr=2, nc=3\ndata:\n1 0 1\n0 1 0\n", (5, 3)),
        ("dl n=3 format=lowerhalf diagonal=absent\ndata:\n1\n0 1\n", (3, 2)),
        ("1 a\n2 b\n3 c\n#\n1 2\n", (3, 1)),
        ("# a\nb 1\nc 2\n# b\nc 1\n", (3, 3)),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}',
            (2, 1),
        ),
        ("*Network t\n*Vertices 2\n*Edges\n1 2\n*Network u\n*Vertices 9\n*Edges\n1 2\n", (9, 1)),
        (zipped({"nodes.csv": "Id\n3\n1\n2\n", "links.csv": "from,to\n1,2\n"}), (3, 1)),
        (xlsx(nodes=[["name"], ["a"], ["b"], ["c"]], edges=[["from", "to"], ["a", "b"]]), (3, 1)),
        (xlsx(one=[["from", "to"], [1, 2], [3, "#N/A"]]), (3, 1)),
        (bz2.compress(b"1 2\n", 1), (2, 1)),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_counts(content, counts):
    network = read(content).network
    assert (network.n, network.edge_count) == counts


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("name,gender,age\na,F,9\nb,M,9\nc,F,8\n", "table of nodes"),
        ("id,age,score\n1,3,9\n2,1,8\n3,2,7\n", "table of nodes"),
        ("person,event\n1,1\n1,2\n2,1\n", "two-mode"),
        ("Wer,Mag\nOda,Pim\nPim,Rui\nRui,Oda\n", "may be a header"),
        ("a,b,0\nb,c,7\nc,d,3\nd,e,0\n", "may hold the strength"),
        ("ego,alter,advice,friendship\n1,2,0,1\n1,3,1,0\n2,3,1,1\n", "may hold the strength"),
        ("<Meta>\n<node id='a'/>\n</Meta>", "XML of the kind <Meta>"),
        (xlsx(one=[["from", "to"], ["a", "b"], ["b", "=A2"]]), "1 formula with no stored value"),
        (xlsx(one=[[]] * 9 + [{1: "a"}]), "needs two nodes"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals_keep_their_promises(content, said):
    with pytest.raises(InputError, match=said) as caught:
        read(content)
    for given, counts in offers(caught.value):
        network = read(content, **given).network
        assert (network.n, network.edge_count) == counts


def test_an_error_cell_of_old_excel_is_nobody():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("one")
    for row, column, value in ((0, 0, 1), (0, 1, 2), (1, 0, 3)):
        sheet.write(row, column, value)
    sheet.row(1).set_cell_error(1, 42)
    book.save(file)
    assert read(file.getvalue()).network.names == ("1", "2", "3")


def test_a_nested_graph_keeps_its_direction_to_itself():
    content = (
        '<graphml><graph edgedefault="undirected"><node id="a"><graph edgedefault="directed">'
        '<node id="c"/></graph></node><node id="b"/><edge source="a" target="b"/></graph></graphml>'
    )
    assert read(content, directed=True).network.edge_count == 2


def test_objects_in_python():
    graph = nx.karate_club_graph()
    values, how = nx.to_numpy_array(graph), How(weighted=True)
    tables = nx.to_pandas_edgelist(graph), nx.to_pandas_adjacency(graph), pd.DataFrame(values)
    for source in (values, sparse.csr_array(values), *tables):
        network = read_source(source, how).network
        assert network.digest == read_source("karate", how).network.digest
        assert network.names == tuple(range(34))
    with_nan = nx.from_pandas_edgelist(pd.DataFrame({"source": [1, 3], "target": [2, np.nan]}))
    assert read_source(with_nan, How()).network.names == (1, 2, 3)
    with pytest.raises(InputError, match="layout='edges'"):
        read_source(np.array(graph.edges), How())
    assert read_source(np.array(graph.edges), How(layout="edges")).network.edge_count == 78


@pytest.mark.parametrize("weight", ["-1", "NA", "strong"])
def test_a_bad_weight_is_refused_only_if_it_is_used(weight):
    content = f"from,to,weight\na,b,2\nb,c,{weight}\nc,d,3\nd,e,1\ne,f,5\n"
    assert read(content).network.edge_count == 5
    with pytest.raises(InputError, match=r"line 3: a weight is a number, and not negative"):
        read(content, weighted=True)


@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused_but_never_crashes():
    rng = random.Random(1)
    graph = nx.relabel_nodes(nx.karate_club_graph().subgraph(range(6)), NAMINGS["first names"])
    files = [*NAMED_TEXTS.values(), *NUMBERED_TEXTS.values(), *(x(graph) for x in WRITERS.values())]
    files += [dressed(layout(graph, rng), rng) for layout in LAYOUTS]
    files = [one if isinstance(one, bytes) else one.encode() for one in files]
    for content in files * 20 + [xls([[1, 2], [2, 3]]), xlsx(one=[[1, 2], [2, 3]])] * 3:
        for _ in range(rng.randint(1, 3)):
            cut = rng.randint(0, len(content))
            junk = bytes(rng.choices(b' \n\t,;:"#*[]{}()<>09a-', k=rng.randint(0, 3)))
            content = content[:cut] + junk + content[cut + rng.choice([0, 1, 9, 999]) :]
        layout = rng.choice([None, None, None, "edges", "neighbours", "matrix", "two-mode"])
        try:
            assert read(content, layout=layout, weighted=rng.random() < 0.3).network.edge_count > 0
        except InputError as error:
            assert str(error).startswith("net: ")


@pytest.mark.parametrize(
    ("weights", "largest"),
    [
        ("1.5 1,200", None),
        ("1,5 1.200", None),
        ("2 1,200", None),
        ("0,5 1,200", 1.2),
        ("1 1.200", 1.2),
    ],
)
def test_a_thousands_separator_is_not_taken_for_a_decimal_mark(weights, largest):
    text = "from;to;weight\na;b;{}\nb;c;{}\n".format(*weights.split())
    if largest:
        assert read(text.encode(), weighted=True).network.weights.max() == largest
    else:
        with pytest.raises(InputError, match="thousands"):
            read(text.encode(), weighted=True)


@pytest.mark.parametrize("wrapping", ["{}", "```csv\n{}```\n", "sep=,\n{}"])
def test_a_sparse_survey_in_a_frame(wrapping):
    rows = "name,friend1,friend2,friend3,\nAnn,Bo,Cy,Di,\nBo,Ann,Cy,,\n"
    rows += "Cy,Di,Ann,Bo,\nDi,Ed,Cy,Ann,\nEd,Ann,,,\n"
    network = read(wrapping.format(rows).encode()).network
    assert (network.n, network.edge_count) == (5, 7)


def test_an_empty_quoted_row_and_a_node_without_an_id():
    assert read('a b\n""\nb c\n').network.edge_count == 2
    with pytest.raises(InputError, match="JSON"):
        read('{"nodes": [{}], "adjacency": [[{"id": 1}]]}')


@pytest.mark.parametrize("name", [str, lambda x: str(x * 10**12), lambda x: f"0{x}"])
def test_whole_numbers_are_read_as_any_other_names(name):
    lines = [f"{name(u)},{name(v)}" for u, v in nx.karate_club_graph().edges]
    quick, quoted = (
        read("\n".join(x)).network
        for x in (lines, [*lines[:-1], f'"{lines[-1]}"'.replace(",", '","')])
    )
    assert (quick.digest, quick.names) == (quoted.digest, quoted.names)
    assert quick.names == tuple(map(name, range(34)))
