"""`TranslatedRounds`: the scheduler's own round, compiled, and driven from Python.

Own players and schedulers may depend on the order of hops and chains, so this takes no shortcut.
"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..engine import Agreement
from .binding import Binding, roots_of
from .heap import CELL, MOST_ITEMS, MOST_WORDS
from .program import FIRST_FAULT, HEAP

TIDY_EVERY = 40  # rounds, at least


class TranslatedRounds:
    """Plays on the binding's columns.

    Attributes:
        fault: If the program has fallen back: where. The columns then stand at the start of that
            round, for Python to play it.
        copying_seconds: What the latest call spent on the copy from which it could begin again.
    """

    def __init__(self, binding: Binding) -> None:
        words = {name: np.zeros(2, np.int64) for name in ("sums", "short of")}
        self.binding, self.slots, self.fault = binding, binding.fill(**words), 0
        self._has_just_made_room, self._look_at, self._collected_at = False, 0.0, self.round
        self._backup: list[tuple[np.ndarray, np.ndarray]] = []
        self._stride, self.copying_seconds = 1, 0.0  # rounds for which the heap is likely to last

    @property
    def round(self) -> int:
        """The number of rounds played."""
        return int(self.binding.round[0])

    def play(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        """As `rounds.play_rounds`. After Ctrl-C it stands at the start of some round."""
        binding, reached = self.binding, Agreement.NONE
        self._rewind()
        while self.round < last_round and not (reached or self.fault):
            first, taken = self.round, len(binding.heap.used) if binding.program.uses_heap else 0
            reached = self._call(
                min(last_round, first + self._stride) if taken else last_round, until, sums
            )
            if short_of := self.slots.arrays["short of"][0]:
                self.fault = 0
                self._make_room(short_of, grow=self.round == first and self._has_just_made_room)
            elif taken and not self.fault:
                self._plan((len(binding.heap.used) - taken) / (self.round - first))
        return reached

    def _call(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        binding, arrays, began = self.binding, self.slots.arrays, time.perf_counter()
        arrays["sums"][:] = (0, 0) if sums is None else (sums.ctypes.data, len(sums))
        arrays["short of"][0], first = 0, self.round
        changing = [*self.slots.columns, binding.rng, binding.round]
        changing += [] if sums is None else [sums]
        changing += binding.ties.changing if binding.ties else []
        changing += [binding.heap.used] if binding.program.uses_heap else []
        try:
            self._backup = backup = [(array, array.copy()) for array in changing]
            self.copying_seconds = time.perf_counter() - began
            result = binding.call("play", self.slots, last_round, until)
            if result <= FIRST_FAULT:
                reached = self.round
                self._rewind()
                self._backup = backup
                binding.call("play", self.slots, reached, Agreement.NEVER)
                self.fault, result = result, Agreement.NONE
            self._backup = []
        finally:
            self._rewind()
        self._has_just_made_room &= self.round == first
        return Agreement(result)

    def _plan(self, words_a_round: float) -> None:
        """Running out of room in mid-round costs all the rounds of that call, so we look ahead."""
        heap = self.binding.heap
        free = len(heap.words) - len(heap.used)
        # Containers that lie close together are also quicker, so now and then we tidy up early.
        is_due = self.round - self._collected_at > TIDY_EVERY or len(heap.used) > CELL * MOST_ITEMS
        if free < max(2 * words_a_round, len(heap.words) / 8) or (
            is_due and len(heap.used) > self._look_at
        ):
            self._make_room(HEAP, grow=len(heap.words) < min(8 * words_a_round, MOST_WORDS / 2))
            free = len(heap.words) - len(heap.used)
        self._stride = max(1, min(4 * self._stride, int(0.7 * free / (words_a_round + 1))))

    def _make_room(self, short_of: int, grow: bool) -> None:
        binding, heap = self.binding, self.binding.heap
        with _uninterrupted():
            try:
                if short_of == HEAP:
                    heap.collect(roots_of(binding.columns), 2 * grow * len(heap.words))
                    self._look_at, self._collected_at = 1.3 * len(heap.used), self.round
                else:
                    binding.ties.make_room(grow)
            finally:
                self.slots, self._has_just_made_room = binding.fill(**self.slots.arrays), True

    def _rewind(self) -> None:
        for array, copy in self._backup:
            array[:] = copy
        if self._backup and "order" in self.slots.arrays:
            self.slots.arrays["order"][:] = np.arange(self.binding.network.n)
        if self._backup and "summed at" in self.slots.arrays:
            self.slots.arrays["summed at"][:] = 0
        self._backup = []

    def complete_columns(self) -> np.ndarray | None:
        """The payoffs of the latest round. The columns are always complete."""
        return self.binding.payoffs(**self.slots.arrays)

    def use_threads(self, count: int) -> None:
        """The order of the hops matters, so there is nothing to share."""

    def save(self) -> dict[str, np.ndarray]:
        """It keeps nothing besides the columns and the ties."""
        return {}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        """See `save`."""


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits until this is over, since a heap that is half moved is of no use."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and callable(handler := signal.getsignal(signal.SIGINT))):
        yield
        return
    heard: list[tuple[int, Any]] = []
    signal.signal(signal.SIGINT, lambda *arguments: heard.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        for arguments in heard[:1]:
            handler(*arguments)
