"""Any game of two players and two moves, played with every neighbour. No help is passed on.

A player cooperates with its strategy's q, so CC always does and CD never. The defaults are the
weak prisoner's dilemma of Nowak & May (1992), Nature 359, which Santos & Pacheco (2005), Physical
Review Letters 95, played on scale-free networks. S = 0.5 and T = 1.5 make it a snowdrift game.
"""

from upstream.agents import Player


class TwoPlayer(Player):
    R = 1.0  # the reward, if both cooperate, from -10 to 10
    S = 0.0  # the sucker's payoff, for cooperating with a defector, from -10 to 10
    T = 1.5  # the temptation, for defecting against a cooperator, from -10 to 10
    P = 0.0  # the punishment, if both defect, from -10 to 10

    def starts_chain(self) -> bool:
        return False

    @property
    def payoff(self) -> float:
        """The expected sum over the games with all neighbours."""
        cooperators = sum(one.played.q for one in self.neighbours)
        defectors = self.degree - cooperators
        cooperating = self.R * cooperators + self.S * defectors
        defecting = self.T * cooperators + self.P * defectors
        return self.played.q * cooperating + (1 - self.played.q) * defecting
