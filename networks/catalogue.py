"""The kinds of network that we generate, and the sizes that each allows.

A new kind is one function in `generators` and one line in `KINDS`. This module imports nothing
heavy, so that `--help` and bad input get their answer at once.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from upstream.inputs.errors import InputError, LimitError
from upstream.inputs.values import choice

DEFAULT_N = 10_000
MAX_PLAYERS = 2_000_000
MAX_EDGES = 20_000_000
MAX_WEIGHT = 1e150
# Any object with the attributes network, n, k, network_seed, directed and assortativity, and with
# the options of the kinds and of files.
NetworkSettings = Any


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


def _all_pairs(kind: str, n: int, k: int) -> None:
    if n > (most := (1 + math.isqrt(1 + 8 * MAX_EDGES)) // 2):
        raise InputError(f"n must be at most {most:,} for the {kind} network (got {n:,})", "n")


class Kind(NamedTuple):
    """A kind of network."""

    generator: str  # its function in `generators`
    check: Callable[[str, int, int], None]
    random: bool = True
    options: tuple[str, ...] = ()  # parameters that the generator takes besides n and k
    regular: bool = False  # whether all degrees are equal
    connected: bool = True  # always


KINDS = {
    "scale-free": Kind("scale_free", _even),
    "regular-random": Kind("regular_random", _pairable, regular=True),
    "lattice": Kind("lattice", _square, random=False, regular=True),
    "extended-cycle": Kind("ring", _even, random=False, regular=True),
    "cycle": Kind("ring", _even, random=False, regular=True),
    "erdos-renyi": Kind("erdos_renyi", _fewer_than_n, connected=False),
    "watts-strogatz": Kind("watts_strogatz", _even, options=("rewiring",), connected=False),
    "holme-kim": Kind("holme_kim", _even, options=("triads",)),
    "complete": Kind("well_mixed", _all_pairs, random=False, regular=True),
}
OPTION_DEFAULTS = {"rewiring": 0.1, "triads": 0.5}
LAYOUTS = ("edges", "neighbours", "matrix", "two-mode")  # of a table
NAMED = {"karate": "karate_club_graph", "les-miserables": "les_miserables_graph"}  # in NetworkX


def identify(network: Any) -> Any:
    """A name in its usual spelling. Paths and graphs pass as they are."""
    if not isinstance(network, str):
        return network
    if network == "complete" and os.path.isfile(network):  # which it meant before we had that kind
        return os.path.join(os.curdir, network)
    try:
        return choice("network", network, (*KINDS, *NAMED))
    except InputError as error:
        if os.path.exists(network) or re.search(r"[./\\]", network):
            return network
        raise InputError(f"{error}, or give a file", "network") from None


def check_size(players: int, edges: int) -> None:
    """Refuse a network past the limits."""
    if players > MAX_PLAYERS:
        raise InputError(f"a network may have {MAX_PLAYERS:,} players (got {players:,})", "n")
    if edges > MAX_EDGES:
        raise InputError(f"a network may have {MAX_EDGES:,} edges (got {edges:,})", "k")


def most_links(directed: bool) -> int:
    """How long the players' lists of neighbours may be together. An edge stands in two."""
    return MAX_EDGES * (1 if directed else 2)


def too_many_ties() -> LimitError:
    """The error for a run that goes past `most_links`."""
    return LimitError(
        f"a network may have {MAX_EDGES:,} edges, and the ties that were added would "
        "pass that; let the players also drop some"
    )


def paper_rounds(network: Any) -> int:
    """The length of the paper's runs on such a network."""
    return 140_000 if network in ("cycle", "extended-cycle") else 20_000


def players_in(settings: NetworkSettings) -> int:
    """The number of players. A function of the user's need not make as many as n asks for."""
    return int(getattr(settings.network, "n", settings.n))


def kind_of(settings: NetworkSettings) -> Kind | None:
    """The kind of a generated network; None for the user's own."""
    return KINDS[settings.network] if isinstance(settings.network, str) else None


def is_random(settings: NetworkSettings) -> bool:
    """Whether the network depends on a seed."""
    kind = kind_of(settings)
    rewired = settings.assortativity is not None
    is_drawn = hasattr(settings.network, "draw")
    return rewired or is_drawn or (kind is not None and (kind.random or settings.directed))


def network_hash(settings: NetworkSettings) -> str | None:
    """The hash of the user's own network. Any other is fixed by its parameters and seed."""
    return getattr(settings.network, "digest", None)
