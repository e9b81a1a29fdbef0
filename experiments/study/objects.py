"""Inputs that were given as Python objects, in JSON from which the same objects come back.

Nothing here is a pickle, so reading a stranger's file runs none of their code.
"""

import ast
import datetime
import json
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from upstream.inputs.confinement import check_reading
from upstream.inputs.errors import InputError
from upstream.model.setup.starts.table import Listed
from upstream.networks.catalogue import check_size
from upstream.networks.network import Network
from upstream.networks.reading.node_sources import NodeTable
from upstream.networks.slices import Slices

FORMAT = 1
SUFFIX = ".upstream.json"


def saved_text(thing: Any) -> str:
    """A network in any form, a table of nodes, a listed start, or the rows of a design."""
    kind, content = _taken_apart(thing)
    return (
        json.dumps({"format": FORMAT, "kind": kind} | _encoded(content), ensure_ascii=True) + "\n"
    )


def read_saved(path: Path) -> Any:
    """The object in a file with a `saved_text`."""
    check_reading(path)
    try:
        content = json.loads(path.read_bytes(), object_hook=_decoded)
        if (found := content.pop("format")) <= FORMAT:
            return BUILDERS[content.pop("kind")](**content)
    except (OSError, ValueError, LookupError, TypeError, SyntaxError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r})") from None
    raise InputError(f"{path} has format {found}, from a newer Upstream; upgrade")


def _taken_apart(thing: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(thing, list):
        return "design", {"rows": [list(map(list, row.items())) for row in thing]}
    if isinstance(thing, Listed):
        return "listed", _fields(replace(thing, by_node=()))
    if isinstance(thing, NodeTable):
        return "nodes", _fields(thing)
    if isinstance(thing, Network):
        return "network", _of_network(thing)
    if hasattr(thing, "adj"):
        edges = [[*ends, _pairs(data)] for *ends, data in thing.edges(data=True)]
        about = {"name": thing.name, "directed": thing.is_directed()}
        return "graph", about | {"nodes": list(thing), "edges": edges}
    if hasattr(thing, "iloc"):
        cells = [thing.iloc[:, place].tolist() for place in range(thing.shape[1])]
        index = {"index": thing.index.tolist(), "index_names": list(thing.index.names)}
        return "table", index | {"headings": thing.columns.tolist(), "columns": cells}
    if hasattr(thing, "tocoo"):
        entries = thing.tocoo()
        places = {"rows": entries.row, "columns": entries.col, "values": entries.data}
        return "sparse matrix", {"shape": list(thing.shape)} | places
    return "matrix", {"rows": np.asarray(thing)}


def _pairs(data: dict[Any, Any]) -> list[list[Any]]:
    return [[key, value] for key, value in data.items()]


def _fields(thing: Any) -> dict[str, Any]:
    return {one.name: getattr(thing, one.name) for one in fields(thing)}


def _of_network(network: Network) -> dict[str, Any]:
    content = {"label": network.label, "directed": network.directed, "n": network.n}
    content |= {"names": network.names and list(network.names), "edges": network.edges()}
    content |= {"weights": network.edge_weights(), "contacts": None}
    if slices := network.slices:
        entries = slices.links.sources()
        times = np.repeat(slices.times, np.diff(slices.starts))[entries]
        arcs = np.column_stack([slices.nodes[entries], slices.links.targets])
        when = {"times": times.astype(str), "type": str(times.dtype), "cut_by": list(slices.cut_by)}
        content["contacts"] = when | {
            "waves": list(slices.waves),
            "arcs": arcs,
            "weights": slices.links.weights,
        }
    return content


def _encoded(value: Any) -> Any:
    """JSON has no tuples, sets or dates, so each of those becomes an object with one key."""
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype != object else _encoded(value.tolist())
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.date | np.datetime64):
        kind = "$timestamp" if isinstance(value, pd.Timestamp | np.datetime64) else "$date"
        return {kind: str(value)}
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return list(map(_encoded, value))
    if isinstance(value, tuple):
        return {"$tuple": list(map(_encoded, value))}
    if isinstance(value, NodeTable):
        return _encoded(_fields(value))
    if isinstance(value, dict) and all(isinstance(x, str) and x[:1] != "$" for x in value):
        return {key: _encoded(one) for key, one in value.items()}
    try:
        return {"$python": repr(ast.literal_eval(repr(value)))}
    except (ValueError, SyntaxError):
        return str(value)


def _decoded(content: dict[str, Any]) -> Any:
    if len(content) != 1 or (key := next(iter(content))) not in DECODERS:
        return content
    return DECODERS[key](content[key])


def _date(text: str) -> datetime.date:
    return (datetime.datetime if " " in text else datetime.date).fromisoformat(text)


def _graph(name: str, directed: bool, nodes: list[Any], edges: list[Any]) -> Any:
    import networkx as nx

    graph = (nx.MultiDiGraph if directed else nx.MultiGraph)(name=name)
    graph.add_nodes_from(nodes)
    graph.add_edges_from((tail, head, dict(data)) for tail, head, data in edges)
    return graph


def _table(index: list[Any], index_names: list[Any], headings: list[Any], columns: Any) -> Any:
    table = pd.DataFrame(dict(enumerate(columns))).set_axis(headings, axis=1)
    return table.set_axis(pd.Index(index).set_names(index_names))


def _sparse(shape: list[int], rows: Any, columns: Any, values: Any) -> Any:
    from scipy.sparse import coo_array

    return coo_array((values, (rows, columns)), shape=tuple(shape))


def _nodes(other_readings: list[Any], **values: Any) -> NodeTable:
    return NodeTable(**values, other_readings=[_nodes(**one) for one in other_readings])


def _network(n: int, names: Any, edges: Any, weights: Any, contacts: Any, **more: Any) -> Network:
    def numbers(values: Any) -> np.ndarray | None:
        return None if values is None else np.array(values, float)

    def pairs(values: Any) -> np.ndarray:  # Compiled code takes it on trust that these are nodes.
        if not 0 <= (found := np.array(values, np.int64).reshape(-1, 2)).min() <= found.max() < n:
            raise ValueError("an edge leads to no node")
        return found

    check_size(n, len(edges))
    if (names and len(names) != n) or not all(0 < one < np.inf for one in weights or ()):
        raise ValueError("its names or weights do not fit")
    if contacts:
        times = np.array(contacts["times"]).astype(contacts["type"])
        slices = Slices.of_arcs(times, pairs(contacts["arcs"]), numbers(contacts["weights"]), True)
        more["slices"] = replace(
            slices, cut_by=tuple(contacts["cut_by"]), waves=tuple(contacts.get("waves", ()))
        )
    more["names"] = names and tuple(names)
    return Network.from_edges(n, pairs(edges), weights=numbers(weights), **more)


DECODERS: dict[str, Callable[[Any], Any]] = {
    "$tuple": tuple,
    "$date": _date,
    "$timestamp": pd.Timestamp,
    "$python": ast.literal_eval,
}
BUILDERS: dict[str, Callable[..., Any]] = {
    "design": lambda rows: list(map(dict, rows)),
    "listed": Listed,
    "nodes": _nodes,
    "network": _network,
    "graph": _graph,
    "table": _table,
    "sparse matrix": _sparse,
    "matrix": lambda rows: np.array(rows),
}
