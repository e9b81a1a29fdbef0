"""The source of a function, which is given only if it is the very code that Python would run."""

import ast
import copy
import dis
import linecache
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

Definition = ast.FunctionDef | ast.Lambda

# Every text that we have met under each file's name. Workers are sent a copy.
TEXTS: dict[str, list[str]] = {}
# These depend on how much of a file or a notebook was compiled at once.
_INCIDENTAL = ("PUSH_NULL", "PRECALL", "NOP", "EXTENDED_ARG")
_DOCUMENTED = (ast.FunctionDef, ast.ClassDef, ast.Module)


def remember(filename: str, text: str) -> None:
    """Keep a file's text, also for tracebacks on a machine that lacks the file."""
    if text:
        TEXTS[filename] = [*(one for one in TEXTS.get(filename, ()) if one != text), text]
        linecache.cache[filename] = len(text), None, text.splitlines(True), filename


@lru_cache(maxsize=4096)
def _find(code: CodeType, filename: str) -> tuple[Definition, str] | None:
    linecache.checkcache(filename)
    current = "".join(linecache.getlines(filename))
    for text in (*reversed(TEXTS.get(filename, ())), current):
        if node := _in_text(code, text):
            if text not in TEXTS.setdefault(filename, []):
                TEXTS[filename].append(text)
            return node, text
    return None


def source_of(code: CodeType) -> tuple[Definition, str] | None:
    """The definition and its file's text; None if that is gone, or edited since it was run."""
    return _find(code, code.co_filename)


def _in_text(code: CodeType, text: str) -> Definition | None:
    tree, codes = _parsed(text)
    if not any(
        one.co_firstlineno == code.co_firstlineno and instructions(one) == instructions(code)
        for one in codes
    ):
        return None
    spans = [x for x in code.co_positions() if None not in x and (x[2], x[3]) != (0, 0)]
    lambdas = []
    for node in ast.walk(tree):  # outer ones come first
        if isinstance(node, ast.FunctionDef) and node.name == code.co_name:
            if min([node.lineno, *(x.lineno for x in node.decorator_list)]) == code.co_firstlineno:
                return node
        elif isinstance(node, ast.Lambda) and node.lineno == code.co_firstlineno:
            body: Any = node.body
            if code.co_name == "<lambda>" and all(
                (body.lineno, body.col_offset) <= (line, column)
                and (last, end) <= (body.end_lineno, body.end_col_offset)
                for line, last, column, end in spans
            ):
                lambdas.append(node)
    if not spans:  # Python 3.12.1 gives `lambda: 1` no positions, so any on its line would fit
        lambdas = [node for node in lambdas if _compiles_to(node, code)]
    return lambdas[-1] if lambdas else None


def _compiles_to(node: ast.Lambda, code: CodeType) -> bool:
    """Whether this lambda, on its own, has the very arguments and instructions of the code."""
    *_, own = (
        x for x in compile(ast.Expression(node), "", "eval").co_consts if type(x) is CodeType
    )
    return (own.co_varnames, instructions(own)) == (code.co_varnames, instructions(code))


@lru_cache(maxsize=64)
def _parsed(text: str) -> tuple[ast.Module, list[CodeType]]:
    try:
        tree = ast.parse(text)
        return tree, list(nested(compile(tree, "", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return ast.Module([], []), []


def nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of every function and comprehension in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@lru_cache(maxsize=4096)
def instructions(code: CodeType) -> str:
    """What the code does, in a form that is free of line numbers and addresses."""
    steps = [one for one in dis.get_instructions(code) if one.opname not in _INCIDENTAL]

    def argument(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasjrel:
            return sum(one.offset < step.argval for one in steps)
        if isinstance(step.argval, frozenset):
            return sorted(map(repr, step.argval))
        return instructions(step.argval) if isinstance(step.argval, CodeType) else step.argval

    return repr([(one.opname.replace("METHOD", "ATTR"), argument(one)) for one in steps])


def meaning_of(code: CodeType) -> str:
    """The function's text without comments, docstrings and layout; or else its instructions."""
    found = source_of(code)
    return bare_text(found[0]) if found else instructions(code)


@lru_cache(maxsize=4096)
def bare_text(tree: ast.AST) -> str:
    """The source of a syntax tree, without its docstrings."""
    tree = copy.deepcopy(tree)
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            node.body = node.body[1:] or [ast.Pass()]
    return ast.unparse(tree)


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
def imports_in(code: CodeType) -> tuple[tuple[str, tuple[str, ...], int], ...]:
    """For each import statement: the module, the names taken from it, and its leading dots."""
    steps = [x for one in nested(code) for x in dis.get_instructions(one)]
    steps = [step for step in steps if step.opname not in _INCIDENTAL]
    return tuple(
        (step.argval, steps[place - 1].argval or (), steps[place - 2].argval)
        for place, step in enumerate(steps)
        if step.opname == "IMPORT_NAME"
    )
