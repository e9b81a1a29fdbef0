"""Evolving traits: how they mutate, and how a lesson hands them on.

A player's p and q are in its strategy, which every lesson copies anyway. The evolving settings of
a user's class, such as `r`, are attributes of the player, and travel in an `Inheritance`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from .attributes import SETTINGS
from .rules import Lesson
from .strategy import Strategy, with_chances

if TYPE_CHECKING:
    from .player import Player


class Inheritance(NamedTuple):
    """A lesson, with the values that the learner's evolving settings will get."""

    learner: Player
    strategy: Strategy
    teacher: Player | None
    settings: list[float]


def mutation_of(player: Player) -> Any:
    """The lesson of a mutation: a random listed strategy, or with `evolve` a step of each trait."""
    if player.model.parameters.evolve:
        return mutate(player)
    return Lesson(player, player.model.random.choice(player.model.parameters.population))


def mutate(player: Player) -> Inheritance:
    """Each evolving trait takes a normal step from the player's own value."""
    parameters, strategy = player.model.parameters, player.strategy
    values = [strategy.p, strategy.q, *settings_of(player)]
    for place, low, high in parameters._trait_bounds:
        stepped = player.random.normalvariate(values[place], parameters.mutation_size)
        values[place] = reflect(stepped, low, high)
    mutant, settings = with_chances(strategy, values[0], values[1]), values[2:]
    if parameters._settings_evolve:
        mutant = carrying(mutant, settings)
    return Inheritance(player, mutant, None, settings)


def reflect(value: float, low: float, high: float) -> float:
    """The value, folded back at the bounds as often as it takes to lie between them."""
    width = high - low
    beyond_low = (value - low) % (2 * width)
    return min(low + min(beyond_low, 2 * width - beyond_low), high)  # whatever the rounding


def inheritance(lesson: Lesson | Inheritance) -> Inheritance:
    """The lesson with its teacher's settings as they are now; without a teacher, the learner's."""
    if len(lesson) == 4:
        return lesson
    settings = settings_of(lesson.teacher or lesson.learner)
    return Inheritance(lesson.learner, lesson.strategy, lesson.teacher, settings)


def with_settings(player: Player, lesson: Any) -> Any:
    """An updater's lesson, with the evolving settings that go with it, if there are any."""
    return inheritance(lesson) if player.model.parameters._settings_evolve and lesson else lesson


def learn(lesson: Any) -> bool:
    """Give the learner the strategy and its evolving settings. Returns False for a zealot."""
    parameters = lesson.learner.model.parameters
    if parameters.zealots and lesson.learner._is_zealot:
        return False
    whole = with_settings(lesson.learner, lesson)
    lesson.learner.strategy = lesson.strategy
    if parameters._settings_evolve:
        set_settings(lesson.learner, whole.settings)
    return True


def if_new(lesson: Inheritance) -> Inheritance | None:
    """The lesson, unless its learner has all of it already."""
    for new, old in zip(lesson.settings, settings_of(lesson.learner), strict=True):
        if new != old:
            return lesson
    return lesson if lesson.strategy != lesson.learner.strategy else None


def carrying(strategy: Strategy, settings: list[float]) -> Strategy:
    """An equal strategy, which gives these settings to whoever takes it; see `guarding`."""
    carrier = with_chances(strategy, strategy.p, strategy.q)
    vars(carrier)[SETTINGS] = settings
    return carrier


def settings_of(player: Player) -> list[float]:
    """The player's values of the evolving settings."""
    return [float(getattr(player, name)) for name in player.model.parameters.evolve.settings]


def set_settings(player: Player, values: list[float]) -> None:
    """Give the player these values of the evolving settings."""
    for name, value in zip(player.model.parameters.evolve.settings, values, strict=True):
        setattr(player, name, value)
