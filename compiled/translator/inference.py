"""Type inference: the type of every variable, and of the items of every list.

We translate the code again and again. Each assignment may widen a type. A pass that has used a type
and then widened it is out of date, and the first pass that is not gives the program.
"""

from collections.abc import Hashable
from functools import reduce

from .types import NONE, List, Type, Unsupported, join

DEEPEST = 12  # tuples within tuples


class Inference:
    """Types by key. They last from pass to pass, and only ever widen."""

    def __init__(self) -> None:
        self.types: dict[Hashable, Type] = {}
        self.numbers: dict[Hashable, int] = {}
        self.begin_pass()

    def begin_pass(self) -> None:
        """Forget which types have been used."""
        self.used: set[Hashable] = set()
        self.is_out_of_date = False

    def type_of(self, key: Hashable) -> Type | None:
        """None if nothing has been assigned yet."""
        self.used.add(key)
        return self.types.get(key)

    def widen(self, key: Hashable, new: Type) -> Type:
        """Let the variable hold this type too, and return its type."""
        wider = self.join(self.types.get(key), new)
        if wider != self.types.get(key):
            if _depth(wider) > DEEPEST:
                raise Unsupported("values that are nested without end")
            self.types[key] = wider
            self.is_out_of_date |= key in self.used
        self.used.add(key)
        return wider

    def join(self, one: Type | None, other: Type) -> Type:
        """Return a type that holds both. Lists that meet in it must lay out their items alike."""
        self._share_items(joined := join(one, other))
        return joined

    def _share_items(self, joined: Type) -> None:
        for part in joined.parts:
            self._share_items(part)
        if isinstance(joined, List) and len(joined.sites) > 1 and self.is_kept(joined):
            self.keep(joined)
        if isinstance(joined, List) and len(joined.sites) > 1 and (item := self.item_of(joined)):
            for site in (one for one in sorted(joined.sites) if self.types.get(one) != item):
                self.widen(site, item)

    def is_kept(self, items: List) -> bool:
        """Whether the list may end up in an attribute, and so lives in the heap."""
        return any([self.has_flag(("kept", site)) for site in items.sites])  # noqa: C419

    def keep(self, of: Type) -> None:
        """Note that a value of this type outlives the round."""
        for part in of.parts:
            self.keep(part)
        if isinstance(of, List):
            if of.is_frozen:
                raise Unsupported("keeping a list or a dict from outside the players; copy it")
            for site in of.sites:
                self.set_flag(("kept", site))

    def has_flag(self, key: Hashable) -> bool:
        """A fact about the whole program, which a later part of it may bring to light."""
        return self.type_of(key) is not None

    def set_flag(self, key: Hashable) -> None:
        """Note a fact about the whole program, for `has_flag` to find."""
        self.widen(key, NONE)

    def number(self, point: Hashable) -> int:
        """A number for a point in the code, the same in every pass and in every process."""
        return self.numbers.setdefault(point, len(self.numbers))

    def item_of(self, items: List) -> Type | None:
        """The type of a list's items; None if it is always empty."""
        found = [one for site in sorted(items.sites) if (one := self.type_of(site))]
        return reduce(join, found) if found else None

    def admit(self, items: List, item: Type) -> Type:
        """Let the list hold this type too, and return the type of its items."""
        for site in sorted(items.sites):
            self.widen(site, item)
        return self.item_of(items) or item


def _depth(of: Type) -> int:
    return 1 + max(map(_depth, of.parts), default=0)
