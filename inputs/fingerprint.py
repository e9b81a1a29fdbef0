"""Is this the same code as before? A hash of a user's code, and of all that it can reach.

A needless difference costs a new folder, and a missed one a wrong result. So we hash whole files
and whole objects, and never work out which parts of them are used.
"""

import ast
import hashlib
import importlib.util
import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path, PurePath
from random import Random
from types import FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

from .loading import is_library
from .source import bare_text, imports_in, meaning_of, names_in, outer_values, source_of

USER_MODULES: set[str] = set()  # those met in any fingerprint; workers get their code by value
NEVER_OWN = {"upstream", "builtins", "networkx", "operator"}
PLAIN = (type(None), bool, int, float, complex, str, range)
# Through these, code can come by values that no hash of it shows.
OPAQUE_FUNCTIONS = {"open", "eval", "exec", "globals", "__import__", "import_module", "input"}
OPAQUE_ATTRIBUTES = {"open", "load", "loadtxt", "genfromtxt", "fromfile", "import_module"}
OPAQUE_ATTRIBUTES |= {"environ", "getenv", "argv", "modules", "__globals__", "connect"}


class Fingerprint:
    """What `roots` reach, short of libraries. Comments, docstrings and layout do not count.

    Attributes:
        digest: One hash for all of it.
        parts: A hash for each file, function, class and constant, by name.
        unchecked: In words, what could change without changing the digest.
        functions: The user's own that were met.
        files: The text of each file that defines one of them.
        constants: The plain values that they read, which may come from another file or cell.
    """

    def __init__(self, roots: Iterable[Any]) -> None:
        self.functions: list[FunctionType] = []
        self.files: dict[str, str] = {}
        self.constants: dict[str, str] = {}
        self.unchecked: set[str] = set()
        self._texts: dict[str, set[str]] = defaultdict(set)  # by the name of a part
        self._seen: dict[int, tuple[Any, str]] = {}  # by id; the object is kept so that it lives
        roots = list(roots)
        modules = (getattr(getattr(one, "func", one), "__module__", None) or "" for one in roots)
        # Code that the user names counts as theirs, even if it is installed.
        self._packages = {name.partition(".")[0] for name in modules} - NEVER_OWN
        texts = [self._describe(root, "its value") for root in roots]
        self.parts = {name: short_hash(repr(sorted(x))) for name, x in self._texts.items()}
        self.digest = short_hash(json.dumps([texts, self.parts], sort_keys=True))

    def _note(self, name: str, value: Any) -> None:
        self._texts[name].add(self._describe(value, name))

    def _is_own(self, module: str | None) -> bool:
        file = getattr(sys.modules.get(module or ""), "__file__", None)
        library = is_library(file) if file else module in (*sys.builtin_module_names, "builtins")
        if module == "__main__":  # in a worker, that name is a library's too
            return True
        if not library and module in sys.modules:
            USER_MODULES.add(module)
        return not library or (module or "").partition(".")[0] in self._packages

    def _describe(self, thing: Any, name: str) -> str:
        """A text that tells `thing` from others. `name` is that of the part that holds it."""
        if type(thing) in PLAIN:
            return repr(thing)
        if type(thing) in (bytes, bytearray):
            return hashlib.sha256(thing).hexdigest()
        if id(thing) not in self._seen:
            named = isinstance(thing, FunctionType | type)
            label = (thing if named else type(thing)).__qualname__  # also where it contains itself
            self._seen[id(thing)] = thing, label
            try:
                contents = [self._describe(one, name) for one in self._contents(thing, name)]
            except Exception:  # pickling can raise anything
                contents = []
                self.unchecked.add(f"the {label} in {name}")
            if contents:
                order = sorted if isinstance(thing, set | frozenset) else list
                self._seen[id(thing)] = thing, f"{label}({short_hash(repr(order(contents)))})"
        return self._seen[id(thing)][1]

    def _contents(self, thing: Any, name: str) -> Iterable[Any]:
        """What the object consists of. The user's own code is noted part by part instead."""
        if isinstance(thing, ModuleType):
            return self._module(thing)
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, Random) or type(thing).__module__.startswith("numpy.random"):
            self.unchecked.add(f"the random numbers of {name}")
            return ()
        if isinstance(thing, PurePath):
            self.unchecked.add(f"the file that {name} names")
        if type(thing) in (list, tuple) or isinstance(thing, set | frozenset):
            return thing
        if type(thing) in (dict, MappingProxyType):
            return [one for pair in thing.items() for one in pair]
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, MethodType):
            return thing.__func__, thing.__self__
        if type(thing).__module__.startswith(("builtins", "functools", "numba")) and (
            not hasattr(thing, "args") and (inner := wrapped_by(thing))
        ):
            return [inner]
        return _as_pickle_sees(thing)

    def _module(self, module: ModuleType) -> Iterable[Any]:
        if not self._is_own(module.__name__):
            return [module.__name__]
        self._read_file(module)
        for name, value in list(vars(module).items()):
            if not name.startswith("__"):
                self._note(name, value)
        return [Path(getattr(module, "__file__", None) or "").stem]

    def _class(self, cls: type) -> Iterable[Any]:
        if not self._is_own(cls.__module__):
            return [cls.__module__.partition(".")[0]]
        self._note(cls.__qualname__, (type(cls), *cls.__bases__))
        for name, member in list(vars(cls).items()):
            if callable(member) or not name.startswith(("__", "_abc_", "_datasets")):
                self._note(f"{cls.__qualname__}.{name}", member)
        self._read_file(sys.modules.get(cls.__module__))
        return ()

    def _function(self, function: FunctionType) -> Iterable[Any]:
        code, name = function.__code__, function.__qualname__
        if not self._is_own(function.__module__):  # a library may have made it around a value
            return [function.__module__.partition(".")[0], outer_values(function, ())]
        self.functions.append(function)
        if found := source_of(code):
            self._note_file(code.co_filename, found[1], function.__module__)
        attributes, read, _ = names_in(code)
        opaque = {x for x in attributes if x in OPAQUE_ATTRIBUTES or x.startswith("read_")}
        for one in opaque | OPAQUE_FUNCTIONS.intersection(read):
            self.unchecked.add(f"what {name} gets through {one}")
        outer = outer_values(function, read)
        defaults = function.__defaults__, function.__kwdefaults__
        self._note(name, own := (meaning_of(code), defaults, vars(function)))
        for variable, value in outer.items():
            if isinstance(value, str | int | float):
                self.constants[variable] = repr(value)
            self._note(name if variable == "__class__" else variable, value)
        for module, names, dots in imports_in(code):
            try:
                imported = __import__(module, function.__globals__, None, names, dots)
                self._note(name, [imported, *(getattr(imported, one) for one in names)])
            except Exception:  # then the function will fail too, and say why
                self.unchecked.add(f"the module {module} that {name} imports")
        return own, outer  # which tell one lambda from another

    def _read_file(self, module: ModuleType | None) -> None:
        file = getattr(module, "__file__", None)
        if module and file and file not in self.files:
            with suppress(OSError, ValueError, SyntaxError):
                text = importlib.util.decode_source(Path(file).read_bytes())
                self._note_file(file, text, module.__name__)

    def _note_file(self, file: str, text: str, module: str) -> None:
        """A script or a notebook counts only by its functions, since it also holds the call."""
        self.files[file] = text
        if module != "__main__" and not is_library(file):
            self._texts[f"the file {Path(file).name}"].add(meaning_of_file(text))


def _as_pickle_sees(thing: Any) -> list[Any]:
    """The object's class, arguments, state and items, without what it only keeps as a cache."""
    reduced = thing.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [getattr(thing, "__module__", None), reduced]
    parts = [list(one) if isinstance(one, Iterator) else one for one in reduced]
    if len(parts) > 2 and type(parts[2]) is dict:
        parts[2] = {
            key: value
            for key, value in parts[2].items()
            if not str(key).startswith("__")
            and not isinstance(getattr(type(thing), str(key), None), cached_property)
        }
    return [type(thing), *parts]


@lru_cache(maxsize=64)
def meaning_of_file(text: str) -> str:
    """A file's statements, apart from its docstring and what it does when it is run as a script.

    A plain function that those statements never name is left out too. It is hashed by itself if
    the run's code reaches it, and otherwise, like a new measure, it cannot affect the run.
    """
    tree = ast.parse(text)
    script = "if __name__ == '__main__':"
    texts = {one: bare_text(one) for one in tree.body[ast.get_docstring(tree) is not None :]}
    texts = {one: x for one, x in texts.items() if not x.startswith(script) or "\nelse:" in x}
    unnamed = {one for one in texts if _is_plain_function(one)}
    if {*re.findall(r"\w+", text)} & {"globals", "vars", "eval", "exec", "modules", "__globals__"}:
        unnamed = set()
    while True:
        words = {word for one in texts.keys() - unnamed for word in re.findall(r"\w+", texts[one])}
        if not (named := {one for one in unnamed if one.name in words}):  # type: ignore[attr-defined]
            return short_hash(repr([x for one, x in texts.items() if one not in unnamed]))
        unnamed -= named


def _is_plain_function(node: ast.AST) -> bool:
    """Whether defining it runs no code."""
    if not isinstance(node, ast.FunctionDef) or node.decorator_list or node.name.startswith("__"):
        return False
    return not any(isinstance(one, ast.Call | ast.NamedExpr) for one in ast.walk(node.args))


def wrapped_by(thing: Any) -> FunctionType | None:
    """The function inside a staticmethod, a cache, a cached property or Numba's decorator."""
    inner = (getattr(thing, name, None) for name in ("__wrapped__", "py_func", "func"))
    return next((one for one in inner if isinstance(one, FunctionType)), None)


def short_hash(text: str) -> str:
    """Sixteen hexadecimal digits."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
