"""The code that the app can play: the gallery, and what the user named when starting it.

A browser only ever picks a key of this menu.
"""

import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.loading import is_library, names_code
from upstream.inputs.values import choice
from upstream.model import Parameters
from upstream.model.parameters import SPECS, TAKEN
from upstream.model.usercode.settings import defaults_of, name_of

from .controls import DEFAULTS, ORIGINAL, OWN, SET

YOURS = "yours"
EXAMPLES = Path(__file__).parents[2] / "examples"
GALLERY = {
    "tiring": ("tiring", "player_class", "tiring.py:Tiring"),
    "fading": ("fading gratitude", "player_class", "fading.py:Fading"),
    "never-back": ("never helping back", "player_class", "never_back.py:NeverBack"),
    "returning": ("returning the favour", "player_class", "returning.py:Returning"),
    "donation": ("the donation game", "player_class", "donation.py:Donor"),
    "homophily": ("homophily", "player_class", "homophily.py:Homophily"),
    "unequal-costs": ("unequal costs", "player_class", "unequal_costs.py:UnequalCosts"),
    "grateful": ("gratitude with a memory", "player_class", "grateful.py:Grateful"),
    "reputation": ("reputation", "player_class", "reputation.py:Discerning"),
    "switching": ("partner switching", "player_class", "switching.py:Switching"),
    "conformity": ("conformity", "rule", "conformity.py:conformity"),
    "aspiration": ("aspiration", "rule", "aspiration.py:aspiration"),
}

Code = dict[str, Any]  # by role


class Menu:
    """`version` rises whenever the user's files have changed, and `problem` says what is wrong."""

    def __init__(self) -> None:
        self.addresses: dict[str, str] = {}
        self.own: Code = {}
        self.defaults = DEFAULTS
        self.version, self.problem = 0, ""
        self._stamp: Any = None
        self._lock = threading.Lock()

    def offer(self, given: Mapping[str, Any]) -> None:
        """Put the command line's code on the menu. It takes code by role, and `settings`."""
        parameters = Parameters(**given)  # which refuses what is wrong from the start
        self.own = parameters.code_by_role()
        self.addresses = {role: _in_file(given[role]) for role in self.own}
        self.defaults = DEFAULTS | {SET + x: str(one) for x, one in parameters.settings.items()}
        self.defaults |= {"rule": OWN if "rule" in self.own else str(parameters.rule)}
        self.defaults |= {"variant": YOURS, "rival": ORIGINAL} if self.own else {}
        self._stamp = self._look()

    def refresh(self) -> int:
        """Load the user's files again if one was saved. If they fail, the last good code stays."""
        with self._lock:
            if (stamp := self._look()) != self._stamp:
                before, self._stamp = (self.own, self.problem), stamp
                try:
                    self.own, self.problem = _load(self.addresses), ""
                except InputError as error:
                    self.problem = f"{error}. The last version that loaded is still playing."
                self.version += before != (self.own, self.problem)
            return self.version

    def titles(self) -> dict[str, str]:
        """The title of each variant, by its key."""
        yours = {YOURS: ", ".join(map(name_of, self.own.values()))} if self.own else {}
        return {ORIGINAL: "the original", **yours, **{x: one[0] for x, one in GALLERY.items()}}

    def code(self, key: str) -> Code:
        """A variant's classes and rule."""
        key = choice("variant", key, self.titles())
        return {} if key == ORIGINAL else dict(self.own if key == YOURS else _example(key))

    def _look(self) -> list[Any]:
        """The state of the files, and of those beside them, which they may import."""
        named = {Path(text.rpartition(":")[0]) for text in self.addresses.values()}
        found = []
        for path in sorted(
            x for one in named if one.suffix == ".py" for x in one.parent.glob("*.py")
        ):
            with suppress(OSError):
                found.append((path, path.stat().st_mtime_ns, path.stat().st_size))
        return found


MENU = Menu()


def settings_of(code: Code) -> dict[str, Any]:
    """The settings of this code, with their defaults."""
    found = (item for one in code.values() for item in defaults_of(one).items())
    return {name: default for name, default in found if name not in TAKEN}


@cache
def _example(key: str) -> Code:
    _, role, address = GALLERY[key]
    return _load({role: f"{EXAMPLES}/{address}"})


def _load(addresses: Mapping[str, str]) -> Code:
    loaded = {role: SPECS[role].metadata["check"](role, text) for role, text in addresses.items()}
    return {role: code for role, code in loaded.items() if callable(code)}


def _in_file(text: str) -> str:
    """A module of the user's own is watched as its file."""
    where, _, name = text.strip().rpartition(":")
    module = sys.modules.get(where) if names_code(text) else None
    file = getattr(module, "__file__", None)
    if module and file and not module.__package__ and not is_library(file):
        return f"{file}:{name}"
    return f"{Path(where).expanduser()}:{name}" if where.endswith(".py") else text
