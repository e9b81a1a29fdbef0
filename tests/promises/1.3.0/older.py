from upstream.agents import Lesson, Player


class Tallying(Player):
    r = 0.5
    helped = 0

    def passes_on(self):
        self.helped += 1
        return self.random.random() < self.r and super().passes_on()


def befriend(player):
    stranger = player.random.choice(player.model.players)
    if stranger is not player and stranger not in player.neighbours:
        player.add_tie(stranger)
    teacher = player.meet_neighbour()
    return Lesson(player, teacher.strategy, teacher)
