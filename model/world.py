"""`World`: the players on their network, and their scheduler. `UpstreamModel` builds on it."""

from typing import Any

from upstream.agents import Player
from upstream.networks.building import build_network

from .mesa_compat import Model, NetworkGrid, allow_freeing
from .own.settings import with_settings
from .parameters import Parameters
from .scheduler import Events, Scheduler
from .starts.choosing import starting_codes


class World(Model):
    """A run before its first round, with no engine and no records."""

    record_events = False
    events_class = Events

    def __init__(self, parameters: Parameters, seed: int, start: Any = None) -> None:
        super().__init__(rng=seed)
        self.parameters, self.run_seed = parameters, seed
        self.events: Events | None = None
        self.round = 0

        population = parameters.population
        self.strategies = {strategy.name: strategy for strategy in population}
        self.network = build_network(parameters, seed)
        self.grid = NetworkGrid(self.network.to_graph())
        codes = starting_codes(parameters, self.network, seed, start)
        new_player = with_settings(parameters.player_class or Player, parameters.settings)
        self.players = [new_player(self, population[code]) for code in codes.tolist()]
        for node, player in enumerate(self.players):
            self.grid.place_agent(player, node)
        for player in self.players:
            player.look_around()
        allow_freeing(self)

        new_scheduler = with_settings(parameters.scheduler_class or Scheduler, parameters.settings)
        self.scheduler = new_scheduler(self)
