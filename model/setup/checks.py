"""Checking a `Parameters` as a whole: when it is made, and when it changes in mid-run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from upstream.agents.attributes import TABLE
from upstream.inputs.errors import InputError, quietly, warn
from upstream.inputs.loading import name_of
from upstream.inputs.values import suggestion
from upstream.inputs.wording import argument
from upstream.networks.catalogue import paper_rounds, players_in
from upstream.networks.functions import NetworkFunction
from upstream.networks.resolving import resolve

from ..measures import SHIPPED
from .changes import spell_changes
from .names import FIRST_NAMES, RESULT_COLUMNS, TAKEN, check_setting_names, is_setting
from .population import MEASURES, TIME_MEASURES, classes_in, load_classes, spelled
from .roles import Role, declarations, names_with
from .traits import MUTATION_SIZE, check_traits, percentile_columns
from .usercode import settings as own
from .usercode.measures import ATTRIBUTES, measure_columns, read_measures
from .values import DECIMALS, check_rule


def check_and_complete(parameters: Any) -> None:
    """Check every value, alone and with the others, and fill in those that follow from others."""
    specs, of_code = _in_order_of_checking(parameters.__class__)
    for name, spec in specs:
        value = getattr(parameters, name)
        if value is None and spec.default is None:
            continue
        if name not in (*FIRST_NAMES, *of_code) and is_setting(
            name, parameters._code_with_settings
        ):
            settings = own.Settings({**parameters.settings, name: value})
            parameters._set(**{name: None}, settings=settings)
        else:
            object.__setattr__(parameters, name, spec.check(name, value))
    _check_settings(parameters)
    parameters._set(**resolve(parameters))
    parameters._set(strategies=spelled(parameters.population, classes_in(parameters.strategies)))
    if parameters.start is not None:
        parameters._set(start=parameters.start.checked(parameters))
    if parameters.zealots is not None:
        from .starts.zealots import read_zealots  # only now, since NumPy is slow to import

        parameters._set(zealots=read_zealots(parameters))
    if parameters.updates is None:
        parameters._set(updates=max(1, (players_in(parameters) + 25) // 50))
    elif parameters._seed is not None:  # whose graph may be smaller than the sample was
        parameters._set(updates=min(parameters.updates, parameters.n))
    if parameters.rounds is None:
        parameters._set(rounds=paper_rounds(parameters.network))
    _check_together(parameters)
    if parameters.time or parameters.own_code:
        _check_ties(parameters)
    if parameters._columns:
        _check_nodes(parameters)
    if parameters.evolve or parameters.mutation_size is not None:
        _check_evolution(parameters)
    if parameters.changes:
        _check_changes(parameters)
    if parameters.measures:
        _check_measures(parameters)
    if parameters.agent_reporters:
        _check_reporters(parameters)
    if parameters.player_class and parameters.scheduler_class:
        _check_review(parameters)
    if parameters.own_code or parameters.measures:
        _warn_of_slips(parameters)


@cache
def _in_order_of_checking(cls: type) -> tuple[list[tuple[str, Any]], tuple[str, ...]]:
    """The user's code comes first, since its settings decide what other names mean."""
    of_code = names_with(cls, Role.CODE | Role.OTHER_CODE)
    return sorted(declarations(cls).items(), key=lambda one: one[0] not in of_code), of_code


def for_run(parameters: Any, seed: int) -> Any:
    """The parameters of the run with this seed. Most parameters are the same for every run."""
    is_drawn = isinstance(parameters.network, NetworkFunction)
    if parameters._seed == seed or not (is_drawn or getattr(parameters.zealots, "is_drawn", False)):
        return parameters
    with quietly():
        return replace(parameters, _seed=seed)


def with_strategies(parameters: Any, strategies: Any) -> Any:
    """The parameters with other strategies. A class that leaves takes its settings along."""
    strategies = load_classes("strategies", strategies)
    before = classes_in(parameters.strategies)
    codes = [x for x in parameters._code_with_settings if x not in before]
    has = {name for x in (*codes, *classes_in(strategies)) for name in own.defaults_of(x)}
    settings = {name: one for name, one in parameters.settings.items() if name in has}
    return replace(parameters, strategies=strategies, settings=settings)


def _warn_of_slips(parameters: Any) -> None:
    from .usercode.slips import slips_in  # only now, since a usual run has no code to look at

    measures = [one.function for one in parameters.measures or () if one.is_own]
    for message in slips_in(parameters.own_code, measures):
        warn(message)


def _check_settings(parameters: Any) -> None:
    if (codes := parameters._code_with_settings) or parameters.settings:
        defaults, clashing = own.all_defaults(codes, TAKEN)
        check_setting_names(
            parameters.settings, [*defaults, *clashing], declarations(parameters.__class__)
        )
        parameters._set(settings=own.check_settings(parameters.settings, codes, TAKEN))


def _check_ties(parameters: Any) -> None:
    for name in (
        x
        for x in ("window", "dwell", "end")
        if parameters.time and is_setting(x, parameters.own_code)
    ):
        warn(f"{name} means the setting of your code, and not the {name} of the contact data")
    if parameters.time and not is_setting("dwell", parameters.own_code):
        parameters._set(dwell=parameters._rounds_a_slice)


def _check_review(parameters: Any) -> None:
    """With a set-up of the user's, only the built model shows what the code can do."""
    from .compiling import warn_of_unused_review
    from .usercode.description import describe_parameters

    if not (code := describe_parameters(parameters)).has_own_set_up:
        warn_of_unused_review(code)


def _check_nodes(parameters: Any) -> None:
    for cls in classes_in(parameters.strategies):
        for name in own.defaults_of(cls).keys() & parameters._columns.keys():
            raise InputError(
                f"{name} is both a column of the nodes and a setting of {cls.__name__}, which all "
                f"its players share; rename one, or drop the setting and read player.{name}"
            )
    if names := [x for x in parameters._columns if x in parameters.default_settings]:
        own.refuse_reading_from_the_class(parameters.own_code, names)


def _check_evolution(parameters: Any) -> None:
    """Check the evolving traits, and add each of them to the measures."""
    if not parameters.evolve:
        raise InputError(
            "mutation_size is for evolving traits; name them with `evolve`", "mutation_size"
        )
    for name in ("mutation_size", "measures"):
        if is_setting(name, parameters.own_code):
            raise InputError(f"`evolve` needs the name {name}; rename that setting of your code")
    if parameters.mutation_size == 0:
        raise InputError("mutation_size must be above 0, or no trait can evolve", "mutation_size")
    changes = parameters.changes.by_round.values() if parameters.changes else ()
    if not (parameters.mutation or any("mutation" in one for one in changes)):
        message = "mutation must be above 0 for traits to evolve"
        raise InputError(f"{message}; try {argument('mutation', 0.01)}", "mutation")
    if parameters.stop == "unanimous":
        raise InputError("stop cannot be unanimous with `evolve`: traits never settle", "stop")
    check_traits(parameters, set(attributes_of(parameters, ())))
    measures = read_measures("measures", [*(parameters.measures or ()), *parameters.evolve.bounds])
    parameters._set(measures=measures, mutation_size=parameters.mutation_size or MUTATION_SIZE)


def _check_changes(parameters: Any) -> None:
    """Try each change now, and write its values as the run will have them."""
    now, checked = parameters, {}
    for at, values in parameters.changes.by_round.items():
        if at >= parameters.rounds:
            message = f"a change after round {at:,} never applies: `rounds` = {parameters.rounds:,}"
            raise InputError(message, "changes")
        try:
            now = changed(now, values)
        except InputError as error:
            raise InputError(f"in the change after round {at:,}, {error}", "changes") from None
        checked[at] = {x: now.settings.get(x, getattr(now, x, None)) for x in values}
    parameters._set(changes=spell_changes(checked))


def _check_measures(parameters: Any) -> None:
    names = [one.name for one in parameters.population]
    taken = {*TAKEN, *declarations(parameters.__class__), *names, *parameters.all_settings}
    taken |= {f"{name}_{one}" for name in names for one in (*MEASURES, *TIME_MEASURES)}
    columns = measure_columns(parameters.measures, time_means=True) + percentile_columns(
        parameters.evolve
    )
    if clashing := [x for x in columns if x in taken or columns.count(x) > 1]:
        raise InputError(f"a measure cannot give the column {clashing[0]}: it is taken", "measures")
    attributes = [one.name for one in parameters.measures if not one.function]
    known = attributes_of(parameters) if set(attributes) - set(ATTRIBUTES) else ATTRIBUTES
    for name in (name for name in attributes if name not in known):
        advice = suggestion(name, [*SHIPPED, *known])
        whose = name_of(parameters.player_class) if parameters.player_class else "Player"
        message = f"{name!r} is no measure of ours, and no attribute of {whose}; {advice}"
        raise InputError(message, "measures")


def _check_reporters(parameters: Any) -> None:
    taken = {*TABLE, *RESULT_COLUMNS, *parameters._columns}
    for name in (one.name for one in parameters.agent_reporters if one.name in taken):
        message = f"a reporter cannot give the column {name}: it is taken"
        raise InputError(message, "agent_reporters")


def _check_together(parameters: Any) -> None:
    if parameters.updates > (n := players_in(parameters)):
        message = f"updates must be at most n = {n} (got {parameters.updates})"
        raise InputError(message, "updates")
    if (parameters.average_from or 0) > parameters.rounds:
        message = f"average_from must be at most `rounds` = {parameters.rounds}"
        raise InputError(f"{message} (got {parameters.average_from})", "average_from")
    names = [one.name for one in parameters.population]
    if parameters.average_from and (taken := [x for x in names if x.endswith(TIME_MEASURES)]):
        raise InputError(f"a strategy cannot be named {taken[0]!r} beside `average_from`")
    if parameters.c == 0:
        raise InputError(f"c must be at least {10**-DECIMALS:f}: help has a cost", "c")
    if parameters.b <= parameters.c:
        warn(
            f"b = {parameters.b:g} is not above c = {parameters.c:g}, "
            "so the game is no social dilemma"
        )
    if len(parameters.population) == 1 and not (
        parameters.mutation or parameters.evolve or parameters.own_code
    ):
        warn(
            f"{parameters.strategies} is the only strategy, so nothing can change; "
            "list several as one text, such as 'GC,CD'"
        )


def changed(parameters: Any, values: Mapping[str, Any]) -> Any:
    """The parameters after a change in mid-run. A replaced rule takes its settings along."""
    changeable = names_with(parameters.__class__, Role.CHANGEABLE)
    for name in (x for x in values if x not in (*changeable, *parameters.default_settings)):
        can = ", ".join((*changeable, *parameters.default_settings))
        raise InputError(f"{name} cannot change during a run; these can: {can}")
    refuse_changing_own_values(parameters, values)
    settings = dict(parameters.settings)
    if "rule" in values:
        codes = (
            check_rule("rule", values["rule"]),
            *(one for one in parameters._code_with_settings if one is not parameters.rule),
        )
        settings = {
            x: one for x, one in settings.items() if any(x in own.defaults_of(y) for y in codes)
        }
    settings |= {name: value for name, value in values.items() if name not in changeable}
    values = {name: value for name, value in values.items() if name in changeable}
    kept = {x: getattr(parameters, x) for x in ("changes", "measures", "evolve", "mutation_size")}
    kept |= {"nodes": parameters.nodes, "zealots": parameters.zealots}
    with quietly():
        new = replace(parameters, **dict.fromkeys(kept) | values, settings=settings)
    new._set(**kept, _columns=parameters._columns)  # which have been checked for the whole run
    return new


def refuse_changing_own_values(parameters: Any, names: Collection[str]) -> None:
    """Every player has its own value of a trait or a column, which a change would overwrite."""
    for name in (x for x in names if parameters.evolve and x in parameters.evolve.bounds):
        raise InputError(f"{name} evolves, so it cannot also be changed during the run")
    for name in (x for x in names if x in own.defaults_of(parameters.network)):
        if name in parameters.default_settings:
            raise InputError(f"{name} cannot change, since it has made the network")
    for name in (x for x in names if x in parameters._columns and x in parameters.default_settings):
        source = parameters.nodes or parameters.network
        raise InputError(f"{name} cannot change, since {source} gives each its own")


def attributes_of(parameters: Any, ours: Sequence[str] = ATTRIBUTES) -> list[str]:
    """The attributes of the players that can be measured, as far as their code shows them."""
    from .usercode.attributes import assigned_columns

    bases = getattr(parameters.player_class, "__mro__", ())
    own_bases = (base for base in bases if not base.__module__.startswith(own.STOCK_MODULES))
    members = [
        name
        for base in own_bases
        for name, member in vars(base).items()
        if not (name.startswith("_") or callable(member))
    ]
    return list(dict.fromkeys([*ours, *members, *assigned_columns(parameters)]))
