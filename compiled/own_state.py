"""The players' own attributes, read from the arrays of a run, without the Mesa model."""

from typing import Any

import numpy as np

from upstream.agents.attributes import CHAINS, TAGS, Tag
from upstream.model.parameters import Parameters
from upstream.model.running.columns import UNSET, Columns, plain
from upstream.model.setup.usercode.attributes import own_columns

from .binding import Binding

NUMBERS = (Tag.BOOL, Tag.INT, Tag.FLOAT)


def usual_value(parameters: Parameters, name: str) -> Any:
    """What a player has from its class or the settings, unless it is assigned something else."""
    usual = getattr(parameters.player_class, name, None)
    return usual if usual is None else parameters.settings.get(name, usual)


def numbers_in(binding: Binding, name: str) -> np.ndarray | None:
    """An attribute, if the arrays show that every player has a plain number as its value."""
    code, players = binding.code, binding.state.columns["player"]
    usual = code.settings.get(("player", name), getattr(code.classes.get("player"), name, None))
    is_own = usual is not None or name in players.names or ("player", name) in code.attributes
    if name == CHAINS:
        return players[name].copy()
    if name in ("p", "q") and (name in code.traits or not is_own):
        held = players.arrays.get(f"strategy.{name}")
        return players.listed("strategy", name) if held is None else held.copy()
    if not {name, f"{name}.tag"} <= players.arrays.keys() or hasattr(usual, "__get__"):
        return None
    tags, words = players[f"{name}.tag"], players[name]
    if (unset := tags == Tag.UNSET).any():
        if (tag := TAGS.get(type(usual))) not in NUMBERS:
            return None
        tags, words = np.where(unset, tag, tags), np.where(unset, players.word(tag, usual), words)
    if not Tag.BOOL <= tags.min() <= (widest := tags.max()) <= Tag.FLOAT:
        return None
    if widest == Tag.FLOAT:
        return np.where(tags == Tag.FLOAT, words.view(float), words)
    return words.astype(bool if widest == Tag.BOOL else int)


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
