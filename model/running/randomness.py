"""The generator behind `model.random`, from which the agents engine draws at every hop."""

from random import Random
from typing import Any


class QuickRandom(Random):
    """Draws the same numbers as Python's generator, with fewer calls and look-ups.

    That saves a tenth of a hop, which is about what asking the strategy costs.
    """

    __slots__ = ("gauss_next",)  # Python finds the methods sooner if no dictionary is in use.

    def choice(self, seq: Any) -> Any:
        count = len(seq)
        if not count:
            return super().choice(seq)
        bits = count.bit_length()
        place = self.getrandbits(bits)
        while place >= count:
            place = self.getrandbits(bits)
        return seq[place]
