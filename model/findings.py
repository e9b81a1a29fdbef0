"""What the translator has found out about a user's code. Both engines go by these answers.

Only the translator can prove what such code does, since it sees every read and every assignment.
Code that it cannot translate may do anything.
"""

from upstream.inputs.errors import warn

from .compiled.program import Program, UncompilableError
from .rounds import Agreement
from .usercode.description import Code
from .usercode.patches import is_stock_function


def _program(code: Code) -> Program | None:
    from .compiled.compiler import translate

    try:
        return translate(code)
    except UncompilableError:
        return None


def agreement_needed(code: Code) -> Agreement:
    """The level at which, without mutation, nothing that we report can change any more."""
    if code.is_stock:
        return Agreement.NEIGHBOURS
    program = _program(code)
    return Agreement(program.agreement_needed) if program else Agreement.NEVER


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
