"""`CompiledEngine`: which compiled path plays a run, and when Python must stand in."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from upstream.agents.attributes import STORED, TABLE
from upstream.agents.strategy import MAX_P
from upstream.inputs.errors import InputError, LimitError, UncompilableError, warn
from upstream.inputs.seeds import derive
from upstream.model.parameters import Parameters
from upstream.model.running.agents_engine import AgentsEngine
from upstream.model.running.arrays import PlayerArrays
from upstream.model.running.columns import Columns, Snapshot
from upstream.model.running.deferring import ARRAYS
from upstream.model.running.metrics import fractions, totals_of
from upstream.model.running.rounds import Agreement
from upstream.model.running.state import STRATEGIES, Key, RunState
from upstream.model.setup.starts.choosing import starting_codes
from upstream.model.setup.usercode.attributes import own_columns
from upstream.model.setup.usercode.description import Code, describe_model, describe_parameters
from upstream.model.setup.usercode.patches import is_round_changed
from upstream.networks.building import build_network
from upstream.networks.network import Network

from . import fallback
from .benefactors import forget_benefactors
from .binding import Binding, columns_of
from .chances import find_chances
from .compilation import MachineCode, compile_code
from .deferral import Deferral
from .fast.growth import scale_free
from .heap import Heap
from .modes import (
    are_namesakes,
    describe_state,
    least_mode,
    must_change_players,
    needs_model,
    take_listed_p,
)
from .own_state import numbers_in, own_table, own_values, usual_value
from .program import Mode, Program, home_of, refusal
from .self_check import check_on_run
from .translated_rounds import TranslatedRounds

TOO_LARGE = "a number, a list or a loop grew beyond what compiled code holds"
LONGEST_PAUSE = 1024  # rounds that Python plays before we try compiled code again


class CompiledEngine:
    """An `Engine` on arrays. The Mesa model is built only when Python has something to do.

    While there is a `runner`, the `state` holds the run. Otherwise the model does, and Python plays
    from the same random numbers. So falling back changes the speed of a run, and nothing else.

    Raises:
        UncompilableError: If the code does not compile at the start.
    """

    name, overhead = "compiled", 0.0

    def __init__(
        self,
        parameters: Parameters,
        seed: int,
        start: Any,
        make_model: Callable[..., Any] | None,
        spare: Any = None,
    ) -> None:
        """`spare` is the runner of an earlier run with equal parameters; we may use its arrays."""
        self.state = RunState(parameters, [derive(seed, "play", bits=64)], Heap)
        self.seed, self.make_model = seed, make_model
        self.model: Any = None
        self.runner: Any = None
        self.threads, self.has_warned = 1, False
        self.pause, self.retry_at, self.accounts_of = 1, 0, -1
        self.running = True
        self._begin(start, spare)

    @cached_property
    def deferral(self) -> Deferral:
        """Made only when needed, since its circle of references delays freeing the arrays."""
        return Deferral(self._catch_up)

    def _begin(self, start: Any, spare: Any) -> None:
        state = self.state
        if not spare and needs_model(describe_parameters(state.parameters)):
            self._model()
            self._compile_run(is_first=True)
            return
        state.network, state.columns["player"]["strategy"][:] = self._start(start)
        if spare and spare.take_up(state, self.seed, self._decide_in_python):
            self.runner, self.binding = spare, spare.binding
        else:
            self._compile_run()

    def _start(self, start: Any) -> tuple[Network, np.ndarray]:
        network = build_network(self.state.parameters, self.seed, scale_free)
        return network, starting_codes(self.state.parameters, network, self.seed, start)

    def _model(self) -> Any:
        """The Mesa model. A new one has the parameters that are in force, and stands at round 0."""
        if not self.model:
            self.deferral.end()
            self.model = self.make_model(self.deferral.stand_in)  # type: ignore[misc]
            if self.state.parameters.changes:
                self.model.parameters = self.state.parameters
        return self.model

    # The state

    def hand_over(self) -> RunState:
        if self.runner:
            self.runner.hand_over()
        return self.state

    def take_up(self, state: RunState) -> None:
        self.state, self.runner, self.retry_at = state, None, 0
        if self.model or state.roots:
            self._write_state()
        self._try_compiling()

    def change(self, parameters: Parameters) -> None:
        if self.model or must_change_players(self.state, parameters):
            self.current_model(None).parameters = parameters
            self.state.change(parameters)
            self.runner, self.retry_at = None, 0
            self._try_compiling()
        else:
            has_new_p = parameters.population != self.state.parameters.population
            self.hand_over().change(parameters)
            if has_new_p and parameters.evolve:
                take_listed_p(self.state)
            self.take_up(self.state)

    def _write_state(self) -> None:
        self.deferral.end()
        self.state.write(self._model())
        self.state.unwritten_ties[:], self.accounts_of = 0, -1

    def _update_model(self) -> np.ndarray | None:
        """Write the latest round into the model. Returns the payoffs, if compiled code has them."""
        self.runner.hand_over()
        payoffs = self.runner.complete_columns() if self.round else None
        self._write_state()
        if self.binding.program.is_fast and self.round:
            forget_benefactors(self.model.ties.players)
        return payoffs

    def _defer(self) -> bool:
        """Leave the model's objects stale until somebody asks for them, if that can be done."""
        ties_change = self.binding.ties is not None
        if not self.deferral.begin(self.model, self.state, ties_change):
            return False
        vars(self.model).update({"round": self.round, ARRAYS: PlayerArrays(self)})
        self.accounts_of = -1
        return True

    def _catch_up(self) -> None:
        self.current_model(None if self.model else self.running)

    # Compiling

    def _compile_run(self, is_first: bool = False) -> None:
        """Make a runner for the run as the model has it; or without a model, as the state has."""
        state, model = self.state, self.model
        if not model:
            self._bind(describe_state(state))
            return
        model.ties.refresh()
        code, earlier = describe_model(model), state.own_keys if state.is_whole else []
        state.read(model, [*STRATEGIES, *earlier])
        self._bind(code, is_first)

    def _bind(self, code: Code, is_first: bool = False, at_least: Mode = Mode.FAST) -> None:
        """Derive from the state all that playing needs: the program, its tables and its runner."""
        state = self.state
        program, machine_code = self._compile(code, max(at_least, least_mode(code, state)))
        self._add_columns(columns_of(program), is_first)
        self.binding = binding = Binding(program, machine_code, code, state)
        if not program.is_fast:
            self.runner, state.working = TranslatedRounds(binding), {}
        elif (chances := find_chances(binding)) and chances.p.max() <= MAX_P:
            from .fast.runner import FastRounds

            self.runner = FastRounds(binding, chances, self.seed, self._decide_in_python)
            self.runner.use_threads(self.threads)
        else:
            self._bind(code, is_first, Mode.LISTED)

    def _add_columns(self, keys: list[Key], is_first: bool) -> None:
        """Give the state those of these columns that it lacks, as the set-up has left them."""
        state, players = self.state, self.state.columns["player"]
        if not self.model:
            for name, values in state.parameters._columns.items():
                if ("player", name) in keys and name not in players.arrays:
                    players.set(name, values)
            return
        known = len(state.heap.origins)
        state.read_columns(self.model, keys)
        state.is_whole &= is_first or len(state.heap.origins) == known  # else we cannot trace them
        if is_first or not state.is_whole:
            state.first_containers = state.heap.origins[1:]
        state.heap.keep(state.first_containers, players.word)

    def _compile(self, code: Code, mode: Mode) -> tuple[Program, MachineCode]:
        """The program, after its self-check if it is new."""
        program, machine_code = compile_code(code, mode)
        if are_namesakes(program.strategies, self.parameters):
            program, machine_code = compile_code(code, mode := Mode.NAMESAKES)
        self.mode = mode
        if program.outside & code.containers:
            raise refusal("a list or a dict that is both an attribute and a constant", code)
        if machine_code.problem:
            raise UncompilableError(machine_code.problem)
        if not machine_code.is_checked:
            try:
                if check_on_run(program, machine_code, code, self.state, self.seed, self.model):
                    machine_code.note_checked()
            except UncompilableError as error:
                machine_code.problem = str(error)
                raise
        return program, machine_code

    # Playing

    def play(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        if not self.runner and self.round >= self.retry_at:
            self._try_compiling()
        if not self.runner:
            return self._play_in_python(until, sums)
        program, first = self.binding.program, self.round
        if not (program.is_fast or self.binding.machine_code.is_checked):
            self._leave_arrays()
            reached = self._play_in_python(until, sums)
            if self.pause > 8 or not any(place.hands_over for place in program.places):
                self._warn(f"{self._home()}the compiled code fell back to Python in its test run")
            return reached
        reached = self.runner.play(last_round, until, sums)
        self.overhead = self.runner.copying_seconds
        self.pause = 1 if self.round - first > 4 * self.pause else self.pause
        if not self.runner.fault:
            return reached
        place = program.place_of(self.runner.fault)
        self._leave_arrays()
        reached = self._play_in_python(until, sums)  # which raises the error, if it is one
        if not place.hands_over:
            self._warn(f"{place}{TOO_LARGE}")
        elif self.pause > 8:
            self._warn(f"{place}the parameters or the rule change in most rounds")
        return reached

    def _try_compiling(self) -> None:
        try:
            self._compile_run()
        except LimitError:
            raise
        except (InputError, OverflowError) as error:  # if it is the user's, Python will raise it
            if not self.model:
                self._write_state()
            self.runner = None
            self._wait_longer()
            self._warn(str(error))

    def _wait_longer(self) -> None:
        self.retry_at, self.pause = self.round + self.pause, min(2 * self.pause, LONGEST_PAUSE)

    def _leave_arrays(self) -> None:
        self._update_model()
        self.runner = None
        self._wait_longer()

    def _play_in_python(self, until: Agreement, sums: np.ndarray | None) -> Agreement:
        self.state.is_whole = False
        with fallback.sharing(self.model, self.state.rng):
            return AgentsEngine(self.model).play(self.round + 1, until, sums)

    def _decide_in_python(
        self, fault: int, updater: int, partner: int, received: np.ndarray, given: np.ndarray
    ) -> int:
        """One decision of the fast path, from the same accounts and random numbers."""
        model, players = self._model(), self.state.columns["player"]
        if self.accounts_of != self.round:
            players.arrays |= _as_played(players) | {"received": received, "given": given}
            self._write_state()
        self.accounts_of = model.round = self.round
        with fallback.sharing(model, self.state.rng) as random:
            answer = fallback.decide(model, random, updater, partner, self.runner.taught)
        if self.binding.machine_code.is_checked:
            self._warn(f"{self.binding.program.place_of(fault)}{TOO_LARGE}")
        else:
            self._warn(f"{self._home()}the compiled code fell back to Python in its test run")
        return answer

    def _home(self) -> Any:
        return home_of([*self.binding.code.classes.values(), self.binding.code.rule][0])

    def _warn(self, cause: str) -> None:
        if not self.has_warned:
            self.has_warned = True
            warn(f"{cause}, so Python stands in for it, which is much slower")

    # The rest of an `Engine`

    @property
    def parameters(self) -> Parameters:
        return self.model.parameters if self.model else self.state.parameters

    @property
    def network(self) -> Network:
        if not self.runner:
            return self.model.network
        return self.binding.ties.network() if self.binding.ties else self.binding.network

    @property
    def round(self) -> int:
        return (self.runner or self.model).round

    @property
    def codes(self) -> np.ndarray:
        if self.runner:
            return self.state.columns["player"]["strategy"]
        return AgentsEngine(self.model).codes

    def read_model(self) -> None:
        pass

    def write_model(self, running: bool) -> None:
        pass

    def describe(self) -> Code:
        return self.binding.code if self.runner else describe_model(self.model)

    def use_threads(self, count: int) -> None:
        self.threads = count
        if self.runner:
            self.runner.use_threads(count)

    def restart_random_numbers(self) -> None:
        self.state.rng[0] = derive(self.seed, "play", bits=64)

    def snapshot(self) -> Snapshot:
        return self._snapshot(self.runner.complete_columns() if self.runner else None)

    def _snapshot(self, payoffs: np.ndarray | None) -> Snapshot:
        if payoffs is None:
            if self.runner:
                self._update_model()
            return AgentsEngine(self.model).snapshot()
        players = self.state.columns["player"]
        stored = {name: players[name] for name in STORED if name in TABLE}
        stored = {
            x: one.astype(one.dtype if one.itemsize == 1 else int) for x, one in stored.items()
        }
        return Snapshot(
            degree=(self.binding.ties or self.binding.network).degrees, payoff=payoffs, **stored
        )

    def totals(self, snapshot: Snapshot | None) -> np.ndarray:
        if self.runner and self.binding.program.is_fast:
            payoffs = snapshot.payoff if snapshot else self.runner.complete_columns()
            if payoffs is not None:
                return self.runner.totals(payoffs)
        return totals_of(snapshot or self.snapshot(), len(self.parameters.population))

    def own_state(self) -> Callable[[], dict[str, list[Any]]]:
        if self.model and (
            self.parameters.own_code or self.parameters._columns or is_round_changed()
        ):
            return AgentsEngine(self.current_model(False)).own_state()
        if not (self.runner and own_columns(self.parameters, ())):
            return AgentsEngine(self.model).own_state() if self.model else dict
        return partial(
            own_table, self.parameters, self.state.columns["player"], self.binding.network.names
        )

    def strategy_columns(self) -> Columns:
        if self.runner:
            return self.state.columns["player"]
        return AgentsEngine(self.model).strategy_columns()

    def attribute(self, name: str) -> list[Any] | np.ndarray:
        """From the arrays, unless only Python knows the value, as with a property."""
        players = self.state.columns["player"]
        if self.runner and (numbers := numbers_in(self.binding, name)) is not None:
            return numbers
        if name == "score" and self.runner and self.round and self.binding.code.is_stock:
            now, is_summed = self.snapshot(), self.parameters.payoff == "summed"
            average = np.round(now.payoff * 1e6) / (1e6 * now.degree.clip(1))
            return now.payoff if is_summed else average
        if self.model or name == "score" or hasattr(usual_value(self.parameters, name), "__get__"):
            return AgentsEngine(self.current_model(None)).attribute(name)
        return own_values(self.parameters, players, name, [self] * players.size)

    def deferred_model(self, running: bool) -> Any:
        if self.runner and not self.model:
            parameters, self.running = self.parameters, running
            known = {"parameters": parameters, "run_seed": self.seed, "running": running}
            known |= {"round": self.round, "steps": self.round}
            known |= {"fractions": fractions(parameters.population, self.codes)}
            self.deferral.begin_unbuilt(known)
            return self.deferral.stand_in
        if not (self.runner and self._defer()):
            return self.current_model(running)
        self.model.running = running
        return self.model

    def current_model(self, running: bool | None) -> Any:
        if self.runner:
            self._update_model()
        self.model.running = self.model.running if running is None else running
        return self.model


def _as_played(players: Columns) -> dict[str, np.ndarray]:
    """The arrays of the column `played`, while nobody has changed since the round began."""
    held = (key for key in players.arrays if key.partition(".")[0] == "strategy")
    return {key.replace("strategy", "played"): players[key].copy() for key in held}
