"""Update rules (Iwagami & Masuda 2010, sections 2.4 and 3.1), and three classics.

A rule is a function from an updating player to a `Lesson`, or to None. It only decides: the
scheduler commits all lessons together afterwards. It is only asked about players with neighbours.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from .strategy import Strategy

if TYPE_CHECKING:
    from .player import Player


class Lesson(NamedTuple):
    """Who learns what, and from whom. A mutation has no teacher."""

    learner: Player
    strategy: Strategy
    teacher: Player | None = None


Rule = Callable[["Player"], Lesson | None]


def deterministic(player: Player) -> Lesson | None:
    """Copy the best neighbour if it earned strictly more. Tied ones are equally likely."""
    best = max(neighbour.score for neighbour in player.neighbours)
    if best <= player.score:
        return None
    teacher = player.random.choice([one for one in player.neighbours if one.score == best])
    return Lesson(player, teacher.strategy, teacher)


def imitation(player: Player) -> Lesson | None:
    """Copy oneself or a neighbour, in proportion to payoff. A loss counts as nothing."""
    candidates = [player, *player.neighbours]
    weights = [max(float(candidate.score), 0.0) for candidate in candidates]
    if not any(weights):
        return None
    [teacher] = player.random.choices(candidates, weights)
    return Lesson(player, teacher.strategy, teacher)


def fermi(player: Player) -> Lesson | None:
    """The paper's Fermi rule: of the player and a random neighbour, one copies the other."""
    neighbour = player.meet_neighbour()
    if _is_persuaded(player, neighbour):
        return Lesson(player, neighbour.strategy, neighbour)
    if player in neighbour.neighbours:  # always, unless the network is directed
        return Lesson(neighbour, player.strategy, player)
    return None


def fermi_one_way(player: Player) -> Lesson | None:
    """The usual Fermi rule: the player copies a random neighbour, or nothing happens."""
    neighbour = player.meet_neighbour()
    if _is_persuaded(player, neighbour):
        return Lesson(player, neighbour.strategy, neighbour)
    return None


def _is_persuaded(player: Player, neighbour: Player) -> bool:
    """The less likely, the further the player is ahead. The cap only averts an overflow."""
    lead = player.model.parameters.beta * float(player.score - neighbour.score)
    return player.random.random() < 1 / (1 + math.exp(min(lead, 700.0)))


def death_birth(player: Player) -> Lesson | None:
    """Copy a neighbour in proportion to fitness (Ohtsuki et al. 2006, whose fitness is linear)."""
    return _copy_the_fit(player, player.neighbours, player.tie_weights)


def moran_imitation(player: Player) -> Lesson | None:
    """Copy a neighbour or oneself in proportion to fitness; oneself at the ties' mean weight."""
    ties = player.tie_weights
    return _copy_the_fit(player, [player, *player.neighbours], [sum(ties) / len(ties), *ties])


def _copy_the_fit(player: Player, candidates: list[Player], ties: list[float]) -> Lesson:
    """Fitness is exp(β × score). Taken relative to the best, it cannot overflow."""
    beta = player.model.parameters.beta
    best = max(one.score for one in candidates)
    weights = [
        ties[place] * math.exp(beta * float(one.score - best))
        for place, one in enumerate(candidates)
    ]
    [teacher] = player.random.choices(candidates, weights)
    return Lesson(player, teacher.strategy, teacher)


def birth_death(player: Player) -> Lesson | None:
    """A parent from all players, in proportion to fitness, teaches one of its neighbours."""
    model = player.model
    totals = model._once_a_round(_running_fitness)
    [parent] = player.random.choices(model.ties.players, cum_weights=totals)
    return Lesson(parent.meet_neighbour(), parent.strategy, parent)


def _running_fitness(model: Any) -> list[float]:
    """For each player, the summed fitness up to it. One without neighbours has none."""
    scores = [float(one.score) if one.neighbours else -math.inf for one in model.ties.players]
    best, total, totals = max(scores), 0.0, []
    for score in scores:
        total += math.exp(model.parameters.beta * (score - best)) if score > -math.inf else 0.0
        totals.append(total)
    return totals


RULES: dict[str, Rule] = {
    "deterministic": deterministic,
    "imitation": imitation,
    "fermi": fermi,
    "fermi-one-way": fermi_one_way,
    "death-birth": death_birth,
    "moran-imitation": moran_imitation,
    "birth-death": birth_death,
}
