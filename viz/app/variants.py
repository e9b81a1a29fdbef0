"""The code that the app can play: the gallery, and what the user named when starting it.

A browser only ever picks a key of this menu.
"""

import inspect
import re
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from upstream.inputs.errors import InputError, collecting_warnings, warn
from upstream.inputs.loading import is_library, name_of, names_code
from upstream.inputs.source import TEXTS
from upstream.inputs.values import choice, suggestion
from upstream.model import Parameters
from upstream.model.parameters import CODE_PARAMETERS, SPECS
from upstream.model.setup.names import TAKEN
from upstream.model.setup.population import CLASSICS, classes_in, load_classes, read_population
from upstream.model.setup.usercode.measures import Measure, read_measures
from upstream.model.setup.usercode.settings import defaults_of
from upstream.model.setup.usercode.strategies import names_class

from . import mistakes, watchdog
from .controls import DEFAULTS, ORIGINAL, OWN, SET

YOURS = "yours"
LOADING_SECONDS = 20  # a file may import large libraries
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
    "two-player": ("a game of two players", "player_class", "two_player.py:TwoPlayer"),
    "linear-fitness": ("linear fitness", "rule", "linear_fitness.py:linear_death_birth"),
    "conformity": ("conformity", "rule", "conformity.py:conformity"),
    "aspiration": ("aspiration", "rule", "aspiration.py:aspiration"),
}

BEHAVIOURS = ("tit_for_tat.py:TitForTat", "discriminator.py:Discriminator", "pavlov.py:Pavlov")

Code = dict[str, Any]  # by role


class Menu:
    """`version` rises whenever the user's files are saved, and `problem` says what is wrong."""

    def __init__(self) -> None:
        self.addresses: dict[str, str] = {}  # of the code by role, and of measures and strategies
        self.own: Code = {}
        self.own_strategies: tuple[type, ...] = ()
        self.measures: dict[str, Measure] = {}
        self.defaults = DEFAULTS
        self.version, self.problem = 0, ""
        self._stamps: dict[Path, Any] = {}
        self._lock = threading.Lock()

    def offer(self, given: Mapping[str, Any]) -> None:
        """Put the command line's code on the menu: by role, with `settings` and `measures`."""
        with watchdog.watching(bool(given), LOADING_SECONDS), collecting_warnings() as said:
            parameters = Parameters(**given)  # which refuses what is wrong from the start
        self.addresses = {role: _in_file(given[role]) for role in parameters.code_by_role()}
        texts = filter(names_code, str(given.get("measures", "")).split(","))
        self.addresses |= {f"measure {place}": _in_file(text) for place, text in enumerate(texts)}
        texts = filter(names_class, map(str.strip, str(given.get("strategies", "")).split(",")))
        self.addresses |= {f"strategy {place}": _in_file(text) for place, text in enumerate(texts)}
        self._load()  # which refuses the mistakes that have only drawn a warning
        for message in said:
            warn(message)
        self.defaults = DEFAULTS | {SET + x: str(one) for x, one in parameters.settings.items()}
        self.defaults |= {"strategies": str(parameters.strategies)}
        self.defaults |= {"rule": OWN if "rule" in self.own else str(parameters.rule)}
        self.defaults |= {"variant": YOURS, "rival": ORIGINAL} if self.own else {}
        self.defaults |= {"plot": parameters.measures[0].name} if parameters.measures else {}
        self._stamps = self._look()

    def refresh(self) -> int:
        """Load the user's files again if one was saved. If they fail, the last good code stays."""
        with self._lock:
            if (stamps := self._look()) != self._stamps:
                is_saved = any(stamps.get(x) != self._stamps.get(x) for x in self._files())
                before, self._stamps = self._contents(), stamps
                try:
                    self._load()
                except InputError as error:
                    self.problem = f"{str(error).rstrip('.')}\nThe last version that loaded stays."
                self.version += is_saved or before != self._contents()
            return self.version

    def _contents(self) -> tuple[Any, ...]:
        return self.own, self.own_strategies, self.measures, self.problem

    def _load(self) -> None:
        with watchdog.watching(bool(self.addresses), LOADING_SECONDS):
            own = _load({x: text for x, text in self.addresses.items() if x in CODE_PARAMETERS})
            texts = [text for x, text in self.addresses.items() if x.startswith("measure")]
            measures = read_measures("measures", texts) or ()
            texts = [text for x, text in self.addresses.items() if x.startswith("strategy")]
            classes = classes_in(load_classes("strategies", texts))
            read_population(classes or "GC", 0)  # which checks them
        mistakes.check([*own.values(), *classes], [one.function for one in measures if one.is_own])
        self.own, self.measures, self.problem = own, {one.name: one for one in measures}, ""
        self.own_strategies = classes

    def titles(self) -> dict[str, str]:
        """The title of each variant, by its key."""
        yours = {YOURS: ", ".join(map(name_of, self.own.values()))} if self.own else {}
        return {ORIGINAL: "the original", **yours, **{x: one[0] for x, one in GALLERY.items()}}

    def code(self, key: str) -> Code:
        """A variant's classes and rule."""
        key = choice("variant", key, self.titles())
        return {} if key == ORIGINAL else dict(self.own if key == YOURS else _example(key))

    def classes(self) -> dict[str, type]:
        """The strategies that are classes, by name."""
        return {cls.__name__: cls for cls in (*_behaviours(), *self.own_strategies)}

    def strategies(self, text: str) -> Any:
        """The strategies that a browser lists. It can name a class of this menu, but no file."""
        known, items = self.classes(), [item.strip() for item in text.split(",") if item.strip()]
        for item in (x for x in items if x not in known and x.upper() not in CLASSICS):
            if names_class(item) or ":" not in item:
                advice = suggestion(item, [*CLASSICS, *known])
                message = f"unknown strategy {item!r}; {advice}, or your own as NAME:p:q"
                raise InputError(message, "strategies")
        return load_classes("strategies", [known.get(item, item) for item in items])

    def _files(self) -> set[Path]:
        named = (Path(text.rpartition(":")[0]) for text in self.addresses.values())
        return {path for path in named if path.suffix == ".py"}

    def _look(self) -> dict[Path, Any]:
        """The state of the files, and of those beside them, which they may import."""
        found = {}
        for path in (x for one in self._files() for x in one.parent.glob("*.py")):
            with suppress(OSError):
                found[path] = path.stat().st_mtime_ns, path.stat().st_size
        return found


MENU = Menu()


def settings_of(code: Mapping[Any, Any]) -> dict[str, Any]:
    """The settings of this code, with their defaults."""
    found = (item for one in code.values() for item in defaults_of(one).items())
    return {name: default for name, default in found if name not in TAKEN}


def about(code: Code) -> str:
    """What a variant does: the first sentence of its file's docstring, or else of its own."""
    texts = (
        getattr(x, "__doc__", None) for one in code.values() for x in (inspect.getmodule(one), one)
    )
    return " ".join(next(filter(None, texts), "").partition("\n\n")[0].split())


def about_setting(code: Mapping[Any, Any], name: str) -> str:
    """The comment on the line that gives the setting its default, as a sentence."""
    files = (getattr(inspect.getmodule(one), "__file__", "") for one in code.values())
    for text in (TEXTS[file][-1] for file in files if TEXTS.get(file)):
        if found := re.search(rf"^\s+{name}\b[^=\n]*=[^#\n]*# *(.+)", text, re.MULTILINE):
            return f"{found[1][0].upper()}{found[1][1:].rstrip('. ')}."
    return ""


def range_of(code: Mapping[Any, Any], name: str) -> tuple[float, float] | None:
    """The bounds that a setting's comment gives it, by ending as in "from 0 to 1"."""
    number = r"(-?\d+(?:\.\d+)?)"
    found = re.search(rf"\b[Ff]rom {number} to {number}\.$", about_setting(code, name))
    return (float(found[1]), float(found[2])) if found else None


def with_strategies(code: Code, text: str) -> dict[Any, Any]:
    """A variant's code, and beside it the classes in a list of strategies, if that can be read."""
    with suppress(InputError):
        return {**code, **dict(enumerate(classes_in(MENU.strategies(text))))}
    return code


def in_package(code: Any) -> Any:
    """For code of the gallery, the name that it has on any machine; and any other code as it is."""
    file = Path(getattr(inspect.getmodule(code), "__file__", "")) if callable(code) else Path()
    is_ours = file.parent.resolve() == EXAMPLES.resolve()
    return f"upstream.examples.{file.stem}:{code.__name__}" if is_ours else code


@cache
def _example(key: str) -> Code:
    _, role, address = GALLERY[key]
    return _load({role: f"{EXAMPLES}/{address}"})


@cache
def _behaviours() -> tuple[type, ...]:
    return classes_in(load_classes("strategies", [f"{EXAMPLES}/{one}" for one in BEHAVIOURS]))


def _load(addresses: Mapping[str, str]) -> Code:
    loaded = {role: SPECS[role].check(role, text) for role, text in addresses.items()}
    return {role: code for role, code in loaded.items() if callable(code)}


def _in_file(text: str) -> str:
    """A module of the user's own is watched as its file."""
    where, _, name = text.strip().rpartition(":")
    module = sys.modules.get(where) if names_code(text) else None
    file = getattr(module, "__file__", None)
    if module and file and not module.__package__ and not is_library(file):
        return f"{file}:{name}"
    return f"{Path(where).expanduser()}:{name}" if where.endswith(".py") else text
