"""The run so far, as a table, a picture or a page."""

from dataclasses import replace

import pandas as pd

from upstream.experiments.runner.outputs import table_text

from ..replay import page
from ..replay.recording import Recording
from .playback import Playback


def csv(playback: Playback) -> str:
    """The time series from round 0. A round's shares include what was painted after it."""
    with playback.lock:
        sides = playback.timeline.sides
        tables = [
            pd.DataFrame({x: one[: side.model.round + 1] for x, one in side.records.items()})
            for side in sides
        ]
    joined = pd.concat(tables, keys=[side.recording.title for side in sides]).astype({"round": int})
    return table_text(joined.rename_axis(["network", None]).reset_index("network"))


def gif(playback: Playback) -> bytes:
    """An animation, for slides."""
    from ..replay import gif  # only now, since Matplotlib is slow to import

    return gif.render(_recordings(playback))


def html(playback: Playback) -> str:
    """One page that replays the run offline."""
    return page.render(_recordings(playback))


def _recordings(playback: Playback) -> list[Recording]:
    with playback.lock:
        timeline, colour = playback.timeline, playback.looks["colour"]
        return [
            replace(side.replay(), marks=timeline.marks_of(place), colour=colour)
            for place, side in enumerate(timeline.sides)
        ]
