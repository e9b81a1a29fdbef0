"""Where finished runs are kept: one SQLite file, whose transactions make every write atomic."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from upstream.inputs.errors import InputError, WorkError, warn
from upstream.inputs.seeds import check_seed

from .locks import has_record_locks, sole_use
from .outputs import writable_folder

FORMAT = 2  # kept as SQLite's user_version
FILE = "runs.sqlite"
EARLIER = ("1.0.0", "1.1.0", "1.2.0")  # releases; see `earlier_releases`
SCHEMA = """
BEGIN;
CREATE TABLE about (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE runs (
    setting TEXT NOT NULL,   -- JSON: the parameters that differ from their defaults
    replicate INTEGER NOT NULL,
    seed INTEGER NOT NULL,
    rounds_played INTEGER,
    fractions TEXT,          -- JSON, with any time means
    seconds REAL,
    error TEXT,              -- set instead of the last three if the run failed
    version TEXT NOT NULL,   -- the release that played it
    PRIMARY KEY (setting, replicate)
) WITHOUT ROWID;
PRAGMA user_version = 1;
COMMIT;
"""
TO_FORMAT_2 = """
BEGIN;
CREATE TABLE measured (
    setting TEXT NOT NULL,
    replicate INTEGER NOT NULL,
    every INTEGER NOT NULL,  -- record_every, or 0
    about TEXT NOT NULL,     -- JSON: see `Measured`
    series BLOB NOT NULL,    -- little-endian doubles, column by column
    PRIMARY KEY (setting, replicate, every)
);
PRAGMA user_version = 2;
COMMIT;
"""


class Outcome(NamedTuple):
    """How a run ended."""

    rounds_played: int | None = None
    fractions: dict[str, float] | None = None
    seconds: float | None = None
    error: str | None = None
    version: str | None = None  # the release that played it
    engine: str | None = None  # the one that played it, which is not stored with the run


class Measured(NamedTuple):
    """What a run's measures and records gave.

    It has the run's ending too, since a later release may replay a stored seed differently.
    """

    outcome: Outcome
    digests: dict[str, str]  # a fingerprint of each measure that has not failed
    values: dict[str, float]  # their final values and time means, by column
    columns: list[str]  # of the series
    series: bytes = b""


class Store:
    """The runs of one experiment. Get one from `open_store`."""

    def __init__(
        self, database: sqlite3.Connection, folder: Path | None, seed: int | None, experiment: str
    ) -> None:
        self.database, self.folder, self.experiment = database, folder, experiment
        self._warned: set[str] = set()
        [(found,)] = database.execute("PRAGMA user_version")
        if found > FORMAT:
            raise InputError(
                f"{folder} has format {found}, from a newer Upstream; this one reads up to "
                f"format {FORMAT}. Upgrade, or choose another folder"
            )
        if found == 0:
            database.executescript(SCHEMA)
        if found < 2:
            database.executescript(TO_FORMAT_2)
        self._claim(experiment, is_new=self.recall("seed") is None)
        self.seed = int(self.remember("seed", str(check_seed(seed))))
        if seed not in (None, self.seed):
            raise InputError(
                f"{folder} holds a {experiment} with seed {self.seed} (got {seed}); "
                "use that seed, or another folder"
            )

    def _claim(self, experiment: str, is_new: bool) -> None:
        """A folder serves one kind of experiment. Release 1.0.0 stored nothing but sweeps."""
        kept = self.remember("experiment", experiment if is_new else "sweep")
        if kept != experiment:
            message = f"{self.folder} holds the runs of a {kept}, not of a {experiment}"
            raise InputError(f"{message}; choose another folder", "out")

    def remember(self, name: str, value: str) -> str:
        """The value first stored under this name, which is `value` if there was none."""
        with self.database:
            self.database.execute("INSERT OR IGNORE INTO about VALUES (?, ?)", (name, value))
        return str(self.recall(name))

    def recall(self, name: str) -> str | None:
        """The value stored under this name, if any."""
        row = self.database.execute("SELECT value FROM about WHERE name = ?", (name,)).fetchone()
        return row and row[0]

    def replace(self, name: str, value: str) -> None:
        """Store a value, whatever the name held."""
        with self.database:
            self.database.execute("INSERT OR REPLACE INTO about VALUES (?, ?)", (name, value))

    def warn_once(self, message: str) -> None:
        """For an experiment that plays its runs in several batches."""
        if message not in self._warned:
            self._warned.add(message)
            warn(message)

    @cached_property
    def earlier_settings(self) -> list[dict[str, Any]]:
        """One stored setting for each choice of code and engine that an earlier release played."""
        query = "SELECT DISTINCT setting, version FROM runs WHERE error IS NULL"
        found = (json.loads(x) for x, release in self.database.execute(query) if release in EARLIER)
        keys = ("rule", "player_class", "scheduler_class", "engine")
        return list({tuple(map(one.get, keys)): one for one in found}.values())

    def has_runs(self) -> bool:
        """Whether any run has finished."""
        return bool(self.database.execute("SELECT 1 FROM runs WHERE error IS NULL").fetchone())

    def has_runs_with(self, parameter: str, value: str) -> bool:
        """Whether any finished run has this value."""
        rows = self.database.execute("SELECT DISTINCT setting FROM runs WHERE error IS NULL")
        return any(json.loads(setting).get(parameter) == value for (setting,) in rows)

    def finished(self, setting: str) -> dict[int, Outcome]:
        """The setting's runs by replicate. Those that failed are left out, to be tried again."""
        rows = self.database.execute(
            "SELECT replicate, rounds_played, fractions, seconds, version FROM runs "
            "WHERE setting = ? AND error IS NULL",
            (setting,),
        )
        return {
            run: Outcome(rounds, json.loads(ends), time, None, release)
            for run, rounds, ends, time, release in rows
        }

    def all_runs(self) -> list[dict[str, Any]]:
        """A row for each finished run, with those of its parameters that are not the default."""
        names = ("run", "version", "seed", "rounds_played")
        query = "SELECT setting, fractions, replicate, version, seed, rounds_played FROM runs"
        rows = self.database.execute(f"{query} WHERE error IS NULL").fetchall()
        keys = dict.fromkeys(key for row in rows for key in json.loads(row[0]))
        return [
            keys | json.loads(setting) | dict(zip(names, rest, strict=True)) | json.loads(ends)
            for setting, ends, *rest in rows
        ]

    def measured(self, key: tuple[str, int, int], with_series: bool = False) -> Measured | None:
        """What is stored under this setting, replicate and `record_every`."""
        query = f"SELECT about, {'series' if with_series else 'NULL'} FROM measured "
        query += "WHERE setting = ? AND replicate = ? AND every = ?"
        if not (row := self.database.execute(query, key).fetchone()):
            return None
        outcome, *rest = json.loads(row[0])
        return Measured(Outcome(*outcome), *rest)._replace(series=row[1])

    def add(
        self,
        runs: Iterable[tuple[str, int, int, Outcome]],
        measured: Iterable[tuple[tuple[str, int, int], Measured]] = (),
    ) -> None:
        """Store (setting, replicate, seed, outcome)s and their measures: all of them, or none."""
        more = [(*key, json.dumps(one[:-1]), one.series) for key, one in measured]
        rows = (
            (*key, one.rounds_played, one.fractions and json.dumps(one.fractions), *one[2:5])
            for *key, one in runs
        )
        with self.database:
            self.database.executemany("INSERT OR REPLACE INTO runs VALUES (?,?,?,?,?,?,?,?)", rows)
            self.database.executemany("INSERT OR REPLACE INTO measured VALUES (?,?,?,?,?)", more)


@contextmanager
def open_store(
    out: str | Path | None, seed: int | None, experiment: str = "sweep"
) -> Iterator[Store]:
    """The store in the folder `out`, which nobody else may use meanwhile; or one in memory."""
    seed = None if seed is None else check_seed(seed)
    folder = None if out is None else writable_folder(out)
    with ExitStack() as stack:
        if folder:
            stack.enter_context(sole_use(folder))
            if (folder / "results.csv").exists() and not (folder / FILE).exists():
                raise InputError(f"{folder} holds other results; choose another folder", "out")
        path = folder / FILE if folder else ":memory:"
        try:
            yield Store(stack.enter_context(closing(_connect(folder))), folder, seed, experiment)
        except sqlite3.Error as error:
            kind = getattr(error, "sqlite_errorname", "")
            if kind in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
                raise InputError(f"{path} is damaged, or not a sweep's store ({error})") from None
            raise WorkError(
                f"cannot write to {path} ({error}). {_likely_cause(kind)}"
                "The runs stored so far are safe, and the same command carries on"
            ) from None


def _likely_cause(error_name: str) -> str:
    if "FULL" in error_name or "IOERR_WRITE" in error_name:
        return "Is the disk full? "
    if "LOCK" in error_name or "BUSY" in error_name:
        return "Another program holds it, or its file system has no locks. "
    if "READONLY" in error_name or "CANTOPEN" in error_name:
        return "May you write to it? "
    return ""


def _connect(folder: Path | None) -> sqlite3.Connection:
    if folder is None:
        return sqlite3.connect(":memory:")
    path = (folder / FILE).resolve()
    if has_record_locks(folder):  # a plain path, since SQLite rejects the URI of a Windows share
        return sqlite3.connect(path, timeout=60)
    return sqlite3.connect(f"{path.as_uri()}?nolock=1", timeout=60, uri=True)
