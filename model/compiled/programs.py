"""`program_for`: translate, compile, check and cache a run's rule and player."""

import json
import threading
from dataclasses import asdict, replace
from typing import Any

from cachetools import LRUCache

from upstream.inputs.errors import InputError, quietly
from upstream.inputs.loading import describe
from upstream.inputs.survey import Survey

from ..own.state import has_own_start
from ..parameters import Parameters
from . import machine
from .binding import strategy_in
from .cache import CheckedFiles
from .jit import FINGERPRINT
from .program import Program, Reach, UncompilableError
from .records import Found, kinds_found
from .rounds import advance

_KNOWN: LRUCache[Any, Program | str] = LRUCache(256)  # or why there is none
_COMPILING = threading.RLock()


def program_for(parameters: Parameters, found: Found | None = None) -> Program:
    """`found` are the attributes that the players have; by default, those of new ones.

    Raises:
        UncompilableError: With the file, the line and the construct.
    """
    key: tuple[Any, ...] = (parameters.rule, parameters.payoff, parameters.weighted)
    if own := parameters.own_code:
        key = (
            isinstance(key[0], str) and key[0],
            *key[1:],
            Survey(own).digest,
            tuple((found or {}).items()),
        )
        key += (found is None, *parameters.all_settings, *map(_home, own))
    with _COMPILING:
        if key not in _KNOWN:
            try:
                _KNOWN[key] = _own(parameters, found) if own else _built_in(parameters)
            except UncompilableError as error:
                _KNOWN[key] = str(error)
        program = _KNOWN[key]
    if isinstance(program, str):
        raise UncompilableError(program)
    return program


def check_strategies(program: Program, parameters: Parameters) -> None:
    """Refuse code that may teach a namesake of a listed strategy, such as GC with another p."""
    from .translation.entries import home_of, refusal

    listed = {one.name: one for one in parameters.population}
    for constant in filter(None, map(strategy_in, program.slots)):
        if program.teaches == Reach.INVENTED and listed.get(constant.name, constant) != constant:
            raise refusal(
                f"{constant!r}, since this run has {listed[constant.name]!r}; "
                f'write player.model.strategies["{constant.name}"]',
                *home_of(parameters.own_code[0]),
            )


def _home(code: Any) -> Any:
    """So that messages point at the right file and line after the same code has moved."""
    return getattr(code, "__code__", None) or id(code)


_FILES = CheckedFiles(advance.stats.cache_path, "program")


def _path(*parts: Any) -> Any:
    return parts, FINGERPRINT, machine.target()


def _built_in(parameters: Parameters) -> Program:
    """Cached whole, so that a usual run need not import the translator, nor Mesa."""
    path = _path(parameters.rule, parameters.payoff, parameters.weighted)
    if cached := _FILES.load(path):
        facts, _, code = cached.partition(b"\n")
        return Program(**json.loads(facts) | {"code": code})
    from .translation.entries import translate

    text, program, borrowed = translate(parameters, {})
    code = machine.assemble(text)
    if not borrowed:  # as where somebody has patched a method of ours
        _FILES.save(path, json.dumps(asdict(program) | {"code": None}).encode() + b"\n" + code)
    return replace(program, code=code)


def _own(parameters: Parameters, found: Found | None) -> Program:
    """Cached by its translation, and only once it has passed the self-check."""
    from .self_check import agrees, trial_world
    from .translation.entries import home_of, refusal, translate

    if parameters.scheduler_class:
        raise refusal("a scheduler of your own", *home_of(parameters.scheduler_class))
    world = trial_world(parameters) if has_own_start(parameters) else None
    if found is None:
        found = kinds_found(world.players) if world else {}
    try:
        text, program, _ = translate(parameters, found)
        if code := _FILES.load(path := _path(text)):
            return replace(program, code=code)
        program = replace(program, code=machine.assemble(text))
        with quietly():
            is_sound = agrees(program, world or trial_world(parameters))
    except UncompilableError:
        raise
    except Exception as error:  # whoever's fault it is, the agents engine will do right
        cause = error if isinstance(error, InputError) else describe(error).partition("\n")[0]
        raise refusal(f"this code ({cause})", *home_of(parameters.own_code[0])) from error
    if not is_sound:
        raise refusal(
            "this code: in a trial it chose otherwise than Python", *home_of(parameters.own_code[0])
        )
    _FILES.save(path, program.code)
    return program
