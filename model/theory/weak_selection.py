"""What the three exact methods for weak selection have in common.

Let x be 1 for a mutant and 0 for a resident, and f the expected scores. Without selection a player
copies by the matrix R, and the mutants' share Σ πᵢxᵢ has no trend if π is R's stationary
distribution. To first order in β, selection gives it a trend proportional to

    Σᵢ πᵢ xᵢ (f − Mf)ᵢ,

where M leads to a player's competitors. The mutant's lead in fixation is that trend, summed over
the time that neutral runs from one mutant, and from one resident, spend in each state.
"""

from typing import NamedTuple

import numpy as np

from upstream.agents.strategy import Strategy
from upstream.networks.network import Network

# M is R to this power: Moran rules compare a teacher with the learner's other candidates.
STEPS = {"death-birth": 2, "moran-imitation": 2, "fermi-one-way": 1}


class Lead(NamedTuple):
    """The mutant fixes more often than the resident if b × `benefit` > c × `cost`."""

    benefit: float
    cost: float


class ImpreciseError(ArithmeticError):
    """A method cannot vouch for its digits on this network."""


class Contest(NamedTuple):
    """Two strategies on a connected, undirected network."""

    network: Network
    rule: str
    mutant: Strategy
    resident: Strategy
    averaged: bool  # whether a score is the payoff per neighbour

    @property
    def scale(self) -> np.ndarray:
        """What turns each player's payoff into its score."""
        return 1 / self.network.degrees if self.averaged else np.ones(self.network.n)

    def helping(self) -> np.ndarray:
        """P, the matrix of whom a player helps."""
        return self.network.adjacency(self.network.shares()).toarray()

    def copying(self) -> tuple[np.ndarray, np.ndarray]:
        """R, the matrix of whom a player copies without selection, and its stationary π."""
        strengths = self.network.strengths()
        ties = self.network.adjacency(strengths / strengths.max()).toarray()
        if self.rule == "moran-imitation":
            np.fill_diagonal(ties, ties.sum(axis=1) / self.network.degrees)
        totals = ties.sum(axis=1)
        return ties / totals[:, None], totals / totals.sum()
