"""What the players and their ties were, round by round, in bounded memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from upstream.model import Parameters
from upstream.model.running.engine import Engine
from upstream.networks.network import Network

from ..widget.static_data import trait_bounds

MOST_PLAYERS = 20_000
MOST_FRAMES, MOST_BYTES = 2048, 10_000_000
LEVELS = 250  # on which a trait is kept, which is finer than a picture


class Frame(NamedTuple):
    """One round."""

    levels: np.ndarray  # a row of strategies' codes, and one for each trait
    edges: np.ndarray  # one array for as long as the ties stay the same


@dataclass
class Recording:
    """A run over time. A long one keeps only every `spacing`-th round."""

    network: Network  # of the parameters, which gives the layout
    parameters: Parameters
    title: str
    frames: dict[int, Frame] = field(default_factory=dict)  # by round, in order
    marks: Sequence[tuple[int, str]] = ()
    measured: dict[str, list[float]] = field(default_factory=dict)  # a value for each frame
    colour: str = ""
    spacing: int = 1
    columns: Sequence[str] | None = None  # those of the table of nodes that a page gets; or all
    _latest: tuple[Network, np.ndarray] | None = None

    def add(self, engine: Engine, codes: np.ndarray) -> None:
        """Record the round just played, which is later than all so far."""
        if engine.round % self.spacing:
            return
        before = next(reversed(self.frames.values()), None)
        self.frames[engine.round] = frame = self._frame(engine, codes)
        size = frame.levels.nbytes
        if before and before.edges is not frame.edges:
            size += frame.edges.nbytes
        if len(self.frames) > min(MOST_FRAMES, MOST_BYTES // size):
            self.spacing *= 2
            self.frames = {at: one for at, one in self.frames.items() if at % self.spacing == 0}

    def amend(self, engine: Engine) -> None:
        """Replace the record of a round in which the user has painted players."""
        if engine.round in self.frames:
            self.frames[engine.round] = self._frame(engine, engine.codes)

    def cut(self, round_number: int) -> None:
        """Forget all later rounds."""
        self.frames = {at: one for at, one in self.frames.items() if at <= round_number}

    def until(self, engine: Engine) -> Recording:
        """A copy that ends with the engine's present round."""
        frames = {at: one for at, one in self.frames.items() if at < engine.round}
        return replace(self, frames=frames | {engine.round: self._frame(engine, engine.codes)})

    def _frame(self, engine: Engine, codes: np.ndarray) -> Frame:
        rows = [codes]
        for name, (low, high) in trait_bounds(self.parameters).items():
            shares = (np.array(engine.attribute(name), float) - low) / (high - low)
            rows.append(np.nan_to_num(shares).clip(0, 1) * LEVELS + 0.5)
        if not self._latest or self._latest[0] is not engine.network:
            edges = engine.network.edges().astype(np.uint16)
            is_same = self._latest and np.array_equal(edges, self._latest[1])
            self._latest = engine.network, self._latest[1] if self._latest and is_same else edges
        return Frame(np.array(rows).astype(np.uint8), self._latest[1])
