"""The kinds of network that we generate, and the sizes that each allows.

A new kind is one function in `generators` and one line in `KINDS`. This module imports nothing
heavy, so that `--help` and bad input get their answer at once.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from upstream.agents.checks import InputError, choice

if TYPE_CHECKING:
    from ..parameters import Parameters

MAX_PLAYERS = 2_000_000
MAX_EDGES = 20_000_000


def _fewer_than_n(kind: str, n: int, k: int) -> None:
    if k >= n:
        raise InputError(f"n must be above k = {k} for the {kind} network (got {n})", "n")


def _even(kind: str, n: int, k: int) -> None:
    if k % 2:
        nearest = " or ".join(str(even) for even in (k - 1, k + 1) if even)
        raise InputError(f"k must be even for the {kind} network (got {k}); try {nearest}", "k")
    _fewer_than_n(kind, n, k)


def _pairable(kind: str, n: int, k: int) -> None:
    if k < 2:
        raise InputError(f"k must be at least 2 for a connected {kind} network (got {k})", "k")
    if n * k % 2:
        raise InputError(
            f"n × k must be even for the {kind} network (got {n} × {k}); "
            f"try k = {k - 1} or {k + 1}",
            "k",
        )
    _fewer_than_n(kind, n, k)


def _square(kind: str, n: int, k: int) -> None:
    if k not in (4, 6, 8):
        raise InputError(f"k must be 4, 6 or 8 for the {kind} (got {k})", "k")
    side = max(3, min(round(math.sqrt(n)), math.isqrt(MAX_PLAYERS)))
    if n != side**2:
        raise InputError(
            f"n must be a square of at least 9 for the {kind} (got {n}); "
            f"the nearest is {side**2} = {side} × {side}",
            "n",
        )


class Kind(NamedTuple):
    """A kind of network."""

    generator: str  # its function in `generators`
    check: Callable[[str, int, int], None]
    random: bool = True
    rounds: int = 20_000  # the default length of a run
    options: tuple[str, ...] = ()  # parameters that the generator takes besides n and k


KINDS = {
    "scale-free": Kind("scale_free", _even),
    "regular-random": Kind("regular_random", _pairable),
    "lattice": Kind("lattice", _square, random=False),
    "extended-cycle": Kind("ring", _even, random=False, rounds=140_000),
    "cycle": Kind("ring", _even, random=False, rounds=140_000),
}


def resolve(parameters: Parameters) -> dict[str, Any]:
    """Check the network's parameters against each other, and return those that follow from it."""
    if not isinstance(parameters.network, str):
        from .own import resolve_own

        return resolve_own(parameters)
    name = choice("network", parameters.network, KINDS)
    n, k = parameters.n, 2 if name == "cycle" else parameters.k
    KINDS[name].check(name, n, k)
    check_size(n, n * k // 2)
    return {"network": name, "k": k}


def check_size(players: int, edges: int) -> None:
    """Refuse a network past the limits."""
    if players > MAX_PLAYERS:
        raise InputError(f"a network may have {MAX_PLAYERS:,} players (got {players:,})", "n")
    if edges > MAX_EDGES:
        raise InputError(f"a network may have {MAX_EDGES:,} edges (got {edges:,})", "k")


def kind_of(parameters: Parameters) -> Kind | None:
    """The kind of a generated network; None for the user's own."""
    return KINDS[parameters.network] if isinstance(parameters.network, str) else None


def default_rounds(parameters: Parameters) -> int:
    """The paper's length of a run on this network."""
    return (kind_of(parameters) or KINDS["scale-free"]).rounds


def is_random(parameters: Parameters) -> bool:
    """Whether the network depends on a seed."""
    kind = kind_of(parameters)
    return kind is not None and (kind.random or parameters.directed)
