"""`Experiment`: playing a study's runs, and leaving its folder whole."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.earlier.stores import engine_held
from upstream.inputs.errors import quietly
from upstream.model import Parameters
from upstream.model.running.engine_choice import choose_engines
from upstream.model.running.input_files import input_files
from upstream.model.running.movement import Movement

from ..runner.folders import Folder, write_all
from ..runner.measured import Wanted
from ..runner.outputs import reaching_the_end, table_text, write_table, write_text
from ..runner.planning import Run, identity, plan_runs
from ..runner.playing import SweepError, play_runs
from ..runner.store import Store, open_store
from ..runner.workers import Progress, Workers
from ..statistics.cuts import warn_of_cuts
from ..statistics.quantity import Quantity
from .description import Study
from .methods import FILE, methods_text
from .packing import Package

TABLES = ("results.csv", "summary.csv", "methods.md", "failures.csv")
PLOT, SERIES_PLOT = ("plot.png", "plot.pdf"), ("series.png", "series.pdf")
# For each table, the files that no longer fit once it has changed.
DRAWN_FROM = {
    "results.csv": (
        "series.csv",
        "players.csv",
        "curves.csv",
        "design-played.csv",
        *PLOT,
        *SERIES_PLOT,
    ),
    "summary.csv": (*PLOT, *SERIES_PLOT),
    "series.csv": SERIES_PLOT,
}
# While this is set, it answers for the runs of a plan, and none is played. See `repetitions`.
RECORDED: ContextVar[Callable[[Sequence[Run]], pd.DataFrame] | None] = ContextVar(
    "recorded", default=None
)


def folder_for(out: Any, points: Iterable[Parameters], *inputs: Any) -> Folder | None:
    """The folder that `out` names, for runs of these points that also read these files."""
    if out is None:
        return None
    folder = out if isinstance(out, Folder) else Folder(out)
    folder.inputs |= input_files(points) | {one for one in inputs if isinstance(one, str | Path)}
    return folder


class Experiment:
    """A study that is being played. Get one from `conducting`."""

    def __init__(
        self, study: Study, store: Store, pool: Workers, engine: str, libraries: Sequence[str]
    ) -> None:
        self.study, self.store, self.pool, self.seed = study, store, pool, store.seed
        self.package: Package | None = None
        self.wanted = Wanted(store)
        self._engine, self._libraries = engine, libraries

    def engines(self, points: Sequence[Parameters]) -> list[str]:
        """The engine that plays each point. `conducting` has given any notice about that."""
        with quietly():
            chosen = choose_engines(self._engine, points)
        return [engine_held(self.store, *one) for one in zip(points, chosen, strict=True)]

    def plan(
        self, points: Sequence[Parameters], runs: int, networks: int | None = None
    ) -> list[Run]:
        """The runs of these points. In a design, a point that comes again gets runs of its own."""
        plan, listed = list[Run](), Counter[str]()
        for point, engine in zip(points, self.engines(points), strict=True):
            series = listed[setting := identity(point, engine)]
            listed[setting] += self.study.design is not None
            plan += plan_runs(point, runs, networks, self.seed, engine, series)
        return plan

    def play(self, plan: Sequence[Run], progress: Progress | None = None) -> pd.DataFrame:
        """A row for each run, by its place in the plan."""
        if recorded := RECORDED.get():
            return recorded(plan)
        return play_runs(plan, self.store, self.pool, progress, self.wanted)

    def warn_of_cuts(self) -> None:
        """Say so if runs were cut while they still moved. A series shows that by itself."""
        by_point: dict[Any, list[Movement]] = {}
        for point, movement in () if self.wanted.every else self.wanted.movements.values():
            by_point.setdefault(point, []).append(movement)
        warn_of_cuts(by_point)

    def report(
        self,
        plan: Sequence[Run],
        tables: tuple[pd.DataFrame, pd.DataFrame],
        done: str,
        write_more: Callable[[Path], None] | None = None,
    ) -> None:
        """Save results.csv, summary.csv, the study, and what `write_more` puts beside them."""
        if (folder := self.store.folder) is None or self.package is None:
            return
        results, summary = tables
        engines = {run.engine for run in plan}
        known = {"seed": self.seed, "engine": "agents" if engines == {"agents"} else None}
        text = methods_text(
            self.study.having(**known),
            list({id(run.parameters): run.parameters for run in plan}.values()),
            f"{done} {reaching_the_end(results['rounds_played'], results['rounds'])}",
            folder.path,
            seed=self.seed,
            engines=engines | {self.store.recall("other engine") or plan[0].engine},
            releases=results["version_" if "version_" in results else "version"],
            libraries=self._libraries,
        )
        with folder.saving(self.package.outdated(), DRAWN_FROM) as staging:
            write_table(staging / "results.csv", results)
            write_table(staging / "summary.csv", summary)
            write_text(staging / FILE, text)
            write_all(staging, self.package.files(**known))
            if write_more:
                write_more(staging)


@contextmanager
def conducting(
    study: Study,
    points: Sequence[Parameters],
    *,
    seed: int | None,
    engine: str,
    workers: int | None,
    client: Any,
    out: Any,
    more: Sequence[str] = (),
    libraries: Sequence[str] = (),
) -> Iterator[Experiment]:
    """An experiment that saves the `TABLES` and `more`, and keeps failures.csv true.

    `points` need not be all that it will play, but must have all its inputs and its code.
    """
    choose_engines(engine, points)
    folder = folder_for(out, points)
    earlier = (
        *TABLES,
        "series.csv",
        "design-played.csv",
        *PLOT,
        *SERIES_PLOT,
        "earlier-results.csv",
    )
    with (
        Workers(workers, client) as pool,
        open_store(folder, seed, study.experiment, (*TABLES, *more), earlier) as store,
    ):
        experiment = Experiment(study, store, pool, engine, libraries)
        experiment.package = Package(study, points, folder, libraries) if folder else None
        try:
            yield experiment
        except SweepError as error:
            if folder:
                folder.write_texts({"failures.csv": table_text(error.failures)})
            raise
        if folder:
            folder.remove(["failures.csv"])
        if study.experiment in ("sweep", "threshold", "sensitivity"):  # Others count the undecided.
            experiment.warn_of_cuts()


def what_counts(plan: Sequence[Run], quantity: Quantity) -> str:
    """The outcome of a run, in words. A share without a name is that of each strategy."""
    averaged = any(run.parameters.average_from for run in plan)
    if not quantity.is_share:
        when = "the recorded rounds from `average_from` on" if averaged else "the last round"
        return f"the measure `{quantity.name}` in {when}"
    what = "mean share over the rounds from `average_from` on" if averaged else "final share"
    return f"{quantity.name or 'each strategy'}'s {what}"
