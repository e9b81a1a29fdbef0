"""Which strategies take part in a run."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from upstream.agents.strategy import CC, CD, GC, PO, Strategy
from upstream.inputs.errors import InputError
from upstream.inputs.loading import name_of
from upstream.inputs.values import choice, suggestion

from .usercode.strategies import (
    WithClasses,
    class_in,
    classes_in,
    is_strategy_class,
    names_class,
    new_strategy,
)

CLASSICS = {strategy.name: strategy for strategy in (GC, CD, CC, PO)}
MAX_STRATEGIES = 64
MEASURES = ("mean_degree", "mean_payoff", "weighted_payoff")  # columns such as GC_mean_degree
TIME_MEASURES = ("time_mean", "time_drift")


def read_population(
    given: Any, p: float, reserved: Collection[str] = (), settings: Mapping[str, Any] = {}
) -> tuple[Strategy, ...]:
    """The strategies in a text such as "GC,CD,HALF:0.5:0.5", or in a list. GC and PO get `p`."""
    with _about_strategies():
        population = tuple(_read_strategy(item, p, settings) for item in items_in(given))
        _check_names([strategy.name for strategy in population], reserved)
    return population


def load_classes(name: str, given: Any) -> Any:
    """`strategies` as it is given; or if it has classes, as a text that carries them."""
    if isinstance(given, WithClasses) or (isinstance(given, str) and not re.search("[:.]", given)):
        return given
    with _about_strategies():
        items = items_in(given)
    if classes := list(filter(is_strategy_class, items)):
        # One that only has a classic's name must be written out, so that it will be refused.
        texts = (_in_full(x) if type(x) is Strategy and not _names_alone(x) else x for x in items)
        return WithClasses(spell(texts), classes)
    return given if isinstance(given, Collection) else items


def spell(items: Iterable[Any], of_class: Callable[[Any], str] = name_of) -> str:
    """The text that `read_population` reads back. A class has its name, or else `of_class`."""

    def text(one: Any) -> str:
        if isinstance(one, str):
            return one
        if cls := class_in(one):
            return of_class(cls)
        return one.name if one.name in CLASSICS else _in_full(one)

    return ",".join(map(text, items))


def _in_full(strategy: Strategy) -> str:
    return f"{strategy.name}:{strategy.p!r}:{strategy.q!r}"


def spelled(population: Sequence[Strategy], classes: Sequence[type[Strategy]]) -> str:
    """The usual value of `strategies` for this population."""
    return WithClasses(spell(population), classes) if classes else spell(population)


def items_in(given: Any) -> list[Any]:
    """Each strategy that is given: as a class, which is loaded now; as an object; or as text."""
    if isinstance(given, str):
        known = {cls.__name__: cls for cls in classes_in(given)}
        is_one_file = names_class(given) and os.path.isfile(given.rpartition(":")[0])
        texts = filter(None, map(str.strip, [given] if is_one_file else given.split(",")))
        return [known.get(text) or class_in(text) or text for text in texts]
    if isinstance(given, Strategy) or inspect.isclass(given):
        return [class_in(given) or given]
    if isinstance(given, Iterable) and not isinstance(given, set | frozenset):
        return [item for part in given for item in items_in(part)]
    raise InputError(f"strategies must be text such as 'GC,CD', or a list (got {given!r})")


def name_in(item: Any) -> str:
    """The name of a strategy that is given as an object, as a class, or by that name."""
    return item.__name__ if is_strategy_class(item) else str(item)


@contextmanager
def _about_strategies() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error), "strategies") from error.__cause__


def _read_strategy(item: Any, p: float, settings: Mapping[str, Any]) -> Strategy:
    if is_strategy_class(item):
        strategy = new_strategy(item, settings)
    elif isinstance(item, Strategy):
        strategy = item
    elif item.upper() in CLASSICS:
        strategy = CLASSICS[item.upper()]
    elif item.count(":") == 2:
        name, *chances = (part.strip() for part in item.split(":"))
        strategy = Strategy(name, *chances)
    else:
        advice = suggestion(item, CLASSICS)
        raise InputError(
            f"unknown strategy {item!r}; {advice}, or your own as NAME:p:q or FILE.py:NAME"
        )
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
    return choice("strategy", name_in(given or ("GC" if "GC" in names else names[0])), names)
