"""A compiled run's columns in a checkpoint."""

import json

import numpy as np

from ..columns import Columns, Tag
from ..engine import UnusableCheckpointError
from ..parameters import Parameters
from .binding import Binding, new_columns


def saved_columns(columns: dict[str, Columns]) -> dict[str, np.ndarray]:
    """Each array under its role and its name, and the texts that they refer to."""
    arrays = {f"{role} {key}": x for role, one in columns.items() for key, x in one.arrays.items()}
    return arrays | {"texts": np.frombuffer(json.dumps(columns["player"].texts).encode(), np.uint8)}


def restored_columns(
    saved: dict[str, np.ndarray], parameters: Parameters, binding: Binding
) -> dict[str, Columns]:
    """The reverse of `saved_columns`."""
    columns = new_columns(
        parameters, json.loads(saved["texts"].tobytes()) if "texts" in saved else None
    )
    for key, array in saved.items():
        role, _, name = key.partition(" ")
        if role in columns:
            columns[role].arrays[name] = array.copy()
    for key in (one for one in saved if one.startswith("untyped ")):
        _find_tags(columns["player"], key.partition(" ")[2], saved[key], binding)
    return columns


def _find_tags(players: Columns, name: str, states: np.ndarray, binding: Binding) -> None:
    """Format 1 held each column in one type, the widest that the code or the class gave it."""
    tags = {*binding.program.columns.get(("player", name), ())} - {Tag.NONE}
    tag = max(tags, default=Tag.INT)
    if tag == Tag.TEXT or (tag == Tag.STRATEGY and players[name].max() >= len(players.population)):
        raise UnusableCheckpointError(f"is of format 1, which did not keep the text in {name}")
    players[f"{name}.tag"][:] = np.where(states == 2, tag, states)
    for chance in "pq" if tag == Tag.STRATEGY else "":
        listed = np.array([getattr(one, chance) for one in players.population])
        players[f"{name}.{chance}"][:] = listed[players[name]]
