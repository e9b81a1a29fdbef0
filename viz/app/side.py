"""One model in the app: its records, and what the timeline does to it."""

import copy
from array import array
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from upstream.agents import Player
from upstream.model import Parameters, UpstreamModel, metrics
from upstream.model.scheduler import Events

from ..replay.recording import Recording
from .controls import MAX_HOPS

FIXED = ("model", "unique_id", "pos", "random", "_odds")  # of a player


class WatchedEvents(Events):
    """Ends a round that a variant's chains would keep going for ever."""

    hops = 0

    def note_help(self, starter: Player, recipient: Player) -> None:
        self.hops += 1
        if self.hops > 10 * MAX_HOPS:
            raise RuntimeError(f"a round passed {10 * MAX_HOPS:,} hops; does a chain never end?")
        super().note_help(starter, recipient)


class Moment(NamedTuple):
    """All that a model needs to stand again where it stood, given its parameters."""

    round: int
    running: bool
    random: tuple[np.ndarray, float | None]
    accounts: metrics.Snapshot
    own: Any  # what the user's code keeps


class Side:
    """Records outlast a step back in time, since play then repeats itself."""

    def __init__(self, model: UpstreamModel, variant: str = "") -> None:
        self.model = model
        self.title = ", ".join(filter(None, [model.network.label, variant]))
        self.records = {name: array("d") for name in metrics.columns(model.parameters.population)}
        self.recording = Recording(model.network, model.parameters.population, self.title)
        self.recording.add(0, model.backend.codes)
        self._now: metrics.Snapshot | None = None
        model.events_class = WatchedEvents

    @property
    def now(self) -> metrics.Snapshot:
        """Everybody's accounts."""
        self._now = self._now or self.model.backend.snapshot()
        return self._now

    def step(self, watched: bool = False) -> None:
        """Play a round, as `UpstreamModel.step` does. `watched` keeps its events."""
        model = self.model
        model.record_events = watched or bool(model.parameters.own_code)
        model.backend.play(1)
        self._now = None
        if model.round > len(self.records["round"]):
            population, now = model.parameters.population, self.now
            for name, x in metrics.record(
                population, model.network.degrees, now, model.round
            ).items():
                self.records[name].append(x)
            self.recording.add(model.round, now.strategy)

    def forget_future(self) -> None:
        """After a change, what came later will not come again."""
        for values in self.records.values():
            del values[self.model.round :]
        self.recording.cut(self.model.round, self.model.backend.codes)

    def obey(self, parameters: Parameters) -> None:
        """Play on under other parameters. GC and PO take the new p."""
        model = self.model
        model.parameters, model.scheduler.rule = parameters, parameters.update_rule
        known = model.strategies = {one.name: one for one in parameters.population}
        for player in model.players:
            player.strategy = known.get(player.strategy.name, player.strategy)
            player.played = known.get(player.played.name, player.played)
        self._now = None
        model.running |= model.round < parameters.rounds and model.backend.can_change()

    def paint(self, strategy: str, nodes: Iterable[int]) -> None:
        """Give these players a strategy."""
        model = self.model
        for node in nodes:
            model.players[node].strategy = model.strategies[strategy]
        model.running, self._now = model.round < model.parameters.rounds, None
        self.recording.amend(model.round, model.backend.codes)

    def moment(self) -> Moment:
        """Raises whatever `deepcopy` does, if the user's code keeps what cannot be copied."""
        model, own = self.model, None
        if model.parameters.own_code:
            players = [
                {x: one for x, one in vars(p).items() if x not in FIXED} for p in model.players
            ]
            added = {x: one for x, one in vars(model).items() if x not in _of_any_model()}
            own = self._copied(
                (players, vars(model.scheduler), added, model.rng.bit_generator.state)
            )
        _, words, gauss = model.random.getstate()
        now = self.now
        small = (now.received.astype(np.int32), now.given.astype(np.int32))
        accounts = metrics.Snapshot(now.strategy, now.played, np.empty(0), *small)
        return Moment(
            model.round, model.running, (np.array(words, np.uint32), gauss), accounts, own
        )

    def return_to(self, moment: Moment, parameters: Parameters) -> None:
        """Stand there again."""
        model, (words, gauss) = self.model, moment.random
        self.obey(parameters)
        model.round, model.running, model.events = moment.round, moment.running, None
        model.random.setstate((model.random.VERSION, tuple(words.tolist()), gauss))
        for name in vars(model).keys() - _of_any_model():
            delattr(model, name)
        if moment.own:
            players, scheduler, added, model.rng.bit_generator.state = self._copied(moment.own)
            for player, state in zip(model.players, players, strict=True):
                player.__dict__ = {x: vars(player)[x] for x in FIXED if x in vars(player)} | state
            model.scheduler.__dict__ = scheduler
            for name, value in added.items():
                setattr(model, name, value)
        strategy, played, _, received, given = (one.tolist() for one in moment.accounts)
        for node, player in enumerate(model.players):
            player.strategy = parameters.population[strategy[node]]
            player.played = parameters.population[played[node]]
            if not moment.own:
                player.received, player.given = received[node], given[node]

    def _copied(self, state: Any) -> Any:
        model = self.model
        shared = [model, *model.players, *model.parameters.population]
        shared += [one for name, one in vars(model).items() if name in _of_any_model()]
        return copy.deepcopy(state, {id(one): one for one in shared})


@cache
def _of_any_model() -> frozenset[str]:
    return frozenset(vars(UpstreamModel(n=20, rng=0))) | {"events_class"}
