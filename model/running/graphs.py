"""A run's final network as a NetworkX graph, and as a file for Gephi or igraph."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import networkx as nx

from upstream.inputs.errors import InputError
from upstream.inputs.files import AnyPath, named_output, replacing
from upstream.networks.network import Network

IN_XML = {"nan": "NaN", "inf": "INF", "-inf": "-INF"}
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# GEXF gives these attributes of a node a meaning of its own.
RESERVED = ("id", "label", "start", "end", "pid", "parents", "spells", "slices", "viz")


def _write_graphml(graph: nx.Graph, path: Path) -> None:
    """NetworkX spells these three numbers as Python does, and XML Schema has its own way."""
    writer = nx.GraphMLWriter(graph)
    doubles = {x.get("id") for x in writer.xml.iter("key") if x.get("attr.type") == "double"}
    for data in (one for one in writer.xml.iter("data") if one.get("key") in doubles):
        data.text = IN_XML.get(data.text, data.text)
    with path.open("wb") as file:
        writer.dump(file)


WRITERS = {".gexf": nx.write_gexf, ".graphml": _write_graphml}


def graph_of(network: Network, columns: dict[str, Any]) -> nx.Graph:
    """The network on the players' names, with their columns as attributes. None is left out."""
    graph = network.to_graph()
    for name, values in columns.items():
        values = values.tolist() if hasattr(values, "tolist") else values
        nx.set_node_attributes(graph, {i: x for i, x in enumerate(values) if x is not None}, name)
    return nx.relabel_nodes(graph, network.name)


def export_path(name: str | Path, inputs: Iterable[AnyPath]) -> Path:
    """Where a graph can be saved, checked before the run."""
    if (path := Path(name)).suffix.lower() not in WRITERS or path.is_dir():
        raise InputError(
            f"export is a file that ends in .gexf or .graphml (got {path.name!r})", "export"
        )
    return named_output(path, inputs)


def export(graph: nx.Graph, path: Path) -> None:
    """Save a graph. Both formats want text for an id, and one type for each attribute."""
    ids = {node: _text(node) for node in graph}
    ids = ids if len(set(ids.values())) == len(ids) else {x: str(i) for i, x in enumerate(graph)}
    plain = type(graph)()
    plain.add_nodes_from(ids.values())
    plain.add_edges_from(
        (ids[one], ids[other], data) for one, other, data in graph.edges(data=True)
    )
    names = list(dict.fromkeys(key for _, data in graph.nodes(data=True) for key in data))
    reserved = (*RESERVED, "key") if path.suffix.lower() == ".gexf" else RESERVED
    for name in names:
        values = nx.get_node_attributes(graph, name)
        types = {float if type(x) is int and abs(x) >= 2**63 else type(x) for x in values.values()}
        cast: Any = next(
            (x for x in (bool, int, float) if types <= {bool, x, int if x is float else x}), _text
        )
        cast, key = _text if name == "name" else cast, name
        while key in reserved or (key != name and key in names):
            key += "_"
        nx.set_node_attributes(plain, {ids[node]: cast(x) for node, x in values.items()}, key)
    with replacing(path) as scratch:
        WRITERS[path.suffix.lower()](plain, scratch)


def _text(value: Any) -> str:
    return NOT_IN_XML.sub("\ufffd", str(value))
