"""The discriminator: a player helps only neighbours who have lately been seen to give.

Source: after Nowak & Sigmund (1998), "The dynamics of indirect reciprocity", Journal of Theoretical
Biology 194. Here discriminators watch their neighbours at each choice, and share what they see.
"""

from upstream.agents import Player, Strategy


class Discriminator(Strategy):
    """Helps only those with a good image."""

    p, q = 0.8, 1.0
    memory = 5  # rounds for which a gift earns a good image, from 0 to 50

    def set_up(self, player: Player) -> None:
        player.seen_giving = 0  # the latest round in which it was; everybody begins well

    def good_neighbours(self, player: Player) -> list[Player]:
        now = player.model.round
        for one in player.neighbours:
            if one.given:
                one.seen_giving = now
        return [one for one in player.neighbours if now - one.seen_giving <= self.memory]

    def starts_chain(self, player: Player) -> bool:
        return bool(self.good_neighbours(player)) and super().starts_chain(player)

    def passes_on(self, player: Player) -> bool:
        return super().passes_on(player) and bool(self.good_neighbours(player))

    def choose_recipient(self, player: Player) -> Player:
        return player.random.choice(self.good_neighbours(player))
