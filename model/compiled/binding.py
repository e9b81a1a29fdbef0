"""Tying a program to one run: its arrays, its parameters and its settings."""

import ctypes
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from upstream.networks.network import Network

from ..columns import STORED, TAGS, Columns, Tag
from ..parameters import Parameters
from ..usercode.description import Code
from .compilation import MachineCode
from .heap import Heap, Roots
from .kernels.kinds import address_of
from .live_ties import ChosenTies, SlicedTies, rows_of
from .machine_code import ENTRY
from .program import Program

ROLES = ("player", "scheduler")


class Slots(NamedTuple):
    """A word for each of a program's slots. Some are the addresses of the arrays kept here."""

    words: np.ndarray
    arrays: dict[str, np.ndarray]
    columns: list[np.ndarray]


def new_columns(parameters: Parameters, texts: list[str] | None = None) -> dict[str, Columns]:
    """Empty columns for the players and the scheduler."""
    population = parameters.population
    texts, heap = texts or [one.name for one in population], Heap()
    return {
        "player": Columns(parameters.n, population, texts, heap),
        "scheduler": Columns(1, population, texts, heap),
    }


def objects_of(model: Any) -> dict[str, list[Any]]:
    """The objects that those columns stand for."""
    return {"player": model.ties.players, "scheduler": [model.scheduler]}


def read_columns(model: Any, program: Program) -> dict[str, Columns]:
    """What the program needs of a model's players and scheduler."""
    columns, objects = new_columns(model.parameters), objects_of(model)
    stock = ["strategy"] if program.is_fast else STORED
    for role, name in dict.fromkeys([*(("player", one) for one in stock), *program.columns]):
        columns[role].read(objects[role], [name])
    return columns


def write_columns(model: Any, columns: dict[str, Columns]) -> None:
    """Bring a model's players and scheduler up to date."""
    model._forget_sums()
    players, containers = model.ties.players, None
    if roots_of(columns):
        containers = columns["player"].heap.reading(columns["player"].readers(players), True)
    for role, objects in objects_of(model).items():
        columns[role].write(objects, columns[role].names, players, containers)


def roots_of(columns: dict[str, Columns]) -> Roots:
    """The tags and the words of each column that holds a container."""
    pairs = (
        (one.arrays.get(f"{x}.tag"), one.arrays.get(x))
        for one in columns.values()
        for x in one.names
    )
    return [
        (tags, words)
        for tags, words in pairs
        if tags is not None and words is not None and tags.max() >= Tag.LIST
    ]


@dataclass
class Binding:
    """A program, and the run that it plays. `rng` and `round` are arrays of one word."""

    program: Program
    machine_code: MachineCode
    code: Code
    parameters: Parameters
    network: Network
    columns: dict[str, Columns]
    rng: np.ndarray
    round: np.ndarray
    ties: Any = None  # the arrays of ties that change; `network` is then as they began

    def __post_init__(self) -> None:
        if self.code.is_temporal:
            self.network = self.parameters.network
            self.ties = SlicedTies(self.network, self.parameters._slice_after(int(self.round[0])))
        elif self.program.changes_ties:
            self.ties = ChosenTies(self.network)

    @property
    def heap(self) -> Heap:
        """The containers of the players and of the scheduler."""
        return self.columns["player"].heap

    def address(self, entry: str) -> int:
        """Where an entry point is; or 0 as long as the program is not to be trusted."""
        return self.machine_code.address(entry) if self.machine_code.is_checked else 0

    def call(self, entry: str, slots: Slots, one: int = 0, other: int = 0) -> int:
        """Call an entry point."""
        return ENTRY(self.machine_code.address(entry))(slots.words.ctypes.data, one, other)

    def payoffs(self, **arrays: np.ndarray) -> np.ndarray | None:
        """Every player's payoff, or None if the program falls back. It never changes the run."""
        payoff = np.empty(self.network.n)
        slots = self.fill(**arrays | {"payoff": payoff, "rng": self.rng.copy()})
        return payoff if self.machine_code.is_checked and self.call("payoff", slots) == 0 else None

    def fill(self, **arrays: np.ndarray) -> Slots:
        """The slots, with these arrays and with new ones for the rest."""
        slots = Slots(np.zeros(len(self.program.slots), np.int64), arrays, [])
        arrays |= self.ties.arrays if self.ties else {}
        arrays |= {"heap": self.heap.words} if self.program.uses_heap else {}
        self._array(arrays, "arena")
        slots.words[:] = [self._word(slots, *slot) for slot in self.program.slots]
        return slots

    def _word(self, slots: Slots, kind: str, *names: Any) -> int:
        parameters, players, name = self.parameters, self.columns["player"], names[0]
        if kind == "array":
            return address_of(self._array(slots.arrays, name))
        if kind == "column":
            slots.columns.append(self.columns[name][names[1]])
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
                return getattr(self, name)
            case "p" | "q":
                return np.array([getattr(one, name) for one in self.parameters.population], float)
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
            case "order":
                return np.arange(0 if self.program.is_fast else network.n, dtype=np.int64)
        return np.zeros(
            2, np.int64
        )  # a few words such as "sums", or a "payoff" that is not asked for
