"""Returning the favour: with probability r help goes straight back, and otherwise perhaps on.

Source: Nowak & Roch (2007), "Upstream reciprocity and the evolution of gratitude", Proc. R. Soc.
B 274. There r is part of a strategy; here all who pass help on share one, and the others have 0.
"""

from upstream.agents import Player


class Returning(Player):
    r = 0.3  # the chance that help goes straight back, from 0 to 1

    def starts_chain(self) -> bool:
        self.returns = False
        return super().starts_chain()

    def passes_on(self) -> bool:
        can = self.strategy.p > 0 and self.benefactor in self.neighbours  # links may be one-way
        self.returns = can and self.random.random() < self.r
        return self.returns or super().passes_on()

    def choose_recipient(self) -> Player:
        return self.benefactor if self.returns else super().choose_recipient()
