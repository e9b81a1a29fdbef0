"""Keeps a Mesa model's players in step with a compiled run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from upstream.agents.checks import InputError

from ..metrics import Snapshot
from .run import CompiledRun

if TYPE_CHECKING:
    from ..mesa_model import UpstreamModel


class Bridge:
    """Plays the rounds of `UpstreamModel(engine="compiled")`."""

    snapshot: Snapshot

    def __init__(self, model: UpstreamModel, codes: np.ndarray) -> None:
        self.model = model
        self.population = model.parameters.population
        self.run = CompiledRun(model.parameters, model.network, codes, model.run_seed)

    def play(self, rounds: int) -> None:
        """Take over strategies that the user has set, play, and write the outcome back."""
        self._read_players()
        try:
            self.run.play(rounds)
        finally:  # also after Ctrl-C, or stale players would look like the user's own changes
            self._write_players()

    def _read_players(self) -> None:
        population, codes = self.population, self.run.codes.tolist()
        for node, (player, code) in enumerate(zip(self.model.players, codes, strict=True)):
            if player.strategy is population[code] or player.strategy == population[code]:
                continue
            if player.strategy not in population:
                raise InputError(
                    f"player {node} has {player.strategy!r}; "
                    "the compiled engine only plays those in model.strategies"
                )
            self.run.set_strategy(node, population.index(player.strategy))

    def _write_players(self) -> None:
        model, population = self.model, self.population
        model.round, model.running = self.run.round, self.run.running
        self.snapshot = now = self.run.snapshot()
        columns = (
            column.tolist() for column in (now.strategy, now.played, now.received, now.given)
        )
        for player, strategy, played, received, given in zip(model.players, *columns, strict=True):
            player.strategy, player.played = population[strategy], population[played]
            player.received, player.given = received, given
