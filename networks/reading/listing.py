"""`Listing`: the nodes and edges that a file lists, before anything is tidied."""

from array import array
from collections import Counter
from collections.abc import Hashable
from enum import IntEnum
from typing import Any

from upstream.inputs.errors import InputError

from ..catalogue import MAX_EDGES, MAX_PLAYERS, check_size


class Way(IntEnum):
    """What a file says about an edge's direction."""

    UNSTATED = 0
    ONE = 1
    BOTH = 2


def broken(line: int, problem: str) -> InputError:
    """The error for one line of a file."""
    return InputError(f"line {line}: {problem}")


def quote(text: Any) -> str:
    """A piece of a file, short enough for a message."""
    return repr(text if len(str(text)) <= 60 else f"{str(text)[:57]}...")


def count(number: int, noun: str) -> str:
    """'1 edge' or '2,000 edges'."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


class Listing:
    """What every reader returns. Nodes are numbered as they first appear."""

    def __init__(self, format: str) -> None:
        self.format = format
        self.columns = ""  # those that hold the edges, in words
        self.notes: list[str] = []  # what the reader skipped or had to assume
        self.weights = 0  # edges that came with one
        self.numbers: dict[Hashable, int] = {}
        self.ends = array("i")  # two for each edge
        self.ways = bytearray()
        self._labels: dict[Hashable, str] = {}
        self._undeclared: dict[Hashable, int] = {}  # with the line that first names each

    def node(self, key: Hashable, label: str | None = None) -> None:
        """Declare a node, with the name to show for it."""
        self._undeclared.pop(key, None)
        if key not in self.numbers:
            self._add(key)
        if label and label.strip():
            self._labels[key] = label.strip()

    def edge(self, tail: Hashable, head: Hashable, way: Way, line: int | None = None) -> None:
        """List an edge. Give its `line` if the format requires nodes to be declared."""
        for key in (tail, head):
            number = self.numbers.get(key)
            if number is None:
                number = self._add(key)
                if line is not None:
                    self._undeclared[key] = line
            self.ends.append(number)
        self.ways.append(way)
        if len(self.ways) > MAX_EDGES:
            raise InputError(f"it lists more than the {MAX_EDGES:,} edges that a network may have")

    def _add(self, key: Hashable) -> int:
        self.numbers[key] = number = len(self.numbers)
        if number >= MAX_PLAYERS:
            check_size(number + 1, 0)
        return number

    def names(self) -> list[Any]:
        """Each node's label, or else its key. Nodes that share a label keep their keys too."""
        for key, line in self._undeclared.items():
            raise broken(line, f"this edge names the node {quote(key)}, which the file lacks")
        if not self._labels:
            return list(self.numbers)
        names = {key: self._labels.get(key, key) for key in self.numbers}
        uses = Counter(names.values())
        return [name if uses[name] == 1 else f"{name} ({key})" for key, name in names.items()]
