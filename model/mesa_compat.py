"""Where we touch the parts of Mesa that differ between its releases."""

from typing import Any

import mesa
from mesa.space import NetworkGrid

__all__ = ["DataCollector", "NetworkGrid", "allow_freeing"]


class _RecordsByPosition(dict[int, Any]):
    """Mesa 3.3's `batch_run` asks for the records of step 1 as number 0, and so on."""

    def get(self, position: int, default: Any = None) -> Any:
        return super().get(position + 1, default)


class DataCollector(mesa.DataCollector):
    """Mesa's collector, whose agent rows reach `batch_run` beside the right round in 3.3 too."""

    def __init__(self, **reporters: Any) -> None:
        super().__init__(**reporters)
        if not hasattr(self, "_collection_steps"):
            self._agent_records = _RecordsByPosition()


def allow_freeing(model: mesa.Model) -> None:
    """Mesa 3.3 numbers agents from a global table, which would keep every model alive."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
