"""Which of the players' own attributes become columns of their table.

Mesa's collector needs the names before the first round, so we also look for assignments in the
source. A wrong guess costs an empty column; no run depends on it.
"""

import ast
import dis
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from upstream.agents.attributes import ATTRIBUTES
from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.source import nested, source_of

from .patches import edited_files


def own_columns(parameters: Any, players: Iterable[Any]) -> list[str]:
    """The traits, what the code assigns to players, and the attributes that these have besides."""
    names = dict.fromkeys(parameters.evolve.bounds if parameters.evolve else ())
    names |= dict.fromkeys(assigned_columns(parameters))
    for player in players if parameters.own_code or edited_files() else ():
        names |= dict.fromkeys(x for x in vars(player) if x not in parameters.all_settings)
    return list(filter(_is_shown, names))


def assigned_columns(parameters: Any) -> list[str]:
    """The attributes that players get from the table of nodes, and that the code assigns."""
    code = tuple(parameters.own_code)
    assigned = _assigned_in(code, parameters.scheduler_class) if code else []
    return list(filter(_is_shown, [*parameters._columns, *assigned]))


def private_columns(parameters: Any) -> list[str]:
    """The attributes that the code assigns under a name with an underscore, which no table has."""
    code = tuple(parameters.own_code)
    assigned = _assigned_in(code, parameters.scheduler_class) if code else []
    return [x for x in dict.fromkeys(assigned) if x.startswith("_") and x not in ATTRIBUTES]


@lru_cache(maxsize=32)
def assigns_names(own_code: tuple[Any, ...]) -> bool:
    """Whether the code has a line like `player.strategy = "GC"`."""

    def is_text(value: Any) -> bool:
        if isinstance(value, ast.IfExp):
            return is_text(value.body) or is_text(value.orelse)
        return isinstance(value, ast.Constant) and isinstance(value.value, str)

    sources = filter(None, (source_of(one.__code__) for one in Fingerprint(own_code).functions))
    return any(
        isinstance(node, ast.Assign)
        and getattr(node.targets[0], "attr", "") == "strategy"
        and is_text(node.value)
        for tree, _ in sources
        for node in ast.walk(tree)
    )


def _is_shown(name: str) -> bool:
    return name not in ATTRIBUTES and not name.startswith("_")


@lru_cache(maxsize=32)
def _assigned_in(own_code: tuple[Any, ...], scheduler_class: Any) -> list[str]:
    bases = getattr(scheduler_class, "__mro__", ())
    of_scheduler = [member for base in bases for member in vars(base).values()]
    names: list[str] = []
    for function in Fingerprint(own_code).functions:
        others = {*function.__globals__} - {*function.__code__.co_varnames}
        others |= {"self"} if any(function is one for one in of_scheduler) else set()
        names += _assigned(function.__code__, others)
    return names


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
