"""Reputation: a player helps the neighbour who has lately given most.

Source: after Nowak & Sigmund (1998), "Evolution of indirect reciprocity by image scoring", Nature
393. Here a reputation is the count of a player's gifts, in which earlier rounds fade.
"""

from upstream.agents import Player


class Discerning(Player):
    fading = 0.2  # the share of a reputation that is lost each round, from 0 to 1
    discernment = 0.5  # the chance that it looks at reputations, from 0 to 1
    _reputation = 0.0

    def open_accounts(self) -> None:
        self._reputation = (1 - self.fading) * self._reputation + self.given
        super().open_accounts()

    def choose_recipient(self) -> Player:
        if self.random.random() >= self.discernment:
            return super().choose_recipient()
        best = max(one._reputation for one in self.neighbours)
        return self.random.choice([one for one in self.neighbours if one._reputation == best])
