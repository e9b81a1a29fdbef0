"""The two engines, and what only one of them can do."""

from upstream.agents.checks import InputError, choice

from .parameters import Parameters

ENGINES = ("compiled", "agents")


def check_engine(engine: str, parameters: Parameters, **python_only: bool) -> str:
    """The engine's name. The compiled one refuses what it would otherwise have to ignore."""
    engine = choice("engine", engine, ENGINES)
    asked = {"a rule written in Python": callable(parameters.rule), **python_only}
    refused = [what for what, is_asked in asked.items() if is_asked]
    if engine == "compiled" and refused:
        raise InputError(
            f"the compiled engine cannot use {' or '.join(refused)}; pass engine='agents'", "engine"
        )
    return engine
