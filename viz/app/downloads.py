"""The run so far, as a table, a picture or a page."""

from dataclasses import replace

import pandas as pd

from upstream.experiments.runner.outputs import table_text
from upstream.model.running.columns import table_of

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


def players(playback: Playback) -> str:
    """The players' table of the round that is shown."""
    tables = []
    with playback.lock:
        for side in playback.timeline.sides:
            model = side.model
            names = list(map(model.network.name, range(len(model.players))))
            columns = table_of(names, side.played[0], model.parameters.population)
            shown = {"network": side.recording.title, "round": model.round}
            tables.append(pd.DataFrame(shown | columns | side.engine.own_columns()))
    return table_text(pd.concat(tables))


def html(playback: Playback, anonymous: bool = False) -> str:
    """One page that replays the run offline. Of a table, it has only the column on the screen."""
    return page.render(_recordings(playback), anonymous)


def personal_data(playback: Playback) -> list[str]:
    """What that page would hold about the players, in words."""
    columns, sides = [playback.looks["colour"]], playback.timeline.sides
    held = (page.personal_data(replace(side.recording, columns=columns)) for side in sides)
    return list(dict.fromkeys(words for some in held for words in some))


def _recordings(playback: Playback) -> list[Recording]:
    with playback.lock:
        timeline, colour = playback.timeline, playback.looks["colour"]
        return [
            replace(side.replay(), marks=timeline.marks_of(place), colour=colour, columns=[colour])
            for place, side in enumerate(timeline.sides)
        ]
