"""`Parameters`: everything that defines an experiment, validated once.

The model, the command line, sweeps and the app take their names, defaults, help and limits here.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import cached_property, partial, wraps
from operator import attrgetter
from os import PathLike
from typing import TYPE_CHECKING, Any

from upstream.agents.rules import RULES, Rule
from upstream.agents.strategy import MAX_P, Strategy, check_p
from upstream.inputs.errors import InputError, quietly, warn
from upstream.inputs.loading import names_code
from upstream.inputs.pickling import PickledByValue
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import choice, flag, number, suggestion, whole
from upstream.inputs.wording import argument
from upstream.networks.catalogue import (
    DEFAULT_N,
    KINDS,
    LAYOUTS,
    MAX_PLAYERS,
    NAMED,
    OPTION_DEFAULTS,
)
from upstream.networks.resolving import resolve

from .changes import CHANGEABLE, read_changes, spell_changes
from .measures import SHIPPED
from .population import CLASSICS, MEASURES, TIME_MEASURES, read_population, spell
from .traits import LARGEST, MUTATION_SIZE, check_traits, percentile_columns, read_traits
from .usercode import settings as own
from .usercode.measures import ATTRIBUTES, measure_columns, read_measures

if TYPE_CHECKING:
    from upstream.networks.own import How

DECIMALS = 6  # b and c are rounded to these, and
MAX_AMOUNT = 1000  # bounded, so that a payoff in millionths always fits 64 bits
MAX_ROUNDS = 10**12
PAYOFFS = ("summed", "average")
STOPS = ("unanimous", "never")
# Programs may have had settings of these names before we had the parameters. Those settings win.
YIELDING: tuple[str, ...] = (
    "stop",
    "changes",
    "measures",
    "evolve",
    "mutation_size",
    "no_tie",
    "nodes",
    "zealots",
)
YIELDING += ("time", "window", "dwell")
RESULT_COLUMNS = (
    *("round", "run", "seed", "rounds_played", "network_hash", "engine", "run_seed", "rng"),
    *("strategy", "played", "name", "degree", "received", "given"),
    *("RunId", "iteration", "Step", "AgentID"),
)


def _amount(name: str, value: Any) -> float:
    return round(number(name, value, 0, MAX_AMOUNT), DECIMALS)


def _rule(name: str, value: Any) -> str | Rule:
    if not (callable(value) or names_code(value)):
        return choice(name, value, RULES)
    value = own.own_rule(name, value)
    return next((known for known, rule in RULES.items() if rule is value), value)


def _start(name: str, value: Any) -> Any:
    from .starts.choosing import read_start  # only now, since NumPy is slow to import

    return read_start(value)


def _probability(name: str, value: Any) -> float:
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


def _no_tie(name: str, value: Any) -> str | None:
    parts = value if isinstance(value, list | tuple | set) else str(value).split(",")
    return (
        ",".join(sorted({str(part).strip() for part in parts} - {""}, key=lambda x: (len(x), x)))
        or None
    )


def _nodes(name: str, value: Any) -> Any:
    from upstream.networks.nodes import read_nodes  # only now, since NumPy is slow to import

    return read_nodes(value)


def _window(name: str, value: Any) -> float | str:
    from upstream.networks.reading.times import read_window

    return read_window(name, value)


def _heading(name: str, value: Any) -> str | None:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{name} names a column, by heading or number (got {value!r})", name)
    return None if str(value).strip().lower() in ("", "none") else str(value).strip()


def check_layout(name: str, value: Any) -> str:
    """A table's layout, in either spelling."""
    return choice(name, "neighbours" if value == "neighbors" else value, LAYOUTS)


def _parameter(default: Any, check: Callable[[str, Any], Any] | None, about: str) -> Any:
    """A field that knows its help. None, where it is the default, passes unchecked."""
    return field(default=default, metadata={"check": check, "help": about})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The settings of a run. The defaults are those of Iwagami & Masuda (2010).

    Numbers may be given as text. After construction every value is the one that the run uses:
    `updates` and `rounds` are filled in, and `strategies` is text, with the objects in
    `population`. `network` may also be a file, a NetworkX graph, a pandas table or a matrix;
    that is read at once, and sets `n` and `k`. `rule`, `player_class` and `scheduler_class` take
    your own code, or text that names it; its settings are further keywords, or a mapping in
    `settings`. A bad value raises a ValueError that names it.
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
        "The two columns that hold the nodes, as 2,3 or by name; a third holds the strength. "
        "1+2 joins a first and a last name.",
    )
    layout: str | None = _parameter(
        None, check_layout, f"How your table is laid out, if not evident: {', '.join(LAYOUTS)}."
    )
    no_tie: Any = _parameter(
        None, _no_tie, "Values in your file that mean no tie, such as 9,10 for a missing answer."
    )
    time: str | None = _parameter(
        None, _heading, "The column of times in your contact data, which then plays slice by slice."
    )
    window: float | str | None = _parameter(
        None,
        _window,
        "The length of a slice: a number, or for dates such as 30min, 1h or 1d. By default each "
        "distinct time is a slice.",
    )
    nodes: Any = _parameter(
        None,
        _nodes,
        "A table with a row for each player, or a GraphML, GEXF or GML file. Each column becomes "
        "an attribute of the players.",
    )
    weighted: bool = _parameter(
        False,
        flag,
        "Pick neighbours in proportion to the strength of the tie, in your own network.",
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
    start: Any = _parameter(
        None,
        _start,
        "Who starts with what: shares such as GC=0.1, GC=0.02@hubs or GC=0.02@leaves, or a table "
        "of names and strategies. By default every player draws a strategy.",
    )
    rule: str | Rule = _parameter(
        "deterministic", _rule, f"How players learn: {', '.join(RULES)}; or your own FILE.py:NAME."
    )
    beta: float = _parameter(
        0.2, number, "Strength of selection in every rule but deterministic and imitation."
    )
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
        0.0,
        _probability,
        "Chance that an updating player takes a random listed strategy instead; or with evolve, "
        "that its traits take a random step.",
    )
    average_from: int | None = _parameter(
        None,
        partial(whole, low=1, high=MAX_ROUNDS),
        "Also report each strategy's mean share over the rounds from this one on.",
    )
    player_class: Any = _parameter(
        None, own.own_class, "Your own subclass of Player, as FILE.py:NAME or module:NAME."
    )
    scheduler_class: Any = _parameter(
        None, own.own_class, "Your own subclass of Scheduler, as FILE.py:NAME or module:NAME."
    )
    stop: str | None = _parameter(
        None,
        partial(choice, options=STOPS),
        "unanimous ends a run once all players have one strategy, and never plays every round. "
        "By default a run ends early only if nothing can change any more.",
    )
    changes: Any = _parameter(
        None,
        read_changes,
        "New values from some round on: 200:b=4 applies once 200 rounds have been played. These "
        f"can change: {', '.join(CHANGEABLE)}, and the settings of your own code.",
    )
    measures: Any = _parameter(
        None,
        read_measures,
        f"What else to measure: {', '.join(SHIPPED)}; a numeric attribute of the players, such as "
        "payoff; or your own function of the model, as FILE.py:NAME.",
    )
    dwell: int | None = _parameter(
        None,
        partial(whole, low=1, high=MAX_ROUNDS),
        "Rounds for which each slice of contact data is played. By default 1.",
    )
    zealots: str | None = _parameter(
        None, _heading, "The column of the table of nodes that marks players who never change."
    )
    evolve: Any = _parameter(
        None,
        read_traits,
        "Traits that evolve: p (by default from 0 to 0.95), q, and settings of your player's "
        "class, with any bounds as in p=0:0.9,q,r=0:1. It needs mutation.",
    )
    mutation_size: float | None = _parameter(
        None,
        partial(number, high=LARGEST),
        f"Standard deviation of an evolving trait's step. By default {MUTATION_SIZE}.",
    )
    settings: Mapping[str, Any] = field(default_factory=own.Settings)

    def __post_init__(self) -> None:
        for spec in SPECS.values():
            check, value = spec.metadata["check"], getattr(self, spec.name)
            if value is not None and spec.name in YIELDING and is_setting(spec.name, self.own_code):
                settings = own.Settings({**self.settings, spec.name: value})
                self._set(**{spec.name: None}, settings=settings)
            elif check and not (value is None and spec.default is None):
                object.__setattr__(self, spec.name, check(spec.name, value))
        self._set(**resolve(self))
        self._set(strategies=spell(self.population))
        if self.start is not None:
            self._set(start=self.start.checked(self))
        if self.updates is None:
            self._set(updates=max(1, (self.n + 25) // 50))
        if self.rounds is None:
            self._set(rounds=140_000 if self.network in ("cycle", "extended-cycle") else 20_000)
        self._check_together()
        self._check_settings()
        if self.time or self.own_code:
            self._check_ties()
        if self.nodes is not None or self.zealots is not None:
            self._check_nodes()
        if self.evolve or self.mutation_size is not None:
            self._check_evolution()
        if self.changes:
            self._check_changes()
        if self.measures:
            self._check_measures()
        if self.player_class and self.scheduler_class:
            self._check_review()

    def _check_settings(self) -> None:
        if self.settings or self.own_code:
            defaults, clashing = own.all_defaults(self.own_code, TAKEN)
            check_names(self.settings, also=[*defaults, *clashing], parameters=False)
            self._set(settings=own.check_settings(self.settings, self.own_code, TAKEN))

    def _check_ties(self) -> None:
        for name in (x for x in ("window", "dwell") if self.time and is_setting(x, self.own_code)):
            warn(f"{name} means the setting of your code, and not the {name} of the contact data")
        if self.time and not is_setting("dwell", self.own_code):
            self._set(dwell=self._rounds_a_slice)

    def _check_review(self) -> None:
        """With a set-up of the user's, only the built model shows what the code can do."""
        from .findings import warn_of_unused_review
        from .usercode.description import describe_parameters

        if not (code := describe_parameters(self)).has_own_set_up:
            warn_of_unused_review(code)

    def _check_nodes(self) -> None:
        if self.nodes is None:
            raise InputError(
                "zealots names a column of the table in `nodes`; give that too", "zealots"
            )
        own.refuse_reading_from_the_class(
            self.own_code, [x for x in self._columns if x in self.default_settings]
        )

    def _check_evolution(self) -> None:
        """Each trait is also measured."""
        if not self.evolve:
            raise InputError(
                "mutation_size is for evolving traits; name them with `evolve`", "mutation_size"
            )
        for name in ("mutation_size", "measures"):
            if is_setting(name, self.own_code):
                raise InputError(
                    f"`evolve` needs the name {name}; rename that setting of your code"
                )
        if self.mutation_size == 0:
            raise InputError(
                "mutation_size must be above 0, or no trait can evolve", "mutation_size"
            )
        changes = self.changes.by_round.values() if self.changes else ()
        if not (self.mutation or any("mutation" in one for one in changes)):
            message = "mutation must be above 0 for traits to evolve"
            raise InputError(f"{message}; try {argument('mutation', 0.01)}", "mutation")
        if self.stop == "unanimous":
            raise InputError("stop cannot be unanimous with `evolve`: traits never settle", "stop")
        check_traits(self, set(attributes_of(self, ())))
        measures = read_measures("measures", [*(self.measures or ()), *self.evolve.bounds])
        self._set(measures=measures, mutation_size=self.mutation_size or MUTATION_SIZE)

    def _check_changes(self) -> None:
        """Try each change now, and write its values as the run will have them."""
        now, checked = self, {}
        for at, values in self.changes.by_round.items():
            if at >= self.rounds:
                message = f"a change after round {at:,} never applies: `rounds` = {self.rounds:,}"
                raise InputError(message, "changes")
            try:
                now = changed(now, values)
            except InputError as error:
                raise InputError(f"in the change after round {at:,}, {error}", "changes") from None
            checked[at] = {x: now.settings.get(x, getattr(now, x, None)) for x in values}
        self._set(changes=spell_changes(checked))

    def _check_measures(self) -> None:
        names = [one.name for one in self.population]
        taken = {*TAKEN, *YIELDING, *names, *self.all_settings}
        taken |= {f"{name}_{one}" for name in names for one in (*MEASURES, *TIME_MEASURES)}
        columns = measure_columns(self.measures, time_means=True) + percentile_columns(self.evolve)
        if clashing := [x for x in columns if x in taken or columns.count(x) > 1]:
            raise InputError(
                f"a measure cannot give the column {clashing[0]}: it is taken", "measures"
            )
        attributes = [one.name for one in self.measures if not one.function]
        known = attributes_of(self) if set(attributes) - set(ATTRIBUTES) else ATTRIBUTES
        for name in (name for name in attributes if name not in known):
            advice = suggestion(name, [*SHIPPED, *known])
            whose = own.name_of(self.player_class) if self.player_class else "Player"
            message = f"{name!r} is no measure of ours, and no attribute of {whose}; {advice}"
            raise InputError(message, "measures")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {role: PickledByValue(x) for role, x in self.code_by_role().items()}

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _check_together(self) -> None:
        if self.updates > self.n:
            message = f"updates must be at most n = {self.n} (got {self.updates})"
            raise InputError(message, "updates")
        if (self.average_from or 0) > self.rounds:
            message = f"average_from must be at most `rounds` = {self.rounds}"
            raise InputError(f"{message} (got {self.average_from})", "average_from")
        names = [one.name for one in self.population]
        if self.average_from and (taken := [x for x in names if x.endswith(TIME_MEASURES)]):
            raise InputError(f"a strategy cannot be named {taken[0]!r} beside `average_from`")
        if self.c == 0:
            raise InputError(f"c must be at least {10**-DECIMALS:f}: help has a cost", "c")
        if self.b <= self.c:
            warn(f"b = {self.b:g} is not above c = {self.c:g}, so the game is no social dilemma")
        if len(self.population) == 1 and not (self.mutation or self.evolve or self.own_code):
            warn(
                f"{self.strategies} is the only strategy, so nothing can change; "
                "list several as one text, such as 'GC,CD'"
            )

    @cached_property
    def population(self) -> tuple[Strategy, ...]:
        """The strategies that take part, with this run's `p` in GC and PO."""
        return read_population(self.strategies, self.p, RESERVED)

    @cached_property
    def millionths(self) -> tuple[int, int]:
        """b and c as whole numbers of millionths, in which payoffs are exact."""
        return round(self.b * 10**DECIMALS), round(self.c * 10**DECIMALS)

    @cached_property
    def _columns(self) -> dict[str, list[Any]]:
        """Each player's value of every attribute that comes from the table of nodes."""
        if self.nodes is None:
            return {}
        from .node_columns import node_columns

        return node_columns(self)

    @cached_property
    def _trait_bounds(self) -> tuple[tuple[Any, ...], ...]:
        """For each trait: its place among p, q and the evolving settings, and its bounds."""
        places = ["p", "q", *self.evolve.settings]
        return tuple((places.index(name), *one) for name, one in self.evolve.bounds.items())

    @cached_property
    def _settings_evolve(self) -> bool:
        """Whether any trait besides p and q evolves."""
        return bool(self.evolve and self.evolve.settings)

    @property
    def _rounds_a_slice(self) -> int:
        return self.dwell or 1

    def _slice_after(self, rounds: int) -> int:
        """The slice of contact data in which the last of so many rounds was played."""
        return max(rounds - 1, 0) // self._rounds_a_slice % len(self.network.slices)

    def code_by_role(self) -> dict[str, Any]:
        """The rule, the player's class and the scheduler's, as far as they are the user's own."""
        return {role: one for role in ROLES if callable(one := getattr(self, role))}

    @property
    def own_code(self) -> list[Any]:
        """The user's own rule and classes, as a list."""
        return list(filter(callable, _by_role(self)))

    @cached_property
    def all_settings(self) -> dict[str, Any]:
        """Every setting of the user's code: as given, or else its default."""
        return self.default_settings | dict(self.settings)

    @cached_property
    def default_settings(self) -> dict[str, Any]:
        """The settings as the code has them."""
        return own.all_defaults(self.own_code, TAKEN)[0]

    @property
    def update_rule(self) -> Rule:
        """The rule as a function of a player, with its settings filled in."""
        if isinstance(self.rule, str):
            return RULES[self.rule]
        rule = own.with_settings(self.rule, self.settings)
        by_player = tuple(name for name in self._columns if name in own.defaults_of(self.rule))
        return own.WithOwnSettings(rule, by_player) if by_player else rule  # type: ignore[return-value]

    def as_dict(self) -> dict[str, Any]:
        """The values as plain numbers and text, for a table or a JSON file."""
        values = {name: getattr(self, name) for name in NAMES}
        values["network"] = str(self.network)
        values["measures"] = self.measures and str(self.measures)
        values["changes"] = self.changes and str(self.changes)
        values["evolve"] = self.evolve and str(self.evolve)
        values["nodes"] = self.nodes and str(self.nodes)
        values["start"] = self.start and str(self.start)
        values |= {role: own.name_of(code) for role, code in self.code_by_role().items()}
        return values | self.all_settings


SPECS = {spec.name: spec for spec in fields(Parameters) if spec.metadata}
NAMES = tuple(SPECS)
# What a strategy cannot be called. Later parameters stay free, since programs may use their names.
RESERVED = {*NAMES, *RESULT_COLUMNS} - {
    *("layout", "weighted", "start", "average_from", "player_class", "scheduler_class", *YIELDING)
}
ROLES = ("rule", "player_class", "scheduler_class")
_by_role = attrgetter(*ROLES)
# What a setting cannot be called, since a keyword or a column of the results is.
TAKEN = {*NAMES, *RESULT_COLUMNS, *CLASSICS, "settings", "parameters", "version", "running"}
TAKEN -= set(YIELDING)


def is_setting(name: str, codes: Iterable[Any]) -> bool:
    """Whether a parameter's name means a setting of the user's code instead."""
    return name in YIELDING and any(name in own.defaults_of(code) for code in codes)


def _with_flat_settings(init: Callable[..., None]) -> Callable[..., None]:
    @wraps(init)
    def flat_init(self: Parameters, **values: Any) -> None:
        flat = {name: values.pop(name) for name in list(values) if name not in (*NAMES, "settings")}
        if not any(callable(x) or names_code(x) for x in map(values.get, ROLES)):
            check_names(flat)
        given = values.get("settings") or {}
        if not isinstance(given, Mapping):
            raise InputError(f"settings must map names to values (got {given!r})")
        init(self, **values | {"settings": own.Settings({**given, **flat})})

    return flat_init


Parameters.__init__ = _with_flat_settings(Parameters.__init__)  # type: ignore[method-assign]


def changed(parameters: Parameters, values: Mapping[str, Any]) -> Parameters:
    """The parameters after a change in mid-run. A replaced rule takes its settings along."""
    for name in (x for x in values if x not in (*CHANGEABLE, *parameters.default_settings)):
        can = ", ".join((*CHANGEABLE, *parameters.default_settings))
        raise InputError(f"{name} cannot change during a run; these can: {can}")
    refuse_changing_own_values(parameters, values)
    settings = dict(parameters.settings)
    if "rule" in values:
        codes = _rule("rule", values["rule"]), parameters.player_class, parameters.scheduler_class
        settings = {
            x: one for x, one in settings.items() if any(x in own.defaults_of(y) for y in codes)
        }
    settings |= {name: value for name, value in values.items() if name not in CHANGEABLE}
    values = {name: value for name, value in values.items() if name in CHANGEABLE}
    kept = {x: getattr(parameters, x) for x in ("changes", "measures", "evolve", "mutation_size")}
    kept |= {"nodes": parameters.nodes, "zealots": parameters.zealots}
    with quietly():
        new = replace(parameters, **dict.fromkeys(kept) | values, settings=settings)  # type: ignore[arg-type]
    new._set(**kept, _columns=parameters._columns)  # which have been checked for the whole run
    return new


def refuse_changing_own_values(parameters: Parameters, names: Collection[str]) -> None:
    """Every player has its own value of a trait or a column, which a change would overwrite."""
    for name in (x for x in names if parameters.evolve and x in parameters.evolve.bounds):
        raise InputError(f"{name} evolves, so it cannot also be changed during the run")
    for name in (x for x in names if x in parameters._columns and x in parameters.default_settings):
        raise InputError(f"{name} cannot change, since {parameters.nodes} gives each its own")


def attributes_of(parameters: Any, ours: Sequence[str] = ATTRIBUTES) -> list[str]:
    """The attributes of the players that can be measured, as far as their code shows them."""
    from .usercode.attributes import assigned_columns

    bases = getattr(parameters.player_class, "__mro__", ())
    own_bases = (base for base in bases if not base.__module__.startswith(("upstream.", "mesa.")))
    members = [
        name
        for base in own_bases
        for name, member in vars(base).items()
        if not (name.startswith("_") or callable(member))
    ]
    return list(dict.fromkeys([*ours, *members, *assigned_columns(parameters)]))


def check_names(values: Iterable[str], also: Sequence[str] = (), parameters: bool = True) -> None:
    """Refuse a name that is neither a parameter nor in `also`, and suggest the nearest."""
    known = (*also, *NAMES) if parameters else also
    for name in (name for name in values if name not in known):
        if parameters:
            raise InputError(f"unknown parameter {name!r}; {suggestion(name, known)}")
        if name in NAMES:
            raise InputError(f"{name} is a parameter, not a setting of your code; give `{name}`")
        near = get_close_matches(name, (*also, *NAMES), n=1)
        hint = f"did you mean {near[0]!r}? " if near else ""
        have = f"your code has {', '.join(also)}" if also else "your rule and classes have none"
        raise InputError(f"unknown setting {name!r}; {hint}{have}")


def as_parameters(parameters: Parameters | None, keywords: Mapping[str, Any]) -> Parameters:
    """For functions that take a `Parameters` or its values. Own code may come beside the first."""
    if parameters is None:
        return Parameters(**keywords)
    if not isinstance(parameters, Parameters):
        raise InputError(f"expected Parameters(...) or keywords (got {parameters!r})")
    if both := [name for name in keywords if name in NAMES and name not in (*ROLES, *YIELDING)]:
        raise InputError(f"give Parameters or keywords, not both (got {', '.join(both)})")
    if not keywords:
        return parameters
    with quietly():  # the user has heard of these values
        return replace(parameters, **keywords)


def with_start(
    parameters: Parameters | None, keywords: Mapping[str, Any], start: Any
) -> tuple[Parameters, Any]:
    """As `as_parameters`. Text or a table in `start` joins them; a list is returned beside them."""
    parameters = as_parameters(parameters, keywords)
    if not (isinstance(start, str | PathLike) or hasattr(start, "columns")):
        return parameters, list(start) if isinstance(start, Iterator) else start
    start = _start("start", start)
    start = start and start.checked(parameters)
    with quietly():
        return replace(parameters, start=start), None


def how_to_read(values: Mapping[str, Any]) -> How:
    """Those of the values that say how to read a file, checked."""
    from upstream.networks.own import How

    given = (name for name in How._fields if values.get(name) is not None)
    return How(**{name: SPECS[name].metadata["check"](name, values[name]) for name in given})
