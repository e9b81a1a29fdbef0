"""Finding code of ours that somebody has changed: in its file, or by `Player.passes_on = ...`."""

import hashlib
import re
import sys
from functools import cache
from operator import attrgetter
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from upstream.agents import rules, strategy

from .strategies import METHODS

# One that has not been imported cannot have been patched, so a usual run need not import Mesa.
CLASSES = {"upstream.agents.player": "Player", "upstream.model.scheduler": "Scheduler"}
_LAST: list[Any] = [(), (), (), {}]  # the members, the functions among them, their code, the answer
_code_of, _methods_of = attrgetter("__code__"), attrgetter(*METHODS)
# The fast path repeats what these files define, and early stops rely on it. With any other digest,
# the compiled engine plays the file as it is written. Renew one only if the shortcuts still hold.
DIGESTS = {
    "agents/player.py": "482c4a6ee06e",
    "agents/strategy.py": "e2392b545034",
    "agents/inheritance.py": "a829c7f8338c",
    "agents/rules.py": "f6e3f691f935",
    "model/scheduler.py": "8b0c153ce7a3",
    "model/running/rounds.py": "7ba6e364aacd",
}


def digest_of(name: str) -> str:
    """A hash of one of our files, without its docstrings, comments and empty lines."""
    text = (Path(__file__).parents[3] / name).read_text("utf-8")
    lines = re.sub(r'(?s)""".*?"""|#[^\n]*', "", text).splitlines()
    code = "\n".join(filter(None, map(str.rstrip, lines)))
    return hashlib.sha256(code.encode()).hexdigest()[:12]


@cache
def edited_files() -> frozenset[str]:
    """The files that define a round and have been edited, as they may be in a clone."""
    return frozenset(name for name, digest in DIGESTS.items() if digest_of(name) != digest)


def is_round_edited() -> bool:
    """Whether a file that defines a round has been edited. An edited rule counts as a user's."""
    return bool(edited_files() - {"agents/rules.py"})


def is_round_changed() -> bool:
    """Whether our player or our scheduler has been edited, or any of our code has been patched."""
    return bool(patched_members()) or is_round_edited()


def patched_members() -> dict[str, Any]:
    """Whatever our rules and classes now hold that is not ours, by name."""
    classes = [vars(sys.modules[x]).get(name) for x, name in CLASSES.items() if x in sys.modules]
    members = [*rules.RULES.values(), *vars(rules).values(), *_methods_of(strategy.Strategy)]
    for cls in filter(None, classes):
        members += vars(cls).values()
    seen, functions, codes, found = _LAST  # every run asks, so we keep the last answer
    try:  # Lists compare identical items without asking them, which is quickest.
        is_same = members == seen and list(map(_code_of, functions)) == codes
    except (TypeError, ValueError):  # as when an array has taken a member's place
        is_same = False
    if not is_same:
        functions = [one for one in members if type(one) is FunctionType]
        found = _find_patches(list(filter(None, classes)))
        _LAST[:] = members, functions, list(map(_code_of, functions)), found
    return found


def _find_patches(classes: list[type]) -> dict[str, Any]:
    found = {f"the rule {x}": one for x, one in rules.RULES.items() if not _is_in_rules(one)}
    functions = {x: one for x, one in vars(rules).items() if callable(one) and x.islower()}
    found |= {x: one for x, one in functions.items() if not _is_original(rules, x, one)}
    members = {f"Strategy.{name}": getattr(strategy.Strategy, name) for name in METHODS}
    found |= {x: one for x, one in members.items() if not _is_original(strategy, x, one)}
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
    """Whether this is one of our rules, as we ship them."""
    return _is_in_rules(rule) and "agents/rules.py" not in edited_files()


def _is_in_rules(rule: Any) -> bool:
    return type(rule) is FunctionType and rule.__code__.co_filename == rules.__file__


def is_stock_function(function: Any) -> bool:
    """Whether it comes from our definition of a player, of a strategy or of a round."""
    names = (*CLASSES, "upstream.model.running.rounds", "upstream.agents.inheritance")
    names += ("upstream.agents.strategy",)
    files = (getattr(sys.modules.get(name), "__file__", None) for name in names)
    return type(function) is FunctionType and function.__code__.co_filename in files
