"""The guided tour. A test plays each step over many seeds, to see that what it says happens."""

from collections.abc import Callable
from typing import NamedTuple

from upstream.model import UpstreamModel

from .controls import DEFAULTS
from .settings import read_settings


class Step(NamedTuple):
    """One idea: a setting, a prediction to make, and what then happens in most runs."""

    title: str
    settings: dict[str, str]
    question: str
    answers: tuple[str, ...]
    outcome: str
    happened: Callable[[list[UpstreamModel]], bool]
    action: str = "play"  # the playback's method that runs it

    def try_seed(self, seed: int) -> bool:
        """Play the step without a browser, and say whether its outcome came true."""
        models = read_settings(DEFAULTS | self.settings | {"seed": str(seed)})[0].models()
        for model in models:
            model.rounds_per_step = model.parameters.rounds if self.action == "play" else 1
            model.step()
        return self.happened(models)


def _generous(models: list[UpstreamModel]) -> list[bool]:
    return [model.fractions["GC"] > 0.5 for model in models]


def _defectors_earn_more(models: list[UpstreamModel]) -> bool:
    first = models[0].datacollector.get_model_vars_dataframe().iloc[0]
    return bool(first["CD_mean_payoff"] > first["GC_mean_payoff"])


def _a_hub_earns_most(models: list[UpstreamModel]) -> bool:
    players = models[0].players
    richest = max(players, key=lambda player: player.payoff)
    return sum(player.degree > richest.degree for player in players) < len(players) / 20


TOUR = (
    Step(
        "Paying it forward",
        {"network": "regular-random", "n": "50", "k": "4", "b": "2"},
        "Helping costs 1 and gives a neighbour 2. Blue circles (GC) start help and usually pass it "
        "on; orange squares (CD) only take. Who earns more on average?",
        ("The helpers", "The takers"),
        "Usually the takers: they gain as much and never pay. Watch one chain, and then how a "
        "player copies its best-paid neighbour.",
        _defectors_earn_more,
        action="follow",
    ),
    Step(
        "A world of equals",
        {"network": "regular-random"},
        "Now help is worth 4 times its cost, and everybody has exactly 8 neighbours. Players keep "
        "copying their best-paid neighbour. Who is left in the end?",
        ("The helpers", "The takers"),
        "The takers, almost always. Everybody would be richer if all helped, but next to any "
        "helper a taker tends to earn more.",
        lambda models: _generous(models) == [False],
    ),
    Step(
        "Help flows to hubs",
        {},
        "The same number of links, shared unequally: a few hubs, drawn large, have dozens of "
        "neighbours. Where will we find the best-paid player after one round?",
        ("Anywhere", "On a hub", "On the fringe"),
        "On a hub. Help wanders along links, so it arrives in proportion to degree: see the "
        "plot of payoff against degree. Hubs are whom their many neighbours copy.",
        _a_hub_earns_most,
        action="step",
    ),
    Step(
        "Hubs change the ending",
        {"compare": "yes"},
        "Same game, same numbers: hubs on the left, equals on the right. Where do the helpers win?",
        ("Neither", "With hubs", "Among equals", "Both"),
        "With hubs, in most runs. A taker on a hub is copied, and so ruins its own income. A "
        "helper on a hub is copied, and earns even more. Watch GC's mean degree rise first.",
        lambda models: _generous(models) == [True, False],
    ),
    Step(
        "A few, in the right place",
        {"start": "hubs"},
        "Only 1 player in 20 is a helper, but they are the largest hubs. Can so few win?",
        ("Yes", "No"),
        "Yes, in most runs. The hubs help each other, become the best paid, and are copied.",
        lambda models: _generous(models) == [True],
    ),
    Step(
        "The same few, on the fringe",
        {"start": "fringe"},
        "Again 1 player in 20 is a helper, but now they have the fewest neighbours. Can they win?",
        ("Yes", "No"),
        "No. Nobody looks up to them. What matters is not how many help, but where they sit. "
        "Now it is your turn: turn on Paint, and change the settings.",
        lambda models: _generous(models) == [False],
    ),
)
