"""Graphviz's DOT. pydot would read it too, but takes seconds for a few hundred edges."""

import re
from itertools import pairwise, product
from typing import Any

from .listing import Listing, Way, as_weight, broken, quote

TOKEN = re.compile(
    r"""\s+|//.*|/\*(?s:.*?)\*/|^\#.*
    |"(?P<quoted>(?:[^"\\]|\\(?s:.))*+)"
    |(?P<word>-?(?:\.\d+|\d+\.\d*)(?:[eE][-+]?\d+)?|-?(?:\w|[^\x00-\x7f\s])+|<(?:[^<>]|<[^<>]*>)*+>)
    |(?P<sign>--|->|\S)""",
    re.VERBOSE | re.MULTILINE,
)
DEEPEST = 100


def read_graphviz(data: bytes) -> Listing:
    """The first graph, with its subgraphs. A node's name is its id."""
    return _Parser(data.decode()).listing


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.listing = text, Listing("Graphviz")
        self.tokens = (token for token in TOKEN.finditer(text) if token.lastgroup)
        self.kind, self.word, self.position, self.way = "", "", 0, Way.BOTH
        self.advance()
        self.is_strict = self.is_at("strict")  # then naming an edge again only changes it
        self.known: dict[Any, tuple[int, dict[str, str]]] = {}
        while self.kind and not self.is_at("{"):
            self.way = Way.ONE if self.is_at("digraph") else self.way
            self.advance()
        self.block({}, 0)
        if self.kind:
            self.listing.notes.append("read the first of several graphs")

    def advance(self) -> str:
        word, token = self.word, next(self.tokens, None)
        self.kind = str(token.lastgroup) if token else ""
        self.word, self.position = (
            (token[self.kind], token.start()) if token else ("", len(self.text))
        )
        return word

    def is_at(self, *words: str) -> bool:
        return self.kind != "quoted" and self.word.lower() in words

    def skip(self, *words: str) -> bool:
        return self.is_at(*words) and bool(self.advance())

    def fail(self, wanted: str) -> Exception:
        got = quote(self.word) if self.kind else "the end of the file"
        line = self.text.count("\n", 0, self.position) + 1
        return broken(line, f"expected {wanted} in this Graphviz file (got {got})")

    def name(self) -> str:
        if self.kind not in ("word", "quoted"):
            raise self.fail("a name")
        name = self.advance().replace("\\\n", "").replace('\\"', '"')
        while self.skip("+"):
            name += self.advance()
        return name

    def block(self, defaults: dict[str, str], depth: int) -> list[str]:
        """Returns the nodes that are named in it."""
        if depth > DEEPEST or not self.skip("{"):
            raise self.fail("{, and fewer subgraphs within each other")
        nodes, defaults = list[str](), dict(defaults)
        while not self.skip("}"):
            if self.is_at("graph", "node", "edge"):
                kind, attributes = self.advance().lower(), self.attributes()
                defaults |= attributes if kind == "edge" else {}
            elif not self.skip(";", ","):
                nodes += self.statement(defaults, depth)
        return list(dict.fromkeys(nodes))

    def statement(self, defaults: dict[str, str], depth: int) -> list[str]:
        groups = [self.operand(defaults, depth)]
        while self.skip("--", "->"):
            groups.append(self.operand(defaults, depth))
        given = self.attributes()
        for tails, heads in pairwise(groups):
            for ends in product(tails, heads):
                self.edge(ends, defaults, given)
        return [node for group in groups for node in group]

    def edge(self, ends: tuple[str, ...], defaults: dict[str, str], given: dict[str, str]) -> None:
        listing, key = self.listing, ends if self.way == Way.ONE else frozenset(ends)
        place, about = self.known.get(key, (len(listing.ways), defaults))
        about = about | given
        if self.is_strict:
            self.known[key] = place, about
        if place == len(listing.ways):
            listing.edge(ends[0], ends[1], self.way)
        ends = ends[::-1] if about.get("dir") == "back" else ends
        listing.ends[2 * place], listing.ends[2 * place + 1] = map(
            listing.numbers.__getitem__, ends
        )
        listing.ways[place] = Way.BOTH if about.get("dir") in ("both", "none") else self.way
        listing.weights[place] = as_weight(about.get("weight", 1))

    def operand(self, defaults: dict[str, str], depth: int) -> list[str]:
        if self.skip("subgraph") and not self.is_at("{"):
            self.name()
        if self.is_at("{"):
            return self.block(defaults, depth + 1)
        nodes: list[str] = []
        while not nodes or self.skip(","):
            name = self.name()
            if self.skip("="):  # an attribute of the graph
                self.name()
                break
            while self.skip(":"):  # a port
                self.name()
            self.listing.node(name)
            nodes.append(name)
        return nodes

    def attributes(self) -> dict[str, str]:
        found = {}
        while self.skip("["):
            while not self.skip("]"):
                if not self.skip(",", ";"):
                    key = self.name()
                    found[key] = self.name() if self.skip("=") else "true"
        return found
