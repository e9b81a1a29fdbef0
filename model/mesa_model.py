"""`UpstreamModel`: players on a network, a scheduler, and a data collector."""

from __future__ import annotations

from functools import partial
from operator import attrgetter
from typing import Any

import mesa
import numpy as np

from upstream.agents import Player
from upstream.agents.checks import InputError, whole

from . import metrics
from .engines import check_engine
from .mesa_compat import DataCollector, NetworkGrid, allow_freeing
from .networks.building import build_network
from .parameters import Parameters, as_parameters
from .population import starting_codes
from .scheduler import Events, Scheduler
from .seeds import check_seed

PLAYER_REPORTERS = {column: column for column in metrics.PLAYER_COLUMNS} | {
    "strategy": attrgetter("strategy.name"),
    "played": attrgetter("played.name"),
}


class UpstreamModel(mesa.Model):
    """Upstream reciprocity on a network (Iwagami & Masuda, 2010).

    Args:
        parameters: A `Parameters`. Or leave it out and give its values as keywords:
            `UpstreamModel(network="cycle", n=200, b=3)`.
        rng: The seed, which fixes the network, the start and the run. It is kept as `run_seed`.
        run_seed: The seed under a name that `batch_run` can sweep. It wins over `rng`.
        engine: "agents" plays the rounds with `Player` objects. "compiled" plays them on arrays,
            much faster, and brings the players up to date after each step.
        rounds_per_step: Rounds that `step` plays before it records.
        start: A strategy for each player, in place of a random start.
        record_players: Also collect a row for each player at each step.
        record_events: Keep the latest round's chains and lessons in `events`.
        player_class: A subclass of `Player`.
        scheduler_class: A subclass of `Scheduler`.

    Attributes:
        players: The agents, in the order of the nodes.
        strategies: Those that take part, by name.
        round, running: The rounds played, and whether the run goes on.
        parameters, run_seed, rounds_per_step, scheduler: As above.
        grid, datacollector: Mesa's `NetworkGrid` and `DataCollector`.
        network: The links, with `n`, `degrees`, `names` and `to_graph()`.
        events: With `record_events`, the latest round's `chains` (by starter), `updaters`,
            `meetings` and `lessons`.
    """

    def __init__(
        self,
        parameters: Parameters | None = None,
        *,
        rng: int | None = None,
        run_seed: int | None = None,
        engine: str = "agents",
        rounds_per_step: int = 1,
        start: Any = None,
        record_players: bool = False,
        record_events: bool = False,
        player_class: type[Player] = Player,
        scheduler_class: type[Scheduler] = Scheduler,
        **keywords: Any,
    ) -> None:
        if "seed" in keywords:
            raise InputError("give the seed as rng=, or as run_seed= to sweep it with batch_run")
        self.run_seed = check_seed(rng if run_seed is None else run_seed)
        super().__init__(rng=self.run_seed)
        self.parameters = as_parameters(parameters, keywords)
        self.engine = check_engine(
            engine,
            self.parameters,
            player_class=player_class is not Player,
            scheduler_class=scheduler_class is not Scheduler,
            record_events=record_events,
        )
        self.rounds_per_step = whole("rounds_per_step", rounds_per_step, low=1)
        self.record_events = record_events
        self.events: Events | None = None
        self.round = 0

        population = self.parameters.population
        self.strategies = {strategy.name: strategy for strategy in population}
        self.network = build_network(self.parameters, self.run_seed)
        self.grid = NetworkGrid(self.network.to_graph())
        codes = starting_codes(population, self.network, self.run_seed, start)
        self.players = [player_class(self, population[code]) for code in codes.tolist()]
        for node, player in enumerate(self.players):
            self.grid.place_agent(player, node)
        for player in self.players:
            player.look_around()
        allow_freeing(self)

        self.scheduler = scheduler_class(self)
        if self.engine == "compiled":
            from .compiled.bridge import Bridge

            self._bridge = Bridge(self, codes)

        self._record: dict[str, float] = {}
        self.datacollector = DataCollector(
            model_reporters={name: partial(_report, name) for name in metrics.columns(population)},
            agent_reporters=PLAYER_REPORTERS if record_players else None,
        )

    def step(self) -> None:
        """Play `rounds_per_step` rounds, or fewer if the run ends first, and record the last."""
        self._play(self.rounds_per_step)
        self._record = metrics.record(
            self.parameters.population, self.network.degrees, self._snapshot(), self.round
        )
        self.datacollector.collect(self)

    @property
    def fractions(self) -> dict[str, float]:
        """The share of the players that each strategy has now."""
        return metrics.fractions(self.parameters.population, self._codes("strategy"))

    def _play(self, rounds: int) -> None:
        """Play at least one round, and more while the run lasts."""
        if self.engine == "compiled":
            check_engine(self.engine, self.parameters, record_events=self.record_events)
            self._bridge.play(rounds)
            return
        for _ in range(rounds):
            self.events = Events() if self.record_events else None
            self.scheduler.step()
            self.round += 1
            self.running = self.round < self.parameters.rounds and self._can_change()
            if not self.running:
                break

    def _can_change(self) -> bool:
        """Without mutation, nothing more can happen once all neighbours agree."""
        return self.parameters.mutation > 0 or any(
            neighbour.strategy is not player.strategy and neighbour.strategy != player.strategy
            for player in self.players
            for neighbour in player.neighbours
        )

    def _snapshot(self) -> metrics.Snapshot:
        if self.engine == "compiled":
            return self._bridge.snapshot
        accounts = (
            np.fromiter(map(attrgetter(name), self.players), kind, len(self.players))
            for name, kind in (("payoff", float), ("received", int), ("given", int))
        )
        return metrics.Snapshot(self._codes("strategy"), self._codes("played"), *accounts)

    def _codes(self, attribute: str) -> np.ndarray:
        code_of = {name: code for code, name in enumerate(self.strategies)}
        names = map(attrgetter(f"{attribute}.name"), self.players)
        try:
            return np.fromiter(map(code_of.__getitem__, names), np.uint8)
        except KeyError as name:
            message = f"a player has the strategy {name}, which `strategies` does not list"
            raise InputError(message, "strategies") from None


def _report(column: str, model: UpstreamModel) -> float:
    return model._record[column]
