"""Aspiration: a player who earned less than `level` copies a random neighbour; others stay.

Source: after the win-stay, lose-shift of Nowak & Sigmund (1993), Nature 364. Their players shift
to the other move, and ours to a neighbour's strategy.
"""

from upstream.agents import Lesson, Player


def aspiration(
    player: Player,
    level: float = 2.0,  # the payoff with which a player is content, from -10 to 50
) -> Lesson | None:
    if player.payoff < level:
        teacher = player.meet_neighbour()
        return Lesson(player, teacher.strategy, teacher)
    return None
