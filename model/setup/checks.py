"""Checking a `Parameters` as a whole: when it is made, and when it changes in mid-run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from upstream.inputs.errors import InputError, quietly, warn
from upstream.inputs.values import suggestion
from upstream.inputs.wording import argument
from upstream.networks.resolving import resolve

from ..measures import SHIPPED
from .changes import spell_changes
from .names import FIRST_NAMES, TAKEN, check_setting_names, is_setting
from .population import MEASURES, TIME_MEASURES, spell
from .roles import Role, declarations, names_with
from .traits import MUTATION_SIZE, check_traits, percentile_columns
from .usercode import settings as own
from .usercode.measures import ATTRIBUTES, measure_columns, read_measures
from .values import DECIMALS, check_rule


def check_and_complete(parameters: Any) -> None:
    """Check every value, alone and with the others, and fill in those that follow from others."""
    for name, spec in declarations(parameters.__class__).items():
        check, value = spec.check, getattr(parameters, name)
        if value is not None and name not in FIRST_NAMES and is_setting(name, parameters.own_code):
            settings = own.Settings({**parameters.settings, name: value})
            parameters._set(**{name: None}, settings=settings)
        elif not (value is None and spec.default is None):
            object.__setattr__(parameters, name, check(name, value))
    parameters._set(**resolve(parameters))
    parameters._set(strategies=spell(parameters.population))
    if parameters.start is not None:
        parameters._set(start=parameters.start.checked(parameters))
    if parameters.updates is None:
        parameters._set(updates=max(1, (parameters.n + 25) // 50))
    if parameters.rounds is None:
        parameters._set(
            rounds=140_000 if parameters.network in ("cycle", "extended-cycle") else 20_000
        )
    _check_together(parameters)
    _check_settings(parameters)
    if parameters.time or parameters.own_code:
        _check_ties(parameters)
    if parameters.nodes is not None or parameters.zealots is not None:
        _check_nodes(parameters)
    if parameters.evolve or parameters.mutation_size is not None:
        _check_evolution(parameters)
    if parameters.changes:
        _check_changes(parameters)
    if parameters.measures:
        _check_measures(parameters)
    if parameters.player_class and parameters.scheduler_class:
        _check_review(parameters)
    if parameters.own_code or parameters.measures:
        _warn_of_slips(parameters)


def _warn_of_slips(parameters: Any) -> None:
    from .usercode.slips import slips_in  # only now, since a usual run has no code to look at

    measures = [one.function for one in parameters.measures or () if one.is_own]
    for message in slips_in(parameters.own_code, measures):
        warn(message)


def _check_settings(parameters: Any) -> None:
    if parameters.settings or parameters.own_code:
        defaults, clashing = own.all_defaults(parameters.own_code, TAKEN)
        check_setting_names(
            parameters.settings, [*defaults, *clashing], declarations(parameters.__class__)
        )
        parameters._set(
            settings=own.check_settings(parameters.settings, parameters.own_code, TAKEN)
        )


def _check_ties(parameters: Any) -> None:
    for name in (
        x for x in ("window", "dwell") if parameters.time and is_setting(x, parameters.own_code)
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
    if parameters.nodes is None:
        raise InputError("zealots names a column of the table in `nodes`; give that too", "zealots")
    own.refuse_reading_from_the_class(
        parameters.own_code, [x for x in parameters._columns if x in parameters.default_settings]
    )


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
        whose = own.name_of(parameters.player_class) if parameters.player_class else "Player"
        message = f"{name!r} is no measure of ours, and no attribute of {whose}; {advice}"
        raise InputError(message, "measures")


def _check_together(parameters: Any) -> None:
    if parameters.updates > parameters.n:
        message = f"updates must be at most n = {parameters.n} (got {parameters.updates})"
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
            parameters.player_class,
            parameters.scheduler_class,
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
