"""Players who tire: after giving `patience` times in a round, they pass nothing more on.

Source: a variant of ours on Iwagami & Masuda (2010), "Upstream reciprocity in heterogeneous
networks", whose players never do.
"""

from upstream.agents import Player


class Tiring(Player):
    patience = 3  # gifts in a round, after which it passes nothing on, from 0 to 1000

    def passes_on(self) -> bool:
        return self.given < self.patience and super().passes_on()
