"""One message for three readers.

A message names Python's arguments, in backticks: `largest_component=True`. The command line rewords
that as --largest-component, and the app as the label of a control.
"""

import ast
import re
from collections.abc import Callable
from typing import Any

MENTION = re.compile(r"""`(\w+)(?:=(True|False|[\d.]+|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"))?`""")

Speller = Callable[[str, Any], str | None]  # takes a name, and its value or None


def argument(name: str, value: str | bool | float) -> str:
    """An argument with its value, for a message."""
    return f"`{name}={value!r}`"


def reword(message: str, spell: Speller) -> str:
    """The message with each argument as `spell` has it. Where that gives None, it stays."""

    def respell(mention: re.Match[str]) -> str:
        try:
            value = mention[2] and ast.literal_eval(mention[2])
        except (SyntaxError, ValueError):  # it was a user's text after all
            return mention[0]
        return spell(mention[1], value) or mention[0]

    return MENTION.sub(respell, message)
