"""Unequal costs: helping costs one player more than another.

Source: after Hauser, Hilbe, Chatterjee & Nowak (2019), "Social dilemmas among unequals", Nature
572. `cost` is a column of the table of nodes, in units of c. Without one, it is drawn around 1.
"""

import warnings

from upstream.agents import Player


class UnequalCosts(Player):
    spread = 0.9  # how far from 1 a cost may be drawn, from 0 to 1

    def look_around(self) -> None:
        super().look_around()
        if not hasattr(self, "cost"):
            if self.model.parameters.nodes and self.pos == 0:
                warnings.warn("the table has no column cost, so costs are drawn", stacklevel=1)
            self.cost = self.random.uniform(1 - self.spread, 1 + self.spread)

    @property
    def payoff(self) -> float:
        parameters = self.model.parameters
        return parameters.b * self.received - parameters.c * self.cost * self.given
