"""The driver: the loop of rounds, when it stops, the time sums, records and checkpoints.

Every run goes through here, whichever engine plays it. The driver asks the engine to play up to
the next round at which something is due. The innermost loop, which is compiled, is in `rounds`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from ..setup.checks import changed
from ..setup.compiling import agreement_that_suffices
from ..setup.usercode.description import Code
from . import metrics
from .agents_engine import AgentsEngine
from .columns import Snapshot
from .engine import Engine
from .explaining import explain
from .interrupts import answer_before_more_rounds, is_interrupted
from .measuring import Meter, raise_failures
from .movement import rounds_to_look_at
from .rounds import Agreement
from .state import Readings

FIRST_STRIDE = 1_000_000  # players times rounds: a small run ends before it looks at the clock
STRIDE_SECONDS = 0.05
SAMPLES = 200  # about so many rounds are measured for a time mean, if none are recorded


def agreement_needed(code: Code) -> Agreement:
    """The level at which, without mutation, nothing that we report can change any more."""
    level = Agreement.NEIGHBOURS if code.is_stock else agreement_that_suffices(code)
    return Agreement.NEVER if level is None else Agreement(level)


class Driver:
    """One run.

    Attributes:
        running: Whether rounds are left, and the run has not stopped early.
        every: The number of rounds between two records.
        late_shares: The strategies' shares at the `rounds_to_look_at` that `run` has passed.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine, self.running = engine, True
        self.every, self.late_shares = 1, list[list[float]]()
        self._stride = 1 + FIRST_STRIDE // engine.parameters.n

    @property
    def meter(self) -> Meter:
        """What takes the run's measures."""
        return Meter(self.engine, self.engine.state.readings)

    @property
    def round(self) -> int:
        """The number of rounds played."""
        return self.engine.round

    @property
    def codes(self) -> np.ndarray:
        """Each player's strategy now, as an index into the population."""
        return self.engine.codes

    def use_threads(self, count: int) -> None:
        """Let the engine use up to this many threads."""
        self.engine.use_threads(count)

    def rounds(self, count: int) -> Generator[None, None, None]:
        """Go through up to this many rounds while the run lasts; after its end, through one.

        For the agents engine it yields once a round, and the caller steps the scheduler. The
        compiled engine plays its translation of that scheduler meanwhile, so nothing is yielded.
        """
        self.every = count
        answer_before_more_rounds()
        self.engine.read_model()
        try:
            end = self.round + count
            yield from self._advance(end)
            while self.running and self.round < end and not is_interrupted():
                yield from self._advance(end)
        finally:  # also after an error, or stale players would look like the user's own changes
            self.engine.write_model(self.running)

    def play(self, count: int) -> None:
        """Play `rounds(count)`, and record nothing."""
        self._play(self.rounds(count))

    def _play(self, rounds: Generator[None, None, None]) -> None:
        try:
            for _ in rounds:
                self.engine.model.scheduler.step()
        except Exception as error:
            explain(error, self.engine.model)
            raise
        finally:
            rounds.close()

    def run(
        self,
        record_every: int | None = None,
        progress: Callable[[int], None] | None = None,
        checkpoint: Callable[[Driver], None] | None = None,
        watch: Callable[[Driver], int] | None = None,
    ) -> None:
        """Play to the end, recording the first round, the last, and each multiple of a number.

        `watch` sees the start, the end, and each round that it names as its next.
        """
        parameters, every = self.engine.parameters, record_every or 2**62
        if parameters.measures and parameters.average_from and not record_every:
            every = max(1, (parameters.rounds - parameters.average_from) // SAMPLES)
        self._stride, self.every = 1 if progress else self._stride, every
        watched = watch(self) if watch else 2**62
        looks = [one for one in rounds_to_look_at(parameters) if one > self.round] + [2**62]
        while self.running:
            due = 1 if record_every and not self.round else (self.round // every + 1) * every
            self._play(self._advance(min(due, watched, looks[0])))
            if self.round == looks[0]:
                self.late_shares.append(
                    [*metrics.fractions(parameters.population, self.codes).values()]
                )
                del looks[0]
            if watch and (self.round == watched or not self.running):
                watched = watch(self)
            if self.round == due or not self.running:
                if record_every:
                    self.engine.state.records.append(self.record())
                elif parameters.measures and self._is_measured():
                    self.meter.take(self.engine.snapshot(), self.running, self.every)
            if progress:
                progress(self.round)
            if checkpoint and self.running:
                checkpoint(self)

    def _is_measured(self) -> bool:
        return not self.running or self.round >= (self.engine.parameters.average_from or 0)

    def apply_changes(self, played: int) -> None:
        """Apply those that are due once so many rounds have been played."""
        pending = self.engine.state.pending
        for at in [one for one in pending if one <= played]:
            self.engine.change(changed(self.engine.parameters, pending[at]))
            del pending[at]

    def _advance(self, due: int) -> Generator[None, None, None]:
        """Go towards the round that is due, for a fraction of a second."""
        engine, first, began = self.engine, self.round, time.perf_counter()
        self.apply_changes(first)
        halves, sums = self._halves(), None
        last = min(due, first + self._stride, engine.parameters.rounds, *self.engine.state.pending)
        for place, half in enumerate(halves):
            last = min(last, half.start - 1) if half.start - 1 > first else last
            sums = self.engine.state.time_sums[place] if first + 1 in half else sums
        last = max(first + 1, last)

        # Looking into the user's code takes time, so we do it only once the neighbours agree.
        needed, reached = self.agreement_needed(may_look=False), Agreement.NONE
        parameters = engine.parameters
        while reached < needed and engine.round < last and engine.parameters is parameters:
            if isinstance(engine, AgentsEngine):
                with engine.around_round(sums):
                    yield
                reached = engine.agreement(needed)
            else:
                reached = engine.play(last, needed, sums)
            if reached:
                needed = self.agreement_needed()
            if is_interrupted():
                break
        self.running = reached < needed and self.round < engine.parameters.rounds

        if time.perf_counter() - began > STRIDE_SECONDS + 8 * engine.overhead:
            self._stride = max(1, (self.round - first) // 2)
        elif self.round - first == self._stride:
            self._stride *= 2

    def agreement_needed(self, may_look: bool = True) -> Agreement:
        """The level at which the run stops.

        With `may_look=False`, return a lower bound, without translating the user's code.
        """
        parameters, pending = self.engine.parameters, self.engine.state.pending
        stop = getattr(parameters.start, "stop", None) or ("never" if pending else parameters.stop)
        if stop == "never":
            return Agreement.NEVER
        if parameters.mutation > 0 or parameters.evolve or pending:
            needed = Agreement.NEVER
        else:
            needed = agreement_needed(self.engine.describe()) if may_look else Agreement.NEIGHBOURS
        return min(needed, Agreement.ALL) if stop == "unanimous" else needed

    def record(self) -> dict[str, float]:
        """The row of the time series for the latest round."""
        engine, parameters = self.engine, self.engine.parameters
        snapshot = engine.snapshot() if parameters.measures else None
        row = metrics.record_of_totals(parameters.population, engine.totals(snapshot), self.round)
        row |= self.time_means()
        if snapshot:
            self.meter.take(snapshot, self.running, self.every)
        row |= self.measures()
        return row | self.meter.percentiles() if parameters.evolve else row

    def record_start(self) -> dict[str, float]:
        """The row for round 0, before any help. A measure that fails on it is NaN."""
        engine, parameters = self.engine, self.engine.parameters
        nothing, codes = np.zeros(parameters.n), self.codes
        degrees = (
            engine.network.slice(0).degrees if engine.network.slices else engine.network.degrees
        )
        snapshot = Snapshot(codes, codes, degrees, nothing, nothing, nothing)
        meter = Meter(engine, Readings())
        if meter.measures:
            meter.take(snapshot, True, self.every)
        row = dict.fromkeys(metrics.series_columns(parameters), math.nan)
        row |= metrics.record(parameters.population, snapshot, 0) | meter.readings.latest
        return row | meter.percentiles() if parameters.evolve else row

    def look(self, model: Any) -> dict[str, float]:
        """A row like that of `record`, from the players as they are now. No time mean counts it."""
        engine, parameters = AgentsEngine(model), model.parameters
        engine.read_model()
        snapshot, meter = engine.snapshot(), Meter(engine, Readings())
        if meter.measures:
            meter.take(snapshot, model.running, self.every)
            raise_failures(meter.readings.failures)
        row = metrics.record(parameters.population, snapshot, self.round) | self.time_means()
        row |= self.measures() | meter.readings.latest
        return row | meter.percentiles() if parameters.evolve else row

    def measures(self) -> dict[str, float]:
        """The measures at the last record, and their means over the recorded rounds so far."""
        first, last = self.engine.parameters.average_from or 0, self.engine.parameters.rounds
        unplayed, latest = 0, self.engine.state.readings.latest
        if latest and not self.running and self.round < last:
            unplayed = last // self.every - max(self.round, first - 1) // self.every
            unplayed += last % self.every > 0
        return latest | (self.meter.time_means(unplayed) if first else {})

    def _halves(self) -> tuple[range, range]:
        """The two halves of the rounds that a time mean covers. Without one they are empty."""
        parameters = self.engine.parameters
        first, end = parameters.average_from or 0, parameters.rounds + 1
        middle = (first + end) // 2
        return (range(first, middle), range(middle, end)) if first else (range(0), range(0))

    def time_means(self) -> dict[str, float]:
        """Each strategy's mean share, and how far the second half's mean is above the first's.

        Once a run has ended, the rounds that it has not played count as staying where it stands.
        """
        parameters = self.engine.parameters
        if not parameters.average_from:
            return {}
        halves, n, names = self._halves(), parameters.n, metrics.time_columns(parameters)
        sums = self.engine.state.time_sums
        if self.running:
            rounds = self.round + 1 - parameters.average_from
            so_far = (sums.sum(axis=0) / (n * rounds)).tolist() if rounds > 0 else []
            return dict.fromkeys(names, math.nan) | dict(zip(names, so_far, strict=False))
        now = np.bincount(self.codes, minlength=len(parameters.population))
        unplayed = [len(range(max(half.start, self.round + 1), half.stop)) for half in halves]
        first, second = sums + np.outer(unplayed, now)
        means = (first + second) / (n * sum(map(len, halves)))
        drifts = 0 * means
        if halves[0]:
            drifts = second / (n * len(halves[1])) - first / (n * len(halves[0]))
        return dict(zip(names, [*means.tolist(), *drifts.tolist()], strict=True))
