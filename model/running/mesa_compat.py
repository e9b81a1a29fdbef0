"""Where we touch the parts of Mesa that differ between its releases, from 3.3.1 to 3.5."""

import math
import sys
from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import mesa
from mesa import space

from .interrupts import DeferredInterrupts
from .randomness import QuickRandom

COUNTS_FROM_ZERO = mesa.__version__.startswith(("3.3.", "3.4."))  # the steps, in `batch_run`
_GLOBAL_IDS = getattr(mesa.Agent, "_ids", None)


class Model(mesa.Model):
    """Mesa's model, whose steps Ctrl-C leaves whole, and which steps on after an error."""

    random: Any
    _latest_id = 0

    def __init__(self, rng: int) -> None:
        super().__init__(rng=rng)
        quick = QuickRandom(0)
        quick.setstate(self.random.getstate())
        self.random = self._all_agents.random = quick

    def register_agent(self, agent: Any) -> None:
        """Mesa 3.3 numbers agents from a global table, which would keep every model alive."""
        if _GLOBAL_IDS is not None and _GLOBAL_IDS.pop(self, None):
            agent.unique_id = self.__dict__["_latest_id"] = self._latest_id + 1
        super().register_agent(agent)

    def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
        """Mesa puts this in the place of `step`, so it encloses a subclass's step too."""
        with DeferredInterrupts(len(self._all_agents)):
            super()._wrapped_step(*arguments, **keywords)

    def _do_step(self) -> None:
        """Mesa 3.5 also steps through here, as in `run_for`."""
        with DeferredInterrupts(len(self._all_agents)):
            super()._do_step()

    def _advance_time(self, until: float) -> None:
        """Mesa 3.5 books each step when the one before it returns, so an error ends all steps."""
        steps = self._default_schedule
        event = steps._current_event
        if steps.is_active and event is not None and event not in self._event_list:
            steps._schedule_next(math.floor(self.time) + 1.0)
        super()._advance_time(until)


class _RecordsByPosition(dict[int, Any]):
    """Before 3.5, `batch_run` asks for the records of step 1 as number 0, and so on."""

    def get(self, position: int, default: Any = None) -> Any:
        return super().get(position + 1, default)


class _Steps(list[float]):
    """The steps that were collected, as `batch_run` must see them to reach the last one."""

    def append(self, step: float) -> None:
        super().append(step - COUNTS_FROM_ZERO)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self),)  # a copy must not go through `append` again

    def __getitem__(self, index: Any) -> Any:
        """Mesa 3.5 takes every n-th step, and so would report an earlier round as final."""
        steps = super().__getitem__(index)
        thinned = isinstance(index, slice) and index == slice(None, None, index.step)
        if thinned and (index.step or 1) > 1 and steps and steps[-1] != self[-1]:
            steps.append(self[-1])
        return steps


class _SeriesByStep(dict[str, list[Any]]):
    """Mesa 3.3's `batch_run` takes a collector's n-th row for that of the n-th step.

    That is wrong once a model has collected before its first step, or twice in one. So that
    caller alone is shown the last row of each step.
    """

    steps: list[int]  # at which each row was collected

    def items(self) -> Any:
        caller = sys._getframe(1).f_globals["__name__"]
        if caller != "mesa.batchrunner":
            return super().items()
        return [(name, _ByStep(values, self.steps)) for name, values in super().items()]


@dataclass
class _ByStep:
    values: list[Any]
    steps: list[int]

    def __getitem__(self, position: Any) -> Any:
        return self.values[max(bisect_right(self.steps, position + 1) - 1, 0)]


class BatchCollector(mesa.DataCollector):
    """Mesa's collector, from which every `batch_run` gets each run's last round.

    The model reporters named in `for_batch_run` are columns there, but not in the time series.
    """

    def __init__(self, for_batch_run: Collection[str] = (), **reporters: Any) -> None:
        super().__init__(**reporters)
        self.prepare(for_batch_run)

    def prepare(self, for_batch_run: Collection[str]) -> None:
        """Put our containers in the place of Mesa's, before the first row."""
        self._for_batch_run = list(for_batch_run)
        if COUNTS_FROM_ZERO:
            self._agent_records = _RecordsByPosition()
        if hasattr(self, "_collection_steps"):
            self._collection_steps = _Steps()
        else:
            self.model_vars: Any = _SeriesByStep(self.model_vars)
            self.model_vars.steps = []

    def collect(self, model: Any) -> None:
        super().collect(model)
        if isinstance(self.model_vars, _SeriesByStep):
            self.model_vars.steps.append(model.steps)

    def get_model_vars_dataframe(self) -> Any:
        """The time series."""
        return super().get_model_vars_dataframe().drop(columns=self._for_batch_run)


def agents_next_to(grid: space.NetworkGrid, node: int) -> list[Any]:
    """What `grid.get_neighbors(node)` gives, several times as fast."""
    cells = grid.G._node
    return [agent for other in grid.G.neighbors(node) for agent in cells[other]["agent"]]
