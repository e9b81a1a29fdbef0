"""Own code whose runs 1.2.0 stored in `checkpoints`, `stopped-early` and `own-scheduler`."""

from upstream.agents import Player, deterministic
from upstream.model import Scheduler


class Learner(Player):
    zeal = 0
    helped = 0
    friend = None

    def passes_on(self):
        self.helped += 1
        self.friend = self.benefactor
        return super().passes_on()


def drift(player):
    player.zeal += 0.01
    return deterministic(player)


class Asynchronous(Scheduler):
    def step(self):
        self.play_chains()
        for player in self.pick_updaters():
            if lesson := self.decide(player):
                self.commit(lesson)
