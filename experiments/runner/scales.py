"""The evenly spaced values of one number, among which a threshold is searched."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from upstream.inputs.errors import InputError, quietly, warn
from upstream.inputs.values import number, suggestion, whole
from upstream.model import Parameters
from upstream.model.parameters import SPECS
from upstream.model.setup.names import is_setting
from upstream.model.setup.usercode.settings import defaults_of
from upstream.model.setup.values import DECIMALS, MAX_AMOUNT

NUMBERS = [x for x, one in SPECS.items() if one.metavar == "NUMBER" and one.default is not False]
STEP_OF_B = 0.05


@dataclass(frozen=True)
class Scale:
    """`follows` are parameters whose defaults follow from this one, and are worked out anew."""

    name: str
    low: float
    high: float
    step: float
    is_whole: bool
    follows: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The number of values. The last step may be shorter than the others."""
        return max(1, math.ceil(round((self.high - self.low) / self.step, 9))) + 1

    def value(self, step: float) -> float:
        """The value so many steps from the lowest."""
        is_amount = self.name in ("b", "c")
        decimals = DECIMALS + (0 if is_amount else max(0, -math.floor(math.log10(self.step))))
        return round(min(self.low + step * self.step, self.high), decimals)

    def point(self, point: Parameters, step: int) -> Parameters:
        """A point with the value at this step."""
        value = int(self.value(step)) if self.is_whole else self.value(step)
        with quietly():  # The default range begins at b = c, which is no news to the user.
            return replace(point, **{self.name: value}, **dict.fromkeys(self.follows))  # type: ignore[arg-type]

    def at_its_end(self, parameters: Any, keywords: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """The arguments of an experiment with the highest value, in place of any that was given."""
        given = keywords.get(self.name, (keywords.get("settings") or {}).get(self.name))
        if given is not None and (self.name != "b" or isinstance(given, list | tuple | range)):
            raise InputError(f"{self.name} is searched, so it cannot be given as well", self.name)
        if isinstance(parameters, Parameters):
            return self.point(parameters, self.size - 1), keywords
        return parameters, keywords | {self.name: int(self.high) if self.is_whole else self.high}

    def fitted_to(self, point: Parameters, follows: tuple[str, ...], may_widen: bool) -> Scale:
        """Check the first values before any run. Many networks take only an even k."""
        scale = replace(self, follows=follows)
        scale.point(point, 0)
        try:
            scale.point(point, 1)
        except InputError:
            if not (may_widen and self.name == "k" and self.step % 2):
                raise
            return replace(scale, step=self.step + 1).fitted_to(point, follows, False)
        return scale

    def options(self, over: str | None) -> dict[str, Any]:
        """The options of `threshold` that give this scale."""
        if over is None:
            return {"b_min": self.low, "b_max": self.high, "tolerance": self.step, "between": None}
        return {"over": over, "between": f"{self.low}:{self.high}", "tolerance": self.step}


def scale_of(over: Any, between: Any, of_b: tuple[Any, Any], step: Any, codes: list[Any]) -> Scale:
    """From the arguments of `threshold`. `of_b` are b_min and b_max, and `codes` the user's."""
    name = "b" if over is None else str(over).replace("-", "_")
    settings = [
        x for code in codes for x, one in defaults_of(code).items() if type(one) is not bool
    ]
    if name not in (*NUMBERS, *settings) or name == "network_seed":
        message = f"over names a number to search (got {over!r}); "
        raise InputError(message + suggestion(name, [*NUMBERS, *settings]), "over")
    if between is not None:
        low, high, is_whole = read_range(name, between, codes, "between")
    elif name == "b":
        low, high = number("b_min", of_b[0], 0, MAX_AMOUNT), number("b_max", of_b[1], 0, MAX_AMOUNT)
        if is_whole := high <= low:
            raise InputError(f"b_max must be above `b_min` = {low:g} (got {high:g})", "b_max")
    else:
        raise InputError(f"to search {name}, give its range as `between`, such as 0.5:0.95", "over")
    if step is None:
        step = STEP_OF_B if name == "b" else _round_number((high - low) / 100)
        step = math.ceil(step) if is_whole else step
    least = 10**-DECIMALS if name in ("b", "c") else (high - low) * 1e-9
    step = whole("tolerance", step, 1) if is_whole else number("tolerance", step, least)
    return Scale(name, low, high, step, is_whole)


def _round_number(value: float) -> float:
    """The nearest that begins with 1, 2 or 5."""
    power = math.floor(math.log10(value))
    choices = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(choices, key=lambda one: abs(math.log(one / value)))


def read_range(name: str, given: Any, codes: Sequence[Any], what: str) -> tuple[Any, Any, bool]:
    """The ends of LOW:HIGH or of a pair, and whether only whole numbers can lie between them."""
    ends = given.replace(",", ":").split(":") if isinstance(given, str) else given
    if not (hasattr(ends, "__len__") and len(ends) == 2):
        raise InputError(f"{what} takes two ends, as in 0.5:0.95 (got {given!r})", what)
    low, high = (number(name, end, -math.inf) for end in ends)
    if low >= high:
        raise InputError(f"a range for {name} must rise, as 1.5:5 does (got {given})", what)
    if not is_setting(name, codes):
        is_whole = name in SPECS and str(SPECS[name].type).startswith("int")
    else:
        default = next(x[name] for x in map(defaults_of, codes) if name in x)
        is_whole, has_decimals = isinstance(default, int), any("." in str(end) for end in ends)
        advice = (
            f"its default is {default}. To allow decimals, write the default as {float(default)}"
        )
        if type(default) is int and has_decimals and (high - low <= 1 or low % 1 or high % 1):
            raise InputError(
                f"{name} can only take whole values in {low:g} to {high:g}, since {advice}"
            )
        if type(default) is int and (has_decimals or high - low == 1):
            warn(f"{name} takes only whole values from {low:g} to {high:g}, since {advice}")
    if not is_whole:
        return low, high, False
    return whole(name, low, -(2**63)), whole(name, high, -(2**63)), True
