"""The times of contacts, as numbers or as dates, and the slice that each falls in."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError
from upstream.inputs.wording import argument

from .cells import check_marks, is_number
from .listing import quote

MICROSECONDS = {"s": 10**6, "min": 60 * 10**6, "h": 3600 * 10**6, "d": 86400 * 10**6}
MICROSECONDS["w"] = 7 * MICROSECONDS["d"]
UNITS = {
    "sec": "s",
    "second": "s",
    "minute": "min",
    "hr": "h",
    "hour": "h",
    "day": "d",
    "week": "w",
}
CLOCK = re.compile(r"(?i)(.*?)(?:^|[ T,]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?")
DATES = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%d %b %Y", "%d %B %Y", "%d-%b-%Y")
DATES += ("%b %d, %Y", "%B %d, %Y", "%b %d %Y")  # type: ignore[assignment]
DAY_AND_MONTH = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
EPOCH = datetime(1970, 1, 1)


def read_window(name: str, value: object) -> float | str:
    """A length of time: a number, or text with a unit, such as 30min."""
    found = re.fullmatch(r"([\d.]+(?:[eE][-+]?\d+)?)\s*([a-z]*)", str(value).strip().lower())
    unit = found and UNITS.get(found[2].removesuffix("s"), UNITS.get(found[2], found[2]))
    if not (
        found and is_number(found[1]) and 0 < float(found[1]) < 1e18 and unit in ("", *MICROSECONDS)
    ):
        raise InputError(
            f"{name} is a number above 0, or for dates such as 30min, 1h or 1d (got {value!r})",
            name,
        )
    size = int(size) if (size := float(found[1])).is_integer() else size
    return f"{size}{unit}" if unit else size


def slice_starts(texts: Sequence[str], window: float | str | None) -> np.ndarray:
    """For each time, the start of its slice. Slices are counted from the earliest time."""
    exact: list[Any]
    if are_numbers := all(map(is_number, texts)):
        check_marks(texts)
        are_whole = all(text.isdecimal() and len(text) < 19 for text in texts)
        exact = (
            list(map(int, texts)) if are_whole else [Fraction(x.replace(",", ".")) for x in texts]
        )
    else:
        exact = _microseconds(texts)
    if window is not None:
        width, first = _width(window, are_numbers), min(exact)
        step = int(width) if width.denominator == 1 else width  # which is quicker
        exact = [first + (one - first) // step * step for one in exact]
    if not are_numbers:
        return np.array(list(map(int, exact)), "datetime64[us]")
    return np.array(exact, np.int64 if all(type(one) is int for one in exact) else float)


def _width(window: float | str, are_numbers: bool) -> Fraction:
    if isinstance(window, str) == are_numbers:
        raise InputError(
            f"its times are numbers, so the window is a number in their unit, as in "
            f"{argument('window', 3600)} (got {window})"
            if are_numbers
            else f"its times are dates, so the window needs a unit: 30min, 1h or 1d (got {window})",
            "window",
        )
    size, unit = re.fullmatch(r"(.*\d)([a-z]*)", str(window)).groups()  # type: ignore[union-attr]
    return Fraction(size) * MICROSECONDS.get(unit, 1)


def _microseconds(texts: Sequence[str]) -> list[int]:
    moments = None
    if not any(map(is_number, texts)):
        with suppress(ValueError):
            moments = list(map(datetime.fromisoformat, texts))
    moments = moments or _written_freely(texts)
    if len({one.tzinfo is None for one in moments}) > 1:
        raise InputError("some of its times name a time zone, and others do not", "time")
    epoch = EPOCH.replace(tzinfo=UTC) if moments[0].tzinfo else EPOCH
    return [(one - epoch) // datetime.resolution for one in moments]


def _written_freely(texts: Sequence[str]) -> list[datetime]:
    """Whether the day or the month comes first must show in some date."""
    readings, failed = [], []
    for day_first in (True, False):
        try:
            readings.append([_moment(text, day_first) for text in texts])
        except ValueError as error:
            failed.append(str(error))
    if not readings:
        raise InputError(
            f"a time is a number or a date such as 2024-03-31 14:05, all written in one way "
            f"(got {' and '.join(map(quote, dict.fromkeys(failed)))})",
            "time",
        )
    for text, one, other in zip(texts, readings[0], readings[-1], strict=True):
        if one != other:
            raise InputError(
                f"the date {quote(text)} is ambiguous: {one:%d %B} or {other:%d %B}; write it as "
                f"{one:%Y-%m-%d} or {other:%Y-%m-%d}",
                "time",
            )
    if len({one.date() == date.min for one in readings[0]}) > 1:
        raise InputError("some of its times have a date, and others do not", "time")
    return readings[0]


def _moment(text: str, day_first: bool) -> datetime:
    try:
        if not (clock := CLOCK.fullmatch(text)):
            return _day(text, day_first)
        hour, seconds = int(clock[2]), float(clock[4] or 0)
        hour = hour % 12 + 12 * (clock[5].lower() == "pm") if clock[5] else hour
        day = _day(clock[1], day_first) if clock[1] else datetime.min
        return day.replace(
            hour=hour,
            minute=int(clock[3]),
            second=int(seconds),
            microsecond=round(seconds % 1 * 1e6),
        )
    except ValueError:
        raise ValueError(text) from None


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool) -> datetime:
    if found := DAY_AND_MONTH.fullmatch(text):
        day, month = found.group(1, 2) if day_first else found.group(2, 1)
        return datetime(int(found[3]), int(month), int(day))
    for form in DATES:
        with suppress(ValueError):
            return datetime.strptime(text, form)
    raise ValueError(text)
