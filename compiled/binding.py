"""Tying a program to one run: its arrays, its parameters and its settings."""

import ctypes
from typing import Any, NamedTuple

import numpy as np

from upstream.agents.attributes import STORED, TAGS, Tag
from upstream.model.running.state import Key, RunState
from upstream.model.setup.usercode.description import Code
from upstream.networks.building import build_network

from .compilation import MachineCode
from .kernel_compiler.kinds import address_of
from .live_ties import ChosenTies, SlicedTies, rows_of
from .machine_code import ENTRY
from .program import KNOWN_SCORES, Program


class Slots(NamedTuple):
    """A word for each of a program's slots. Some are the addresses of the arrays kept here."""

    words: np.ndarray
    arrays: dict[str, np.ndarray]
    columns: list[np.ndarray]


def columns_of(program: Program) -> list[Key]:
    """The columns that a program plays on."""
    stock = ["strategy"] if program.is_fast else STORED
    return [*(("player", name) for name in stock), *program.columns]


class Binding:
    """A program, and the state that it plays on.

    Attributes:
        network: The ties as they were when the state was taken up; of contact data, all slices.
        ties: The arrays of ties that change from round to round, if they do.
    """

    def __init__(
        self, program: Program, machine_code: MachineCode, code: Code, state: RunState
    ) -> None:
        self.program, self.machine_code, self.code, self.state = program, machine_code, code, state
        parameters, self.network = state.parameters, state.network
        self.ties: Any = None
        if code.is_temporal:
            self.network = build_network(parameters, parameters._seed or 0)
            self.ties = SlicedTies(self.network, parameters._slice_after(int(state.round[0])))
        elif program.changes_ties:
            self.ties = ChosenTies(self.network, state.unwritten_ties)

    def address(self, entry: str) -> int:
        """Where an entry point is; or 0 as long as the program is not to be trusted."""
        return self.machine_code.address(entry) if self.machine_code.is_checked else 0

    def call(self, entry: str, slots: Slots, one: int = 0, other: int = 0) -> int:
        """Call an entry point."""
        return ENTRY(self.machine_code.address(entry))(address_of(slots.words), one, other)

    def payoffs(self, slots: Slots) -> np.ndarray | None:
        """Every player's payoff, or None if the program falls back. It never changes the run.

        The slots must have an array "payoff", with room for all players.
        """
        before = self.state.rng[0]
        try:
            is_done = self.machine_code.is_checked and self.call("payoff", slots) == 0
        finally:
            self.state.rng[0] = before
        return slots.arrays["payoff"].copy() if is_done else None

    def fill(self, **arrays: np.ndarray) -> Slots:
        """The slots, with these arrays and with new ones for the rest."""
        slots = Slots(np.zeros(len(self.program.slots), np.int64), arrays, [])
        arrays |= self.ties.arrays if self.ties else {}
        arrays |= {"heap": self.state.heap.words} if self.program.uses_heap else {}
        self._array(arrays, "arena")
        slots.words[:] = [self._word(slots, *slot) for slot in self.program.slots]
        return slots

    def _word(self, slots: Slots, kind: str, *names: Any) -> int:
        parameters, players, name = self.state.parameters, self.state.columns["player"], names[0]
        if kind == "array":
            return address_of(self._array(slots.arrays, name))
        if kind == "column":
            slots.columns.append(self.state.columns[name][names[1]])
            return address_of(slots.columns[-1])
        if kind == "size":
            sizes = {"players": self.network.n, "strategies": len(parameters.population)}
            return sizes.get(name) or len(self._array(slots.arrays, name))
        if kind == "python":
            return ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value or 0
        if kind == "text":
            return players.word(Tag.TEXT, name)
        if kind == "millionths":
            return parameters.millionths[name]
        if kind == "bounds":
            value = parameters._trait_bounds[name][names[1]]
        else:
            value = self.code.settings[names] if kind == "setting" else getattr(parameters, name)
        return players.word(TAGS[type(value)], value)

    def _array(self, arrays: dict[str, np.ndarray], name: str) -> np.ndarray:
        if name not in arrays:
            arrays[name] = self._new_array(name)
        return arrays[name]

    def _new_array(self, name: str) -> Any:
        network = self.network
        match name:
            case "rng" | "round":
                return getattr(self.state, name)
            case "p" | "q":
                population = self.state.parameters.population
                return np.array([getattr(one, name) for one in population], float)
            case "rows":
                return rows_of(network)
            case "targets" | "weights" | "odds":
                return np.ascontiguousarray(
                    getattr(network, name), "u4" if name == "targets" else float
                )
            case "arena":  # room for every link several times over; only what is used costs memory
                own = 0 if self.code.is_stock else 2**26
                return np.empty(
                    own + 2**12 + 128 * len(network.targets) + 512 * network.n, np.uint8
                )
            case "summed" | "taught":
                return np.zeros((network.n, 1 + (name == "taught")))
            case "summed fitness":
                return np.zeros(2 * KNOWN_SCORES)
            case "order":
                return np.arange(0 if self.program.is_fast else network.n, dtype=np.int64)
        return np.zeros(
            2, np.int64
        )  # a few words such as "sums", or a "payoff" that is not asked for
