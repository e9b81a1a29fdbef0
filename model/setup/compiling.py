"""The one module through which the model reaches `upstream.compiled`, and only when it must.

It makes the compiled engine, and asks the translator what a user's code does. Only the translator
can prove that, since it sees every read and every assignment. Without an answer from it, we take
it that the code may do anything.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from upstream.inputs.errors import UncompilableError, warn

from .usercode.description import Code
from .usercode.patches import is_round_edited, is_stock_function


@cache
def _spares() -> Any:
    from upstream.compiled import spares

    return spares


def compiled_engine(parameters: Any, seed: int, start: Any, make_model: Callable[..., Any]) -> Any:
    """A compiled engine before its first round. It calls `make_model` only if it needs Python."""
    return _spares().new_engine(parameters, seed, start, make_model)


def give_back(engine: Any) -> None:
    """Let a later run use the arrays of a compiled engine whose run is over."""
    _spares().give_back(engine)


def compiled_engine_for(model: Any) -> Any:
    """A compiled engine that plays the steps of this Mesa model."""
    from upstream.compiled.model_engine import CompiledModelEngine

    return CompiledModelEngine(model)


def translate(code: Code) -> Any:
    """The code as a `Program`. Raises UncompilableError, which says what does not compile."""
    from upstream.compiled import translator

    return translator.translate(code)


def _program(code: Code) -> Any:
    try:
        return translate(code)
    except (UncompilableError, ImportError):
        return None


def agreement_that_suffices(code: Code) -> int | None:
    """The `Agreement` after which the user's code changes nothing; None if we cannot tell."""
    program = None if is_round_edited() else _program(code)
    return program.agreement_needed if program else None


def sees_to_mutation(code: Code) -> bool | None:
    """Whether the scheduler's round can let players mutate; None if we cannot tell."""
    program = _program(code)
    return program.sees_to_mutation if program else None


def warn_of_unused_review(code: Code) -> None:
    """Say so if the players have a `review_ties` that the user's scheduler can never call."""
    review = getattr(code.classes.get("player"), "review_ties", None)
    if review and not is_stock_function(review) and "scheduler" in code.classes:
        program = _program(code)
        if program and not program.may_review_ties:
            warn(f"{code.classes['scheduler'].__name__}.step never calls the players' review_ties")
