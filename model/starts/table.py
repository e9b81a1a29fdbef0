"""A start that gives each player's strategy, such as the players.csv of an earlier run."""

import hashlib
import json
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError, warn
from upstream.inputs.values import choice
from upstream.networks.network import Network

NAME_HEADINGS = ("name", "player", "node", "label", "id")


@dataclass(frozen=True)
class Listed:
    """Strategies by the players' names, or without `players` in the order of the nodes."""

    label: str
    identity: str
    players: Sequence[str] | None = field(compare=False, repr=False)
    strategies: Sequence[str] = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.label

    def checked(self, parameters: Any) -> "Listed":
        """Refuses a table that does not suit these strategies and this network."""
        names = [one.name for one in parameters.population]
        by_node = [names[code] for code in self._in_order(names, parameters).tolist()]
        if self.players and len(self.players) > parameters.n:
            extra = len(self.players) - parameters.n
            warn(f"{self} lists {extra:,} more players than the network has; they are ignored")
        return replace(self, identity=f"sha256:{_digest(by_node)}")

    def codes(self, names: list[str], network: Network, rng: np.random.Generator) -> np.ndarray:
        return self._in_order(names, network)

    def _in_order(self, names: list[str], where: Any) -> np.ndarray:
        strategies = self.strategies
        if self.players is not None:
            nodes = getattr(getattr(where, "network", where), "names", None) or range(where.n)
            known = dict(zip(self.players, strategies, strict=True))
            strategies = [known.get(as_text(node), "") for node in nodes]
            if missing := [x for x, one in zip(nodes, strategies, strict=True) if not one]:
                more = f", nor for {len(missing) - 1:,} more" * (len(missing) > 1)
                raise InputError(f"{self} gives no strategy for {missing[0]!r}{more}", "start")
        if len(strategies) != where.n:
            message = f"start lists {len(strategies)} strategies for {where.n} players"
            raise InputError(message, "start")
        codes = {x: names.index(choice("strategy in start", x, names)) for x in set(strategies)}
        return np.array([codes[one] for one in strategies], np.uint8)


def as_text(name: Any) -> str:
    """A player's name as a table has it."""
    return unicodedata.normalize("NFC", str(name).strip())


def read_listed(given: Any) -> Listed:
    """From a file, a pandas table, a mapping by name, or a list."""
    if isinstance(given, str | os.PathLike):
        return _from_file(os.fspath(given))
    if hasattr(given, "columns"):
        rows = [[as_text(cell) for cell in row] for row in given.to_numpy(object).tolist()]
        return _from_rows([[str(heading) for heading in given.columns], *rows], "", None)
    if isinstance(given, Mapping):
        return _listed("", [as_text(name) for name in given], [str(x) for x in given.values()])
    if not isinstance(given, Iterable):
        raise InputError(
            f"start must be shares such as GC=0.1, or a table (got {given!r})", "start"
        )
    return _listed("", None, [str(one) for one in given])


def _from_file(text: str) -> Listed:
    from upstream.networks.reading.plain_tables import read_rows

    path, _, run = text.rpartition("@")
    if os.path.exists(text) or not (path and run.isdecimal()):
        path, run = text, ""
    if not os.path.exists(os.path.expanduser(path)):
        message = f"start must be shares such as GC=0.1, or a file; there is no file {path!r}"
        raise InputError(message, "start")
    # Our own tables put an apostrophe before what a spreadsheet would take for a formula.
    rows = [
        [re.sub(r"^'(?=\s*[=+\-@])", "", x) for x in row] for _, row in read_rows(path, "start")
    ]
    return _from_rows(rows, text, run or None)


def _from_rows(rows: list[list[str]], label: str, run: str | None) -> Listed:
    table = label or "the table in start"
    top = next((i for i, row in enumerate(rows[:10]) if "strategy" in map(str.lower, row)), None)
    headings = ["name", "strategy"] if top is None else [cell.lower() for cell in rows[top]]
    name = next((headings.index(one) for one in NAME_HEADINGS if one in headings), None)
    strategy, rows = headings.index("strategy"), rows if top is None else rows[top + 1 :]
    if name is None and len(headings) == 2:
        name = 1 - strategy
    if name is None or not rows or (top is None and len(rows[0]) != 2):
        raise InputError(f"{table} needs rows under the headings name and strategy", "start")
    rows = [row + [""] * (len(headings) - len(row)) for row in rows]
    runs = [row[headings.index("run")] if "run" in headings else "0" for row in rows]
    if (run is None and len(set(runs)) > 1) or (run is not None and run not in runs):
        how = f"as in {label.rpartition('@')[0] if run else label}@{runs[0]}" if label else "first"
        raise InputError(f"{table} holds runs {runs[0]} to {runs[-1]}; pick one {how}", "start")
    chosen: dict[str, str] = {}
    for row in (row for row, its in zip(rows, runs, strict=True) if run in (None, its)):
        if chosen.setdefault(as_text(row[name]), row[strategy]) != row[strategy]:
            raise InputError(f"{table} gives {row[name]!r} two strategies", "start")
    return _listed(label, list(chosen), list(chosen.values()))


def _listed(label: str, players: list[str] | None, strategies: list[str]) -> Listed:
    content = strategies if players is None else sorted(zip(players, strategies, strict=True))
    digest = _digest(content)
    counts = ", ".join(f"{count} {name}" for name, count in sorted(Counter(strategies).items()))
    return Listed(label or f"{counts} ({digest[:6]})", f"sha256:{digest}", players, strategies)


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
