"""`World`: the players on their network, and their scheduler. `UpstreamModel` builds on it."""

import warnings
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from functools import partial, wraps
from itertools import repeat
from numbers import Real
from typing import Any

from upstream.agents import Player
from upstream.inputs.errors import InputError, warn
from upstream.networks.building import build_network
from upstream.networks.catalogue import network_hash
from upstream.networks.network import Network

from .changes import CHANGEABLE
from .findings import sees_to_mutation, warn_of_unused_review
from .mesa_compat import Model, NetworkGrid, allow_freeing
from .parameters import NAMES, YIELDING, Parameters, changed, refuse_changing_own_values
from .scheduler import Events, Scheduler
from .starts.choosing import starting_codes
from .ties import Ties
from .traits import check_start
from .usercode.description import describe_model, describe_parameters
from .usercode.patches import is_stock_function
from .usercode.settings import defaults_of, instance, with_settings

# Assigning one of these changes the parameter, or is refused. Programs may have used the names of
# later parameters for attributes of their own models, so those stay free.
ASSIGNABLE = {*NAMES} - {*YIELDING} | {"stop", "changes", "measures"}


class World(Model):
    """A run before its first round, with no engine and no records."""

    record_events = False
    events_class = Events
    _own_attributes: frozenset[str] = frozenset()
    _summed: tuple[Any, Any] = None, None  # see `_once_a_round`
    _mutation_drawn_in: int | None = None  # the latest round in which our `decide` has run
    _mutation_finding: tuple[Any, bool | None] = None, None  # see `_has_skipped_mutation`
    _open_inits = 0  # how many calls of an __init__ of this model are under way
    next_node: int | None = None  # while the players are being made: the node of the new one

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Let every subclass's __init__ tell the model while it runs; see `_means_parameter`."""
        super().__init_subclass__(**keywords)
        init = cls.__init__

        @wraps(init)
        def counted_init(self: World, *arguments: Any, **keywords: Any) -> None:
            self.__dict__["_open_inits"] = self._open_inits + 1
            try:
                init(self, *arguments, **keywords)
            finally:
                self.__dict__["_open_inits"] -= 1

        cls.__init__ = counted_init  # type: ignore[method-assign]

    def __init__(self, parameters: Parameters, seed: int, start: Any = None) -> None:
        super().__init__(rng=seed)
        self.parameters, self.run_seed = parameters, seed
        self.events: Events | None = None
        self.round = 0

        population = parameters.population
        self.strategies = {strategy.name: strategy for strategy in population}
        self.ties = Ties(self, build_network(parameters, seed))
        self.grid = NetworkGrid(self.ties.new_graph())
        codes = starting_codes(parameters, self.ties.given, seed, start).tolist()
        players = []
        for node, (code, new_player) in enumerate(zip(codes, _makers(parameters), strict=False)):
            object.__setattr__(self, "next_node", node)  # our own __setattr__ is slow
            players.append(new_player(self, population[code]))
        del self.next_node
        self.players = players
        for node, player in enumerate(players):
            player.pos = None  # or Mesa warns that it has a place already
            self.grid.place_agent(player, node)
        for player in players:
            player.look_around()
        looks = {type(player).look_around for player in players}
        self.ties.start_watching(has_own_look=not all(map(is_stock_function, looks)))
        allow_freeing(self)
        for name in parameters.evolve.settings if parameters.evolve else ():
            for player in players:
                check_start(parameters.evolve, name, getattr(player, name), f"player {player.name}")

        new_scheduler = with_settings(parameters.scheduler_class or Scheduler, parameters.settings)
        self.scheduler = new_scheduler(self)
        if parameters.own_code:
            self.ties.refresh()
        if parameters.scheduler_class and describe_parameters(parameters).has_own_set_up:
            warn_of_unused_review(describe_model(self))

    @property
    def network(self) -> Network:
        """The ties, packed into arrays. An edit by hand shows here after the next round or step."""
        return self.ties.network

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

    def __setattr__(self, name: str, value: Any) -> None:
        """New `parameters` take effect at once, and so does `model.b = 3` and the like."""
        is_built = "scheduler" in vars(self)
        if name == "network" and not is_built:  # a subclass's own note, which we would overwrite
            return
        if is_built and self._means_parameter(name, value):
            self.parameters = changed(self.parameters, {name: value})
            if name in CHANGEABLE:
                return
        if name == "parameters" and is_built:
            self._obey(value)
        super().__setattr__(name, value)

    def _means_parameter(self, name: str, value: Any) -> bool:
        """What a subclass assigns in its __init__ is an attribute of its own, whatever its name."""
        is_setting = name in self.parameters.default_settings
        if not (is_setting or name in ASSIGNABLE) or name in self._own_attributes:
            return False
        if self._open_inits or (name in vars(self) and not is_setting):
            self._own_attributes |= {name} - {"strategies"}
            self._warn_if_mistaken(name, value)
            return name == "strategies" and not isinstance(value, dict)
        is_plain = value is None or callable(value) or isinstance(value, str | Real)
        return is_setting or is_plain or name not in ("layout", "columns", "start", *YIELDING)

    def _warn_if_mistaken(self, name: str, value: Any) -> None:
        """An attribute that is named like a parameter may have been meant to change that."""
        values = self.parameters.all_settings | {x: getattr(self.parameters, x) for x in CHANGEABLE}
        if name in values and isinstance(value, str | Real) and value != values[name]:
            warnings.warn(  # It is no InputWarning, since programs may treat those as errors.
                f"while {type(self).__name__} is being built, assigning {name} makes an attribute "
                f"of its own, and the run keeps {name} = {values[name]}. To change the run, give "
                f"{name} to super().__init__",
                stacklevel=4,
            )

    def _obey(self, new: Parameters) -> None:
        """Hand what differs in the new parameters to the players and the scheduler."""
        old = self.parameters
        _check_change(old, new)
        if new.population != old.population:
            successors = dict(zip(old.population, new.population, strict=True))
            self.strategies = {one.name: one for one in new.population}
            if new.evolve:  # descendants keep their own q
                held = {x for one in self.players for x in (one.strategy, one.played)}
                successors = {x: replace(x, p=self.strategies[x.name].p) for x in held}
            for player in self.players:
                # A zealot takes the new p too, even in mid-round.
                player.__dict__["strategy"] = successors.get(player.strategy, player.strategy)
                player.played = successors.get(player.played, player.played)
        differing = {name for name, _ in old.settings.items() ^ new.settings.items()}
        for one in (*self.players, self.scheduler) if differing else ():
            for name in differing.intersection(defaults_of(type(one))):
                one.__dict__.pop(name, None)
                one.__dict__.update({name: new.settings[name]} if name in new.settings else {})
        if new.rule != old.rule or differing.intersection(defaults_of(new.rule)):
            self.scheduler.rule = new.update_rule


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


class _Parameter:
    """Lets `model.b` read `model.parameters.b`."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, model: World | None, _: Any) -> Any:
        return self if model is None else getattr(model.parameters, self.name)


for _name in CHANGEABLE:
    setattr(World, _name, _Parameter(_name))


def _check_change(old: Parameters, new: Any) -> None:
    if not isinstance(new, Parameters):
        raise InputError(f"model.parameters must be Parameters(...) (got {new!r})")

    def fixed(one: Parameters) -> dict[str, Any]:
        values = {
            name: getattr(one, name)
            for name in NAMES
            if name not in (*CHANGEABLE, "rounds", "stop", "start")
        }
        names = [strategy.name for strategy in one.population]
        return values | {"network": network_hash(one) or one.network, "strategies": names}

    was, now = ({"p": one.p} | one.all_settings for one in (old, new))
    refuse_changing_own_values(old, [x for x in was.keys() & now.keys() if was[x] != now[x]])
    before = fixed(old)
    if differing := [name for name, value in fixed(new).items() if value != before[name]]:
        raise InputError(
            f"{differing[0]} cannot change during a run, so make a new model; these can: "
            f"{', '.join(CHANGEABLE)}, and the settings of your own code"
        )
