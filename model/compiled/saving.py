"""A compiled run's columns and ties in a checkpoint."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from upstream.networks.network import Network

from ..columns import Columns, Tag
from ..engine import UnusableCheckpointError
from ..parameters import Parameters
from .binding import Binding, new_columns

TIES = ("offsets", "targets", "weights")


def saved_run(binding: Binding) -> dict[str, np.ndarray]:
    """Each column under its role and its name, what the columns refer to, and any chosen ties."""
    columns = binding.columns
    arrays = {f"{role} {key}": x for role, one in columns.items() for key, x in one.arrays.items()}
    arrays["texts"] = np.frombuffer(json.dumps(columns["player"].texts).encode(), np.uint8)
    if binding.program.uses_heap:
        arrays["heap"] = binding.heap.used
    if binding.program.changes_ties:
        network = binding.ties.network()
        arrays |= {
            f"ties {name}": one for name in TIES if (one := getattr(network, name)) is not None
        }
    return arrays


def restored_ties(saved: dict[str, np.ndarray], network: Network) -> Network:
    """The ties that `saved_run` holds, or else those of the network."""
    arrays: dict[str, Any] = {
        name: saved[f"ties {name}"] for name in TIES if f"ties {name}" in saved
    }
    return replace(network, **arrays) if arrays else network


def restored_columns(
    saved: dict[str, np.ndarray], parameters: Parameters, binding: Binding
) -> dict[str, Columns]:
    """The columns that `saved_run` holds."""
    columns = new_columns(
        parameters, json.loads(saved["texts"].tobytes()) if "texts" in saved else None
    )
    for key, array in saved.items():
        role, _, name = key.partition(" ")
        if role in columns:
            columns[role].arrays[name] = array.copy()
    if "heap" in saved:
        columns["player"].heap.restore(saved["heap"])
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
