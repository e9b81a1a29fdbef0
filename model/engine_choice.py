"""Which engine plays a setting."""

from collections.abc import Iterable

from upstream.inputs.errors import InputError, warn
from upstream.inputs.values import choice
from upstream.inputs.wording import argument

from .engine import ENGINES, is_preference
from .parameters import Parameters


def choose_engine(engine: str | None, parameters: Parameters) -> str:
    """The engine's name. Code that does not compile gets a notice, or if need be a refusal."""
    return choose_engines(engine, [parameters])[0]


def choose_engines(engine: str | None, points: Iterable[Parameters]) -> list[str]:
    """The same for many settings, with one notice for each cause."""
    name = "compiled" if is_preference(engine) else choice("engine", engine, ENGINES)
    obstacles = [name == "compiled" and _obstacle(point) for point in points]
    for obstacle in dict.fromkeys(filter(None, obstacles)):
        if not is_preference(engine):
            raise InputError(f"{obstacle}; give {argument('engine', 'agents')}", "engine")
        warn(f"{obstacle}; so it runs in the agents engine, which is much slower")
    return ["agents" if obstacle else name for obstacle in obstacles]


def _obstacle(parameters: Parameters) -> str:
    if not parameters.own_code:
        return ""
    from .compiled.program import UncompilableError
    from .compiled.programs import check_strategies, program_for

    try:
        check_strategies(program_for(parameters), parameters)
    except UncompilableError as error:
        return str(error)
    return ""
