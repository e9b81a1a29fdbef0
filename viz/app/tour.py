"""The guided tour. A test plays each step over many seeds, to see that what it says happens."""

from collections.abc import Callable
from operator import lt
from statistics import fmean
from typing import NamedTuple

from upstream.agents import Player
from upstream.model import UpstreamModel

from .controls import DEFAULTS
from .settings import read_settings

Models = list[UpstreamModel]
BRISK = {"updates": "40", "rounds": "300"}  # so that no run takes more than a few seconds


class Step(NamedTuple):
    """One idea: a setting, a prediction to make, and what then happens in most runs.

    Attributes:
        facts: What the run on the screen has done, in a sentence.
        action: The playback's method that runs it.
        element, players: What the step speaks of: a part of the page, and players to be ringed.
    """

    title: str
    settings: dict[str, str]
    question: str
    answers: tuple[str, ...]
    outcome: str
    happened: Callable[[Models], bool]
    facts: Callable[[Models], str]
    action: str = "play"
    element: str = ".uv-legend"
    players: Callable[[UpstreamModel], list[int]] = lambda model: []

    def ending(self, models: Models) -> str:
        """What to say once the run is over."""
        unusual = "That is unusual, and a reason to repeat an experiment. In most runs: "
        return f"{self.facts(models)} {unusual * (not self.happened(models))}{self.outcome}"

    def try_seed(self, seed: int) -> bool:
        """Play the step without a browser, and say whether its outcome came true."""
        models = read_settings(DEFAULTS | self.settings | {"seed": str(seed)})[0].models()
        for model in models:
            model.rounds_per_step = model.parameters.rounds if self.action == "play" else 1
            model.step()
        return self.happened(models)


def _generous(models: Models) -> list[bool]:
    return [model.fractions["GC"] > 0.5 for model in models]


def _shares(models: Models) -> str:
    shares = [f"{model.fractions['GC']:.0%}" for model in models]
    if len(models) == 2:
        return f"The helpers end with {shares[0]} among hubs, and {shares[1]} among equals."
    return f"The helpers end with {shares[0]} of the players."


def _starts_and_gifts(models: Models) -> tuple[int, int]:
    players = models[0].players
    return sum(one.played.name == "GC" for one in players), sum(one.given for one in players)


def _mean_payoffs(models: Models) -> list[float]:
    players = models[0].players
    return [fmean([x.payoff for x in players if x.played.name == y] or [0]) for y in ("GC", "CD")]


def _richest(model: UpstreamModel) -> Player:
    return max(model.players, key=lambda player: player.payoff)


def _hubs(model: UpstreamModel) -> list[int]:
    by_degree = sorted(model.players, key=lambda player: -player.degree)
    return [player.pos for player in by_degree[: len(by_degree) // 20]]


def _helpers_at_first(model: UpstreamModel) -> list[int]:
    return [one.pos for one in model.players if one.strategy.name == "GC" and not model.round]


FEW = {"network": "regular-random", "n": "50", "k": "4", "b": "2"}
TOUR = (
    Step(
        "Paying it forward",
        FEW,
        "Blue circles are helpers (GC): in each round, each helps one neighbour. Orange squares "
        "(CD) only take. What does a helper do when it is helped?",
        ("Helps back", "Helps anybody", "Nothing"),
        "A helper mostly passes help on, to any neighbour. So help travels in chains, until "
        "somebody keeps it.",
        lambda models: lt(*_starts_and_gifts(models)),
        lambda models: "{} helpers began a chain, and {} gifts came of it.".format(
            *_starts_and_gifts(models)
        ),
        action="follow",
    ),
    Step(
        "Helping has a cost",
        FEW,
        "Helping costs 1, and gives the neighbour 2. Who earns more on average?",
        ("The helpers", "The takers"),
        "The takers earn more, since they gain as much and never pay.",
        lambda models: lt(*_mean_payoffs(models)),
        lambda models: "A helper earned {:.1f}, and a taker {:.1f}.".format(*_mean_payoffs(models)),
        action="step",
    ),
    Step(
        "Success is copied",
        BRISK | {"network": "regular-random"},
        "Now players copy their best-paid neighbour, round after round. Help is worth 4, and "
        "everybody has exactly 8 neighbours. Who is left in the end?",
        ("The helpers", "The takers"),
        "The takers win. All would be richer if all helped, but next to a helper, a taker tends "
        "to earn more.",
        lambda models: _generous(models) == [False],
        _shares,
    ),
    Step(
        "A network with hubs",
        {},
        "Here the same number of links is shared unequally. The ringed players are hubs, with "
        "many neighbours. Where will the best-paid player be after one round?",
        ("Anywhere", "On a hub", "On the fringe"),
        "The best-paid player is a hub. Help wanders along links, so it arrives where they meet.",
        lambda models: _richest(models[0]).pos in _hubs(models[0]),
        lambda models: (
            "The ringed player earned most, {0.payoff:g}, and has {0.degree} neighbours.".format(
                _richest(models[0])
            )
        ),
        action="step",
        element="",
        players=lambda model: [_richest(model).pos] if model.round else _hubs(model),
    ),
    Step(
        "Two worlds",
        BRISK | {"compare": "yes"},
        "The same game with the same numbers: hubs on the left, and equals on the right. Where do "
        "the helpers win?",
        ("Neither", "With hubs", "Among equals", "Both"),
        "Helpers win only with hubs. A taker on a hub is copied, and so ruins its own income. A "
        "helper on a hub is copied, and earns even more.",
        lambda models: _generous(models) == [True, False],
        _shares,
    ),
    Step(
        "A few on the hubs",
        BRISK | {"start": "hubs"},
        "Only the ringed players help, 1 in 20, but they are the largest hubs. Can so few win?",
        ("Yes", "No"),
        "They win. The hubs help each other, become the best paid, and are copied.",
        lambda models: _generous(models) == [True],
        _shares,
        players=_helpers_at_first,
    ),
    Step(
        "A few on the fringe",
        BRISK | {"start": "fringe"},
        "Again 1 player in 20 helps, but now they have the fewest neighbours. Can they win?",
        ("Yes", "No"),
        "They lose, since nobody looks up to them. What matters is not how many help, but where "
        "they sit.",
        lambda models: _generous(models) == [False],
        _shares,
        players=_helpers_at_first,
    ),
)
