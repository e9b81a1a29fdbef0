"""Playing rounds until the players agree: the driver's inner loop.

The compiled engine translates `play_rounds`. The agents engine calls its parts, round by round.
"""

from enum import IntEnum
from typing import Any

from upstream.agents.inheritance import learn, mutation_of


class Agreement(IntEnum):
    """How far the players agree on one strategy. A run stops once it reaches the level it needs."""

    NONE = 0
    NEIGHBOURS = 1  # every tie joins two equal strategies
    ALL = 2  # everybody has the same strategy
    NEVER = 3  # a level that is never reached, for a run that must go on to its last round


def play_rounds(model: Any, last_round: int, until: int, sums: Any) -> int:
    """Play up to `last_round`, or until the players reach this `Agreement`; return their level.

    Unless `sums` is empty, each round adds every strategy's number of players to it.
    """
    dissenter = 0
    while model.round < last_round:
        begin_round(model)
        model.scheduler.step()
        end_round(model, sums)
        if until != Agreement.NEVER:
            dissenter = find_dissenter(model.players, max(dissenter, 0))
            if dissenter < 0 and (level := agreement_beyond_ties(model.players)) >= until:
                return level
    return Agreement.NONE


def begin_round(model: Any) -> None:
    """With contact data, put the ties of the coming round's slice in place."""
    if model.parameters.time is not None:
        model.ties.show_slice(model.round // model.parameters._rounds_a_slice)


def end_round(model: Any, sums: Any) -> None:
    """Count the round that the scheduler has played, and add the players' strategies to `sums`."""
    if model._has_skipped_mutation and model.parameters.mutation > 0:
        mutate_afterwards(model)
    model.round += 1
    if len(sums):
        for player in model.players:
            sums[player.strategy.name] += 1


def mutate_afterwards(model: Any) -> None:
    """Offer `updates` random players a mutation, since the user's scheduler has offered none."""
    for player in model.random.sample(model.players, model.parameters.updates):
        if model.random.random() < model.parameters.mutation:
            learn(mutation_of(player))


def find_dissenter(players: list[Any], first: int) -> int:
    """A player with a differing neighbour, or −1. Beginning at the last one found is quickest."""
    place = first
    for _ in players:
        player = players[place]
        for other in player.neighbours:
            if other.strategy != player.strategy:
                return place
        place = place + 1 if place + 1 < len(players) else 0
    return -1


def agreement_beyond_ties(players: list[Any]) -> int:
    """The level of agreement, given that nobody has a differing neighbour."""
    is_unanimous = all(player.strategy == players[0].strategy for player in players)
    return Agreement.ALL if is_unanimous else Agreement.NEIGHBOURS
