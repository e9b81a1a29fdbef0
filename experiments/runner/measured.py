"""Which runs still lack a measure, a series or their players, and a sweep's series as one table."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from upstream.agents.attributes import TABLE
from upstream.inputs.errors import InputError
from upstream.inputs.files import replacing
from upstream.inputs.fingerprint import Fingerprint
from upstream.model import Parameters
from upstream.model.running.metrics import SLICE, series_columns, slice_column
from upstream.model.running.movement import Movement
from upstream.model.setup.usercode.measures import measure_columns

from .outputs import csv_text
from .planning import Run
from .players import Columns, unpacked
from .store import Measured, Outcome, Store

START = "round 0"  # among the fingerprints of a series that begins with it
OF_PLAYERS = -1  # in place of `every`, in the key under which a run's players are stored


@dataclass
class Wanted:
    """What an experiment asks of its runs besides their endings.

    Attributes:
        every, start: The rounds between the records of a series, or 0; and whether it has round 0.
        movements: For each run that has been cut at its last round, its point and its `Movement`.
    """

    store: Store
    every: int = 0
    players: bool = False
    start: bool = False
    movements: dict[Any, tuple[Parameters, Movement]] = field(default_factory=dict)
    _digests: dict[Any, str] = field(default_factory=dict)

    def key(self, run: Run, of_players: bool = False) -> tuple[str, int, int]:
        """Under which the run's measures are stored, or its players."""
        return run.setting, run.replicate, OF_PLAYERS if of_players else self.every

    def digests(self, parameters: Parameters, role: str = "measures") -> dict[str, str]:
        """A fingerprint of each measure or reporter. After an edit, its runs are played again."""
        for one in (x for x in getattr(parameters, role) or () if x not in self._digests):
            found = Fingerprint([one.function]) if one.is_own else None
            is_attribute = isinstance(one.function, str)
            self._digests[one] = found.digest if found else one.function if is_attribute else ""
            if found and found.unchecked and self.store.folder:
                self.store.warn_once(
                    f"we cannot tell whether these change, though the measure {one.name} may "
                    f"depend on them: {'; '.join(sorted(found.unchecked))}"
                )
        return {one.name: self._digests[one] for one in getattr(parameters, role) or ()}

    def recorded(self, parameters: Parameters) -> dict[str, str]:
        """The fingerprints of all that a stored record must have."""
        return self.digests(parameters) | ({START: ""} if self.start else {})

    def asks_more_of(self, run: Run) -> bool:
        """Whether the run's ending alone will not do."""
        return bool(self.every or self.players or run.parameters.measures)

    def players_of(self, run: Run, outcome: Outcome | None = None) -> Columns | None:
        """The run's players, if they are stored with these reporters, and with this ending."""
        kept = self.store.measured(self.key(run, of_players=True), with_series=True)
        if not kept or (outcome and kept.outcome.ending != outcome.ending):
            return None
        asked = self.digests(run.parameters, "agent_reporters")
        if outcome and not asked.items() <= kept.digests.items():
            return None
        with suppress(ValueError):
            columns = unpacked(kept.columns, kept.series)
            return {x: one for x, one in columns.items() if x in asked or x not in kept.digests}
        return None

    def players_in(
        self, plan: Sequence[Run], results: pd.DataFrame
    ) -> tuple[list[str], Iterator[Columns]]:
        """The names of the players' columns, and the columns of each run in the results."""
        names = dict.fromkeys(TABLE)
        for run in (plan[place] for place in results.index):
            if kept := self.store.measured(self.key(run, of_players=True)):
                asked = self.digests(run.parameters, "agent_reporters")
                names |= {x: None for x in kept.columns if x in asked or x not in kept.digests}
        return list(names), (self.players_of(plan[place]) or {} for place in results.index)

    def stored(self, run: Run) -> Measured | None:
        """The run's measures, without its series, if all that are asked for are there."""
        kept = self.store.measured(self.key(run))
        if not (kept and self.recorded(run.parameters).items() <= kept.digests.items()):
            return None
        point = run.parameters
        needed = [
            (kept.values, measure_columns(point.measures, bool(point.average_from))),
            (kept.outcome.fractions or {}, [one.name for one in point.population]),
            (kept.columns, series_columns(point) if self.every else []),
        ]
        is_whole = all(name in held for held, names in needed for name in names)
        has_players = not self.players or self.players_of(run, kept.outcome)
        return kept if is_whole and has_players else None

    def merged(self, run: Run, new: Measured) -> Measured:
        """With the measures that were stored earlier, if this is the very same run."""
        old = self.store.measured(self.key(run), with_series=True)
        if not old or old.outcome.ending != new.outcome.ending:
            return new
        if (START in old.digests) != self.start:  # so that the columns differ in length
            return new
        asked = self.digests(run.parameters)
        digests = {name: one for name, one in old.digests.items() if name not in asked}
        columns = _columns_of(old) | _columns_of(new)
        series = b"".join(one.tobytes() for one in columns.values())
        return Measured(
            new.outcome, digests | new.digests, old.values | new.values, list(columns), series
        )


def refuse_endless_series(points: Iterable[Parameters], every: int | None, store: Store) -> None:
    """A series beyond SQLite's limit on a value would take ten times as much memory to record.

    If the run may end early, we play it, and the store keeps a long series in parts.
    """
    for point in points if every else ():
        if point.stop == "never" or (point.mutation and not (point.stop or point.changes)):
            size = 8 * len(series_columns(point)) * (point.rounds // (every or 1))
            if size > store.longest_value:
                enough = -(-size * (every or 1) // store.longest_value)
                raise InputError(
                    f"record_every must be at least {enough:,} for {point.rounds:,} rounds (got "
                    f"{every}), since one run's series may have {store.longest_value:,} bytes",
                    "record_every",
                )


def _columns_of(measured: Measured) -> dict[str, np.ndarray]:
    if not measured.columns:
        return {}
    arrays = np.frombuffer(measured.series, "<f8").reshape(len(measured.columns), -1)
    return dict(zip(measured.columns, arrays, strict=True))


def _series(
    plan: Sequence[Run], results: pd.DataFrame, wanted: Wanted
) -> Iterator[dict[str, np.ndarray]]:
    for place in results.index:
        measured = wanted.store.measured(wanted.key(plan[place]), with_series=True)
        columns = _columns_of(measured) if measured else {}
        first = int(bool(measured and START in measured.digests and not wanted.start))
        yield {name: columns[name][first:] for name in series_columns(plan[place].parameters)}


def _layout(plan: Sequence[Run], results: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The columns that are the same in all of a run's rows, and the names of the others."""
    points = dict.fromkeys(run.parameters for run in plan)
    names = list(dict.fromkeys(name for point in points for name in series_columns(point)))
    return results.loc[:, :"rounds_played"], names


def series_table(plan: Sequence[Run], results: pd.DataFrame, wanted: Wanted) -> pd.DataFrame:
    """A row for each run and recorded round. It is filled in place, to spare memory.

    `results` has a row for each run, under its place in the plan.
    """
    heads, names = _layout(plan, results)
    lengths = [len(one["round"]) for one in _series(plan, results, wanted)]
    values = {name: np.full(sum(lengths), np.nan) for name in names}
    for end, one in zip(np.cumsum(lengths), _series(plan, results, wanted), strict=True):
        for name, column in one.items():
            values[name][end - len(column) : end] = column
    values["round"] = values["round"].astype(np.int64)
    rows, index = np.repeat(np.arange(len(heads)), lengths), pd.RangeIndex(sum(lengths))
    repeated = {name: heads[name].take(rows).set_axis(index) for name in heads}
    table = pd.DataFrame(repeated | values, index, copy=False)
    if _has_slices(plan, heads, names):
        by_run = zip(results.index, np.split(values["round"], np.cumsum(lengths)), strict=False)
        table[SLICE] = [one for x, rounds in by_run for one in _labels(plan[x], rounds)]
    return table


def _has_slices(plan: Sequence[Run], heads: pd.DataFrame, names: list[str]) -> bool:
    points = dict.fromkeys(run.parameters for run in plan)
    return SLICE not in (*heads, *names) and any(slice_column(one, ()) for one in points)


def _labels(run: Run, rounds: np.ndarray) -> Sequence[str | None]:
    return slice_column(run.parameters, rounds.tolist()).get(SLICE) or [None] * len(rounds)


def write_series(path: Path, plan: Sequence[Run], results: pd.DataFrame, wanted: Wanted) -> None:
    """Write the `series_table` as CSV, run by run."""
    heads, names = _layout(plan, results)
    has_slices = _has_slices(plan, heads, names)
    cells = heads.astype(object).where(heads.notna(), None).itertuples(index=False, name=None)
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_text([*heads, *names, *[SLICE] * has_slices], []))
        runs = zip(results.index, cells, _series(plan, results, wanted), strict=True)
        for place, head, one in runs:
            start, missing = csv_text(head, [])[:-1], np.full(len(one["round"]), np.nan)
            columns = [one["round"].astype(np.int64), *(one.get(x, missing) for x in names[1:])]
            labels = _labels(plan[place], one["round"]) if has_slices else [None] * len(missing)
            ends = {x: csv_text(["", x or ""], []) if has_slices else "\n" for x in set(labels)}
            for label, *row in zip(labels, *(x.tolist() for x in columns), strict=True):
                file.write(f"{start},{','.join(map(repr, row)).replace('nan', '')}{ends[label]}")
