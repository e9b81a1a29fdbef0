"""Were runs cut short while they were still moving?"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from upstream.inputs.errors import notify, warn
from upstream.inputs.wording import argument
from upstream.model import Parameters
from upstream.model.running.movement import STEPS, Movement, rounds_like_the_paper
from upstream.networks.catalogue import paper_rounds

FALSE_ALARMS = 0.01  # for all the settings together
LEAST_CHANGE = 0.02  # of a share, below which a movement does not matter
LEAST_RATIO = 3  # see `_is_moving`


def warn_of_cuts(by_point: Mapping[Parameters, Sequence[Movement]]) -> None:
    """Warn if the runs that reached their last round had not settled."""
    tail = FALSE_ALARMS / max(1, 2 * len(by_point))
    moving = [x for x, runs in by_point.items() if _is_moving(runs, tail, bool(x.mutation))]
    if not moving:
        return
    point = max(moving, key=rounds_like_the_paper)
    message = (
        f"runs were still moving when they were cut at round {point.rounds:,}, so their shares are "
        f"no final ones. With {argument('updates', point.updates)} among {point.n:,} players, "
        f"{argument('rounds', rounds_like_the_paper(point))} would update each player as often as "
        "the paper does"
    )
    is_chosen = point.rounds != paper_rounds(point.network)
    (notify if is_chosen else warn)(message)


def _is_moving(runs: Sequence[Movement], tail: float, mutates: bool) -> bool:
    """Whether the runs have a common trend; or without mutation, whether each one wanders off.

    Shares that have settled move no further in the whole second half than in one step of it, where
    those that wander move `STEPS` times as far, in squares. With mutation they wander for ever.
    """
    if not runs:
        return False
    change, whole, steps = np.array(runs).T
    if len(runs) > 1 and abs(change.mean()) > LEAST_CHANGE:
        error = change.std(ddof=1) / np.sqrt(len(runs))
        if abs(change.mean()) > -special.stdtrit(len(runs) - 1, tail) * error:
            return True
    ratio = max(LEAST_RATIO, special.fdtri(len(runs), STEPS * len(runs), 1 - tail))
    return not mutates and whole.mean() > max(LEAST_CHANGE**2, ratio * steps.mean())
