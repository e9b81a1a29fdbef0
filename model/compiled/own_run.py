"""`OwnRun`: a user's own players, compiled, and driven from Python."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from upstream.inputs.seeds import derive
from upstream.networks.network import Network

from ..agents_engine import AgentsEngine
from ..metrics import Snapshot
from ..own.settling import settles_of
from ..own.state import columns_of, plain
from ..parameters import Parameters
from . import understudy
from .in_order import advance_in_order
from .jit import prepare
from .machine import call_entry
from .programs import program_for
from .records import UNSET, Found, Records
from .threads import BUDGET


class OwnRun:
    """An `Engine` that plays a program chain by chain.

    If the program gives up, the players that `stage` gives play that round again from its start,
    with the same random numbers, and all later ones. So the run is the same, only slower.
    """

    def __init__(
        self,
        parameters: Parameters,
        network: Network,
        codes: np.ndarray,
        seed: int,
        stage: Callable[[], Any],
        found: Found,
    ) -> None:
        self.parameters, self.network, self.stage, self.found = parameters, network, stage, found
        self.records = Records(program_for(parameters, found), parameters, network, codes)
        self.rng = self.records["rng"]
        self.rng[0] = derive(seed, "play", bits=64)
        self.running, self.has_given_up = True, False
        self.relief: AgentsEngine | None = None
        self._bind()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"state": None, "arrays": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.records.program = program_for(self.parameters, self.found)  # for this processor
        self._bind()

    def _bind(self) -> None:
        self.state, self.arrays = self.records.bound(settles_of(self.parameters))
        prepare(advance_in_order, self.state, 0, 0)

    @property
    def program(self) -> Any:
        return self.records.program

    @property
    def round(self) -> int:
        return self.relief.round if self.relief else int(self.records["round"][0])

    @round.setter
    def round(self, number: int) -> None:
        self.records["round"][0] = number

    @property
    def codes(self) -> np.ndarray:
        return self.relief.codes if self.relief else self.records["strategy"]

    @property
    def time_sums(self) -> np.ndarray:
        return self.records["time sums"]

    def use_threads(self, count: int) -> None:
        pass

    def play(self, rounds: int) -> None:
        last_round = min(self.round + rounds, self.parameters.rounds)
        if not self.relief:
            before = {name: array.copy() for name, array in self.records.changing.items()}
            fault = self._advance(last_round)
            self.running = (
                not self.records["now"]["settled"][0] and self.round < self.parameters.rounds
            )
            if not fault:
                return
            self._rewind(before)
            self._play_in_python(1, fault)
        elif self.round >= last_round:
            self._play_in_python(1)
        if self.running and self.round < last_round:
            self._play_in_python(last_round - self.round)

    def _advance(self, last_round: int) -> int:
        now = self.records["now"]
        while not (advance_in_order(self.state, last_round, BUDGET) or now["fault"][0]):
            pass
        return int(now["fault"][0])

    def _rewind(self, before: dict[str, np.ndarray]) -> None:
        """Go back to the start of the round in which the program gave up, and hand over."""
        reached = self.round
        for name, array in before.items():
            self.records[name][:] = array
        if reached > self.round:
            self._advance(reached)
        self.relief = AgentsEngine(self._staged())
        self.relief.time_sums = self.time_sums

    def _staged(self) -> Any:
        world = self.stage()
        self.records.write(world.players)
        world.round = self.round
        return world

    def _play_in_python(self, rounds: int, fault: int = 0) -> None:
        relief: Any = self.relief
        with understudy.sharing(relief.model, self.rng):
            relief.play(rounds)
        self.running = relief.running
        if fault and not self.has_given_up:
            self.has_given_up = True
            understudy.announce(self.program, fault, "the run goes on in Python, slowly")

    def snapshot(self) -> Snapshot:
        if self.relief:
            return self.relief.snapshot()
        records, before = self.records, self.rng[0]
        fault = call_entry(self.program.code, "payoff", self.state.world, 0, self.network.n) < 0
        self.rng[0] = before  # looking never changes the run
        if fault:
            return AgentsEngine(self._staged()).snapshot()
        columns = records["strategy"], records["played"], self.arrays["payoff"]
        return Snapshot(*(one.copy() for one in columns), *records["tally"].T.astype(np.int64))

    def own_state(self) -> dict[str, list[Any]]:
        if self.relief or self.found:
            return (self.relief or AgentsEngine(self._staged())).own_state()
        names = [self.network.name(node) for node in range(self.network.n)]
        return {
            name: [plain(None if x is UNSET else x) for x in self.records.column(name, names)]
            if name in self.program.fields
            else [plain(self.records.first(name, None))] * len(names)
            for name in columns_of(self.parameters, ())
        }

    def memory(self) -> dict[str, np.ndarray] | None:
        return None if self.relief else self.records.changing

    def restore(self, memory: dict[str, np.ndarray]) -> None:
        for name, array in self.records.changing.items():
            array[:] = memory[name]

    def read(self, players: Sequence[Any]) -> None:
        """Take over the players' state, between rounds."""
        self.relief, self.records["now"][:] = None, 0
        self.records.read(players)
        self._bind()

    def write(self, players: Sequence[Any]) -> Snapshot:
        """Bring the players up to date, unless it is they who have played."""
        if not self.relief:
            self.records.write(players)
        return self.snapshot()
