"""The scheduler: what happens in one round, and in which order."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import mesa

from upstream.agents import Lesson, Player
from upstream.agents.inheritance import if_new, inheritance, learn, mutation_of, with_settings


class Scheduler:
    """Plays rounds. To change the order of events, subclass it and pass `scheduler_class=`."""

    def __init__(self, model: mesa.Model) -> None:
        self.model = model
        self.players = model.players
        self.rule = model.parameters.update_rule

    def step(self) -> None:
        """Play one round: a chain from every player, a synchronous update, and a review of ties."""
        self.play_chains()
        decisions = [(one, with_settings(one, self.decide(one))) for one in self.pick_updaters()]
        for _, lesson in decisions:
            if lesson:
                self.commit(lesson)
        for player, _ in decisions:
            player.review_ties()

    def play_chains(self) -> None:
        """Let every player start its chain. Nobody learns yet, so for ours any order will do."""
        self.model._forget_sums()
        for player in self.players:
            player.open_accounts()
        for player in self.players:
            player.start_chain()

    def pick_updaters(self) -> list[Player]:
        """Draw the players who reconsider their strategy this round, without repeats."""
        self.model._forget_sums()
        updaters = self.model.random.sample(self.players, self.model.parameters.updates)
        if self.model.events:
            self.model.events.updaters = updaters
        return updaters

    def decide(self, player: Player) -> Lesson | None:
        """What comes of this player's update, if anything. Nobody changes yet."""
        parameters = self.model.parameters
        lesson: Any = None
        if self.model._draws_mutation():
            lesson = mutation_of(player)
        elif player.neighbours:
            lesson = self.rule(player)
        if parameters.zealots and lesson and lesson.learner._is_zealot:
            return None
        if parameters.evolve and lesson:
            return if_new(inheritance(lesson))  # type: ignore[return-value]
        return lesson if lesson and lesson.strategy != lesson.learner.strategy else None

    def commit(self, lesson: Lesson) -> None:
        """Change the learner's strategy. Of two lessons for one player, the later stands."""
        if learn(lesson) and self.model.events:
            self.model.events.lessons.append(lesson)


@dataclass
class Events:
    """What happened in one round, kept by `UpstreamModel(record_events=True)`."""

    chains: dict[Player, list[Player]] = field(default_factory=dict)  # by starter, who is first
    updaters: list[Player] = field(default_factory=list)
    meetings: dict[Player, Player] = field(default_factory=dict)  # pairs under the Fermi rules
    lessons: list[Lesson] = field(default_factory=list)  # those that changed a strategy

    def note_help(self, starter: Player, recipient: Player) -> None:
        """Add a hop to the starter's chain."""
        self.chains.setdefault(starter, [starter]).append(recipient)
