"""Several runs of one setting, as `upstream run` plays them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from upstream.model import Parameters, Result, simulate

from .runner.outputs import csv_text
from .runner.playing import CHECKPOINTS
from .runner.workers import Progress, Workers


def repeat(
    parameters: Parameters,
    seeds: list[int],
    workers: int,
    progress: Progress,
    folder: Path | None = None,
    **options: Any,
) -> list[Result]:
    """One run a seed. A single run has the workers as threads. `options` go to `simulate`."""
    play: Callable[..., Result] = partial(_play, parameters, folder and folder.resolve(), **options)
    results: list[Result] = []

    def on_round(played: int) -> None:
        progress(len(results) + played / parameters.rounds, len(seeds))

    if min(workers, len(seeds)) > 1:
        with Workers(min(workers, len(seeds))) as pool:
            results = pool.map(play, seeds, lambda done: progress(done, len(seeds)))
    for seed in seeds[len(results) :]:
        results.append(play(seed, progress=on_round, workers=workers))
    if parameters.average_from:
        from .statistics.drift import warn_of_drift

        names = results[0].fractions
        warn_of_drift((x, [one.time_means[f"{x}_time_drift"] for one in results]) for x in names)
    return results


def _play(parameters: Parameters, folder: Path | None, seed: int, **options: Any) -> Result:
    checkpoint = folder and folder / CHECKPOINTS / f"run-{seed}.npz"
    return simulate(parameters, seed, checkpoint=checkpoint, **options)


def results_csv(results: list[Result]) -> str:
    """A row for each run."""
    header = ["run", "seed", "rounds_played", *results[0].fractions, *results[0].time_means]
    rows = (
        [run, one.seed, one.rounds_played, *one.fractions.values(), *one.time_means.values()]
        for run, one in enumerate(results)
    )
    return csv_text(header, rows)
