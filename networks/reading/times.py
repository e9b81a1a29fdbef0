"""The times of contacts, as numbers, dates or waves, and the slices that each is in."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from upstream.inputs.errors import InputError
from upstream.inputs.wording import argument

from .cells import check_marks, is_number, to_number
from .dates import are_dates, read_dates
from .listing import Asked, quote

MICROSECONDS = {"s": 10**6, "min": 60 * 10**6, "h": 3600 * 10**6, "d": 86400 * 10**6}
MICROSECONDS["w"] = 7 * MICROSECONDS["d"]
UNITS = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h"}
UNITS |= {"day": "d", "week": "w"}
# NumPy's unit, and by how many days to shift, since its weeks begin on a Thursday.
CALENDAR = {"day": ("D", 0), "week": ("W", 3), "month": ("M", 0)}
COMPACT = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))((?:[0-5]\d){2,3})?")
GROUPED = re.compile(r"\d{1,3}([,. ']\d{3})+([.,]\d+)?")
EVER, FOR_EVER = "-inf", "inf"  # in place of a start, or of an end


class Cut(NamedTuple):
    """Each contact's first and last slice, by number.

    Attributes:
        starts: From the numbers of slices to when they begin.
        waves: The labels, if the times are those.
    """

    first: np.ndarray
    last: np.ndarray
    starts: Callable[[np.ndarray], np.ndarray]
    notes: list[str]
    waves: tuple[str, ...] = ()


def read_window(name: str, value: object) -> float | str:
    """A length of time: a number, text with a unit such as 30min, or a part of the calendar."""
    if (text := str(value).strip().lower()) in CALENDAR:
        return text
    found = re.fullmatch(r"([\d.]+(?:[eE][-+]?\d+)?)\s*([a-z]*)", text)
    unit = found and UNITS.get(found[2].removesuffix("s"), UNITS.get(found[2], found[2]))
    if not (
        found and is_number(found[1]) and 0 < float(found[1]) < 1e18 and unit in ("", *MICROSECONDS)
    ):
        raise InputError(
            f"{name} is a number above 0; or for dates such as 30min, 1h or 1d, or else day, week "
            f"or month (got {value!r})",
            name,
        )
    size = int(size) if (size := float(found[1])).is_integer() else size
    return f"{size}{unit}" if unit else size


def cut(texts: Sequence[str], starts: np.ndarray, ends: np.ndarray, asked: Asked) -> Cut:
    """`starts` and `ends` are places in `texts`. A contact of no length ends as it starts."""
    texts = [one if one.isascii() else " ".join(normalize("NFKC", one).split()) for one in texts]
    sides = np.array([{EVER: -1, FOR_EVER: 1}.get(text.lower(), 0) for text in texts])
    if (sides[starts] > 0).any() or (sides[ends] < 0).any() or sides[starts].all():
        raise InputError("its contacts have no times at which they start", "time")
    stand_in = texts[starts[sides[starts] == 0][0]]
    texts = [stand_in if side else text for text, side in zip(texts, sides, strict=True)]
    numbers, notes = sum(map(is_number, texts)), list[str]()
    if numbers == len(texts) and all(COMPACT.fullmatch(_digits(one)) for one in texts):
        exact, clocks, notes, asked = _of_dates(list(map(_digits, texts)), asked)
    elif numbers == len(texts):
        exact, clocks = _exact(texts), None
    elif 2 * numbers > len(texts) or are_dates(texts):
        exact, clocks, notes, asked = _of_dates(texts, asked)
    else:
        return _of_waves(texts, starts, asked)
    ranks = np.unique(np.array(exact), return_inverse=True)[1]
    is_open = (sides[starts] < 0) | (sides[ends] > 0)
    for place in np.flatnonzero((ranks[ends] < ranks[starts]) & ~is_open)[:1]:
        start, end = quote(texts[starts[place]]), quote(texts[ends[place]])
        raise InputError(f"a contact starts at {start}, and ends before that, at {end}", "end")
    earliest = starts[ranks[starts].argmin()]
    inside, before, begin = _grid(exact, clocks, starts, earliest, asked.window)
    last = np.maximum(inside[starts], before[ends])
    first = np.where(sides[starts] < 0, inside[earliest], inside[starts])
    last = np.where(sides[starts] < 0, np.maximum(first, before[ends]), last)
    if clocks is not None and asked.window and asked.window not in CALENDAR:
        when = (
            np.datetime_as_string(clocks[earliest], "s")
            .replace("T", " ")
            .removeprefix("0001-01-01 ")
        )
        advice = f" ({argument('window', 'day')} cuts at midnight)" * (asked.window == "1d")
        notes.append(f"slices begin every {asked.window} from {when}{advice}")
    return Cut(first, np.where(sides[ends] > 0, last.max(), last), begin, notes)


def _digits(number: str) -> str:
    """A spreadsheet may save 20240331 as 20240331.0, or as 2.0240331E+07."""
    value = to_number(number)
    return str(int(value)) if value.is_integer() else number


def _exact(texts: Sequence[str]) -> list[Any]:
    check_marks(texts)
    if all(text.isdecimal() and len(text) < 19 for text in texts):
        return list(map(int, texts))
    return [Fraction(text.replace(",", ".")) for text in texts]


def _of_dates(texts: Sequence[str], asked: Asked) -> tuple[list[int], np.ndarray, list[str], Asked]:
    """Microseconds in UTC, and the clock as it is written."""
    notes, compact = [], list(map(COMPACT.fullmatch, texts))
    if all(compact):
        notes.append(f"times such as {texts[0]} read as dates")
        if isinstance(asked.window, int | float) and len(max(texts, key=len)) == 8:
            asked = asked._replace(window=f"{asked.window}d")
        texts = [f"{one[1]}T{one[2] or '0000'}" for one in compact if one]
    elif 0 < 2 * len(odd := [text for text in texts if not is_number(text)]) < len(texts):
        raise InputError(f"most of its times are numbers, but not {quote(odd[0])}", "time")
    clocks, offsets = read_dates(texts, asked)
    return (clocks - offsets).astype(np.int64).tolist(), clocks, notes, asked


def _grid(
    exact: list[Any], clocks: Any, starts: np.ndarray, earliest: int, window: Any
) -> tuple[np.ndarray, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """The slice of each time, the slice of the instant before it, and when slices begin."""
    if window in CALENDAR and clocks is not None:
        unit, shift = CALENDAR[window][0], np.timedelta64(CALENDAR[window][1], "D")
        instants = (clocks + shift - np.timedelta64(x, "us") for x in (0, 1))
        inside, before = (one.astype(f"M8[{unit}]").astype(int) for one in instants)
        return (
            inside,
            before,
            lambda numbers: numbers.astype(f"M8[{unit}]").astype("M8[us]") - shift,
        )
    origin = exact[earliest]
    if window is None:  # Each time at which a contact starts is a slice.
        times = sorted({exact[place] for place in np.unique(starts).tolist()})
        inside = np.array([bisect_left(times, one) for one in exact])
        before, time_of = inside - 1, times.__getitem__
    else:
        width = _width(window, clocks is None)
        step = int(width) if width.denominator == 1 else width  # which is quicker
        if (max(exact) - origin) // step > 2**62:
            raise InputError(f"the window {window} is too short for these times", "window")
        inside = np.array([(one - origin) // step for one in exact])
        before = np.array([-((origin - one) // step) - 1 for one in exact])
        time_of = lambda number: origin + number * step  # noqa: E731

    def begin(numbers: np.ndarray) -> np.ndarray:
        found = list(map(time_of, numbers.tolist()))
        if clocks is not None:  # by the clock of the first contact
            return clocks[earliest] + np.array([math.floor(x - origin) for x in found], "m8[us]")
        return np.array(found, np.int64 if all(type(one) is int for one in found) else float)

    return inside, before, begin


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


def _of_waves(texts: Sequence[str], starts: np.ndarray, asked: Asked) -> Cut:
    """Labels that differ only in one number go by it, and others in the order of the rows."""
    for text in filter(GROUPED.fullmatch, texts):
        raise InputError(f"write the time {quote(text)} without marks between thousands", "time")
    for name in (one for one in ("window", "end") if getattr(asked, one)):
        raise InputError(
            f"its times are labels, such as {quote(texts[0])}, which take no `{name}`", name
        )
    firsts = starts[np.sort(np.unique(starts, return_index=True)[1])]
    waves = list(dict.fromkeys(texts[place] for place in firsts.tolist()))
    pieces = [re.split(r"(\d+(?:\.\d+)?)", re.sub(r"[\s_]", "", one.casefold())) for one in waves]
    how = "in the order of their first rows"
    if len(set(map(len, pieces))) == 1:
        varying = [x for x, column in enumerate(zip(*pieces, strict=True)) if len({*column}) > 1]
        if len(varying) == 1 and varying[0] % 2:
            numbers = dict(zip(waves, (float(one[varying[0]]) for one in pieces), strict=True))
            waves, how = sorted(waves, key=numbers.__getitem__), "by their numbers"
    places = {wave: place for place, wave in enumerate(waves)}
    slices = np.array([places[text] for text in texts])[starts]
    listed = ", ".join(waves[:30]) + f" and {len(waves) - 30:,} more" * (len(waves) > 30)
    return Cut(
        slices, slices, lambda numbers: numbers, [f"waves taken {how}: {listed}"], tuple(waves)
    )
