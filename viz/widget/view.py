"""`NetworkView`: the network and three plots on canvases, kept in step with a model."""

import json
import threading
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from upstream.inputs.values import require_model
from upstream.model import UpstreamModel

from .frames import columns_of, frame_of
from .static_data import scripts, static_data_of, ties_of

# Everything travels as text, which ipywidgets does not search.
_text = partial(json.dumps, separators=(",", ":"))


class NetworkView(anywidget.AnyWidget):
    """A live picture of an `UpstreamModel`. Call `refresh()` after stepping the model.

    Hovering or tapping shows a player's accounts. With Paint turned on, clicking or dragging
    paints its strategy. With the model's `record_events`, help is seen to flow. Menus colour the
    players by a trait or a column of `nodes`, and plot any of the model's `measures`.
    """

    _esm = scripts(
        "shapes.js", "colours.js", "ties.js", "network.js", "plots.js", "flow.js", "view.js"
    )
    _css = Path(__file__).with_name("view.css").read_text(encoding="utf-8")

    _static_data = traitlets.Dict().tag(sync=True)  # what stays the same during a run
    _ties = traitlets.Unicode().tag(sync=True)  # these two are sent only when they change
    _columns = traitlets.Unicode().tag(sync=True)
    _frame = traitlets.Dict().tag(sync=True)

    def __init__(self, model: UpstreamModel) -> None:
        require_model(model, "NetworkView")
        super().__init__()
        self._model_lock = threading.RLock()  # held by whoever changes the model
        self._sent = self._seen = 0  # frames; by these the app keeps to the browser's pace
        self._batch = 1  # frames that the browser may acknowledge together
        self._looks = {"colour": "", "plot": ""}  # as chosen in the menus; empty is the default
        self._network: Any = None  # the one in `_ties`
        self.on_msg(self._receive)
        self.show(model)

    def show(self, model: UpstreamModel) -> None:
        """Turn to another model."""
        with self._model_lock, self.hold_sync():
            self.model = model
            self._static_data = {"text": _text(static_data_of(model.ties.given, model.parameters))}
            self.refresh()

    def refresh(self) -> None:
        """Draw the model as it stands."""
        self._draw(None)

    def _contents(self) -> dict[str, Any]:
        model, engine = self.model, self.model.driver.engine
        now = engine.snapshot()._replace(strategy=engine.codes)  # with what has been painted since
        records = model.datacollector.model_vars
        plots = {one.name: one.columns[0] for one in model.parameters.measures or ()}
        frame = frame_of(model, now, records, len(records["round"]), plots.values())
        about = {"title": model.network.label, "average": model.parameters.payoff == "average"}
        return frame | about | {"plots": plots, "looks": self._looks}

    def _own_columns(self) -> str:
        return _text(columns_of(self.model))

    def _draw(self, scene: dict[str, Any] | None) -> None:
        with self._model_lock, self.hold_sync():
            # While a story tells the round's chains, the update has yet to happen.
            is_early = bool(scene and scene["before"])
            if not is_early or self.model.parameters.time:
                self.model.ties.refresh()
                if (network := self.model.network) is not self._network:
                    self._network, self._ties = network, _text(ties_of(network))
            if not is_early:
                self._columns = self._own_columns()
            text = _text(self._contents() | {"scene": scene})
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
        elif str(message.get("look")) in self._looks:
            self._look(message["look"], str(message.get("text"))[:300])
        elif str(message.get("strategy")) in self.model.strategies:
            known = range(len(self.model.players))
            if nodes := [x for x in message.get("paint", []) if type(x) is int and x in known]:
                self._paint(nodes, message["strategy"], bool(message.get("continues")))

    def _look(self, name: str, text: str) -> None:
        self._looks[name] = text
        self.refresh()

    def _paint(self, nodes: Sequence[int], name: str, continues: bool) -> None:
        with self._model_lock:
            model = self.model
            for node in nodes:
                model.players[node].strategy = model.strategies[name]
            model.running = model.round < model.parameters.rounds
            self.refresh()
