"""Finding methods of ours that somebody has replaced, as in `Player.passes_on = ...`."""

import sys
from operator import attrgetter, is_
from types import FunctionType, ModuleType
from typing import Any

from upstream.agents import rules

# One that has not been imported cannot have been patched, so a usual run need not import Mesa.
CLASSES = {"upstream.agents.player": "Player", "upstream.model.scheduler": "Scheduler"}
_LAST: list[Any] = [(), (), (), {}]  # the members, the functions among them, their code, the answer
_code_of = attrgetter("__code__")


def patched_members() -> dict[str, Any]:
    """Whatever our rules, `Player` and `Scheduler` now hold that is not ours, by name."""
    classes = [vars(sys.modules[x]).get(name) for x, name in CLASSES.items() if x in sys.modules]
    members = [*rules.RULES.values(), *vars(rules).values()]
    for cls in filter(None, classes):
        members += vars(cls).values()
    seen, functions, codes, found = _LAST  # every run asks, so we keep the last answer
    is_same = len(members) == len(seen) and all(map(is_, members, seen))
    if not (is_same and all(map(is_, map(_code_of, functions), codes))):
        functions = [one for one in members if type(one) is FunctionType]
        found = _find_patches(list(filter(None, classes)))
        _LAST[:] = members, functions, list(map(_code_of, functions)), found
    return found


def _find_patches(classes: list[type]) -> dict[str, Any]:
    found = {f"the rule {x}": one for x, one in rules.RULES.items() if not is_stock_rule(one)}
    functions = {x: one for x, one in vars(rules).items() if callable(one) and x.islower()}
    found |= {x: one for x, one in functions.items() if not _is_original(rules, x, one)}
    for cls in classes:
        members = {f"{cls.__name__}.{name}": one for name, one in vars(cls).items()}
        module = sys.modules[cls.__module__]
        found |= {x: one for x, one in members.items() if not _is_original(module, x, one)}
    return found


def _is_original(module: ModuleType, name: str, member: Any) -> bool:
    function = member.fget if type(member) is property and not member.fset else member
    if type(function) is FunctionType:
        code = function.__code__
        return (code.co_filename, code.co_qualname) == (module.__file__, name)
    if name == "Player.random":
        return member is None
    return (".__" in name or name.endswith("._datasets")) and not callable(member)


def is_stock_rule(rule: Any) -> bool:
    """Whether this is one of the rules that we ship."""
    return type(rule) is FunctionType and rule.__code__.co_filename == rules.__file__


def is_stock_function(function: Any) -> bool:
    """Whether it comes from our definition of a player or of a round."""
    names = (*CLASSES, "upstream.model.rounds", "upstream.agents.inheritance")
    files = (getattr(sys.modules.get(name), "__file__", None) for name in names)
    return type(function) is FunctionType and function.__code__.co_filename in files
