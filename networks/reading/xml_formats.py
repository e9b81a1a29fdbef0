"""GraphML and GEXF, of any version and namespace. Both are nodes and edges with attributes."""

import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any
from xml.parsers import expat

from upstream.inputs.errors import InputError

from .listing import Asked, Listing, Way, as_weight, broken, quote
from .times import EVER, FOR_EVER

FORMATS = {"graphml": "GraphML", "gexf": "GEXF"}
NUMBER_TYPES: dict[str, Any] = dict.fromkeys(("int", "integer", "long", "short", "byte"), int)
NUMBER_TYPES |= {"float": float, "double": float}
WAYS = {
    **dict.fromkeys(("directed", "true", "1"), Way.ONE),
    **dict.fromkeys(("undirected", "mutual", "false", "0"), Way.BOTH),
}


def _typed(text: str, kind: str) -> Any:
    """An attribute's value, of its declared type."""
    if not (text := text.strip()):
        return None
    if kind == "boolean":
        return text.lower() in ("true", "1")
    try:
        return NUMBER_TYPES.get(kind, str)(text)
    except ValueError:
        raise InputError(f"an attribute of the type {kind} has the value {quote(text)}") from None


def as_declared(data: bytes) -> bytes:
    """An XML file that declares another encoding, in UTF-8; and any other file as it is."""
    found = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data[:400], re.IGNORECASE)
    try:
        return data.decode(found[1].decode()).encode() if found else data
    except (UnicodeError, LookupError):
        return data


def read_xml(text: bytes, with_attributes: bool = False, asked: Asked | None = None) -> Listing:
    """Read as a stream. Entities are refused outright, so none can expand or fetch anything."""
    reader = _Reader(with_attributes, bool(asked and asked.time))
    try:
        reader.parser.Parse(text.lstrip() if text.lstrip().startswith(b"<?") else text, True)
    except expat.ExpatError as error:
        raise broken(error.lineno, f"not valid XML: {expat.ErrorString(error.code)}") from None
    if reader.graphs > 1:
        reader.listing.notes.append(f"read the first of {reader.graphs} graphs")
    if asked and asked.time:
        reader.listing.set_times(reader.all_spells(), asked)
    return reader.finished()


@dataclass
class _Key:
    """A declared attribute of the nodes or of the edges."""

    name: str
    type: str
    default: str | None = None


class _Reader:
    def __init__(self, with_attributes: bool, with_times: bool) -> None:
        self.listing, self.with_attributes = Listing(""), with_attributes
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.EntityDeclHandler = self.refuse_entity
        self.graphs = self.depth = 0  # outermost graphs so far, and graphs now open
        self.ways = [Way.BOTH]  # the default of each graph that is open
        self.keys: dict[str, dict[str, _Key]] = {"node": {}, "edge": {}}  # by their ids
        self.owner = "node"  # of the attributes that GEXF is declaring
        self.key: _Key | None = None  # the one that is being declared
        self.in_edge = False
        self.node: str | None = None  # the one that is open
        self.text: list[str] = []
        self.take: Callable[[str], Any] | None = None  # gets the text that is being read
        self.with_times = with_times
        self.edges: list[dict[str, str]] = []  # with times: the attributes of each
        self.spells: dict[int, list[dict[str, str]]] = {}  # and by edge, those of its spells
        self.strengths: dict[str, dict[int, str]] = {"weight": {}, "value": {}}  # by edge

    def refuse_entity(self, name: str, *_: Any) -> None:
        line = self.parser.CurrentLineNumber
        raise broken(line, f"it declares the XML entity {quote(name)}; entities are not accepted")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, line = tag.rpartition(":")[2], self.parser.CurrentLineNumber
        if not self.listing.format:
            if tag not in FORMATS:
                raise InputError(f"it is XML of the kind <{tag}>, not GraphML or GEXF")
            self.listing.format = FORMATS[tag]
        elif tag == "graph":
            self.graphs += not self.depth
            self.depth, self.node = self.depth + 1, None
            default = attributes.get("edgedefault") or attributes.get("defaultedgetype", "")
            self.ways.append(WAYS.get(default.strip().lower(), self.ways[-1]))
        elif self.graphs <= 1:
            try:
                self.element(tag, attributes, line)
            except KeyError as key:
                raise broken(line, f"this {tag} has no {key.args[0]}") from None

    def element(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if tag == "edge":
            kind = attributes.get("type") or attributes.get("directed", "")
            way = WAYS.get(kind.strip().lower(), self.ways[-1])
            self.edges += [attributes] * self.with_times
            if "weight" in attributes:
                self.strengths["weight"][len(self.listing.ways)] = attributes["weight"]
            self.listing.edge(attributes["source"], attributes["target"], way, line)
            self.in_edge = True
        elif tag in ("spell", "slice") and self.in_edge and self.with_times:
            self.spells.setdefault(len(self.edges) - 1, []).append(attributes)
        elif tag == "node":
            self.node = attributes["id"]
            self.listing.node(self.node, attributes.get("label"))
        elif tag == "attributes":
            self.owner = attributes.get("class", "node")
        elif tag in ("key", "attribute"):
            name = attributes.get("attr.name") or attributes.get("title", "")
            self.key = _Key(name, attributes.get("attr.type") or attributes.get("type", "string"))
            owner = attributes.get("for", "all") if tag == "key" else self.owner
            for one in (one for one in self.keys if owner in (one, "all")):
                self.keys[one][attributes["id"]] = self.key
        elif tag == "default" and self.key:
            self.listen(partial(setattr, self.key, "default"))
        elif tag == "attvalue":
            self.value(
                attributes.get("for") or attributes.get("id", ""), attributes.get("value", "")
            )
        elif tag == "data" and self._key(attributes.get("key", "")):
            self.listen(partial(self.value, attributes["key"]))
        elif tag == "NodeLabel" and self.node is not None:  # yEd's
            self.listen(partial(self.listing.node, self.node))
        elif tag == "hyperedge":
            raise broken(line, "a hyperedge joins more than two nodes, which the model cannot use")

    def _key(self, identity: str) -> _Key | None:
        """What an id stands for in the node or the edge that is open. It has a name, if any."""
        is_open = self.in_edge or self.node is not None
        key = self.keys["edge" if self.in_edge else "node"].get(identity)
        return key if is_open and key and key.name else None

    def value(self, identity: str, text: str) -> None:
        if not (key := self._key(identity)):
            return
        if self.in_edge:
            self.strengths.get(key.name.lower(), {})[len(self.listing.ways) - 1] = text
            for edge in self.edges[-1:]:
                edge[key.name] = text
            return
        if key.name.lower() in ("label", "name") and self.listing.format == "GraphML":
            self.listing.node(self.node, text)
        if self.with_attributes:
            self.listing.attributes.setdefault(self.node, {})[key.name] = _typed(text, key.type)

    def listen(self, take: Callable[[str], Any]) -> None:
        self.take, self.text = take, []
        self.parser.CharacterDataHandler = self.text.append

    def all_spells(self) -> Iterator[tuple[int, dict[str, str]]]:
        """In GEXF, an edge without a start has always been there, and one without an end stays."""
        usual = {x.name: x.default for x in self.keys["edge"].values() if x.default is not None}
        for number, edge in enumerate(self.edges):
            for spell in self.spells.get(number, [{}]):
                held = {x.removesuffix("open"): y for x, y in (edge | spell).items()}
                if self.listing.format == "GEXF":
                    moment = held.get("timestamp")
                    held = {"start": moment or EVER, "end": moment or FOR_EVER} | held
                yield number, usual | held

    def finished(self) -> Listing:
        """An edge's `value` counts as its weight only in a file that has no weights."""
        listing, declared = self.listing, {x.name.lower(): x for x in self.keys["edge"].values()}
        name = "weight" if self.strengths["weight"] or "weight" in declared else "value"
        if name in declared and (default := declared[name].default) is not None:
            listing.weights = array("d", [as_weight(default)]) * len(listing.ways)
        for edge, text in self.strengths[name].items():
            listing.weights[edge] = as_weight(text)
        keys = [one for one in self.keys["node"].values() if one.name and one.default is not None]
        for node, key in product(listing.numbers if self.with_attributes else (), keys):
            listing.attributes.setdefault(node, {}).setdefault(
                key.name, _typed(str(key.default), key.type)
            )
        return listing

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if self.take:
            self.take("".join(self.text))
            self.take = self.parser.CharacterDataHandler = None
        elif tag in ("node", "edge", "key", "attribute", "graph"):
            self.node, self.key, self.in_edge = None, None, False
            if tag == "graph":
                self.depth -= 1
                self.ways.pop()
