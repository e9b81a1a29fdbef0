"""The plain donation game: a cooperator gives one gift to every neighbour, and nothing travels on.

Source: Ohtsuki, Hauert, Lieberman & Nowak (2006), Nature 441; and on any network, Allen et al.
(2017), Nature 544. A player cooperates with its strategy's q, and p plays no part.
"""

from upstream.agents import Player


class Donor(Player):
    def start_chain(self) -> None:
        if self.starts_chain():
            for neighbour in self.neighbours:
                self.given += 1
                neighbour.received += 1
