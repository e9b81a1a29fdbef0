"""Was a run still moving when it reached its last round? We look at its second half."""

import math
from typing import Any, NamedTuple

import numpy as np

from upstream.networks.catalogue import paper_rounds

STEPS = 8  # into which the second half is divided
FEWEST_ROUNDS = 1000  # Whoever asks for fewer wants a short run.
PAPER_UPDATES = 0.02  # the share of the players who update in one of the paper's rounds


class Movement(NamedTuple):
    """How the shares changed over the second half of a run.

    Attributes:
        change: That of the first strategy's share.
        whole, steps: The squared distance that the shares moved in all of it, and in a mean step.
    """

    change: float
    whole: float
    steps: float


def rounds_like_the_paper(parameters: Any) -> int:
    """The rounds in which each player would be updated as often as in the paper."""
    per_player = paper_rounds(parameters.network) * PAPER_UPDATES
    return math.ceil(per_player * parameters.n / parameters.updates)


def rounds_to_look_at(parameters: Any) -> list[int]:
    """None, unless the run is well short of the paper's, and is meant to find where it ends."""
    last = parameters.rounds
    has_other_aim = parameters.average_from or parameters.evolve or parameters.changes
    if last < FEWEST_ROUNDS or has_other_aim or parameters.stop == "never":
        return []
    if not parameters.updates or last > 0.7 * rounds_like_the_paper(parameters):
        return []
    return [last * step // (2 * STEPS) for step in range(STEPS, 2 * STEPS + 1)]


def movement_of(shares: list[list[float]]) -> Movement | None:
    """From the shares at those rounds; None for a run that has not seen them all."""
    if len(shares) <= STEPS:
        return None
    steps = np.diff(shares, axis=0)
    whole = steps.sum(axis=0)
    return Movement(float(whole[0]), float(whole @ whole) / 2, float((steps**2).sum()) / 2 / STEPS)
