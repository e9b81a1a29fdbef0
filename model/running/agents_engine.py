"""The agents engine, which is the definition: a model's scheduler plays its `Player` objects."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from upstream.networks.network import Network

from ..parameters import Parameters
from ..setup.usercode.attributes import own_columns
from ..setup.usercode.description import Code, describe_model, describe_parameters, is_stock_model
from ..setup.usercode.patches import is_stock_function
from .columns import Columns, Snapshot, cell, codes_of, read, resolve_names, snapshot_of, unlisted
from .guarding import guarding_strategies
from .metrics import totals_of
from .rounds import Agreement, agreement_beyond_ties, begin_round, end_round, find_dissenter
from .state import RunState


class AgentsEngine:
    """An `Engine` that plays on the model itself, and reads it when asked for its state."""

    name, overhead = "agents", 0.0

    def __init__(self, model: Any) -> None:
        self.model = model

    @cached_property
    def state(self) -> RunState:
        return RunState(self.parameters)

    @property
    def parameters(self) -> Parameters:
        return self.model.parameters

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def round(self) -> int:
        return self.model.round

    @property
    def codes(self) -> np.ndarray:
        players = self.model.ties.players
        try:
            return codes_of(players, self.parameters.population)
        except AttributeError:
            resolve_names(self.model, players)
            return codes_of(players, self.parameters.population)

    def read_model(self) -> None:
        self.model.ties.refresh()

    def write_model(self, running: bool) -> None:
        self.model.running = running

    def play(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        """Play one round, since the user's code may change anything in it."""
        with self.around_round(sums):
            self.model.scheduler.step()
        return self.agreement(until)

    @contextmanager
    def around_round(self, sums: np.ndarray | None) -> Iterator[None]:
        """Do all that belongs to a round, before and after the caller steps the scheduler."""
        model = self.model
        names = [] if sums is None else [one.name for one in self.parameters.population]
        counts = dict.fromkeys(names, 0)
        model.events = model.events_class() if model.record_events else None
        before, is_stock = model.round, is_stock_model(model)
        try:
            with nullcontext() if is_stock else guarding_strategies(model):
                begin_round(model)
                yield
            # The players have their own classes back, without which their code does not translate.
            if not is_stock:
                resolve_names(model, model.players)
            end_round(model, counts)
        except KeyError as name:
            if model.round > before:  # so it came from counting the strategies
                raise unlisted(name) from None
            raise
        if sums is not None:
            sums += list(counts.values())
        if not is_stock:  # or the ties cannot have changed
            model.ties.refresh(may_have_names=False)

    def agreement(self, until: Agreement) -> Agreement:
        """The level of the players' agreement if it has reached `until`, and otherwise NONE."""
        players = self.model.players
        if until == Agreement.NEVER or find_dissenter(players, 0) >= 0:
            return Agreement.NONE
        level = Agreement(agreement_beyond_ties(players))
        return level if level >= until else Agreement.NONE

    def change(self, parameters: Parameters) -> None:
        self.model.parameters = parameters

    def current_model(self, running: bool) -> Any:
        self.model.running = running
        return self.model

    deferred_model = current_model

    def strategy_columns(self) -> Columns:
        players = self.model.ties.players
        columns = Columns(len(players), self.parameters.population, [])
        columns.read(players, ["strategy"])
        return columns

    def attribute(self, name: str) -> list[Any]:
        players = self.model.ties.players
        if name in ("p", "q") and not any(hasattr(one, name) for one in players):
            return [getattr(one.strategy, name) for one in players]
        is_property = isinstance(getattr(type(players[0]), name, None), property)
        return [getattr(one, name) if is_property else getattr(one, name, None) for one in players]

    def describe(self) -> Code:
        return describe_model(self.model)

    def use_threads(self, count: int) -> None:
        pass

    def restart_random_numbers(self) -> None:
        pass

    def snapshot(self) -> Snapshot:
        model, players = self.model, self.model.ties.players
        known = {"degree": model.ties.degrees.copy()} | {
            x: read(players, x) for x in ("received", "given")
        }
        is_small = max(known["received"].max(), known["given"].max()) < 10**6  # so floats are exact
        if is_small and is_stock_model(model) and len(set(map(type, players))) == 1:
            formula = type(players[0]).payoff.fget  # which works on arrays too, and is then quick
            if is_stock_function(formula):
                known["payoff"] = formula(SimpleNamespace(model=model, **known))
        return snapshot_of(players, self.parameters.population, **known)

    def totals(self, snapshot: Snapshot | None) -> np.ndarray:
        return totals_of(snapshot or self.snapshot(), len(self.parameters.population))

    def own_columns(self) -> dict[str, list[Any]]:
        """The attributes that the user's code gives its players."""
        players = self.model.ties.players
        names = own_columns(self.parameters, players)
        return {name: [cell(name, one) for one in players] for name in names}

    def own_state(self) -> Callable[[], dict[str, list[Any]]]:
        return self.own_columns().copy

    def hand_over(self) -> RunState:
        state = self.state
        state.is_whole = replace(describe_parameters(self.parameters), is_temporal=False).is_stock
        if state.is_whole:
            state.read(self.model)
            state.rng = np.array(self.model.random.getstate()[1], np.uint64)
        return state

    def take_up(self, state: RunState) -> None:
        self.state, random = state, self.model.random
        state.write(self.model)
        random.setstate((random.VERSION, tuple(state.rng.tolist()), None))
