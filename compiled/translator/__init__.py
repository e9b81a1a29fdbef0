"""The translator: from a rule, a `Player` and a `Scheduler`, as they are written, to LLVM.

`translate` is the way in, and docs/compiled-engine.md explains the method. Each module imports only
from those above it:

    types, inference          what a value can be, and finding that out for each variable
    emitter, values           jumps, loops and falling back; unions and variables
    storage                   lists in the arena and in the heap
    numbers, sequences,       Python's operations on them, which need only an `Emitter`
    comparisons
    constants                 what the code reads from outside, and guards on it
    prelude                   Python's built-ins, written in the Python that compiles
    context                   the `Translator`, which inlines calls and notes the code's effects
    operators, rng, columns,  operations that need to know the run's code
    ties, attributes, traits,
    calls
    expressions, statements   a function for each kind of node in the syntax tree
    entries                   the program's entry points
"""

import threading
from contextlib import suppress
from typing import Any

from cachetools import LRUCache

from upstream.inputs.errors import UncompilableError
from upstream.inputs.loading import describe
from upstream.model.setup.usercode.description import Code

from ..program import Mode, Program, refusal
from .constants import Guards
from .context import NeedsColumns, NeedsNamesakes
from .entries import Translation

# The code is kept too, since its key holds the ids of objects.
_KNOWN: LRUCache[Any, tuple[Code, Guards, Program | str]] = LRUCache(256)
_LOCK = threading.RLock()


def translate(code: Code, mode: Mode = Mode.FAST) -> Program:
    """The code as it is now. An earlier translation is reused if all its guards still hold.

    Raises:
        UncompilableError: With the file, the line and the construct.
    """
    key = code.key, max(mode, Mode.FAST if code.may_be_fast else Mode.LISTED)
    with _LOCK:
        if key not in _KNOWN or not _KNOWN[key][1].still_hold():
            guards = Guards()
            try:
                _KNOWN[key] = code, guards, _translate(code, guards, key[1])
            except UncompilableError as error:
                _KNOWN[key] = code, guards, str(error)
        program = _KNOWN[key][2]
    if isinstance(program, str):
        raise UncompilableError(program)
    return program


def _translate(code: Code, guards: Guards, mode: Mode) -> Program:
    try:
        for simpler in (one for one in (Mode.FAST, Mode.LISTED) if one >= mode):
            with suppress(NeedsColumns, NeedsNamesakes):
                return Translation(code, guards, simpler).program()
        return Translation(code, guards, Mode.NAMESAKES).program()
    except UncompilableError:
        raise
    except Exception as error:  # whoever's fault it is, the agents engine will do right
        raise refusal(f"this code ({describe(error).splitlines()[0]})", code) from error
