"""Was that luck? Many runs of a tab's setting, tallied as they come."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from upstream.experiments.runner.repeating import arguments_of, repetition
from upstream.experiments.statistics.intervals import mean_interval, probability_interval
from upstream.inputs.errors import WorkError, quietly
from upstream.model import Parameters
from upstream.model.population import strategy_asked_about

from ..widget.static_data import scripts
from . import helpers
from .controls import HEAD_START
from .settings import CATCHING, Setup

RUNS, BINS = 200, 10
RUNS_AT_EACH_B, VALUES_OF_B = 20, (1.1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
AHEAD = 40  # jobs handed over at a time


class Tally(anywidget.AnyWidget):
    """A histogram of the endings, or the curve against b, and the commands that do the same."""

    _esm = scripts("shapes.js", "plots.js") + Path(__file__).with_name("tally.js").read_text(
        "utf-8"
    )

    data: Any = traitlets.Dict().tag(sync=True)


class Repeats:
    """Many runs of a tab's setting. `tally` is None until it is first needed."""

    def __init__(self) -> None:
        self.tally: Tally | None = None
        self.shown = self.against_b = False
        self._cancelled = threading.Event()
        self._cancelled.set()

    @property
    def busy(self) -> bool:
        """Whether runs are being played."""
        return not self._cancelled.is_set()

    def start(self, setup: Setup, against_b: bool, on_end: Callable[[], None]) -> None:
        """Begin new repeats, in place of any that were being played."""
        job = _Job(setup, against_b)
        tally = self._show(job.picture("Starting; the first time takes a while."), against_b)
        cancelled = self._cancelled = threading.Event()

        def work() -> None:
            status = ""
            try:
                while job.left and not cancelled.is_set():
                    job.take(*helpers.play_some(job.left[:AHEAD], setup.seed, cancelled))
                    if not cancelled.is_set():
                        tally.data = job.picture()
            except WorkError as error:
                status = f"Stopped by {error}"
            if not cancelled.is_set():
                tally.data = job.picture(status)
                cancelled.set()
                on_end()

        threading.Thread(target=work, daemon=True).start()

    def refuse(self, why: str, against_b: bool) -> None:
        """Say why there is nothing to tally."""
        self._show({"status": why, "sides": []}, against_b)

    def cancel(self) -> None:
        """Stop playing, and keep the runs that have finished."""
        self._cancelled.set()

    def _show(self, data: dict[str, Any], against_b: bool) -> Tally:
        self.cancel()
        self.tally = self.tally or Tally()
        self.tally.data, self.shown, self.against_b = data, True, against_b
        return self.tally


class _Job:
    """One request for repeats. Runs are counted in order, so that short ones are not favoured."""

    def __init__(self, setup: Setup, against_b: bool) -> None:
        self.setup, self.against_b, self.slow = setup, against_b, False
        self.runs = RUNS_AT_EACH_B if against_b else RUNS
        self.strategy = strategy_asked_about(setup.sides[0].population)
        with CATCHING, quietly():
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
        titles = (
            ", ".join(filter(None, [str(side.network), title]))
            for side, (title, _) in zip(self.setup.sides, self.setup.variants, strict=True)
        )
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
        given = arguments_of(side) | {"network": str(side.network)}
        given |= {"b": VALUES_OF_B} if self.against_b else {}
        seed = self.setup.seed
        return repetition(
            "sweep", given, {"runs": self.runs, "seed": seed, "out": f"results/seed-{seed}"}
        )


def _start(parameters: Parameters, start: str) -> str | None:
    """The app's head start, as the command line has it. There, chance breaks ties in degree."""
    if start == "random" or len(parameters.population) == 1:
        return None
    share = round(math.ceil(HEAD_START * parameters.n) / parameters.n, 6)
    return f"{parameters.population[0]}={share}@{'hubs' if start == 'hubs' else 'leaves'}"
