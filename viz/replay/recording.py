"""Everybody's strategy, round by round, in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from upstream.agents import Strategy
from upstream.networks.network import Network

MOST_PLAYERS = 20_000
MOST_FRAMES, MOST_BYTES = 2048, 10_000_000


@dataclass
class Recording:
    """Everybody's strategy over time. A long run keeps only every `spacing`-th round."""

    network: Network
    population: Sequence[Strategy]
    title: str
    frames: dict[int, np.ndarray] = field(default_factory=dict)  # by round, in order
    marks: Sequence[tuple[int, str]] = ()
    spacing: int = 1

    def add(self, round_number: int, codes: np.ndarray) -> None:
        """Record a round that is later than all so far."""
        if round_number % self.spacing == 0:
            self.frames[round_number] = codes.astype(np.uint8)
        if len(self.frames) > min(MOST_FRAMES, MOST_BYTES // self.network.n):
            self.spacing *= 2
            self.frames = {at: one for at, one in self.frames.items() if at % self.spacing == 0}

    def amend(self, round_number: int, codes: np.ndarray) -> None:
        """Replace the record of a round in which the user has painted players."""
        if round_number in self.frames:
            self.frames[round_number] = codes.astype(np.uint8)

    def cut(self, round_number: int, codes: np.ndarray) -> None:
        """Forget all later rounds."""
        self.frames = {at: one for at, one in self.frames.items() if at <= round_number}
        self.amend(round_number, codes)

    def until(
        self, round_number: int, codes: np.ndarray, marks: Sequence[tuple[int, str]] = ()
    ) -> "Recording":
        """A copy that ends with this round."""
        frames = {at: one for at, one in self.frames.items() if at < round_number}
        return replace(self, frames=frames | {round_number: codes.astype(np.uint8)}, marks=marks)
