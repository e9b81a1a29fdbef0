"""`model.arrays`: the players' attributes as NumPy arrays, which need no `Player` objects."""

from functools import cached_property
from typing import Any

import numpy as np

from upstream.agents.attributes import CHAINS
from upstream.networks.network import Network

from .columns import Snapshot
from .engine import Engine


class PlayerArrays:
    """An array for each attribute of the players, in the order of the nodes. None can be changed.

    Any attribute that players have can be asked for, such as `received`, `payoff`, `degree`, `p`
    or your own. `strategy` and `played` hold places in `parameters.population`.
    """

    def __init__(self, engine: Engine, snapshot: Snapshot | None = None) -> None:
        self._engine = engine
        if snapshot is not None:
            self._snapshot = snapshot

    @cached_property
    def _snapshot(self) -> Snapshot:
        self._take_edits()
        return self._engine.snapshot()

    def _take_edits(self) -> None:
        if self._engine.name == "agents":
            self._engine.read_model()

    def __getattr__(self, name: str) -> np.ndarray:
        if name.startswith("__"):
            raise AttributeError(name)
        is_stock = name in Snapshot._fields
        values = getattr(self._snapshot, name) if is_stock else self._engine.attribute(name)
        if isinstance(values, list):
            if all(one is None for one in values):
                raise AttributeError(f"no player has a value of {name}")
            is_numeric = all(isinstance(one, int | float) for one in values)
            values = np.array(values) if is_numeric else np.fromiter(values, object, len(values))
        return vars(self).setdefault(name, _read_only(values))

    @cached_property
    def strategy(self) -> np.ndarray:
        """The place in `parameters.population` of each player's strategy."""
        return _read_only(self._engine.codes.copy())

    @cached_property
    def strategy_id(self) -> np.ndarray:
        """A number that two players share just if their strategies have one name, p and q."""
        columns, ids = self._engine.strategy_columns(), self.strategy
        for chance in ("strategy.p", "strategy.q") if "strategy.p" in columns.arrays else ():
            ids = ids.astype(int) * len(ids) + np.unique(columns[chance], return_inverse=True)[1]
        return _read_only(ids)

    @cached_property
    def chains(self) -> np.ndarray:
        """How many chains each player has started in the latest round."""
        return _read_only(np.where(self.degree > 0, self._engine.attribute(CHAINS), 0))

    @cached_property
    def network(self) -> Network:
        """The ties. Node i's neighbours are `targets[offsets[i] : offsets[i + 1]]`."""
        self._take_edits()
        return self._engine.network


def _read_only(array: Any) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
