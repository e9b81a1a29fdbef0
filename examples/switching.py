"""Partner switching: a player leaves a neighbour who gave nothing, for a neighbour of that one.

Source: after Santos, Pacheco & Lenaerts (2006), "Cooperation prevails when individuals adjust their
social ties", PLoS Comput. Biol. 2. As there, the richer gets its way more often, nobody loses its
last tie, and the number of ties stays the same.
"""

import math
from typing import Any

from upstream.agents import Player


class Switching(Player):
    reviews = 4  # ties that an updater looks at (W in their paper), from 0 to 50

    def review_ties(self) -> None:
        for _ in range(self.reviews if self.neighbours else 0):
            other = self.meet_neighbour()
            if other.given > 0 or other.degree < 2:
                continue
            lag = self.model.parameters.beta * (other.payoff - self.payoff)
            new = self.random.choice(other.neighbours)
            gets_its_way = self.random.random() < 1 / (1 + math.exp(min(lag, 700.0)))
            if gets_its_way and new is not self and new not in self.neighbours:
                weight = self.tie_weights[self.neighbours.index(other)]
                self.drop_tie(other)
                self.add_tie(new, weight)


def largest_degree(model: Any) -> int:
    """A measure, to see whether hubs have grown."""
    return max(player.degree for player in model.players)
