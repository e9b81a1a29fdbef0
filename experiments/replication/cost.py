"""What the figures will cost on this machine, from a sample of their own runs."""

import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..runner.planning import Run
from ..runner.store import Store
from .curves import Curve, expected_runs
from .figures import FIGURES, REALIZATIONS, Scale

SAMPLE = 400


class Cost(NamedTuple):
    """The expected cost of the runs that are not yet stored, before any that claims may add."""

    runs: int
    seconds: float  # of one core
    margin: float  # of a 95% interval, as a share of that


def estimate(
    curves: list[Curve], scale: Scale, store: Store, play: Callable[[list[Run]], pd.DataFrame]
) -> Cost:
    """Estimate the cost by playing a random sample of the first runs, which are then kept."""
    plan = list({run[1:3]: run for curve in curves for run in curve.plan(store.seed)}.values())
    known = {setting: store.finished(setting) for setting in {run.setting for run in plan}}
    missing = [run for run in plan if run.replicate not in known[run.setting]]
    if not missing:
        return Cost(0, 0.0, 0.0)
    sample = random.Random(0).sample(missing, min(SAMPLE, len(missing)))
    lost = play(sample)["GC"].to_numpy() == 0
    seconds = np.array([store.finished(run.setting)[run.replicate].seconds for run in sample])
    runs = expected_runs(curves, scale) - len(plan) + len(missing)
    main = {curve.parameters for curve in curves if FIGURES[curve.figure].main}
    confirming = len(main) * REALIZATIONS * scale.confirming_runs  # in these, GC dies out
    total = max(runs - confirming, 0) * seconds.mean() + confirming * seconds[lost].sum() / max(
        lost.sum(), 1
    )
    margin = 1.96 * seconds.std() / np.sqrt(len(seconds)) / seconds.mean()
    return Cost(runs, float(total), float(margin))
