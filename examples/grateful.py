"""Gratitude with a memory: a player would rather help one of its latest benefactors.

Source: after Trivers (1971), "The evolution of reciprocal altruism", Quarterly Review of Biology
46. The debt may be repaid many rounds later, and the fifth benefactor after it wipes it out.
"""

from collections import deque

from upstream.agents import Player, Strategy


class Grateful(Player):
    span = 5  # benefactors that it remembers, from 0 to 50
    loyalty = 0.5  # the chance that it helps one of those, from 0 to 1

    def __init__(self, model: object, strategy: Strategy) -> None:
        super().__init__(model, strategy)
        self.benefactors = deque(maxlen=self.span)

    def passes_on(self) -> bool:
        self.benefactors.append(self.benefactor)
        return super().passes_on()

    def choose_recipient(self) -> Player:
        if self.benefactors and self.random.random() < self.loyalty:
            friend = self.random.choice(self.benefactors)
            if friend in self.neighbours:  # links may be one-way, or gone
                return friend
        return super().choose_recipient()
