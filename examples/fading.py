"""Gratitude that fades: each hop of a chain keeps only a share of the wish to pass it on.

Source: a variant of ours on Iwagami & Masuda (2010), "Upstream reciprocity in heterogeneous
networks", in which the hundredth recipient is as grateful as the first.
"""

from upstream.agents import Player


class Fading(Player):
    kept = 0.8  # the share of the wish to pass help on that survives a hop, from 0 to 1

    def starts_chain(self) -> bool:
        self.gratitude = 1.0
        return super().starts_chain()

    def passes_on(self) -> bool:
        self.gratitude = self.kept * self.benefactor.gratitude
        return self.random.random() < self.strategy.p * self.gratitude
