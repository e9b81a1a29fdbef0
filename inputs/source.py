"""The source of a function, which is given only if it is the very code that Python would run."""

import ast
import dis
import linecache
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any

Definition = ast.FunctionDef | ast.Lambda

# Every text that we have met under each file's name. Workers are sent a copy.
TEXTS: dict[str, list[str]] = {}
# These depend on how much of a file or a notebook was compiled at once.
_INCIDENTAL = ("PUSH_NULL", "PRECALL", "NOP", "EXTENDED_ARG")


def remember(filename: str, text: str) -> None:
    """Keep a file's text, also for tracebacks on a machine that lacks the file."""
    if text and text not in TEXTS.setdefault(filename, []):
        TEXTS[filename].append(text)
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
    found = None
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
                found = node
    return found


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
