"""Code from a script or a notebook, written out as a module of its own.

Loading such a script would play its study, and a notebook's cells are no file. So we write down
each class and function that the study uses, with the values that they read as those are now.
"""

import ast
import builtins
import copy
import functools
import inspect
import math
import sys
import textwrap
from collections import deque
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from upstream.agents import Strategy
from upstream.inputs.places import is_library
from upstream.inputs.source import names_in, outer_values, source_of

HEAD = '''"""The code of a study, with the values that it read. Upstream has written this file."""

from __future__ import annotations
'''
PUBLIC = ("upstream.agents", "upstream.model")  # where later releases will still have our names
WRAPPERS = {staticmethod: "__func__", classmethod: "__func__", property: "fget"}
WRAPPERS |= {functools.cached_property: "func", type(functools.cache(abs)): "__wrapped__"}


class NotPortableError(Exception):
    """Something that we cannot write down."""


class Extract:
    """The module as far as it has been written."""

    def __init__(self) -> None:
        self._imports: dict[str, None] = {}
        self._blocks: list[str] = []
        self._variables: dict[Any, tuple[str, Any]] = {}  # with the value, so that its id lives
        self._waiting: deque[tuple[str, Any]] = deque()
        self._open: set[str] = set()  # the variables whose definitions are being written

    def add(self, value: Any, wanted: str) -> str:
        """Write a value and all that it needs, and return the name of its variable."""
        variable = self._variable(value, wanted if wanted.isidentifier() else "code")
        while self._waiting:
            self._write(*self._waiting.popleft())
        return variable

    @property
    def text(self) -> str:
        """The source of the module."""
        return "\n\n\n".join([HEAD + "\n" + "\n".join(self._imports), *self._blocks]) + "\n"

    def _variable(self, value: Any, wanted: str) -> str:
        """The variable for a value, which is written later unless it is needed at once."""
        is_shared = not isinstance(value, str | int | float | ModuleType | None)
        if (key := id(value) if is_shared else (wanted, id(value))) not in self._variables:
            taken = {name for name, _ in self._variables.values()} | {
                *vars(builtins),
                "annotations",
            }
            names = (wanted, *(f"{wanted}_{number}" for number in range(2, len(taken) + 2)))
            self._variables[key] = next(name for name in names if name not in taken), value
            self._waiting.append(self._variables[key])
        return self._variables[key][0]

    def _written(self, value: Any) -> str:
        """The variable for a value that must be defined by now, such as a base class."""
        name = getattr(value, "__name__", "").rpartition(".")[2]
        if getattr(builtins, name, None) is value:
            return name
        variable = self._variable(value, name if name.isidentifier() else "function")
        if variable in self._open:
            raise NotPortableError(f"{variable} is needed for its own definition")
        for place in [x for x, one in enumerate(self._waiting) if one[0] == variable]:
            del self._waiting[place]
            self._write(variable, value)
        return variable

    def _write(self, variable: str, value: Any) -> None:
        self._open.add(variable)
        if statement := _import_of(value, variable):
            self._imports[statement] = None
        elif isinstance(value, type) and _has_source(value):
            self._blocks.append(self._class(value, variable))
        elif isinstance(value, FunctionType) and _has_source(value):
            self._blocks.append(self._function(value, variable))
        else:
            self._blocks.append(f"{variable} = {self._literal(value)}")
        if _has_source(value) and not statement and value.__name__ not in (variable, "<lambda>"):
            self._blocks.append(f"{variable}.__name__ = {value.__name__!r}")
        self._open.remove(variable)

    def _expression(self, value: Any) -> str:
        is_named = _has_source(value) or _import_of(value, "it")
        is_builtin = getattr(builtins, str(getattr(value, "__name__", "")), self) is value
        return self._written(value) if is_named or is_builtin else self._literal(value)

    def _literal(self, value: Any) -> str:
        kind, each = type(value), self._expression
        if kind is float and not math.isfinite(value):
            return f"float('{value}')"
        if value is None or kind in (bool, int, float, str, bytes, range):
            return repr(value)
        if kind is dict:
            return "{" + ", ".join(f"{each(x)}: {each(one)}" for x, one in value.items()) + "}"
        if kind in (list, tuple, set, frozenset):
            items = list(map(each, value))
            listed = f"[{', '.join(sorted(items) if kind in (set, frozenset) else items)}]"
            return listed if kind is list else f"{kind.__name__}({listed})"
        if kind is Strategy:
            return f"{each(kind)}({value.name!r}, {value.p!r}, {value.q!r})"
        if kind is functools.partial:
            given = [*map(each, value.args), *(f"{x}={each(y)}" for x, y in value.keywords.items())]
            return f"{each(kind)}({', '.join([each(value.func), *given])})"
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
            array = f"{each(np)}.array({each(value.tolist())}, {value.dtype.name!r})"
            return array + "[()]" * isinstance(value, np.generic)
        if kind in WRAPPERS:
            return f"{self._wrapper(value)}({each(getattr(value, WRAPPERS[kind]))})"
        if hasattr(value, "py_func"):  # which Numba has compiled
            return f"{each(sys.modules['numba'])}.njit({each(value.py_func)})"
        if isinstance(value, tuple) and hasattr(kind, "_make") and _import_of(kind, "it"):
            return f"{each(kind)}._make({each(list(value))})"
        if _has_source(kind) and kind.__bases__ == (object,) and hasattr(value, "__dict__"):
            made = f"lambda it: vars(it).update({each(vars(value))}) or it"
            return f"({made})(object.__new__({each(kind)}))"
        try:
            return f"{each(cloudpickle)}.loads({cloudpickle.dumps(value)!r})"
        except Exception as error:  # pickling can raise anything
            raise NotPortableError(f"it uses a {kind.__name__} ({error})") from None

    def _wrapper(self, value: Any) -> str:
        return self._expression(functools.cache if hasattr(value, "cache_info") else type(value))

    def _class(self, cls: type, variable: str) -> str:
        members = [repr(cls.__doc__)] if cls.__doc__ else []
        for name, member in vars(cls).items():
            function = getattr(member, WRAPPERS.get(type(member), "__class__"))
            function = member if isinstance(member, FunctionType) else function
            is_method = isinstance(function, FunctionType) and function.__code__.co_name == name
            if is_method and _has_source(function):
                above = "" if function is member else f"@{self._wrapper(member)}\n"
                members.append(above + self._function(function, name))
                if setter := getattr(member, "fset", None):
                    members.append(f"@{name}.setter\n{self._function(setter, name)}")
            elif _is_member(name, member):
                members.append(f"{name} = {self._expression(member)}")
        bases = ", ".join(map(self._expression, cls.__bases__))
        return f"class {variable}({bases}):\n" + textwrap.indent(
            "\n\n".join(members or ["pass"]), "    "
        )

    def _function(self, function: FunctionType, variable: str) -> str:
        node: Any = copy.deepcopy((source_of(function.__code__) or [None])[0])
        attributes, read, _ = names_in(function.__code__)
        outer = outer_values(function, read)
        outer.pop("__class__", None)  # which Python gives to every method
        variables = {name: self._variable(value, name) for name, value in outer.items()}
        for name, module in ((x, one) for x, one in outer.items() if isinstance(one, ModuleType)):
            parts = (f"{module.__name__}.{attribute}" for attribute in attributes)
            if variables[name] == module.__name__:
                self._imports |= {f"import {one}": None for one in parts if one in sys.modules}
        for one in ast.walk(node):
            if isinstance(one, ast.Nonlocal) and {*one.names} & outer.keys():
                raise NotPortableError(f"{function.__name__} assigns to a variable around it")
            for part in ("id", "arg") if not isinstance(one, ast.keyword) else ():
                if getattr(one, part, None) in variables:
                    setattr(one, part, variables[getattr(one, part)])
            if isinstance(one, ast.Global):
                one.names = [variables.get(name, name) for name in one.names]
        by_keyword = function.__kwdefaults__ or {}
        node.args.defaults = [self._node(one) for one in function.__defaults__ or ()]
        node.args.kw_defaults = [
            self._node(by_keyword[x.arg]) if x.arg in by_keyword else None
            for x in node.args.kwonlyargs
        ]
        if isinstance(node, ast.Lambda):
            return f"{variable} = {ast.unparse(node)}"
        node.name, node.decorator_list = variable, []
        return ast.unparse(node)

    def _node(self, value: Any) -> ast.expr:
        return ast.parse(self._expression(value), mode="eval").body


def _is_member(name: str, member: Any) -> bool:
    """Whether a class's body has made this attribute, and not Python or Mesa."""
    return callable(member) or not name.startswith(("__", "_abc_", "_datasets"))


def _has_source(thing: Any) -> bool:
    """Whether this is a function or a plain class of the user's, whose text we have."""
    if isinstance(thing, FunctionType):
        return not is_library(thing.__code__.co_filename) and bool(source_of(thing.__code__))
    if type(thing) is not type or thing.__module__ == "builtins" or _import_of(thing, "it"):
        return False
    functions = (one for one in vars(thing).values() if inspect.isfunction(one))
    return "__slots__" not in vars(thing) and all(
        _has_source(one) or _import_of(one, "it") for one in functions
    )


def _import_of(thing: Any, variable: str) -> str:
    """The statement that imports a module, or something from a library, as this variable."""
    if isinstance(thing, ModuleType):
        return f"import {thing.__name__}" + f" as {variable}" * (variable != thing.__name__)
    if not isinstance(name := getattr(thing, "__name__", None), str):
        return ""
    owner = type(getattr(thing, "__self__", thing)).__module__  # as for `from random import choice`
    for where in (*PUBLIC, getattr(thing, "__module__", None), owner, "numpy.random"):
        file = getattr(module := sys.modules.get(str(where)), "__file__", None)
        is_installed = is_library(file) if file else where in sys.builtin_module_names
        if is_installed and where != "__main__" and getattr(module, name, None) is thing:
            return f"from {where} import {name}" + f" as {variable}" * (variable != name)
    return ""
