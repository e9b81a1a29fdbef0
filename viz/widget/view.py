"""`NetworkView`: the network and three plots on canvases, kept in step with a model."""

import math
import threading
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from upstream.model import UpstreamModel

from ..layouts import RINGS, layout
from ..style import STRATEGY_SHAPES, TITLES, strategy_colours

HERE = Path(__file__).parent
SCRIPTS = ("shapes.js", "network.js", "plots.js", "view.js")  # joined into one module
PLOTTED_RECORDS = 200
SPARE_SHAPES = "v*"


class NetworkView(anywidget.AnyWidget):
    """A live picture of an `UpstreamModel`. Call `refresh()` after stepping the model.

    Hovering shows a player's accounts, and clicking or dragging paints its strategy.
    """

    _esm = "\n".join((HERE / name).read_text(encoding="utf-8") for name in SCRIPTS)
    _css = (HERE / "view.css").read_text(encoding="utf-8")

    _stage = traitlets.Dict().tag(sync=True)  # what stays the same during a run
    _frame = traitlets.Dict().tag(sync=True)

    def __init__(self, model: UpstreamModel) -> None:
        super().__init__()
        self._model_lock = threading.RLock()  # held by whoever changes the model
        self._sent = self._seen = 0  # frames; by these the app keeps to the browser's pace
        self.on_msg(self._receive)
        self.show(model)

    def show(self, model: UpstreamModel) -> None:
        """Turn to another model."""
        with self._model_lock, self.hold_sync():
            self.model = model
            self._stage = _stage_of(model)
            self.refresh()

    def refresh(self) -> None:
        """Draw the model as it stands."""
        self._draw(None)

    def _draw(self, scene: dict[str, Any] | None) -> None:
        with self._model_lock:
            self._sent += 1
            self._frame = _frame_of(self.model) | {"number": self._sent, "scene": scene}

    def _receive(self, _: Any, message: dict[str, Any], __: Any) -> None:
        if isinstance(message.get("seen"), int):
            self._seen = message["seen"]
        elif message.get("strategy") in self.model.strategies:
            with self._model_lock:
                self._paint(message.get("paint", []), message["strategy"])

    def _paint(self, nodes: list[Any], name: str) -> None:
        model = self.model
        for node in nodes:
            if isinstance(node, int) and 0 <= node < len(model.players):
                model.players[node].strategy = model.strategies[name]
        model.running = model.round < model.parameters.rounds
        self.refresh()


def _stage_of(model: UpstreamModel) -> dict[str, Any]:
    network, own = model.network, model.network.names is not None
    strategies = [
        {
            "name": name,
            "title": TITLES.get(
                name, f"p = {model.strategies[name].p:g}, q = {model.strategies[name].q:g}"
            ),
            "colour": colour,
            "shape": STRATEGY_SHAPES.get(name, SPARE_SHAPES[code % len(SPARE_SHAPES)]),
        }
        for code, (name, colour) in enumerate(strategy_colours(model.strategies).items())
    ]
    return {
        "title": network.label,
        "kind": "own" if own else "ring" if network.label in RINGS else network.label,
        "places": layout(network).round(4).tolist(),
        "edges": network.edges().tolist(),
        "degrees": network.degrees.tolist(),
        "names": [str(network.name(node)) for node in range(network.n)],
        "strategies": strategies,
    }


def _frame_of(model: UpstreamModel) -> dict[str, Any]:
    columns = model.backend.snapshot()._asdict()
    columns["strategy"] = model.backend.codes  # with whatever has been painted since
    records = model.datacollector.model_vars
    stride = 2 ** math.ceil(math.log2(max(1, len(records["round"]) / PLOTTED_RECORDS)))

    def thinned(column: str) -> list[float | None]:
        values = records[column][::stride] + records[column][-1:]
        return [None if math.isnan(value) else value for value in np.round(values, 3).tolist()]

    return {name: values.tolist() for name, values in columns.items()} | {
        "round": model.round,
        "running": model.running,
        "rounds": thinned("round"),
        "fractions": [thinned(name) for name in model.strategies],
        "degrees": [thinned(f"{name}_mean_degree") for name in model.strategies],
    }
