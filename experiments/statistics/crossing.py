"""Where does a noisy, rising curve reach a level? The search knows nothing of the model.

We scan the range, bisect down to neighbouring points, and then move outward from the crossing
until a point on each side is known to lie on that side. Those two points are the interval. Only
points whose side is still open get more runs, so the runs gather near the crossing.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.optimize import isotonic_regression

from .intervals import mean_interval

SCAN_POINTS = 10
FIRST_RUNS = 8
PATIENCE = 32  # runs before we may give up on a point that lies too near the level
SUSPICIOUS_DROP, DROP_RUNS = 0.3, 64
# A point is looked at several times as its runs double, and several points are tried. So each
# look gets a fifth of the 2.5% that its side may miss; a test checks the resulting coverage.
LOOK_TAIL = 0.005

# Takes the total runs wanted at some points, and returns all outcomes at each of them.
Sampler = Callable[[dict[int, int]], dict[int, list[float]]]
Interval = Callable[[list[float], float], tuple[float, float]]  # from outcomes and a tail


class Crossing:
    """A finished search over the points 0 … size − 1.

    `left` and `right` are the neighbours between which the curve seems to reach the level, and
    `low` and `high` the points known to be below and above it. Each is None if there is none.
    """

    def __init__(
        self,
        sample: Sampler,
        size: int,
        level: float,
        max_runs: int,
        interval: Interval = mean_interval,
    ) -> None:
        self.interval = interval
        self.size, self.level, self.max_runs = size, level, max_runs
        self.outcomes: dict[int, list[float]] = defaultdict(list)
        self.low: int | None = None
        self.high: int | None = None
        scan = np.linspace(0, size - 1, SCAN_POINTS).round().astype(int).tolist()
        self.wanted = dict.fromkeys(scan, FIRST_RUNS)
        while self.wanted:
            self.outcomes.update(sample(self.wanted))
            self.wanted = {}
            self.points = sorted(self.outcomes)
            self.means = {point: float(np.mean(self.outcomes[point])) for point in self.points}
            self._plan()

    @property
    def estimate(self) -> float | None:
        """Where the curve crosses the level, interpolated between two points."""
        if self.left is None or self.right is None:
            return self.right
        below, above = self.fit[self.left], self.fit[self.right]
        return self.left + (self.level - below) / (above - below)

    @property
    def drop(self) -> tuple[int, int] | None:
        """Two points that prove the curve not to be monotonic, if there are any."""
        bounds = {point: self._bounds(point) for point in self.points}
        falls = [(a, b) for a, b in combinations(self.points, 2) if bounds[a][0] > bounds[b][1]]
        return max(falls, key=self._fall, default=None)

    def _plan(self) -> None:
        self._locate()
        if self.left is not None and self.right is not None and self.right - self.left > 1:
            self._want_more((self.left + self.right) // 2)
            return
        self.low, self.high = self._bound(self.left, -1), self._bound(self.right, +1)
        steepest = max(combinations(self.points, 2), key=self._fall)
        if self._fall(steepest) > SUSPICIOUS_DROP and not self.drop:
            for point in steepest:
                if len(self.outcomes[point]) < min(DROP_RUNS, self.max_runs):
                    self._want_more(point)

    def _locate(self) -> None:
        """Fit a rising curve, only up to the first point known to be above the level."""
        known = next((point for point in self.points if self._side(point) > 0), self.size)
        points = [point for point in self.points if point <= known]
        weights = [len(self.outcomes[point]) for point in points]
        fit = isotonic_regression([self.means[point] for point in points], weights=weights).x
        self.fit = dict(zip(points, fit.tolist(), strict=True))
        self.left = max((point for point in points if self.fit[point] < self.level), default=None)
        self.right = min((point for point in points if self.fit[point] >= self.level), default=None)

    def _bound(self, start: int | None, side: int) -> int | None:
        """The first point known to lie on `side`, in growing steps from `start`."""
        if start is None:
            return None
        for step in (0, *(2**power for power in range(self.size.bit_length() + 1))):
            point = min(max(start + side * step, 0), self.size - 1)
            runs = len(self.outcomes.get(point, ()))
            if runs and self._side(point) == side:
                return point
            if runs < self.max_runs and (
                runs < PATIENCE or self._side(point, -(-self.max_runs // runs)) == side
            ):
                self._want_more(point)
                break
        return None

    def _want_more(self, point: int) -> None:
        runs = len(self.outcomes.get(point, ()))
        self.wanted[point] = min(max(FIRST_RUNS, 2 * runs), self.max_runs)

    def _bounds(self, point: int, times: int = 1) -> tuple[float, float]:
        return self.interval(self.outcomes[point] * times, LOOK_TAIL)

    def _side(self, point: int, times: int = 1) -> int:
        """−1 if the mean is below the level, +1 if above, and 0 if we cannot tell yet.

        With `times`, the answer that so many times as many runs with the same outcomes would give.
        """
        low, high = self._bounds(point, times)
        return (low >= self.level) - (high < self.level)

    def _fall(self, pair: tuple[int, int]) -> float:
        return self.means[pair[0]] - self.means[pair[1]]
