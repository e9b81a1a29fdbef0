"""From what a user gives as `start` to each player's first strategy."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from upstream.agents.strategy import Strategy
from upstream.inputs.errors import InputError, warn
from upstream.inputs.seeds import derive
from upstream.inputs.values import choice
from upstream.networks.network import Network

from ..population import CLASSICS, name_in
from .mutant import OneMutant
from .shares import Shares
from .table import Listed, read_listed
from .zealots import NOBODY

Start = Shares | Listed | OneMutant


def read_start(given: Any) -> Start | None:
    """The value of `Parameters.start`, yet to be checked against the other parameters."""
    if given is None or isinstance(given, Start):
        return given
    if isinstance(given, str) and not os.path.exists(given):
        if given.strip().lower() == "random":
            return None
        if "=" in given and not os.path.exists(given.rpartition("@")[0]):
            return Shares(given)
    return read_listed(given)


def starting_codes(parameters: Any, network: Network, seed: int, start: Any = None) -> np.ndarray:
    """Each player's first strategy, as an index into the population.

    `start` takes the place of the parameters' own: one strategy or name a player, in the order of
    the nodes; or a mapping from every node's name to one. Zealots then take their own.
    """
    codes = _first_codes(parameters, network, seed, start)
    if not hasattr(parameters.zealots, "held"):
        if parameters.zealots and start is None and _leaves_it_to_chance(parameters):
            warn(
                f"the zealots of the column {parameters.zealots} keep whichever strategy they "
                "happen to draw at the start. To choose it, give `start` a table, or give "
                "`zealots` a table of names and strategies"
            )
        return codes
    held = parameters.zealots.held([one.name for one in parameters.population], network, seed)
    return np.where(held == NOBODY, codes, held)


def _leaves_it_to_chance(parameters: Any) -> bool:
    if isinstance(parameters.start, Shares):
        shares = [float(part.share) for part in parameters.start.parts]
        return 1 not in shares and len(parameters.population) - shares.count(0) > 1
    return parameters.start is None and len(parameters.population) > 1


def _first_codes(parameters: Any, network: Network, seed: int, start: Any) -> np.ndarray:
    population = parameters.population
    if start is None:
        rng = np.random.default_rng(derive(seed, "start", bits=128))
        if parameters.start is None:
            return rng.integers(len(population), size=network.n, dtype=np.uint8)
        return parameters.start.codes([one.name for one in population], network, rng)
    if isinstance(start, Mapping):
        nodes = [network.name(node) for node in range(network.n)]
        if missing := [node for node in nodes if node not in start]:
            raise InputError(f"start gives no strategy for node {missing[0]!r}", "start")
        start = [start[node] for node in nodes]
    if not isinstance(start, Iterable):
        raise InputError(f"start must list a strategy for each player (got {start!r})", "start")
    start = list(start)
    if len(start) != network.n:
        raise InputError(f"start lists {len(start)} strategies for {network.n} players", "start")
    codes = {given: _code_of(given, population) for given in set(start)}
    return np.array([codes[given] for given in start], dtype=np.uint8)


def _code_of(given: Any, population: tuple[Strategy, ...]) -> int:
    if isinstance(given, Strategy) and given not in (*population, *CLASSICS.values()):
        raise InputError(f"start holds {given!r}, which strategies does not list", "start")
    names = [strategy.name for strategy in population]
    return names.index(choice("strategy in start", name_in(given), names))
