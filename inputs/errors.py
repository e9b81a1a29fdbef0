"""What we tell a user whose input or work has gone wrong."""

import re
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

from .places import is_users, place

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_HEARD: ContextVar[set[str] | None] = ContextVar("heard", default=None)
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that a name cannot steer a terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _for_a_notebook(error: BaseException) -> list[str]:
    """What IPython shows in place of a traceback: the user's own lines, and the message."""
    frames = traceback.extract_tb(error.__traceback__)
    own = (x for x in frames if is_users(x.filename))
    lines = [f"{place(one.filename, one.lineno)}\n    {one.line}" for one in own]
    return [*lines, f"{type(error).__name__}: {error}"]


class InputError(ValueError):
    """Something that the user can mend. `name` is the parameter at fault, if there is one."""

    _render_traceback_ = _for_a_notebook

    def __init__(self, message: str, name: str | None = None) -> None:
        super().__init__(printable(message))
        self.name = name


class LimitError(InputError):
    """A run's ties or containers have outgrown a limit of ours."""


class UncompilableError(InputError):
    """Code that only the agents engine can run. The message has its file, line and construct."""


class NotNotedError(InputError):
    """Something was read that the engine has not kept, and that another engine would."""

    def __init__(self, what: str, reader: str = "your code") -> None:
        super().__init__(f"{reader} reads {what}", "engine")
        self.what, self.reader = what, reader

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.what, self.reader)


class InputWarning(UserWarning):
    """Input that we accept, but that the user should hear about."""


class WorkError(RuntimeError):
    """Work that could not be finished, through no fault of the input."""

    _render_traceback_ = _for_a_notebook


OURS = ("upstream.", "dataclasses", "contextlib")  # The last two stand between frames of ours.


def notify(message: str) -> None:
    """Warn of something that is no fault of the input. Programs may make InputWarnings errors."""
    warn(message, UserWarning)


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Warn, pointing at the user's line of code rather than at ours."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(message)
        return
    if (heard := _HEARD.get()) is not None:
        if (kind := re.sub(r"(?<== )[\d.e+-]+", "", message)) in heard:
            return
        heard.add(kind)
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), category, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list, as a worker does for the process that it serves."""
    collected: list[str] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def quietly() -> AbstractContextManager[Any]:
    """Hold back our warnings, for input that we made ourselves."""
    return collecting_warnings()


@contextmanager
def warning_once() -> Iterator[None]:
    """Of warnings that differ only in a parameter's value, give the first."""
    token = _HEARD.set(set())
    try:
        yield
    finally:
        _HEARD.reset(token)
