"""Conformity: in a share of its updates, a player does what most of its neighbours do.

Source: after Szolnoki & Perc (2015), "Conformity enhances network reciprocity in evolutionary
social dilemmas", J. R. Soc. Interface 12. There some players always conform; here all sometimes do.
"""

from collections import Counter

from upstream.agents import Lesson, Player, deterministic


def conformity(
    player: Player,
    herding: float = 0.5,  # the share of updates in which it follows the majority, from 0 to 1
) -> Lesson | None:
    if player.random.random() >= herding:
        return deterministic(player)
    counts = Counter(neighbour.strategy for neighbour in player.neighbours)
    most = max(counts.values())
    teacher = player.random.choice([x for x in player.neighbours if counts[x.strategy] == most])
    return Lesson(player, teacher.strategy, teacher)
