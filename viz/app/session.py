"""One tab's models, and the thread that plays them."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

import pandas as pd

from upstream.experiments.runner.outputs import table_text
from upstream.model import UpstreamModel

from ..widget.view import NetworkView
from .settings import Setup
from .story import Scene, play_and_tell

MAX_FRAME_RATE = 60
FRAMES_AHEAD = 2  # of the browser: so Pause is prompt, and a closed tab's model stops at once
SCENE_SECONDS = 2.2


class Session:
    """Its methods are the app's buttons. `on_playing` hears when play starts and stops."""

    def __init__(self, setup: Setup, on_playing: Callable[[bool], None]) -> None:
        self.setup, self.on_playing = setup, on_playing
        self.speed = 1  # rounds a second
        self.lock = threading.RLock()
        self.views: list[NetworkView] = []
        self.scenes: deque[Scene] = deque()
        self._halt: threading.Event | None = None  # tells the playing thread to end
        self._drawn_at = time.monotonic()
        self.reset()

    @property
    def shown(self) -> list[NetworkView]:
        """One view, or two when comparing."""
        return self.views[: len(self.setup.sides)]

    @property
    def models(self) -> list[UpstreamModel]:
        """The models in those views."""
        return [view.model for view in self.shown]

    def load(self, setup: Setup) -> None:
        """Start afresh if the setup is another. Play goes on, if it was on."""
        if setup != self.setup:
            with self.lock:
                self.setup = setup
                self._rebuild()

    def reset(self) -> None:
        """Back to round 0, paused."""
        self.pause()
        with self.lock:
            self._rebuild()

    def _rebuild(self) -> None:
        self.scenes.clear()
        for side, model in enumerate(self.setup.models()):
            if side < len(self.views):
                self.views[side].show(model)
            else:
                self.views.append(NetworkView(model))
                self.views[side]._model_lock = self.lock

    def play(self) -> None:
        """Play until paused, or until the run or the story ends. A finished run starts again."""
        if self._halt and not self._halt.is_set():
            return
        if not (self.scenes or any(model.running for model in self.models)):
            self.reset()
        self._halt = threading.Event()
        self.on_playing(True)
        threading.Thread(target=self._keep_playing, args=(self._halt,), daemon=True).start()

    def pause(self) -> None:
        """Stop after the current round."""
        if self._halt and not self._halt.is_set():
            self._halt.set()
            self.on_playing(False)

    def step(self) -> None:
        """One round, or one scene of a story."""
        self.pause()
        with self.lock:
            self._advance(1)

    def follow(self) -> None:
        """Tell the next round as a story."""
        self.pause()
        with self.lock:
            self.scenes = deque(play_and_tell(self.models[0]))
            for view in self.shown[1:]:
                if view.model.running:
                    view.model.step()
                view.refresh()
        self.play()

    def csv(self) -> str:
        """Every round so far."""
        with self.lock:
            tables = [
                (str(model.network), model.datacollector.get_model_vars_dataframe())
                for model in self.models
            ]
        joined = pd.concat([table for _, table in tables], keys=[name for name, _ in tables])
        return table_text(joined.rename_axis(["network", None]).reset_index("network"))

    def close(self) -> None:
        """The tab is gone."""
        if self._halt:
            self._halt.set()

    def _keep_playing(self, halt: threading.Event) -> None:
        due = self._drawn_at = time.monotonic()
        while not halt.wait(max(0.001, due - time.monotonic())):
            if any(view._sent - view._seen >= FRAMES_AHEAD for view in self.shown):
                due = time.monotonic() + min(
                    0.25, max(0.024, time.monotonic() - self._drawn_at) / 8
                )
                continue
            rounds = math.ceil(self.speed / MAX_FRAME_RATE)
            with self.lock:
                if halt.is_set():
                    return
                telling = bool(self.scenes)
                due = time.monotonic() + (SCENE_SECONDS if telling else rounds / self.speed)
                waited = min(time.monotonic() - self._drawn_at, 0.25)
                self._advance(max(rounds, int(self.speed * waited)))  # a slow screen skips frames
                over = not self.scenes if telling else not any(one.running for one in self.models)
            if over and not halt.is_set():
                self.pause()

    def _advance(self, rounds: int) -> None:
        self._drawn_at = time.monotonic()
        if self.scenes:
            self.views[0]._draw(self.scenes.popleft())
            return
        for _ in range(rounds):
            for model in self.models:
                if model.running:
                    model.step()
            if time.monotonic() - self._drawn_at > 0.03:  # a large model: keep the frames coming
                break
        for view in self.shown:
            view.refresh()
