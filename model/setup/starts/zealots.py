"""Zealots in the forms of a start: these players begin with their strategy, and keep it."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError
from upstream.inputs.seeds import derive
from upstream.networks.building import build_network
from upstream.networks.catalogue import players_in
from upstream.networks.network import Network

from ..node_columns import given_columns, marking_column
from .shares import Shares
from .table import Listed, read_listed

NOBODY = 255  # in place of a strategy's code, for a player who is no zealot


class ZealotShares(Shares):
    """Zealots such as "GC=0.02@hubs". Who they are is drawn for each run."""

    parameter, is_drawn = "zealots", True

    def held(self, names: list[str], network: Network, seed: int) -> np.ndarray:
        """Each zealot's strategy, as an index into the names, and NOBODY for the other players."""
        rng = np.random.default_rng(derive(seed, "zealots", bits=128))
        codes, free = self.placed(names, network, rng)
        return np.where(free, NOBODY, codes).astype(np.uint8)

    def flags(self, parameters: Any) -> list[bool]:
        """Whether each player is a zealot. Until there is a run, nobody is."""
        if (seed := parameters._seed) is None:
            return [False] * players_in(parameters)
        names = [one.name for one in parameters.population]
        return (self.held(names, build_network(parameters, seed), seed) != NOBODY).tolist()


@dataclass(frozen=True)
class ListedZealots:
    """Zealots by their names, each with its strategy."""

    listed: Listed

    def __str__(self) -> str:
        return str(self.listed)

    @property
    def identity(self) -> str:
        return self.listed.identity

    def held(self, names: list[str], network: Network, seed: int) -> np.ndarray:
        """Each zealot's strategy, as an index into the names, and NOBODY for the other players."""
        return np.array([names.index(x) if x else NOBODY for x in self.listed.by_node], np.uint8)

    def flags(self, parameters: Any) -> list[bool]:
        """Whether each player is a zealot."""
        return list(map(bool, self.listed.by_node))

    def checked(self, parameters: Any) -> "ListedZealots":
        return replace(self, listed=self.listed.checked(parameters))


def read_zealots(parameters: Any) -> ZealotShares | ListedZealots | str:
    """The checked value of `zealots`. Text that names a column of the nodes means that column."""
    given = parameters.zealots
    if isinstance(given, ZealotShares | ListedZealots):
        return given.checked(parameters)
    if isinstance(given, str):
        columns = given_columns(parameters)
        if marking_column(given, columns):
            return given
        is_file = any(map(os.path.isfile, (given, given.rpartition("@")[0])))
        if "=" in given and not is_file:
            return ZealotShares(given).checked(parameters)
        if columns and not is_file:
            return given  # for which the columns have a suggestion
        if not is_file:
            raise InputError(
                "zealots takes shares such as GC=0.02@hubs, or a file of names and strategies; or "
                f"it names a column of the table in `nodes`, so give that too (got {given!r})",
                "zealots",
            )
    listed = given if isinstance(given, Listed) else read_listed(given, "zealots")
    return ListedZealots(listed).checked(parameters)
