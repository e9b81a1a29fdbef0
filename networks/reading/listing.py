"""`Listing`: the nodes and edges that a file lists, before anything is tidied."""

from array import array
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from upstream.inputs.errors import InputError

from ..catalogue import MAX_EDGES, MAX_PLAYERS, check_size
from .words import plain

FEW = 6  # distinct values, which may then be codes rather than amounts


class Way(IntEnum):
    """What a file says about an edge's direction."""

    UNSTATED = 0
    ONE = 1
    BOTH = 2


class Asked(NamedTuple):
    """The options that the user has given on how to read a file."""

    columns: tuple[str, ...] = ()
    layout: str | None = None
    weighted: bool = False
    directed: bool = False
    no_tie: tuple[str, ...] = ()
    time: str | None = None
    window: float | str | None = None
    end: str | None = None
    date_order: str | None = None
    zones: str | None = None

    @property
    def cut_by(self) -> tuple[Any, ...]:
        """The options that make the slices."""
        more = self.end, self.date_order, self.zones
        return self.time, self.window, *(more if any(more) else ())

    @property
    def no_tie_numbers(self) -> list[float]:
        """The numbers among the values that mean no tie."""
        return [value for value in map(as_weight, self.no_tie) if value == value]


class Times(NamedTuple):
    """For each contact: its start and its end, as places in `texts`, and the number of its edge."""

    texts: list[str]
    starts: np.ndarray
    ends: np.ndarray
    edges: np.ndarray


class AmbiguousError(Exception):
    """The table can be read in several ways. `offers` has the options that select each."""

    def __init__(self, cause: str, *offers: dict[str, str]) -> None:
        super().__init__(cause)
        self.offers = offers


def broken(line: int, problem: str) -> InputError:
    """The error for one line of a file."""
    return InputError(f"line {line}: {problem}")


def quote(text: Any) -> str:
    """A piece of a file, short enough for a message."""
    return repr(text if len(str(text)) <= 60 else f"{str(text)[:57]}...")


def some(names: Sequence[Any]) -> str:
    """The first few of these, for a message."""
    return ", ".join(map(quote, names[:5])) + f" and {len(names) - 5:,} more" * (len(names) > 5)


def nearest(name: str, headings: Sequence[str]) -> str:
    """The end of a message about a name that is none of these."""
    by_plain = {plain(one): one for one in headings if one}
    close = get_close_matches(plain(name), by_plain, 1, 0.5)
    return f"; did you mean {quote(by_plain[close[0]])}?" if close else ""


def count(number: int, noun: str) -> str:
    """'1 edge' or '2,000 edges'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def few_values(values: np.ndarray) -> str:
    """Such as '1 (40 times), 9 (7 times)'; empty if they are all alike, or too many to be codes."""
    if len(np.unique(values[:10_000])) > FEW:
        return ""
    distinct, times = np.unique(values[~np.isnan(values)], return_counts=True)
    if not 1 < len(distinct) <= min(FEW, len(values) // 2):
        return ""
    return ", ".join(f"{x:g} ({count(y, 'time')})" for x, y in zip(distinct, times, strict=True))


def as_weight(value: Any) -> float:
    """A cell as an edge's weight; NaN if it is not a number."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return float("nan")


class Listing:
    """What every reader returns. Nodes are numbered as they first appear."""

    def __init__(self, format: str) -> None:
        self.format = format
        self.columns = ""  # those that hold the edges, in words
        self.notes: list[str] = []  # what the reader skipped or had to assume
        self.numbers: dict[Hashable, int] = {}
        self.ends = array("i")  # two for each edge
        self.ways = bytearray()
        self.weights = array("d")  # 1 where the file gives none, NaN where it is no number
        self.times: Times | None = None
        self.attributes: dict[Hashable, dict[str, Any]] = {}  # of the nodes, if they are asked for
        self._labels: dict[Hashable, Any] = {}
        self._undeclared: dict[Hashable, int] = {}  # with the line that first names each

    def node(self, key: Hashable, label: str | None = None) -> None:
        """Declare a node, with the name to show for it."""
        self._undeclared.pop(key, None)
        if key not in self.numbers:
            self._add(key)
        if label and label.strip():
            self._labels[key] = label.strip()

    def edge(
        self, tail: Hashable, head: Hashable, way: Way, line: int | None = None, weight: Any = 1
    ) -> None:
        """List an edge. Give its `line` if the format requires nodes to be declared."""
        for key in (tail, head):
            number = self.numbers.get(key)
            if number is None:
                number = self._add(key)
                if line is not None:
                    self._undeclared[key] = line
            self.ends.append(number)
        self.ways.append(way)
        self.weights.append(as_weight(weight))
        if len(self.ways) > MAX_EDGES:
            raise InputError(f"it lists more than the {MAX_EDGES:,} edges that a network may have")

    def fill(self, names: list[Any], pairs: np.ndarray, ways: Any, weights: Any = 1.0) -> None:
        """List all nodes and edges at once. `pairs` are places in `names`."""
        check_size(len(names), len(pairs))
        self.numbers = dict(zip(names, range(len(names)), strict=True))
        self.ends = array("i", pairs.astype(np.intc).tobytes())
        self.ways = bytearray(np.broadcast_to(ways, len(pairs)).astype(np.uint8))
        self.weights = array("d", np.broadcast_to(weights, len(pairs)).astype(float).tobytes())

    def set_times(self, spells: Iterable[tuple[int, Mapping[str, Any]]], asked: Asked) -> None:
        """Take the times of a graph's edges: each spell's edge, and its attributes as text."""
        places: dict[str, int] = {}
        rows = []
        for edge, attributes in spells:
            named = {plain(name): text for name, text in attributes.items() if text != ""}
            for option in ("time", "end"):
                if (name := getattr(asked, option)) and plain(name) not in named:
                    advice = nearest(name, list(attributes))
                    raise InputError(f"some of its edges lack the attribute {name}{advice}", option)
            texts = (named[plain(one or "")] for one in (asked.time, asked.end or asked.time))
            rows.append((*(places.setdefault(x.strip(), len(places)) for x in texts), edge))
        self.times = Times(list(places), *np.array(rows, np.int64).reshape(-1, 3).T)

    def _add(self, key: Hashable) -> int:
        self.numbers[key] = number = len(self.numbers)
        if number >= MAX_PLAYERS:
            check_size(number + 1, 0)
        return number

    def rename(self, names: dict[Any, Any]) -> None:
        """Show these nodes by other names, which need not be text."""
        shown = zip(self.numbers, self.names(), strict=True)
        self._labels = {key: names.get(name, name) for key, name in shown}

    def names(self) -> list[Any]:
        """Each node's label, or else its key. Nodes that share a label keep their keys too."""
        for key, line in self._undeclared.items():
            raise broken(line, f"this edge names the node {quote(key)}, which the file lacks")
        if not self._labels:
            return list(self.numbers)
        names = {key: self._labels.get(key, key) for key in self.numbers}
        uses = Counter(names.values())
        return [name if uses[name] == 1 else f"{name} ({key})" for key, name in names.items()]
