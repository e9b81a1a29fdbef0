"""The checks for all lessons but 8. Each returns a hint, or an empty text for a right answer."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from upstream.agents import GC
from upstream.inputs.values import choice
from upstream.model import UpstreamModel, simulate, theory

LATTICE: dict[str, Any] = {"network": "lattice", "n": 100, "k": 4, "b": 4, "updates": 100, "rng": 1}


def number(right: float, margin: float, hint: str) -> Callable[[Any], str]:
    """The check of an answer that is one number."""
    return lambda answer: "" if abs(float(answer) - right) <= margin else hint


def word(right: str, others: Sequence[str], hint: str) -> Callable[[Any], str]:
    """The check of an answer that is one of some words."""
    options = sorted([right, *others])
    return lambda answer: "" if choice("answer", answer, options) == right else hint


def star(hub: float, leaf: float) -> str:
    """Exercise 1.1."""
    if abs(hub - 11) > 1e-6:
        return "Look at the hub again: how many leaves help it, and how often does it pay? b is 3."
    return "" if abs(leaf + 0.25) < 1e-6 else "The hub is right. How many leaves share its help?"


def revealed(by_few: bool, by_many: bool) -> str:
    """Exercise 1.3."""
    is_right = (by_few, by_many) == (False, True)
    return "" if is_right else "Find the largest gap in standard errors. Luck seldom exceeds 4."


def _events_of(scheduler: Any) -> tuple[list[tuple[str, Any]], Any]:
    """What a scheduler does in one round, in order, and the model afterwards."""
    events: list[tuple[str, Any]] = []

    class Watched(scheduler):
        def decide(self, player: Any) -> Any:
            events.append(("decide", player.pos))
            return super().decide(player)

        def commit(self, lesson: Any) -> None:
            events.append(("commit", lesson.strategy == lesson.teacher.played))
            super().commit(lesson)

    model = UpstreamModel(**LATTICE, scheduler_class=Watched)
    model.step()
    return events, model


def _is_asynchronous(events: list[tuple[str, Any]]) -> bool:
    return ("commit", "decide") in pairwise(kind for kind, _ in events)


def in_order(scheduler: Any) -> str:
    """Exercise 2.2."""
    events, model = _events_of(scheduler)
    if [node for kind, node in events if kind == "decide"] != list(range(len(model.players))):
        return "Every player should update once, in the order of `self.players`."
    return "" if _is_asynchronous(events) else "It should commit each lesson at once."


def always_earned(scheduler: Any) -> str:
    """Exercise 2.3."""
    events, _ = _events_of(scheduler)
    if not _is_asynchronous(events):
        return "It should commit each lesson before the next player decides."
    is_right = all(is_earned for kind, is_earned in events if kind == "commit")
    return "" if is_right else "Some lesson still teaches a strategy that did not earn its payoff."


def intervention(choose: Callable[[Any], Any]) -> str:
    """Exercise 3.2."""
    model = UpstreamModel(n=1000, b=4, rng=1)
    choose(model)
    if round(1000 * model.fractions["GC"]) != 50:
        return "Afterwards 50 players should be GC, and all the others CD."
    degrees = {
        name: [x.degree for x in model.players if x.strategy.name == name]
        for name in model.strategies
    }
    return "" if min(degrees["GC"]) >= max(degrees["CD"]) else "Those are not the largest hubs."


def cherry_picked(winning: Sequence[int], losing: Sequence[int]) -> str:
    """Exercise 4.3."""
    if not all(len({*seeds} & {*range(100)}) == len(seeds) == 5 for seeds in (winning, losing)):
        return "Each list needs five different seeds from 0 to 99."
    wins = [simulate(n=500, b=2, seed=seed).fractions["GC"] > 0.5 for seed in (*winning, *losing)]
    return "" if wins == [True] * 5 + [False] * 5 else "One of these runs spoils your proof."


def famous(rule: Callable[[Any], Any]) -> str:
    """Exercise 5.2."""
    for player in UpstreamModel(n=200, rng=1).players:
        lesson, most = rule(player), max(one.degree for one in player.neighbours)
        if bool(lesson) != (most > player.degree):
            return "A player learns exactly when some neighbour has a higher degree than its own."
        models = [one.strategy for one in player.neighbours if one.degree == most]
        if lesson and not (lesson.learner is player and lesson.strategy in models):
            return "The player should get the strategy of its neighbour with the highest degree."
    return ""


def persuaders(pair: Sequence[int]) -> str:
    """Exercise 5.3."""
    if not len({*pair} & {*range(34)}) == len(pair) == 2:
        return "Give two different members, from 0 to 33."

    def converted(two: Sequence[int]) -> float:
        start = ["GC" if node in two else "CD" for node in range(34)]
        runs = (simulate(network="karate", b=6, start=start, seed=seed) for seed in range(300))
        return float(np.mean([run.fractions["GC"] for run in runs]))

    is_better = converted(pair) > converted((0, 33)) + 0.02
    return "" if is_better else "That is not clearly better than the two hubs. Who helps a helper?"


def against_po(ratio: float) -> str:
    """Exercise 6.3."""
    exact = theory.critical_ratio(network="karate", mutant="GC", resident="PO")
    return "" if abs(ratio - exact) < 0.01 else "Is GC your mutant, and PO your resident?"


def drift(means: Sequence[float]) -> str:
    """Exercise 7.1."""
    if len(means) < 60:
        return "Give the last `q_mean` of each of 60 runs."
    is_spread = 0.35 < np.mean(means) < 0.65 and np.std(means) > 0.12
    return "" if is_spread else "Is selection off, and are the runs long enough to forget q = 0?"


def returning(player_class: Any) -> str:
    """Exercise 7.2."""

    def returned(r: float) -> float:
        values: dict[str, Any] = {"network": "regular-random", "n": 200, "start": [GC] * 200}
        model = UpstreamModel(**values, player_class=player_class, r=r, record_events=True, rng=1)
        model.step()
        chains = model.events.chains.values()  # type: ignore[union-attr]
        return float(
            np.mean([x is y for one in chains for x, y in zip(one, one[2:], strict=False)])
        )

    if returned(0) > 0.2:
        return "With r = 0, help should go back no more often than to any other neighbour."
    return "" if returned(0.5) > 0.4 else "With the chance r, help should go to the benefactor."


def _help_from(strategy: Any, rounds: int) -> list[list[Any]]:
    """For each round of a run in which nobody learns: this strategy's players and chains."""
    model = UpstreamModel(
        n=60, k=4, strategies=[strategy, "CD"], updates=0, stop="never", record_events=True, rng=1
    )
    played = []
    for _ in range(rounds):
        model.step()
        chains = model.events.chains if model.events else {}
        played.append([(x, chains.get(x, [])) for x in model.players if x.strategy == strategy])
    return played


def humble(strategy: Any) -> str:
    """Exercise 9.1."""
    for player, chain in (one for played in _help_from(strategy, 5) for one in played):
        if not chain:
            return "It should start a chain in every round."
        if chain[1].degree > min(one.degree for one in player.neighbours):
            return f"{player} has helped {chain[1]}, though another neighbour has fewer ties."
    return ""


def alternating(strategy: Any) -> str:
    """Exercise 9.2."""
    for number, played in enumerate(_help_from(strategy, 4), 1):
        if any(bool(chain) != number % 2 for _, chain in played):
            return (
                f"In round {number}, {'every' if number % 2 else 'no'} player should start a chain."
            )
    return ""


CHECKS: dict[str, Callable[..., str]] = {
    "1.1": star,
    "1.2": number(5, 0.25, "Count hops, and not players. How likely is each hop to be the last?"),
    "1.3": revealed,
    "2.1": word("exactly", ["on average"], "Compare the players' strategies, seed by seed."),
    "2.2": in_order,
    "2.3": always_earned,
    "3.1": word("less often", ["as often", "more often"], "Count the wins at both sizes again."),
    "3.2": intervention,
    "3.3": word("GC loses", ["GC wins"], "Is a hub's payoff per neighbour higher than others'?"),
    "4.1": number(4, 0.5, "Compare `high - low` at 25, 100 and 400 runs."),
    "4.2": word("lower", ["the same", "higher"], "Do the two intervals overlap?"),
    "4.3": cherry_picked,
    "5.1": word("it depends", ["yes", "no"], "Try a wide range of b, from 1.2 to 5."),
    "5.2": famous,
    "5.3": persuaders,
    "6.1": word("never", ["always", "above some b"], "Write down B − C. Does it depend on b?"),
    "6.2": number(4, 0.1, "C now chooses among B, D and itself, and B among A, C and itself."),
    "6.3": against_po,
    "7.1": drift,
    "7.2": returning,
    "7.3": word("no", ["yes"], "On which network does p end lower?"),
    "9.1": humble,
    "9.2": alternating,
    "9.3": word("CD", ["GC", "neither"], "Look at the shares on the regular random graph."),
}
