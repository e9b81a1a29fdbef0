"""How the app refuses a student's mistakes, and shows an error in one line."""

from collections.abc import Collection, Mapping
from typing import Any

from upstream.inputs.errors import InputError, WorkError
from upstream.inputs.loading import describe, users_frames, users_line
from upstream.model.setup.usercode.mistakes import misdefined
from upstream.model.setup.usercode.slips import slips_in

from .watchdog import EndlessError

USER_ERRORS = (Exception, SystemExit)


class ChainError(WorkError):
    """A round has had more hops than can be watched."""


def check(codes: Collection[Any], measures: Collection[Any]) -> None:
    """Refuse code that would fail later, or that elsewhere draws a warning."""
    for message in (*misdefined(codes), *slips_in(codes, measures)):
        raise InputError(message)


def explain(error: BaseException, settings: Mapping[str, Any] | None = None) -> str:
    """An error in one line, with the user's method and line as far as we can tell them.

    For code that does not end, it also names those of its `settings` that were given.
    """
    if settings and isinstance(error, EndlessError | ChainError):
        given = ", ".join(f"{name} = {value}" for name, value in settings.items())
        return f"{explain(error).rstrip('.')}. The cause may be the setting {given}."
    if isinstance(error, InputError | WorkError):
        return str(error)
    if not (frames := users_frames(error)):
        return describe(error)
    text = f"{error} ({users_line(error)})" if isinstance(error, EndlessError) else describe(error)
    return f"In {frames[-1][0].co_qualname}, {text}"
