"""`TranslatedRounds`: the scheduler's own round, compiled, and driven from Python.

Own players and schedulers may depend on the order of hops and chains, so this takes no shortcut.
"""

import numpy as np

from ..engine import Agreement
from .binding import Binding
from .program import FIRST_FAULT


class TranslatedRounds:
    """Plays on the binding's columns.

    Attributes:
        fault: If the program has fallen back: where. The columns then stand at the start of that
            round, for Python to play it.
    """

    def __init__(self, binding: Binding) -> None:
        self.binding, self.slots, self.fault = binding, binding.fill(), 0
        self._backup: list[tuple[np.ndarray, np.ndarray]] = []

    @property
    def round(self) -> int:
        """The number of rounds played."""
        return int(self.binding.round[0])

    def play(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        """As `rounds.play_rounds`. After Ctrl-C it stands where this call began."""
        binding, counted = self.binding, [] if sums is None else [sums]
        self._rewind()
        self.slots.arrays["sums"][:] = (0, 0) if sums is None else (sums.ctypes.data, len(sums))
        changing = (*self.slots.columns, binding.rng, binding.round, *counted)
        try:
            self._backup = backup = [(array, array.copy()) for array in changing]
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
        return Agreement(result)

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
        """It keeps nothing besides the columns."""
        return {}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        """See `save`."""
