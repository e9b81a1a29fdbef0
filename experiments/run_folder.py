"""The folder in which `upstream run --out` keeps its results: all of them, or none."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from upstream.earlier.folders import looks_like_ours
from upstream.inputs.errors import InputError
from upstream.inputs.release import version
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import whole
from upstream.model import Parameters, Result
from upstream.model.running.input_files import input_files
from upstream.networks.catalogue import network_hash

from .replicates import results_csv
from .runner.folders import CHECKPOINTS, Folder, write_all
from .runner.outputs import reaching_the_end, write_table, write_text
from .study.description import Study
from .study.methods import FILE, methods_text
from .study.packing import Package

FORMAT = 1
SOURCE = "run"
FILES = ("parameters.json", "results.csv", "series.csv", "figure.png", "figure.pdf", "methods.md")
PLAYERS = "players.csv"


@contextmanager
def claimed(
    out: str,
    parameters: Parameters,
    overwrite: bool,
    with_players: bool,
    no_inputs: bool | None = None,
) -> Iterator[tuple[Folder, Package]]:
    """The folder and the study's files. It is checked now, and locked until the run is over."""
    with Folder(out, inputs=input_files([parameters])).opened() as folder:
        if (folder.path / "runs.sqlite").exists():
            message = f"{out} holds a sweep or another experiment; choose another folder"
            raise InputError(message, "out")
        is_known = looks_like_ours(folder.path / "parameters.json")
        folder.use_source(SOURCE, [*FILES, PLAYERS] if is_known else None)
        folder.claim([*FILES, *[PLAYERS] * with_players])
        folder.checkpoints()
        package = Package(
            Study.of_point("run", parameters, no_inputs=no_inputs), [parameters], folder
        )
        if (taken := folder.files_of(SOURCE)) and not overwrite:
            advice = "choose another folder, or give `overwrite`"
            raise InputError(f"{out} already holds {', '.join(taken)}; {advice}", "out")
        yield folder, package


def first_seed(seed: Any, folder: Folder) -> int:
    """A drawn seed is noted in the folder, so that the same command carries on after a kill."""
    if seed is not None:
        return check_seed(seed)
    note = folder.path / CHECKPOINTS / "seed.json"
    with suppress(OSError, ValueError, LookupError, TypeError):
        return whole("seed", json.loads(note.read_bytes())["seed"])
    note.parent.mkdir(exist_ok=True)
    write_text(note, json.dumps({"format": FORMAT, "seed": (seed := check_seed(None))}))
    return seed


def save(
    folder: Folder,
    results: list[Result],
    record_every: int,
    package: Package,
    draw: Callable[[Path], None] | None = None,
) -> None:
    """Save the tables, what made them, and the figure, which `draw` writes to the path it gets."""
    first, runs = results[0], len(results)
    options: dict[str, Any] = {"runs": runs, "seed": first.seed, "engine": first.engine}
    options |= {"record_every": record_every, "players": bool(first._players)}
    options |= {"record_start": bool(first._records and first._records[0]["round"] == 0)}
    done = f"We played {runs:,} run{'s' * (runs > 1)}. "
    done += reaching_the_end([x.rounds_played for x in results], [first.parameters.rounds] * runs)
    about = package.study.having(**options), [first.parameters], done, folder.path
    with folder.saving(outdated=folder.files_of(SOURCE)) as staging:
        _write_tables(staging, results, record_every)
        write_text(staging / FILE, methods_text(*about, seed=first.seed, engines=[first.engine]))
        write_all(staging, package.files(**options))
        if draw:
            draw(staging / "figure.png")
    for file in folder.checkpoints():
        file.unlink()
    with suppress(OSError):
        (folder.path / CHECKPOINTS).rmdir()


def _write_tables(folder: Path, results: list[Result], record_every: int) -> None:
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
    write_text(folder / "results.csv", results_csv(results))
    for name in ("series", "players"):
        by_run = {run: getattr(result, name) for run, result in enumerate(results)}
        table = pd.concat(by_run, names=["run"]).reset_index("run")
        if len(table):
            write_table(folder / f"{name}.csv", table)
