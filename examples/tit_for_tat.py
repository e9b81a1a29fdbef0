"""Anonymous tit for tat: a player starts help only if somebody has helped it since its last turn.

Source: after Pfeiffer, Rutte, Killingback, Taborsky & Bonhoeffer (2005), "Evolution of cooperation
by generalized reciprocity", Proceedings of the Royal Society B 272. It need not know who that was.
"""

from upstream.agents import Player, Strategy


class TitForTat(Strategy):
    """Helps anybody if it has been helped by anybody."""

    forgiveness = 0.1  # the chance that it helps although nobody has helped it, from 0 to 1

    def set_up(self, player: Player) -> None:
        player.is_grateful = True

    def passes_on(self, player: Player) -> bool:
        player.is_grateful = True
        return False

    def starts_chain(self, player: Player) -> bool:
        was_helped, player.is_grateful = player.is_grateful, False
        return was_helped or player.random.random() < self.forgiveness
