"""What we tell a user whose input or work has gone wrong."""

import sys
import warnings
from contextlib import AbstractContextManager
from typing import Any


class InputError(ValueError):
    """Something that the user can mend. `name` is the parameter at fault, if there is one."""

    def __init__(self, message: str, name: str | None = None) -> None:
        super().__init__(message)
        self.name = name


class InputWarning(UserWarning):
    """Input that we accept, but that the user should hear about."""


class WorkError(RuntimeError):
    """Work that could not be finished, through no fault of the input."""


def warn(message: str) -> None:
    """Warn, pointing at the user's line of code rather than at ours."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("upstream.", "datac")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def quietly() -> AbstractContextManager[Any]:
    """Hold back our warnings, for input that we made ourselves."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)
