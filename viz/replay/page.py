"""One HTML file that replays a run, with the app's own drawing code and nothing from outside."""

import base64
import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from upstream.networks.network import Network

from ..widget.frames import plotted
from ..widget.static_data import in_short, scripts, static_data_of, ties_of
from .recording import LEVELS, Recording

HERE = Path(__file__).parent


def render(recordings: Sequence[Recording], anonymous: bool = False) -> str:
    """The page as text. Users' text goes only into its JSON, where no < can end the script.

    If `anonymous`, it has no names and no columns, and the players come in a random order.
    """
    packed = [_packed(one, anonymous) for one in recordings]
    data = json.dumps(packed, separators=(",", ":")).replace("<", "\\u003c")
    script = scripts("shapes.js", "colours.js", "ties.js", "network.js", "plots.js") + (
        HERE / "player.js"
    ).read_text("utf-8")
    head, middle, tail = (HERE / "page.html").read_text("utf-8").split("@@")
    return head + data + middle + script + tail


def personal_data(recording: Recording) -> list[str]:
    """What the page holds about the players, in words."""
    names = ["the players' names"] * (recording.network.names is not None)
    return names + [f"the column {name}" for name in _table(recording)]


def _table(recording: Recording) -> dict[str, list[Any]]:
    columns = recording.parameters._columns
    wanted = columns if recording.columns is None else recording.columns
    return {x: columns[x] for x in wanted if x in columns and not x.startswith("_")}


def _packed(recording: Recording, anonymous: bool) -> dict[str, Any]:
    network = recording.network
    static, ties = static_data_of(network, recording.parameters), ties_of(network)
    numbers = np.arange(network.n)  # of each player on the page
    if anonymous:  # Ours follow the names in the alphabet.
        numbers = np.random.default_rng().permutation(network.n)
        static |= {"names": list(map(str, range(network.n)))}
        static |= {"kind": "free"} if static["kind"] == "own" else {}
    order = np.argsort(numbers)
    static["places"] = [static["places"][node] for node in order]
    static["zealots"] = sorted(numbers[static["zealots"]].tolist())
    widths = ties["widths"] or [1] * network.edge_count
    edges = sorted(
        zip(_renumbered(network.edges(), numbers, network).tolist(), widths, strict=True)
    )
    levels = np.array([frame.levels[:, order] for frame in recording.frames.values()])
    levels[1:] ^= levels[:-1].copy()  # mostly zeros, then
    table = {} if anonymous else _table(recording)
    return {
        "title": "A network" if anonymous and network.names else recording.title,
        "holds": [] if anonymous else personal_data(recording),
        "staticData": static,
        "ties": {"edges": [x for x, _ in edges], "widths": [x for _, x in edges]},
        "table": {name: list(map(in_short, values)) for name, values in table.items()},
        "colour": "" if anonymous and recording.colour in _table(recording) else recording.colour,
        "rounds": list(recording.frames),
        "marks": list(recording.marks),
        "measured": {x: list(map(plotted, one)) for x, one in recording.measured.items()},
        "dwell": recording.parameters._rounds_a_slice,
        "top": LEVELS,
        "changes": _compressed(levels.tobytes()),
        "toggles": _compressed(json.dumps(_toggles(recording, numbers)).encode()),
    }


def _renumbered(edges: np.ndarray, numbers: np.ndarray, network: Network) -> np.ndarray:
    return numbers[edges] if network.directed else np.sort(numbers[edges], axis=1)


def _toggles(recording: Recording, numbers: np.ndarray) -> list[list[int]]:
    """For each frame, the edges that have appeared or vanished, each as from × n + to."""
    places, before, toggles = np.array([recording.network.n, 1]), recording.network.edges(), []
    for _, edges in recording.frames.values():
        both = () if edges is before else (before, edges)
        keys = [_renumbered(one, numbers, recording.network) @ places for one in both]
        toggles.append(np.setxor1d(*keys).tolist() if keys else [])
        before = edges
    return toggles


def _compressed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 9)).decode()
