"""Where we touch the parts of Mesa that differ between its releases, from 3.3.1 to 3.5."""

import math
from collections.abc import Collection
from typing import Any

import mesa
from mesa.space import NetworkGrid

from .interrupts import DeferredInterrupts

__all__ = ["DataCollector", "Model", "NetworkGrid", "agents_next_to", "allow_freeing"]

COUNTS_FROM_ZERO = mesa.__version__.startswith(("3.3.", "3.4."))  # the steps, in `batch_run`


class Model(mesa.Model):
    """Mesa's model, whose steps Ctrl-C leaves whole, and which steps on after an error."""

    def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
        """Mesa puts this in the place of `step`, so it encloses a subclass's step too."""
        with DeferredInterrupts(len(self.agents)):
            super()._wrapped_step(*arguments, **keywords)

    def _do_step(self) -> None:
        """Mesa 3.5 also steps through here, as in `run_for`."""
        with DeferredInterrupts(len(self.agents)):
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


class DataCollector(mesa.DataCollector):
    """Mesa's collector, from which every `batch_run` gets each run's last round.

    The model reporters named in `for_batch_run` are columns there, but not in the time series.
    """

    def __init__(self, for_batch_run: Collection[str], **reporters: Any) -> None:
        super().__init__(**reporters)
        self._for_batch_run = list(for_batch_run)
        if COUNTS_FROM_ZERO:
            self._agent_records = _RecordsByPosition()
        if hasattr(self, "_collection_steps"):
            self._collection_steps = _Steps()

    def get_model_vars_dataframe(self) -> Any:
        """The time series."""
        return super().get_model_vars_dataframe().drop(columns=self._for_batch_run)


def agents_next_to(grid: NetworkGrid, node: int) -> list[Any]:
    """What `grid.get_neighbors(node)` gives, several times as fast."""
    cells = grid.G._node
    return [agent for other in grid.G.neighbors(node) for agent in cells[other]["agent"]]


def allow_freeing(model: mesa.Model) -> None:
    """Mesa 3.3 numbers agents from a global table, which would keep every model alive."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
