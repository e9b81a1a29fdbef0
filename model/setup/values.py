"""Checks of one parameter's value. Each takes a name and a value, and returns what a run uses."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from upstream.agents.rules import RULES, Rule
from upstream.inputs.errors import InputError
from upstream.inputs.loading import names_code
from upstream.inputs.values import choice, number
from upstream.networks.catalogue import LAYOUTS

from .usercode import settings as own

DECIMALS = 6  # b and c are rounded to these, and
MAX_AMOUNT = 1000  # bounded, so that a payoff in millionths always fits 64 bits
MAX_ROUNDS = 10**12
PAYOFFS = ("summed", "average")
DATE_ORDERS = ("day-first", "month-first", "year-first")
STOPS = ("unanimous", "never")


def check_amount(name: str, value: Any) -> float:
    """A benefit or a cost, rounded to `DECIMALS` places."""
    return round(number(name, value, 0, MAX_AMOUNT), DECIMALS)


def check_rule(name: str, value: Any) -> str | Rule:
    """The name of one of our rules, or the user's own function."""
    if not (callable(value) or names_code(value)):
        return choice(name, value, RULES)
    value = own.own_rule(name, value)
    return next((known for known, rule in RULES.items() if rule is value), value)


def check_start(name: str, value: Any) -> Any:
    """Shares, a table or a mutant, from text or from a table; None for a random start."""
    from .starts.choosing import read_start  # only now, since NumPy is slow to import

    return read_start(value)


def check_probability(name: str, value: Any) -> float:
    """A number from 0 to 1."""
    return number(name, value, 0, 1)


def check_columns(name: str, value: Any) -> str:
    """Two or three columns of a table, as one text."""
    parts = value if isinstance(value, list | tuple) else str(value).split(",")
    columns = [str(part).strip() for part in parts]
    numbers = [column for column in columns if column.lstrip("-").isdecimal()]
    if len(columns) not in (2, 3) or not all(columns) or any(float(one) < 1 for one in numbers):
        raise InputError(
            f"columns takes two or three numbers from 1, or headings, as in 2,3 (got {value!r})",
            name,
        )
    return ",".join(columns)


def check_no_tie(name: str, value: Any) -> str | None:
    """The values that mean no tie, as one text in a fixed order."""
    parts = value if isinstance(value, list | tuple | set) else str(value).split(",")
    return (
        ",".join(sorted({str(part).strip() for part in parts} - {""}, key=lambda x: (len(x), x)))
        or None
    )


def check_nodes(name: str, value: Any) -> Any:
    """The table of nodes, which is read at once."""
    from upstream.networks.nodes import read_nodes  # only now, since NumPy is slow to import

    return read_nodes(value)


def check_window(name: str, value: Any) -> float | str:
    """The length of a slice of contact data."""
    from upstream.networks.reading.times import read_window

    return read_window(name, value)


def check_heading(name: str, value: Any) -> str | None:
    """The heading or the number of a column, as text; None for no column."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{name} names a column, by heading or number (got {value!r})", name)
    return None if str(value).strip().lower() in ("", "none") else str(value).strip()


def check_zones(name: str, value: Any) -> str:
    """Pairs of a zone's name and its meaning, as one text."""
    pairs = [f"{x}={y}" for x, y in value.items()] if isinstance(value, Mapping) else [str(value)]
    text = ",".join(pairs).replace(" ", "")
    if not re.fullmatch(r"(\w+=[^=,]+)(,\w+=[^=,]+)*", text):
        raise InputError(f"{name} is written as in CST=-06:00,CDT=-05:00 (got {value!r})", name)
    return text


def check_zealots(name: str, value: Any) -> Any:
    """Text in its usual spelling. What it means depends on the other parameters."""
    return check_heading(name, value) if type(value) in (str, int, bool, float) else value


def check_layout(name: str, value: Any) -> str:
    """A table's layout, in either spelling."""
    return choice(name, "neighbours" if value == "neighbors" else value, LAYOUTS)
