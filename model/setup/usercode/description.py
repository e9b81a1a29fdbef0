"""`Code`: which rule, players and scheduler a run has right now.

It is read afresh for every run and every step, from the real objects if there are any. The
translator then works from it alone.
"""

import inspect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

from upstream.agents import rules
from upstream.agents.attributes import ATTRIBUTES, PLACE, STOCK, STORED, Tag

from .patches import is_round_changed, is_stock_function, is_stock_rule
from .settings import Setting, WithOwnSettings, defaults_of
from .shapes import Kind, Survey
from .strategies import classes_in, is_as_listed

Key = tuple[str, str]  # "player", "scheduler", "rule" or one like "strategy 2"; and a name
SET_UP = ("__new__", "__init__", "__del__", "look_around")
REPLACED = "something other than usual"


@dataclass(frozen=True)
class Code:
    """A run's code.

    Attributes:
        classes: The class of the "player" and of the "scheduler", where it is not ours; and of
            each strategy that is a class, under "strategy" and its place in the population.
        settings: The numbers that the classes and the rule have now.
        attributes: Those that the objects hold beyond the usual ones, each with the `Kind`s of its
            values.
        is_patched: Whether somebody has replaced or edited a method of ours.
        traits: The names of those that evolve.
        by_player: The settings of the rule for which each player has its own value.
        is_temporal: Whether the ties follow the slices of a contact file.
        has_aliases, containers: See `Survey`; the second has only their ids.
    """

    rule: Any
    classes: dict[str, Any]
    payoff: str
    weighted: bool
    settings: dict[Key, Setting]
    attributes: dict[Key, frozenset[Kind]] = field(default_factory=dict)
    is_patched: bool = False
    traits: tuple[str, ...] = ()
    has_zealots: bool = False
    by_player: tuple[str, ...] = ()
    is_temporal: bool = False
    has_aliases: bool = False
    containers: frozenset[int] = frozenset()

    @property
    def may_be_fast(self) -> bool:
        """Whether it is worth asking the translator if the fast path can play this."""
        hides_ours = any(REPLACED in tags for tags in self.attributes.values())
        is_own = "scheduler" in self.classes or (self.classes and self.traits)
        return not (is_own or self.is_patched or hides_ours or self.is_temporal)

    @property
    def is_stock(self) -> bool:
        """Whether the rule, the players and the scheduler are ours, and as we wrote them."""
        return not self.classes and self.may_be_fast and is_stock_rule(self.rule)

    @property
    def needs_payoffs(self) -> bool:
        """Whether the rule is known to change nobody while all payoffs are 0."""
        return self.is_stock and self.rule in (rules.deterministic, rules.imitation)

    @property
    def has_evolving_settings(self) -> bool:
        """Whether any trait besides p and q evolves."""
        return bool({*self.traits} - {"p", "q"})

    @property
    def has_factory(self) -> bool:
        """Whether a function builds the players or the scheduler, whose class is then unknown."""
        return not all(map(inspect.isclass, self.classes.values()))

    @property
    def has_own_set_up(self) -> bool:
        """Whether building the model runs code of the user's."""
        members = (
            getattr(cls, name, None)
            for role, cls in self.classes.items()
            for name in (("set_up",) if role in self.strategy_roles else SET_UP)
        )
        return (
            self.is_patched
            or any(type(cls) is not type for cls in self.classes.values())
            or not all(x in (None, object.__new__) or is_stock_function(x) for x in members)
        )

    @cached_property
    def strategy_roles(self) -> dict[str, int]:
        """For each strategy among the `classes`, its place in the population."""
        return {x: int(x.split()[1]) for x in self.classes if x.startswith("strategy ")}

    @cached_property
    def packages(self) -> set[str]:
        """The packages that the rule and the classes come from, which count as the user's own."""
        own = (getattr(self.rule, "func", self.rule), *self.classes.values())
        return {str(getattr(one, "__module__", "")).partition(".")[0] for one in own} - {"upstream"}

    @cached_property
    def key(self) -> Any:
        """Equal for two runs that can share a translation. Settings count only by their type."""
        rule = [self.rule]
        if type(self.rule) is partial:
            given = (x for x in self.rule.keywords.items() if ("rule", x[0]) not in self.settings)
            rule = [self.rule.func, *self.rule.args, *(one for pair in given for one in pair)]
        types = tuple((key, type(value)) for key, value in self.settings.items())
        facts = self.payoff, self.weighted, self.is_patched, frozenset(self.attributes.items())
        more = self.traits, self.has_zealots, self.by_player, self.is_temporal, self.has_aliases
        return tuple(map(id, rule)), tuple(self.classes.items()), types, facts, more


def describe_parameters(parameters: Any) -> Code:
    """The code of a model that has not been built. Right unless it `has_own_set_up`."""
    classes = {"player": parameters.player_class, "scheduler": parameters.scheduler_class}
    code = _describe(parameters, parameters.update_rule, classes)
    for name, values in parameters._columns.items():
        code.attributes["player", name] = Survey((), ()).kinds(values)
    return code


def _describe(parameters: Any, rule: Any, classes: dict[str, Any]) -> Code:
    classes = {role: cls for role, cls in classes.items() if cls}
    for place, one in enumerate(parameters.population if classes_in(parameters.strategies) else ()):
        if type(one) in classes_in(parameters.strategies):
            classes[f"strategy {place}"] = type(one)
    rule, by_player = rule if type(rule) is WithOwnSettings else (rule, ())
    settings = {
        (role, name): parameters.settings.get(name, default)
        for role, cls in classes.items()
        for name, default in defaults_of(cls).items()
    }
    if not is_stock_rule(rule):
        settings |= {("rule", name): value for name, value in defaults_of(rule).items()}
    facts = parameters.payoff, parameters.weighted
    traits = tuple(parameters.evolve.bounds if parameters.evolve else ())
    return Code(
        rule,
        classes,
        *facts,
        settings,
        {},
        is_round_changed(),
        traits,
        bool(parameters.zealots),
        by_player,
        parameters.time is not None,
    )


def describe_model(model: Any) -> Code:
    """The code of a model as it stands, with all that its objects hold."""
    from upstream.agents.player import Player

    from ...scheduler import Scheduler

    players, scheduler = model.ties.players, model.scheduler
    found = {"player": type(players[0]), "scheduler": type(scheduler)}
    classes = {role: cls for role, cls in found.items() if cls not in (Player, Scheduler)}
    code = _describe(model.parameters, getattr(scheduler, "rule", None), classes)
    usual = {"model": model, "players": model.players, "rule": getattr(scheduler, "rule", None)}
    own = {x: one for x, one in getattr(scheduler, "__dict__", {}).items() if x not in usual}
    held = {("scheduler", name): [value] for name, value in own.items()} | _held_by(players)

    foreign = [model.players, *_values(players, "neighbours")] if held else ()
    survey = Survey(players if held else (), foreign, model.parameters.population)
    for key, values in held.items():
        if not (key in code.settings and _all_have(values, code.settings[key], players, key)):
            hides_ours = hasattr(Player if key[0] == "player" else Scheduler, key[1])
            code.attributes[key] = frozenset([REPLACED]) if hides_ours else survey.kinds(values)
    unusual = [("scheduler", x) for x, one in usual.items() if getattr(scheduler, x, None) != one]
    unusual += [("player", "__class__")] * (len(set(map(type, players))) > 1)
    unusual += [("player", "pos")] * (len(players) != model.parameters.n)
    if not code.is_stock:
        unusual += [("player", name) for name in _unusual_attributes(model)]
    code.attributes.update(dict.fromkeys(unusual, frozenset([REPLACED])))
    return replace(code, has_aliases=survey.has_aliases, containers=frozenset(survey.containers))


def is_unchanged(code: Code, parameters: Any, rule: Any) -> bool:
    """Whether a model that nobody has touched still has this code. Its classes may have changed."""
    classes = {role: code.classes.get(role) for role in ("player", "scheduler")}
    held = {name: getattr(code, name) for name in ("attributes", "has_aliases", "containers")}
    now = replace(_describe(parameters, rule, classes), **held)
    return now == code and all(type(x) is type(code.settings[y]) for y, x in now.settings.items())


def is_stock_model(model: Any) -> bool:
    """A quick look, which does not go through the players."""
    scheduler = model.scheduler
    return (
        not (model.parameters.own_code or is_round_changed())
        and is_stock_function(getattr(scheduler.step, "__func__", None))
        and is_stock_rule(scheduler.rule)
    )


def _held_by(players: Sequence[Any]) -> dict[Key, list[Any]]:
    """The values of each attribute that our own player does not have."""
    held = defaultdict(list)
    usual = len(ATTRIBUTES) - ("benefactor" not in vars(players[0]))  # which the fast path removes
    if sum(map(len, map(vars, players))) != len(players) * usual:
        for player in players:
            for name in vars(player).keys() - ATTRIBUTES:
                held["player", name].append(vars(player)[name])
    return held


def _all_have(values: list[Any], setting: Setting, players: Sequence[Any], key: Key) -> bool:
    """Whether an attribute is just a setting that was given to every object."""
    everybody = len(values) == (len(players) if key[0] == "player" else 1)
    return everybody and all(type(one) is type(setting) and one == setting for one in values)


def _unusual_attributes(model: Any) -> list[str]:
    """Stock attributes whose values are not what compiled code takes for granted."""
    players = model.ties.players
    n, ids = len(players), set(map(id, players))
    odds = list(map(model.ties.odds_of, range(n))) if model.ties.given.weighted else [()] * n
    usual = [model] * n, list(range(1, n + 1)), list(range(n)), [model.random] * n, odds
    unusual = [x for x, one in zip(PLACE, usual, strict=True) if _values(players, x) != one]
    unusual += ["pos"] * (model.players != players)
    population = model.parameters.population
    unusual += ["strategy"] * (tuple(model.strategies.values()) != population)
    for name in (x for x in STORED if STOCK[x].tag == Tag.STRATEGY):
        held = _values(players, name)
        distinct = dict(zip(map(id, held), held, strict=True)).values()
        unusual += [name] * (not all(is_as_listed(one, population) for one in distinct))
    types = {x: int for x in STORED if STOCK[x].tag == Tag.INT} | {"neighbours": list}
    unusual += [x for x, one in types.items() if set(map(type, _values(players, x))) != {one}]
    if not {id(vars(one).get("benefactor")) for one in players} <= ids | {id(None)}:
        unusual.append("benefactor")
    return unusual


def _values(players: Sequence[Any], name: str) -> list[Any]:
    try:
        return list(map(attrgetter(name), players))
    except AttributeError:
        return [REPLACED]
