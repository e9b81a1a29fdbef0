"""`TranslatedRounds`: the scheduler's own round, compiled, and driven from Python.

Own players and schedulers may depend on the order of hops and chains, so this takes no shortcut.
"""

import time

import numpy as np

from upstream.model.running.interrupts import DeferredInterrupts, is_interrupted
from upstream.model.running.rounds import Agreement
from upstream.networks.catalogue import too_many_ties

from .binding import Binding
from .heap import CELL, MOST_ITEMS, MOST_WORDS
from .program import FIRST_FAULT, HEAP, LIMIT_OF_TIES

TIDY_EVERY = 40  # rounds, at least


class TranslatedRounds:
    """Plays on the columns of the binding's state.

    Attributes:
        fault: If the program has fallen back: where. The columns then stand at the start of that
            round, for Python to play it.
        copying_seconds: What the latest call spent on the copy from which it could begin again.
    """

    def __init__(self, binding: Binding) -> None:
        words = {name: np.zeros(2, np.int64) for name in ("sums", "short of")}
        self.slots = binding.fill(**words, payoff=np.empty(binding.network.n))
        self.binding, self.fault = binding, 0
        self._has_just_made_room, self._look_at, self._collected_at = False, 0.0, self.round
        self._backup: list[tuple[np.ndarray, np.ndarray]] = []
        self._stride, self.copying_seconds = 1, 0.0  # rounds for which the heap is likely to last

    @property
    def round(self) -> int:
        """The number of rounds played."""
        return int(self.binding.state.round[0])

    def play(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        """Play as `rounds.play_rounds` does. Ctrl-C leaves the run at the start of a round."""
        binding, state, reached = self.binding, self.binding.state, Agreement.NONE
        self._rewind()
        while self.round < last_round and not (reached or self.fault):
            first, taken = self.round, len(state.heap.used) if binding.program.uses_heap else 0
            reached = self._call(
                min(last_round, first + self._stride) if taken else last_round, until, sums
            )
            if short_of := self.slots.arrays["short of"][0]:
                is_stuck = self.round == first and self._has_just_made_room
                if short_of == HEAP and is_stuck and len(state.heap.words) >= MOST_WORDS:
                    break  # This round drops more than any heap can hold, so Python plays it.
                self.fault = 0
                self._make_room(short_of, grow=is_stuck)
            elif taken and not self.fault:
                self._plan((len(state.heap.used) - taken) / (self.round - first))
            if is_interrupted() and self.round > first:
                break
        if binding.program.uses_heap and len(state.heap.used) > CELL * MOST_ITEMS:
            state.heap.check_size(state.roots)
        return reached

    def _call(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        binding, arrays, began = self.binding, self.slots.arrays, time.perf_counter()
        state = binding.state
        arrays["sums"][:] = (0, 0) if sums is None else (sums.ctypes.data, len(sums))
        arrays["short of"][0], first = 0, self.round
        changing = [*self.slots.columns, state.rng, state.round]
        changing += [] if sums is None else [sums]
        changing += binding.ties.changing if binding.ties else []
        changing += [state.heap.used] if binding.program.uses_heap else []
        try:
            self._backup = backup = [(array, array.copy()) for array in changing]
            self.copying_seconds = time.perf_counter() - began
            result = binding.call("play", self.slots, last_round, until)
            if result <= FIRST_FAULT:
                if arrays["short of"][0] == HEAP and len(state.heap.words) >= MOST_WORDS:
                    state.heap.check_size(state.roots)  # as they stand in the middle of the round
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
        heap = self.binding.state.heap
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
        binding, heap = self.binding, self.binding.state.heap
        if short_of == LIMIT_OF_TIES:
            raise too_many_ties()
        with DeferredInterrupts():  # since a heap that is half moved is of no use
            try:
                if short_of == HEAP:
                    heap.collect(binding.state.roots, 2 * grow * len(heap.words))
                    heap.check_size(binding.state.roots)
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
        return self.binding.payoffs(self.slots)

    def use_threads(self, count: int) -> None:
        """The order of the hops matters, so there is nothing to share."""

    def hand_over(self) -> None:
        """Bring the state up to date. It plays on the state's own arrays, but for the ties."""
        state = self.binding.state
        if self.binding.program.changes_ties and state.unwritten_ties.any():
            state.network, state.has_own_ties = self.binding.ties.network(), True
