"""Taking a run's measures when it is recorded, and averaging them over the recorded rounds."""

import math
import numbers
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from upstream.inputs.errors import NotNotedError, WorkError
from upstream.inputs.loading import describe
from upstream.inputs.seeds import derive

from ..setup.traits import PERCENTILES, percentile_columns
from ..setup.usercode.measures import Measure
from .arrays import PlayerArrays
from .columns import Snapshot, plain
from .deferring import ARRAYS, held_by, once_current
from .engine import Engine
from .state import Readings


class MeasureError(WorkError):
    """A measure has failed. From `simulate`, `result` is the run, with NaN for that measure."""

    def __init__(self, message: str, result: Any = None, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.result, self._names = result, tuple(names)


def raise_failures(failures: dict[str, str], result: Any = None) -> None:
    """Raise one `MeasureError` for the measures that have failed, if any have."""
    if failures:
        raise MeasureError("; ".join(failures.values()), result, list(failures))


class Meter:
    """Takes the measures of a run, and any `further` ones, and keeps their values in `readings`."""

    def __init__(self, engine: Engine, readings: Readings, further: Sequence[Measure] = ()) -> None:
        self.readings = readings
        self.engine, self.measures = engine, (*(engine.parameters.measures or ()), *further)

    def take(self, snapshot: Snapshot, running: bool, every: int) -> None:
        """Measure the round that has just been played. `every` is the distance between records."""
        engine, readings = self.engine, self.readings
        if own := [one.name for one in self.measures if one.is_own]:
            model, before = engine.deferred_model(running), list[Any]()
            with once_current(model, lambda: before.append(_what_must_stay(model))):
                self._read(snapshot, model, running)
            if before and before != [_what_must_stay(model)]:  # no longer the run of its seed
                raise WorkError(
                    f"the measure {' or '.join(own)} changed the model in round {engine.round:,}, "
                    "and a measure may only look. To intervene, use `changes` or a scheduler of "
                    "your own"
                )
        else:
            self._read(snapshot, None, running)
        first, last = engine.parameters.average_from, engine.parameters.rounds
        is_due = running or engine.round % every == 0 or engine.round == last  # not an early end
        for column, value in readings.latest.items():
            total, count = readings.sums.setdefault(column, [0.0, 0])
            if first and first <= engine.round <= last and is_due and not math.isnan(value):
                readings.sums[column] = [total + value, count + 1]

    def _read(self, snapshot: Snapshot, model: Any, running: bool) -> None:
        engine, readings, arrays = self.engine, self.readings, PlayerArrays(self.engine, snapshot)
        for measure in self.measures:
            values = [math.nan] * len(measure.columns)
            try:
                if measure.name in readings.failures:
                    pass
                elif measure.is_own:
                    values = [_call(measure, model, arrays)]
                elif measure.function:
                    values = [measure.function(_ArraysFirst(arrays, engine, running))]
                else:
                    values = self._spread(measure, snapshot)
            except NotNotedError as error:
                raise NotNotedError(error.what, f"the measure {measure.name}") from None
            except (Exception, SystemExit) as error:
                cause = f"the measure {measure.name} failed in round {engine.round:,}"
                readings.failures[measure.name] = f"{cause}: {describe(error)}"
            readings.latest |= zip(measure.columns, values, strict=True)

    def _spread(self, measure: Measure, snapshot: Snapshot) -> list[float]:
        """The mean and the standard deviation over the players, apart from those with None."""
        is_stock = measure.name in snapshot._fields
        values = getattr(snapshot, measure.name) if is_stock else self._numbers(measure.name)
        return [float(values.mean()), float(values.std())] if len(values) else [math.nan] * 2

    def _numbers(self, attribute: str) -> np.ndarray:
        values = self.engine.attribute(attribute)
        if not isinstance(values, np.ndarray):
            values = np.array(list(map(_number, values)))
        return values[~np.isnan(values)].astype(float, copy=False)

    def percentiles(self) -> dict[str, float]:
        """The distribution of each evolving trait now."""
        traits = self.engine.parameters.evolve
        found = (np.percentile(self._numbers(x), PERCENTILES).tolist() for x in traits.bounds)
        return dict(zip(percentile_columns(traits), chain.from_iterable(found), strict=True))

    def time_means(self, unplayed: int) -> dict[str, float]:
        """A run that has ended early stays put for the records that it missed, `unplayed`."""
        means, readings = {}, self.readings
        failed = [x for one in self.measures if one.name in readings.failures for x in one.columns]
        for column in (column for one in self.measures for column in one.columns):
            total, count = readings.sums.get(column, (0.0, 0))
            if unplayed and not math.isnan(last := readings.latest[column]):
                total, count = total + unplayed * last, count + unplayed
            means[f"{column}_time_mean"] = (
                total / count if count and column not in failed else math.nan
            )
        return means


class _ArraysFirst:
    """The model as a shipped measure sees it. Only asking for more than arrays builds players."""

    def __init__(self, arrays: PlayerArrays, engine: Engine, running: bool) -> None:
        self.arrays, self._engine, self._running = arrays, engine, running

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    @cached_property
    def _model(self) -> Any:
        return self._engine.current_model(self._running)


def report_players(engine: Engine) -> dict[str, list[Any]]:
    """The columns of `agent_reporters`, once a run is over. One that fails is empty, and noted."""
    columns: dict[str, list[Any]] = {}
    for reporter in engine.parameters.agent_reporters or ():
        model = engine.current_model(False)
        try:
            with own_random_numbers(model):
                columns[reporter.name] = [plain(reporter(one)) for one in model.ties.players]
        except NotNotedError as error:
            raise NotNotedError(error.what, f"the reporter {reporter.name}") from None
        except (Exception, SystemExit) as error:
            columns[reporter.name] = [None] * len(model.ties.players)
            cause = f"the reporter {reporter.name} failed: {describe(error)}"
            engine.state.readings.failures[f"reporter {reporter.name}"] = cause
    return columns


def _what_must_stay(model: Any) -> tuple[Any, ...]:
    players = list(model.players)
    strategies, neighbours = (map(attrgetter(x), players) for x in ("strategy", "neighbours"))
    return model.parameters, players, list(strategies), list(map(len, neighbours))


def _call(measure: Measure, model: Any, arrays: PlayerArrays) -> float:
    with ExitStack() as stack:
        if "random" in held_by(model):
            stack.enter_context(_measuring(model, arrays))
        else:  # a stand-in, which the measure may turn into the model
            held_by(model)["arrays"] = arrays
            stack.enter_context(
                once_current(model, lambda: stack.enter_context(_measuring(model, arrays)))
            )
        return _number(measure.function(model))


@contextmanager
def _measuring(model: Any, arrays: PlayerArrays) -> Iterator[None]:
    held = vars(model)
    steps, is_lent = model.steps, ARRAYS not in held
    try:
        held[ARRAYS] = arrays
        model.steps = steps or model.round  # Mesa's reporters read it, and `simulate` counts none
        with own_random_numbers(model):
            yield
    finally:
        model.steps = steps
        if is_lent:
            held.pop(ARRAYS, None)


def _number(value: Any) -> float:
    if value is not None and not isinstance(value, numbers.Real | np.bool_):
        raise TypeError(f"it must be a number, and is a {type(value).__name__}")
    return math.nan if value is None else float(value)


@contextmanager
def own_random_numbers(model: Any) -> Iterator[None]:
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
