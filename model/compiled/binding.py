"""Filling in a program's slots from one run: its arrays, its parameters and its settings."""

from typing import Any

import numpy as np

from upstream.agents.strategy import Strategy
from upstream.networks.network import Network

from ..parameters import Parameters
from .program import Program


class Symbols:
    """The strings and strategies of a run, each of which compiled code knows by a number."""

    def __init__(self, program: Program, parameters: Parameters) -> None:
        self.texts = list(program.texts)
        self.strategies = list(parameters.population)  # others come after, and cannot be played

    def number(self, symbol: Any) -> int:
        known: list[Any] = self.texts if isinstance(symbol, str) else self.strategies
        if symbol not in known:
            known.append(symbol)
        return known.index(symbol)


def strategy_in(slot: str) -> Strategy | None:
    """The constant that a slot stands for, if that is a strategy."""
    kind, *words = slot.split()
    return Strategy(words[0], float(words[1]), float(words[2])) if kind == "strategy" else None


def word(value: float) -> int:
    """A number as the 64 bits that hold it."""
    return int(np.float64(value).view(np.int64)) if isinstance(value, float) else int(value)


def bind(
    program: Program,
    parameters: Parameters,
    network: Network,
    symbols: Symbols,
    arrays: dict[str, np.ndarray],
) -> np.ndarray:
    """The `world`. It holds addresses, so `arrays`, to which we add some, must outlive it."""
    constants = {x: symbols.number(one) for x in program.slots if (one := strategy_in(x))}
    arrays["p"] = np.array([one.p for one in symbols.strategies])
    arrays["q"] = np.array([one.q for one in symbols.strategies])
    arrays["names"] = np.array([symbols.number(one.name) for one in symbols.strategies], np.int64)
    if network.weights is not None:
        arrays["weights"], arrays["odds"] = (
            np.ascontiguousarray(network.weights, float),
            network.odds,
        )
    # Lists get room for every link several times over. Only what is used costs memory.
    if "arena" not in arrays:
        arrays["arena"] = np.empty(2**16 + 128 * (len(network.targets) + network.n), np.uint8)
    sizes = {
        "arena": len(arrays["arena"]),
        "player": network.n,
        "strategy": len(parameters.population),
    }
    sources: dict[str, Any] = {
        "array": lambda name: arrays[name].ctypes.data,
        "size": sizes.get,
        "parameter": lambda name: getattr(parameters, name),
        "millionths": lambda place: parameters.millionths[int(place)],
        "setting": lambda name: parameters.all_settings[name],
    }
    words = []
    for slot in program.slots:
        kind, _, name = slot.partition(" ")
        words.append(constants[slot] if slot in constants else word(sources[kind](name)))
    return np.array(words, np.int64)
