"""GraphML and GEXF, of any version and namespace. Both are nodes and edges with attributes."""

from typing import Any
from xml.parsers import expat

from upstream.inputs.errors import InputError

from .listing import Listing, Way, broken, quote

FORMATS = {"graphml": "GraphML", "gexf": "GEXF"}
WAYS = {
    **dict.fromkeys(("directed", "true", "1"), Way.ONE),
    **dict.fromkeys(("undirected", "mutual", "false", "0"), Way.BOTH),
}


def read_xml(text: bytes) -> Listing:
    """Read as a stream. Entities are refused outright, so none can expand or fetch anything."""
    reader = _Reader()
    try:
        reader.parser.Parse(text.lstrip() if text.lstrip().startswith(b"<?") else text, True)
    except expat.ExpatError as error:
        raise broken(error.lineno, f"not valid XML: {expat.ErrorString(error.code)}") from None
    if reader.graphs > 1:
        reader.listing.notes.append(f"read the first of {reader.graphs} graphs")
    return reader.listing


class _Reader:
    def __init__(self) -> None:
        self.listing = Listing("")
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.EntityDeclHandler = self.refuse_entity
        self.graphs = self.depth = 0  # outermost graphs so far, and graphs now open
        self.way = Way.BOTH
        self.keys: dict[str, str] = {}  # GraphML's names for its data
        self.node: str | None = None  # the one that is open
        self.label: list[str] | None = None  # its label, while that is being read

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
            self.depth += 1
            default = attributes.get("edgedefault") or attributes.get("defaultedgetype", "")
            self.way = WAYS.get(default, self.way)
        elif self.graphs <= 1:
            try:
                self.element(tag, attributes, line)
            except KeyError as key:
                raise broken(line, f"this {tag} has no {key.args[0]}") from None

    def element(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if tag == "edge":
            way = WAYS.get(attributes.get("type") or attributes.get("directed", ""), self.way)
            self.listing.edge(attributes["source"], attributes["target"], way, line)
            self.listing.weights += "weight" in attributes
        elif tag == "node":
            self.node = attributes["id"]
            self.listing.node(self.node, attributes.get("label"))
        elif tag == "key":
            self.keys[attributes["id"]] = attributes.get("attr.name", "").lower()
        elif tag in ("data", "NodeLabel"):  # the second is yEd's
            meaning = self.keys.get(attributes.get("key", "")) if tag == "data" else "label"
            if self.node is None:
                self.listing.weights += meaning == "weight"
            elif meaning in ("label", "name"):
                self.label = []
                self.parser.CharacterDataHandler = self.label.append
        elif tag == "hyperedge":
            raise broken(line, "a hyperedge joins more than two nodes, which the model cannot use")

    def end(self, tag: str) -> None:
        if self.label is not None:
            self.listing.node(self.node, "".join(self.label))
            self.label = self.parser.CharacterDataHandler = None
        elif tag.endswith(("node", "graph")):
            self.node = None
            self.depth -= tag.rpartition(":")[2] == "graph"
