"""Several runs of one setting, and the folder that `upstream run --out` keeps them in."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.release import version
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import whole
from upstream.model import Parameters, Result, simulate
from upstream.networks.catalogue import network_hash

from .runner.methods import other_folder, write_methods
from .runner.outputs import csv_text, writable_folder, write_table, write_text
from .runner.playing import CHECKPOINTS
from .runner.repeating import arguments_of, call_of, repetition
from .runner.sources import save_sources, surveys_of
from .runner.workers import Progress, Workers

FORMAT = 1
FILES = ("parameters.json", "results.csv", "series.csv", "players.csv", "figure.png", "methods.md")


def first_seed(seed: Any, folder: Path | None) -> int:
    """A drawn seed is noted in the folder, so that the same command carries on after a kill."""
    if seed is not None or folder is None:
        return check_seed(seed)
    note = folder / CHECKPOINTS / "seed.json"
    with suppress(OSError, ValueError, LookupError, TypeError):
        return whole("seed", json.loads(note.read_bytes())["seed"])
    note.parent.mkdir(exist_ok=True)
    write_text(note, json.dumps({"format": FORMAT, "seed": (seed := check_seed(None))}))
    return seed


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


def claim_folder(out: str, overwrite: bool) -> Path:
    """A folder to save in, checked before the run."""
    folder = writable_folder(out)
    if (folder / "runs.sqlite").exists():
        raise InputError(f"{out} holds a sweep or another experiment; choose another folder", "out")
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
    _write_methods(folder, results, record_every)
    for file in (*(folder / CHECKPOINTS).glob("*run-*.npz"), folder / CHECKPOINTS / "seed.json"):
        file.unlink(missing_ok=True)
    with suppress(OSError):
        (folder / CHECKPOINTS).rmdir()


def _write_methods(folder: Path, results: list[Result], record_every: int) -> None:
    first, runs = results[0], len(results)
    options = {"runs": runs, "seed": first.seed, "engine": first.engine}
    options |= {"record_every": record_every, "players": bool(len(first.players))}
    options["out"] = other_folder(folder)
    values = arguments_of(first.parameters)
    keywords = {name: one for name, one in values.items() if name != "settings"}
    keywords |= values["settings"] | {"engine": first.engine, "seed": first.seed}
    call = call_of("model.simulate", keywords) + "  # and the other seeds in results.csv" * (
        runs > 1
    )
    repeat = repetition("run", values, options, call)
    done = f"We played {runs:,} run{'s' * (runs > 1)}."
    write_methods(folder, [first.parameters], done, repeat, seed=first.seed, engines=[first.engine])
