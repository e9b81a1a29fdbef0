"""GML, with or without labels, and with repeated edges whether it declares them or not."""

import html
import re
from typing import Any

from upstream.inputs.errors import InputError

from .cells import values_in
from .listing import Asked, Listing, Way, broken, quote

# A whole pair of key and value, or the start of a list, or its end, or a comment, or a stray.
TOKEN = re.compile(r'([A-Za-z_][\w.-]*)(?:\s*(\[)|\s*"([^"]*)"|\s+([^\s\[\]"]+))|(\])|#.*|(\S+)')


def read_gml(data: bytes, with_attributes: bool = False, asked: Asked | None = None) -> Listing:
    """The first graph in the file."""
    text, listing = data.decode(), Listing("GML")
    path: list[str] = []  # the keys of the lists that are open
    record: dict[str, str] = {}
    typed: dict[str, Any] = {}  # the same, with numbers as numbers
    edges: list[dict[str, str]] = []  # if their times are asked for
    directed, line, counted = False, 1, 0
    for token in TOKEN.finditer(text):
        key, opens, quoted, bare, closes, stray = token.groups()
        if opens:
            path.append(key.lower())
            if len(path) == 2:
                record, typed = {}, {}
                line, counted = line + text.count("\n", counted, token.start()), token.start()
        elif key and len(path) == 2:
            record[key.lower()] = bare or html.unescape(quoted)
            if with_attributes and key.lower() != "id":
                [typed[key]] = values_in([bare]) if bare else [record[key.lower()] or None]
        elif key and len(path) == 1 and key.lower() == "directed":
            directed = (bare or quoted).lower() in ("1", "true")
        elif closes and path:
            if len(path) == 2 and path[0] == "graph":
                _add(listing, path[1], record, line)
                edges += [record] * bool(path[1] == "edge" and asked and asked.time)
                if typed and path[1] == "node":
                    listing.attributes[record["id"]] = typed
            if path.pop() == "graph" and not path:
                listing.ways = bytearray([Way.ONE if directed else Way.BOTH]) * len(listing.ways)
                if re.compile(r"\bgraph\s*\[").search(text, token.end()):
                    listing.notes.append("read the first of several graphs")
                if asked and asked.time:
                    listing.set_times(enumerate(edges), asked)
                return listing
        elif stray and path:
            line += text.count("\n", counted, token.start())
            raise broken(line, f"expected a key and its value (got {quote(stray)})")
    raise InputError(f"it ends before its graph does, after line {line}; is it complete?")


def _add(listing: Listing, kind: str, record: dict[str, str], line: int) -> None:
    try:
        if kind == "node":
            listing.node(record["id"], record.get("label") or record.get("name"))
        elif kind == "edge":
            weight = record.get("weight", record.get("value", 1))
            listing.edge(record["source"], record["target"], Way.UNSTATED, line, weight)
    except KeyError as key:
        raise broken(line, f"this {kind} has no {key.args[0]}") from None
