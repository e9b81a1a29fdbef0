"""Death-birth updating with the fitness 1 − w + w × payoff, where ours is exponential.

Source: Ohtsuki, Hauert, Lieberman & Nowak (2006), Nature 441. Keep w small enough that no fitness
is negative; one that is counts as 0.
"""

from upstream.agents import Lesson, Player


def linear_death_birth(
    player: Player,
    w: float = 0.01,  # the strength of selection, from 0 to 1
) -> Lesson | None:
    fitness = [max(1 - w + w * one.payoff, 0.0) for one in player.neighbours]
    if not any(fitness):
        return None
    [parent] = player.random.choices(player.neighbours, fitness)
    return Lesson(player, parent.strategy, parent)
