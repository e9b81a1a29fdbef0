"""A start that gives each player's strategy, such as the players.csv of an earlier run."""

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError, warn
from upstream.inputs.files import name_of_file
from upstream.inputs.values import choice
from upstream.networks.catalogue import players_in
from upstream.networks.joining import as_id, as_text, find_ids, match
from upstream.networks.network import Network
from upstream.networks.reading.cells import unguarded
from upstream.networks.reading.listing import some

from ..population import name_in

NAME_HEADINGS = ("name", "player", "node", "label", "id")


@dataclass(frozen=True)
class Listed:
    """Strategies by the players' names, or without `ids` in the order of the nodes.

    `ids` are the columns that may hold the names. `by_node` is known once it has been checked.
    """

    label: str
    identity: str
    ids: dict[str, list[str]] | None = field(compare=False, repr=False)
    strategies: Sequence[str] = field(compare=False, repr=False)
    by_node: Sequence[str] = field(default=(), compare=False, repr=False)
    parameter: str = "start"  # or "zealots", which need not list everybody

    def __str__(self) -> str:
        return self.label

    def checked(self, parameters: Any) -> "Listed":
        """Refuses a table that does not suit these strategies and this network."""
        names, what = [one.name for one in parameters.population], self.parameter
        nodes = getattr(parameters.network, "names", None) or range(players_in(parameters))
        join = self._joined if what == "start" else self._joined_in_part
        strategies = self.strategies if self.ids is None else join(self.ids, nodes)
        if len(strategies) != len(nodes):
            message = f"{what} lists {len(strategies)} strategies for {len(nodes)} players"
            raise InputError(message, what)
        given = {one for one in strategies if one or what == "start"}
        spelt = {one: choice(f"strategy in {what}", one, names) for one in given}
        by_node = [spelt.get(one, "") for one in strategies]
        return replace(self, identity=f"sha256:{_digest(by_node)}", by_node=by_node)

    def codes(self, names: list[str], network: Network, rng: np.random.Generator) -> np.ndarray:
        codes = {name: code for code, name in enumerate(names)}
        return np.array([codes[one] for one in self.by_node], np.uint8)

    def _joined(self, ids: dict[str, list[str]], nodes: Sequence[Any]) -> list[str]:
        try:
            found = find_ids(ids, nodes, self.strategies)
        except InputError as error:
            cause = re.sub(
                "^has no row for (\\d[\\d,]*) players?: ", "gives no strategy for ", str(error)
            )
            raise InputError(f"{self} {cause}", "start") from None
        strategies = [self.strategies[row or 0] for row in found.rows]
        if missing := [name for name, one in zip(nodes, strategies, strict=True) if not one]:
            raise InputError(f"{self} gives no strategy for {some(missing)}", "start")
        if (extra := len(set(ids[found.heading])) - len(nodes)) > 0:
            warn(f"{self} lists {extra:,} more players than the network has; they are ignored")
        return strategies

    def _joined_in_part(self, ids: dict[str, list[str]], nodes: Sequence[Any]) -> list[str]:
        """Every row with a strategy must name a player. The others get an empty text."""
        known = set(map(as_id, nodes))
        strangers = {
            heading: [
                x
                for x, y in zip(cells, self.strategies, strict=True)
                if y and as_id(x) not in known
            ]
            for heading, cells in ids.items()
        }
        if strangers[heading := min(strangers, key=lambda one: len(strangers[one]))]:
            message = f"zealots lists {some(strangers[heading])}, whom the network lacks"
            raise InputError(message, "zealots")
        found = match(heading, ids[heading], nodes, self.strategies)
        if found.twice:
            raise InputError(f"zealots gives two strategies to {some(found.twice)}", "zealots")
        return ["" if row is None else self.strategies[row] for row in found.rows]


def read_listed(given: Any, what: str = "start") -> Listed:
    """From a file, a pandas table, a mapping by name, or a list. `what` is the parameter."""
    if isinstance(given, str | os.PathLike):
        return replace(_from_file(os.fspath(given), what), label=name_of_file(given))
    if hasattr(given, "columns"):
        cells = given.astype(object).where(given.notna(), "").to_numpy().tolist()
        rows = [[as_text(cell) for cell in row] for row in cells]
        return _from_rows([[str(heading) for heading in given.columns], *rows], "", None, what)
    if not isinstance(given, Iterable):
        raise InputError(f"{what} must be shares such as GC=0.1, or a table (got {given!r})", what)
    ids = {"of names": list(map(as_text, given))} if isinstance(given, Mapping) else None
    strategies = given.values() if isinstance(given, Mapping) else given
    return _listed("", ids, [name_in(one or "") for one in strategies], what)


def _from_file(text: str, what: str) -> Listed:
    from upstream.networks.reading.plain_tables import read_rows

    path, run = file_and_run(text)
    if not os.path.exists(os.path.expanduser(path)):
        message = f"{what} must be shares such as GC=0.1, or a file; there is no file {path!r}"
        raise InputError(message, what)
    rows = [list(map(unguarded, row)) for _, row in read_rows(path, what)]
    return _from_rows(rows, text, run or None, what)


def file_and_run(text: str) -> tuple[str, str]:
    """The two parts of players.csv@2. The second is empty if no run is named."""
    path, _, run = text.rpartition("@")
    return (text, "") if os.path.exists(text) or not (path and run.isdecimal()) else (path, run)


def _from_rows(rows: list[list[str]], label: str, run: str | None, what: str) -> Listed:
    table = label or f"the table in {what}"
    top = next((i for i, row in enumerate(rows[:10]) if "strategy" in map(str.lower, row)), None)
    headings = ["name", "strategy"] if top is None else [cell.lower() for cell in rows[top]]
    strategy, rows = headings.index("strategy"), rows if top is None else rows[top + 1 :]
    if len(headings) < 2 or not rows or (top is None and len(rows[0]) != 2):
        raise InputError(f"{table} needs rows under the headings name and strategy", what)
    rows = [row + [""] * (len(headings) - len(row)) for row in rows]
    runs = [row[headings.index("run")] if "run" in headings else "0" for row in rows]
    if (run is None and len(set(runs)) > 1) or (run is not None and run not in runs):
        how = f"as in {label.rpartition('@')[0] if run else label}@{runs[0]}" if label else "first"
        raise InputError(f"{table} holds runs {runs[0]} to {runs[-1]}; pick one {how}", what)
    rows = [row for row, its in zip(rows, runs, strict=True) if run in (None, its)]
    places = [x for one in NAME_HEADINGS for x, heading in enumerate(headings) if heading == one]
    if {"name", "played", "degree"} <= set(headings):  # one of our own, where others may fit too
        places = [headings.index("name")]
    else:
        places += [x for x in range(len(headings)) if x not in (*places, strategy)]
    ids = {f"{x + 1} ({headings[x]})": [as_text(row[x]) for row in rows] for x in places}
    return _listed(label, ids, [row[strategy] for row in rows], what)


def _listed(
    label: str, ids: dict[str, list[str]] | None, strategies: list[str], what: str
) -> Listed:
    content = sorted(zip(next(iter(ids.values())), strategies, strict=True)) if ids else strategies
    digest, counted = _digest(content), sorted(Counter(filter(None, strategies)).items())
    counts = ", ".join(f"{count} {name}" for name, count in counted) or "nobody"
    return Listed(
        label or f"{counts} ({digest[:6]})", f"sha256:{digest}", ids, strategies, (), what
    )


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
