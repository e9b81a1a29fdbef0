"""One HTML file that replays a run, with the app's own drawing code and nothing from outside."""

import base64
import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..widget.static_data import scripts, static_data_of
from .recording import Recording

HERE = Path(__file__).parent


def render(recordings: Sequence[Recording]) -> str:
    """The page as text. Users' text goes only into its JSON, where no < can end the script."""
    data = json.dumps(list(map(_packed, recordings)), separators=(",", ":")).replace("<", "\\u003c")
    script = scripts("shapes.js", "network.js", "plots.js") + (HERE / "player.js").read_text(
        "utf-8"
    )
    head, middle, tail = (HERE / "page.html").read_text("utf-8").split("@@")
    return head + data + middle + script + tail


def _packed(recording: Recording) -> dict[str, Any]:
    codes = np.array(list(recording.frames.values()))
    codes[1:] ^= codes[:-1].copy()  # mostly zeros, then
    return {
        "staticData": static_data_of(recording.network, recording.population, recording.title),
        "rounds": list(recording.frames),
        "marks": list(recording.marks),
        "changes": base64.b64encode(zlib.compress(codes.tobytes(), 9)).decode(),
    }
