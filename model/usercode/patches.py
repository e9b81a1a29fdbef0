"""Finding methods of ours that somebody has replaced, as in `Player.passes_on = ...`."""

import sys
from types import FunctionType, ModuleType
from typing import Any

from upstream.agents import rules

# One that has not been imported cannot have been patched, so a usual run need not import Mesa.
MODULES = ("upstream.agents.player", "upstream.agents.rules", "upstream.model.scheduler")
CLASSES = ("Player", "Scheduler")
PLAIN_MEMBERS = {"Player.random": None, "Player._odds": ()}


def patched_members() -> dict[str, Any]:
    """Whatever our rules, `Player` and `Scheduler` now hold that is not ours, by name."""
    found = {f"the rule {x}": one for x, one in rules.RULES.items() if not is_stock_rule(one)}
    for module in filter(None, map(sys.modules.get, MODULES)):
        members = {x: one for x, one in vars(module).items() if type(one) is FunctionType}
        members = {x: one for x, one in members.items() if module is rules and x != "NamedTuple"}
        for cls in (vars(module)[name] for name in CLASSES if _defines(module, name)):
            members |= {f"{cls.__name__}.{x}": one for x, one in vars(cls).items()}
        found |= {x: one for x, one in members.items() if not _is_original(module, x, one)}
    return found


def _defines(module: ModuleType, name: str) -> bool:
    return getattr(vars(module).get(name), "__module__", None) == module.__name__


def _is_original(module: ModuleType, name: str, member: Any) -> bool:
    function = member.fget if type(member) is property and not member.fset else member
    if type(function) is FunctionType:
        code = function.__code__
        return (code.co_filename, code.co_qualname) == (module.__file__, name)
    if name in PLAIN_MEMBERS:
        return member is PLAIN_MEMBERS[name]
    return (".__" in name or name.endswith("._datasets")) and not callable(member)


def is_stock_rule(rule: Any) -> bool:
    """Whether this is one of the rules that we ship."""
    return type(rule) is FunctionType and rule.__code__.co_filename == rules.__file__


def is_stock_function(function: Any) -> bool:
    """Whether it comes from our definition of a player or of a round."""
    names = (MODULES[0], MODULES[2], "upstream.model.rounds")
    files = (getattr(sys.modules.get(name), "__file__", None) for name in names)
    return type(function) is FunctionType and function.__code__.co_filename in files
