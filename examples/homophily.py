"""Homophily: a player would rather help somebody of its own group.

Source: after McPherson, Smith-Lovin & Cook (2001), "Birds of a feather", Annual Review of
Sociology 27. `group` is a column of the table of nodes. Without it, groups are drawn at random.
"""

import warnings

from upstream.agents import Player


class Homophily(Player):
    bias = 0.8  # the chance that it looks only at its own group, from 0 to 1

    def look_around(self) -> None:
        super().look_around()
        if not hasattr(self, "group"):
            if self.model.parameters.nodes and self.pos == 0:
                warnings.warn("the table has no column group, so groups are drawn", stacklevel=1)
            self.group = self.random.choice(["A", "B"])

    def choose_recipient(self) -> Player:
        if self.random.random() < self.bias:
            alike = [one for one in self.neighbours if one.group == self.group]
            if alike:
                return self.random.choice(alike)
        return super().choose_recipient()
