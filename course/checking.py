"""`check`: whether a student's answer is right, without saying what the right one is."""

from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.loading import describe
from upstream.inputs.values import choice

from . import lessons, own_model

CHECKS = dict(sorted((lessons.CHECKS | own_model.CHECKS).items()))


def check(exercise: str, *answers: Any) -> None:
    """Print whether the answers to an exercise of the course, such as "1.2", are right."""
    print(verdict(choice("exercise", str(exercise), CHECKS), answers))


def verdict(exercise: str, answers: tuple[Any, ...]) -> str:
    """What `check` prints. Each check returns a hint, or an empty text if the answer is right."""
    if not answers or any(answer is ... for answer in answers):
        return f"{exercise}: Not yet. Put your answer in the place of each `...`."
    try:
        hint = CHECKS[exercise](*answers)
    except Exception as error:
        cause = error if isinstance(error, InputError) else describe(error)
        hint = f"Your answer could not be tried: {cause}"
    return f"{exercise}: Not yet. {hint}" if hint else f"{exercise}: Right."
