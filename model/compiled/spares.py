"""Engines whose runs are over. For a short run, setting up a new one takes longer than playing."""

from collections.abc import Callable
from threading import Lock
from typing import Any

from ..parameters import Parameters
from ..usercode.patches import patched_members

MOST = 64  # which take at most a megabyte each
_SPARES: dict[Parameters, Any] = {}  # the oldest first
_LOCK = Lock()


def take_engine(
    parameters: Parameters, seed: int, start: Any, make_model: Callable[[], Any]
) -> Any:
    """A `CompiledEngine` before its first round. Whether it is new never changes the run."""
    with _LOCK:
        spare = _SPARES.pop(parameters, None) if _is_plain(parameters) else None
    if spare is None or patched_members():
        from .engine import CompiledEngine  # only now, since it imports LLVM

        return CompiledEngine(parameters, seed, start, make_model)
    spare.restart(parameters, seed, start, make_model)
    return spare


def give_back(engine: Any) -> None:
    """Once nothing refers to the engine or its arrays any more."""
    if _is_plain(engine.parameters) and engine.can_restart:
        with _LOCK:
            _SPARES[engine.parameters] = engine
            if len(_SPARES) > MOST:
                del _SPARES[next(iter(_SPARES))]


def _is_plain(parameters: Parameters) -> bool:
    """Whether the players are their strategies and no more, under parameters that never change."""
    more = parameters.measures or parameters.changes or parameters.evolve or parameters.nodes
    return not (more or parameters.own_code)
