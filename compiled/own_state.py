"""The players' own attributes, read from the arrays of a run that has built no Mesa model."""

from typing import Any

from upstream.model.parameters import Parameters
from upstream.model.running.columns import UNSET, Columns, plain
from upstream.model.setup.usercode.attributes import own_columns


def usual_value(parameters: Parameters, name: str) -> Any:
    """What a player has from its class or the settings, unless it is assigned something else."""
    usual = getattr(parameters.player_class, name, None)
    return usual if usual is None else parameters.settings.get(name, usual)


def own_table(parameters: Parameters, players: Columns, names: Any) -> dict[str, list[Any]]:
    """The columns that traits, the table of nodes and own code add to the players' table."""
    table = {}
    for name in own_columns(parameters, ()):
        if name in ("p", "q") and name in getattr(parameters.evolve, "bounds", ()):
            table[name] = players[f"strategy.{name}"].tolist()
        else:
            values = own_values(parameters, players, name, names or range(players.size))
            table[name] = list(map(plain, values))
    return table


def own_values(parameters: Parameters, players: Columns, name: str, stand_ins: Any) -> list[Any]:
    """An attribute as the arrays have it, or else as the players were made."""
    first = parameters._columns.get(name) or [usual_value(parameters, name)] * players.size
    if name not in players.names:
        return first
    pairs = zip(players.values(name, stand_ins), first, strict=True)
    return [usual if one is UNSET else one for one, usual in pairs]
