"""`Ties`: the one owner of who is linked to whom.

Users can reach the ties in two forms that they may edit: each player's list of `neighbours`, and
the graph of Mesa's grid. `refresh` finds an edit to either and brings the other into line. The
packed `Network`, which compiled code and pictures read, is rebuilt when it is next asked for.
"""

from __future__ import annotations

import math
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from upstream.inputs.errors import InputError
from upstream.networks.network import Network

MARK = "upstream"  # left in the graph's cache, which NetworkX empties at every edit


class Ties:
    """The ties of one model.

    Attributes:
        players: In the order of the nodes, even if `model.players` has been shuffled.
        degrees: Their numbers of neighbours.
        version: Goes up with every change.
    """

    def __init__(self, model: Any, network: Network) -> None:
        self.model, self.given, self.version = model, network, 0
        self.players: list[Any] = []
        self._listed: list[Any] = []  # `model.players`, as we last saw it
        self._neighbours: list[list[Any]] = []  # each player's list, as we last saw it
        self._edges: dict[int, set[int]] = {}  # each node's in the grid, if they ever changed
        self._first: dict[int, list[int]] = {}  # and as they were before a list was edited
        self.degrees = network.degrees
        self._packed: Network | None = network
        self._grid_follows = True

    def around(self, node: int) -> list[Any]:
        """The players next to a node of the grid, whatever has been done to their own lists."""
        if self._first:
            self._take_grid_edits()
        if node in self._first:
            return self.model.grid.get_cell_list_contents(self._first[node])
        return self.model.grid.get_neighbors(node)

    def start_watching(self, has_own_look: bool) -> None:
        """Once the players have looked around. Their own `look_around` may need the first grid."""
        self.players, self._listed = list(self.model.players), list(self.model.players)
        self._grid_follows = not has_own_look
        lists = (self.around(one.pos) if has_own_look else one.neighbours for one in self.players)
        self._neighbours = list(map(list, lists))

    def new_graph(self) -> Any:
        """The graph for the grid."""
        graph = self.given.to_graph()
        graph.__networkx_cache__[MARK] = True
        return graph

    def refresh(self) -> None:
        """Take over every edit since the last call."""
        if self.model.players != self._listed:
            self._listed = list(self.model.players)
            self.players = sorted(self._listed, key=lambda x: math.inf if x.pos is None else x.pos)
        self._take_grid_edits()
        lists = list(map(attrgetter("neighbours"), self.players))
        if lists == self._neighbours:
            return
        before = self._neighbours + [[]] * (len(lists) - len(self._neighbours))
        changed = [node for node, one in enumerate(lists) if list(one) != before[node]]
        if changed and self.given.weighted:
            raise InputError(
                "a player's neighbours have been changed, so the weights no longer belong to them; "
                "change the network itself, or leave out `weighted`"
            )
        for node in changed:
            before[node] = list(lists[node])
            if self._grid_follows:
                self._edit_grid(self.players[node])
        self._neighbours = before[: len(lists)]
        if changed or len(lists) != len(self.degrees):
            self.version, self._packed = self.version + 1, None
            self.degrees = np.array(list(map(len, self._neighbours)))

    @property
    def network(self) -> Network:
        """The ties as of the last `refresh`. It is directed if any tie goes only one way."""
        if self._packed is None:
            nodes = {id(player): node for node, player in enumerate(self.players)}
            try:
                targets = [nodes[id(other)] for row in self._neighbours for other in row]
            except KeyError:
                raise InputError("a player has a neighbour who is not in model.players") from None
            offsets = np.cumsum([0, *map(len, self._neighbours)])
            packed = replace(self.given, offsets=offsets, targets=np.array(targets, np.uint32))
            self._packed = replace(packed, directed=packed.directed or not packed.is_symmetric)
        return self._packed

    def _known_edges(self, node: int) -> set[int]:
        if node in self._edges:
            return self._edges[node]
        return set(self.given.row(self.given.targets, node) if node < self.given.n else ())

    def _take_grid_edits(self) -> None:
        grid = self.model.grid
        if MARK in grid.G.__networkx_cache__:
            return
        at = {player.pos: player for player in self.players}
        for node, player in at.items():
            now, before = grid.G.adj.get(node, {}), self._known_edges(node or 0)
            if node is not None and now.keys() != before:
                self._edges[node] = set(now)
                self._first.pop(node, None)
                kept = [one for one in player.neighbours if one.pos in now or one.pos not in before]
                added = (at[one] for one in now if one not in before and one in at)
                player.neighbours = kept + [one for one in added if one not in kept]
        grid.G.__networkx_cache__[MARK] = True

    def _edit_grid(self, player: Any) -> None:
        """An undirected graph keeps an edge while either of its ends lists the other."""
        graph, node = self.model.grid.G, player.pos
        if node not in graph:
            return
        wanted = {one.pos for one in player.neighbours if one.pos in graph}
        for other in sorted(wanted ^ set(graph.adj[node])):
            for end in (node, other):
                self._first.setdefault(end, list(graph.adj[end]))
            there = self.model.grid.get_cell_list_contents([other])
            if other in wanted:
                graph.add_edge(node, other)
            elif graph.is_directed() or not any(player in one.neighbours for one in there):
                graph.remove_edge(node, other)
            self._edges |= {end: set(graph.adj[end]) for end in (node, other)}
        graph.__networkx_cache__[MARK] = True
