"""A start such as "GC=0.1" or "GC=0.02@hubs,CC=0.1": exact counts, placed by degree or chance."""

import math
import re
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from upstream.inputs.errors import InputError, warn
from upstream.inputs.values import choice, number
from upstream.networks.catalogue import players_in
from upstream.networks.network import Network

PLACES = ("hubs", "leaves", "random")  # in the order in which they are filled
SINGULAR = {"hub": "hubs", "leaf": "leaves"}
PART = re.compile(r"\s*([\w-]+)\s*=\s*([^@%=]+?)\s*(%?)\s*(?:@\s*(\w+)\s*)?")
SLACK = Fraction(2, 1000)  # so that three thirds may be written as 0.333


class Part(NamedTuple):
    """One strategy's share."""

    name: str
    share: Fraction
    place: str

    def __str__(self) -> str:
        share = np.format_float_positional(float(self.share), trim="-")
        return f"{self.name}={share}" + f"@{self.place}" * (self.place != "random")


class Shares(str):
    """A start that is given as shares. It is the text itself, so nothing else need be stored."""

    parameter = "start"  # the one whose value this is

    @property
    def identity(self) -> str:
        return str(self)

    @property
    def parts(self) -> list[Part]:
        return [self._part(text) for text in self.split(",")]

    def _part(self, text: str) -> Part:
        what = self.parameter
        if not (found := PART.fullmatch(text)):
            raise InputError(
                f"{what} takes shares such as GC=0.1 or GC=0.02@hubs,CC=0.1, with a decimal point; "
                f"in a sweep, give each value apart (got {str(self)!r})",
                what,
            )
        name, amount, percent, place = found.groups("random")
        whole = 100 if percent else 1
        share = Fraction(repr(number(f"the share of {name} in {what}", amount, 0, whole))) / whole
        return Part(name, share, choice(f"place in {what}", SINGULAR.get(place, place), PLACES))

    def _names_everybody(self, strategies: int) -> bool:
        return self.parameter == "start" and len(self.parts) == strategies

    def checked(self, parameters: Any) -> Self:
        """The shares in their usual spelling. Refuses those that do not suit these strategies."""
        names, what, n = (
            [x.name for x in parameters.population],
            self.parameter,
            players_in(parameters),
        )
        parts = [x._replace(name=choice(f"strategy in {what}", x.name, names)) for x in self.parts]
        total, is_whole = sum(part.share for part in parts), self._names_everybody(len(names))
        if len({part.name for part in parts}) < len(parts):
            raise InputError(f"{what} names a strategy twice (got {str(self)!r})", what)
        if total > 1 + SLACK or (is_whole and total < 1 - SLACK):
            bound = "1" if is_whole else "at most 1"
            message = f"the shares in `{what}` must add up to {bound} (got {float(total):g})"
            raise InputError(message, what)
        for part, count in zip(parts, _counts(parts, is_whole, n), strict=True):
            if part.share and not count:
                warn(f"{part} rounds to no player at all among {n:,}")
        return type(self)(",".join(map(str, parts)))

    def placed(
        self, names: list[str], network: Network, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The codes of the named shares, and who is left over. Chance breaks every tie."""
        parts, degrees = self.parts, network.degrees
        codes, free = np.zeros(network.n, np.uint8), np.ones(network.n, bool)
        counts = _counts(parts, self._names_everybody(len(names)), network.n)
        counted = zip(parts, counts, strict=True)
        for part, count in sorted(counted, key=lambda one: PLACES.index(one[0].place)):
            nodes = rng.permutation(np.flatnonzero(free))
            if part.place != "random":  # an isolated player is no leaf, and comes last
                rank = -degrees if part.place == "hubs" else np.where(degrees, degrees, network.n)
                nodes = nodes[np.argsort(rank[nodes], kind="stable")]
            codes[nodes[:count]], free[nodes[:count]] = names.index(part.name), False
        return codes, free

    def codes(self, names: list[str], network: Network, rng: np.random.Generator) -> np.ndarray:
        """The strategies that are not named share the rest equally."""
        codes, free = self.placed(names, network, rng)
        named = {part.name for part in self.parts}
        if others := [code for code, name in enumerate(names) if name not in named]:
            codes[free] = rng.permutation(np.resize(rng.permutation(others), free.sum()))
        return codes


def _counts(parts: list[Part], is_whole: bool, n: int) -> list[int]:
    """Each share as a number of players. If these miss n, those rounded furthest are corrected."""
    exact = [part.share * n for part in parts]
    counts = [math.floor(one + Fraction(1, 2)) for one in exact]
    while (excess := sum(counts) - n) > 0 or (excess and is_whole):
        step = 1 if excess > 0 else -1
        movable = (index for index, one in enumerate(exact) if one and counts[index] >= step)
        counts[max(movable, key=lambda i: (step * (counts[i] - exact[i]), step * i))] -= step
    return counts
