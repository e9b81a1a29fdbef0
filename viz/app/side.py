"""One model in the app: its records, and what the timeline does to it."""

import copy
from array import array
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from upstream.agents import Player
from upstream.model import Parameters, UpstreamModel, metrics
from upstream.model.columns import PLACE, STOCK, STORED, Columns, Snapshot
from upstream.model.rounds import agreement_beyond_ties, find_dissenter
from upstream.model.scheduler import Events

from ..replay.recording import Recording
from .controls import MAX_HOPS


class WatchedEvents(Events):
    """Ends a round that a variant's chains would keep going for ever."""

    hops = 0

    def note_help(self, starter: Player, recipient: Player) -> None:
        self.hops += 1
        if self.hops > 10 * MAX_HOPS:
            raise RuntimeError(f"a round passed {10 * MAX_HOPS:,} hops; does a chain never end?")
        super().note_help(starter, recipient)


class Moment(NamedTuple):
    """The saved state from which a model can carry on, given its parameters."""

    round: int
    running: bool
    random: tuple[np.ndarray, float | None]
    accounts: dict[str, np.ndarray]  # by column
    own: Any  # what the user's code keeps


class Side:
    """One of the app's one or two models.

    Its records are kept after a step back in time, since playing on then repeats the same rounds.
    """

    def __init__(self, model: UpstreamModel, variant: str = "") -> None:
        self.model = model
        self.title = ", ".join(filter(None, [model.network.label, variant]))
        self.records = {name: array("d") for name in metrics.columns(model.parameters.population)}
        self.recording = Recording(model.network, model.parameters.population, self.title)
        self.recording.add(0, model.driver.codes)
        self._now: Snapshot | None = None
        model.events_class = WatchedEvents

    @property
    def now(self) -> Snapshot:
        """Everybody's accounts."""
        self._now = self._now or self.model.driver.engine.snapshot()
        return self._now

    def step(self, watched: bool = False) -> None:
        """Play a round, as `UpstreamModel.step` does. `watched` keeps its events."""
        model = self.model
        model.record_events = watched or bool(model.parameters.own_code)
        model.driver.play(1)
        self._now = None
        if model.round > len(self.records["round"]):
            population, now = model.parameters.population, self.now
            for name, x in metrics.record(population, now, model.round).items():
                self.records[name].append(x)
            self.recording.add(model.round, now.strategy)

    def forget_future(self) -> None:
        """Drop the records after the present round, which a change has made obsolete."""
        for values in self.records.values():
            del values[self.model.round :]
        self.recording.cut(self.model.round, self.model.driver.codes)

    def obey(self, parameters: Parameters) -> None:
        """Play on under other parameters. GC and PO take the new p."""
        model = self.model
        model.parameters, self._now = parameters, None
        model.running |= model.round < parameters.rounds and self._can_change()

    def _can_change(self) -> bool:
        players = self.model.players
        reached = agreement_beyond_ties(players) if find_dissenter(players, 0) < 0 else 0
        return not reached or reached < self.model.driver.agreement_needed()

    def paint(self, strategy: str, nodes: Iterable[int]) -> None:
        """Give these players a strategy."""
        model = self.model
        for node in nodes:
            model.players[node].strategy = model.strategies[strategy]
        model.running, self._now = model.round < model.parameters.rounds, None
        self.recording.amend(model.round, model.driver.codes)

    def moment(self) -> Moment:
        """Save the model's state. If the user's code keeps what cannot be copied, this raises."""
        model, own = self.model, None
        if model.parameters.own_code:
            players = [
                {x: one for x, one in vars(p).items() if x not in PLACE} for p in model.players
            ]
            added = {x: one for x, one in vars(model).items() if x not in _of_any_model()}
            own = self._copied(
                (players, vars(model.scheduler), added, model.rng.bit_generator.state)
            )
        _, words, gauss = model.random.getstate()
        now = self.now
        stored = (name for name in STORED if STOCK[name].in_table)
        accounts = {name: getattr(now, name).astype(STOCK[name].dtype) for name in stored}
        return Moment(
            model.round, model.running, (np.array(words, np.uint32), gauss), accounts, own
        )

    def return_to(self, moment: Moment, parameters: Parameters) -> None:
        """Put the model back into a saved state."""
        model, (words, gauss) = self.model, moment.random
        self.obey(parameters)
        model.round, model.running, model.events = moment.round, moment.running, None
        model.random.setstate((model.random.VERSION, tuple(words.tolist()), gauss))
        for name in vars(model).keys() - _of_any_model():
            delattr(model, name)
        if moment.own:
            players, scheduler, added, model.rng.bit_generator.state = self._copied(moment.own)
            for player, state in zip(model.players, players, strict=True):
                player.__dict__ = {x: vars(player)[x] for x in PLACE if x in vars(player)} | state
            model.scheduler.__dict__ = scheduler
            for name, value in added.items():
                setattr(model, name, value)
        columns = Columns(parameters.n, parameters.population, [])
        columns.arrays = moment.accounts
        names = ["strategy", "played"] if moment.own else columns.names
        columns.write(model.players, names, model.players)

    def _copied(self, state: Any) -> Any:
        model = self.model
        shared = [model, *model.players, *model.parameters.population]
        shared += [one for name, one in vars(model).items() if name in _of_any_model()]
        return copy.deepcopy(state, {id(one): one for one in shared})


@cache
def _of_any_model() -> frozenset[str]:
    return frozenset(vars(UpstreamModel(n=20, rng=0))) | {"events_class"}
