"""The folder in which `upstream run --out` keeps its results: all of them, or none."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from upstream.inputs.errors import InputError, WorkError
from upstream.inputs.release import version
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import whole
from upstream.model import Result
from upstream.networks.catalogue import network_hash

from .replicates import results_csv
from .runner.locks import sole_use
from .runner.methods import other_folder, reaching_the_end, write_methods
from .runner.outputs import CHECKPOINTS, writable_folder, write_table, write_text
from .runner.repeating import arguments_of, call_of, repetition
from .runner.sources import own_code_of, own_measures_of, save_sources

FORMAT = 1
FILES = (
    *("parameters.json", "results.csv", "series.csv", "players.csv"),
    *("figure.png", "figure.pdf", "methods.md"),
)
# New results are written in the first of these subfolders, which takes the second name once they
# are complete. Only then do they replace what the folder holds.
WRITING, WRITTEN = ".saving", ".saved"


@contextmanager
def claimed(out: str, overwrite: bool) -> Iterator[Path]:
    """The folder, checked before the run, and locked against other commands until it is over."""
    folder = writable_folder(out)
    with sole_use(folder, required=False):
        if (folder / "runs.sqlite").exists():
            message = f"{out} holds a sweep or another experiment; choose another folder"
            raise InputError(message, "out")
        if (folder / WRITTEN).exists():  # an earlier command was killed at its very end
            _move_into_place(folder)
        taken = [name for name in FILES if (folder / name).exists()]
        if taken and not overwrite:
            advice = "choose another folder, or give `overwrite`"
            raise InputError(f"{out} already holds {', '.join(taken)}; {advice}", "out")
        yield folder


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


def save(
    folder: Path, results: list[Result], record_every: int, draw: Callable[[Path], None]
) -> None:
    """Write the tables, what made them, and the figure, which `draw` saves at the path it gets."""
    staging = folder / WRITING
    try:
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        _write_tables(staging, results, record_every)
        _write_methods(staging, results, record_every, other_folder(folder))
        draw(staging / "figure.png")
        write_text(staging / "files.json", json.dumps([path.name for path in staging.iterdir()]))
        staging.rename(folder / WRITTEN)
    except OSError as error:
        raise WorkError(
            f"cannot save {Path(error.filename or '').name or 'the results'} in {folder}: "
            f"{error.strerror or error}. The folder is as it was, so the same command can try again"
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    _move_into_place(folder)


def _move_into_place(folder: Path) -> None:
    """Replace the folder's results by the new ones. After a kill, a second call finishes this."""
    written, listing = folder / WRITTEN, folder / WRITTEN / "files.json"
    if listing.exists():
        for name in set(FILES) - set(json.loads(listing.read_bytes())):
            (folder / name).unlink(missing_ok=True)
        for path in [one for one in written.rglob("*") if one.is_file() and one != listing]:
            (target := folder / path.relative_to(written)).parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
    for file in (*(folder / CHECKPOINTS).glob("*run-*.npz"), folder / CHECKPOINTS / "seed.json"):
        file.unlink(missing_ok=True)
    with suppress(OSError):
        (folder / CHECKPOINTS).rmdir()
    shutil.rmtree(written)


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
    save_sources(folder, own_code_of([first.parameters]) + own_measures_of([first.parameters]))
    write_text(folder / "results.csv", results_csv(results))
    for name in ("series", "players"):
        by_run = {run: getattr(result, name) for run, result in enumerate(results)}
        table = pd.concat(by_run, names=["run"]).reset_index("run")
        if len(table):
            write_table(folder / f"{name}.csv", table)


def _write_methods(folder: Path, results: list[Result], record_every: int, repeat_in: str) -> None:
    first, runs = results[0], len(results)
    options = {"runs": runs, "seed": first.seed, "engine": first.engine}
    options |= {"record_every": record_every, "players": bool(len(first.players)), "out": repeat_in}
    values = arguments_of(first.parameters)
    keywords = {name: one for name, one in values.items() if name != "settings"}
    keywords |= values["settings"] | {"engine": first.engine, "seed": first.seed}
    call = call_of("model.simulate", keywords)
    call += "  # and the other seeds in results.csv" if runs > 1 else ""
    repeat = repetition("run", values, options, call)
    done = f"We played {runs:,} run{'s' * (runs > 1)}. "
    done += reaching_the_end([x.rounds_played for x in results], [first.parameters.rounds] * runs)
    write_methods(folder, [first.parameters], done, repeat, seed=first.seed, engines=[first.engine])
