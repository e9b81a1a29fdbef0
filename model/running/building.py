"""Making the parts of a Mesa model that may be a user's own: players, scheduler and engine."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from itertools import repeat
from typing import Any

from upstream.agents import Player
from upstream.inputs.errors import UncompilableError

from ..parameters import Parameters
from ..scheduler import Scheduler
from ..setup.compiling import compiled_engine_for, warn_of_unused_review
from ..setup.starts.choosing import starting_codes
from ..setup.traits import check_start
from ..setup.usercode.description import describe_model, describe_parameters
from ..setup.usercode.patches import is_stock_function
from ..setup.usercode.settings import defaults_of, instance, with_settings
from .agents_engine import AgentsEngine
from .driver import Driver
from .engine_choice import give_way


def new_players(model: Any, start: Any) -> list[Player]:
    """A player for each node, with its first strategy. None of them is on the grid yet."""
    parameters, players = model.parameters, []
    codes = starting_codes(parameters, model.ties.given, model.run_seed, start).tolist()
    for node, (code, new_player) in enumerate(zip(codes, _makers(parameters), strict=False)):
        object.__setattr__(model, "next_node", node)  # the model's own __setattr__ is slow
        players.append(new_player(model, parameters.population[code]))
    del model.next_node
    for player in players:
        player.pos = None  # or Mesa warns that it has a place already
    return players


def _makers(parameters: Parameters) -> Iterator[Callable[..., Player]]:
    """For each node, what makes its player: with the settings, and its row of `nodes`."""
    cls, columns = parameters.player_class or Player, parameters._columns
    if not columns:
        return repeat(with_settings(cls, parameters.settings))
    given = {x: parameters.settings[x] for x in defaults_of(cls) if x in parameters.settings}
    rows = (
        dict(zip(columns, row, strict=True))
        for row in zip(*deepcopy(columns).values(), strict=True)
    )
    return (partial(instance, cls, given | row) for row in rows)


def new_scheduler(model: Any) -> Scheduler:
    """Ours or the user's, once the players have looked around. From here on, ties may change."""
    parameters, players = model.parameters, model.players
    looks = {type(player).look_around for player in players}
    model.ties.start_watching(has_own_look=not all(map(is_stock_function, looks)))
    for name in parameters.evolve.settings if parameters.evolve else ():
        for player in players:
            check_start(parameters.evolve, name, getattr(player, name), f"player {player.name}")
    return with_settings(parameters.scheduler_class or Scheduler, parameters.settings)(model)


def new_driver(model: Any) -> Driver:
    """A driver with the engine that `model.engine` names. That then names the one that plays."""
    parameters = model.parameters
    if parameters.own_code:
        model.ties.refresh()
    if parameters.scheduler_class and describe_parameters(parameters).has_own_set_up:
        warn_of_unused_review(describe_model(model))
    engine: Any = AgentsEngine(model)
    if model.engine == "compiled":
        try:
            engine = compiled_engine_for(model)
        except UncompilableError as error:
            give_way(model.engine, str(error), parameters)
    model.engine = engine.name
    return Driver(engine)
