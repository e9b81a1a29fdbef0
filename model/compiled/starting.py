"""Which of the two compiled paths a run takes, and how it begins."""

from collections.abc import Callable
from typing import Any

import numpy as np

from upstream.networks.building import build_network
from upstream.networks.network import Network

from ..own.state import has_own_start
from ..parameters import Parameters
from ..starts.choosing import starting_codes
from .own_run import OwnRun
from .programs import program_for
from .records import Found, kinds_found
from .run import CompiledRun


class Stage:
    """The run's players in Python, built when they are first asked for."""

    def __init__(self, *arguments: Any, world: Any = None) -> None:
        self.arguments, self.world = arguments, world

    def __call__(self) -> Any:
        if self.world is None:
            from ..world import World  # only now, since Mesa is slow to import

            self.world = World(*self.arguments)
        return self.world


def new_run(
    parameters: Parameters,
    network: Network,
    codes: np.ndarray,
    seed: int,
    stage: Callable[[], Any],
    found: Found,
) -> CompiledRun | OwnRun:
    """`found` are the attributes that the players have of their own."""
    if program_for(parameters, found).in_order:
        return OwnRun(parameters, network, codes, seed, stage, found)
    return CompiledRun(parameters, network, codes, seed, stage=stage)


def begin_compiled(parameters: Parameters, seed: int, start: Any) -> CompiledRun | OwnRun:
    """A run that builds no agents, unless they have an `__init__` of their own to run."""
    stage = Stage(parameters, seed, start)
    network = stage().network if has_own_start(parameters) else build_network(parameters, seed)
    codes = starting_codes(parameters, network, seed, start)
    if not has_own_start(parameters):
        return new_run(parameters, network, codes, seed, stage, {})
    run = new_run(parameters, network, codes, seed, stage, kinds_found(stage().players))
    run.read(stage().players)
    return run
