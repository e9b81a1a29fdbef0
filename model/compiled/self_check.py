"""Before new code is trusted, it must choose as its Python does, from the same random numbers."""

from dataclasses import replace
from typing import Any

import numpy as np

from upstream.inputs.errors import quietly

from ..agents_engine import AgentsEngine
from ..own.settling import Settles
from ..own.state import has_own_start
from ..parameters import Parameters
from ..world import World
from . import understudy
from .in_order import advance_in_order
from .jit import prepare
from .machine import call_entry
from .program import Program
from .records import UNSET, Records, codes_of

SMALL: dict[str, Any] = {"network": "scale-free", "n": 30, "k": 4, "updates": 15, "mutation": 0.1}
SMALL |= dict.fromkeys(("columns", "rewiring", "triads", "assortativity", "network_seed"))
SMALL |= {"layout": None, "start": None}
PLAYER_ROUNDS = 600


def trial_world(parameters: Parameters) -> World:
    """A small one; but players who set themselves up may need the user's own network."""
    with quietly():
        if has_own_start(parameters):
            return World(parameters, 0)
        weighted: dict[str, Any] = (
            {"network": "karate", "directed": False} if parameters.weighted else {}
        )
        return World(replace(parameters, **SMALL | weighted), 0)


def agrees(program: Program, world: World, rounds: int | None = None) -> bool:
    """Play the world and the program side by side. Where the program gives up, so may we."""
    records = Records(program, world.parameters, world.network, np.zeros(world.network.n))
    records.read(world.players)
    state, arrays = records.bound(Settles.NEVER)
    rng = records["rng"].copy()
    for _ in range(rounds or max(1, PLAYER_ROUNDS // world.network.n)):
        outcome = (_same_round if program.in_order else _same_decisions)(records, state, world, rng)
        if outcome is None:
            break
        if not outcome:
            return False
    del arrays  # which had to live until now
    return True


def _same_round(records: Records, state: Any, world: World, rng: np.ndarray) -> bool | None:
    prepare(advance_in_order, state, 0, 0)
    advance_in_order(state, world.round + 1, 2**62)
    if records["now"]["fault"][0]:
        return None
    with understudy.sharing(world, rng):
        AgentsEngine(world).play(1)
    players, population = world.players, world.parameters.population
    ours = [records["rng"], records["tally"], records["strategy"], records["played"]]
    theirs: list[Any] = [rng, [(one.received, one.given) for one in players]]
    theirs += [codes_of(players, population, name) for name in ("strategy", "played")]
    return all(map(np.array_equal, ours, theirs)) and all(
        mine == (other := getattr(player, name, UNSET)) or (mine != mine and other != other)
        for name in records.program.fields
        for player, mine in zip(players, records.column(name, players), strict=True)
    )


def _same_decisions(records: Records, state: Any, world: World, rng: np.ndarray) -> bool | None:
    world.scheduler.play_chains()
    records.read(world.players)
    program = records.program
    with understudy.sharing(world, rng) as random:
        for player in (one for one in world.players if one.neighbours):
            partner = random.choice(tuple(player.neighbours)).pos if program.meets else -1
            records["rng"][0] = random.state
            ours = call_entry(program.code, "decide", state.world, player.pos, partner)
            if ours < understudy.NO_LESSON:
                return None
            theirs = understudy.decide(world, random, player.pos, partner)
            if (ours, records["rng"][0]) != (theirs, random.state):
                return False
        population = world.parameters.population
        for player in random.sample(world.players, len(world.players) // 3):
            player.strategy = random.choice(population)  # so that all kinds of neighbourhood occur
    records["round"][0] = world.round = world.round + 1
    return True
