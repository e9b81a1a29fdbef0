"""The hash by which releases 1.1 and 1.2 knew a user's code, to check what they stored.

It misses some edits, which is why `fingerprint` replaced it. It must not change.
"""

import importlib
import json
import pickle
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from random import Random
from types import FunctionType, MethodType, ModuleType
from typing import Any

from upstream.inputs.fingerprint import short_hash, wrapped_by
from upstream.inputs.loading import is_library
from upstream.inputs.source import meaning_of, names_in, outer_values


class LegacyFingerprint:
    """`parts` has a hash for each function, class and constant, and `digest` one for all."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self.parts: dict[str, str] = {}
        self._seen: dict[int, Any] = {}
        roots = list(roots)
        modules = (getattr(getattr(one, "func", one), "__module__", None) or "" for one in roots)
        self._packages = {name.partition(".")[0] for name in modules} - {"upstream", "builtins"}
        texts = [self._text(root) for root in roots]
        self.digest = short_hash(json.dumps([texts, self.parts], sort_keys=True))

    def _note(self, name: str, text: str) -> None:
        self.parts[name] = short_hash(self.parts.get(name, "") + text)

    def _is_own(self, module: str | None) -> bool:
        file = getattr(sys.modules.get(module or ""), "__file__", None)
        library = is_library(file) if file else module in (*sys.builtin_module_names, "builtins")
        if module == "__main__":  # in a worker, that name is a library's too
            return True
        return not library or (module or "").partition(".")[0] in self._packages

    def _text(self, thing: Any, names: tuple[str, ...] = ()) -> str:
        """A text that tells `thing` from others. `names` are the attributes that may be read."""
        if thing is None or isinstance(thing, str | bytes | int | float | complex | range):
            return repr(thing)
        if isinstance(thing, ModuleType):
            return self._module(thing, names)
        if id(thing) in self._seen:
            return getattr(thing, "__qualname__", type(thing).__qualname__)
        self._seen[id(thing)] = thing
        if isinstance(thing, FunctionType | type):
            if self._is_own(thing.__module__):
                look: Any = self._class if isinstance(thing, type) else self._function
                look(thing)
                return thing.__qualname__
            return f"{thing.__module__.partition('.')[0]}.{thing.__qualname__}"
        return f"{self._text(type(thing))}({self._contents(thing, names)})"

    def _contents(self, thing: Any, names: tuple[str, ...]) -> str:
        items: Any
        if isinstance(thing, Random) or type(thing).__module__.startswith("numpy.random"):
            return ""  # its state is chance, not code
        if isinstance(thing, set | frozenset):
            return ",".join(sorted(self._text(one, names) for one in thing))
        if isinstance(thing, Mapping | list | tuple):
            items = (
                [x for pair in thing.items() for x in pair] if isinstance(thing, Mapping) else thing
            )
        elif isinstance(thing, partial):
            items = thing.func, thing.args, thing.keywords
        elif isinstance(thing, property):
            items = thing.fget, thing.fset
        elif isinstance(thing, MethodType):
            items = thing.__func__, thing.__self__
        elif inner := wrapped_by(thing):
            items = [inner]
        elif self._is_own(type(thing).__module__) and hasattr(thing, "__dict__"):
            items = [{key: one for key, one in vars(thing).items() if not key.startswith("__")}]
        elif type(thing).__repr__ is not object.__repr__ and hasattr(thing, "__dataclass_fields__"):
            return repr(thing)
        else:
            with suppress(Exception):  # arrays, tables, paths
                return short_hash(getattr(thing, "__name__", None) or pickle.dumps(thing, 4).hex())
            return ""
        return ",".join(self._text(one, names) for one in items)

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> str:
        if self._is_own(module.__name__) and (key := hash((id(module), names))) not in self._seen:
            self._seen[key] = module
            for name in names:
                if name in vars(module) and not name.startswith("__"):
                    self._note(name, self._text(vars(module)[name], names))
        return module.__name__

    def _class(self, cls: type) -> None:
        self._note(cls.__qualname__, ",".join(map(self._text, cls.__bases__)))
        for name, member in vars(cls).items():
            if callable(member) or not name.startswith(("__", "_abc_", "_datasets")):
                self._note(f"{cls.__qualname__}.{name}", self._text(member))

    def _function(self, function: FunctionType) -> None:
        code = function.__code__
        names, read, imported = names_in(code)
        defaults = self._text([function.__defaults__, function.__kwdefaults__], names)
        self._note(function.__qualname__, meaning_of(code) + defaults)
        for name, value in outer_values(function, read).items():
            self._note(
                name if name != "__class__" else function.__qualname__, self._text(value, names)
            )
        for name in imported:
            with suppress(Exception):  # then the function will fail too, and say why
                self._module(importlib.import_module(name), names)
