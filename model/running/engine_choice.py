"""Which engine plays a setting."""

import os
from collections.abc import Iterable

from upstream.inputs.errors import InputError, UncompilableError, warn
from upstream.inputs.values import choice
from upstream.inputs.wording import argument

from ..parameters import Parameters
from ..setup.compiling import translate
from ..setup.usercode.description import describe_parameters
from ..setup.usercode.patches import patched_members
from .engine import DEFAULT_ENGINE, ENGINES, Preferred, is_preference
from .explaining import try_out


def choose_engine(engine: str | None, parameters: Parameters) -> str:
    """The engine's name. Code that does not compile gets a notice, or if need be a refusal.

    Before a refusal, one round is tried in Python. Otherwise none of the user's code is run for
    this: what its `__init__` does is seen when a run begins.
    """
    name = _named(engine)
    if obstacle := name == "compiled" and _obstacle(parameters):
        give_way(name, obstacle, parameters)
    return Preferred("agents") if obstacle else name


def _named(engine: str | None) -> str:
    engine = DEFAULT_ENGINE if engine is None else engine
    return engine if is_preference(engine) else choice("engine", engine, ENGINES)


def choose_engines(engine: str | None, points: Iterable[Parameters]) -> list[str]:
    """The engine's name for each of many settings, with one notice for each cause."""
    name, points = _named(engine), list(points)
    obstacles = [_obstacle(point) if name == "compiled" else "" for point in points]
    for obstacle, point in dict(zip(obstacles, points, strict=True)).items():
        if obstacle:
            give_way(name, obstacle, point)
    return [Preferred("agents") if obstacle else name for obstacle in obstacles]


def give_way(engine: str, obstacle: str, parameters: Parameters) -> None:
    """Say why the agents engine plays instead; or refuse, if the user asked for the other."""
    if not is_preference(engine):
        try_out(parameters)
        raise InputError(f"{obstacle}; give {argument('engine', 'agents')}", "engine") from None
    warn(f"{obstacle}; so it runs in the agents engine, which is much slower")


def _obstacle(parameters: Parameters) -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "").strip() not in ("", "0"):
        return "NUMBA_DISABLE_JIT is set, which asks that nothing be compiled"
    if not (parameters.own_code or patched_members()):
        return ""
    code = describe_parameters(parameters)
    if code.is_stock or code.has_factory:
        return ""
    try:
        translate(code)
    except UncompilableError as error:
        return str(error)
    return ""
