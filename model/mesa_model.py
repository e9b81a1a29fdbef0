"""`UpstreamModel`: players on a network, a scheduler, and a data collector."""

from __future__ import annotations

from functools import partial
from operator import attrgetter
from typing import Any

from upstream.agents import Player
from upstream.agents.copying import fill_in, states_of
from upstream.inputs.errors import InputError
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import whole
from upstream.networks.catalogue import network_hash

from . import metrics
from .agents_engine import AgentsEngine
from .columns import STOCK, TABLE, Tag, cell
from .compiled.program import UncompilableError
from .driver import Driver
from .engine import Engine
from .engine_choice import choose_engine, give_way
from .measuring import MeasureError
from .mesa_compat import DataCollector
from .parameters import NAMES, Parameters, with_start
from .scheduler import Scheduler
from .usercode.attributes import own_columns
from .world import World

PLAYER_REPORTERS = {x: attrgetter(x + ".name" * (STOCK[x].tag == Tag.STRATEGY)) for x in TABLE}


class UpstreamModel(World):
    """Upstream reciprocity on a network (Iwagami & Masuda, 2010).

    Args:
        parameters: A `Parameters`. Or leave it out and give its values as keywords:
            `UpstreamModel(network="cycle", n=200, b=3)`.
        rng: The seed, which fixes the network, the start and the run; or a NumPy `Generator` to
            draw it from. It is kept as `run_seed`.
        run_seed: The seed under a name that `batch_run` can sweep. It wins over `rng`.
        engine: "agents" plays the rounds with `Player` objects. "compiled" plays them on arrays,
            much faster, and brings the players up to date after each step.
        rounds_per_step: Rounds that `step` plays before it records.
        start: As in `Parameters`, or a strategy for each player.
        record_players: Also collect a row for each player at each step.
        record_events: Keep the latest round's chains and lessons in `events`.
        player_class, scheduler_class: As in `Parameters`. Their settings are keywords too.
        scenario: A `Scenario` of Mesa 3.5, whose seed and parameters hold unless given here.

    Attributes:
        players: The agents, in the order of the nodes.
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
        player_class: type[Player] | str = Player,
        scheduler_class: type[Scheduler] | str = Scheduler,
        scenario: Any = None,
        **kwargs: Any,  # Mesa 3.3's SolaraViz knows these by no other name
    ) -> None:
        if "seed" in kwargs:
            raise InputError("give the seed as rng=, or as run_seed= to sweep it with batch_run")
        if scenario is not None:
            rng = scenario.rng if rng is None else rng
            kwargs = {name: value for name, value in scenario if name in NAMES} | kwargs
        classes = {
            "player_class": (player_class, Player),
            "scheduler_class": (scheduler_class, Scheduler),
        }
        kwargs |= {name: own for name, (own, ours) in classes.items() if own is not ours}
        parameters, start = with_start(parameters, kwargs, start)
        self.engine = choose_engine(engine, parameters)
        self.rounds_per_step = whole("rounds_per_step", rounds_per_step, low=1)
        self.record_events = record_events
        self._departed: list[Player] = []
        super().__init__(parameters, check_seed(rng if run_seed is None else run_seed), start)
        if scenario is not None:
            self.scenario = scenario
        self.driver = Driver(_engine_for(self))
        self.engine = self.driver.engine.name
        self._record: dict[str, Any] = {}
        self.datacollector = self._new_collector(record_players)

    def _new_collector(self, record_players: bool) -> DataCollector:
        parameters, of_players = self.parameters, None
        self._about_run = {"run_seed": self.run_seed, "network_hash": network_hash(parameters)}
        columns = metrics.series_columns(parameters)
        if parameters.measures:  # so that `summarize` can tell them from what was swept
            self._about_run["measured"] = str(parameters.measures)
        if record_players:
            own = [name for name in own_columns(parameters, self.players) if name not in columns]
            of_players = PLAYER_REPORTERS | {name: partial(cell, name) for name in own}
            # In `batch_run`, a player's column hides the parameter of that name.
            hidden = {x: one for x, one in parameters.as_dict().items() if x in of_players}
            self._about_run |= {f"{name}_setting": value for name, value in hidden.items()}
            self._about_run["player_columns"] = " ".join(of_players)
        extras = [name for name in ("running", *self._about_run) if name not in columns]
        return DataCollector(
            for_batch_run=extras,
            model_reporters={name: [self._report, [name]] for name in (*columns, *extras)},
            agent_reporters=of_players,
        )

    def step(self) -> None:
        """Play `rounds_per_step` rounds, or fewer if the run ends first, and record the last."""
        if not self.players:
            raise InputError("remove_all_agents() has ended this model, which cannot step again")
        self.driver.play(self.rounds_per_step)
        self._record = {"running": self.running, **self._about_run, **self.driver.record()}
        self.datacollector.collect(self)
        if (
            failures := self.driver.engine.state.readings.failures
        ):  # each is tried again at the next step
            self.driver.engine.state.readings.failures = {}
            raise MeasureError("; ".join(failures.values()))

    @property
    def fractions(self) -> dict[str, float]:
        """The share of the players that each strategy has now."""
        return metrics.fractions(self.parameters.population, self.driver.codes)

    @property
    def time_means(self) -> dict[str, float]:
        """With `average_from`: GC_time_mean and the like, over the rounds so far."""
        return self.driver.time_means()

    def deregister_agent(self, agent: Any) -> None:
        """Refuse `player.remove()`: every node keeps its player to the end."""
        if isinstance(agent, Player) and agent in self.players:
            raise InputError(
                f"{agent!r} cannot leave, since every node keeps its player; drop its "
                "ties, or start from a network without its node"
            )
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        """End the model for good."""
        self._departed, self.players, self.running = self.players, [], False
        super().remove_all_agents()

    def __getstate__(self) -> dict[str, Any]:
        everybody = [*self.players, *self._departed, *self.agents]
        return vars(self) | {"_player_states": states_of(everybody)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fill_in(state.pop("_player_states"))
        self.__dict__.update(state)

    def _report(self, column: str) -> Any:
        return self._record[column]


def _engine_for(model: UpstreamModel) -> Engine:
    if model.engine == "compiled":
        from .compiled.model_engine import CompiledModelEngine  # only now: LLVM is slow to import

        try:
            return CompiledModelEngine(model)
        except UncompilableError as error:
            give_way(model.engine, str(error))
    return AgentsEngine(model)
