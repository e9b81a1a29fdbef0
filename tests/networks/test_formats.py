"""One small network, written in every format and with every habit, is always the same network."""

import bz2
import csv
import gzip
import io
import lzma
import re
import tarfile
import unicodedata
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xlwt

from upstream.experiments.network_facts import inspect_network
from upstream.inputs.errors import InputError
from upstream.model import UpstreamModel
from upstream.networks.own import How, read_bytes

NAMES = ["Zoë", "Mary Ann", "Nan", "#metoo", "C# fan", "O'Neil"]
PAIRS = [(0, 1), (0, 2), (1, 2), (3, 2), (3, 4), (5, 0), (5, 3)]
EDGES = [(NAMES[tail], NAMES[head]) for tail, head in PAIRS]
NUMBERED = [(str(tail + 1), str(head + 1)) for tail, head in PAIRS]
PUBLISHED = Path(__file__).parents[3] / "shared" / "networks"


def read(content, name="net", columns=None, directed=False, largest=False, limit=10**7):
    data = content if isinstance(content, bytes) else content.encode()
    return read_bytes(data, name, How(columns, directed, largest), limit)


def links(reading):
    network = reading.network
    pairs = [(network.name(tail), network.name(head)) for tail, head in network.edges()]
    return set(pairs) if network.directed else undirected(pairs)


def undirected(pairs):
    return set(map(frozenset, pairs))


def lines(pattern, edges=EDGES):
    return "".join(pattern.format(*edge, row=row) + "\n" for row, edge in enumerate(edges, 1))


def matrix(corner=("",), zero="0", order=range(6)):
    def row(node):
        return [NAMES[node], *("1" if (node, other) in PAIRS else zero for other in range(6))]

    return [[*corner, *NAMES], *map(row, order)]


def text(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def written(writer):
    file = io.BytesIO()
    writer(nx.Graph(EDGES), file)
    return file.getvalue().decode()


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def xls(rows):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("one")
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    book.save(file)
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


CSV = "source,target\n" + lines("{},{}")
VERTICES = "*Vertices 6\n" + "".join(f'{i} "{name}" 0.1 0.2\n' for i, name in enumerate(NAMES, 1))
NAMED_TEXTS = {
    "csv": CSV,
    "no header": lines("{},{}"),
    "tabs": lines("{}\t{}\t1.5"),
    "gephi": "Id,Type,TARGET,Source,Weight\n" + lines("{row},Undirected,{1},{0},2"),
    "netzschleuder": "# source, target, weight\n" + lines("{},{},{row}"),
    "semicolons": "Von;Nach;Gewicht\n" + lines("{};{};0,5"),
    "titles": "Friends, spring 2024\n,\nAll classes,\n\nFrom,To\n" + lines("{},{}\n,"),
    "padded": "source , target\n" + lines(' "{}" , {} ,,'),
    "numbered headings": "person1,person2\n" + lines("{},{}"),
    "pandas": pd.DataFrame(EDGES).to_csv(),
    "r": '"from" "to"\n' + lines('"{row}" "{}" "{}"'),
    "joined": CSV + CSV,
    "matrix": text(matrix()),
    "matrix with a title": "Who likes whom\n\n" + text(matrix(("name",), "NA"), ";"),
    "matrix in another order": text(matrix(zero="", order=[5, 3, 4, 0, 1, 2]), "\t"),
    "matrix without a corner": text([[f'"{x}"' for x in row] for row in matrix(())], " "),
    "matrix with R's labels": text(matrix()).replace("Mary Ann", "Mary.Ann", 1),
    "matrix without row labels": text([row[1:] for row in matrix()]),
    "gml": written(nx.write_gml),
    "graphml": written(nx.write_graphml),
    "gexf": written(nx.write_gexf),
    "gexf 1.3": written(nx.write_gexf).replace("www.gexf.net/1.2draft", "gexf.net/1.3"),
    "pajek": written(nx.write_pajek),
    "pajek matrix": VERTICES + "*Matrix\n" + text([row[1:] for row in matrix()[1:]], " "),
    "pajek project": f"% a\n*Network a\n{VERTICES}*Arcs\n{lines('{} {} 1', NUMBERED)}"
    "*Partition b\n*Vertices 6\n1\n1\n1\n2\n2\n2\n*Network c\n*Vertices 2\n*Edges\n1 2\n",
}
NUMBERED_TEXTS = {
    "snap": "# Directed graph\n# FromNodeId\tToNodeId\n" + lines("{}\t{}", NUMBERED) + "1 2\n",
    "konect": "% sym positive\n% 7 6 6\n" + lines("{} {}\t1 {row} ", NUMBERED),
    "years": lines("{} {} 2005", NUMBERED),
    "small weights": lines("{} {} 1", NUMBERED),
    "decimal commas": lines("{} {} 0,5", NUMBERED),
    "networkx": lines("{} {} {{'weight': 1, 'x': 2}}", NUMBERED),
    "comments": "My data\n" + lines("{} {}  # seen\n#1 4", NUMBERED),
    "headed contacts": "t i j\n" + lines("{row}00 {} {}", NUMBERED),
    "unknown header": "ami copain\n" + lines("{} {}", NUMBERED),
    "numbered matrix": nx.to_pandas_adjacency(nx.Graph(NUMBERED)).to_csv(index_label="0"),
    "bare matrix": text([row[1:] for row in matrix()[1:]], " "),
    "mtx": "%MatrixMarket matrix coordinate pattern symmetric \n6 6 7\n" + lines("{} {}", NUMBERED),
    "pajek": "*Vertices 6\n*Arcs\n*Edges\n" + lines("  {} {} 1", NUMBERED),
    "pajek lists": "*vertices 6\n*edgeslist\n1 2 3 6\n3 2 4\n4 5 6\n",
    "gml": 'Creator "x"\ngraph\n[\n'
    + "".join(f"node [ id {i} graphics [ id 9 ] ]\n" for i in range(1, 7))
    + lines("edge [ source {} target {} ]", NUMBERED * 2)
    + "]\n",
}
HABITS = {
    "clean": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).rstrip("\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": lambda text: zipped({"readme.html": "hello", "a/net.edges": text}),
}


@pytest.mark.parametrize("name", NAMED_TEXTS)
def test_named_nodes(name):
    for habit, save in HABITS.items():
        reading = read(save(NAMED_TEXTS[name]))
        assert links(reading) == undirected(EDGES), habit
        assert reading.network.digest == read(CSV).network.digest


@pytest.mark.parametrize("name", NUMBERED_TEXTS)
def test_numbered_nodes(name):
    for habit, save in HABITS.items():
        assert links(read(save(NUMBERED_TEXTS[name]))) == undirected(NUMBERED), habit


@pytest.mark.parametrize("save", [xls, lambda rows: xlsx(one=rows)])
def test_excel(save):
    titled = [["Friends"], [], [None, "Source", "Target"], *([None, *edge] for edge in EDGES)]
    assert links(read(save(titled))) == undirected(EDGES)
    assert links(read(save(matrix(zero="")), directed=True)) == set(EDGES)
    mixed = [[float(tail), head] for tail, head in NUMBERED]
    assert links(read(save(mixed))) == undirected(NUMBERED)


def test_a_sheet_is_chosen_openly_or_not_at_all():
    reading = read(xlsx(people=[["id", "age"], ["a", 3]], ties=[["from", "to"], *EDGES]))
    assert links(reading) == undirected(EDGES)
    assert "sheet 'ties'" in reading.notice
    with pytest.raises(InputError, match="any of the sheets spring, autumn"):
        read(xlsx(spring=matrix(), autumn=matrix()))


def test_konect_as_it_is_downloaded():
    content = b"% bip unweighted\n1 1\n1 2\n2 2\n"
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:bz2") as archive:
        for name in ("x/README.x", "x/out.x"):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    assert read(file.getvalue()).network.names == ("left 1", "left 2", "right 1", "right 2")


def test_empty_rows_do_not_hide_what_the_comments_say():
    assert read("\n% bip unweighted\n1 1\n1 2\n2 2\n").network.n == 4
    contacts = "# contacts\n\n# t i j\n" + lines("{row}20 {} {}", NUMBERED)
    assert links(read(contacts)) == undirected(NUMBERED)


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("mirrored", [False, True])
def test_matrix_market_as_scipy_writes_it(kind, mirrored):
    arcs = nx.to_numpy_array(nx.DiGraph(PAIRS), range(6))
    scipy.io.mmwrite(file := io.BytesIO(), kind(arcs + arcs.T * mirrored))
    expected = set(NUMBERED) | {edge[::-1] for edge in NUMBERED if mirrored}
    assert links(read(file.getvalue(), directed=True)) == expected


@pytest.mark.parametrize(
    "content",
    [
        "Source,Target,Type\na,b,Directed\nb,c,Undirected\n",
        "*Vertices 3\n1 a\n2 b\n3 c\n*Arcs\n1 2\n*Edges\n2 3\n",
        '<graphml><graph edgedefault="directed"><edge source="a" target="b"/><node id="a"/>'
        '<node id="b"/><node id="c"/><edge source="b" target="c" directed="false"/>'
        "</graph></graphml>",
    ],
)
def test_arcs_and_edges_in_one_file(content):
    assert links(read(content, directed=True)) == {("a", "b"), ("b", "c"), ("c", "b")}
    assert read(content).dropped["directions"] == 1


def test_one_notice_counts_everything():
    content = "*Vertices 8\n*Arcs\n1 1\n1 2 5\n1 2\n2 1\n2 3\n4 5\n"
    assert read(content).notice == (
        "net: 1 self-loop dropped; 1 repeated edge merged; 1 weight ignored (`weighted=True` uses "
        "weights); 2 one-way arcs made two-way "
        "(`directed=True` keeps directions); 3 isolated nodes kept; 1 smaller component "
        "kept (`largest_component=True` keeps only 3 of 8 nodes)"
    )
    assert read(content, largest=True).network.names == ("1", "2", "3")
    assert read(lines("{} {}", NUMBERED)).notice == ""


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("pupil,friend\n" + lines("{},{}"), "'pupil friend' taken as a header"),
        (CSV + "mary ann,Nan\n", "look alike kept apart ('Mary Ann' and 'mary ann')"),
        ("1 2\n2 3\n3 01\n", "look alike kept apart ('1' and '01')"),
        (
            "".join(f"{x} {x + 1}\n" for x in range(20)) + "oops 5\n",
            "1 word among numbers taken as names ('oops')",
        ),
        (CSV.encode("cp1252"), "Windows-1252"),
        (CSV, "2 lines beginning with # read as data"),
        (CSV + "# Zoë,NA\n", "1 line among the data skipped"),
        ("from,to,weight\na,b,1\nb,c,0\n", "1 zero taken as no tie"),
        ("from,to\na,b\nb,\n", "1 missing value taken as nobody"),
    ],
)
def test_no_guess_is_silent(content, said):
    assert said in read(content).notice


def test_columns_by_number_or_heading():
    contacts = lines("{row}20 {} {}", NUMBERED)
    assert links(read(contacts, columns="2,3")) == undirected(NUMBERED)
    headed = "pupil,friend\n" + lines("{},{}")
    assert links(read(headed, columns="Friend,pupil", directed=True)) == {x[::-1] for x in EDGES}
    with pytest.raises(InputError, match="no column 4; it has 3"):
        read(contacts, columns="1,4")


BOMB = '<?xml version="1.0"?>\n<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;'


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (lines("{row}20 {} {}", NUMBERED), "Give `columns='2,3'`"),
        (lines("{row} {} {}", NUMBERED), "Give `columns='2,3'`"),
        ("20 a b\n40 c d\n", "Give `columns='2,3'`"),
        ("a likes b\nb likes c\n", "Give `columns='1,3'`"),
        ("# a\n1 2\n\n2 3\n3\n3 4\n", "line 5: expected 2 values"),
        ("a b\nb c\nMary Ann c\nb a\n", "line 3: expected 2 values"),
        ('from,to\na,b\n"b,c\nc,d\n', "line 3: a quotation mark"),
        (text(matrix()).replace("Nan,0", "Nan,oops"), "line 4: a matrix holds numbers"),
        (text(matrix()[:-1]), 'no row for "O\'Neil"'),
        (text(matrix()).replace("\nNan", "\nNB"), "line 4: this looks like a matrix"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "announces 2"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 4\n", "line 3: expected an"),
        ("%%MatrixMarket matrix coordinate pattern general\n9999999999 9999999999 1", "may have"),
        ("*Vertices 99999999999\n", "may have 2,000,000 players"),
        ("*Vertices 2\n*Edges\n1 2\n1 3\n", "line 4: expected two of the 2 vertices"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]", "line 3: this edge names"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1", "ends before its graph"),
        ("<graphml>\n<graph>\n<edge source='a'/>", "line 3: this edge has no target"),
        ("<gexf>\n<graph>\n</gexf>", "line 3: not valid XML"),
        (BOMB, "line 2: it declares the XML entity"),
        ("Id,Label\n1,a\n2,b\n", "a table of nodes"),
        ("<!DOCTYPE html>\n<html>", "a web page"),
        ('{"nodes": []}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "a picture"),
        (gzip.compress(CSV.encode())[:-9], "cannot be unpacked"),
        (gzip.compress(bytes(10**7 + 1)), "unpacks to more than the limit of 10 MB"),
        (zipped({"xl/workbook.xml": bytes(10**7 + 1)}), "unpacks to more than the limit"),
        (zipped({"xl/workbook.xml": "x"}), "cannot be read as a workbook"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "holds a.csv, b.csv"),
        ("", "no edges"),
        ("source,target\n", "no edges"),
        ("a a\n", "no edges between two different nodes"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_says_why(content, said):
    with pytest.raises(InputError) as caught:
        read(content)
    assert str(caught.value).startswith("net: ")
    assert said in str(caught.value)


def test_a_workbook_may_not_declare_entities():
    book = zipfile.ZipFile(io.BytesIO(xlsx(one=EDGES)))
    parts = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet2.xml"
    parts[sheet] = b'<!DOCTYPE w [<!ENTITY a "aa">]>' + parts[sheet]
    with pytest.raises(InputError, match="entities"):
        read(zipped(parts))


def listed_in(folder):
    rows = csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines())
    others = (row for row in rows if row.get("copied_from") != "ours")  # which are in `files` too
    return [pytest.param(folder / row["file"], row, id=row["file"]) for row in others]


def published():
    if not PUBLISHED.is_dir():
        return [pytest.param(None, None, marks=pytest.mark.skip("other people's files are absent"))]
    return [case for name in ("", "real", "field") for case in listed_in(PUBLISHED / name)]


@pytest.mark.parametrize(
    ("path", "expected"), listed_in(Path(__file__).with_name("files")) + published()
)
def test_files_with_known_answers(path, expected):
    if expected["nodes"] == "refuse":
        with pytest.raises(InputError):
            inspect_network(path)
        return
    given = dict(re.findall(r"--([\w-]+) ?([^-\s]\S*)?", expected.get("options", "")))
    if "start" in given:
        model = UpstreamModel(network=path, start=path.with_name(given["start"]))
        assert [one.name for one in model.players if one.strategy.name == "GC"] == ["1", "2"]
        return
    options = {name.replace("-", "_"): value or True for name, value in given.items()}
    _, facts = inspect_network(path, **{"columns": expected.get("columns") or None} | options)
    counts = {"nodes", "edges", "largest_component_nodes", "max_degree"} & set(expected)
    assert {name: facts[name] for name in counts} == {name: int(expected[name]) for name in counts}
