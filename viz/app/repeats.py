"""Was that luck? Many runs that answer a question about a tab's run, tallied as they come."""

import math
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from upstream.experiments.runner.outputs import csv_text
from upstream.experiments.statistics.intervals import probability_interval
from upstream.inputs.errors import InputError, WorkError

from ..widget.static_data import scripts
from . import helpers
from .changes import write_changes
from .controls import LOOKS, SET, in_our_words
from .questions import (
    Plan,
    Question,
    left_out,
    outcomes_of,
    plans_for,
    read_question,
    settings_to_vary,
)
from .timeline import Timeline

BINS = 10
AHEAD = 40  # jobs handed over at a time


class Tally(anywidget.AnyWidget):
    """The form for a question, its answer with the commands that do the same, and the last one."""

    _esm = scripts("shapes.js", "plots.js") + Path(__file__).with_name("tally.js").read_text(
        "utf-8"
    )

    menus: Any = traitlets.Dict().tag(sync=True)
    data: Any = traitlets.Dict({"status": "", "sides": []}).tag(sync=True)
    before: Any = traitlets.Dict().tag(sync=True)
    problem = traitlets.Unicode().tag(sync=True)  # why the latest question was refused
    stale = traitlets.Unicode().tag(sync=True)  # why these are not runs of the present setting


class Repeats:
    """Many runs of a tab's setting. `tally` is None until it is first needed."""

    def __init__(self, on_question: Callable[[Mapping[str, Any]], None]) -> None:
        self.tally: Tally | None = None
        self.shown, self._on_question = False, on_question
        self._cancelled, self._lock = threading.Event(), threading.Lock()
        self._cancelled.set()
        self._job: _Job | None = None

    @property
    def busy(self) -> bool:
        """Whether runs are being played."""
        return not self._cancelled.is_set()

    def start(
        self, timeline: Timeline, asked: Mapping[str, Any], on_end: Callable[[], None]
    ) -> None:
        """Begin new repeats, in place of any that were being played."""
        if not (tally := self.tally):
            tally = self.tally = Tally()
            tally.on_msg(lambda _, message, __: self._on_question(message))
        self.shown = True
        try:
            job = _Job(read_question(asked, timeline), timeline)
        except InputError as error:
            tally.problem = in_our_words(str(error))
            return
        self.cancel()
        if (last := self._job) and len(last.left) < last.total:
            tally.before = last.picture() | {"had": _differences(last.basis, job.basis)}
        tally.data = job.picture("Starting; the first time takes a while.") | {"fresh": True}
        tally.problem, self._job, self._cancelled = "", job, threading.Event()
        threading.Thread(
            target=self._work, args=(job, self._cancelled, on_end), daemon=True
        ).start()

    def _work(self, job: "_Job", cancelled: threading.Event, on_end: Callable[[], None]) -> None:
        while not cancelled.is_set():
            try:
                played, status = helpers.play_some(job.left[:AHEAD], job.seed, cancelled), ""
            except WorkError as error:
                played, status = ([], ""), f"Stopped: {error}"
            with self._lock:
                if cancelled.is_set() or not self.tally:
                    return
                job.take(*played)
                self.tally.data = job.picture(status)
                if status or not job.left:
                    cancelled.set()
        on_end()

    def cancel(self) -> None:
        """Stop playing, and keep the runs that have finished."""
        with self._lock:
            if self.busy and self.tally and (job := self._job):
                done = job.total - len(job.left)
                self.tally.data = job.picture(f"Cancelled after {done} of {job.total} runs.")
            self._cancelled.set()

    def compare(self, timeline: Timeline) -> None:
        """Renew the menus, and mark the tally if the run is no longer the one that it is about."""
        if not self.tally:
            return
        self.tally.menus = {
            "outcomes": list(outcomes_of(timeline).items()),
            "settings": [(name, *one) for name, one in settings_to_vary(timeline).items()],
        }
        if job := self._job:
            had = _differences(job.basis, _basis(timeline), job.question.against)
            self.tally.stale = had and f"Out of date: these runs had {had}. Ask again to catch up."


def _basis(timeline: Timeline) -> dict[str, Any]:
    """All on which a question's runs depend."""
    settings = {name: text for name, text in timeline.settings.items() if name not in LOOKS}
    changes = write_changes([one for one in timeline.changes if one.name != "paint"])[0]
    return settings | {"changes": changes, "": (timeline.uploads, timeline.first.sides[0].own_code)}


def _differences(was: dict[str, Any], now: dict[str, Any], ignored: str = "") -> str:
    names = [x for x in was | now if x not in ("", ignored) and was.get(x, "") != now.get(x, "")]
    texts = (
        f"{x.removeprefix(SET)} = {was.get(x) or ('none' if x == 'changes' else 'default')}"
        for x in names[:4]
    )
    return ", ".join(texts) or "an earlier file" * (was[""] != now[""])


class _Job:
    """One question. Runs are counted in order, so that short ones are not favoured."""

    def __init__(self, question: Question, timeline: Timeline) -> None:
        self.question, self.plans = question, plans_for(question, timeline)
        self.seed, self.basis, self.slow = timeline.first.seed, _basis(timeline), False
        self.about = {
            "question": question._asdict(),
            "outcome": outcomes_of(timeline)[question.outcome],
            "against": question.against.removeprefix(SET),
            "strategy": self.plans[0].quantity.name * self.plans[0].quantity.is_share,
            "changed": any(x.changes for plan in self.plans for x in plan.points),
            "leftOut": left_out(timeline, self.plans),
        }
        points = [point for plan in self.plans for point in plan.points]
        self.ends: dict[int, list[float]] = {id(point): [] for point in points}
        self.left = [(point, run) for run in range(question.runs) for point in points]
        self.total = len(self.left)

    def take(self, endings: list[dict[str, float]], engine: str) -> None:
        for (point, _), ending in zip(self.left, endings, strict=False):
            self.ends[id(point)].append(ending[self.plans[0].quantity.name])
        self.left, self.slow = self.left[len(endings) :], self.slow or engine == "agents"

    def picture(self, status: str = "") -> dict[str, Any]:
        status = status or f"{self.total - len(self.left)} of {self.total} runs."
        status += " This code does not compile, so it is slow." * self.slow
        known = [x for ends in self.ends.values() for x in ends if math.isfinite(x)]
        if lacking := self.total - len(self.left) - len(known):
            status += f" In {lacking} the outcome has no value, and they are left out."
        span = (0, 1) if self.about["strategy"] or not known else (min(known), max(known))
        edges = np.histogram_bin_edges([], BINS, span)
        sides = [self._side(plan, edges) for plan in self.plans]
        header = [
            "side",
            self.about["against"] or "value",
            "outcome",
            "mean",
            "low",
            "high",
            "runs",
        ]
        rows = [
            [side["title"], point["label"], self.about["outcome"], *point["mean"], point["runs"]]
            for side in sides
            for point in side["points"]
            if point["runs"]
        ]
        shown = {"status": status, "sides": sides, "span": edges[[0, -1]].tolist()}
        return self.about | shown | {"table": csv_text(list(map(str, header)), rows)}

    def _side(self, plan: Plan, edges: np.ndarray) -> dict[str, Any]:
        points = []
        for label, point in zip(plan.labels, plan.points, strict=True):
            ends = np.array(list(filter(math.isfinite, self.ends[id(point)])))
            points.append(found := dict[str, Any](label=label, runs=len(ends) * (len(ends) > 1)))
            if found["runs"]:
                wins = int((ends > 0.5).sum())
                found["mean"] = [float(ends.mean()), *map(float, plan.quantity.bounds(ends))]
                found["wins"] = [wins, *probability_interval(wins, len(ends))]
                found["bins"] = np.histogram(ends, edges)[0].tolist()
        return {
            "title": plan.title,
            "command": plan.command,
            "config": plan.config,
            "points": points,
        }
