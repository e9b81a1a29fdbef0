"""Help that only goes forward: never straight back to the one who has just given it.

Source: a variant of ours on Iwagami & Masuda (2010), "Upstream reciprocity in heterogeneous
networks", in which any neighbour may be next, the benefactor too.
"""

from upstream.agents import Player


class NeverBack(Player):
    def passes_on(self) -> bool:
        nobody_else = self.degree == 1 and self.neighbours[0] is self.benefactor
        return not nobody_else and super().passes_on()

    def choose_recipient(self) -> Player:
        recipient = super().choose_recipient()
        while recipient is self.benefactor:
            recipient = super().choose_recipient()
        return recipient
