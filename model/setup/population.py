"""Which strategies take part in a run."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from upstream.agents.strategy import CC, CD, GC, PO, Strategy
from upstream.inputs.errors import InputError
from upstream.inputs.values import choice, suggestion

CLASSICS = {strategy.name: strategy for strategy in (GC, CD, CC, PO)}
MAX_STRATEGIES = 64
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


def strategy_asked_about(population: Iterable[Strategy], given: Any = None) -> str:
    """The name that is given, checked. By default GC, or failing that the first."""
    names = [one.name for one in population]
    return choice("strategy", str(given or ("GC" if "GC" in names else names[0])), names)
