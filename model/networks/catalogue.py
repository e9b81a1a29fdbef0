"""The kinds of network that we generate, and the sizes that each allows.

A new kind is one function in `generators` and one line in `KINDS`. This module imports nothing
heavy, so that `--help` and bad input get their answer at once.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from upstream.agents.checks import InputError, choice, warn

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
    regular: bool = False  # whether all degrees are equal
    connected: bool = True  # always


KINDS = {
    "scale-free": Kind("scale_free", _even),
    "regular-random": Kind("regular_random", _pairable, regular=True),
    "lattice": Kind("lattice", _square, random=False, regular=True),
    "extended-cycle": Kind("ring", _even, random=False, rounds=140_000, regular=True),
    "cycle": Kind("ring", _even, random=False, rounds=140_000, regular=True),
    "erdos-renyi": Kind("erdos_renyi", _fewer_than_n, connected=False),
    "watts-strogatz": Kind("watts_strogatz", _even, options=("rewiring",), connected=False),
    "holme-kim": Kind("holme_kim", _even, options=("triads",)),
}
OPTION_DEFAULTS = {"rewiring": 0.1, "triads": 0.5}
NAMED = {"karate": "karate_club_graph", "les-miserables": "les_miserables_graph"}  # in NetworkX


def identify(network: Any) -> Any:
    """A name in its usual spelling. Paths and graphs pass as they are."""
    if not isinstance(network, str):
        return network
    try:
        return choice("network", network, (*KINDS, *NAMED))
    except InputError as error:
        if os.path.exists(network) or re.search(r"[./\\]", network):
            return network
        raise InputError(f"{error}, or give a file", "network") from None


def resolve(parameters: Parameters) -> dict[str, Any]:
    """Check the network's parameters against each other, and return those that follow from it."""
    source = identify(parameters.network)
    kind = KINDS.get(source) if isinstance(source, str) else None
    values = _generated(source, parameters) if kind else _own(source, parameters)
    for name, default in OPTION_DEFAULTS.items():
        given, applies = getattr(parameters, name), kind and name in kind.options
        values[name] = (default if given is None else given) if applies else None
        if given is not None and not applies:
            takers = " and ".join(key for key, one in KINDS.items() if name in one.options)
            warn(f"{name} applies only to the {takers} network, and is ignored for others")
    return values


def _generated(name: str, parameters: Parameters) -> dict[str, Any]:
    kind, n, k = KINDS[name], parameters.n, 2 if name == "cycle" else parameters.k
    kind.check(name, n, k)
    check_size(n, n * k // 2)
    rewired = parameters.assortativity is not None
    if rewired and kind.regular:
        message = f"the {name} network has no assortativity: all its degrees are equal"
        raise InputError(message, "assortativity")
    if parameters.largest_component and (rewired or not kind.connected):
        message = f"largest_component is for your own network; {name} keeps all its n players"
        raise InputError(message, "largest_component")
    if parameters.columns:
        warn("columns applies only to files, and is ignored for generated networks")
    return {"network": name, "k": k, "columns": None, "largest_component": False}


def _own(source: Any, parameters: Parameters) -> dict[str, Any]:
    from .own import own_network

    directed = parameters.directed
    if directed and parameters.assortativity is not None:
        raise InputError("assortativity needs your network to be undirected", "assortativity")
    network = own_network(source, parameters.columns, directed, parameters.largest_component)
    if parameters.n not in (network.n, type(parameters).n):
        warn(f"n and k are ignored for {network}, which has {network.n:,} players")
    return {"network": network, "n": network.n, "k": max(1, round(network.degrees.mean()))}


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
    rewired = parameters.assortativity is not None
    return rewired or (kind is not None and (kind.random or parameters.directed))


def network_hash(parameters: Parameters) -> str | None:
    """The hash of the user's own network. A generated one is fixed by its parameters and seed."""
    return None if kind_of(parameters) else parameters.network.digest
