"""`Heap`: the lists, deques, sets and dicts that players keep, as one array of words.

Every container is made of *lists*. A list has a header, and somewhere a row of cells:

    header   where its cells begin, their number, and the room for them; then four half words: the
             free cells before the first, a count of changes, a deque's maxlen, and its `origin`
    cell     a `Tag`, and a word as a column has it

A tuple is one list, and so is a strategy. A set or a dict is four headers in a row: its keys, its
values, the places of deleted keys, and a hash index, which compiled code builds when it needs it.
Places are in bytes from the start of the array, so a copy of it is a copy of the containers.

Compiled code only ever takes more room. Between two rounds, `collect` keeps what is still in use.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from upstream.agents.attributes import TAGS, Tag, tag_of_class
from upstream.inputs.errors import LimitError

MOST_ITEMS = 20_000_000  # in all the containers of a run; a key and its value are two
MOST_WORDS = 10 * MOST_ITEMS
FEWEST_WORDS = 2**21
HEADER, CELL, BYTES = 5, 2, 8  # words in a header, words in a cell, and bytes in a word
NO_MAXLEN = 2**31 - 1
NEW = {Tag.LIST: list, Tag.SET: set, Tag.DICT: dict, Tag.COUNTER: Counter}
_NO_WORDS = np.zeros(0, np.int64)
Roots = list[tuple[np.ndarray, np.ndarray]]  # the tags and the words of each column


class Heap:
    """Word 0 of `words` is how many bytes are taken.

    Attributes:
        origins: The Python object that each container was read from or last written to. A header's
            `origin` is its place here, or 0 for a container that compiled code has made.
        kept: Python's containers to which something outside the columns may refer. They stay here
            even if no column holds them any more, and are always written back.
        kept_places: Where each of those is.
    """

    def __init__(self) -> None:
        self.origins: list[Any] = [None]
        self.kept: list[Any] = []
        self._words: np.ndarray | None = None
        self._spare = self.kept_places = _NO_WORDS
        self._stored, self._places = [0], dict[int, int]()  # until `words` is first asked for

    @property
    def words(self) -> np.ndarray:
        """The array. It is replaced by `collect`."""
        if self._words is None:
            self._stored[0] = BYTES * len(self._stored)
            self.restore(np.array(self._stored, np.int64))
        return self._words  # type: ignore[return-value]

    @property
    def used(self) -> np.ndarray:
        """The part of it that is taken."""
        return self.words[: self.words[0] // BYTES]

    def restore(self, used: np.ndarray) -> None:
        """Begin with these words."""
        self._words = np.empty(max(FEWEST_WORDS, 4 * len(used)), np.int64)
        self._words[: len(used)], self._stored, self._places = used, [], {}

    def store(self, tag: Tag, value: Any, word: Callable[[Tag, Any], int]) -> int:
        """Add a container, unless it is here already, and return its place."""
        if (place := self._places.get(id(value))) is not None:
            return place
        words, origin, parts = self._stored, 0, [value]
        if tag == Tag.HELD_STRATEGY:
            parts = [(value.name, value.p, value.q)]
        elif tag >= Tag.SET:
            parts = [value, () if tag == Tag.SET else value.values(), (), ()]
        place = len(words)
        if tag not in (Tag.TUPLE, Tag.HELD_STRATEGY):
            origin, self._places[id(value)] = len(self.origins), BYTES * place
            self.origins.append(value)
        limit = (
            NO_MAXLEN if tag != Tag.DEQUE or value.maxlen is None else min(value.maxlen, NO_MAXLEN)
        )
        starts = [place + HEADER * len(parts)]
        for part in parts:
            words += BYTES * starts[-1], len(part), len(part), 0, origin << 32 | limit
            starts.append(starts[-1] + CELL * len(part))
        words += [0] * (starts[-1] - starts[0])
        for cell, item in enumerate(item for part in parts for item in part):
            kind = tag_of_class(type(item)) or Tag.PLAYER
            kind = Tag.HELD_STRATEGY if kind == Tag.STRATEGY else kind
            words[starts[0] + CELL * cell : starts[0] + CELL * (cell + 1)] = kind, word(kind, item)
        return BYTES * place

    def keep(self, containers: list[Any], word: Callable[[Tag, Any], int]) -> None:
        """Make these the `kept` ones. Like `store`, this comes before any use of `words`."""
        places = [self.store(TAGS[type(one)], one, word) for one in containers]
        self.kept, self.kept_places = containers, np.array(places, np.int64)

    def reading(self, simple: dict[int, Any], in_place: bool = False) -> "Reading":
        """Begin to turn the heap's containers into Python objects; `Reading` has the arguments."""
        return Reading(self, simple, in_place)

    def check_size(self, roots: Roots) -> None:
        """Count the items that the columns can reach, level by level. Dropped ones do not count.

        Raises:
            LimitError: If they are more than we allow.
        """
        if len(self.used) <= CELL * MOST_ITEMS:
            return
        heap, items, is_counted = self.words, 0, np.zeros(len(self.used), bool)
        tags, words = _containers_in(roots)
        while len(words):
            places, first = np.unique(words // BYTES, return_index=True)
            is_new = ~is_counted[places]
            places, has_values = places[is_new], tags[first[is_new]] >= Tag.DICT
            is_counted[places] = True
            headers = np.append(places, places[has_values] + HEADER)
            counts = heap[headers + 1]
            if (items := items + int(counts.sum())) > MOST_ITEMS:
                raise LimitError(
                    f"the players' lists, deques, sets and dicts have grown past {MOST_ITEMS:,} "
                    "items, the limit of the compiled engine. Let them forget, as "
                    "deque(maxlen=100) does. `engine='agents'` is limited only by memory"
                )
            cells = np.repeat(heap[headers] // BYTES, counts) + CELL * _counting(counts)
            tags, words = _containers_in([(heap[cells], heap[cells + 1])])

    def collect(self, roots: Roots, at_least: int = 0) -> None:
        """Copy what the columns can reach into a new array, level by level, and update them."""
        old, size = self.words, max(len(self.words), min(at_least, MOST_WORDS))
        new = self._spare if len(self._spare) == size else np.empty(size, np.int64)
        roots = [*roots, (np.array([TAGS[type(x)] for x in self.kept], int), self.kept_places)]
        places = [np.flatnonzero(tags >= Tag.LIST) for tags, _ in roots]
        moved, cells, top = _move(old, new, 1, *_containers_in(roots))
        for (_, column), at, part in zip(
            roots, places, np.split(moved, np.cumsum(list(map(len, places)))), strict=False
        ):
            column[at] = part
        while len(cells):
            new[cells + 1], cells, top = _move(old, new, top, new[cells], new[cells + 1])
        new[0], self._words, self._spare = BYTES * top, new, old if len(old) == size else _NO_WORDS
        if 3 * top > size and size < MOST_WORDS:
            self._words, self._spare = np.empty(min(5 * top, MOST_WORDS), np.int64), _NO_WORDS
            self._words[:top] = new[:top]


def _containers_in(roots: Roots) -> tuple[np.ndarray, np.ndarray]:
    """The tags and the words of all the containers in these columns."""
    found = [(tags[tags >= Tag.LIST], words[tags >= Tag.LIST]) for tags, words in roots]
    tags, words = (np.concatenate([_NO_WORDS, *(one[part] for one in found)]) for part in (0, 1))
    return tags, words


def _move(
    old: np.ndarray, new: np.ndarray, top: int, tags: np.ndarray, words: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """Copy the containers that these words refer to. A moved one has minus its new place as room.

    Returns their new places, the new cells that refer to further containers, and the new top.
    """
    wanted = words // BYTES
    places, first = np.unique(wanted, return_index=True)
    is_new = old[places + 2] >= 0
    places, widths = places[is_new], np.where(tags[first[is_new]] >= Tag.SET, 4, 1)
    part = _counting(widths)
    headers = np.repeat(places, widths) + HEADER * part
    counts, firsts = old[headers + 1], np.flatnonzero(part == 0)
    rooms = np.minimum(old[headers + 2] + (old[headers + 3] & 2**32 - 1), counts + counts // 2 + 4)
    # Each container's headers come first, and then its cells.
    sizes = CELL * rooms
    sizes[firsts] += HEADER * widths
    ends = top + np.cumsum(sizes)
    starts = ends - CELL * rooms
    there = np.repeat(starts[firsts] - HEADER * widths, widths) + HEADER * part
    new[there], new[there + 1], new[there + 2] = BYTES * starts, counts, rooms
    new[there + 3], new[there + 4] = 0, old[headers + 4]
    steps = CELL * _counting(counts)
    sources, cells = (
        np.repeat(old[headers] // BYTES, counts) + steps,
        np.repeat(starts, counts) + steps,
    )
    new[cells + 1] = old[sources + 1]
    new[cells] = kinds = old[sources]
    old[places + 2] = -BYTES * there[firsts]
    return -old[wanted + 2], cells[kinds >= Tag.LIST], int(ends[-1]) if len(ends) else top


def _counting(counts: np.ndarray) -> np.ndarray:
    """0, 1, 0, 1, 2 for the counts 2 and 3."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


class Reading:
    """Turns containers into Python's again; one that stands in two places is still one.

    `in_place`, it refills the objects that they came from, so that other references to those hold.
    """

    def __init__(self, heap: Heap, simple: dict[int, Any], in_place: bool) -> None:
        self.words, self.made = heap.words.data, dict[int, Any]()
        self.earlier, self.origins = heap.origins if in_place else None, [None]
        kinds = (tag for tag in Tag if tag >= Tag.LIST)
        self.readers = simple | {tag: partial(self._container, tag) for tag in kinds}
        self._own: dict[int, Any] = {**self.readers}  # to which nobody adds
        self.kept = dict(zip(heap.kept_places.tolist(), heap.kept, strict=True)) if in_place else {}
        if in_place:
            heap.origins = self.origins
        for place, container in self.kept.items():
            self._container(TAGS[type(container)], place)

    def close(self) -> None:
        """Let go of the containers. A reading refers to itself, so it would keep them a while."""
        vars(self).clear()

    def _items(self, header: int) -> list[Any]:
        start, readers = self.words[header] // BYTES, self._own
        cells = self.words[start : start + CELL * self.words[header + 1]].tolist()
        return [readers[tag](word) for tag, word in zip(cells[::2], cells[1::2], strict=True)]

    def _container(self, tag: Tag, place: int) -> Any:
        header = place // BYTES
        if tag == Tag.TUPLE:
            return tuple(self._items(header))
        if tag == Tag.HELD_STRATEGY:  # whose first cell has the place of its name
            code = self.words[self.words[header] // BYTES + 1]
            return self._own[Tag.STRATEGY]((code, *self._items(header)[1:]))
        if place in self.made:
            return self.made[place]
        origin, limit = divmod(self.words[header + 4], 2**32)
        if place in self.kept:
            (made := self.kept[place]).clear()
        elif self.earlier and 0 < origin < len(self.earlier):
            (made := self.earlier[origin]).clear()
        else:
            made = (
                deque(maxlen=None if limit == NO_MAXLEN else limit)
                if tag == Tag.DEQUE
                else NEW[tag]()
            )
        self.made[place] = made
        if self.earlier:
            self.words[header + 4] = len(self.origins) << 32 | limit
            self.origins.append(made)
        items: Iterable[Any] = self._items(header)
        if tag >= Tag.DICT:
            items = zip(items, self._items(header + HEADER), strict=True)
        if tag >= Tag.SET and (deleted := set(self._items(header + 2 * HEADER))):
            items = (item for index, item in enumerate(items) if index not in deleted)
        refill(made, items)
        return made


def refill(container: Any, items: Iterable[Any]) -> None:
    """Put items into an empty container; pairs into a dict, which a Counter does not count."""
    if isinstance(container, dict):
        dict.update(container, items)
    else:
        (container.update if isinstance(container, set) else container.extend)(items)
