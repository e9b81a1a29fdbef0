"""All that a user's code consists of: its functions, and the helpers and constants they use."""

import ast
import copy
import dis
import hashlib
import importlib.util
import json
import pickle
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from pathlib import Path
from random import Random
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from .loading import is_library
from .source import instructions, nested, source_of

USER_MODULES: set[str] = set()  # those met in any survey; workers get their code by value


class Survey:
    """What `roots` reach, short of libraries. Comments, docstrings and layout do not count.

    Attributes:
        parts: A hash for each function, class and constant, by name.
        functions, classes: The user's own that were met.
        files: The text of each file that defines one of them.
        constants: The plain values that they read, which may come from another file or cell.
    """

    def __init__(self, roots: Iterable[Any]) -> None:
        self.parts: dict[str, str] = {}
        self.functions: list[FunctionType] = []
        self.classes: list[type] = []
        self.files: dict[str, str] = {}
        self.constants: dict[str, str] = {}
        self._seen: dict[int, Any] = {}
        roots = list(roots)
        modules = (getattr(getattr(one, "func", one), "__module__", None) or "" for one in roots)
        # Code that the user names counts as theirs, even if it is installed.
        self._packages = {name.partition(".")[0] for name in modules} - {"upstream", "builtins"}
        self._roots = [self._text(root) for root in roots]

    @cached_property
    def digest(self) -> str:
        """Changes whenever any part does."""
        return _hash(json.dumps([self._roots, self.parts], sort_keys=True))

    def _note(self, name: str, text: str) -> None:
        self.parts[name] = _hash(self.parts.get(name, "") + text)

    def _is_own(self, module: str | None) -> bool:
        file = getattr(sys.modules.get(module or ""), "__file__", None)
        library = is_library(file) if file else module in (*sys.builtin_module_names, "builtins")
        if module == "__main__":  # in a worker, that name is a library's too
            return True
        if not library and module in sys.modules:
            USER_MODULES.add(module)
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
        elif inner := _wrapped_by(thing):
            items = [inner]
        elif self._is_own(type(thing).__module__) and hasattr(thing, "__dict__"):
            items = [{key: one for key, one in vars(thing).items() if not key.startswith("__")}]
        elif type(thing).__repr__ is not object.__repr__ and hasattr(thing, "__dataclass_fields__"):
            return repr(thing)
        else:
            with suppress(Exception):  # arrays, tables, paths
                return _hash(getattr(thing, "__name__", None) or pickle.dumps(thing, 4).hex())
            return ""
        return ",".join(self._text(one, names) for one in items)

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> str:
        if self._is_own(module.__name__) and (key := hash((id(module), names))) not in self._seen:
            self._seen[key] = module
            self._keep_file(module)
            for name in names:
                if name in vars(module) and not name.startswith("__"):
                    self._note(name, self._text(vars(module)[name], names))
        return module.__name__

    def _class(self, cls: type) -> None:
        self.classes.append(cls)
        self._note(cls.__qualname__, ",".join(map(self._text, cls.__bases__)))
        for name, member in vars(cls).items():
            if callable(member) or not name.startswith(("__", "_abc_", "_datasets")):
                self._note(f"{cls.__qualname__}.{name}", self._text(member))
        self._keep_file(sys.modules.get(cls.__module__))

    def _keep_file(self, module: ModuleType | None) -> None:
        file = getattr(module, "__file__", None)
        if file and not is_library(file) and file not in self.files:
            with suppress(OSError, ValueError, SyntaxError):
                self.files[file] = importlib.util.decode_source(Path(file).read_bytes())

    def _function(self, function: FunctionType) -> None:
        self.functions.append(function)
        code = function.__code__
        if found := source_of(code):
            self.files[code.co_filename] = found[1]
        names, read, imported = names_in(code)
        defaults = self._text([function.__defaults__, function.__kwdefaults__], names)
        self._note(function.__qualname__, _meaning(code, code.co_filename) + defaults)
        for name, value in outer_values(function, read).items():
            if isinstance(value, str | int | float):
                self.constants[name] = repr(value)
            self._note(
                name if name != "__class__" else function.__qualname__, self._text(value, names)
            )
        for name in imported:
            with suppress(Exception):  # then the function will fail too, and say why
                self._module(importlib.import_module(name), names)


def _wrapped_by(thing: Any) -> Any:
    """The function inside a staticmethod, a cache, a cached property or Numba's decorator."""
    inner = (getattr(thing, name, None) for name in ("__wrapped__", "py_func", "func"))
    return next((one for one in inner if isinstance(one, FunctionType)), None)


def outer_values(function: FunctionType, read: Iterable[str]) -> dict[str, Any]:
    """The globals among `read`, and the variables of enclosing functions."""
    values = {name: function.__globals__[name] for name in read if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is empty
            values[name] = cell.cell_contents
    return values


@lru_cache(maxsize=4096)
def names_in(code: CodeType) -> tuple[tuple[str, ...], ...]:
    """The attributes that the code uses, the globals that it reads, and the modules it imports."""
    steps = [step for one in nested(code) for step in dis.get_instructions(one)]
    return tuple(
        tuple(sorted({step.argval for step in steps if step.opname.endswith(kinds)}))
        for kinds in (("_ATTR", "_METHOD", "IMPORT_FROM"), ("_GLOBAL",), ("IMPORT_NAME",))
    )


@lru_cache(maxsize=4096)
def _meaning(code: CodeType, _filename: str) -> str:
    if not (found := source_of(code)):
        return instructions(code)
    definition = copy.deepcopy(found[0])
    for node in ast.walk(definition):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) is not None:
            node.body = node.body[1:] or [ast.Pass()]
    return ast.unparse(definition)


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
