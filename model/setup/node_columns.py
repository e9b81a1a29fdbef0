"""The table of nodes as attributes of the players: their Python names, settings, and zealots."""

import keyword
import re
import unicodedata
from typing import Any

from upstream.agents.attributes import ZEALOT
from upstream.inputs.errors import InputError, warn
from upstream.inputs.values import suggestion
from upstream.networks.functions import NetworkFunction
from upstream.networks.reading.cells import value_of

from .usercode.settings import defaults_of, like_default

# Beside a player's own columns, our tables and Mesa's have these.
OF_TABLES = ("run", "round", "seed", "running", "run_seed", "network_hash", "measured", "iteration")


def python_name(heading: str) -> str:
    """`Year group` is year_group, `class` is class_, and `2011` is column_2011."""
    text = unicodedata.normalize("NFKC", heading).lower()
    text = "".join(letter if f"a{letter}".isidentifier() else "_" for letter in text)
    name = re.sub("_+", "_", text).strip("_")
    name = name if name.isidentifier() or not name else f"column_{name}"
    return name + "_" * keyword.iskeyword(name)


def node_columns(parameters: Any) -> dict[str, list[Any]]:
    """Each player's value of every attribute that comes from its graph or from the table."""
    settings, nodes, zealots = parameters.default_settings, parameters.nodes, parameters.zealots
    given, columns, renamed = given_columns(parameters), dict[str, list[Any]](), []
    taken = _taken(parameters) if given else set()
    for place, (heading, values) in enumerate(given):
        name = heading.strip() if heading.strip() in settings else python_name(heading)
        name = usual = name or f"column_{place + 1}"
        if name == "name" and nodes and place == nodes.id_place:
            continue  # every player has that already
        while name in taken or name in columns:
            name += "_"
        renamed += [f"{heading} is {name}"] * (name != usual)
        columns[name] = _of_setting(parameters, name, values) if name in settings else values
    if renamed:
        cause = "since those names are taken, the column"
        warn(f"{nodes or parameters.network}: {cause} {', and '.join(renamed)}")
    if hasattr(zealots, "flags"):
        columns[ZEALOT] = zealots.flags(parameters)
    elif zealots is not None:
        columns[ZEALOT] = _zealots(parameters, given, columns)
    return columns


def given_columns(parameters: Any) -> list[tuple[str, list[Any]]]:
    """The headings and values of the table of nodes, and then those of a function's graph."""
    columns, network = parameters.nodes.columns if parameters.nodes else [], parameters.network
    if not isinstance(network, NetworkFunction):
        return columns
    drawn = network.draw(parameters, parameters._seed)
    added = [None] * (network.n - drawn.network.n)  # for those whom only the table has
    return columns + [(heading, values + added) for heading, values in drawn.attributes]


def marking_column(wanted: str, given: list[tuple[str, list[Any]]]) -> list[Any] | None:
    """The column with this heading, name or number, if there is one."""
    by_heading = {heading: values for heading, values in given if heading}
    numbered = {str(place): values for place, (_, values) in enumerate(given, 1)}
    known = numbered | {python_name(x): y for x, y in by_heading.items()} | by_heading
    return known.get(wanted, known.get(python_name(wanted)))


def _taken(parameters: Any) -> set[str]:
    """What every player has already; also the methods and properties of the user's class."""
    from upstream.agents.attributes import ATTRIBUTES
    from upstream.agents.player import Player

    cls = parameters.player_class
    members = (
        [x for x in dir(cls) if hasattr(type(getattr(cls, x, None)), "__get__")] if cls else []
    )
    return {*dir(Player), *ATTRIBUTES, *members, *OF_TABLES, "scenario"}


def _of_setting(parameters: Any, name: str, values: list[Any]) -> list[Any]:
    """Each player's own value of a setting. An empty cell leaves the setting as it is."""
    nodes, usual = parameters.nodes or parameters.network, parameters.all_settings[name]
    if name in defaults_of(parameters.scheduler_class):
        raise InputError(
            f"{nodes} has a column {name}, but the scheduler has one such setting; rename it",
            "nodes",
        )
    if missing := values.count(None):
        warn(f"{nodes}: {missing:,} cells of {name} are empty, and those players have {usual}")
    elif name in parameters.settings:
        raise InputError(f"{name} cannot be set, since {nodes} gives each player its own", name)
    try:
        return [usual if one is None else like_default(name, one, usual) for one in values]
    except InputError as error:
        raise InputError(f"in {nodes}, {error}", "nodes") from None


def _zealots(parameters: Any, given: Any, columns: dict[str, list[Any]]) -> list[bool]:
    wanted, source = parameters.zealots, parameters.nodes or parameters.network
    if (values := marking_column(wanted, given) or columns.get(wanted)) is None:
        message = f"{source} has no column {wanted!r}; {suggestion(wanted, columns)}"
        raise InputError(message, "zealots")
    flags = {one: value_of("" if one is None else str(one).strip()) for one in values}
    for value in (value for value, flag in flags.items() if flag not in (0, 1)):
        raise InputError(
            f"the column {wanted} marks zealots with true, yes, x or 1, and others with false, "
            f"no, 0 or nothing (got {value!r})",
            "zealots",
        )
    if not any(flags.values()):
        warn(f"the column {wanted} marks nobody as a zealot")
    return [bool(flags[one]) for one in values]
