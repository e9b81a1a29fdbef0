"""The compiled engine behind `UpstreamModel`, whose user may change anything between two steps."""

from operator import attrgetter
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError
from upstream.inputs.seeds import derive
from upstream.inputs.wording import argument

from ..agents_engine import AgentsEngine
from ..columns import Snapshot, codes_of
from ..usercode.description import describe_model
from .compilation import compile_code
from .engine import CompiledEngine


class CompiledModelEngine(CompiledEngine):
    """Between steps the model holds the run. Each step reads it afresh, and writes it back."""

    def __init__(self, model: Any) -> None:
        self.latest: Snapshot | None = None
        self.strategies: list[Any] = []  # the players' own, as we last wrote them
        self.paused: dict[str, np.ndarray] | None = None  # in a copy: what the fast path had
        self.written: Any = None  # what the fast path was set up for
        super().__init__(model.parameters, model.run_seed, model, None)

    def _begin(self, model: Any) -> None:
        self.model = model
        self._refuse_events()
        self._compile_model(model)
        self._note_written()

    def _refuse_events(self) -> None:
        if self.model.record_events:
            advice = argument("engine", "agents")
            raise InputError(f"the compiled engine cannot use record_events; give {advice}")

    def _note_written(self) -> None:
        """Remember what we have left the model with, to see at the next step what has changed."""
        model, self.written = self.model, None
        self.random_state = model.random.getstate()
        if self.runner and self.binding.program.is_fast:
            self.strategies = list(map(attrgetter("strategy"), model.ties.players))
            self.written = model.parameters, model.ties.version, model.round, model.scheduler.rule

    def read_model(self) -> None:
        model = self.model
        self._refuse_events()
        model.ties.refresh()
        self.latest = None
        if not self._carry_on():
            self.runner = None
            codes_of(model.ties.players, model.parameters.population)  # to refuse unlisted ones
        if (state := model.random.getstate()) != self.random_state:  # so a new seed counts here too
            self.rng[0] ^= np.uint64(derive(state, bits=64))

    def _carry_on(self) -> bool:
        """The fast path takes long to set up, so we keep it if only strategies have changed."""
        model, saved, self.paused = self.model, self.paused, None
        rule = getattr(model.scheduler, "rule", None)
        if self.written != (model.parameters, model.ties.version, model.round, rule):
            return False
        try:
            if saved:
                self._compile_model(model)
                if not self.binding.program.is_fast:
                    return False
                self.restore(saved)
            code, binding = describe_model(model), self.binding
            if (
                compile_code(code)[0] is not binding.program
                or code.settings != binding.code.settings
                or binding.program.columns  # which the user may have changed
            ):
                return False
        except InputError:
            return False
        players = model.ties.players
        if (strategies := list(map(attrgetter("strategy"), players))) == self.strategies:
            return True
        codes = codes_of(players, model.parameters.population)
        are_listed = not (model.parameters.evolve or self._has_namesakes(set(strategies)))
        return are_listed and self.runner.set_strategies(codes)

    def write_model(self, running: bool) -> None:
        self.model.running = running
        if self.runner:
            self.latest = self._snapshot(self._update_model())
        self._note_written()

    @property
    def codes(self) -> np.ndarray:
        return AgentsEngine(self.model).codes

    def snapshot(self) -> Snapshot:
        return self.latest or AgentsEngine(self.model).snapshot()

    def current_model(self, running: bool | None) -> Any:
        """After a step the model is up to date already."""
        return self.model if self.latest else super().current_model(running)

    def __getstate__(self) -> dict[str, Any]:
        """A copy has other addresses, perhaps on another processor, so it compiles again."""
        paused = self.paused
        if self.written and self.runner:
            self.has_played_in_python = False  # which does not matter: the model is copied too
            paused = self.save()
        return vars(self) | {"runner": None, "binding": None, "paused": paused}
