"""The ties of a compiled run, as arrays that change in mid-run.

`rows` has a word for each player: where its links begin (high half) and how many (low half).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from upstream.networks.catalogue import most_links
from upstream.networks.network import Network

HALF = 2**32
SPARE = 4  # links that each player has room for at first


def rows_of(network: Network) -> np.ndarray:
    """The rows of a network whose links lie side by side."""
    return (network.offsets[:-1] << 32 | network.degrees).astype(np.uint64)


class ChosenTies:
    """Ties that players add and drop. A row that outgrows its room moves to the end."""

    def __init__(self, network: Network, touched: np.ndarray) -> None:
        """Compiled code sets a player's word in `touched` when it changes that player's ties."""
        self.first, left = network, most_links(network.directed) - len(network.targets)
        self.arrays: dict[str, Any] = {"touched": touched, "links left": np.array([left])}
        self._lay_out(network, 0)

    def _lay_out(self, network: Network, at_least: int) -> None:
        room = network.degrees + SPARE
        firsts, used = np.cumsum(room) - room, int(room.sum())
        size = max(2 * used + 1024, at_least)
        self.arrays |= {"rows": firsts * HALF + network.degrees, "room": room}
        self.arrays |= {"links used": np.array([used]), "targets": np.zeros(size, np.uint32)}
        self.arrays["targets"][self._links()] = network.targets
        for name in ("weights", "odds") if network.weighted else ():
            self.arrays[name] = np.zeros(size)
            self.arrays[name][self._links()] = getattr(network, name)

    @property
    def changing(self) -> list[np.ndarray]:
        """The arrays that compiled code writes to."""
        return list(self.arrays.values())

    @property
    def degrees(self) -> np.ndarray:
        """Each player's, now."""
        return self.arrays["rows"] % HALF

    def _links(self) -> np.ndarray:
        degrees = self.degrees
        shifts = self.arrays["rows"] // HALF - (np.cumsum(degrees) - degrees)
        return np.arange(degrees.sum()) + np.repeat(shifts, degrees)

    def network(self) -> Network:
        """The ties as they are now."""
        links, weights = self._links(), self.arrays.get("weights")
        now = {
            "offsets": np.append(0, np.cumsum(self.degrees)),
            "targets": self.arrays["targets"][links],
        }
        return replace(self.first, **now, weights=None if weights is None else weights[links])

    def make_room(self, grow: bool) -> None:
        """Close the gaps that moved rows have left."""
        self._lay_out(self.network(), 2 * grow * len(self.arrays["targets"]))


class SlicedTies:
    """Ties that follow a contact file. All the slices' links are there, and `rows` picks some."""

    def __init__(self, network: Network, number: int) -> None:
        self.first, slices = network, network.slices
        links, (first, end) = slices.links, slices.starts[number : number + 2]
        self.arrays = {"slice": np.array([number]), "rows": np.zeros(network.n, np.uint64)}
        self.arrays |= {"slice starts": slices.starts, "slice nodes": slices.nodes}
        self.arrays |= {"slice rows": rows_of(links), "targets": links.targets}
        self.arrays |= {"weights": links.weights, "odds": links.odds} if network.weighted else {}
        self.arrays["rows"][slices.nodes[first:end]] = self.arrays["slice rows"][first:end]
        self.changing = [self.arrays["slice"], self.arrays["rows"]]

    @property
    def degrees(self) -> np.ndarray:
        """Each player's, now."""
        return self.arrays["rows"].astype(np.int64) % HALF

    def network(self) -> Network:
        """The ties as they are now."""
        return self.first.slice(int(self.arrays["slice"][0]))
