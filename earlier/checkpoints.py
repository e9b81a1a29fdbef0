"""Checkpoints of formats 1 and 2, which releases 1.2.0 and 1.3.0 wrote, in today's layout."""

import json
from typing import Any

import numpy as np

from upstream.agents.attributes import Tag

Arrays = dict[str, np.ndarray]


class UnusableCheckpointError(Exception):
    """A run cannot carry on from what an earlier release has saved. The text says why."""


def upgrade(saved: Arrays, about: dict[str, Any], engine: Any) -> None:
    """Change the arrays and the JSON of a file to today's. The engine stands at the run's start."""
    if about["key"]["format"] == 1:
        _from_format_1(saved, engine)
    if about["key"]["format"] <= 2:
        _from_format_2(saved, about, engine)


def _from_format_1(saved: Arrays, engine: Any) -> None:
    """Release 1.2.0 had a layout for each of its three ways to play."""
    old = saved.copy()
    saved.clear()
    if "random" in old:  # the agents engine
        saved |= {"player strategy": old["codes"], "time sums": old["sums"]}
        saved |= {"random": old["random"], "round": old["round"]}
        return
    saved |= {"player strategy": old["strategy"], "rng": old["rng"]}
    if "time_sums" in old:  # the fast path
        saved |= {"round": old["now"]["round"][0], "time sums": old["time_sums"]}
        return
    saved |= {"round": old["round"][0], "time sums": old["time sums"]}
    saved["player played"] = old["played"]
    saved["player received"], saved["player given"] = old["tally"].T.copy()
    for name in (key.removeprefix("field ") for key in old if key.startswith("field ")):
        saved |= _tagged(name, old[f"field {name}"], old[f"state {name}"], engine)


def _tagged(name: str, words: np.ndarray, states: np.ndarray, engine: Any) -> Arrays:
    """Format 1 held each column in one type, the widest that the code or the class gave it.

    Its states were 0 for unset, 1 for None, and 2 for a value of that type.
    """
    population = engine.parameters.population
    tags = {*engine.binding.program.columns.get(("player", name), ())} - {Tag.NONE}
    tag = max(tags, default=Tag.INT)
    if tag == Tag.TEXT or (tag == Tag.STRATEGY and words.max() >= len(population)):
        raise UnusableCheckpointError(f"is of format 1, which did not keep the text in {name}")
    arrays = {"": words, ".tag": np.where(states == 2, tag, states).astype(np.uint8)}
    for chance in "pq" if tag == Tag.STRATEGY else "":
        arrays[f".{chance}"] = np.array([getattr(one, chance) for one in population], float)[words]
    return {f"player {name}{part}": array for part, array in arrays.items()}


def _from_format_2(saved: Arrays, about: dict[str, Any], engine: Any) -> None:
    """Release 1.3.0 saved only what the code that was playing just then could touch."""
    if engine.name == "compiled":
        program = engine.binding.program
        if "heap" in saved and engine.binding.code.has_aliases:
            raise UnusableCheckpointError("is of format 2, which did not keep shared lists shared")
        needed = [" ".join(key) for key in program.columns] + [
            "ties offsets"
        ] * program.changes_ties
        if any("rule" in x for x in _applied(engine, saved)) and not saved.keys() >= set(needed):
            raise UnusableCheckpointError("is of format 2, which lost what a replaced rule did")
    if "random" in saved:
        saved["rng"] = saved.pop("random")
    about["texts"] = json.loads(saved.pop("texts").tobytes()) if "texts" in saved else None
    about["has_namesakes"] = False
    about.setdefault("meter", {})


def _applied(engine: Any, saved: Arrays) -> list[dict[str, str]]:
    return [values for at, values in engine.state.pending.items() if at < saved["round"]]
