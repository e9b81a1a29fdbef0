"""`UpstreamModel`: players on a network, a scheduler, and a data collector."""

from __future__ import annotations

from typing import Any

from upstream.agents import Player
from upstream.inputs.values import whole
from upstream.networks.building import build_network

from .parameters import Parameters
from .running import metrics
from .running.arguments import flag_or_setting, model_arguments
from .running.base_model import BaseModel
from .running.building import new_driver, new_players, new_scheduler
from .running.collecting import DataCollector, Reporters
from .running.deferring import arrays_of
from .running.engine_choice import choose_engine
from .running.ties import NetworkGrid, Ties
from .scheduler import Events, Scheduler


class UpstreamModel(BaseModel):  # which is a mesa.Model
    """Upstream reciprocity on a network (Iwagami & Masuda, 2010).

    Args:
        parameters: A `Parameters`. Or leave it out and give its values as keywords:
            `UpstreamModel(network="cycle", n=200, b=3)`.
        rng: The seed, which fixes the network, the start and the run; or a NumPy `Generator` to
            draw it from. It is kept as `run_seed`.
        run_seed: The seed under a name that `batch_run` can sweep. It wins over `rng`.
        engine: "agents" plays the rounds with `Player` objects. "compiled" plays them on arrays,
            much faster, and brings the players up to date when you ask for one.
        rounds_per_step: Rounds that `step` plays before it records.
        start: As in `Parameters`, or a strategy for each player.
        record_players: Also collect a row for each player at each step. The keyword
            `agent_reporters` does so too, with further columns as in Mesa's `DataCollector`.
        record_start: Also collect round 0, once the model is built.
        record_events: Keep the latest round's chains and lessons in `events`.
        player_class, scheduler_class: As in `Parameters`. Their settings are keywords too.
        scenario: A `Scenario` of Mesa 3.5, whose seed and parameters hold unless given here.

    Attributes:
        players: The agents, in the order of the nodes.
        arrays: Their attributes as NumPy arrays, as in `model.arrays.payoff.mean()`.
        strategies: Those that take part, by name.
        round, running: The rounds played, and whether the run goes on.
        parameters: As above. Between steps you may replace them, or assign one, as in
            `model.b = 3`; those that fix the network or the classes are refused.
        run_seed, rounds_per_step, scheduler: As above.
        grid, datacollector: Mesa's `NetworkGrid` and `DataCollector`.
        network: The links, with `n`, `degrees`, `names` and `to_graph()`.
        events: With `record_events`, the latest round's `chains` (by starter), `updaters`,
            `meetings` and `lessons`.
    """

    def __init__(
        self,
        parameters: Parameters | None = None,
        *,
        rng: Any = None,
        run_seed: int | None = None,
        engine: str = "agents",
        rounds_per_step: int = 1,
        start: Any = None,
        record_players: bool = False,
        record_events: bool = False,
        record_start: bool | None = None,
        player_class: type[Player] | str = Player,
        scheduler_class: type[Scheduler] | str = Scheduler,
        scenario: Any = None,
        **kwargs: Any,  # Mesa 3.3's SolaraViz knows these by no other name
    ) -> None:
        seed = rng if run_seed is None else run_seed
        classes = {"player_class": player_class, "scheduler_class": scheduler_class}
        parameters, start, seed = model_arguments(
            parameters, kwargs, start, seed, scenario, **classes
        )
        parameters, self._records_start = flag_or_setting(parameters, "record_start", record_start)
        super().__init__(rng=seed, scenario=scenario)
        self.parameters, self.run_seed = parameters, seed
        self.engine = choose_engine(engine, parameters)
        self.rounds_per_step = whole("rounds_per_step", rounds_per_step, low=1)
        self.strategies = {strategy.name: strategy for strategy in parameters.population}
        self.round = 0
        self.record_events = record_events
        self.events: Events | None = None

        # The network becomes a grid, with one player on each node.
        self.ties = Ties(self, build_network(parameters, seed))
        self.grid = NetworkGrid(self.ties.new_graph())
        self.players = new_players(self, start)
        for node, player in enumerate(self.players):
            self.grid.place_agent(player, node)
        for player in self.players:
            player.look_around()
        for strategy in parameters.population:  # Anybody may come to play any strategy.
            for player in self.players:
                strategy.set_up(player)

        # The scheduler says what happens in a round. The driver counts rounds and ends the run.
        self.scheduler = new_scheduler(self)
        self.driver = new_driver(self)

        # A row has each strategy's share, its mean degree and payoff, and any measures.
        self._reporters = Reporters(self, record_players)
        self.datacollector = DataCollector(
            model_reporters=self._reporters.of_model,
            agent_reporters=self._reporters.of_players,
            for_batch_run=self._reporters.for_batch_run,
        )

    def step(self) -> None:
        """Play `rounds_per_step` rounds, or fewer if the run ends first, and record the last."""
        with self._stepping(self.rounds_per_step) as rounds:
            for _ in rounds:  # The compiled engine plays this loop in machine code instead.
                self.scheduler.step()
            self.datacollector.collect(self)

    @property
    def fractions(self) -> dict[str, float]:
        """The share of the players that each strategy has now."""
        return metrics.fractions(self.parameters.population, arrays_of(self).strategy)

    @property
    def time_means(self) -> dict[str, float]:
        """With `average_from`: GC_time_mean and the like, over the rounds so far."""
        return self.driver.time_means()
