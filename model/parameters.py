"""`Parameters`: everything that defines an experiment, validated once.

The model, the command line, sweeps and the app take their names, defaults, help and limits here.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any

from upstream.agents.rules import RULES, Rule
from upstream.agents.strategy import MAX_P, Strategy, check_p
from upstream.inputs.errors import InputError, warn
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import choice, flag, number, suggestion, whole
from upstream.networks.catalogue import DEFAULT_N, KINDS, MAX_PLAYERS, NAMED, OPTION_DEFAULTS
from upstream.networks.resolving import resolve

from .population import read_population, spell

DECIMALS = 6  # b and c are rounded to these, and
MAX_AMOUNT = 1000  # bounded, so that a payoff in millionths always fits 64 bits
MAX_ROUNDS = 10**12
PAYOFFS = ("summed", "average")
RESULT_COLUMNS = (
    *("round", "run", "seed", "rounds_played", "network_hash", "engine", "run_seed", "rng"),
    *("strategy", "played", "name", "degree", "received", "given"),
    *("RunId", "iteration", "Step", "AgentID"),
)


def _amount(name: str, value: Any) -> float:
    return round(number(name, value, 0, MAX_AMOUNT), DECIMALS)


def _rule(name: str, value: Any) -> str | Rule:
    if callable(value):
        return next((known for known, rule in RULES.items() if rule is value), value)
    return choice(name, value, RULES)


def _probability(name: str, value: Any) -> float:
    return number(name, value, 0, 1)


def check_columns(name: str, value: Any) -> str:
    """Two columns of an edge list, as one text."""
    parts = value if isinstance(value, list | tuple) else str(value).split(",")
    columns = [str(part).strip() for part in parts]
    numbers = [column for column in columns if column.lstrip("-").isdecimal()]
    if len(columns) != 2 or not all(columns) or any(float(one) < 1 for one in numbers):
        raise InputError(
            f"columns takes two numbers from 1, or two headings, as in 2,3 (got {value!r})", name
        )
    return ",".join(columns)


def _parameter(default: Any, check: Callable[[str, Any], Any] | None, about: str) -> Any:
    """A field that knows its help. None, where it is the default, passes unchecked."""
    return field(default=default, metadata={"check": check, "help": about})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The settings of a run. The defaults are those of Iwagami & Masuda (2010).

    Numbers may be given as text. After construction every value is the one that the run uses:
    `updates` and `rounds` are filled in, and `strategies` is text, with the objects in
    `population`. `network` may also be a NetworkX graph; a graph or a file is read at once, and
    sets `n` and `k`. A bad value raises a ValueError that names it.
    """

    network: Any = _parameter(
        "scale-free", None, f"One of {', '.join((*KINDS, *NAMED))}; or a file of your own."
    )
    n: int = _parameter(
        DEFAULT_N, partial(whole, low=2, high=MAX_PLAYERS), f"Players, up to {MAX_PLAYERS:,}."
    )
    k: int = _parameter(8, partial(whole, low=1), "Mean number of neighbours. The cycle has 2.")
    network_seed: int | None = _parameter(
        None,
        lambda name, value: check_seed(value, name),
        "Fixes a random network apart from the run. By default the run's seed does.",
    )
    directed: bool = _parameter(
        False, flag, "Help follows arcs. A generated network gives each edge a random direction."
    )
    columns: str | None = _parameter(
        None,
        check_columns,
        "The two columns of an edge list that hold the nodes: 2,3 or their names.",
    )
    largest_component: bool = _parameter(
        False, flag, "Keep only the largest component of your own network."
    )
    rewiring: float | None = _parameter(
        None,
        _probability,
        f"Chance that a watts-strogatz edge is moved. By default {OPTION_DEFAULTS['rewiring']}.",
    )
    triads: float | None = _parameter(
        None,
        _probability,
        f"Chance that a holme-kim edge closes a triangle. By default {OPTION_DEFAULTS['triads']}.",
    )
    assortativity: float | None = _parameter(
        None,
        partial(number, low=-1, high=1),
        "Rewire to this degree correlation, from -1 to 1, keeping every player's degree.",
    )
    b: float = _parameter(
        1.5, _amount, f"Benefit of being helped, up to {MAX_AMOUNT}, to {DECIMALS} decimals."
    )
    c: float = _parameter(
        1.0, _amount, f"Cost of helping, up to {MAX_AMOUNT}, to {DECIMALS} decimals."
    )
    p: float = _parameter(0.8, check_p, f"Chance that GC and PO pass help on, up to {MAX_P}.")
    strategies: str | Sequence[str | Strategy] = _parameter(
        "GC,CD", None, "Who takes part: any of GC, CD, CC, PO, and your own as NAME:p:q."
    )
    rule: str | Rule = _parameter("deterministic", _rule, f"How players learn: {', '.join(RULES)}.")
    beta: float = _parameter(0.2, number, "Strength of selection in the two Fermi rules.")
    payoff: str = _parameter(
        "summed",
        partial(choice, options=PAYOFFS),
        "What players compare: the summed payoff, or its average per neighbour.",
    )
    updates: int = _parameter(
        None, whole, "Players who reconsider their strategy each round. By default 2% of n."
    )
    rounds: int = _parameter(
        None,
        partial(whole, low=1, high=MAX_ROUNDS),
        "Most rounds in a run. By default 20,000, and 140,000 on the two cycles.",
    )
    mutation: float = _parameter(
        0.0, _probability, "Chance that an updating player takes a random listed strategy instead."
    )

    def __post_init__(self) -> None:
        for spec in fields(self):
            check, value = spec.metadata["check"], getattr(self, spec.name)
            if check and not (value is None and spec.default is None):
                self._settle(**{spec.name: check(spec.name, value)})
        self._settle(**resolve(self))
        self._settle(strategies=spell(self.population))
        if self.updates is None:
            self._settle(updates=max(1, (self.n + 25) // 50))
        if self.rounds is None:
            self._settle(rounds=140_000 if self.network in ("cycle", "extended-cycle") else 20_000)
        self._check_together()

    def _settle(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _check_together(self) -> None:
        if self.updates > self.n:
            message = f"updates must be at most n = {self.n} (got {self.updates})"
            raise InputError(message, "updates")
        if self.c == 0:
            raise InputError(f"c must be at least {10**-DECIMALS:f}: help has a cost", "c")
        if self.b <= self.c:
            warn(f"b = {self.b:g} is not above c = {self.c:g}, so the game is no social dilemma")
        if len(self.population) == 1 and not self.mutation:
            warn(
                f"{self.strategies} is the only strategy, so nothing can change; "
                "list several as one text, such as 'GC,CD'"
            )

    @cached_property
    def population(self) -> tuple[Strategy, ...]:
        """The strategies that take part, with this run's `p` in GC and PO."""
        return read_population(self.strategies, self.p, (*NAMES, *RESULT_COLUMNS))

    @cached_property
    def millionths(self) -> tuple[int, int]:
        """b and c as whole numbers of millionths, in which payoffs are exact."""
        return round(self.b * 10**DECIMALS), round(self.c * 10**DECIMALS)

    def as_dict(self) -> dict[str, Any]:
        """The values as plain numbers and text, for a table or a JSON file."""
        values = {name: getattr(self, name) for name in NAMES}
        values["network"] = str(self.network)
        values["rule"] = getattr(self.rule, "__name__", str(self.rule))
        return values


SPECS = {spec.name: spec for spec in fields(Parameters)}
NAMES = tuple(SPECS)


def check_names(values: Mapping[str, Any], also: Sequence[str] = ()) -> None:
    """Refuse a name that is no parameter, and suggest the nearest."""
    for name in values:
        if name not in NAMES and name not in also:
            raise InputError(f"unknown parameter {name!r}; {suggestion(name, (*NAMES, *also))}")


def as_parameters(parameters: Parameters | None, keywords: Mapping[str, Any]) -> Parameters:
    """For functions that take either a `Parameters` or its values as keywords."""
    check_names(keywords)
    if parameters is None:
        return Parameters(**keywords)
    if not isinstance(parameters, Parameters):
        raise InputError(f"expected Parameters(...) or keywords (got {parameters!r})")
    if keywords:
        raise InputError(f"give Parameters or keywords, not both (got {', '.join(keywords)})")
    return parameters
