"""One tab: its settings, what is wrong with them, and the run that they lead to."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from urllib.parse import parse_qsl

import pandas as pd

from upstream.experiments.runner.outputs import table_text
from upstream.inputs.errors import InputError
from upstream.inputs.loading import describe

from ..replay import page
from ..replay.recording import Recording
from .changes import PAINT, Change, read_changes, write_changes
from .controls import CONTROLS, DEFAULTS, LIVE, SET, SPEEDS, UPLOAD, in_our_words
from .memory import release_soon
from .playback import Playback
from .repeats import Repeats
from .settings import Upload, from_query, read_settings, to_query, with_variant
from .timeline import Timeline


class Session:
    """One tab's settings and run. `on_change` is called whenever the page should be redrawn."""

    def __init__(self, query: str | None, on_change: Callable[[], None] = lambda: None) -> None:
        self.on_change: Callable[[], None] = lambda: None
        self.upload: Upload | None = None
        self.notes: list[str] = []
        self.errors: dict[str, str] = {}  # by control
        self.typed: dict[str, str] = {}  # not in effect, since something is wrong
        self.repeats = Repeats()
        self._linked = dict(parse_qsl(query or "")).get("changes", "")
        settings = from_query(query)
        timeline = self._timeline(settings, self._linked)
        if timeline is None:  # an impossible setting leaves a possible one playing
            timeline = Timeline(read_settings(DEFAULTS)[0], DEFAULTS, [])
        self.playback = Playback(timeline, lambda: self.on_change())
        self._set_speed(settings["speed"])
        self.on_change = on_change

    @property
    def settings(self) -> dict[str, str]:
        """The settings as the controls show them."""
        timeline = self.playback.timeline
        return timeline.settings | timeline.texts | self.typed | {"speed": str(self.playback.speed)}

    def address(self) -> tuple[str, list[str]]:
        """The query that repeats the run from round 0, and a note if it falls short."""
        timeline = self.playback.timeline
        text, left_out = write_changes(timeline.changes)
        first = timeline.settings | self.typed | {"speed": str(self.playback.speed)}
        notes = (
            [f"The address is full: it repeats this run only to round {left_out.clock}."]
            if left_out
            else []
        )
        return to_query(first | {"changes": text}), notes

    def edit(self, **texts: str) -> None:
        """Some settings act on the running model. The others begin a new run."""
        self._set_speed(texts.pop("speed", str(self.playback.speed)))
        if "variant" in texts:
            texts |= with_variant(texts["variant"], self.settings)
        with self.playback.lock:
            self.typed = self.typed | texts
            if texts:
                self._follow_settings()
        self.on_change()

    def receive(self, upload: Upload) -> None:
        """Play on an uploaded network, with the changes of an address that was waiting for one."""
        waiting = self.upload is None and UPLOAD in self.typed.values()
        self.upload = upload
        fresh = {} if waiting else {"network": UPLOAD, "columns": "", "layout": ""}
        self.begin(self.settings | fresh, self._linked if waiting else "")

    def begin(self, settings: dict[str, str], changes: str | Sequence[Change] = "") -> None:
        """A new run, if these settings allow one."""
        timeline = self._timeline(settings, changes)
        if timeline:
            self.playback.load(timeline)
        self.on_change()

    def reset(self) -> None:
        """Back to round 0, paused, with the settings as they stand and no painting."""
        self.playback.pause()
        timeline, kept = self.playback.timeline, (self.typed, self.errors)
        self.begin(timeline.settings | timeline.texts)
        if kept[0]:
            self.typed, self.errors = kept
            self.on_change()

    def reload(self) -> None:
        """After the user's code was saved, play the same run and changes again from round 0."""
        timeline = self.playback.timeline
        with suppress(InputError):
            if (
                not self.typed
                and read_settings(timeline.settings, self.upload)[0] == timeline.first
            ):
                self.on_change()
                return
        self.begin(timeline.settings | self.typed, timeline.changes)

    def play(self) -> None:
        """Play on. A finished run starts again."""
        if not (self.playback.scenes or self.playback.timeline.running):
            self.reset()
        self.playback.play()

    def repeat(self, against_b: bool) -> None:
        """Play the present setting many times."""
        timeline = self.playback.timeline
        settings = timeline.settings | timeline.texts | ({"compare": "yes"} if against_b else {})
        try:
            self.repeats.start(read_settings(settings, self.upload)[0], against_b, self.on_change)
        except InputError as error:
            self.repeats.refuse(in_our_words(str(error)), against_b)
        self.on_change()

    def csv(self) -> str:
        """The time series so far, as CSV."""
        with self.playback.lock:
            sides = self.playback.timeline.sides
            tables = [
                pd.DataFrame({x: one[: side.model.round] for x, one in side.records.items()})
                for side in sides
            ]
        joined = pd.concat(tables, keys=[side.title for side in sides]).astype({"round": int})
        return table_text(joined.rename_axis(["network", None]).reset_index("network"))

    def gif(self) -> bytes:
        """The run so far, as a GIF."""
        from ..replay import gif  # only now, since Matplotlib is slow to import

        return gif.render(self._recordings())

    def html(self) -> str:
        """The run so far, as a page that replays it."""
        return page.render(self._recordings())

    def close(self) -> None:
        """Release everything, since the tab is gone."""
        self.on_change = lambda: None
        self.playback.stop()
        self.repeats.cancel()
        release_soon()

    def _recordings(self) -> list[Recording]:
        with self.playback.lock:
            timeline = self.playback.timeline
            return [
                side.recording.until(
                    side.model.round, side.model.driver.codes, timeline.marks_of(x)
                )
                for x, side in enumerate(timeline.sides)
            ]

    def _set_speed(self, text: str) -> None:
        self.playback.speed = next((one for one in SPEEDS if str(one) == text), 40)

    def _follow_settings(self) -> None:
        timeline, wanted = self.playback.timeline, self.settings
        now = timeline.settings | timeline.texts
        new = {x: text for x, text in wanted.items() if now.get(x, "") != text and x != "speed"}
        try:
            setup, self.notes = read_settings(wanted, self.upload)
        except InputError as error:
            self._blame(error)
            return
        self.typed, self.errors, live = {}, {}, new.keys() <= set(LIVE)
        if live and timeline.clock:
            with self.playback.guarded():
                for name, text in new.items():
                    timeline.change(name, text)
        elif setup == timeline.setup and not new.keys() & timeline.texts.keys():
            timeline.settings = timeline.settings | new
        else:
            at_first = (one for one in timeline.changes if one[:2] == (0, PAINT))
            self.begin(wanted, list(at_first) if live else "")

    def _timeline(
        self, settings: dict[str, str], changes: str | Sequence[Change]
    ) -> Timeline | None:
        try:
            setup, self.notes = read_settings(settings, self.upload)
            try:
                changes = read_changes(changes) if isinstance(changes, str) else changes
                timeline = Timeline(setup, settings, changes)
            except InputError as error:
                timeline = Timeline(setup, settings, [])
                self.notes.append(f"The changes in this address are left out: {error}.")
        except (Exception, SystemExit) as error:  # a variant's own code may raise anything
            self.typed = settings
            self._blame(error)
            return None
        self.typed, self.errors = {}, {}
        return timeline

    def _blame(self, error: BaseException) -> None:
        if not isinstance(error, InputError):
            self.errors = {"variant": describe(error)}
            return
        own = error.name and error.name not in CONTROLS and SET + error.name in self.typed
        at_fault = (
            SET + str(error.name) if own else error.name if error.name in CONTROLS else "network"
        )
        self.errors = {str(at_fault): in_our_words(str(error))}
