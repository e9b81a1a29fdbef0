"""The attributes of the players as arrays, and as the columns of a table.

`agents.attributes` declares those that every player has. Any other attribute that the user's code
gives a player is a column too, whose type may differ from player to player.
"""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import count, islice
from operator import attrgetter
from struct import Struct
from typing import TYPE_CHECKING, Any

import numpy as np

from upstream.agents.attributes import OWN, STOCK, TABLE, TAGS, Tag, tag_of_class
from upstream.agents.strategy import Strategy, with_chances
from upstream.inputs.errors import InputError
from upstream.inputs.values import choice

from ..setup.usercode.strategies import is_strategy_class

UNSET: Any = object()  # in place of an attribute that a player does not have
WORD, FLOAT = Struct("q"), Struct("d")
LONGEST = 20  # items of a list that a cell of a table shows


# An array for each column of the table but the names. A strategy is its place in the population.
if TYPE_CHECKING:
    Snapshot = Any
else:
    Snapshot = namedtuple("Snapshot", TABLE[1:])


class Columns:
    """The attributes of some objects as arrays. These are the players, or the one scheduler.

    The column `x` is held in up to four arrays:

        x          a number; a float's bits; a player's node; or the place in `texts` of a text,
                   or of a strategy's name; or where a container is in the `heap`
        x.tag      the `Tag` of each value, unless all have the same
        x.p, x.q   the two chances of a strategy; without these arrays, they are the listed ones

    `texts` begins with the names of the listed strategies, so their places are their codes.
    """

    def __init__(
        self, size: int, population: Sequence[Strategy], texts: list[str], heap: Any = None
    ) -> None:
        self.size, self.population, self.texts, self.heap = size, population, texts, heap
        self.arrays: dict[str, np.ndarray] = {}
        self._places: dict[str, int] = {}  # in `texts`

    def __getitem__(self, key: str) -> np.ndarray:
        """One array. It is made when first asked for, as a new player would have it."""
        if key not in self.arrays:
            name, _, part = key.partition(".")
            column = STOCK.get(name, OWN)
            dtype = {"": column.dtype, "tag": np.uint8, "p": float, "q": float}[part]
            self.arrays[key] = array = np.zeros(self.size, dtype)
            if key == "benefactor.tag":
                array[:] = Tag.NONE
            elif key == "played":
                array[:] = self["strategy"]
            elif part and column.tag == Tag.STRATEGY:
                array[:] = self.listed(name, part)
        return self.arrays[key]

    def listed(self, name: str, chance: str) -> np.ndarray:
        """The "p" or "q" that the listed strategies have, for each strategy in a stock column."""
        return np.array([getattr(one, chance) for one in self.population], float)[self[name]]

    @property
    def names(self) -> list[str]:
        """The columns that have arrays."""
        return list(dict.fromkeys(key.partition(".")[0] for key in self.arrays))

    def with_containers(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The tags and the words of each column that holds a container."""
        tagged = (name for name in self.names if {name, f"{name}.tag"} <= self.arrays.keys())
        pairs = ((self.arrays[f"{name}.tag"], self.arrays[name]) for name in tagged)
        return [(tags, words) for tags, words in pairs if tags.max() >= Tag.LIST]

    def read(self, objects: Sequence[Any], names: Iterable[str]) -> None:
        """Take these attributes from the objects. They must all have a `Tag`."""
        for name in names:
            if (tag := STOCK.get(name, OWN).tag) is None:
                self.set(name, [vars(one).get(name, UNSET) for one in objects])
            elif tag == Tag.STRATEGY:
                self[name][:] = codes_of(objects, self.population, name)
                are_listed = f"{name}.p" not in self.arrays and all(
                    one in self.population for one in distinct_strategies(objects, name)
                )
                for part in "" if are_listed else "pq":
                    self[f"{name}.{part}"][:] = list(map(attrgetter(f"{name}.{part}"), objects))
            else:
                self[name][:] = list(map(attrgetter(name), objects))

    def set(self, name: str, values: Sequence[Any]) -> None:
        """Fill a column whose values have their own types."""
        tags = [
            Tag.UNSET if one is UNSET else tag_of_class(type(one)) or Tag.PLAYER for one in values
        ]
        self[f"{name}.tag"][:], self[name][:] = tags, list(map(self.word, tags, values))
        for part in "pq" if Tag.STRATEGY in tags else "":
            self[f"{name}.{part}"][:] = [
                getattr(x, part) if isinstance(x, Strategy) else 0 for x in values
            ]

    def word(self, tag: Tag, value: Any) -> int:
        """The 64 bits that stand for a value."""
        if tag <= Tag.NONE:
            return 0
        if tag >= Tag.LIST:
            return self.heap.store(tag, value, self.word)
        if tag == Tag.FLOAT:
            return WORD.unpack(FLOAT.pack(value))[0]
        if tag in (Tag.TEXT, Tag.STRATEGY):
            known = len(self._places)  # others may have added to the list
            self._places.update(zip(self.texts[known:], count(known)))
            if (place := self._places.setdefault(str(value), len(self.texts))) == len(self.texts):
                self.texts.append(str(value))
            return place
        return value.pos if tag == Tag.PLAYER else int(value)

    def values(self, name: str, players: Sequence[Any], containers: Any = None) -> list[Any]:
        """One column as Python objects. `players` has what stands for each player.

        `containers` is a reading of the heap; by default a new one, which makes new containers.
        """
        tag = STOCK.get(name, OWN).tag
        if tag == Tag.STRATEGY and f"{name}.p" not in self.arrays:
            return np.array(self.population, object)[self[name]].tolist()
        words = self[name].tolist()
        if tag == Tag.INT:
            return words
        tags = self[f"{name}.tag"].tolist() if tag is None else [tag] * self.size
        readers = self.readers(players)
        if max(tags) >= Tag.LIST:
            readers |= (containers or self.heap.reading(readers)).readers
        if Tag.STRATEGY in tags:
            whole = zip(words, self[f"{name}.p"].tolist(), self[f"{name}.q"].tolist(), strict=True)
            words = [x if t == Tag.STRATEGY else x[0] for t, x in zip(tags, whole, strict=True)]
        return [
            readers[tag](word) if tag > Tag.NONE else None if tag else UNSET
            for tag, word in zip(tags, words, strict=True)
        ]

    def readers(self, players: Sequence[Any]) -> dict[int, Any]:
        """For each simple tag: the reverse of `word`. A strategy's also takes p, q."""
        return {
            Tag.NONE: lambda _: None,
            Tag.BOOL: bool,
            Tag.INT: int,
            Tag.FLOAT: lambda word: FLOAT.unpack(WORD.pack(word))[0],
            Tag.TEXT: self.texts.__getitem__,
            Tag.PLAYER: players.__getitem__,
            Tag.STRATEGY: _Strategies(self.population, self.texts).__getitem__,
        }

    def write(
        self,
        objects: Sequence[Any],
        names: Iterable[str],
        players: Sequence[Any],
        containers: Any = None,
    ) -> None:
        """Give the objects these attributes."""
        columns = {name: self.values(name, players, containers) for name in names}
        for name in [one for one in columns if STOCK.get(one, OWN).tag is None]:
            for one, value in zip(objects, columns.pop(name), strict=True):
                if value is not UNSET:
                    setattr(one, name, value)
        _assigner(*columns)(objects, *columns.values())


@cache
def _assigner(*names: str) -> Callable[..., None]:
    """A loop that assigns these stock attributes. Written out, it is twice as fast as `setattr`."""
    targets, scope = "".join(f"one.{name}, " for name in names), dict[str, Any]()
    exec(f"def assign(*columns):\n    for one, {targets} in zip(*columns): pass", scope)
    return scope["assign"]


class _Strategies(dict[tuple[int, float, float], Strategy]):
    """One object for each name, p and q; the listed ones are the population's own objects."""

    def __init__(self, population: Sequence[Strategy], texts: list[str]) -> None:
        super().__init__({(code, one.p, one.q): one for code, one in enumerate(population)})
        self.population, self.texts = population, texts

    def __missing__(self, key: tuple[int, float, float]) -> Strategy:
        code, p, q = key
        if code >= len(self.population):
            return self.setdefault(key, Strategy(self.texts[code], p, q))
        return self.setdefault(key, with_chances(self.population[code], p, q))


def codes_of(
    players: Sequence[Any], population: Sequence[Strategy], attribute: str = "strategy"
) -> np.ndarray:
    """The place in the population of each player's strategy, which goes by its name."""
    codes = {one.name: code for code, one in enumerate(population)}
    names = map(attrgetter(f"{attribute}.name"), players)
    try:
        return np.fromiter(map(codes.__getitem__, names), np.uint8, len(players))
    except KeyError as name:
        raise unlisted(name) from None


def resolve_names(model: Any, players: Sequence[Any]) -> None:
    """Give each player to whom a name was assigned, such as "GC", the strategy of that name."""
    if not all(
        issubclass(x, Strategy) for x in set(map(type, map(attrgetter("strategy"), players)))
    ):
        for player in (one for one in players if not isinstance(one.strategy, Strategy)):
            vars(player)["strategy"] = named_strategy(model, player.strategy)


def named_strategy(model: Any, name: Any) -> Strategy:
    """The listed strategy of this name, or of this class."""
    name = name.__name__ if is_strategy_class(name) else name
    if not isinstance(name, str):
        raise InputError(
            f"a player's strategy must be a Strategy or its name (got {name!r}); write for example "
            "`player.strategy = other.strategy`"
        )
    return model.strategies[choice("strategy", name, model.strategies)]


def distinct_strategies(players: Sequence[Any], attribute: str) -> Iterable[Strategy]:
    """Each object that the players have as their "strategy", or as what they "played"."""
    strategies = list(map(attrgetter(attribute), players))
    return dict(zip(map(id, strategies), strategies, strict=True)).values()


def unlisted(name: KeyError) -> InputError:
    """The error for a strategy that the results have no column for."""
    message = f"a player has the strategy {name}, which `strategies` does not list"
    return InputError(message, "strategies")


def snapshot_of(
    players: Sequence[Any], population: Sequence[Strategy], **known: np.ndarray
) -> Snapshot:
    """The `Snapshot` of `Player` objects. `known` are columns that need not be read from them."""
    missing = (name for name in TABLE[1:] if name not in known)
    return Snapshot(**{name: read(players, name, population) for name in missing}, **known)


def read(players: Sequence[Any], name: str, population: Sequence[Strategy] = ()) -> np.ndarray:
    """One stock column of `Player` objects."""
    if STOCK[name].tag == Tag.STRATEGY:
        return codes_of(players, population, name)
    dtype = float if STOCK[name].tag == Tag.FLOAT else int
    return np.fromiter(map(attrgetter(name), players), dtype, len(players))


def table_of(
    names: list[Any], snapshot: Snapshot, population: Sequence[Strategy]
) -> dict[str, Any]:
    """The stock columns of the players' table, with strategies by name."""
    strategies = np.array([one.name for one in population], dtype=object)
    return {"name": names} | {
        name: strategies[array] if STOCK[name].tag == Tag.STRATEGY else array
        for name, array in snapshot._asdict().items()
    }


def cell(name: str, player: Any) -> Any:
    """One attribute of a player, for a table."""
    is_trait = name in ("p", "q") and name in getattr(player.model.parameters.evolve, "bounds", ())
    return plain(getattr(player.strategy if is_trait else player, name, None))


def plain(value: Any, depth: int = 0) -> Any:
    """Players and strategies by name, and anything else but a number as text."""
    if value is None or isinstance(value, (str, int, float)):
        return value
    if hasattr(value, "neighbours") or isinstance(value, Strategy):
        return value.name
    if type(value) in TAGS or isinstance(value, (Sequence, set, frozenset, dict)):
        items = value.items() if isinstance(value, dict) else value
        shown = [str(plain(one, depth + 1)) for one in islice(items, LONGEST * (depth < 3))]
        shown = sorted(shown) if isinstance(value, set | frozenset) else shown
        return f"[{', '.join(shown + ['…'] * (len(value) > len(shown)))}]"
    return value.item() if getattr(value, "shape", None) == () else str(value)
