"""Taking a run's measures when it is recorded, and averaging them over the recorded rounds."""

import math
import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError, WorkError
from upstream.inputs.loading import describe
from upstream.inputs.seeds import derive

from .columns import Snapshot
from .engine import Engine
from .traits import PERCENTILES, percentile_columns
from .usercode.measures import Measure, reads_benefactor


class MeasureError(WorkError):
    """A measure has failed. From `simulate`, `result` is the run, with NaN for that measure."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class Meter:
    """The measures of one run.

    Attributes:
        latest: The values at the last recorded round, by column.
        sums: For each column, the sum of the values that its time mean covers, and their number.
        failures: For each measure that has failed, why. It is then NaN from that round on.
    """

    def __init__(self, engine: Engine, further: Sequence[Measure] = ()) -> None:
        self.engine, self.measures = engine, (*(engine.parameters.measures or ()), *further)
        self.latest: dict[str, float] = {}
        self.sums = {column: [0.0, 0] for one in self.measures for column in one.columns}
        self.failures: dict[str, str] = {}

    def take(self, snapshot: Snapshot, running: bool, every: int) -> None:
        """Measure the round that has just been played. `every` is the distance between records."""
        engine, model = self.engine, None
        if any(one.function for one in self.measures):
            if not engine.notes_benefactors and self._needing_benefactors:
                raise InputError(
                    f"the measure {self._needing_benefactors[0]} reads `benefactor`, which the "
                    "compiled engine notes only if players use it; give `engine='agents'`",
                    "engine",
                )
            model = engine.current_model(running)
        before = _what_must_stay(model)
        for measure in self.measures:
            values = [math.nan] * len(measure.columns)
            try:
                if measure.name not in self.failures:
                    values = (
                        _call(measure, model)
                        if measure.function
                        else self._spread(measure, snapshot)
                    )
            except Exception as error:
                cause = f"the measure {measure.name} failed in round {engine.round:,}"
                self.failures[measure.name] = f"{cause}: {describe(error)}"
            self.latest |= zip(measure.columns, values, strict=True)
        if _what_must_stay(model) != before:  # the run is no longer that of its seed
            names = " or ".join(one.name for one in self.measures if one.is_own)
            raise WorkError(
                f"the measure {names} changed the model in round {engine.round:,}, and a measure "
                "may only look. To intervene, use `changes` or a scheduler of your own"
            )
        first, last = engine.parameters.average_from, engine.parameters.rounds
        is_due = running or engine.round % every == 0 or engine.round == last  # not an early end
        for column, value in self.latest.items():
            if first and first <= engine.round <= last and is_due and not math.isnan(value):
                self.sums[column] = [self.sums[column][0] + value, self.sums[column][1] + 1]

    @cached_property
    def _needing_benefactors(self) -> list[str]:
        return [one.name for one in self.measures if one.is_own and reads_benefactor(one.function)]

    def _spread(self, measure: Measure, snapshot: Snapshot) -> list[float]:
        """The mean and the standard deviation over the players, apart from those with None."""
        is_stock = measure.name in snapshot._fields
        values = getattr(snapshot, measure.name) if is_stock else self._numbers(measure.name)
        return [float(values.mean()), float(values.std())] if len(values) else [math.nan] * 2

    def _numbers(self, attribute: str) -> np.ndarray:
        values = self.engine.attribute(attribute)
        if not isinstance(values, np.ndarray):
            values = np.array(list(map(_number, values)))
        return values[~np.isnan(values)]

    def percentiles(self) -> dict[str, float]:
        """The distribution of each evolving trait now."""
        traits = self.engine.parameters.evolve
        found = (np.percentile(self._numbers(x), PERCENTILES).tolist() for x in traits.bounds)
        return dict(zip(percentile_columns(traits), chain.from_iterable(found), strict=True))

    def time_means(self, unplayed: int) -> dict[str, float]:
        """A run that has ended early stays put for the records that it missed, `unplayed`."""
        if not self.engine.parameters.average_from:
            return {}
        means = {}
        failed = [x for one in self.measures if one.name in self.failures for x in one.columns]
        for column, (total, count) in self.sums.items():
            if unplayed and not math.isnan(last := self.latest[column]):
                total, count = total + unplayed * last, count + unplayed
            means[f"{column}_time_mean"] = (
                total / count if count and column not in failed else math.nan
            )
        return means


def _what_must_stay(model: Any) -> tuple[Any, ...] | None:
    if model is None:
        return None
    players = [(one, one.strategy, len(one.neighbours)) for one in model.players]
    return model.parameters, players


def _call(measure: Measure, model: Any) -> list[float]:
    steps = model.steps  # Mesa's reporters read it, and in `simulate` nothing else would count it
    try:
        model.steps = steps or model.round
        with _own_random_numbers(model):
            return [_number(measure.function(model))]
    finally:
        model.steps = steps


def _number(value: Any) -> float:
    if value is not None and not isinstance(value, numbers.Real | np.bool_):
        raise TypeError(f"it must be a number, and is a {type(value).__name__}")
    return math.nan if value is None else float(value)


@contextmanager
def _own_random_numbers(model: Any) -> Iterator[None]:
    """A measure may draw from the model's generators, and measuring must never change the run."""
    before, bits = model.random.getstate(), model.rng.bit_generator
    numpy_before, seed = bits.state, derive(model.run_seed, "measure", model.round)
    try:
        model.random.seed(seed)
        bits.state = type(bits)(seed).state
        yield
    finally:
        model.random.setstate(before)
        bits.state = numpy_before
