"""Which strategies take part in a run, and who starts with which."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from upstream.agents.strategy import CC, CD, GC, PO, Strategy
from upstream.inputs.errors import InputError
from upstream.inputs.seeds import derive
from upstream.inputs.values import choice, suggestion

if TYPE_CHECKING:
    import numpy as np

    from upstream.networks.network import Network

CLASSICS = {strategy.name: strategy for strategy in (GC, CD, CC, PO)}
MAX_STRATEGIES = 64
PLACES = ("random", "hub", "leaf")
MEASURES = ("mean_degree", "mean_payoff", "weighted_payoff")  # columns such as GC_mean_degree
TIME_MEASURES = ("time_mean", "time_drift")


def read_population(given: Any, p: float, reserved: Collection[str] = ()) -> tuple[Strategy, ...]:
    """The strategies in a text such as "GC,CD,HALF:0.5:0.5", or in a list. GC and PO get `p`."""
    try:
        population = tuple(_read_strategy(item, p) for item in _items(given))
        _check_names([strategy.name for strategy in population], reserved)
    except InputError as error:
        raise InputError(str(error), "strategies") from None
    return population


def spell(population: Iterable[Strategy]) -> str:
    """The text that `read_population` reads back."""
    return ",".join(
        one.name if one.name in CLASSICS else f"{one.name}:{one.p!r}:{one.q!r}"
        for one in population
    )


def _items(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [item.strip() for item in given.split(",") if item.strip()]
    if isinstance(given, Strategy):
        return [given]
    if isinstance(given, Iterable) and not isinstance(given, set | frozenset):
        return [item for part in given for item in _items(part)]
    raise InputError(f"strategies must be text such as 'GC,CD', or a list (got {given!r})")


def _read_strategy(item: str | Strategy, p: float) -> Strategy:
    if isinstance(item, Strategy):
        strategy = item
    elif item.upper() in CLASSICS:
        strategy = CLASSICS[item.upper()]
    elif item.count(":") == 2:
        name, *chances = (part.strip() for part in item.split(":"))
        strategy = Strategy(name, *chances)  # type: ignore[arg-type]  # Strategy reads text
    else:
        advice = suggestion(item, CLASSICS)
        raise InputError(f"unknown strategy {item!r}; {advice}, or your own as NAME:p:q")
    classic = CLASSICS.get(strategy.name.upper())
    if classic is None:
        return strategy
    in_this_run = replace(classic, p=p) if classic.p else classic
    if strategy != in_this_run and not _names_alone(item):
        raise InputError(
            f"{classic.name} is one of the paper's strategies: give yours another name, or set p"
        )
    return in_this_run


def _names_alone(item: str | Strategy) -> bool:
    """Whether `item` stands for a classic strategy, leaving its p to the run."""
    return item in CLASSICS.values() or (isinstance(item, str) and ":" not in item)


def _check_names(names: list[str], reserved: Collection[str]) -> None:
    if not 1 <= len(names) <= MAX_STRATEGIES:
        raise InputError(f"list 1 to {MAX_STRATEGIES} strategies (got {len(names)})")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"strategies lists {name} twice")
        if name in reserved or name.endswith(MEASURES):
            raise InputError(f"a strategy cannot be named {name!r}: a column of the results is")


@dataclass(frozen=True)
class OneMutant:
    """A start in which one player has the first strategy, and all others the second."""

    at: str  # one of PLACES

    def place(self, network: Network, rng: np.random.Generator) -> int:
        """The mutant's node. Players of equal degree are equally likely."""
        degrees = network.degrees
        if self.at == "random":
            return int(rng.integers(network.n))
        wanted = degrees.max() if self.at == "hub" else degrees[degrees > 0].min()
        return int(rng.choice((degrees == wanted).nonzero()[0]))


def starting_codes(
    population: tuple[Strategy, ...], network: Network, seed: int, start: Any = None
) -> np.ndarray:
    """Each player's first strategy, as an index into `population`.

    `start` is None for a uniformly random start; one strategy or name a player, in the order of
    the nodes; or a mapping from every node's name to one.
    """
    import numpy as np

    rng = np.random.default_rng(derive(seed, "start", bits=128))
    if start is None:
        return rng.integers(len(population), size=network.n, dtype=np.uint8)
    if isinstance(start, OneMutant):
        return (np.arange(network.n) != start.place(network, rng)).astype(np.uint8)
    if isinstance(start, Mapping):
        nodes = [network.name(node) for node in range(network.n)]
        if missing := [node for node in nodes if node not in start]:
            raise InputError(f"start gives no strategy for node {missing[0]!r}", "start")
        start = [start[node] for node in nodes]
    if isinstance(start, str) or not isinstance(start, Iterable):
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
    return names.index(choice("strategy in start", str(given), names))
