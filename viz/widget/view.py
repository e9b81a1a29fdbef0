"""`NetworkView`: the network and three plots on canvases, kept in step with a model."""

import json
import math
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from upstream.model import UpstreamModel
from upstream.model.agents_engine import AgentsEngine
from upstream.model.columns import Snapshot

from .static_data import scripts, static_data_of

PLOTTED_RECORDS = 200
SHOWN_CHAINS, SHOWN_HOPS = 12, 10  # of a round, as flowing help


class NetworkView(anywidget.AnyWidget):
    """A live picture of an `UpstreamModel`. Call `refresh()` after stepping the model.

    Hovering shows a player's accounts, and clicking or dragging paints its strategy. With the
    model's `record_events`, help is seen to flow.
    """

    _esm = scripts("shapes.js", "network.js", "plots.js", "flow.js", "view.js")
    _css = Path(__file__).with_name("view.css").read_text(encoding="utf-8")

    _static_data = traitlets.Dict().tag(sync=True)  # what stays the same during a run
    _frame = traitlets.Dict().tag(sync=True)

    def __init__(self, model: UpstreamModel) -> None:
        super().__init__()
        self._model_lock = threading.RLock()  # held by whoever changes the model
        self._sent = self._seen = 0  # frames; by these the app keeps to the browser's pace
        self._batch = 1  # frames that the browser may acknowledge together
        self.on_msg(self._receive)
        self.show(model)

    def show(self, model: UpstreamModel) -> None:
        """Turn to another model."""
        with self._model_lock, self.hold_sync():
            self.model = model
            data = static_data_of(model.network, model.parameters.population, self._title())
            self._static_data = {
                "text": json.dumps(data)
            }  # as text, which ipywidgets does not search
            self.refresh()

    def refresh(self) -> None:
        """Draw the model as it stands."""
        self._draw(None)

    def _title(self) -> str:
        return self.model.network.label

    def _contents(self) -> dict[str, Any]:
        engine = self.model.driver.engine
        now = engine.snapshot()._replace(strategy=engine.codes)  # with what has been painted since
        return frame_of(self.model, now, self.model.datacollector.model_vars)

    def _draw(self, scene: dict[str, Any] | None) -> None:
        with self._model_lock:
            text = json.dumps(self._contents() | {"scene": scene}, separators=(",", ":"))
            self._sent += 1
            about = {"number": self._sent, "batch": self._batch, "round": self.model.round}
            self._frame = about | {"text": text}

    def _is_behind(self) -> bool:
        """Whether the browser has yet to draw our last frames.

        Waiting for it keeps Pause prompt, and stops a closed tab's model at once.
        """
        return self._sent - self._seen >= 2 * self._frame["batch"]

    def _receive(self, _: Any, message: dict[str, Any], __: Any) -> None:
        if isinstance(message.get("seen"), int):
            self._seen = message["seen"]
        elif str(message.get("strategy")) in self.model.strategies:
            with self._model_lock:
                known = range(len(self.model.players))
                if nodes := [x for x in message.get("paint", []) if type(x) is int and x in known]:
                    self._paint(nodes, message["strategy"])

    def _paint(self, nodes: Sequence[int], name: str) -> None:
        model = self.model
        for node in nodes:
            model.players[node].strategy = model.strategies[name]
        model.running = model.round < model.parameters.rounds
        self.refresh()


def frame_of(
    model: UpstreamModel, now: Snapshot, records: Mapping[str, Any], brief: bool = False
) -> dict[str, Any]:
    """The model as it stands, and its course up to there; if `brief`, only the course's end."""
    columns = now._asdict()
    if not math.isfinite(now.payoff.sum()):
        columns["payoff"] = np.nan_to_num(now.payoff)
    count = min(len(records["round"]), model.round)
    stride = 2 ** math.ceil(math.log2(max(1, count / PLOTTED_RECORDS)))

    def thinned(column: str) -> list[int]:
        """Some of a column's values, in thousandths, which are quick to send. −1 is no value."""
        values = (
            records[column][: 0 if brief else count : stride] + records[column][count - 1 : count]
        )
        return [int(value * 1000 + 0.5) if value >= 0 else -1 for value in values]

    state = AgentsEngine(model).own_columns()
    return {name: values.tolist() for name, values in columns.items()} | {
        "running": model.running,
        "brief": brief,
        "rounds": thinned("round"),
        "fractions": [thinned(name) for name in model.strategies],
        "degrees": [thinned(f"{name}_mean_degree") for name in model.strategies],
        "chains": _some_chains(model),
        "state": {name: list(map(_in_short, values)) for name, values in state.items()},
    }


def _some_chains(model: UpstreamModel) -> list[list[int]]:
    """A sample of the round's real chains, from all over the network."""
    chains = list(model.events.chains.values()) if model.events else []
    stride = len(chains) // SHOWN_CHAINS + 1
    shown = chains[model.round * 7919 % stride :: stride]
    return [[player.pos for player in chain[: SHOWN_HOPS + 1]] for chain in shown]


def _in_short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)[:80]
