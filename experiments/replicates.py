"""Several runs of one setting, as `upstream run` plays them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from upstream.inputs.errors import warn
from upstream.model import MeasureError, Parameters, Result, simulation
from upstream.model.setup.usercode.measures import without_value

from .runner.folders import CHECKPOINTS
from .runner.outputs import csv_text
from .runner.workers import Progress, Workers


def repeat(
    parameters: Parameters,
    seeds: list[int],
    workers: int,
    progress: Progress,
    folder: Path | None = None,
    watcher: Any = None,
    **options: Any,
) -> list[Result]:
    """One run a seed. A single run has the workers as threads.

    `options` go to `simulation.play`, and so does `watcher` for the first run.
    """
    folder, watchers = folder and folder.resolve(), {seeds[0]: watcher}
    play: Callable[..., Result] = partial(_play, parameters, folder, watchers, **options)
    results: list[Result] = []

    def on_round(played: int) -> None:
        progress(len(results) + played / parameters.rounds, len(seeds))

    if min(workers, len(seeds)) > 1:
        with Workers(min(workers, len(seeds))) as pool:
            results = pool.map(play, seeds, lambda done: progress(done, len(seeds)))
    for seed in seeds[len(results) :]:
        results.append(play(seed, progress=on_round, workers=workers))
    if not any(one._failure for one in results):
        for message in without_value([one.measures for one in results], [parameters]):
            warn(message)
    if movements := [one._movement for one in results if one._movement]:
        from .statistics.cuts import warn_of_cuts

        warn_of_cuts({parameters: movements})
    if parameters.average_from:
        from .statistics.drift import warn_of_drift

        names = results[0].fractions
        warn_of_drift((x, [one.time_means[f"{x}_time_drift"] for one in results]) for x in names)
    return results


def on_workers(
    parameters: Parameters,
    seeds: list[int],
    pool: Workers,
    progress: Progress | None,
    **options: Any,
) -> list[Result]:
    """One run a seed, without checkpoints. `options` go to `simulation.play`."""
    tell = (lambda done: progress(done, len(seeds))) if progress else None
    return pool.map(partial(_play, parameters, None, {}, **options), seeds, tell)


def _play(
    parameters: Parameters, folder: Path | None, watchers: dict[int, Any], seed: int, **options: Any
) -> Result:
    checkpoint = folder and folder / CHECKPOINTS / f"run-{seed}.npz"
    try:
        return simulation.play(
            parameters, seed, checkpoint=checkpoint, watcher=watchers.get(seed), **options
        )
    except MeasureError as error:  # the run is whole, and the caller reports this once it is saved
        return replace(error.result, _failure=f"in the run with seed {seed}, {error}")


def results_csv(results: list[Result]) -> str:
    """A row for each run."""
    ends = [one.fractions | one.time_means | one.measures for one in results]
    rows = (
        [run, one.seed, one.rounds_played, *(x if x == x else None for x in ends[run].values())]
        for run, one in enumerate(results)
    )
    return csv_text(["run", "seed", "rounds_played", *ends[0]], rows)
