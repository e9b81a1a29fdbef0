"""When a run may stop early. The answer is the same in both engines."""

from .compiled.program import UncompilableError
from .engine import Agreement
from .usercode.description import Code


def agreement_needed(code: Code) -> Agreement:
    """The level at which, without mutation, nothing that we report can change any more.

    Only the translator can prove that of a user's code, since it sees every assignment. Code that
    it cannot translate may do anything, and so plays to the last round.
    """
    if code.is_stock:
        return Agreement.NEIGHBOURS
    from .compiled.compiler import translate

    try:
        return Agreement(translate(code).agreement_needed)
    except UncompilableError:
        return Agreement.NEVER
