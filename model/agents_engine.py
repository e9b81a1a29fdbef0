"""The agents engine, which is the definition: a model's scheduler plays its `Player` objects."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from upstream.inputs.errors import InputError

from .metrics import Snapshot, averaged_rounds
from .own.settling import Settles, settles_of
from .own.state import cell, columns_of

if TYPE_CHECKING:  # a compiled run imports this module, and Mesa takes a second to load
    import mesa


class AgentsEngine:
    """An `Engine` whose state is the model's own."""

    def __init__(self, model: mesa.Model) -> None:
        self.model, self.network = model, model.network
        self.state_columns = columns_of(model.parameters, model.players)
        self.proven: tuple[Any, Settles] | None = None  # for the scheduler's rule
        self.time_sums = np.zeros((2, len(model.parameters.population)), np.int64)

    @property
    def round(self) -> int:
        return self.model.round

    @property
    def running(self) -> bool:
        return self.model.running

    @property
    def codes(self) -> np.ndarray:
        return self._codes("strategy")

    def use_threads(self, count: int) -> None:
        pass

    def play(self, rounds: int) -> None:
        model = self.model
        for _ in range(rounds):
            if self.network.weighted:
                self._check_ties()
            model.events = model.events_class() if model.record_events else None
            model.scheduler.step()
            model.round += 1
            for sums, half in zip(self.time_sums, averaged_rounds(model.parameters), strict=True):
                if model.round in half:
                    sums += np.bincount(self.codes, minlength=len(sums))
            model.running = model.round < model.parameters.rounds and self.can_change()
            if not model.running:
                break

    def snapshot(self) -> Snapshot:
        players = self.model.players
        payoff, received, given = (
            np.fromiter(map(attrgetter(name), players), kind, len(players))
            for name, kind in (("payoff", float), ("received", int), ("given", int))
        )
        return Snapshot(self.codes, self._codes("played"), payoff, received, given)

    def own_state(self) -> dict[str, list[Any]]:
        players = self.model.players
        return {name: [cell(name, one) for one in players] for name in self.state_columns}

    def memory(self) -> dict[str, np.ndarray] | None:
        if self.model.parameters.own_code:
            return None
        random, number = np.array(self.model.random.getstate()[1]), np.array(self.round)
        return {"codes": self.codes, "random": random, "round": number, "sums": self.time_sums}

    def restore(self, memory: dict[str, np.ndarray]) -> None:
        model = self.model
        for player, code in zip(model.players, memory["codes"].tolist(), strict=True):
            player.strategy = model.parameters.population[code]
        model.random.setstate((model.random.VERSION, tuple(memory["random"].tolist()), None))
        model.round, self.time_sums = int(memory["round"]), memory["sums"]

    def _check_ties(self) -> None:
        nodes = (one.pos for player in self.model.players for one in player.neighbours)
        if list(nodes) != self.network.targets.tolist():
            raise InputError(
                "a player's neighbours have been changed, so the weights no longer belong to them; "
                "change the network itself, or leave out `weighted`"
            )

    def can_change(self) -> bool:
        """Without mutation, code that only copies is done once there is nothing else to copy."""
        model = self.model
        if model.parameters.mutation > 0 or any(
            neighbour.strategy is not player.strategy and neighbour.strategy != player.strategy
            for player in model.players
            for neighbour in player.neighbours
        ):
            return True
        rule = getattr(model.scheduler, "rule", None)
        if self.proven is None or self.proven[0] is not rule:
            self.proven = rule, settles_of(model.parameters, rule)
        if self.proven[1] == Settles.WHEN_ALL_AGREE:
            return len({player.strategy for player in model.players}) > 1
        return self.proven[1] == Settles.NEVER

    def _codes(self, attribute: str) -> np.ndarray:
        code_of = {name: code for code, name in enumerate(self.model.strategies)}
        names = map(attrgetter(f"{attribute}.name"), self.model.players)
        try:
            return np.fromiter(map(code_of.__getitem__, names), np.uint8)
        except KeyError as name:
            message = f"a player has the strategy {name}, which `strategies` does not list"
            raise InputError(message, "strategies") from None
