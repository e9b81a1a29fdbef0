"""JSON: the node-link form of NetworkX and D3, Cytoscape's, and plain lists of pairs."""

import json
from typing import Any

from upstream.inputs.errors import InputError

from .listing import Listing, Way, broken, quote
from .workbooks import text_of

NO_NETWORK = "it is JSON, but has neither links nor edges, nor Cytoscape's elements"


def read_json(text: bytes) -> Listing:
    """An edge names its ends by their ids, or else by their places in the list of nodes."""
    try:
        top = json.loads(text)
    except json.JSONDecodeError as error:
        raise broken(error.lineno, f"not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("it is JSON that is nested too deeply, or has too long a number") from None
    try:
        return _listing(*_parts(top))
    except (TypeError, AttributeError, LookupError):
        raise InputError("it is JSON, but its nodes or edges are not as we know them") from None


def _parts(top: Any) -> tuple[list[Any], list[Any], Any]:
    """The nodes, the edges, and whether these are directed."""
    if isinstance(top, list):
        if not all(isinstance(one, dict) and "data" in one for one in top):
            return [], top, None
        top = {"elements": top}
    for inner in (top.get("graph"), *top.get("graphs", ())[:1], top.get("elements")):
        if isinstance(inner, dict) and "nodes" in inner:
            top = top | inner
    if isinstance(elements := top.get("elements"), list):
        edges = [one for one in elements if "source" in one["data"]]
        return [x for x in elements if "source" not in x["data"]], edges, top.get("directed")
    nodes, edges = top.get("nodes", []), top.get("links", top.get("edges"))
    if isinstance(nodes, dict):
        nodes = [(about or {}) | {"id": key} for key, about in nodes.items()]
    if "adjacency" in top:  # NetworkX lists each edge from both sides
        edges = [
            about | {"source": node["id"], "target": about["id"]}
            for node, row in zip(nodes, top["adjacency"], strict=False)
            for about in row
        ]
    if edges is None and "nodes" not in top and all(isinstance(x, list) for x in top.values()):
        return list(top), [[tail, head] for tail, row in top.items() for head in row], True
    if edges is None:
        raise InputError(NO_NETWORK)
    return nodes, edges, top.get("directed")


def _flat(record: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(record, dict):
        return dict(zip(keys, record if keys[1:] else [record], strict=False))
    inner = (record.get(name) for name in ("data", "attributes"))
    merged = record | next((one for one in inner if isinstance(one, dict)), {})
    return {key.lower(): value for key, value in merged.items()}


def _first(record: dict[str, Any], *keys: str) -> Any:
    return next((record[key] for key in keys if record.get(key) is not None), None)


def _key(value: Any) -> str:
    value = _first(value, "id", "name", "index") if isinstance(value, dict) else value
    return str(tuple(value)) if isinstance(value, list) else text_of(value)


def _listing(nodes: list[Any], edges: list[Any], directed: Any) -> Listing:
    listing = Listing("JSON")
    nodes = [_flat(one, ("id",)) for one in nodes]
    edges = [_flat(one, ("source", "target", "weight")) for one in edges]
    keys = [
        _key(_first(one | {"": i}, "id", "key", "name", "label", "")) for i, one in enumerate(nodes)
    ]
    ends = [(_first(one, "source", "from"), _first(one, "target", "to")) for one in edges]
    named = {_key(end) for pair in ends for end in pair} - {""}
    if nodes and not named <= set(keys):
        if not all(type(end) is int and 0 <= end < len(nodes) for pair in ends for end in pair):
            raise InputError(
                f"an edge names the node {quote(min(named - {*keys}))}, which it lacks"
            )
        labels, keys = keys, [str(place) for place in range(len(nodes))]
    else:
        labels = [_key(_first(one, "label", "name")) for one in nodes]
    for key, label in zip(keys, labels, strict=True):
        listing.node(key, label)
    way = Way.UNSTATED if directed is None else Way.ONE if directed else Way.BOTH
    for place, (edge, pair) in enumerate(zip(edges, ends, strict=True), 1):
        if not ({"source", "target"} <= edge.keys() or {"from", "to"} <= edge.keys()):
            raise InputError(f"it is JSON, but its edge number {place} has no source and target")
        if None in pair:
            for end in (end for end in pair if end is not None):
                listing.node(_key(end))
        else:
            weight = _first(edge | {"": 1}, "weight", "value", "strength", "")
            weight = weight.get("weight", 1) if isinstance(weight, dict) else weight
            listing.edge(_key(pair[0]), _key(pair[1]), way, weight=weight)
    return listing
