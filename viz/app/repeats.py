"""Was that luck? Many runs of a tab's setting, tallied as they come."""

import hashlib
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from upstream.experiments.statistics.intervals import mean_interval, probability_interval
from upstream.experiments.study.commands import command_of
from upstream.experiments.study.description import Study
from upstream.inputs.errors import InputError, WorkError, quietly
from upstream.model import Parameters
from upstream.model.setup.population import strategy_asked_about

from ..widget.static_data import scripts
from . import helpers
from .controls import HEAD_START, LOOKS, SET, in_our_words
from .settings import Setup, read_settings
from .timeline import Timeline

RUNS, BINS = 200, 10
RUNS_AT_EACH_B, VALUES_OF_B = 20, (1.1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
AHEAD = 40  # jobs handed over at a time


class Tally(anywidget.AnyWidget):
    """A histogram of the endings, or the curve against b, and the commands that do the same."""

    _esm = scripts("shapes.js", "plots.js") + Path(__file__).with_name("tally.js").read_text(
        "utf-8"
    )

    data: Any = traitlets.Dict().tag(sync=True)
    stale = traitlets.Unicode().tag(sync=True)  # why these are not runs of the present setting


class Repeats:
    """Many runs of a tab's setting. `tally` is None until it is first needed."""

    def __init__(self) -> None:
        self.tally: Tally | None = None
        self.shown = self.against_b = False
        self._cancelled, self._lock = threading.Event(), threading.Lock()
        self._cancelled.set()
        self._job: _Job | None = None
        self._asked: tuple[dict[str, str], Any] = {}, None  # the settings, and their files

    @property
    def busy(self) -> bool:
        """Whether runs are being played."""
        return not self._cancelled.is_set()

    def start(
        self,
        settings: dict[str, str],
        timeline: Timeline,
        against_b: bool,
        on_end: Callable[[], None],
    ) -> None:
        """Begin new repeats, in place of any that were being played."""
        self.cancel()
        tally = self.tally = self.tally or Tally()
        self.shown, self.against_b, self._asked = True, against_b, (settings, _files(timeline))
        setup = timeline.setup
        if against_b and len(setup.sides) == 1:  # with the other side's curve, if that can be had
            with suppress(InputError):
                other = read_settings(settings | {"compare": "yes"}, timeline.uploads)[0]
                setup = replace(
                    setup,
                    sides=setup.sides + other.sides[1:],
                    variants=setup.variants + other.variants[1:],
                )
        try:
            job = self._job = _Job(setup, against_b)
        except InputError as error:
            tally.data = {"status": in_our_words(str(error)), "sides": []}
            return
        tally.data = job.picture("Starting; the first time takes a while.") | {"fresh": True}
        cancelled = self._cancelled = threading.Event()

        def work() -> None:
            while not cancelled.is_set():
                try:
                    played, status = helpers.play_some(job.left[:AHEAD], setup.seed, cancelled), ""
                except WorkError as error:
                    played, status = ([], ""), f"Stopped: {error}"
                with self._lock:
                    if cancelled.is_set():
                        return
                    job.take(*played)
                    tally.data = job.picture(status)
                    if status or not job.left:
                        cancelled.set()
            on_end()

        threading.Thread(target=work, daemon=True).start()

    def cancel(self) -> None:
        """Stop playing, and keep the runs that have finished."""
        with self._lock:
            if self.busy and self.tally and (job := self._job):
                done = job.total - len(job.left)
                self.tally.data = job.picture(f"Cancelled after {done} of {job.total} runs.")
            self._cancelled.set()

    def compare(self, settings: dict[str, str], timeline: Timeline) -> None:
        """Mark the tally, if the run is no longer of the setting that it is about."""
        was, files = self._asked
        ignored = (*LOOKS, "b") if self.against_b else LOOKS
        names = [
            x for x in was | settings if x not in ignored and was.get(x, "") != settings.get(x, "")
        ]
        had = ", ".join(f"{x.removeprefix(SET)} = {was.get(x) or 'default'}" for x in names[:4])
        had = had or ("an earlier file" if files != _files(timeline) else "")
        if self.tally:
            self.tally.stale = (
                had and f"Out of date: these runs had {had}. Repeat them to catch up."
            )


def _files(timeline: Timeline) -> Any:
    return timeline.uploads, timeline.first.sides[0].own_code


class _Job:
    """One request for repeats. Runs are counted in order, so that short ones are not favoured."""

    def __init__(self, setup: Setup, against_b: bool) -> None:
        self.setup, self.against_b, self.slow = setup, against_b, False
        self.runs = RUNS_AT_EACH_B if against_b else RUNS
        self.strategy = strategy_asked_about(setup.sides[0].population)
        with quietly():
            sides = [replace(one, start=_start(one, setup.start)) for one in setup.sides]
            self.points = [
                [replace(x, b=b) for b in VALUES_OF_B] if against_b else [x] for x in sides
            ]
        self.ends: dict[int, list[float]] = {id(x): [] for side in self.points for x in side}
        self.left = [(x, run) for run in range(self.runs) for side in self.points for x in side]
        self.total, self.commands = len(self.left), [self._command(one) for one in sides]

    def take(self, endings: list[dict[str, float]], engine: str) -> None:
        for (point, _), ending in zip(self.left, endings, strict=False):
            self.ends[id(point)].append(ending[self.strategy])
        self.left, self.slow = self.left[len(endings) :], self.slow or engine == "agents"

    def picture(self, status: str = "") -> dict[str, Any]:
        status = status or f"{self.total - len(self.left)} of {self.total} runs."
        status += " This code does not compile, so it is slow." * self.slow
        titles = map(self.setup.title, range(len(self.points)))
        sides = [
            {"title": title, "command": command, "points": list(map(self._point, points))}
            for title, command, points in zip(titles, self.commands, self.points, strict=True)
        ]
        return {
            "status": status,
            "strategy": self.strategy,
            "curve": self.against_b,
            "sides": sides,
        }

    def _point(self, point: Parameters) -> dict[str, Any]:
        ends = np.array(self.ends[id(point)])
        if not len(ends):
            return {"b": point.b, "runs": 0}
        wins = int((ends > 0.5).sum())
        return {
            "b": point.b,
            "runs": len(ends),
            "mean": [float(ends.mean()), *mean_interval(ends)],
            "wins": [wins, *probability_interval(wins, len(ends))],
            "bins": np.histogram(ends, BINS, (0, 1))[0].tolist(),
        }

    def _command(self, side: Parameters) -> str:
        study = Study.of_point("sweep", side, runs=self.runs, seed=self.setup.seed)
        given = {**study.values, "network": [str(side.network)]}
        given |= {"b": list(VALUES_OF_B)} if self.against_b else {}
        study = replace(study, values=given | ({"nodes": [str(side.nodes)]} if side.nodes else {}))
        mark = hashlib.sha256(command_of(study, "study.toml").encode()).hexdigest()[:8]
        return command_of(study.having(out=f"results/repeat-{mark}"), "study.toml")


def _start(parameters: Parameters, start: str) -> str | None:
    """The app's head start, as the command line has it. There, chance breaks ties in degree."""
    if start == "random" or len(parameters.population) == 1:
        return None
    share = round(math.ceil(HEAD_START * parameters.n) / parameters.n, 6)
    return f"{parameters.population[0]}={share}@{'hubs' if start == 'hubs' else 'leaves'}"
