"""Keeps a Mesa model's players in step with a compiled run."""

from typing import Any

import mesa

from upstream.inputs.errors import InputError
from upstream.inputs.wording import argument

from ..agents_engine import AgentsEngine
from ..metrics import Snapshot
from .programs import program_for
from .records import kinds_found
from .starting import Stage, new_run


class Bridge(AgentsEngine):
    """The `Engine` of `UpstreamModel(engine="compiled")`."""

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.run: Any = None
        self.latest = super().snapshot()
        self._keep_up()

    def play(self, rounds: int) -> None:
        """Take over whatever the user has set, play, and write the outcome back."""
        model = self.model
        self._keep_up()
        if self.network.weighted and model.parameters.own_code:
            self._check_ties()
        self.run.read(model.players)
        complete = self.time_sums.copy() if model.round >= model.parameters.rounds else None
        try:
            self.run.play(rounds)
        finally:  # also after Ctrl-C, or stale players would look like the user's own changes
            if complete is not None:  # rounds past the last one belong to no time mean
                self.run.time_sums[:] = complete
            model.round, model.running = self.run.round, self.run.running
            self.latest, self.time_sums = self.run.write(model.players), self.run.time_sums

    def snapshot(self) -> Snapshot:
        return self.latest

    def _keep_up(self) -> None:
        """Compile anew if the code, a constant that it uses, or the players' attributes changed."""
        model, old, parameters = self.model, self.run, self.model.parameters
        if model.record_events:
            advice = argument("engine", "agents")
            raise InputError(f"the compiled engine cannot use record_events; give {advice}")
        found = kinds_found(model.players) if parameters.own_code else {}
        program = program_for(parameters, found)
        if old and old.parameters is parameters and old.program == program:
            return
        stage = Stage(world=model)
        self.run = new_run(parameters, model.network, self.codes, model.run_seed, stage, found)
        if old:
            self.run.round, self.run.rng[:] = model.round, old.rng
            self.run.time_sums[:] = old.time_sums
