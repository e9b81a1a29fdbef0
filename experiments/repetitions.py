"""`repeat`: play a folder's study again, and compare."""

import os
import platform
import random
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.earlier.studies import record_every_of, runs_of, stored_runs
from upstream.inputs.confinement import ConsentError, check_reading, confined_to, may_read
from upstream.inputs.errors import InputError, quietly
from upstream.inputs.release import version
from upstream.inputs.values import choice, flag, whole
from upstream.model import Parameters
from upstream.model.running.engine_choice import choose_engine

from . import replicates, run_folder
from .replication import tables as paper
from .replication.figures import SCALES, figure_numbers
from .runner.folders import CODE, Folder, sha256_of
from .runner.measured import Wanted, write_series
from .runner.outputs import write_table
from .runner.planning import Run, identity, run_seeds
from .runner.players import write_players
from .runner.playing import SweepError, play_runs
from .runner.store import open_store
from .runner.workers import Progress, Workers
from .study.comparing import (
    KEYS,
    compare_means,
    have_other_rows,
    paired,
    read_table,
    run_keys,
    unequal,
)
from .study.config import OPTIONS, RECORDS, Config, read_config
from .study.packing import STUDY
from .study.reporting import RECORDED
from .sweeps import play_sweep

LONG_TABLES, DERIVED = ("series.csv", "players.csv"), ("summary.csv", "curves.csv", "shares.csv")
SHOWN = ["row", "seed", "what", "was", "now"]


@dataclass(frozen=True)
class Repetition:
    """What came of playing a study again. `same` says whether all that was compared is the same.

    `differences` has a row for each run or table that is not: its `row` in results.csv, from 1,
    its `seed`, `what` differs first, and what that `was` and is `now`. `means_agree` is None unless
    runs differ and are enough to tell. `notes` say whether versions or inputs differ.
    """

    same: bool
    runs: int
    differences: pd.DataFrame = field(repr=False, compare=False)
    means_agree: bool | None
    notes: tuple[str, ...]


def repeat(
    folder: str | os.PathLike[str],
    *,
    sample: int | None = None,
    out: str | os.PathLike[str] | None = None,
    trust_code: bool = False,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Repetition:
    """Play the study in a results folder again, and compare every row. The folder stays as it is.

    Args:
        sample: Play only so many of its runs, drawn at random.
        out: A new folder, in which to keep the new results.
        trust_code: Consent to run the folder's code, and to read files outside it. That code has
            all your rights, so read it first.
        workers, client, progress: As for `sweep`.
    """
    path, sample = Path(folder), sample and whole("sample", sample, low=1)
    _check_folders(path, out, sample)
    how = {"workers": workers, "client": client, "progress": progress}
    with ExitStack() as stack:
        stack.enter_context(_without_bytecode())
        stack.enter_context(confined_to(None if flag("trust_code", trust_code) else path))
        if out is None:
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", ".*gets a copy of your inputs")
        target = Path(out or stack.enter_context(tempfile.TemporaryDirectory()))
        try:
            return _repeat(path, target, sample, how)
        except ConsentError as error:
            files = (one for one in sorted((path / CODE).rglob("*")) if not one.is_dir())
            listing = "".join(f"\n  {one}" for one in files)
            raise InputError(
                f"{path} needs your trust, since {error}. Whoever wrote its code can do all that "
                "you can on this machine. If you trust them, or have read it, give "
                f"`trust_code=True`{'. Its code is in:' * bool(listing)}{listing}"
            ) from None


def _check_folders(path: Path, out: Any, sample: Any) -> None:
    if not path.is_dir():
        raise InputError(f"there is no folder {path}")
    if sample == 0:
        raise InputError("sample must be at least 1 (got 0)", "sample")
    if out is not None and Path(out).resolve().is_relative_to(path.resolve()):
        raise InputError(f"out must lie outside {path}, which is left as it is", "out")
    if out is not None and any(Path(out, x).exists() for x in ("runs.sqlite", "results.csv")):
        raise InputError(f"{out} holds results already, and every run is to be played anew", "out")


@contextmanager
def _without_bytecode() -> Iterator[None]:
    """Importing a module of the folder would leave a __pycache__ in it, also in a worker."""
    name = "PYTHONDONTWRITEBYTECODE"
    before = sys.dont_write_bytecode, os.environ.get(name)
    sys.dont_write_bytecode, os.environ[name] = True, "1"
    try:
        yield
    finally:
        sys.dont_write_bytecode, os.environ[name] = before[0], before[1] or ""


def _repeat(path: Path, target: Path, sample: int | None, how: dict[str, Any]) -> Repetition:
    config = read_config(path / STUDY) if (path / STUDY).is_file() else None
    config = config if config and config.about else None  # or it is a file of the user's own
    experiment = config.about.get("experiment") if config else None
    if config and (not isinstance(experiment, str) or experiment not in OPTIONS):
        raise InputError(f"{config.path} is of an experiment that we do not know: {experiment!r}")
    notes = _what_has_changed(config) if config else [f"{path} lacks a {STUDY}, as before 1.4."]
    if config and experiment == "paper" and not (sample or config.about.get("lacks")):
        return _of_paper(config, target, notes, how)
    old = _results(path)
    if config and experiment != "paper":
        keywords = config.keywords(str(experiment))
        if not sample:
            with suppress(SweepError):  # Its failed runs are missing from the new table.
                _play(str(experiment), keywords, target, how)
            return _compared(path, target, old, notes, is_whole=True)
        runs = _planned(str(experiment), keywords, old)
        records = {name: keywords.get(name) for name in RECORDS}
    else:
        runs, lacks = runs_of(path, old)
        notes += [f"It lacks {one}." for one in lacks]
        notes += [
            f"Its runs were played by Upstream {x}, and this is {version()}."
            for x in _other_releases(old)
        ]
        if not runs:
            raise InputError(f"no run in {path} can be played again. {' '.join(notes)}")
        notes += [f"So {len(old) - len(runs):,} of its runs were left out."] * bool(lacks)
        records = {"record_every": record_every_of(path)}
    places = sorted(random.sample(list(runs), min(sample or len(runs), len(runs))))
    outcomes = old.columns[old.columns.get_loc("rounds_played") :]
    _play_some([runs[place] for place in places], target, records, how, outcomes)
    return _compared(path, target, old.iloc[places], notes, is_whole=False)


def _results(path: Path) -> pd.DataFrame:
    """A row for each run: from results.csv, or failing that from the store."""
    if (file := path / "results.csv").is_file():
        check_reading(file)
    table = read_table(file) if file.is_file() else stored_runs(path)
    if not len(table):
        raise InputError(f"{path} holds no results of ours")
    if not {"seed", "rounds_played"} <= set(table) or not table["seed"].str.isdecimal().all():
        raise InputError(f"{file} has lost its seeds, as it may when a spreadsheet saves it")
    return table


def _other_releases(table: pd.DataFrame) -> list[str]:
    return sorted({*table.get("version_", table.get("version", ()))} - {version()})


def _what_has_changed(config: Config) -> list[str]:
    """Whether this machine's versions, and the folder's files, are those that the study names."""
    versions, folder, edited = [], config.path.parent, []
    for name, was in config.table("versions").items():
        now = "missing"
        with suppress(metadata.PackageNotFoundError, ValueError):
            if name.replace("-", "").replace("_", "").replace(".", "").isalnum():
                now = platform.python_version() if name == "python" else metadata.version(name)
        versions += [f"{name} was {was}, and is {now}"] * (now != was)
    for name, digest in config.table("sha256").items():
        if may_read(file := folder / name) and file.is_file():
            edited += [name] * (sha256_of(file.read_bytes()) != digest)
    lacks = config.about.get("lacks")
    return [
        f"Versions differ: {'; '.join(versions)}." if versions else "The versions are the same.",
        f"Inputs differ: {', '.join(edited)} changed." if edited else "The inputs are the same.",
        *(f"The folder lacks {one}." for one in (lacks if isinstance(lacks, list) else ())),
    ]


# Playing


def _play(experiment: str, keywords: dict[str, Any], out: Path | None, how: dict[str, Any]) -> None:
    if experiment == "run":
        _play_run(keywords, out, how)
    elif experiment == "sweep":
        names = (*OPTIONS["sweep"], "seed", "engine", "no_inputs")
        options = {name: one for name, one in keywords.items() if name in names}
        options["record_players"] = options.pop("players", None)
        values = {name: one for name, one in keywords.items() if name not in names}
        play_sweep(
            values,
            how["progress"],
            False,
            **options,
            out=out,
            workers=how["workers"],
            client=how["client"],
        )
    else:
        getattr(import_module(__package__), experiment)(**keywords, **how, out=out)


def _of_run(keywords: dict[str, Any]) -> tuple[Parameters, list[int], str]:
    options = (*OPTIONS["run"], "seed", "engine", "no_inputs")
    point = Parameters(**{name: one for name, one in keywords.items() if name not in options})
    seeds = run_seeds(whole("seed", keywords.get("seed")), keywords.get("runs", 1))
    return point, seeds, choose_engine(keywords.get("engine"), point)


def _play_run(keywords: dict[str, Any], out: Any, how: dict[str, Any]) -> None:
    point, seeds, engine = _of_run(keywords)
    every, players = whole("record_every", keywords.get("record_every"), 1), "players" in keywords
    claim = run_folder.claimed(out, point, False, players, keywords.get("no_inputs"))
    with claim as (folder, package), Workers(how["workers"], how["client"]) as pool:
        options = {"engine": engine, "record_every": every, "record_players": players}
        options |= {"record_start": "record_start" in keywords}
        results = replicates.on_workers(point, seeds, pool, how["progress"], **options)
        run_folder.save(folder, results, every, package)


def _planned(experiment: str, keywords: dict[str, Any], old: pd.DataFrame) -> dict[int, Run]:
    """The run behind each row. The experiment plans its runs, and the table answers for them."""
    places: dict[str, list[int]] = {}  # Fixation has the same seeds at each of its points.
    for place, key in enumerate(run_keys(old, old.columns)):
        places.setdefault(key, []).append(place)
    numbers = old.apply(lambda x: pd.to_numeric(x.replace("", None), errors="coerce"))
    runs: dict[int, Run] = {}

    def answer(plan: Sequence[Run]) -> pd.DataFrame:
        cells = [(x.seed, x.parameters.average_from or "", x.parameters.stop or "") for x in plan]
        keys = run_keys(pd.DataFrame(cells, columns=KEYS, dtype=object).astype(str), old.columns)
        again = keys.groupby(keys).cumcount()
        rows = [places.get(key, [])[x : x + 1] for key, x in zip(keys, again, strict=True)]
        runs.update({row[0]: run for row, run in zip(rows, plan, strict=True) if row})
        if experiment != "threshold" or not all(rows):
            raise _PlannedError  # Only a search plans further runs from the outcomes.
        return numbers.iloc[[row[0] for row in rows]].reset_index(drop=True)

    token = RECORDED.set(answer)
    try:
        with suppress(_PlannedError), quietly():
            if experiment == "run":
                point, seeds, engine = _of_run(keywords)
                setting = identity(point, engine)
                answer([Run(point, setting, x, x, one, engine) for x, one in enumerate(seeds)])
            later = (*RECORDS, "by")  # which have no effect on the plan
            keywords = {name: one for name, one in keywords.items() if name not in later}
            keywords.pop("of" if experiment == "sweep" else "", None)
            _play(experiment, keywords, None, {"workers": 1, "client": None, "progress": None})
    finally:
        RECORDED.reset(token)
    return runs


class _PlannedError(Exception):
    """Ends an experiment once its plan is known."""


def _play_some(
    plan: list[Run], out: Path, records: dict[str, Any], how: dict[str, Any], outcomes: pd.Index
) -> None:
    """Play these runs, and save their tables as a sweep would.

    `outcomes` are the whole study's columns, on which the headings of the players' table depend.
    """
    every, players = records.get("record_every"), bool(records.get("players"))
    names = ["results.csv", *["series.csv"] * bool(every), *["players.csv"] * players]
    folder = Folder(out)
    with (
        Workers(how["workers"], how["client"]) as pool,
        open_store(folder, 0, "sample", names) as store,
    ):
        wanted = Wanted(
            store, whole("record_every", every or 0), players, bool(records.get("record_start"))
        )
        try:
            results = play_runs(plan, store, pool, how["progress"], wanted)
        except SweepError as error:
            results = error.results
        with folder.saving() as staging:
            write_table(staging / "results.csv", results)
            if every:
                write_series(staging / "series.csv", plan, results, wanted)
            if players:
                heads = results.reindex(columns=results.columns.union(outcomes, sort=False))
                write_players(staging / "players.csv", heads, *wanted.players_in(plan, results))


def _of_paper(config: Config, out: Path, notes: list[str], how: dict[str, Any]) -> Repetition:
    keywords = config.keywords("paper")
    numbers = figure_numbers(tuple(map(str, keywords.get("figures", ()))))
    scale = SCALES[choice("scale", keywords.get("scale"), SCALES)]
    scale = scale._replace(most_runs=whole("most_runs", keywords.get("most_runs"), 0, 100_000))
    paper.compute(numbers, scale, Folder(out), *how.values())
    found = [
        x
        for name in map(paper.table_name, numbers)
        for x in _in_table(config.path.parent, out, name)
    ]
    with confined_to(None):
        runs = len(stored_runs(out))
    return Repetition(not found, runs, pd.DataFrame(found, columns=SHOWN), None, tuple(notes))


# Comparing


def _compared(
    path: Path, target: Path, old: pd.DataFrame, notes: list[str], is_whole: bool
) -> Repetition:
    """`old` are the folder's rows that were played again, under their places in its table."""
    rows, old = old.index + 1, old.reset_index(drop=True)
    file = target / "results.csv"
    new = read_table(file) if file.exists() else old.iloc[:0]
    pairs = paired(old, new)
    both = pairs[pairs.min(axis=1) >= 0]
    these, those = (x.iloc[both[y]].reset_index(drop=True) for x, y in ((old, "old"), (new, "new")))
    cells, found = unequal(these, those), {}
    for place in cells.index[cells.any(axis=1)]:
        name, row = cells.columns[cells.iloc[place].argmax()], both["old"].iloc[place]
        found[row] = rows[row], these["seed"][place], name, these[name][place], those[name][place]
    for name in (x for x in LONG_TABLES if (path / x).is_file() and (target / x).exists()):
        check_reading(path / name)
        for row in both["old"][have_other_rows(path / name, target / name, these)]:
            found.setdefault(row, (rows[row], old["seed"][row], f"its rows in {name}", "", ""))
    differences: list[tuple[Any, ...]] = [found[row] for row in sorted(found)]
    missing = (x for x in pairs.itertuples() if x.old < 0 or x.new < 0)
    for one in missing:
        is_lost = one.new < 0
        row, seed = (rows[one.old], old["seed"][one.old]) if is_lost else ("", new["seed"][one.new])
        differences.append(
            (row, seed, "the run", *["there", "missing or failed"][:: 1 if is_lost else -1])
        )
    if not len(old):
        differences.append(("", "", "the seeds", "of other runs than the study's", ""))
    means_agree = None
    if cells.loc[:, "rounds_played":].to_numpy().any():
        means_agree, sentence = compare_means(these, those)
        notes = [*notes, sentence]
    for name in DERIVED if is_whole and not differences else ():
        differences += _in_table(path, target, name) if (path / name).is_file() else []
    table = pd.DataFrame(differences, columns=SHOWN)
    return Repetition(not differences, len(both), table, means_agree, tuple(notes))


def _in_table(path: Path, target: Path, name: str) -> list[tuple[Any, ...]]:
    """The differences in a table whose rows have a fixed order."""
    check_reading(path / name)
    if not ((path / name).is_file() and (target / name).is_file()):
        return [("", "", name, "missing", "")]
    old, new = read_table(path / name), read_table(target / name)
    if len(old) != len(new):
        return [("", "", f"the length of {name}", len(old), len(new))]
    cells = unequal(old, new)
    firsts = ((x, cells.columns[cells.iloc[x].argmax()]) for x in cells.index[cells.any(axis=1)])
    return [
        (x + 1, "", f"{column} in {name}", old[column][x], new[column][x]) for x, column in firsts
    ]
