"""Where does a noisy curve reach a level? The search knows nothing of the model.

We scan the range, bisect down to neighbouring points, and then move outward from the crossing
until a point on each side is known to lie on that side. Those two points are the interval. Only
points whose side is still open get more runs, so the runs gather near the crossing.

A falling curve is turned upside down, so that the search only ever knows a rising one.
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
SUSPICIOUS_DROP, DROP_RUNS = 0.3, 64  # of a share, or of the span of a measure's means
# A point is looked at several times as its runs double, and several points are tried. So each
# look gets a fifth of the 2.5% that its side may miss; a test checks the resulting coverage.
LOOK_TAIL = 0.005

# Takes the total runs wanted at some points, and returns all outcomes at each of them.
Sampler = Callable[[dict[int, int]], dict[int, list[float]]]
Interval = Callable[[list[float], float], tuple[float, float]]  # from outcomes and a tail


class Crossing:
    """A search over the points 0 … size − 1. It is over once no runs are `wanted`.

    `left` and `right` are the neighbours between which the curve seems to cross the level, and
    `low` and `high` the points known to lie before and after that. Each is None if there is none.
    `sign` is −1 for a curve that falls, and otherwise 1.
    """

    def __init__(
        self,
        sample: Sampler | None,
        size: int,
        level: float,
        max_runs: int,
        interval: Interval = mean_interval,
        may_fall: bool = False,
        is_share: bool = True,
    ) -> None:
        """With a sampler, the search is made at once. Otherwise `take` what it wants."""
        self.interval, self.may_fall, self.is_share = interval, may_fall, is_share
        self.size, self.level, self.max_runs, self.sign = size, level, max_runs, 1
        self.outcomes: dict[int, list[float]] = defaultdict(list)
        self.low: int | None = None
        self.high: int | None = None
        scan = np.linspace(0, size - 1, SCAN_POINTS).round().astype(int).tolist()
        self.wanted = dict.fromkeys(scan, FIRST_RUNS)
        while sample and self.wanted:
            self.take(sample(self.wanted))

    def take(self, outcomes: dict[int, list[float]]) -> None:
        """Take all outcomes at the points that were wanted, and decide what is wanted next."""
        self.outcomes.update(outcomes)
        self.wanted, self.points = {}, sorted(self.outcomes)
        self.means = {point: float(np.mean(self.outcomes[point])) for point in self.points}
        if self.may_fall:
            self.sign = 1 if self._misfit(rising=True) <= self._misfit(rising=False) else -1
        self._plan()

    def _misfit(self, rising: bool) -> float:
        means, runs = np.array([(self.means[x], len(self.outcomes[x])) for x in self.points]).T
        fit = isotonic_regression(means, weights=runs, increasing=rising).x
        return float(runs @ (means - fit) ** 2)

    @property
    def _level(self) -> float:
        return self.sign * self.level

    @property
    def estimate(self) -> float | None:
        """Where the curve crosses the level, interpolated between two points."""
        if self.left is None or self.right is None:
            return self.right
        below, above = self.fit[self.left], self.fit[self.right]
        return self.left + (self._level - below) / (above - below)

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
        span = 1 if self.is_share else np.ptp(list(self.means.values()))
        if self._fall(steepest) > SUSPICIOUS_DROP * span and not self.drop:
            for point in steepest:
                if len(self.outcomes[point]) < min(DROP_RUNS, self.max_runs):
                    self._want_more(point)

    def _locate(self) -> None:
        """Fit a rising curve, only up to the first point known to be above the level."""
        known = next((point for point in self.points if self._side(point) > 0), self.size)
        points = [point for point in self.points if point <= known]
        weights = [len(self.outcomes[point]) for point in points]
        fit = isotonic_regression([self.sign * self.means[x] for x in points], weights=weights).x
        self.fit = dict(zip(points, fit.tolist(), strict=True))
        self.left = max((point for point in points if self.fit[point] < self._level), default=None)
        self.right = min(
            (point for point in points if self.fit[point] >= self._level), default=None
        )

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
        low, high = self.interval(self.outcomes[point] * times, LOOK_TAIL)
        return (low, high) if self.sign > 0 else (-high, -low)

    def _side(self, point: int, times: int = 1) -> int:
        """−1 if the mean is below the level, +1 if above, and 0 if we cannot tell yet.

        With `times`, the answer that so many times as many runs with the same outcomes would give.
        """
        low, high = self._bounds(point, times)
        return (low >= self._level) - (high < self._level)

    def _fall(self, pair: tuple[int, int]) -> float:
        return self.sign * (self.means[pair[0]] - self.means[pair[1]])
