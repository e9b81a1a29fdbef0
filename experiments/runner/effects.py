"""Which swept parameters can make no difference to any run."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from upstream.inputs.errors import warn
from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.source import meaning_of
from upstream.model import Parameters
from upstream.networks.catalogue import is_random, kind_of

WITHOUT_BETA = ("deterministic", "imitation")


def _nobody_helps(point: Parameters) -> bool:
    return not (point.evolve or point.own_code or any(one.q for one in point.population))


def _uses_no_p(point: Parameters) -> bool:
    return not {"GC", "PO"} & {one.name for one in point.population}


def _has_no_beta(point: Parameters) -> bool:
    return point.rule in WITHOUT_BETA and not (
        point.scheduler_class or "rule" in (point.changes or "")
    )


def _is_regular(point: Parameters) -> bool:
    is_plain = _has_no_beta(point) and not (point.directed or point.own_code)
    return is_plain and getattr(kind_of(point), "regular", False)


def _has_no_k(point: Parameters) -> bool:
    if hasattr(point.network, "arguments"):
        return "k" not in point.network.arguments
    return not kind_of(point) or point.network in ("cycle", "complete")


# For a parameter: whether it is idle at a point, and why.
IDLE: list[tuple[str, Callable[[Parameters], bool], str]] = [
    ("p", _uses_no_p, "only GC and PO take it, and neither plays"),
    *((name, _nobody_helps, "no strategy starts a chain") for name in ("b", "c", "p", "beta")),
    ("beta", _has_no_beta, f"the rules {' and '.join(WITHOUT_BETA)} do not use it"),
    ("payoff", _is_regular, "all players have as many neighbours, and the rule has no beta"),
    ("mutation", lambda x: len(x.population) == 1 and not x.evolve, "there is only one strategy"),
]
OF_NETWORK: list[tuple[str, Callable[[Parameters], bool], str]] = [
    ("k", _has_no_k, "the network has its own"),
    ("network_seed", lambda x: not is_random(x), "the network is not random"),
]


def warn_of_idle(varied: Iterable[str], points: Sequence[Parameters]) -> None:
    """Warn of each varied name that has no effect at any point. In doubt, we say nothing."""
    codes = {tuple(code for *_, code in point._all_code) for point in points}
    words = cache(lambda: _words_in([code for some in codes for code in some]))
    for name in varied:
        reasons = [x[2] for x in OF_NETWORK if x[0] == name and all(map(x[1], points))]
        idle = [x[2] for x in IDLE if x[0] == name and all(map(x[1], points))]
        if idle and not {"model", "parameters", "*"} & words():
            reasons += idle
        is_setting = any(name in point.default_settings for point in points)
        if is_setting and not {name, "*"} & (words() | _watched(points)):
            reasons.append("your code never reads it")
        if reasons:
            warn(f"{name} is varied, but can have no effect: {reasons[0]}")


def _watched(points: Sequence[Parameters]) -> set[Any]:
    """The players' attributes that are measured or reported."""
    watchers = (one for x in points for one in (*(x.measures or ()), *(x.agent_reporters or ())))
    return {one.function or one.name for one in watchers if not callable(one.function)}


def _words_in(codes: list[Any]) -> set[str]:
    """The words in the bodies of the user's functions; and * if these may read anything."""
    functions = Fingerprint(codes).functions
    bodies = (meaning_of(one.__code__).partition(":\n") for one in functions)
    words = {word for head, _, body in bodies for word in re.findall(r"\w+", body or head)}
    is_unseen = any(not (isinstance(x, type) or Fingerprint([x]).functions) for x in codes)
    return words | (
        {"*"} if is_unseen or words & {"getattr", "vars", "locals", "__dict__"} else set()
    )
