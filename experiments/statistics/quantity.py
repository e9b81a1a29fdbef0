"""What an experiment is about: a strategy's share or a measure, and which interval it gets."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from upstream.inputs.errors import InputError, WorkError
from upstream.model.setup.usercode.measures import Measures, measure_columns, read_measures

from .endings import outcome
from .intervals import TAIL, clustered_interval

INTERVALS = ("safe", "student")


class Quantity(NamedTuple):
    """The column `name` of the results, or its time mean in the runs that have one."""

    name: str
    is_share: bool = True
    student: bool = False

    def values(self, table: pd.DataFrame) -> pd.Series:
        """What each run counts for."""
        if self.is_share:
            return outcome(table, self.name)
        if f"{self.name}_time_mean" not in table:
            return table[self.name]
        return table[f"{self.name}_time_mean"].where(_averaged(table), table[self.name])

    def all_values(self, table: pd.DataFrame) -> pd.Series:
        """What each run counts for, refusing any run without a number."""
        values = self.values(table)
        if missing := (~values.abs().lt(float("inf"))).sum():
            raise WorkError(f"{self.name} must be a number in every run, and is not in {missing:,}")
        return values

    def interval(self, values: Any, networks: Any) -> tuple[float, float]:
        """A 95% interval for the mean of runs on these networks."""
        return clustered_interval(values, networks, self.student, self.is_share)

    def bounds(self, values: Any, tail: float = TAIL, networks: int = 1) -> tuple[float, float]:
        """An interval for the mean of runs that take turns on so many shared networks."""
        turns = np.arange(len(values)) % networks
        return clustered_interval(values, turns, self.student, self.is_share and networks > 1, tail)

    def interval_in_words(self) -> str:
        """A sentence for methods.md."""
        if self.student:
            return "The 95% intervals are Student's t intervals over the runs."
        return (
            "Each bound of a 95% interval is a quantile of the mean under random weights, with one "
            "more run added at 0 or at 1; for runs that all end at 0 or 1 this is the "
            "Clopper–Pearson interval."
        )


def _averaged(table: pd.DataFrame) -> pd.Series:
    return table.filter(regex="_time_drift$").notna().any(axis=1)


def uses_student(interval: str | None, of: Any = None) -> bool:
    """Check the name of an interval. Measures have no bounds, so they always get Student's."""
    if interval is not None and interval not in INTERVALS:
        raise InputError(f"interval is {' or '.join(INTERVALS)} (got {interval!r})", "interval")
    if interval == "safe" and of is not None:
        raise InputError("interval safe is for shares; a measure has Student's", "interval")
    return interval == "student" or of is not None


def measure_in(of: Any, columns: Collection[str]) -> Quantity:
    """What `of` names among these columns. An attribute stands for its mean, if that is there."""
    name = str(getattr(of, "__name__", of))
    for column in (f"{name}_mean", name, name.rpartition(":")[2]):
        if column in columns:
            return Quantity(column, is_share=False, student=True)
    near = "".join(f"did you mean {x!r}? Or " for x in get_close_matches(name, list(columns), 1))
    raise InputError(
        f"the results have no measure {name!r}; {near}ask for it with `measures`", "of"
    )


def numeric_columns(table: pd.DataFrame) -> list[str]:
    """The columns of numbers or of truth values, perhaps with empty cells."""
    kinds = ("integer", "floating", "mixed-integer-float", "boolean")
    cells = (one.cat.categories if one.dtype == "category" else one for _, one in table.items())
    return [
        x for x, one in zip(table, cells, strict=True) if pd.api.types.infer_dtype(one) in kinds
    ]


def as_numbers(column: pd.Series) -> np.ndarray:
    """A numeric column as floats, with NaN for an empty cell."""
    if column.dtype in ("category", object):
        column = column.astype(object).where(column.notna(), np.nan)
    return column.to_numpy(float, na_value=np.nan)


def with_measure(measures: Any, of: Any) -> tuple[Measures | None, Quantity]:
    """The measures of an experiment about `of`, which is added if it is not among them."""
    given: Iterable[Any] = read_measures("measures", () if measures is None else measures) or ()
    if not (callable(of) or isinstance(of, str)) or (isinstance(of, str) and "," in of):
        raise InputError(f"of names one measure (got {of!r})", "of")
    if isinstance(of, str) and of.endswith("_time_mean"):
        advice = "with `average_from`, its time mean counts"
        raise InputError(f"of names a measure, such as {of[:-10]}; {advice}", "of")
    if of == "rounds_played":
        return read_measures("measures", given), measure_in(of, [of])
    if isinstance(of, str) and ":" not in of:
        known = [*measure_columns(given, time_means=False), *(one.name for one in given)]
        added = [] if of in known else [of.removesuffix("_mean").removesuffix("_sd")]
    else:
        added = [of]
    found = read_measures("of", [*given, *added])
    return found, measure_in(of, measure_columns(found, time_means=False))
