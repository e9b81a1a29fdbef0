"""The compiled engine behind `UpstreamModel`, whose user may change anything between two steps."""

import copy
from operator import attrgetter
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError
from upstream.inputs.seeds import derive
from upstream.inputs.wording import argument
from upstream.model.running.agents_engine import AgentsEngine
from upstream.model.running.columns import Columns, Snapshot, codes_of
from upstream.model.running.interrupts import DeferredInterrupts
from upstream.model.setup.usercode.description import Code, describe_model, is_unchanged

from .compilation import compile_code
from .engine import CompiledEngine
from .modes import are_namesakes
from .program import Program


class CompiledModelEngine(CompiledEngine):
    """The arrays hold the run until somebody asks for a player; see `deferral`.

    From then on the model does, and the next step reads it afresh. On the fast path, a model that
    nobody has edited still plays on from the state as we left it. So neither looking nor the size
    of a step changes the run.
    """

    def __init__(self, model: Any) -> None:
        self.latest: Snapshot | None = None
        self.strategies: list[Any] = []  # the players' own, as we last wrote them
        self.rule: Any = None  # the scheduler's, as we last read it
        self.written: Any = None  # the `_summary` after a step on the fast path
        super().__init__(model.parameters, model.run_seed, model, None)

    def _begin(self, model: Any, _: Any) -> None:
        self.model, self.state.is_whole = model, False
        self._refuse_events()
        self._compile_run()
        self._note_written()
        self.random_state = model.random.getstate()

    def _refuse_events(self) -> None:
        if self.model.record_events:
            advice = argument("engine", "agents")
            raise InputError(f"the compiled engine cannot use record_events; give {advice}")

    def _summary(self, code: Code, program: Program) -> tuple[Any, ...]:
        """All that the fast path was set up for, apart from the columns."""
        model = self.model
        rule = getattr(model.scheduler, "rule", None)
        return model.parameters, model.ties.version, model.round, rule, code.settings, program.text

    def _note_written(self) -> None:
        """Remember what we have left the model with, to see at the next step what has changed."""
        model, self.written = self.model, None
        if self.runner and self.binding.program.is_fast:
            self.strategies = list(map(attrgetter("strategy"), model.ties.players))
            self.written = self._summary(self.binding.code, self.binding.program)

    def read_model(self) -> None:
        self._refuse_events()
        if self.deferral.model is not None and not self._is_as_left():
            self.deferral.catch_up()
        if self.deferral.model is None:
            self._read_players()
        self.latest = None
        if (state := self.model.random.getstate()) != self.random_state:  # a new seed counts too
            self.state.rng[0] ^= np.uint64(derive(state, bits=64))
            self.random_state = state

    def _is_as_left(self) -> bool:
        """Whether all that can change without touching a stale object is as it was."""
        held, code = vars(self.model), self.binding.code
        try:
            return (
                held["players"] == held["ties"].players
                and tuple(held["strategies"].values()) == self.parameters.population
                and is_unchanged(code, self.parameters, self.rule)
                and compile_code(code, self.mode)[0] is self.binding.program
            )
        except InputError:
            return False

    def _read_players(self) -> None:
        model = self.model
        is_unedited = list(map(attrgetter("strategy"), model.players)) == self.strategies
        model.ties.refresh(may_have_names=not is_unedited)
        self.latest, self.rule = None, getattr(model.scheduler, "rule", None)
        if not (
            self.written and self._carry_on(is_unedited and model.players == model.ties.players)
        ):
            self.runner, self.written, self.state.working = None, None, {}
            codes_of(model.ties.players, model.parameters.population)  # to refuse unlisted ones

    def restart_random_numbers(self) -> None:
        self.deferral.catch_up()
        super().restart_random_numbers()
        self.random_state, self.written = self.model.random.getstate(), None

    def _carry_on(self, has_same_strategies: bool) -> bool:
        """Keep the state, if the user has changed nothing but listed strategies."""
        model, players = self.model, self.model.ties.players
        try:
            code = describe_model(model)
            if self.written != self._summary(code, compile_code(code)[0]) or self._has_new_values():
                return False
            if not self.runner:  # in a copy
                self._bind(code)
        except InputError:
            return False
        if has_same_strategies:
            return True
        strategies = list(map(attrgetter("strategy"), players))
        codes = codes_of(players, model.parameters.population)
        are_listed = not (model.parameters.evolve or are_namesakes({*strategies}, model.parameters))
        return are_listed and self.binding.program.is_fast and self.runner.set_strategies(codes)

    def _has_new_values(self) -> bool:
        """Whether the players' own attributes differ from the columns that we wrote them from."""
        ours = self.state.columns["player"]
        theirs = Columns(ours.size, ours.population, ours.texts)
        theirs.read(self.model.ties.players, (name for _, name in self.state.own_keys))
        return not all(np.array_equal(array, ours[key]) for key, array in theirs.arrays.items())

    def write_model(self, running: bool) -> None:
        with DeferredInterrupts():
            self.model.running = running
            self.random_state = self.model.random.getstate()
            if self.runner and self.round and self._defer():
                self.latest = super().snapshot()
            elif self.runner:
                self.latest = self._snapshot(self._update_model())
            if self.deferral.model is None:
                self._note_written()

    def _catch_up(self) -> None:
        self._update_model()
        self._note_written()

    @property
    def codes(self) -> np.ndarray:
        return AgentsEngine(self.model).codes if self.deferral.model is None else super().codes

    def snapshot(self) -> Snapshot:
        return self.latest or AgentsEngine(self.model).snapshot()

    def totals(self, snapshot: Snapshot | None) -> np.ndarray:
        return super().totals(snapshot or self.snapshot())

    def current_model(self, running: bool | None) -> Any:
        """After a step the model is up to date already, or will catch up by itself."""
        return self.model if self.latest else super().current_model(running)

    deferred_model = current_model

    def __getstate__(self) -> dict[str, Any]:
        """A copy has other addresses, perhaps on another processor, so it compiles again."""
        self.deferral.catch_up()
        state = copy.copy(self.hand_over())
        if not self.written:  # The model holds these, and the next step reads them from there.
            state.clear_columns()
        return vars(self) | {"state": state, "runner": None, "binding": None}
