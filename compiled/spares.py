"""The fast path's arrays of runs that are over. Making new ones takes longer than a short run."""

from collections.abc import Callable
from functools import cache
from threading import Lock
from typing import Any

from upstream.model.parameters import Parameters
from upstream.model.setup.usercode.patches import patched_members

MOST = 64  # which take at most a megabyte each
_SPARES: dict[Parameters, Any] = {}  # each a `FastRounds`; the oldest first
_LOCK = Lock()


def new_engine(
    parameters: Parameters, seed: int, start: Any, make_model: Callable[..., Any]
) -> Any:
    """A `CompiledEngine` before its first round. Used arrays give the same run as new ones."""
    with _LOCK:
        spare = _SPARES.pop(parameters, None) if _is_plain(parameters) else None
    spare = spare if spare and not patched_members() else None
    return _engine_class()(parameters, seed, start, make_model, spare)


@cache
def _engine_class() -> Any:
    from .engine import CompiledEngine  # only now, since it imports LLVM

    return CompiledEngine


def give_back(engine: Any) -> None:
    """Keep an engine's arrays for another run, once nothing refers to them any more."""
    is_on_arrays = _is_plain(engine.parameters) and not engine.model
    if is_on_arrays and engine.binding.code.is_stock and engine.runner.is_small:
        with _LOCK:
            _SPARES[engine.parameters] = engine.runner
            if len(_SPARES) > MOST:
                del _SPARES[next(iter(_SPARES))]
    if is_on_arrays:
        engine.runner = None  # It refers back to the engine, so neither would be freed at once.


def _is_plain(parameters: Parameters) -> bool:
    """Whether the players are their strategies and no more, under parameters that never change."""
    more = parameters.measures or parameters.changes or parameters.evolve or parameters._columns
    return not (more or parameters._code_with_settings)
