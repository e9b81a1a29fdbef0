"""`Shape`: the types of the values that an attribute holds, also inside its containers."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

from upstream.agents.attributes import Tag, tag_of_class

from .strategies import is_as_listed

DEEPEST = 6  # containers within containers


class Shape(NamedTuple):
    """All the containers of one type that stand in one place.

    `parts` has the kinds of their items; for dicts, of the keys and of the values; and for tuples,
    which must be of one length, of each position.
    """

    tag: Tag
    parts: tuple[frozenset[Kind], ...]


# A simple value's tag, or a shape, or a few words for what no column can hold.
Kind = Tag | Shape | str


class Survey:
    """Goes through the values of a model's attributes.

    Attributes:
        containers: Those that can change, by their ids.
        has_aliases: Whether one of those stands in two places, such as two attributes.
    """

    def __init__(
        self, players: Iterable[Any], foreign: Iterable[Any], population: Sequence[Any] = ()
    ) -> None:
        """`foreign` are lists that belong to the model, which no attribute may stand for."""
        self.players, self.foreign = set(map(id, players)), set(map(id, foreign))
        self.containers: dict[int, Any] = {}
        self.population, self.has_aliases = population, False

    def kinds(self, values: Collection[Any], depth: int = 0) -> frozenset[Kind]:
        """What is among these values."""
        found: set[Kind] = set()
        for cls in (classes := set(map(type, values))):
            alike: Any = (
                values if len(classes) == 1 else [one for one in values if type(one) is cls]
            )
            tag = tag_of_class(cls)
            if tag is None:
                are_players = self.players.issuperset(map(id, alike))
                found.add(Tag.PLAYER if are_players else f"a {cls.__name__}")
            elif tag == Tag.INT and not -(2**63) < min(alike) <= max(alike) < 2**63:
                found.add("a whole number beyond 64 bits")
            elif tag == Tag.STRATEGY and not all(is_as_listed(x, self.population) for x in alike):
                found.add("a strategy that behaves unlike the listed one of its name")
            else:
                found |= {tag} if tag < Tag.LIST else self._shapes(tag, alike, depth + 1)
        return frozenset(found)

    def _shapes(self, tag: Tag, containers: Collection[Any], depth: int) -> set[Kind]:
        if depth > DEEPEST:
            return {"containers that are nested so deeply"}
        if tag == Tag.TUPLE:
            lengths = (
                [x for x in containers if len(x) == size] for size in {*map(len, containers)}
            )
            return {self._shape(tag, zip(*alike, strict=True), depth) for alike in lengths}
        distinct = dict(zip(map(id, containers), containers, strict=True))
        if not self.foreign.isdisjoint(distinct):
            return {"a second name for a list of neighbours or of all players"}
        self.has_aliases |= not self.containers.keys().isdisjoint(distinct)
        self.containers |= distinct
        parts = [list(chain.from_iterable(distinct.values()))]
        if tag >= Tag.DICT:
            parts.append(list(chain.from_iterable(map(dict.values, distinct.values()))))
        return {self._shape(tag, parts, depth)}

    def _shape(self, tag: Tag, parts: Iterable[Collection[Any]], depth: int) -> Shape:
        return Shape(tag, tuple(self.kinds(one, depth) for one in parts))


def flattened(kinds: Iterable[Kind]) -> set[Tag | str]:
    """The tags and the words at any depth."""
    found: set[Tag | str] = set()
    for kind in kinds:
        found |= {kind.tag, *flattened(chain(*kind.parts))} if isinstance(kind, Shape) else {kind}
    return found
