"""What `UpstreamModel` needs and a reader of it does not: copies, refusals, and a round's notes."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from upstream.agents import Player
from upstream.agents.copying import fill_in, states_of
from upstream.inputs.errors import InputError, warn
from upstream.networks.network import Network

from ..scheduler import Events
from ..setup.compiling import sees_to_mutation
from ..setup.usercode.description import describe_model
from ..setup.usercode.patches import is_stock_function
from .assigning import AssignableParameters
from .collecting import Reporters, adopt
from .deferring import DEFERRAL, Arrays, UpToDate, arrays_of, catch_up, up_to_date
from .driver import Driver
from .explaining import explain
from .measuring import raise_failures
from .mesa_compat import Model


class BaseModel(AssignableParameters, Model):
    """Mesa's model, with the rules that keep a run's numbers true whatever is done to it."""

    arrays = Arrays()
    ties: Any = UpToDate()
    grid: Any = UpToDate()
    players: Any = UpToDate()
    scheduler: Any = UpToDate()
    agents, agents_by_type = up_to_date(Model.agents), up_to_date(Model.agents_by_type)
    driver: Driver
    datacollector: Any
    _reporters: Reporters
    round: int
    run_seed: int
    record_events = False
    events_class = Events
    _summed: tuple[Any, Any] = None, None  # see `_once_a_round`
    _mutation_drawn_in: int | None = None  # the latest round in which our `decide` has run
    _mutation_finding: tuple[Any, bool | None] = None, None  # see `_has_skipped_mutation`
    next_node: int | None = None  # while the players are being made: the node of the new one

    def __init__(self, rng: int, scenario: Any = None) -> None:
        super().__init__(rng=rng)
        self._departed: list[Player] = []
        if scenario is not None:
            self.scenario = scenario

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("round", "parameters"):
            catch_up(self)
        super().__setattr__(name, adopt(value) if name == "datacollector" else value)

    def _when_built(self) -> None:
        """Record the start only now, since a subclass may have changed players or reporters."""
        if self.__dict__.pop("_records_start", False):
            self.driver.engine.read_model()
            self._reporters.hold(self.driver.record_start())
            self.datacollector.collect(self)

    @contextmanager
    def _stepping(self, count: int) -> Iterator[Iterator[None]]:
        """Give the driver's rounds of one step. After the last of them, the measures are taken."""
        if not vars(self)["players"]:
            raise InputError("remove_all_agents() has ended this model, which cannot step again")

        def measured(rounds: Iterator[None]) -> Iterator[None]:
            yield from rounds
            self._reporters.hold(self.driver.record())

        try:
            with closing(self.driver.rounds(count)) as rounds:
                yield measured(rounds)
        except Exception as error:
            explain(error, self)
            raise
        finally:
            self._reporters.hold({})
        readings = self.driver.engine.state.readings
        failures, readings.failures = readings.failures, {}  # Each is tried again at the next step.
        raise_failures(failures)

    def reset_rng(self, rng: Any = None) -> None:
        """Seed `model.rng` again; by default with the model's own seed."""
        super().reset_rng(self.run_seed if rng is None else rng)

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Seed `model.random`, which the players draw from, again; by default as at first."""
        self.random.seed(self.run_seed if seed is None else seed)
        if seed is None and hasattr(self, "driver"):
            self.driver.engine.restart_random_numbers()

    @property
    def network(self) -> Network:
        """The ties, packed into arrays. An edit by hand shows here after the next round or step."""
        return (arrays_of(self) if DEFERRAL in vars(self) else self.ties).network

    def _once_a_round(self, function: Callable[[Any], list[float]]) -> list[float]:
        """`function(self)`, a number for each player, kept for a round or until `_forget_sums`."""
        if (key := (self.round, self.parameters, function)) != self._summed[0]:
            self.__dict__["_summed"] = key, function(self)
        return self._summed[1]

    def _forget_sums(self) -> None:
        self.__dict__.pop("_summed", None)

    def _draws_mutation(self) -> bool:
        """Whether the updater whose turn it is mutates."""
        self.__dict__["_mutation_drawn_in"] = self.round
        return self.random.random() < self.parameters.mutation

    @property
    def _has_skipped_mutation(self) -> bool:
        """Whether the round that was just played came from a scheduler that knows no mutation.

        If its code does not compile, we go by whether our `decide` has run so far. Without evolving
        traits it may then have a mutation of its own, so we only give a notice.
        """
        if not self.parameters.mutation or self._mutation_drawn_in == self.round:
            return False
        methods = (getattr(self.scheduler, name, None) for name in ("step", "decide"))
        if all(is_stock_function(getattr(one, "__func__", None)) for one in methods):
            return False
        is_unseen, cls = self._mutation_drawn_in is None, type(self.scheduler)
        if self._mutation_finding[0] != (key := (cls, self.parameters)):
            self._mutation_finding = key, sees_to_mutation(describe_model(self))
            if self._mutation_finding[1] is None and is_unseen and not self.parameters.evolve:
                warn(
                    f"{cls.__name__} has played a round without Scheduler.decide, so `mutation` "
                    "acts only as far as your own code sees to it"
                )
        if (found := self._mutation_finding[1]) is None:
            return is_unseen and bool(self.parameters.evolve)
        return not found

    def register_agent(self, agent: Any) -> None:
        if DEFERRAL in self.__dict__ and isinstance(agent, Player):
            catch_up(self)  # so that the next step finds it, and refuses it
        super().register_agent(agent)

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
