"""One model in the app: its records, and what the timeline does to it."""

from __future__ import annotations

import copy
import math
from array import array
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

from upstream.agents import Player
from upstream.inputs.errors import WorkError
from upstream.model import Parameters, UpstreamModel
from upstream.model.measures import SHIPPED
from upstream.model.running import metrics
from upstream.model.running.agents_engine import AgentsEngine
from upstream.model.running.columns import Snapshot
from upstream.model.running.measuring import Meter
from upstream.model.running.rounds import agreement_beyond_ties, find_dissenter
from upstream.model.running.state import Readings
from upstream.model.scheduler import Events
from upstream.model.setup.usercode.measures import Measure
from upstream.model.setup.usercode.methods import where
from upstream.model.setup.usercode.patches import is_stock_function

from ..replay.recording import Recording
from . import moments
from .controls import MAX_HOPS
from .mistakes import ChainError
from .variants import MENU


class WatchedEvents(Events):
    """Ends a round that a variant's chains would keep going for ever."""

    hops = 0

    def note_help(self, starter: Player, recipient: Player) -> None:
        self.hops += 1
        if self.hops > 10 * MAX_HOPS:
            methods = (getattr(type(x), "passes_on") for x in (recipient, recipient.strategy))  # noqa: B009
            own = "".join([f" See {where(x)}." for x in methods if not is_stock_function(x)][:1])
            raise ChainError(f"A round passed {10 * MAX_HOPS:,} hops; does a chain never end?{own}")
        super().note_help(starter, recipient)


class Side:
    """One of the app's one or two models.

    Attributes:
        records: By column, a value for each round from 0. They are kept after a step back in time,
            since playing on then repeats the same rounds.
        measures: Those that can be plotted, by name. `plotted` is the one that is being taken.
    """

    def __init__(self, model: UpstreamModel, title: str) -> None:
        self.model, self.engine, parameters = model, AgentsEngine(model), model.parameters
        self.records = {x: array("d", [math.nan]) for x in metrics.columns(parameters.population)}
        self.records["round"][0] = 0
        self.measures, self.plotted = _measures_of(self.engine), list[Measure]()
        self.recording = Recording(model.ties.given, parameters, title)
        self.recording.add(self.engine, self.engine.codes)
        self._played: tuple[Snapshot, Parameters] | None = None
        self._note_shares()
        model.events_class = WatchedEvents

    @property
    def played(self) -> tuple[Snapshot, Parameters]:
        """Everybody's accounts, and the parameters under which those were earned."""
        self._played = self._played or (self.engine.snapshot(), self.model.parameters)
        return self._played

    @property
    def measured(self) -> list[str]:
        """The columns of the evolving traits' means, and of the plotted measure."""
        return [one.columns[0] for one in (*(self.model.parameters.measures or ()), *self.plotted)]

    def plot(self, name: str) -> None:
        """Take this measure from now on, if there is one of that name."""
        self.plotted = [self.measures[name]] if name in self.measures else []
        for column in self.measured:
            self.records.setdefault(column, array("d", [math.nan]) * len(self.records["round"]))

    def step(self, watched: bool = False) -> None:
        """Play a round, as `UpstreamModel.step` does. `watched` keeps its events."""
        model = self.model
        model.record_events = watched or bool(model.parameters.own_code)
        model.driver.play(1)
        self._played = None
        if model.round == len(self.records["round"]):
            now = self.played[0]
            row = metrics.record(model.parameters.population, now, model.round)
            for name, values in self.records.items():
                values.append(row.get(name, math.nan))
            self.recording.add(self.engine, now.strategy)
        if any(math.isnan(self.records[column][model.round]) for column in self.measured):
            self._measure()

    def _measure(self) -> None:
        meter = Meter(self.engine, readings := Readings(), self.plotted)
        meter.take(self.played[0], self.model.running, 1)
        for column in self.measured:
            self.records[column][self.model.round] = readings.latest[column]
        for failure in readings.failures.values():
            raise WorkError(failure)

    def _note_shares(self) -> None:
        for name, share in self.model.fractions.items():
            self.records[name][self.model.round] = share

    def forget_future(self) -> None:
        """Drop the records after the present round, which a change has made obsolete."""
        for values in self.records.values():
            del values[self.model.round + 1 :]
        self.recording.cut(self.model.round)

    def obey(self, parameters: Parameters) -> None:
        """Play on under other parameters. GC and PO take the new p."""
        model, self._played = self.model, self.played
        model.parameters = parameters
        model.running |= model.round < parameters.rounds and self._can_change()

    def _can_change(self) -> bool:
        players = self.model.players
        reached = agreement_beyond_ties(players) if find_dissenter(players, 0) < 0 else 0
        return not reached or reached < self.model.driver.agreement_needed()

    def paint(self, strategy: str, nodes: Iterable[int]) -> None:
        """Give these players a strategy."""
        model, (accounts, parameters) = self.model, self.played
        for node in nodes:
            model.players[node].strategy = model.strategies[strategy]
        model.running = model.round < model.parameters.rounds
        self._played = accounts._replace(strategy=self.engine.codes), parameters
        self._note_shares()
        self.recording.amend(self.engine)

    def return_to(self, moment: moments.Moment, parameters: Parameters) -> None:
        """Put the model back into a saved state."""
        self.model.parameters, self._played = parameters, None
        moments.restore(self.model, moment)

    def copy(self) -> Side:
        """A side with its own records, and the same model."""
        other = copy.copy(self)
        other.records = {name: values[:] for name, values in self.records.items()}
        other.recording = replace(self.recording, frames=dict(self.recording.frames))
        return other

    def replay(self) -> Recording:
        """The run so far."""
        recording = self.recording.until(self.engine)
        recording.measured = {
            x: [self.records[x][at] for at in recording.frames] for x in self.measured
        }
        return recording


def _measures_of(engine: AgentsEngine) -> dict[str, Measure]:
    own = engine.own_columns()
    numeric = [x for x in own if all(one is None or isinstance(one, Real) for one in own[x])]
    attributes = {name: Measure(name) for name in ("payoff", "given", *numeric)}
    measures = attributes | {x: Measure(x, one) for x, one in SHIPPED.items()} | MENU.measures
    taken = [*metrics.columns(engine.parameters.population)]
    taken += [one.columns[0] for one in engine.parameters.measures or ()]
    return {name: one for name, one in measures.items() if one.columns[0] not in taken}
