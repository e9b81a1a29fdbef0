"""`Records`: a user's own players as arrays, and the way to and from `Player` objects."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from upstream.agents.strategy import Strategy
from upstream.inputs.errors import InputError
from upstream.networks.network import Network

from ..metrics import averaged_rounds
from ..own.state import STOCK
from ..parameters import Parameters
from .binding import Symbols, bind, word
from .in_order import COUNTERS, InOrder
from .machine import addresses
from .program import Program
from .state import new_links

UNSET: Any = object()
Found = dict[str, frozenset[str]]


def kinds_found(players: Sequence[Any]) -> Found:
    """The attributes that these players have of their own, each with the kinds of its values."""
    found = defaultdict(set)
    for player in players:
        for name in vars(player).keys() - STOCK:
            found[name].add(_kind(vars(player)[name], player.model))
    return {name: frozenset(kinds) for name, kinds in sorted(found.items())}


def _kind(value: Any, model: Any) -> str:
    if type(value) is int and abs(value) >= 2**63:
        return "whole number beyond 64 bits"
    if getattr(value, "model", None) is model and hasattr(value, "neighbours"):
        return "player"
    names = {
        type(None): "none",
        str: "text",
        Strategy: "strategy",
        bool: "bool",
        int: "int",
        float: "float",
    }
    return names.get(type(value), f"{type(value).__name__} object")


def codes_of(
    players: Sequence[Any], population: Sequence[Strategy], attribute: str = "strategy"
) -> list[int]:
    """Each player's strategy as its place in the population."""
    codes = {id(one): code for code, one in enumerate(population)}
    strategies = [getattr(player, attribute) for player in players]
    for node, strategy in enumerate(strategies):
        if id(strategy) not in codes:
            if strategy not in population:
                raise InputError(
                    f"player {node} has {strategy!r}; "
                    "the compiled engine only plays those in model.strategies"
                )
            codes[id(strategy)] = population.index(strategy)
    return [codes[id(one)] for one in strategies]


class Records:
    """The arrays that a program plays on. They begin as a new `player_class` would."""

    def __init__(
        self, program: Program, parameters: Parameters, network: Network, codes: np.ndarray
    ) -> None:
        self.program, self.parameters, self.network = program, parameters, network
        self.symbols, n = Symbols(program, parameters), network.n
        self.changing: dict[str, np.ndarray] = {
            "strategy": codes.astype(np.uint8),
            "played": codes.astype(np.uint8),
            "tally": np.zeros((n, 2), np.int32),  # received, given
            "rng": np.zeros(1, np.uint64),
            "round": np.zeros(1, np.int64),
            "now": np.zeros(1, COUNTERS),
            "time sums": np.zeros((2, len(parameters.population)), np.int64),
        }
        for name in program.fields:
            state, value = self._encode(name, None if name == "benefactor" else self.first(name))
            self.changing[f"state {name}"] = np.full(n, state, np.uint8)
            self.changing[f"field {name}"] = np.full(n, value, np.int64)

    def first(self, name: str, otherwise: Any = UNSET) -> Any:
        """What a player has from its class, or from the settings."""
        if not hasattr(self.parameters.player_class, name):
            return otherwise
        return self.parameters.all_settings.get(name, getattr(self.parameters.player_class, name))

    def __getitem__(self, name: str) -> np.ndarray:
        return self.changing[name]

    def bound(self, settles: int) -> tuple[InOrder, dict[str, np.ndarray]]:
        """The kernel's state, and the arrays that must outlive it."""
        parameters, links, n = self.parameters, new_links(self.network), self.network.n
        arrays = self.changing | {
            "rows": links.rows,
            "targets": links.targets,
            "payoff": np.zeros(n),
        }
        world = bind(self.program, parameters, self.network, self.symbols, arrays)
        entries = addresses(self.program.code)
        fields: list[Any] = [entries[name] for name in ("open_accounts", "start_chain", "decide")]
        fields += [world, links, self["strategy"], self["rng"], self["round"]]
        fields += [np.arange(n), *np.zeros((2, parameters.updates), np.int64)]
        fields += [len(parameters.population), parameters.mutation, int(settles), self["now"]]
        fields += [self["time sums"], *(half.start for half in averaged_rounds(parameters))]
        return InOrder(*fields), arrays

    def _encode(self, name: str, value: Any) -> tuple[int, int]:
        if value is UNSET or value is None:
            return int(value is None), 0
        kind = self.program.fields[name]
        if kind in ("text", "strategy", "player"):
            return 2, value.pos if kind == "player" else self.symbols.number(value)
        return 2, word(float(value) if kind in ("float", "number") else value)

    def column(self, name: str, players: Sequence[Any]) -> list[Any]:
        """One attribute's values. `players` has what stands for each player."""
        kind, words = self.program.fields[name], self[f"field {name}"]
        table: Any = {
            "text": self.symbols.texts,
            "strategy": self.symbols.strategies,
            "player": players,
        }.get(kind)
        values = (
            words.view(float)
            if kind in ("float", "number")
            else words.astype(bool)
            if kind == "bool"
            else words
        ).tolist()
        return [
            (value if table is None else table[value]) if state == 2 else (UNSET, None)[state]
            for state, value in zip(self[f"state {name}"].tolist(), values, strict=True)
        ]

    def read(self, players: Sequence[Any]) -> None:
        """Take over the players' state."""
        for name in ("strategy", "played"):
            self[name][:] = codes_of(players, self.parameters.population, name)
        self["tally"][:] = [(player.received, player.given) for player in players]
        for name in self.program.fields:
            pairs = [self._encode(name, getattr(player, name, UNSET)) for player in players]
            self[f"state {name}"][:], self[f"field {name}"][:] = zip(*pairs, strict=True)

    def write(self, players: Sequence[Any]) -> None:
        """Give the players ours."""
        write_accounts(
            players, self.parameters.population, self["strategy"], self["played"], *self["tally"].T
        )
        for name in self.program.fields:
            for player, value in zip(players, self.column(name, players), strict=True):
                if value is not UNSET:
                    setattr(player, name, value)


def write_accounts(
    players: Sequence[Any], population: Sequence[Strategy], *columns: np.ndarray
) -> None:
    """Set each player's strategy, played, received and given."""
    for player, strategy, played, received, given in zip(
        players, *(x.tolist() for x in columns), strict=True
    ):
        player.strategy, player.played = population[strategy], population[played]
        player.received, player.given = received, given
