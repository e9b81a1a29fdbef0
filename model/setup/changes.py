"""`Changes`: new values for parameters or settings, each from a given round on."""

import re
from collections.abc import Mapping
from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.values import whole

HOW = "as {200: {'b': 4}} or as the text 200:b=4,300:c=2"


class Changes(str):
    """Changes in mid-run, as the text that tables and stores show, such as "200:b=4,300:c=2"."""

    @property
    def by_round(self) -> dict[int, dict[str, str]]:
        """The new values, as text, under the number of rounds after which they apply."""
        found: dict[int, dict[str, str]] = {}
        number = None
        for part in re.split(r"\s*[,;]\s*", self.strip()):
            if not (match := re.fullmatch(r"(?:([^:=]+):)?\s*([\w-]+)\s*=\s*(\S.*)", part)):
                raise InputError(f"write changes {HOW} (got {str(self)!r})", "changes")
            if match[1] or number is None:
                number = whole("the round of a change", match[1] or "missing")
            if (name := match[2].replace("-", "_")) in found.setdefault(number, {}):
                raise InputError(f"changes gives {name} twice for round {number}", "changes")
            found[number][name] = match[3]
        return dict(sorted(found.items()))


def read_changes(name: str, given: Any) -> Changes | None:
    """From a mapping, a text, or several texts. The values are checked by `Parameters`."""
    if isinstance(given, Mapping) and all(isinstance(one, Mapping) for one in given.values()):
        return spell_changes(given)
    if isinstance(given, list | tuple) and all(isinstance(one, str) for one in given):
        given = ",".join(given)
    if not isinstance(given, str):
        advice = "in batch_run, put a mapping in a list"
        raise InputError(f"write changes {HOW} (got {given!r}); {advice}", name)
    return spell_changes(Changes(given).by_round) if given else None


def spell_changes(by_round: Mapping[Any, Mapping[str, Any]]) -> Changes | None:
    """The usual text for these changes."""
    from upstream.agents.rules import RULES

    def text(value: Any) -> str:
        if callable(value) or ":" in str(value):
            known = [name for name, rule in RULES.items() if rule is value]
            if not known:
                raise InputError(
                    "changes can switch to one of our rules, but not to one of your own; give "
                    "your rule a setting that switches it, and change that",
                    "changes",
                )
            return known[0]
        return str(value).removesuffix(".0")

    rounds = sorted(by_round, key=lambda one: whole("the round of a change", one))
    parts = (f"{at}:{x}={text(one)}" for at in rounds for x, one in sorted(by_round[at].items()))
    return Changes(",".join(parts)) or None
