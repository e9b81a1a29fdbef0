"""GraphML and GEXF, of any version and namespace. Both are nodes and edges with attributes."""

from typing import Any
from xml.parsers import expat

from upstream.inputs.errors import InputError

from .listing import Listing, Way, as_weight, broken, quote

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
        self.ways = [Way.BOTH]  # the default of each graph that is open
        self.weight = "1"  # of an edge that gives none
        self.key: str | None = None  # the meaning of the key that is open
        self.keys: dict[str, str] = {}  # GraphML's names for its data
        self.in_edge = False
        self.node: str | None = None  # the one that is open
        self.text: list[str] = []
        self.meaning = ""  # of the text that is being read, if any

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
            self.ways.append(WAYS.get(default, self.ways[-1]))
        elif self.graphs <= 1:
            try:
                self.element(tag, attributes, line)
            except KeyError as key:
                raise broken(line, f"this {tag} has no {key.args[0]}") from None

    def element(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if tag == "edge":
            way = WAYS.get(attributes.get("type") or attributes.get("directed", ""), self.ways[-1])
            weight = attributes.get("weight", self.weight)
            self.listing.edge(attributes["source"], attributes["target"], way, line, weight)
            self.in_edge = True
        elif tag == "node":
            self.node = attributes["id"]
            self.listing.node(self.node, attributes.get("label"))
        elif tag in ("key", "attribute"):
            name = (attributes.get("attr.name") or attributes.get("title", "")).lower()
            if attributes.get("for") != "node" or name != "weight":
                self.keys[attributes["id"]] = self.key = name
        elif tag == "default" and self.key == "weight":
            self.listen("default weight")
        elif tag == "attvalue" and self.in_edge and self._is_weight(attributes.get("for")):
            self.listing.weights[-1] = as_weight(attributes.get("value"))
        elif tag in ("data", "NodeLabel"):  # the second is yEd's
            meaning = self.keys.get(attributes.get("key", "")) if tag == "data" else "label"
            if self.in_edge and self._is_weight(attributes.get("key")):
                self.listen("weight")
            elif self.node is not None and meaning in ("label", "name"):
                self.listen("label")
        elif tag == "hyperedge":
            raise broken(line, "a hyperedge joins more than two nodes, which the model cannot use")

    def _is_weight(self, key: str | None) -> bool:
        called = "weight" if "weight" in self.keys.values() else "value"
        return self.keys.get(key or "") == called

    def listen(self, meaning: str) -> None:
        self.meaning, self.text = meaning, []
        self.parser.CharacterDataHandler = self.text.append

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if self.meaning:
            if self.meaning == "label":
                self.listing.node(self.node, "".join(self.text))
            elif self.meaning == "weight":
                self.listing.weights[-1] = as_weight("".join(self.text))
            else:
                self.weight = "".join(self.text)
            self.meaning, self.parser.CharacterDataHandler = "", None
        elif tag in ("node", "edge", "key", "attribute", "graph"):
            self.node, self.key, self.in_edge = None, None, False
            if tag == "graph":
                self.depth -= 1
                self.ways.pop()
