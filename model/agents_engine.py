"""The agents engine, which is the definition: a model's scheduler plays its `Player` objects."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from upstream.networks.network import Network

from .columns import Columns, Snapshot, cell, codes_of, read, snapshot_of, unlisted
from .engine import Agreement
from .parameters import Parameters
from .rounds import play_rounds
from .usercode.attributes import own_columns
from .usercode.description import Code, describe_model, describe_parameters, is_stock_model
from .usercode.patches import is_stock_function


class AgentsEngine:
    """An `Engine` whose state is the model's own."""

    name, overhead, notes_benefactors = "agents", 0.0, True

    def __init__(self, model: Any) -> None:
        self.model = model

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
        return codes_of(self.model.ties.players, self.parameters.population)

    def read_model(self) -> None:
        self.model.ties.refresh()

    def write_model(self, running: bool) -> None:
        self.model.running = running

    def play(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        """Plays one round, since the user's code may change anything in it."""
        model = self.model
        names = [] if sums is None else [one.name for one in self.parameters.population]
        counts = dict.fromkeys(names, 0)
        model.events = model.events_class() if model.record_events else None
        before = model.round
        try:
            reached = play_rounds(model, before + 1, until, counts)
        except KeyError as name:
            if model.round > before:  # so it came from counting the strategies
                raise unlisted(name) from None
            raise
        if sums is not None:
            sums += list(counts.values())
        if not is_stock_model(model):  # or the ties cannot have changed
            model.ties.refresh()
        return Agreement(reached)

    def change(self, parameters: Parameters) -> None:
        self.model.parameters = parameters

    def current_model(self, running: bool) -> Any:
        self.model.running = running
        return self.model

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

    def own_columns(self) -> dict[str, list[Any]]:
        """The attributes that the user's code gives its players."""
        players = self.model.ties.players
        names = own_columns(self.parameters, players)
        return {name: [cell(name, one) for one in players] for name in names}

    def own_state(self) -> Callable[[], dict[str, list[Any]]]:
        return self.own_columns().copy

    def save(self) -> dict[str, np.ndarray] | None:
        if not replace(describe_parameters(self.parameters), is_temporal=False).is_stock:
            return None  # its state may be anywhere
        random, number = np.array(self.model.random.getstate()[1]), np.array(self.round)
        columns = Columns(self.parameters.n, self.parameters.population, [])
        columns.read(self.model.ties.players, ["strategy"])
        arrays = {f"player {key}": array for key, array in columns.arrays.items()}
        return arrays | {"random": random, "round": number}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        model = self.model
        columns = Columns(len(model.players), self.parameters.population, list(model.strategies))
        columns.arrays = {x[7:]: saved[x] for x in saved if x.startswith("player strategy")}
        columns.write(model.players, ["strategy"], model.players)
        model.random.setstate((model.random.VERSION, tuple(saved["random"].tolist()), None))
        model.round = int(saved["round"])
