"""`RunState`: everything on which the next round of a run depends, in one object.

An engine *hands over* its state, and *takes up* a state to play on from it. That is how a run goes
through a change of parameters, a checkpoint, a step of the Mesa model, a copy and a pickle.
Whatever follows from the state, such as compiled code, a table of fitness or a bound on p, is
worked out again when it is taken up, and is never carried along.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from upstream.agents.attributes import STOCK

from ..parameters import Parameters
from .columns import Columns

Key = tuple[str, str]  # "player" or "scheduler", and the name of an attribute
STRATEGIES = (("player", "strategy"), ("player", "played"))


@dataclass
class Readings:
    """What the measures have given so far.

    Attributes:
        latest: The values at the last recorded round, by column.
        sums: For each column, the sum of the values that its time mean covers, and their number.
        failures: For each measure that has failed, why. It is then NaN from that round on.
    """

    latest: dict[str, float] = field(default_factory=dict)
    sums: dict[str, list[float]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


class RunState:
    """A run between two rounds. A new one stands before the first, and has no players yet.

    Attributes:
        parameters: Those that are in force.
        pending: The changes that are still to come, by round.
        round: The number of rounds played, as an array of one word that compiled code can count in.
        rng: The words of the engine's generator of random numbers.
        columns: The attributes of the "player"s and of the "scheduler". They share one `heap`.
        network: The ties as they are now. Of contact data, the round tells the slice.
        has_own_ties: Whether the ties may differ from those that the seed gives.
        unwritten_ties: For each player, whether the model has yet to hear of a change to its ties.
        has_namesakes: Whether, under these parameters, a player has had a strategy whose p and q
            its name does not tell. The fast path cannot play those, and is not resumed until the
            parameters change. Otherwise the run would depend on when we happen to look.
        working: The fast path's order of the players, and its counts of work. They decide which
            random numbers it draws next, though not from which distribution.
        is_whole: Whether the model's set-up and this state are all there is to the run. That ends
            once Python has played a user's code, which can keep things anywhere.
        first_containers: The lists and dicts that the set-up gave the players. Anything may refer
            to them, so they must stay the same objects.
        time_sums: For each half of the averaged rounds and each strategy: its number of players,
            summed over the rounds so far.
        records: The rows of the time series so far.
        readings: The values of the measures.
    """

    def __init__(
        self, parameters: Parameters, rng: Iterable[int] = (0,), heap_class: Any = None
    ) -> None:
        """Only the compiled engine puts containers into columns, and gives a `heap_class`."""
        self.parameters, self.heap_class = parameters, heap_class
        self.pending = parameters.changes.by_round if parameters.changes else {}
        self.round, self.rng = np.zeros(1, np.int64), np.array(rng, np.uint64)
        self.clear_columns()
        self.network: Any = None
        self.has_own_ties, self.unwritten_ties = False, np.zeros(parameters.n, np.int64)
        self.has_namesakes, self.working = False, dict[str, np.ndarray]()
        self.is_whole, self.first_containers = True, list[Any]()
        self.time_sums = np.zeros((2, len(parameters.population)), np.int64)
        self.records: list[dict[str, float]] = []
        self.readings = Readings()

    def clear_columns(self, texts: list[str] | None = None) -> None:
        """Begin with no columns and an empty heap. `texts` are as in `Columns`."""
        population, self.heap = self.parameters.population, self.heap_class and self.heap_class()
        texts = texts or [one.name for one in population]
        self.columns = {
            "player": Columns(self.parameters.n, population, texts, self.heap),
            "scheduler": Columns(1, population, texts, self.heap),
        }

    @property
    def own_keys(self) -> list[Key]:
        """The columns that our own player does not have."""
        keys = ((role, name) for role, one in self.columns.items() for name in one.names)
        return [key for key in keys if key[0] != "player" or key[1] not in STOCK]

    @property
    def roots(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The tags and the words of each column that holds a container."""
        return [pair for one in self.columns.values() for pair in one.with_containers()]

    @property
    def has_containers(self) -> bool:
        """Whether the heap holds anything that is still needed."""
        return bool(self.heap and (self.roots or self.heap.kept))

    def change(self, parameters: Parameters) -> None:
        """Put other parameters in force. The listed strategies take their p from those."""
        self.parameters, self.has_namesakes, self.working = parameters, False, {}
        for columns in self.columns.values():
            columns.population = parameters.population

    # From a Mesa model, and to one

    def read(self, model: Any, keys: Iterable[Key] = STRATEGIES) -> None:
        """Take the parameters, the round, the ties and these columns from the model."""
        if model.parameters is not self.parameters:
            self.change(model.parameters)
        self.round[0], self.network, self.unwritten_ties[:] = model.round, model.network, 0
        self.has_own_ties = bool(model.ties.version) and self.parameters.time is None
        self.clear_columns()
        self.read_columns(model, keys)

    def read_columns(self, model: Any, keys: Iterable[Key]) -> None:
        """Take from the model those of these columns that the state does not hold yet."""
        objects = objects_of(model)
        for role, name in keys:
            if name not in self.columns[role].arrays:
                self.columns[role].read(objects[role], [name])

    def write(self, model: Any) -> None:
        """Bring the model's round, ties, players and scheduler up to date."""
        players, containers = model.ties.players, None
        if self.has_containers:
            containers = self.heap.reading(self.columns["player"].readers(players), in_place=True)
        for role, objects in objects_of(model).items():
            self.columns[role].write(objects, self.columns[role].names, players, containers)
        if containers:
            containers.close()
        model.round = int(self.round[0])
        if self.parameters.time is not None:
            model.ties.show_slice(self.parameters._slice_after(model.round))
        elif self.has_own_ties and len(nodes := np.flatnonzero(self.unwritten_ties)):
            model.ties.take_rows(self.network, nodes.tolist())
        model._forget_sums()


def objects_of(model: Any) -> dict[str, list[Any]]:
    """The objects that a state's columns stand for."""
    return {"player": model.ties.players, "scheduler": [model.scheduler]}
