"""`Parameters`: everything that defines an experiment, validated once.

The model, the command line, sweeps and the app take their names, defaults, help and limits from
here. `setup/roles.py` explains a declaration, and `setup/checks.py` checks the values together.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

from upstream.agents.rules import RULES, Rule
from upstream.agents.strategy import MAX_P, Strategy, check_p
from upstream.inputs.loading import name_of
from upstream.inputs.pickling import PickledByValue
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import choice, flag, number, whole
from upstream.networks.catalogue import (
    DEFAULT_N,
    KINDS,
    LAYOUTS,
    MAX_PLAYERS,
    NAMED,
    OPTION_DEFAULTS,
)
from upstream.networks.functions import NetworkFunction, check_network

from .measures import SHIPPED
from .setup import values
from .setup.changes import read_changes
from .setup.checks import check_and_complete, for_run
from .setup.names import FIRST_NAMES, RESERVED, TAKEN, take_settings_as_keywords
from .setup.population import classes_in, load_classes, read_population
from .setup.roles import Role, Swept, declarations, names_with, parameter
from .setup.traits import LARGEST, MUTATION_SIZE, read_traits
from .setup.usercode import settings as own
from .setup.usercode.measures import read_measures
from .setup.usercode.reporters import read_reporters
from .setup.values import DATE_ORDERS, DECIMALS, MAX_AMOUNT, MAX_ROUNDS, PAYOFFS, STOPS


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The settings of a run. The defaults are those of Iwagami & Masuda (2010).

    Numbers may be given as text. After construction every value is the one that the run uses:
    `updates` and `rounds` are filled in, and `strategies` is text, with the objects in
    `population`. `network` may also be a file, a NetworkX graph, a pandas table or a matrix;
    that is read at once, and sets `n` and `k`. `network`, `strategies`, `rule`, `player_class` and
    `scheduler_class` take your own code, or text that names it; its settings are further keywords,
    or a mapping in `settings`. A bad value raises a ValueError that names it.
    """

    network: Any = parameter(
        "scale-free",
        check_network,
        f"One of {', '.join((*KINDS, *NAMED))}; a file of your own; or your function that returns "
        "a NetworkX graph, as FILE.py:NAME.",
        Role.NETWORK | Role.FILE | Role.OTHER_CODE,
        swept=Swept.PATHS,
        metavar="NAME|FILE|FILE.py:NAME",
        label="Kind of network",
    )
    n: int = parameter(
        DEFAULT_N,
        partial(whole, low=2, high=MAX_PLAYERS),
        f"Players, up to {MAX_PLAYERS:,}.",
        Role.NETWORK,
        label="Players (n)",
    )
    k: int = parameter(
        8,
        partial(whole, low=1),
        "Mean number of neighbours. The cycle has 2, and the complete network n − 1.",
        Role.NETWORK,
        label="Mean neighbours (k)",
    )
    network_seed: int | None = parameter(
        None,
        lambda name, value: check_seed(value, name),
        "Fixes a random network apart from the run. By default the run's seed does.",
        Role.NETWORK,
        label="Seed of the links alone",
    )
    directed: bool = parameter(
        False,
        flag,
        "Help follows arcs. A generated network gives each edge a random direction.",
        Role.NETWORK,
        label="Directed links",
    )
    columns: str | None = parameter(
        None,
        values.check_columns,
        "The two columns that hold the nodes, as 2,3 or by name; a third holds the strength. "
        "1+2 joins a first and a last name.",
        Role.NETWORK | Role.IN_HASH | Role.OF_FILE,
        swept=Swept.TEXTS,
        metavar="A,B[,W]",
        label="Columns of your file",
    )
    layout: str | None = parameter(
        None,
        values.check_layout,
        f"How your table is laid out, if not evident: {', '.join(LAYOUTS)}.",
        Role.NETWORK | Role.IN_HASH | Role.OF_FILE,
        metavar="NAME",
        label="Layout of your file",
    )
    no_tie: Any = parameter(
        None,
        values.check_no_tie,
        "Values in your file that mean no tie, such as 9,10 for a missing answer.",
        Role.NETWORK | Role.IN_HASH | Role.OF_FILE,
        swept=Swept.ONE,
        metavar="VALUES",
        label="Values that mean no tie",
    )
    time: str | None = parameter(
        None,
        values.check_heading,
        "The column of times in your contact data, which then plays slice by slice.",
        Role.NETWORK | Role.IN_HASH | Role.OF_FILE,
        swept=Swept.HEADINGS,
        metavar="COLUMN",
        label="Column of times",
    )
    window: float | str | None = parameter(
        None,
        values.check_window,
        "The length of a slice: a number; or for dates such as 30min or 1d, or the calendar's day, "
        "week or month. By default each distinct time is a slice.",
        Role.NETWORK | Role.IN_HASH | Role.OF_FILE,
        metavar="LENGTH",
        label="Length of a slice",
    )
    nodes: Any = parameter(
        None,
        values.check_nodes,
        "A table with a row for each player, or a GraphML, GEXF or GML file. Each column becomes "
        "an attribute of the players.",
        Role.NETWORK | Role.FILE,
        swept=Swept.TEXTS,
        metavar="FILE",
        label="Table of nodes",
    )
    weighted: bool = parameter(
        False,
        flag,
        "Pick neighbours in proportion to the strength of the tie, in your own network.",
        Role.NETWORK | Role.IN_HASH,
        label="Use the strength of ties",
    )
    largest_component: bool = parameter(
        False,
        flag,
        "Keep only the largest component of your own network.",
        Role.NETWORK | Role.IN_HASH,
        label="Largest component only",
    )
    rewiring: float | None = parameter(
        None,
        values.check_probability,
        f"Chance that a watts-strogatz edge is moved. By default {OPTION_DEFAULTS['rewiring']}.",
        Role.NETWORK,
    )
    triads: float | None = parameter(
        None,
        values.check_probability,
        f"Chance that a holme-kim edge closes a triangle. By default {OPTION_DEFAULTS['triads']}.",
        Role.NETWORK,
    )
    assortativity: float | None = parameter(
        None,
        partial(number, low=-1, high=1),
        "Rewire to this degree correlation, from -1 to 1, keeping every player's degree.",
        Role.NETWORK,
    )
    b: float = parameter(
        1.5,
        values.check_amount,
        f"Benefit of being helped, up to {MAX_AMOUNT}, to {DECIMALS} decimals.",
        Role.CHANGEABLE,
        label="Benefit of help (b)",
    )
    c: float = parameter(
        1.0,
        values.check_amount,
        f"Cost of helping, up to {MAX_AMOUNT}, to {DECIMALS} decimals.",
        Role.CHANGEABLE,
        label="Cost of helping (c)",
    )
    p: float = parameter(
        0.8,
        check_p,
        f"Chance that GC and PO pass help on, up to {MAX_P}.",
        Role.CHANGEABLE,
        label="Chance of passing help on (p)",
    )
    strategies: str | Sequence[str | Strategy | type[Strategy]] = parameter(
        "GC,CD",
        load_classes,
        "Who takes part: any of GC, CD, CC, PO, and your own as NAME:p:q or, if it is a subclass "
        "of Strategy, as FILE.py:NAME.",
        Role.OTHER_CODE,
        swept=Swept.TEXTS,
        metavar="LIST",
    )
    start: Any = parameter(
        None,
        values.check_start,
        "Who starts with what: shares such as GC=0.1, GC=0.02@hubs or GC=0.02@leaves, or a table "
        "of names and strategies. By default every player draws a strategy.",
        Role.FILE,
        swept=Swept.SHARES,
        metavar="SHARES|FILE",
    )
    rule: str | Rule = parameter(
        "deterministic",
        values.check_rule,
        f"How players learn: {', '.join(RULES)}; or your own FILE.py:NAME.",
        Role.CHANGEABLE | Role.CODE,
        swept=Swept.PATHS,
        metavar="NAME|FILE.py:NAME",
        label="How players learn",
    )
    beta: float = parameter(
        0.2,
        number,
        "Strength of selection in every rule but deterministic and imitation.",
        Role.CHANGEABLE,
        label="Strength of selection (beta)",
    )
    payoff: str = parameter(
        "summed",
        partial(choice, options=PAYOFFS),
        "What players compare: the summed payoff, or its average per neighbour.",
        Role.CHANGEABLE,
        metavar="NAME",
        label="Payoff that players compare",
    )
    updates: int = parameter(
        None,
        whole,
        "Players who reconsider their strategy each round. By default 2% of n.",
        Role.CHANGEABLE,
        label="Updates a round",
    )
    rounds: int = parameter(
        None,
        partial(whole, low=1, high=MAX_ROUNDS),
        "Most rounds in a run. By default 20,000, and 140,000 on the two cycles.",
        label="Last round",
    )
    mutation: float = parameter(
        0.0,
        values.check_probability,
        "Chance that an updating player takes a random listed strategy instead; or with evolve, "
        "that its traits take a random step.",
        Role.CHANGEABLE,
    )
    average_from: int | None = parameter(
        None,
        partial(whole, low=1, high=MAX_ROUNDS),
        "Also report each strategy's mean share over the rounds from this one on.",
        Role.NOT_IN_SEED,
        metavar="ROUND",
        label=None,
    )
    player_class: Any = parameter(
        None,
        own.own_class,
        "Your own subclass of Player, as FILE.py:NAME or module:NAME.",
        Role.CODE,
        swept=Swept.PATHS,
        metavar="FILE.py:NAME",
        label=None,
    )
    scheduler_class: Any = parameter(
        None,
        own.own_class,
        "Your own subclass of Scheduler, as FILE.py:NAME or module:NAME.",
        Role.CODE,
        swept=Swept.PATHS,
        metavar="FILE.py:NAME",
        label=None,
    )
    stop: str | None = parameter(
        None,
        partial(choice, options=STOPS),
        "unanimous ends a run once all players have one strategy, and never plays every round. "
        "By default a run ends early only if nothing can change any more.",
        Role.NOT_IN_SEED,
        metavar="WHEN",
        label=None,
    )
    changes: Any = parameter(
        None,
        read_changes,
        "New values from some round on: 200:b=4 applies once 200 rounds have been played. These "
        "can change: {changeable}, and the settings of your own code.",
        metavar="ROUND:NAME=VALUE",
        label=None,
    )
    measures: Any = parameter(
        None,
        read_measures,
        f"What else to measure: {', '.join(SHIPPED)}; a numeric attribute of the players, such as "
        "payoff; or your own function of the model, as FILE.py:NAME.",
        Role.WATCHES,
        swept=Swept.ONE,
        metavar="NAME|FILE.py:NAME",
        label=None,
    )
    dwell: int | None = parameter(
        None,
        partial(whole, low=1, high=MAX_ROUNDS),
        "Rounds for which each slice of contact data is played. By default 1.",
        Role.OF_FILE,
        label="Rounds a slice",
    )
    zealots: Any = parameter(
        None,
        values.check_zealots,
        "Players who begin with a strategy and keep it, in the forms of start, such as "
        "GC=0.02@hubs; or the column of the table of nodes that marks those who never change.",
        Role.FILE,
        swept=Swept.SHARES,
        metavar="SHARES|FILE|COLUMN",
        label="Zealots",
    )
    evolve: Any = parameter(
        None,
        read_traits,
        "Traits that evolve: p (by default from 0 to 0.95), q, and settings of your player's "
        "class, with any bounds as in p=0:0.9,q,r=0:1. It needs mutation.",
        swept=Swept.TEXTS,
        metavar="TRAITS",
        label="Traits that evolve",
    )
    mutation_size: float | None = parameter(
        None,
        partial(number, high=LARGEST),
        f"Standard deviation of an evolving trait's step. By default {MUTATION_SIZE}.",
        label="Size of a trait's step",
    )
    agent_reporters: Any = parameter(
        None,
        read_reporters,
        "Further columns of the players' table: your functions of a player, as FILE.py:NAME; or "
        "NAME=ATTRIBUTE.",
        Role.WATCHES,
        swept=Swept.ONE,
        metavar="FILE.py:NAME",
        label=None,
    )
    end: str | None = parameter(
        None,
        values.check_heading,
        "The column of the times at which contacts end. Each is in every slice that it overlaps.",
        Role.NETWORK | Role.IN_HASH | Role.OF_FILE,
        swept=Swept.HEADINGS,
        metavar="COLUMN",
        label="Column of ends",
    )
    date_order: str | None = parameter(
        None,
        partial(choice, options=DATE_ORDERS),
        f"How to read dates such as 4/5/13, if none shows it: {', '.join(DATE_ORDERS)}.",
        Role.NETWORK | Role.IN_HASH | Role.OF_FILE,
        metavar="ORDER",
        label="Order of day and month",
    )
    zones: str | None = parameter(
        None,
        values.check_zones,
        "What ambiguous names of time zones in your file mean, as in CST=-06:00,CDT=-05:00.",
        Role.NETWORK | Role.IN_HASH | Role.OF_FILE,
        swept=Swept.TEXTS,
        metavar="NAME=OFFSET",
        label="Meanings of time zones",
    )
    settings: Mapping[str, Any] = field(default_factory=own.Settings)
    _seed: int | None = field(default=None, compare=False, repr=False)  # see `_for_run`

    def __post_init__(self) -> None:
        check_and_complete(self)

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {role: PickledByValue(x) for role, x in self.code_by_role().items()}
        if classes_in(self.strategies):  # which travel by value, as their objects would not
            state.pop("population", None)
        return state

    def _set(self, **new: Any) -> None:
        for name, value in new.items():
            object.__setattr__(self, name, value)

    def _for_run(self, seed: int) -> Parameters:
        """These parameters with what a run draws for itself: a function's graph, and zealots."""
        return for_run(self, seed)

    @cached_property
    def population(self) -> tuple[Strategy, ...]:
        """The strategies that take part, with this run's `p` in GC and PO."""
        return read_population(self.strategies, self.p, RESERVED, self.settings)

    @cached_property
    def millionths(self) -> tuple[int, int]:
        """b and c as whole numbers of millionths, in which payoffs are exact."""
        return round(self.b * 10**DECIMALS), round(self.c * 10**DECIMALS)

    @cached_property
    def _columns(self) -> dict[str, list[Any]]:
        """Each player's value of every attribute that comes from the nodes, or marks a zealot."""
        if not (self.nodes or self.zealots or isinstance(self.network, NetworkFunction)):
            return {}
        from .setup.node_columns import node_columns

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
        return {role: one for role in CODE_PARAMETERS if callable(one := getattr(self, role))}

    @property
    def own_code(self) -> list[Any]:
        """The user's own rule and classes, as a list."""
        return [*filter(callable, _by_role(self)), *classes_in(self.strategies)]

    @property
    def _code_with_settings(self) -> list[Any]:
        return self.own_code + [self.network] * isinstance(self.network, NetworkFunction)

    @property
    def _all_code(self) -> list[tuple[str, str, Any]]:
        """Each of the user's classes and functions, with its parameter and its name in tables."""
        found = [(role, name_of(code), code) for role, code in self.code_by_role().items()]
        found += [("strategies", cls.__name__, cls) for cls in classes_in(self.strategies)]
        if isinstance(self.network, NetworkFunction):
            found.append(("network", str(self.network), self.network.function))
        for role in ("measures", "agent_reporters"):
            found += [(role, x.name, x.function) for x in getattr(self, role) or () if x.is_own]
        return found

    @cached_property
    def all_settings(self) -> dict[str, Any]:
        """Every setting of the user's code: as given, or else its default."""
        return self.default_settings | dict(self.settings)

    @cached_property
    def default_settings(self) -> dict[str, Any]:
        """The settings as the code has them."""
        return own.all_defaults(self._code_with_settings, TAKEN)[0]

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
        plain = {name: getattr(self, name) for name in NAMES}
        plain |= {role: name_of(code) for role, code in self.code_by_role().items()}
        plain |= {name: str(one) for name, one in plain.items() if type(one) not in _PLAIN}
        return plain | self.all_settings


take_settings_as_keywords(Parameters)
SPECS = declarations(Parameters)
NAMES = tuple(SPECS)
CHANGEABLE = names_with(Parameters, Role.CHANGEABLE)
CODE_PARAMETERS = names_with(Parameters, Role.CODE)
WITH_SETTINGS = names_with(Parameters, Role.CODE | Role.OTHER_CODE)
YIELDING = tuple(name for name in NAMES if name not in FIRST_NAMES)  # to a setting of their name
_by_role = attrgetter(*CODE_PARAMETERS)
_PLAIN = {type(None), bool, int, float, str}
