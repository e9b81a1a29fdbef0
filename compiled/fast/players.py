"""Players and their links, and the bookkeeping when one of them changes its strategy."""

import numpy as np
from numpy import uint64

from .adjacency import set_arrival
from .jit import kernel
from .rng import HALF, LOW
from .state import OFF, Links, Players, PlayerSet, State


@kernel
def degree(links: Links, player: int) -> np.int64:
    return np.int64(links.rows[player] & LOW)


@kernel
def span(links: Links, player: int) -> tuple[uint64, uint64]:
    """Where the player's neighbours begin and end in `links.targets`."""
    row = links.rows[player]
    return row >> HALF, (row >> HALF) + (row & LOW)


@kernel
def swap(group: PlayerSet, here: int, there: int) -> None:
    one, other = group.members[here], group.members[there]
    group.members[here], group.members[there] = other, one
    group.place[one], group.place[other] = there, here


@kernel
def set_membership(group: PlayerSet, player: int, belongs: bool) -> None:
    place, size = np.int64(group.place[player]), group.size[0]
    if belongs != (place < size):
        swap(group, place, size if belongs else size - 1)
        group.size[0] = size + 1 if belongs else size - 1


@kernel
def sort_members(group: PlayerSet) -> None:
    """Put them in the order of the nodes, in which a large network's links are fetched fastest."""
    size, inside = group.size[0], 0
    for player in range(uint64(len(group.place))):
        belongs = group.place[player] < size
        place = inside if belongs else size + np.int64(player) - inside
        group.members[uint64(place)], group.place[player] = player, place
        inside += belongs


@kernel
def traits_evolve(state: State) -> bool:
    return len(state.traits.q) > 0


@kernel
def chance(table: np.ndarray, strategy: int, player: int) -> float:
    """From one of the `Chances`."""
    row = table[strategy]
    return row[uint64(player) * (len(row) > 1)]


@kernel
def listed(state: State, strategy: int, player: int) -> tuple[float, float]:
    """The player's p and q under a listed strategy."""
    parameters = state.parameters
    return chance(parameters.p, strategy, player), chance(parameters.q, strategy, player)


@kernel
def q_of(state: State, player: int) -> float:
    if traits_evolve(state):
        return state.traits.q[player]
    return chance(state.parameters.q, state.players.strategy[player], player)


@kernel
def convert(state: State, player: int, new: int, p: float, q: float) -> None:
    """Give the player a new strategy, and keep the frontier and the starters up to date."""
    players = state.players
    old = players.strategy[player]
    players.strategy[player] = new
    set_passing(state, player, p)
    set_membership(players.starters, player, set_starting(state, player, q))
    players.counts[old] -= 1
    players.counts[new] += 1
    if traits_evolve(state):  # then nearly all neighbours differ, and the frontier is not used
        state.traits.p[player], state.traits.q[player] = p, q
    if traits_evolve(state) or state.now.untracked:
        return

    change, newly_disagreeing = np.int32(0), 0
    first_in, end_in = span(state.helped_by, player)
    for link in range(first_in, end_in):
        other = state.helped_by.targets[link]
        theirs = players.strategy[other]
        step = np.int32(theirs == old) - np.int32(theirs == new)
        change, newly_disagreeing = (
            change + step,
            newly_disagreeing + add_unlike(players, other, step),
        )
    if state.parameters.directed:  # else those who help it are those whom it helps
        change, (first, end) = np.int32(0), span(state.helps, player)
        for link in range(first, end):
            theirs = players.strategy[state.helps.targets[link]]
            change += np.int32(theirs == old) - np.int32(theirs == new)
    state.now.disagreeing += newly_disagreeing + add_unlike(players, player, change)


@kernel
def odds_of(state: State, player: int, p: float) -> np.uint32:
    """The player's entry in `Players.passing`."""
    return np.uint32(p * 2.0**32 if degree(state.helps, player) else 0)


@kernel
def set_starting(state: State, player: int, q: float) -> bool:
    """Make the player start chains with this chance. Returns whether it ever does."""
    state.walk.starts[player] = starts = (degree(state.helps, player) > 0) & (q > 0)
    state.players.starting[player] = q * 2.0**31 * starts
    return starts


@kernel
def set_passing(state: State, player: int, p: float) -> None:
    """Make the player pass help on with this chance. A second call finds nothing to do."""
    passing, adjacency = state.players.passing, state.walk.adjacency
    odds = odds_of(state, player, p)
    if (odds > 0) != (passing[player] > 0):
        first, end = span(state.helped_by, player)
        for link in range(first, end):
            set_arrival(adjacency, adjacency.inward[link], 2 * player + (odds > 0))
    passing[player] = odds


@kernel
def add_unlike(players: Players, player: int, step: np.int32) -> int:
    """Returns 1 for the player's first differing neighbour, and −1 if it has none left."""
    before = players.unlike[player]
    if before == OFF:
        before = np.int32(0)
        set_membership(players.frontier, player, True)
    players.unlike[player] = before + step
    return int(before == 0) - int(before + step == 0)
