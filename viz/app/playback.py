"""Playing a tab's timeline on its views, at a pace that leaves every other tab its share."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..widget.frames import frame_of
from ..widget.view import NetworkView
from .changes import Change
from .history import History
from .mistakes import USER_ERRORS, explain
from .story import Scene, tell
from .timeline import Timeline
from .watchdog import SET_UP_SECONDS, progress, watching

FRAME_RATES = (13, 60)  # a tab's, from a crowded server to an idle one
FRAMES_IN_ALL = 240  # a second; past that, tabs get the lower rate
MODELS_SHARE = 0.45  # of Python's one core. Past it rounds slow down, and frames do not
SILENT_SECONDS = 2  # then a tab whose browser has gone leaves its share to the others
SCENE_SECONDS = 2.2
MOST_MARKS = 40
FULL_EVERY = 16  # frames; the others only add a point to the plots

_PLAYING: set[threading.Event] = set()
_TURN = threading.Lock()


@contextmanager
def _turn() -> Iterator[None]:
    """Let the tabs' threads compute one at a time, which wastes less than competing for Python."""
    mine = _TURN.acquire(timeout=0.1)
    try:
        yield
    finally:
        if mine:
            _TURN.release()


class TimelineView(NetworkView):
    """One side of a playback, whose painting and timeline act through it."""

    def __init__(self, playback: "Playback", place: int) -> None:
        self._playback, self._place = playback, place
        super().__init__(playback.timeline.sides[place].model)
        self._model_lock = playback.lock

    def _contents(self) -> dict[str, Any]:
        timeline, place = self._playback.timeline, self._place
        side, ahead = timeline.sides[place], timeline.ahead
        brief = self._playback.in_flight and side.model.running and self._sent % FULL_EVERY > 0
        (now, parameters), count = side.played, side.model.round + 1
        return frame_of(self.model, now, side.records, count, side.measured, brief) | {
            "title": timeline.setup.title(place),
            "average": parameters.payoff == "average",
            "plots": {name: one.columns[0] for name, one in side.measures.items()},
            "looks": self._playback.looks,
            "second": place > 0,
            "pointed": self._playback.pointing(side.model),
            "clock": timeline.clock,
            "furthest": timeline.furthest,
            "marks": timeline.marks_of(place)[-MOST_MARKS:],
            "ahead": _in_words(ahead) if ahead else "",
        }

    def _own_columns(self) -> str:
        parameters = self.model.parameters
        is_same = self._playback.in_flight and not (parameters.own_code or parameters.evolve)
        return self._columns if is_same else super()._own_columns()

    def _look(self, name: str, text: str) -> None:
        self._playback.look(name, text)

    def _receive(self, widget: Any, message: dict[str, Any], buffers: Any) -> None:
        if isinstance(message.get("seek"), int):
            self._playback.seek(message["seek"])
        else:
            super()._receive(widget, message, buffers)

    def _paint(self, nodes: Sequence[int], name: str, continues: bool) -> None:
        with self._playback.changing(undoable=not continues):
            self._playback.timeline.paint(self._place, name, nodes)
        self._playback.on_change()


def _in_words(ahead: Sequence[Change]) -> str:
    count = f"{len(ahead)} changes lie" if ahead[1:] else "1 change lies"
    return f"{count} ahead. Playing on comes to “{ahead[0].label}” after round {ahead[0].clock}."


class Playback:
    """What the toolbar's buttons do. `on_change` hears of whatever the page shows."""

    def __init__(self, timeline: Timeline, on_change: Callable[[], None]) -> None:
        self.on_change, self.speed, self.problem = on_change, 40, ""
        self.timeline, self.history, self.looks = timeline, History(), {"colour": "", "plot": ""}
        self.in_flight = False  # whether the frame being drawn follows straight on the last
        self.pointing: Callable[[Any], list[int]] = lambda model: []  # the players to ring
        self.lock = threading.RLock()
        self.views: list[TimelineView] = []
        self.scenes: deque[Scene] = deque()
        self._halt = threading.Event()  # tells the playing thread to end
        self._halt.set()
        self.load(timeline, undoable=False)

    @property
    def playing(self) -> bool:
        """Whether the run is being played right now."""
        return not self._halt.is_set()

    @property
    def shown(self) -> list[TimelineView]:
        """One view, or two when comparing."""
        return self.views[: len(self.timeline.sides)]

    def load(self, timeline: Timeline, undoable: bool = True) -> None:
        """Show another run. If the last one was playing, so will this."""
        with self.changing(undoable):
            self.timeline = timeline
            timeline.plot(self.looks["plot"])

    def return_to(self, copy: Timeline) -> None:
        """Pause at a run that the history has kept."""
        self.pause()
        with self.guarded():
            self.timeline = copy
            copy.resume()
            copy.plot(self.looks["plot"])

    def look(self, name: str, text: str) -> None:
        """Choose what colours the players, or the measure that is plotted."""
        with self.guarded():
            self.looks[name] = text
            self.timeline.plot(self.looks["plot"])
        self.on_change()

    @contextmanager
    def changing(self, undoable: bool = True) -> Iterator[None]:
        """A guarded block that drops the run or its future, which may first be kept for undoing."""
        with self.guarded():
            if undoable:
                self.history.keep(self.timeline)
            yield

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """A block in which to change the timeline; the views then follow.

        An error in the user's code ends play, and nothing else. If the block interrupts the
        animation of a chain, playback pauses.
        """
        with self.lock:
            if was_telling := bool(self.scenes):
                self.scenes.clear()
                self._halt.set()
            had_problem, self.problem = self.problem, ""
            try:
                with watching():
                    yield
                    self._draw()
            except USER_ERRORS as error:
                self.in_flight = False
                self.problem = explain(error, self.timeline.first.sides[0].settings)
                self._halt.set()
                with suppress(*USER_ERRORS), watching():
                    self.timeline.resume()  # the round was cut short, so undo it
                    self._draw()
            self.in_flight = False
        if self.problem or had_problem or was_telling:
            self.on_change()

    def play(self) -> None:
        """Play until paused, or until the run or the story ends."""
        if not self.playing:
            self._halt = threading.Event()
            threading.Thread(target=self._keep_playing, args=(self._halt,), daemon=True).start()
            self.on_change()

    def pause(self) -> None:
        """Stop after the current round."""
        if self.playing:
            self._halt.set()
            self.on_change()

    def stop(self) -> None:
        """Stop playing, for a tab that has been closed."""
        self._halt.set()

    def step(self) -> None:
        """One round, or one scene of a story."""
        self.pause()
        self._advance(1, math.inf)

    def seek(self, clock: int) -> None:
        """Pause at another round."""
        self.pause()
        texts = self.timeline.texts
        with self.guarded():
            self.timeline.seek(clock)
        if texts != self.timeline.texts:
            self.on_change()

    def follow(self) -> None:
        """Show the next round slowly, scene by scene; or of a run that is over, the last."""
        self.pause()
        with self.guarded():
            if not (first := self.timeline.sides[0].model).running:  # then its last round
                self.timeline.seek(min(self.timeline.clock, first.round) - 1)
            if self.timeline.sides[0].model.running:
                self.timeline.play_round(watched=True)
                self.scenes.extend(tell(self.timeline.sides[0].model))
                self.timeline.arrive()
        if self.scenes:
            self.play()
        self.on_change()  # the round may have reached a change

    def _draw(self) -> None:
        for place, side in enumerate(self.timeline.sides):
            is_new = place == len(self.views) or self.views[place].model is not side.model
            progress(SET_UP_SECONDS * is_new)
            if place == len(self.views):
                self.views.append(TimelineView(self, place))
            elif is_new:
                self.views[place].show(side.model)
            elif place or not self.scenes:
                self.views[place].refresh()

    def _keep_playing(self, halt: threading.Event) -> None:
        due = drawn_at = time.monotonic()
        owed = 1.0  # rounds
        while not halt.wait(max(0.001, due - time.monotonic())):
            now = time.monotonic()
            if any(view._is_behind() for view in self.shown):
                due = now + min(0.25, max(0.024, now - drawn_at) / 8)
                if now - drawn_at > SILENT_SECONDS:
                    _PLAYING.discard(halt)
                continue
            _PLAYING.add(halt)
            tabs = len(_PLAYING)
            rate = min(max(FRAMES_IN_ALL / tabs, FRAME_RATES[0]), FRAME_RATES[1], self.speed)
            for view in self.shown:  # hearing back from a browser costs more than a frame does
                view._batch = 1 + min(11, tabs // 3)
            telling, crowded = bool(self.scenes), tabs > 1 and now > due + 0.25 / rate
            due = now + SCENE_SECONDS if telling else max(due + 1 / rate, now)
            owed, drawn_at = owed % 1 + self.speed * min(now - drawn_at, 0.25), now
            seconds = max(MODELS_SHARE / (tabs * rate), 0.03 * (tabs == 1))
            with _turn():
                crowded |= tabs > 1 and time.monotonic() > now + 0.25 / rate
                self._advance(1 if crowded else max(1, int(owed)), seconds, halt)
            if not (self.scenes if telling else self.timeline.running) and not halt.is_set():
                self.pause()
        _PLAYING.discard(halt)

    def _advance(self, rounds: int, seconds: float, halt: threading.Event | None = None) -> None:
        """Up to so many rounds, in about so much of the processor's time."""
        with self.lock:
            if halt and halt.is_set():
                return
            if self.scenes:
                self.views[0]._draw(self.scenes.popleft())
                return
            timeline, texts = self.timeline, self.timeline.texts
            was_new = not timeline.furthest
            with self.guarded():
                began = time.thread_time()
                for played in range(rounds):
                    spent = time.thread_time() - began
                    last = played == rounds - 1 or spent * (played + 2) > seconds * max(played, 1)
                    if timeline.running:
                        timeline.step(watched=last)
                    if last or not timeline.running:
                        break
                self.in_flight = halt is not None
        if texts != timeline.texts or was_new or not timeline.running:
            self.on_change()
