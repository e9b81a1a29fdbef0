"""What a class did to a run, and its place in the address: 120:b:2;150:paint:0:CD:3.17."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from upstream.inputs.errors import InputError

from .controls import LIVE

PAINT = "paint"
MOST_CHANGES = 5000
MOST_CHARACTERS = 6000  # proxies refuse an address of 8 kB


class Change(NamedTuple):
    """A change at some round: a setting's new value, or painted players as SIDE:STRATEGY:NODES."""

    clock: int
    name: str
    text: str

    @property
    def painting(self) -> tuple[int, str, list[int]]:
        """The side, the strategy and the nodes."""
        side, strategy, nodes = self.text.split(":")
        return int(side), strategy, [int(node) for node in nodes.split(".")]

    @property
    def label(self) -> str:
        """The text of the change's mark on the time plot."""
        if self.name == PAINT:
            return PAINT
        return self.text if self.name == "rule" else f"{self.name} = {self.text or 'default'}"


def painted(clock: int, side: int, strategy: str, nodes: Sequence[int]) -> Change:
    """The change that paints these players with a strategy."""
    return Change(clock, PAINT, f"{side}:{strategy}:{'.'.join(map(str, dict.fromkeys(nodes)))}")


def read_changes(text: str) -> list[Change]:
    """The changes that an address of the app holds."""
    changes = []
    for part in filter(None, text[: 2 * MOST_CHARACTERS].split(";")):
        found = re.fullmatch(r"([0-9]{1,7}):(\w+):(.*)", part)
        is_paint = found and re.fullmatch(
            r"paint:[01]:[\w-]+:[0-9]{1,6}(\.[0-9]{1,6})*", part[found.start(2) :]
        )
        if not (found and (found[2] in LIVE or is_paint)):
            raise InputError(f"{part[:40]!r} is no change that we know")
        changes.append(Change(int(found[1]), found[2], found[3]))
    return sorted(changes, key=lambda change: change.clock)


def write_changes(changes: Sequence[Change]) -> tuple[str, Change | None]:
    """The text for as many changes as fit in an address, and the first that does not fit."""
    parts, room = [], MOST_CHARACTERS
    for change in changes:
        parts.append(":".join(map(str, change)))
        if (room := room - len(parts[-1]) - 1) < 0:
            return ";".join(parts[:-1]), change
    return ";".join(parts), None
