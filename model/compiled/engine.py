"""`CompiledEngine`: which compiled path plays a run, and when Python must stand in."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from upstream.agents.strategy import MAX_P
from upstream.inputs.errors import InputError, warn
from upstream.inputs.seeds import derive
from upstream.networks.building import build_network
from upstream.networks.network import Network

from ..agents_engine import AgentsEngine
from ..columns import (
    STORED,
    TABLE,
    Columns,
    Snapshot,
    Tag,
    distinct_strategies,
)
from ..engine import Agreement
from ..parameters import Parameters
from ..starts.choosing import starting_codes
from ..usercode.attributes import own_columns
from ..usercode.description import Code, describe_model, describe_parameters
from ..usercode.shapes import flattened
from . import fallback
from .binding import Binding, new_columns, read_columns, write_columns
from .chances import find_chances
from .compilation import MachineCode, compile_code
from .fast.growth import scale_free
from .heap import TooMuchStateError
from .own_state import own_table, own_values, usual_value
from .program import Mode, Program, UncompilableError, home_of, refusal
from .saving import restored_columns, restored_ties, saved_run
from .self_check import self_check, small_model
from .translated_rounds import TranslatedRounds

TOO_LARGE = "a number, a list or a loop grew beyond what compiled code holds"
LONGEST_PAUSE = 1024  # rounds that Python plays before we try compiled code again


class CompiledEngine:
    """An `Engine` on arrays. The Mesa model is built only when Python has something to do.

    While there is a `runner`, its arrays hold the run. Otherwise the model does, and Python plays
    from the same random numbers. So falling back changes the speed of a run, and nothing else.

    Raises:
        UncompilableError: If the code does not compile at the start.
    """

    name, overhead = "compiled", 0.0
    _least_mode = Mode.FAST  # see `_bind`

    def __init__(
        self, parameters: Parameters, seed: int, start: Any, make_model: Callable[[], Any] | None
    ) -> None:
        self._parameters, self.seed, self.make_model = parameters, seed, make_model
        self.rng = np.array([derive(seed, "play", bits=64)], np.uint64)
        self.model: Any = None
        self.runner: Any = None
        self.threads, self.has_warned, self.has_played_in_python = 1, False, False
        self.pause, self.retry_at, self.accounts_of = 1, 0, -1
        self._begin(start)

    def _begin(self, start: Any) -> None:
        code = describe_parameters(self._parameters)
        if code.has_own_set_up or (not code.is_stock and _holds_containers(code)):
            self._compile_model(self._model())
        else:
            self._begin_on(*self._start(start), code)

    def _begin_on(self, network: Network, codes: np.ndarray, code: Code) -> None:
        parameters, columns = self._parameters, new_columns(self._parameters)
        columns["player"]["strategy"][:] = columns["player"]["played"][:] = codes
        program, machine_code = self._compile(code)
        for _, name in (key for key in program.columns if key[0] == "player"):
            if name in parameters._columns:
                columns["player"].set(name, parameters._columns[name])
        if not self._bind(program, machine_code, code, network, columns, 0):
            self._begin_on(network, codes, code)

    def _start(self, start: Any) -> tuple[Network, np.ndarray]:
        network = build_network(self._parameters, self.seed, scale_free)
        return network, starting_codes(self._parameters, network, self.seed, start)

    @property
    def can_restart(self) -> bool:
        """Whether the run is all in the fast path's arrays, and those are small."""
        return not self.model and self.binding.code.is_stock and self.runner.is_small

    def restart(
        self, parameters: Parameters, seed: int, start: Any, make_model: Callable[[], Any]
    ) -> None:
        """Begin the run of another seed and equal parameters, just as a new engine would."""
        self._parameters, self.seed, self.make_model = parameters, seed, make_model
        self.rng[0] = derive(seed, "play", bits=64)
        network, codes = self._start(start)
        if not self.runner.restart(network, codes, seed):
            self._begin_on(network, codes, self.binding.code)

    def _model(self) -> Any:
        if not self.model:
            self.model = self.make_model()  # type: ignore[misc]
            if self._parameters.changes:  # of which some may have been applied
                self.model.parameters = self._parameters
        return self.model

    # Compiling

    def _compile(self, code: Code, mode: Mode = Mode.FAST) -> tuple[Program, MachineCode]:
        """The program, after its self-check if it is new."""
        program, machine_code = compile_code(code, max(mode, self._least_mode))
        if self._has_namesakes(program.strategies):
            program, machine_code = compile_code(code, Mode.NAMESAKES)
        if program.outside & code.containers:
            raise refusal("a list or a dict that is both an attribute and a constant", code)
        if machine_code.problem:
            raise UncompilableError(machine_code.problem)
        if not machine_code.is_checked:
            trial = program, machine_code, code
            try:  # a small model is quicker, but the code may need the real network
                is_small = not (self.model or self.parameters.nodes or code.is_temporal)
                is_passed = is_small and self_check(*trial, small_model(self.parameters))
                if is_passed or self_check(*trial, self._model()):
                    machine_code.note_checked()
            except UncompilableError as error:
                machine_code.problem = str(error)
                raise
        return program, machine_code

    def _has_namesakes(self, strategies: Any) -> bool:
        """Whether these need a slower program. With evolving traits, every program has room."""
        listed = {one.name: one for one in self.parameters.population}
        return not self.parameters.evolve and any(
            listed.get(one.name, one) != one for one in strategies
        )

    def _compile_model(self, model: Any) -> None:
        """Take over the model as it stands."""
        model.ties.refresh()
        code, network = describe_model(model), model.network
        is_plain = not model.ties.version or (network.is_simple and len(network.targets) > 0)
        mode = Mode.FAST if is_plain else Mode.LISTED
        kept = any(Tag.STRATEGY in flattened(kinds) for kinds in code.attributes.values())
        held = (distinct_strategies(model.ties.players, name) for name in ("strategy", "played"))
        if (kept and not code.is_stock) or any(map(self._has_namesakes, held)):
            mode = Mode.NAMESAKES
        program, machine_code = self._compile(code, mode)
        columns = read_columns(model, program)
        if not self._bind(program, machine_code, code, network, columns, model.round):
            self._compile_model(model)

    def _bind(
        self,
        program: Program,
        machine_code: MachineCode,
        code: Code,
        network: Network,
        columns: dict[str, Columns],
        round_number: int,
    ) -> bool:
        """False if the players' chances are not fit for the fast path, which we then give up."""
        run = self.parameters, network, columns, self.rng, np.array([round_number])
        self.binding = binding = Binding(program, machine_code, code, *run)
        if not program.is_fast:
            self.runner = TranslatedRounds(binding)
        elif (chances := find_chances(binding)) and chances.p.max() <= MAX_P:
            from .fast.runner import FastRounds

            self.runner = FastRounds(binding, chances, self.seed, self._decide_in_python)
            self.runner.use_threads(self.threads)
        else:
            self._least_mode = Mode.LISTED
            return False
        return True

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
            self._compile_model(self.model)
        except TooMuchStateError:
            raise
        except (InputError, OverflowError) as error:  # if it is the user's, Python will raise it
            self.runner = None
            self._wait_longer()
            self._warn(str(error))

    def _wait_longer(self) -> None:
        self.retry_at, self.pause = self.round + self.pause, min(2 * self.pause, LONGEST_PAUSE)

    def _leave_arrays(self) -> None:
        self._update_model()
        self.runner = None
        self._wait_longer()

    def _update_model(self) -> np.ndarray | None:
        """Write the arrays into the model. Returns the payoffs, if compiled code has them."""
        payoffs, model = self.runner.complete_columns(), self._model()
        write_columns(model, self.binding.columns)
        if self.binding.ties:
            self.binding.ties.write(model.ties)
        model.round, self.accounts_of = self.runner.round, -1
        return payoffs

    def _play_in_python(self, until: Agreement, sums: np.ndarray | None) -> Agreement:
        self.has_played_in_python = True
        with fallback.sharing(self.model, self.rng):
            return AgentsEngine(self.model).play(self.round + 1, until, sums)

    def _decide_in_python(
        self, fault: int, updater: int, partner: int, received: np.ndarray, given: np.ndarray
    ) -> int:
        """One decision of the fast path, from the same accounts and random numbers."""
        model, players = self._model(), self.binding.columns["player"]
        if self.accounts_of != self.round:
            players.arrays |= _as_played(players) | {"received": received, "given": given}
            write_columns(model, self.binding.columns)
        self.accounts_of = model.round = self.round
        with fallback.sharing(model, self.rng) as random:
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
        return self.model.parameters if self.model else self._parameters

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
        return (
            self.binding.columns["player"]["strategy"]
            if self.runner
            else AgentsEngine(self.model).codes
        )

    @property
    def notes_benefactors(self) -> bool:
        return not (self.runner and self.binding.program.is_fast)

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

    def snapshot(self) -> Snapshot:
        return self._snapshot(self.runner.complete_columns() if self.runner else None)

    def _snapshot(self, payoffs: np.ndarray | None) -> Snapshot:
        if payoffs is None:
            if self.runner:
                self._update_model()
            return AgentsEngine(self.model).snapshot()
        players = self.binding.columns["player"]
        stored = {name: players[name] for name in STORED if name in TABLE}
        stored = {
            x: one.astype(one.dtype if one.itemsize == 1 else int) for x, one in stored.items()
        }
        return Snapshot(
            degree=(self.binding.ties or self.binding.network).degrees, payoff=payoffs, **stored
        )

    def own_state(self) -> Callable[[], dict[str, list[Any]]]:
        if self.model and (self.parameters.own_code or self.parameters.nodes):
            return AgentsEngine(self.current_model(False)).own_state()
        if not (self.runner and own_columns(self.parameters, ())):
            return AgentsEngine(self.model).own_state() if self.model else dict
        return partial(
            own_table, self.parameters, self.binding.columns["player"], self.binding.network.names
        )

    def attribute(self, name: str) -> list[Any] | np.ndarray:
        """From the arrays, unless only Python knows the value, as with a property."""
        usual, traits = usual_value(self.parameters, name), self.parameters.evolve
        if self.runner and traits and name in ("p", "q") and name in traits.bounds:
            return self.binding.columns["player"][f"strategy.{name}"]
        if self.model or name == "score" or hasattr(usual, "__get__"):
            return AgentsEngine(self.current_model(None)).attribute(name)
        players = self.binding.columns["player"]
        if (
            name in ("p", "q")
            and usual is None
            and name not in (*players.names, *self.parameters._columns)
        ):
            return [getattr(one, name) for one in players.values("strategy", ())]
        return own_values(self.parameters, players, name, [self] * players.size)

    def current_model(self, running: bool | None) -> Any:
        if self.runner:
            self._update_model()
        self.model.running = self.model.running if running is None else running
        return self.model

    def change(self, parameters: Parameters) -> None:
        """The fast path needs no model for this. Elsewhere, players may hold what has changed."""
        hold_more = parameters.evolve or parameters.nodes or parameters.player_class
        if self.model or hold_more or not self.binding.program.is_fast:
            self.current_model(None).parameters = parameters
            self.runner, self.retry_at = None, 0
            self._try_compiling()
            return
        columns, code = self.binding.columns, describe_parameters(parameters)
        self._parameters, columns["player"].population = parameters, parameters.population
        columns["player"].arrays = {"strategy": columns["player"]["strategy"]}
        columns["player"]["played"][:] = columns["player"]["strategy"]
        self._bind(*self._compile(code), code, self.network, columns, self.round)

    def save(self) -> dict[str, np.ndarray] | None:
        if self.has_played_in_python:
            return None
        numbers = {"rng": self.rng, "round": np.array(self.round)}
        return saved_run(self.binding) | self.runner.save() | numbers

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        old = self.binding
        columns, self.rng[:] = restored_columns(saved, self.parameters, old), saved["rng"]
        network = restored_ties(saved, old.network)
        self._bind(old.program, old.machine_code, old.code, network, columns, int(saved["round"]))
        self.runner.restore(saved)
        if (
            "heap" in saved or "ties offsets" in saved
        ):  # the program must be made for what they hold
            model = self.current_model(None)
            if "ties offsets" in saved:
                model.ties.take_rows(network, range(network.n))
            self._compile_model(model)


def _holds_containers(code: Code) -> bool:
    return any(
        tag >= Tag.LIST
        for kinds in code.attributes.values()
        for tag in flattened(kinds)
        if isinstance(tag, Tag)
    )


def _as_played(players: Columns) -> dict[str, np.ndarray]:
    """The arrays of the column `played`, while nobody has changed since the round began."""
    held = (key for key in players.arrays if key.partition(".")[0] == "strategy")
    return {key.replace("strategy", "played"): players[key].copy() for key in held}
