"""Keeps a Mesa model's players in step with a compiled run."""

import mesa

from upstream.inputs.errors import InputError

from ..agents_engine import AgentsEngine
from ..engine import check_engine
from ..metrics import Snapshot
from .run import CompiledRun


class Bridge(AgentsEngine):
    """The `Engine` of `UpstreamModel(engine="compiled")`."""

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.population = model.parameters.population
        self.run = CompiledRun(model.parameters, model.network, self.codes, model.run_seed)
        self.latest = super().snapshot()

    def play(self, rounds: int) -> None:
        """Take over strategies that the user has set, play, and write the outcome back."""
        check_engine("compiled", self.model.parameters, record_events=self.model.record_events)
        self._read_players()
        try:
            self.run.play(rounds)
        finally:  # also after Ctrl-C, or stale players would look like the user's own changes
            self._write_players()

    def snapshot(self) -> Snapshot:
        return self.latest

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
        self.latest = now = self.run.snapshot()
        columns = (
            column.tolist() for column in (now.strategy, now.played, now.received, now.given)
        )
        for player, strategy, played, received, given in zip(model.players, *columns, strict=True):
            player.strategy, player.played = population[strategy], population[played]
            player.received, player.given = received, given
