"""One HTML file that replays a run, with the app's own drawing code and nothing from outside."""

import base64
import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..widget.frames import plotted
from ..widget.static_data import in_short, scripts, static_data_of, ties_of
from .recording import LEVELS, Recording

HERE = Path(__file__).parent


def render(recordings: Sequence[Recording]) -> str:
    """The page as text. Users' text goes only into its JSON, where no < can end the script."""
    data = json.dumps(list(map(_packed, recordings)), separators=(",", ":")).replace("<", "\\u003c")
    script = scripts("shapes.js", "colours.js", "ties.js", "network.js", "plots.js") + (
        HERE / "player.js"
    ).read_text("utf-8")
    head, middle, tail = (HERE / "page.html").read_text("utf-8").split("@@")
    return head + data + middle + script + tail


def _packed(recording: Recording) -> dict[str, Any]:
    network, parameters = recording.network, recording.parameters
    levels = np.array([frame.levels for frame in recording.frames.values()])
    levels[1:] ^= levels[:-1].copy()  # mostly zeros, then
    table = {x: one for x, one in parameters._columns.items() if not x.startswith("_")}
    return {
        "title": recording.title,
        "staticData": static_data_of(network, parameters),
        "ties": ties_of(network) | {"directed": network.directed},
        "table": {name: list(map(in_short, values)) for name, values in table.items()},
        "colour": recording.colour,
        "rounds": list(recording.frames),
        "marks": list(recording.marks),
        "measured": {x: list(map(plotted, one)) for x, one in recording.measured.items()},
        "top": LEVELS,
        "changes": _compressed(levels.tobytes()),
        "toggles": _compressed(json.dumps(_toggles(recording)).encode()),
    }


def _toggles(recording: Recording) -> list[list[int]]:
    """For each frame, the edges that have appeared or vanished, each as from × n + to."""
    places, before, toggles = np.array([recording.network.n, 1]), recording.network.edges(), []
    for _, edges in recording.frames.values():
        toggles.append(
            [] if edges is before else np.setxor1d(before @ places, edges @ places).tolist()
        )
        before = edges
    return toggles


def _compressed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 9)).decode()
