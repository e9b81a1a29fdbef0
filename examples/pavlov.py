"""Win-stay, lose-shift: a player goes on as before if it was helped, and otherwise switches.

Source: after Nowak & Sigmund (1993), "A strategy of win-stay, lose-shift that outperforms
tit-for-tat in the Prisoner's Dilemma game", Nature 364. Here any neighbour's help is a win.
"""

from upstream.agents import Player, Strategy


class Pavlov(Strategy):
    """Switches between helping and not helping whenever nobody has helped it."""

    p = 0.8

    def set_up(self, player: Player) -> None:
        player.is_helping = player.has_won = True

    def passes_on(self, player: Player) -> bool:
        player.has_won = True
        return player.is_helping and super().passes_on(player)

    def starts_chain(self, player: Player) -> bool:
        if not player.has_won:
            player.is_helping = not player.is_helping
        player.has_won = False
        return player.is_helping
