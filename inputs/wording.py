"""One message for three readers.

A message names Python's arguments, in backticks: `largest_component=True`. The command line rewords
that as --largest-component, and the app as the label of a control.
"""

import ast
import os
import re
import shlex
from collections.abc import Callable, Iterable
from typing import Any

MENTION = re.compile(r"""`(\w+)(?:=(True|False|[\d.]+|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"))?`""")

IS_WINDOWS = os.name == "nt"
EXPANDED_ON_WINDOWS = re.compile(r'[$`"]|%.*%')  # within quotes, by PowerShell or by cmd

Speller = Callable[[str, Any], str | None]  # takes a name, and its value or None


def argument(name: str, value: str | bool | float) -> str:
    """An argument with its value, for a message."""
    return f"`{name}={value!r}`"


def command_line(words: Iterable[str]) -> str:
    """The words, quoted for this platform's shell. On Windows, that is cmd and PowerShell alike."""
    if not IS_WINDOWS:
        return shlex.join(words)

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w./\\:=+-]+", word):
            return word
        return '"' + re.sub(r'(\\*)("|$)', lambda x: 2 * x[1] + '\\"' * bool(x[2]), word) + '"'

    return " ".join(map(quoted, words))


def can_be_pasted(words: Iterable[str]) -> bool:
    """Whether the shell will leave `command_line(words)` as it is."""
    return not (IS_WINDOWS and EXPANDED_ON_WINDOWS.search(" ".join(words)))


def reword(message: str, spell: Speller) -> str:
    """The message with each argument as `spell` has it. Where that gives None, it stays."""

    def respell(mention: re.Match[str]) -> str:
        try:
            value = mention[2] and ast.literal_eval(mention[2])
        except (SyntaxError, ValueError):  # it was a user's text after all
            return mention[0]
        return spell(mention[1], value) or mention[0]

    return MENTION.sub(respell, message)
