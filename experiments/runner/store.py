"""Where finished runs are kept: one SQLite file, whose transactions make every write atomic."""

from __future__ import annotations

import json
import logging
import sqlite3
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property
from typing import Any, NamedTuple

from upstream.inputs.errors import InputError, WorkError, warn
from upstream.inputs.seeds import check_seed

from .folders import Folder
from .locks import has_record_locks

FORMAT = 3  # kept as SQLite's user_version. A store keeps format 2 until a series needs parts.
PATIENCE = 60  # seconds that we wait for another program to let go of the file
FILE = "runs.sqlite"
EARLIER = ("1.0.0", "1.1.0", "1.2.0")  # releases; see `earlier_releases`
SCHEMA = """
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
"""
TO_FORMAT_2 = """
CREATE TABLE measured (
    setting TEXT NOT NULL,
    replicate INTEGER NOT NULL,
    every INTEGER NOT NULL,  -- record_every, or 0
    about TEXT NOT NULL,     -- JSON: see `Measured`
    series BLOB NOT NULL,    -- little-endian doubles, column by column
    PRIMARY KEY (setting, replicate, every)
);
PRAGMA user_version = 2;
"""
TO_FORMAT_3 = """
CREATE TABLE IF NOT EXISTS series_parts (  -- what follows `measured.series`, if that was too long
    setting TEXT NOT NULL,
    replicate INTEGER NOT NULL,
    every INTEGER NOT NULL,
    part INTEGER NOT NULL,
    series BLOB NOT NULL,
    PRIMARY KEY (setting, replicate, every, part)
);
PRAGMA user_version = 3;
"""
LATE = ("late change", "late whole", "late steps")  # a run's `Movement`, among its fractions
OF_KEY = "WHERE setting = ? AND replicate = ? AND every = ?"


class Outcome(NamedTuple):
    """How a run ended."""

    rounds_played: int | None = None
    fractions: dict[str, float] | None = None
    seconds: float | None = None
    error: str | None = None
    version: str | None = None  # the release that played it
    engine: str | None = None  # the one that played it, which is not stored with the run

    @property
    def ending(self) -> tuple[Any, ...]:
        """What is equal for two plays of one run, whichever release has stored them."""
        return self.rounds_played, {
            x: y for x, y in (self.fractions or {}).items() if x not in LATE
        }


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
        self, database: sqlite3.Connection, folder: Folder | None, seed: int | None, experiment: str
    ) -> None:
        self.database, self.folder, self.experiment = database, folder, experiment
        self._warned: set[str] = set()
        [(self.format,)] = self._ask("PRAGMA user_version")
        if self.format > FORMAT:
            raise InputError(
                f"{folder} has format {self.format}, from a newer Upstream; this one reads up to "
                f"format {FORMAT}. Upgrade, or choose another folder"
            )
        if self.format < 2:
            with self._transaction():
                self._migrate(SCHEMA * (self.format == 0) + TO_FORMAT_2)
        self._claim(experiment, is_new=self.recall("seed") is None)
        if not (kept := self.remember("seed", str(check_seed(seed)))).isdecimal():
            raise damaged(folder, f"its seed is {kept!r}")
        self.seed = int(kept)
        if seed not in (None, self.seed):
            raise InputError(
                f"{folder} holds a {experiment} with seed {self.seed} (got {seed}); "
                "use that seed, or another folder"
            )

    def _ask(self, query: str, values: Iterable[Any] = ()) -> list[Any]:
        return _patiently(self.database, self.folder, query, values)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        """With the whole file to ourselves from the start, nothing in it has to wait."""
        self._ask("BEGIN EXCLUSIVE")
        with self.database:
            yield

    def _migrate(self, script: str) -> None:
        for statement in script.split(";\n"):
            self._ask(statement)
        [(self.format,)] = self._ask("PRAGMA user_version")

    def _claim(self, experiment: str, is_new: bool) -> None:
        """A folder serves one kind of experiment. Release 1.0.0 stored nothing but sweeps."""
        kept = self.remember("experiment", experiment if is_new else "sweep")
        if kept != experiment:
            message = f"{self.folder} holds the runs of a {kept}, not of a {experiment}"
            raise InputError(f"{message}; choose another folder", "out")

    def remember(self, name: str, value: str) -> str:
        """The value first stored under this name, which is `value` if there was none."""
        if (kept := self.recall(name)) is None:
            self.replace(name, value)
        return value if kept is None else kept

    def recall(self, name: str) -> str | None:
        """The value stored under this name, if any."""
        rows = self._ask("SELECT value FROM about WHERE name = ?", (name,))
        return str(rows[0][0]) if rows else None

    def replace(self, name: str, value: str) -> None:
        """Store a value, whatever the name held."""
        if self.recall(name) != value:
            self._ask("INSERT OR REPLACE INTO about VALUES (?, ?)", (name, value))

    def warn_once(self, message: str) -> None:
        """For an experiment that plays its runs in several batches."""
        if message not in self._warned:
            self._warned.add(message)
            warn(message)

    def settings(self, releases: Collection[str] | None = None) -> list[dict[str, Any]]:
        """Return the settings that have finished runs, from these releases or from any."""
        rows = self._ask("SELECT DISTINCT setting, version FROM runs WHERE error IS NULL")
        texts = (text for text, release in rows if releases is None or release in releases)
        return [one for one in map(_as_mapping, texts) if one is not None]

    @cached_property
    def earlier_settings(self) -> list[dict[str, Any]]:
        """One stored setting for each choice of code and engine that an earlier release played."""
        keys = ("rule", "player_class", "scheduler_class", "engine")
        return list({tuple(map(one.get, keys)): one for one in self.settings(EARLIER)}.values())

    def has_runs(self) -> bool:
        """Whether any run has finished."""
        return bool(self._ask("SELECT 1 FROM runs WHERE error IS NULL LIMIT 1"))

    def has_runs_with(self, parameter: str, value: str) -> bool:
        """Whether any finished run has this value, or lists this strategy."""
        stored = (setting.get(parameter) for setting in self.settings())
        if parameter == "strategies":
            return any(value in str(text).split(",") for text in stored)
        return value in stored

    def finished(self, setting: str, shares: Collection[str] = ()) -> dict[int, Outcome]:
        """The setting's runs by replicate, each with these shares at least.

        Those that failed, or whose record is damaged, are left out, and so are played again.
        """
        rows = self._ask(
            "SELECT replicate, rounds_played, fractions, seconds, version FROM runs "
            "WHERE setting = ? AND error IS NULL",
            (setting,),
        )
        found = {x[0]: Outcome(x[1], _as_mapping(x[2]), x[3], None, x[4]) for x in rows}
        whole = {run: one for run, one in found.items() if _is_whole(one, shares)}
        if len(whole) < len(found):
            self._warn_of_damage()
        return whole

    def _warn_of_damage(self) -> None:
        self.warn_once(
            f"some records in {self.folder}/{FILE} are damaged, so their runs are played again. "
            "Damage that turns one number into another would not show"
        )

    def all_runs(self) -> list[dict[str, Any]]:
        """A row for each finished run, with those of its parameters that are not the default."""
        query = "SELECT setting, replicate, version, CAST(seed AS TEXT), rounds_played, fractions "
        rows = self._ask(f"{query} FROM runs WHERE error IS NULL")
        keys = dict.fromkeys(key for setting in self.settings() for key in setting)
        return [
            keys
            | (_as_mapping(setting) or {})
            | {"run": run, "version": release, "seed": seed, "rounds_played": rounds}
            | (_as_mapping(ends) or {})
            for setting, run, release, seed, rounds, ends in rows
        ]

    def measured(self, key: tuple[str, int, int], with_series: bool = False) -> Measured | None:
        """What is stored under this setting, replicate and `record_every`, unless it is damaged."""
        wanted = "length(series), " + ("series" if with_series else "x''")
        if not (rows := self._ask(f"SELECT {wanted}, about FROM measured {OF_KEY}", key)):
            return None
        if self.format >= 3:
            rows += self._ask(f"SELECT {wanted} FROM series_parts {OF_KEY} ORDER BY part", key)
        with suppress(ValueError, TypeError):
            outcome, digests, values, columns = json.loads(rows[0][2])
            series = b"".join(row[1] for row in rows)
            found = Measured(Outcome(*outcome), dict(digests), dict(values), list(columns), series)
            if _is_whole(found.outcome) and not sum(x[0] for x in rows) % (8 * len(columns) or 1):
                return found
        self._warn_of_damage()
        return None

    @property
    def longest_value(self) -> int:
        """SQLite's limit on the bytes of one row."""
        return self.database.getlimit(sqlite3.SQLITE_LIMIT_LENGTH)

    def add(
        self,
        runs: Iterable[tuple[str, int, int, Outcome]],
        measured: Iterable[tuple[tuple[str, int, int], Measured]] = (),
    ) -> None:
        """Store (setting, replicate, seed, outcome)s and their measures: all of them, or none."""
        rows = (
            (
                *key,
                _as_cell(seed),
                x.rounds_played,
                x.fractions and json.dumps(x.fractions),
                *x[2:5],
            )
            for *key, seed, x in runs
        )
        with self._transaction():
            self.database.executemany("INSERT OR REPLACE INTO runs VALUES (?,?,?,?,?,?,?,?)", rows)
            for key, one in measured:
                self._add_measured(key, one)

    def _add_measured(self, key: tuple[str, int, int], one: Measured) -> None:
        size, series = self.longest_value // 2, memoryview(one.series)
        first = *key, json.dumps(one[:-1]), series[:size]
        self._ask("INSERT OR REPLACE INTO measured VALUES (?,?,?,?,?)", first)
        if len(series) > size and self.format < 3:
            self._migrate(TO_FORMAT_3)
        if self.format >= 3:
            self._ask(f"DELETE FROM series_parts {OF_KEY}", key)
        for part, begin in enumerate(range(size, len(series), size), 1):
            piece = series[begin : begin + size]
            self._ask("INSERT INTO series_parts VALUES (?,?,?,?,?)", (*key, part, piece))


def _as_cell(seed: int) -> int | bytes:
    """SQLite's integers have 64 bits, and it would round a larger one that came as text."""
    return seed if seed < 2**63 else str(seed).encode()


def _as_mapping(text: Any) -> dict[str, Any] | None:
    with suppress(ValueError, TypeError):
        return dict(json.loads(text))
    return None


def _is_whole(outcome: Outcome, shares: Collection[str] = ()) -> bool:
    values = outcome.fractions or {}
    numbers = outcome.rounds_played, outcome.seconds, *values.values()
    are_numbers = all(isinstance(one, int | float) for one in numbers)
    return bool(values) and are_numbers and all(name in values for name in shares)


def damaged(folder: Folder | None, cause: object) -> InputError:
    """The error for a store that we cannot go on with."""
    return InputError(
        f"{folder}/{FILE} is damaged, or not a sweep's store ({cause}); restore it, or choose "
        "another folder"
    )


def _patiently(
    database: sqlite3.Connection, folder: Folder | None, query: str, values: Iterable[Any] = ()
) -> list[Any]:
    """The rows of a query. If another program holds the file, say so and wait for a while."""
    began, has_told = time.monotonic(), False
    while True:
        try:
            return database.execute(query, tuple(values)).fetchall()
        except sqlite3.OperationalError as error:
            if "BUSY" not in error.sqlite_errorname or time.monotonic() - began > PATIENCE:
                raise
        if not has_told:
            has_told = True
            logging.getLogger("upstream").warning(
                f"Waiting up to {PATIENCE} s for another program that is reading {folder}/{FILE}."
            )


@contextmanager
def open_store(
    folder: Folder | None,
    seed: int | None,
    experiment: str = "sweep",
    writes: Collection[str] = (),
    earlier: Collection[str] = (),
) -> Iterator[Store]:
    """The store in a folder, which nobody else may use meanwhile; or without one, in memory.

    `writes` are the files that the experiment will save there, and `earlier` all those that an
    earlier release may have saved from this store.
    """
    seed = None if seed is None else check_seed(seed)
    with ExitStack() as stack:
        try:
            if folder is None:
                yield Store(stack.enter_context(closing(_connect(None))), None, seed, experiment)
                return
            stack.enter_context(folder.opened(needs_lock=True))
            folder.checkpoints()
            if not (is_known := _holds_a_seed(folder)):  # so that a refusal leaves no new store
                folder.claim([*writes, *folder.also])
            store = Store(stack.enter_context(closing(_connect(folder))), folder, seed, experiment)
            folder.use_source(f"{FILE} with seed {store.seed}", earlier if is_known else None)
            folder.claim([*writes, *folder.also])
            folder.write_manifest()
            yield store
        except sqlite3.Error as error:
            kind = getattr(error, "sqlite_errorname", "")
            if kind in ("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_ERROR"):
                raise damaged(folder, error) from None
            raise WorkError(
                f"cannot write to {folder}/{FILE} ({error}). {_likely_cause(kind)}"
                "The runs stored so far are safe, and the same command carries on"
            ) from None


def _holds_a_seed(folder: Folder) -> bool:
    """Whether the folder has a store that has been used. Another kind of database is refused."""
    if not (folder.path / FILE).exists():
        return False
    with closing(_connect(folder)) as database:
        tables = {
            name for (name,) in _patiently(database, folder, "SELECT name FROM sqlite_master")
        }
        if tables and not {"about", "runs"} <= tables:
            raise damaged(folder, "it has other tables than ours")
        query = "SELECT 1 FROM about WHERE name = 'seed'"
        if tables and not _patiently(database, folder, query):
            if _patiently(database, folder, "SELECT 1 FROM runs LIMIT 1"):
                raise damaged(folder, "it has runs, but has lost their seed")
            return False
        return bool(tables)


def _likely_cause(error_name: str) -> str:
    if "FULL" in error_name or "IOERR_WRITE" in error_name:
        return "Is the disk full? "
    if "LOCK" in error_name or "BUSY" in error_name:
        return "Another program holds it, or its file system has no locks. "
    if "READONLY" in error_name or "CANTOPEN" in error_name:
        return "May you write to it? "
    return ""


def _connect(folder: Folder | None) -> sqlite3.Connection:
    """Each statement commits by itself, and waits only briefly; see `_patiently`."""
    target, is_uri = ":memory:", False
    if folder is not None:
        path, is_uri = (folder.path / FILE).resolve(), not has_record_locks(folder.path)
        # A plain path where that will do, since SQLite rejects the URI of a Windows share.
        target = f"{path.as_uri()}?nolock=1" if is_uri else str(path)
    database = sqlite3.connect(target, timeout=1, uri=is_uri, isolation_level=None)
    database.text_factory = lambda text: text.decode(errors="replace")
    return database
