"""Dates as people write them. pandas parses them, and we refuse what could mean two things."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from upstream.inputs.errors import InputError
from upstream.inputs.wording import argument

from .listing import Asked, quote

ORDERS = {"day-first": "%d/%m/%Y", "month-first": "%m/%d/%Y", "year-first": "%Y/%m/%d"}
OFFSET = r"(?:UTC|GMT)?([-+])(\d\d?)(?::?(\d\d))?"
CLOCK = re.compile(
    r"(?:^|T|(?:[ ,]|\bat\b)+)(?P<clock>\d\d?(?::\d\d){1,2}(?:[.,]\d+)?(?i:\s*[ap]\.?m\b\.?)?"
    rf"|\d\d?(?i:\s*[ap]\.?m\b\.?))\s*(?P<zone>{OFFSET}|\w+/[\w/-]+|[A-Z]{{1,5}}\b)?(?: \(.*\))?"
)
THREE_NUMBERS = re.compile(r"(?:[A-Za-z]+\.?,? )?(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
HAS_A_YEAR = re.compile(r".*\d{4}.*|\d\d?\W[A-Za-z]{3,}\W+\d\d|[A-Za-z]{3,}\W+\d\d?\W+\d\d")
# In hours. Names such as CST, IST and BST stand for several zones, and so are not here.
ZONES = dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0) | {"WEST": 1, "CET": 1, "CEST": 2}
ZONES |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "SAST": 2, "HKT": 8, "SGT": 8}
ZONES |= {"JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10}


def read_dates(texts: Sequence[str], asked: Asked) -> tuple[np.ndarray, np.ndarray]:
    """What the clock showed at each time, and how far it was ahead of UTC."""
    moments = []
    with suppress(ValueError):  # The usual form needs no more, and is read ten times as fast.
        moments = list(map(datetime.fromisoformat, texts))
    if moments:
        _check_alike((one.tzinfo is None for one in moments), "name a time zone")
        clocks = np.array([one.replace(tzinfo=None) for one in moments], "M8[us]")
        return clocks, np.array([one.utcoffset() or timedelta() for one in moments], "m8[us]")
    days, times, zones = zip(*map(_parts, texts), strict=True)
    _check_alike(map(bool, days), "have a date")
    _check_alike(map(bool, zones), "name a time zone")
    clocks = _days(days, asked.date_order) + _times_of_day(times)
    for place in np.flatnonzero(np.isnat(clocks))[:1]:
        message = "a time is a number, a wave's label, or a date such as 2024-03-31 14:05"
        raise InputError(f"{message}, all written in one way (got {quote(texts[place])})", "time")
    return clocks, _offsets(zones, clocks, asked.zones)


def is_like_a_date(text: str) -> bool:
    """Whether a text is meant as a date or a time of day, even if it is an impossible one."""
    has_three_parts = re.search(r"\d[-/.](\d\d?|[A-Za-z]{3,})[-/.]\d", text)
    return bool(has_three_parts or CLOCK.search(text) or re.fullmatch(r"\d{8}T\d+Z?", text))


def are_dates(texts: Sequence[str]) -> bool:
    """Whether these are dates, and not the labels of waves."""
    if any(map(is_like_a_date, texts)):
        return True
    return all(map(HAS_A_YEAR.fullmatch, texts)) and not np.isnat(_parsed(texts, "mixed")).any()


def _check_alike(facts: Iterable[bool], words: str) -> None:
    if len(set(facts)) > 1:
        raise InputError(f"some of its times {words}, and others do not", "time")


def _parts(text: str) -> tuple[str, str, str]:
    """The date, the time of day and the zone. Each may be empty."""
    if not (found := CLOCK.search(text)):
        return text, "", ""
    return (
        f"{text[: found.start()]} {text[found.end() :]}".strip(),
        found["clock"],
        found["zone"] or "",
    )


def _parsed(texts: Iterable[str], form: str) -> np.ndarray:
    """NaT for a text that is no date in this form."""
    import pandas as pd  # only now, since it is slow to import

    try:
        return np.asarray(pd.to_datetime(list(texts), format=form, errors="coerce"), "M8[us]")
    except (ValueError, TypeError):  # as from a zone in a place where none belongs
        return np.full(len(list(texts)), "NaT", "M8[us]")


def _times_of_day(texts: Sequence[str]) -> np.ndarray:
    distinct, places = np.unique(texts, return_inverse=True)
    plain = (re.sub(r"(?i)^((?:1[3-9]|2\d):.*?)\s*p\.?m\.?", r"\1", one) for one in distinct)
    moments = _parsed([f"2000-01-01 {one}" for one in plain], "mixed")
    return (moments - np.datetime64("2000-01-01"))[places]


def _days(texts: Sequence[str], order: str | None) -> np.ndarray:
    distinct, places = np.unique(texts, return_inverse=True)
    days = np.full(len(distinct), "NaT" if distinct[0] else "0001-01-01", "M8[us]")
    numbers = {
        x: y.groups() for x, one in enumerate(distinct) if (y := THREE_NUMBERS.fullmatch(one))
    }
    others = [x for x, one in enumerate(distinct) if x not in numbers and HAS_A_YEAR.fullmatch(one)]
    days[others] = _parsed(distinct[others].tolist(), "mixed")
    if numbers:
        days[list(numbers)] = _in_order(list(numbers.values()), distinct[list(numbers)], order)
    return days[places]


def _in_order(numbers: list[tuple[str, ...]], texts: np.ndarray, order: str | None) -> np.ndarray:
    """Whether the day or the month comes first must show in some date, unless the user says."""
    joined, is_short = list(map("/".join, numbers)), np.array([len(x[2]) == 2 for x in numbers])
    readings = {
        name: np.where(is_short, _parsed(joined, form.replace("Y", "y")), _parsed(joined, form))
        for name, form in ORDERS.items()
        if name == (order or name)
        and (name != "year-first" or order or all(len(x[0]) == 2 for x in numbers))
    }
    whole = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if not whole:
        return min(readings.values(), key=lambda days: np.isnat(days).sum())
    # 28/03/24 could begin with its year too, but we ask only where that would be the likelier.
    spans = {name: np.ptp(days) for name, days in whole.items()}
    if "year-first" in whole and whole.keys() - {"year-first"}:
        by_year = spans.pop("year-first")
        if by_year >= min(spans.values()):
            del whole["year-first"]
    (name, days), *rivals = whole.items()
    for other, theirs in rivals:
        for place in np.flatnonzero(days != theirs)[:1]:
            one, two = (np.datetime_as_string(x[place], "D") for x in (days, theirs))
            raise InputError(
                f"the date {quote(str(texts[place]))} is ambiguous: for {one} give "
                f"{argument('date_order', name)}, and for {two} {argument('date_order', other)}",
                "date_order",
            )
    if is_short.any() and np.ptp(days) > np.timedelta64(80 * 365, "D"):
        raise InputError("its years have two digits, and may lie in two centuries", "time")
    return days


def _offsets(zones: Sequence[str], clocks: np.ndarray, given: str | None) -> np.ndarray:
    """One name for all the times needs no meaning, since only differences of time count."""
    pairs = (part.partition("=") for part in (given or "").split(",") if part)
    meanings = {name: meaning for name, _, meaning in pairs}
    distinct, places = np.unique(zones, return_inverse=True)
    offsets = np.zeros(len(zones), "m8[us]")
    for place, name in enumerate(distinct.tolist()):
        meaning, here = meanings.get(name, name), places == place
        if found := re.fullmatch(OFFSET, meaning):
            minutes = 60 * int(found[2]) + int(found[3] or 0)
            offsets[here] = np.timedelta64(-minutes if found[1] == "-" else minutes, "m")
        elif meaning in ZONES:
            offsets[here] = np.timedelta64(ZONES[meaning], "h")
        elif "/" in meaning or len(distinct) > 1:
            offsets[here] = _in_region(name, meaning, clocks[here].tolist())
    return offsets


def _in_region(name: str, region: str, clocks: list[datetime]) -> list[timedelta | None]:
    with suppress(KeyError, ValueError, OSError):
        if "/" in region:
            return list(map(ZoneInfo(region).utcoffset, clocks))
    raise InputError(
        f"the time zone {quote(name)} is ambiguous, or unknown to us; say how far it is from UTC, "
        f"as in {argument('zones', f'{name}=-06:00')}",
        "zones",
    )
