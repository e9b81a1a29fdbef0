"""Had the runs settled by the round from which their time means were taken?"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from upstream.inputs.errors import warn

FALSE_ALARMS = 0.01  # for all the settings and strategies together


def warn_of_drift(groups: Iterable[tuple[str, ArrayLike]]) -> None:
    """Warn if the time means were still moving, by Student's test.

    It takes a strategy's name and its runs' drifts, for each setting.
    """
    samples = [(name, np.asarray(drifts, float)) for name, drifts in groups]
    samples = [(name, x) for name, x in samples if len(x) > 1 and not np.isnan(x).any()]
    moving = [
        (abs(drifts.mean()), name, drifts.mean())
        for name, drifts in samples
        if abs(drifts.mean()) - 1e-12
        > -special.stdtrit(len(drifts) - 1, FALSE_ALARMS / (2 * len(samples)))
        * drifts.std(ddof=1)
        / np.sqrt(len(drifts))
    ]
    if moving:
        _, name, drift = max(moving, key=lambda one: round(one[0], 9))
        warn(
            f"the two halves of the averaged rounds disagree across the runs: {name}'s share is "
            f"{abs(drift):.2g} {'higher' if drift > 0 else 'lower'} in the second. The runs had "
            "not settled, so the time means depend on the start; raise `average_from` and `rounds`"
        )
