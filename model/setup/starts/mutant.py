"""The start of a fixation experiment."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError, warn
from upstream.inputs.values import choice
from upstream.inputs.wording import argument
from upstream.networks.catalogue import is_random, players_in
from upstream.networks.joining import as_text
from upstream.networks.network import Network

PLACES = ("random", "hub", "leaf")


@dataclass(frozen=True)
class OneMutant:
    """One player has the first strategy, and all others the second."""

    at: str | int  # one of PLACES, or a node
    label: str = ""  # that node's name
    stop = "unanimous"  # the mutant has then fixed or died out, whatever the code might do later

    def __str__(self) -> str:
        return f"one mutant at {self.label or self.at}"

    @property
    def identity(self) -> str:
        return f"one@{self.at}"

    def checked(self, parameters: Any) -> "OneMutant":
        return self

    def codes(self, names: list[str], network: Network, rng: np.random.Generator) -> np.ndarray:
        return (np.arange(network.n) != self._node(network, rng)).astype(np.uint8)

    def _node(self, network: Network, rng: np.random.Generator) -> int:
        """Players of equal degree are equally likely."""
        degrees = network.degrees
        if isinstance(self.at, int):
            return self.at
        if self.at == "random":
            return int(rng.integers(network.n))
        wanted = degrees.max() if self.at == "hub" else degrees[degrees > 0].min()
        return int(rng.choice((degrees == wanted).nonzero()[0]))


def read_place(at: Any, parameters: Any) -> list[OneMutant]:
    """The starts that `at` stands for. "name:hub" is the player called hub."""
    text, words = as_text(at), (*PLACES, "each")
    own = getattr(parameters.network, "names", None)
    names = [as_text(name) for name in own or ()]
    if (word := text.lower()) in words and text in names:
        other = argument("at", f"name:{text}")
        warn(f"{text!r} is also a player's name; for that player, give {other}")
    if word in PLACES and (text == word or text not in names):
        return [OneMutant(word)]
    names = names or [str(node) for node in range(players_in(parameters))]
    each = word == "each" and (text == word or text not in names)
    text = text if text in names else text.removeprefix("name:")
    nodes = range(len(names)) if each else [x for x, name in enumerate(names) if name == text]
    if not nodes and not own and not text.isdecimal():
        choice("at", at, words)
    if not nodes:
        near = "".join(
            f"did you mean {x!r}? " for x in get_close_matches(text, [*names, *words], 1)
        )
        message = f"{parameters.network} has no player {text!r}; {near}"
        raise InputError(f"{message}`at` takes a player's name, {', '.join(words)}", "at")
    if len(nodes) > 1 and not each:
        raise InputError(f"{len(nodes)} players are called {text!r}; rename them", "at")
    if is_random(parameters) and parameters.network_seed is None:
        raise InputError(
            f"every run draws a new {parameters.network} network, so a player is not the same from "
            f"run to run; fix the network with {argument('network_seed', 1)}",
            "at",
        )
    return [OneMutant(node, names[node]) for node in nodes]
