"""Several runs of one setting, and the folder that `upstream run --out` keeps them in."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from upstream.inputs.errors import InputError
from upstream.model import Parameters, Result, simulate
from upstream.networks.catalogue import network_hash

from .runner.outputs import csv_text, writable_folder, write_table, write_text
from .runner.release import version
from .runner.sources import save_sources, surveys_of
from .runner.workers import Progress, Workers

FORMAT = 1
FILES = ("parameters.json", "results.csv", "series.csv", "players.csv", "figure.png")


def repeat(
    parameters: Parameters, seeds: list[int], workers: int, progress: Progress, **options: Any
) -> list[Result]:
    """One run a seed. `options` go to `simulate`."""
    play: Callable[..., Result] = partial(simulate, parameters, **options)
    if min(workers, len(seeds)) > 1:
        with Workers(min(workers, len(seeds))) as pool:
            return pool.map(play, seeds, lambda done: progress(done, len(seeds)))
    results: list[Result] = []

    def on_round(played: int) -> None:
        progress(len(results) + played / parameters.rounds, len(seeds))

    for seed in seeds:
        results.append(play(seed, progress=on_round))
    return results


def results_csv(results: list[Result]) -> str:
    """A row for each run."""
    header = ["run", "seed", "rounds_played", *results[0].fractions]
    rows = (
        [run, result.seed, result.rounds_played, *result.fractions.values()]
        for run, result in enumerate(results)
    )
    return csv_text(header, rows)


def claim_folder(out: str, overwrite: bool) -> Path:
    """A folder to save in, checked before the run."""
    folder = writable_folder(out)
    if (folder / "runs.sqlite").exists():
        raise InputError(f"{out} holds a sweep; choose another folder", "out")
    taken = [name for name in FILES if (folder / name).exists()]
    if taken and not overwrite:
        message = (
            f"{out} already holds {', '.join(taken)}; choose another folder, or give `overwrite`"
        )
        raise InputError(message, "out")
    return folder


def save(folder: Path, results: list[Result], record_every: int) -> None:
    """Write the tables and what made them."""
    import pandas as pd

    first = results[0]
    about = {
        "format": FORMAT,
        "version": version(),
        "seed": first.seed,
        "runs": len(results),
        "engine": first.engine,
        "record_every": record_every,
        "network_hash": network_hash(first.parameters),
        "parameters": first.parameters.as_dict(),
    }
    write_text(folder / "parameters.json", json.dumps(about, indent=2) + "\n")
    save_sources(folder, surveys_of([first.parameters]))
    write_text(folder / "results.csv", results_csv(results))
    for name in ("series", "players"):
        by_run = {run: getattr(result, name) for run, result in enumerate(results)}
        table = pd.concat(by_run, names=["run"]).reset_index("run")
        if len(table):
            write_table(folder / f"{name}.csv", table)
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)  # from results that we overwrite
