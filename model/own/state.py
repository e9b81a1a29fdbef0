"""A player's own state: the attributes that a user's code gives it, as columns of a table."""

import ast
import dis
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from upstream.agents.strategy import Strategy
from upstream.inputs.source import nested, source_of
from upstream.inputs.survey import Survey

# What every player has.
STOCK = frozenset(
    {"model", "unique_id", "pos", "random", "neighbours", "strategy", "played", "received", "given"}
    | {"benefactor", "_odds"}
)
LONGEST = 20  # items of a list that a cell shows


def has_own_start(parameters: Any) -> bool:
    """Whether the players run code of the user's while they are set up."""
    cls = parameters.player_class
    return cls is not None and not all(
        getattr(getattr(cls, name, None), "__module__", "") == "upstream.agents.player"
        for name in ("__init__", "look_around")
    )


def columns_of(parameters: Any, players: Iterable[Any]) -> list[str]:
    """The attributes that the code assigns to players, and those that these have besides."""
    if not parameters.own_code:
        return []
    bases = getattr(parameters.scheduler_class, "__mro__", ())
    of_scheduler = [member for base in bases for member in vars(base).values()]
    names: dict[str, None] = {}
    for function in Survey(parameters.own_code).functions:
        others = {*function.__globals__} - {*function.__code__.co_varnames}
        others |= {"self"} if function in of_scheduler else set()
        names |= dict.fromkeys(_assigned(function.__code__, others))
    for player in players:
        names |= dict.fromkeys(x for x in vars(player) if x not in parameters.all_settings)
    return [name for name in names if name not in STOCK and not name.startswith("_")]


def _assigned(code: Any, others: set[str]) -> Iterator[str]:
    if not (found := source_of(code)):
        steps = (step for one in nested(code) for step in dis.get_instructions(one))
        yield from (step.argval for step in steps if step.opname == "STORE_ATTR")
        return
    for node in ast.walk(found[0]):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            owner = ast.unparse(node.value).rpartition(".")[2]
            if owner not in others | {"model"} and not owner.startswith(("type(", "__class__")):
                yield node.attr


def cell(name: str, player: Any) -> Any:
    """One attribute, for a table."""
    return plain(getattr(player, name, None))


def plain(value: Any) -> Any:
    """Players and strategies by name, and anything else but a number as text."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Strategy) or hasattr(value, "neighbours"):
        return value.name
    if isinstance(value, Sequence | set | frozenset | dict):
        items = value.items() if isinstance(value, dict) else value
        shown = [str(plain(one)) for one in islice(items, LONGEST)]
        return f"[{', '.join(shown + ['…'] * (len(value) > LONGEST))}]"
    return value.item() if getattr(value, "shape", None) == () else str(value)
