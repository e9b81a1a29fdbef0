"""`Ties`: the one owner of who is linked to whom.

Ties change through `add`, `drop` and `show_slice`, at a cost that goes by the degrees involved.
Users may also edit a player's list of `neighbours`, or the graph of Mesa's grid; `refresh` finds an
edit to either and brings the other into line. The packed `Network`, which compiled code and
pictures read, is rebuilt when it is next asked for.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate, chain, repeat
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np
from mesa import space

from upstream.agents import Player
from upstream.inputs.errors import InputError
from upstream.networks.catalogue import MAX_WEIGHT, most_links, too_many_ties
from upstream.networks.network import Network

from .columns import resolve_names
from .mesa_compat import agents_next_to

MARK = "upstream"  # left in the graph's cache, which NetworkX empties at every edit
FOLLOWS_FILE = "with `time`, the ties follow the contact data, so no code can change them"
STAYS = (
    "cannot move, since every node keeps its player; exchange two players' strategies, or change "
    "their ties with add_tie and drop_tie"
)
Row = list[tuple[Any, float]]  # a player's neighbours, each with its weight


class NetworkGrid(space.NetworkGrid):
    """Mesa's grid, on which any agent may move but a player."""

    def move_agent(self, agent: Any, node_id: int) -> None:
        if isinstance(agent, Player) and node_id != agent.pos:
            raise InputError(f"{agent!r} {STAYS}")
        super().move_agent(agent, node_id)

    def remove_agent(self, agent: Any) -> None:
        if isinstance(agent, Player):
            agent.model.ties.lifted.setdefault(agent, agent.pos)
        super().remove_agent(agent)


class Ties:
    """The ties of one model.

    Attributes:
        players: In the order of the nodes, even if `model.players` has been shuffled.
        degrees: Their numbers of neighbours.
        version: Goes up with every change.
        given: The network of the parameters. Of contact data, it has all ties that ever appear.
        slice: The slice of contact data that is shown.
    """

    def __init__(self, model: Any, network: Network) -> None:
        self.model, self.given, self.version, self.slice = model, network, 0, 0
        self._start = network = network.slice(0) if network.slices else network
        self._weights: dict[int, list[float]] = {}  # each node's, if they ever changed
        self.players: list[Any] = []
        self._listed: list[Any] = []  # `model.players`, as we last saw it
        self._neighbours: list[list[Any]] = []  # each player's list, as we last saw it
        self._edges: dict[int, set[int]] = {}  # each node's in the grid, if they ever changed
        self._first: dict[int, list[int]] = {}  # and as they were before a list was edited
        self.degrees, self._links = network.degrees.copy(), len(network.targets)
        self._packed: Network | None = network
        self._grid_follows = True
        self.lifted: dict[Player, int] = {}  # the players taken off the grid, with their nodes

    def around(self, node: int) -> list[Any]:
        """The players next to a node of the grid, whatever has been done to their own lists."""
        if self._first:
            self._take_grid_edits()
        if node in self._first:
            return self.model.grid.get_cell_list_contents(self._first[node])
        agents = agents_next_to(self.model.grid, node)
        return [one for one in agents if isinstance(one, Player)] if self.players else agents

    def start_watching(self, has_own_look: bool) -> None:
        """Once the players have looked around. Their own `look_around` may need the first grid."""
        self.players, self._listed = list(self.model.players), list(self.model.players)
        self._grid_follows = not has_own_look
        lists = (self.around(one.pos) if has_own_look else one.neighbours for one in self.players)
        self._neighbours = list(map(list, lists))

    def new_graph(self) -> Any:
        """The graph for the grid."""
        graph = self._start.to_graph()
        graph.__networkx_cache__[MARK] = True
        return graph

    def weights_of(self, node: int) -> list[float]:
        """In a weighted network: the strength of the tie to each of a node's neighbours."""
        if node in self._weights:
            return list(self._weights[node])
        return self._start.row(self._start.weights, node)  # type: ignore[arg-type]

    def odds_of(self, node: int) -> list[float]:
        """For each neighbour of a node: the chance that it picks this one or an earlier one."""
        if node not in self._weights:
            return self._start.row(self._start.odds, node)
        totals = list(accumulate(self._weights[node]))
        return [total / totals[-1] for total in totals]

    # Changes

    def add(self, player: Any, other: Any, weight: Any) -> None:
        """Tie two players, both ways unless the network is directed."""
        self._prepare(player, other, "add")
        if other is player or other in player.neighbours:
            whom = "itself" if other is player else f"{other!r} again: they are neighbours already"
            raise InputError(f"{player!r} cannot add a tie to {whom}")
        if not (isinstance(weight, Real) and 0 < float(weight) < MAX_WEIGHT):
            raise InputError(f"a tie's weight is a finite number above 0 (got {weight!r})")
        if weight != 1 and not self.given.weighted:
            raise InputError(f"a tie can have the weight {weight} only in a `weighted` network")
        ends = [(x, y) for x, y in self._ends(player, other) if y not in x.neighbours]
        if self._links + len(ends) > most_links(self.given.directed):
            raise too_many_ties()
        self._set_rows({x.pos: [*self._row(x), (y, float(weight))] for x, y in ends})

    def drop(self, player: Any, other: Any) -> None:
        """Remove the tie between two players, both ways unless the network is directed."""
        self._prepare(player, other, "drop")
        if other not in player.neighbours:
            raise InputError(f"{player!r} has no tie to {other!r} that it could drop")
        ends = [(x, y) for x, y in self._ends(player, other) if y in x.neighbours]
        rows = {one.pos: self._row(one) for one, _ in ends}
        for one, gone in ends:
            del rows[one.pos][one.neighbours.index(gone)]
        self._set_rows(rows)

    def show_slice(self, number: int) -> None:
        """Let the ties be those of one slice of contact data. After the last comes the first."""
        slices = self.given.slices
        if (number := number % len(slices)) != self.slice:
            rows: dict[int, Row] = {node: [] for node in slices.nodes_in(self.slice)}
            self._set_rows(
                rows
                | {x: self._row_in(slices.links, y) for x, y in slices.nodes_in(number).items()}
            )
            self.slice = number

    def take_rows(self, network: Network, nodes: Iterable[int]) -> None:
        """Become this network, which differs from the ties so far at most at these nodes."""
        self._set_rows({node: self._row_in(network, node) for node in nodes})
        self._packed = network

    def _prepare(self, player: Any, other: Any, verb: str) -> None:
        if self.given.slices:
            raise InputError(FOLLOWS_FILE)
        if not self.players:
            raise InputError(f"a player can {verb} a tie only once the model has been built")
        for one in (player, other):
            node = getattr(one, "pos", None)
            if not (isinstance(node, int) and self.players[node : node + 1] == [one]):
                raise InputError(
                    f"{player!r} cannot {verb} a tie to {other!r}, who is not in the model"
                )
            self._take_grid_edits()
            if one.neighbours != self._neighbours[node]:
                self.refresh()

    def _ends(self, player: Any, other: Any) -> list[tuple[Any, Any]]:
        return [(player, other)] + [(other, player)] * (not self.given.directed)

    def _row(self, player: Any) -> Row:
        weights = self.weights_of(player.pos) if self.given.weighted else repeat(1.0)
        return list(zip(player.neighbours, weights, strict=False))

    def _row_in(self, network: Network, row: int) -> Row:
        others = map(self.players.__getitem__, network.row(network.targets, row))
        weights = repeat(1.0) if network.weights is None else network.row(network.weights, row)
        return list(zip(others, weights, strict=False))

    def _set_rows(self, rows: dict[int, Row]) -> None:
        """Give these nodes new neighbours, in their lists and in the grid."""
        graph, is_weighted = self.model.grid.G, self.given.weighted
        self._take_grid_edits()
        before = {node: self._neighbours[node] for node in rows}
        for node, row in rows.items():
            player, self._neighbours[node] = self.players[node], [other for other, _ in row]
            self._links += len(row) - len(before[node])
            player.neighbours[:], self.degrees[node] = self._neighbours[node], len(row)
            if is_weighted:
                self._weights[node] = [weight for _, weight in row]
                player._odds = self.odds_of(node)
        for node, row in rows.items():
            player, earlier = self.players[node], set(before[node])
            for gone in earlier.difference(player.neighbours):
                is_left = not graph.is_directed() and player in gone.neighbours
                if graph.has_edge(node, gone.pos) and not is_left:
                    graph.remove_edge(node, gone.pos)
            for other, weight in row:
                if is_weighted or other not in earlier:
                    graph.add_edge(node, other.pos, **{"weight": weight} if is_weighted else {})
        for node in rows:
            self._edges[node] = set(graph.adj[node])
            self._first.pop(node, None)
        graph.__networkx_cache__[MARK] = True
        self.version, self._packed = self.version + 1, None
        self.model._forget_sums()

    # Edits by hand

    def refresh(self, may_have_names: bool = True) -> None:
        """Take over every edit since the last call, and the strategies that were given by name."""
        if self.lifted or len(self.model.agents) != len(self.model.players):
            self._refuse_strays()
        if may_have_names:
            resolve_names(self.model, self.model.players)
        if self.model.players != self._listed:
            self._listed = list(self.model.players)
            self.players = sorted(self._listed, key=lambda x: math.inf if x.pos is None else x.pos)
        self._take_grid_edits()
        lists = list(map(attrgetter("neighbours"), self.players))
        if lists == self._neighbours:
            return
        before = self._neighbours + [[]] * (len(lists) - len(self._neighbours))
        changed = [node for node, one in enumerate(lists) if list(one) != before[node]]
        if changed and self.given.slices:
            raise InputError(FOLLOWS_FILE)
        if changed and self.given.weighted:
            raise InputError(
                "a player's neighbours have been changed, so the weights no longer belong to them; "
                "use add_tie and drop_tie, change the network itself, or leave out `weighted`"
            )
        if (links := sum(map(len, lists))) > most_links(self.given.directed):
            raise too_many_ties()
        for node in changed:
            before[node] = list(lists[node])
            if self._grid_follows:
                self._edit_grid(self.players[node])
        self._neighbours = before[: len(lists)]
        if changed or len(lists) != len(self.degrees):
            self.version, self._packed = self.version + 1, None
            self.degrees, self._links = np.array(list(map(len, self._neighbours))), links

    def _refuse_strays(self) -> None:
        """Refuse a player that has been moved, and a newborn one, which would never play."""
        listed = set(self.model.players)
        for player in (x for x, node in self.lifted.items() if x in listed and x.pos != node):
            raise InputError(f"the player of node {self.lifted[player]} {STAYS}")
        self.lifted.clear()
        for agent in (x for x in self.model.agents if isinstance(x, Player) and x not in listed):
            raise InputError(
                f"a new {type(agent).__name__} has been made, but the players are one for each "
                "node and it would never play. Call its remove(); for a birth, give the player of "
                "a node a new strategy"
            )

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
            packed = replace(self._start, offsets=offsets, targets=np.array(targets, np.uint32))
            if self.given.weighted:
                weights = chain.from_iterable(map(self.weights_of, range(len(self.players))))
                packed = replace(packed, weights=np.fromiter(weights, float))
            self._packed = replace(packed, directed=packed.directed or not packed.is_symmetric)
        return self._packed

    def _known_edges(self, node: int) -> set[int]:
        if node in self._edges:
            return self._edges[node]
        return set(self._start.row(self._start.targets, node) if node < self.given.n else ())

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
