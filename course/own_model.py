"""The checks for lesson 8, in which students write the model. Each returns a hint, or nothing.

The statistical ones compare means, and complain beyond `LIMIT` standard errors. A right model
fails one of them less than once in a thousand tries.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import mesa
import networkx as nx
import numpy as np
from mesa.space import NetworkGrid

from upstream.model import UpstreamModel, theory

GRAPH = nx.Graph(nx.to_dict_of_lists(nx.karate_club_graph()))  # without its weights
START = ["GC" if node % 3 else "CD" for node in GRAPH]
GAME: dict[str, Any] = {"b": 3, "updates": 20}
RUNS, LIMIT = 1500, 4.5


def _new(cls: Any, seed: int = 1) -> Any:
    return cls(GRAPH.copy(), list(START), **GAME, rng=seed)


def _by_node(model: Any, name: str) -> list[Any]:
    return [getattr(one, name) for one in sorted(model.agents, key=lambda one: one.pos)]


def agents(cls: Any) -> str:
    """Step 1."""
    if not isinstance(model := _new(cls), mesa.Model):
        return "Your class should be a subclass of `mesa.Model`."
    is_right = [one.strategy for one in model.agents] == START
    return "" if is_right else "There should be one agent for each node, with its `strategy`."


def grid(cls: Any) -> str:
    """Step 2."""
    model = _new(cls)
    if not isinstance(getattr(model, "grid", None), NetworkGrid):
        return "The model's `grid` should be a `NetworkGrid`."
    is_right = [one.pos for one in model.agents] == list(GRAPH)
    return "" if is_right else "Place each agent on the node whose strategy it has."


def chains(cls: Any) -> str:
    """Step 3."""
    model, rounds = _new(cls), []
    for _ in range(RUNS):
        model.play_chains()
        rounds.append(_by_node(model, "payoff"))
    exact = theory.expected_payoffs(network=GRAPH, b=GAME["b"], start=START)
    errors = np.std(rounds, axis=0) / np.sqrt(RUNS)
    wrong = int((np.abs(np.mean(rounds, axis=0) - exact) > LIMIT * errors + 1e-9).sum())
    return f"The mean payoffs of {wrong} players differ from the exact ones." if wrong else ""


def _changes(strategies: list[list[str]]) -> np.ndarray:
    """For each run, whether each player has changed, and then how many have."""
    changed = np.array(strategies) != START
    return np.column_stack([changed, changed.sum(axis=1)])


@cache
def _our_changes() -> np.ndarray:
    model, strategies = UpstreamModel(network=GRAPH, start=START, **GAME, rng=0), []
    for _ in range(RUNS):
        for player, name in zip(model.players, START, strict=True):
            player.strategy = model.strategies[name]
        model.scheduler.step()
        strategies.append([player.strategy.name for player in model.players])
    return _changes(strategies)


def update(cls: Any) -> str:
    """Step 4."""
    strategies = []
    for seed in range(1, RUNS + 1):
        model = _new(cls, seed)
        model.step()
        strategies.append(_by_node(model, "strategy"))
    theirs, ours = _changes(strategies), _our_changes()
    errors = np.sqrt((theirs.var(axis=0) + ours.var(axis=0)) / RUNS)
    if (np.abs(theirs.mean(axis=0) - ours.mean(axis=0)) <= LIMIT * errors).all():
        return ""
    return (
        "Who changes strategy in one step differs from our model: on average "
        f"{theirs[:, -1].mean():.2f} players in yours, and {ours[:, -1].mean():.2f} in ours."
    )


def collector(cls: Any) -> str:
    """Step 5."""
    model, shares = _new(cls), []
    for _ in range(3):
        model.step()
        shares.append(_by_node(model, "strategy").count("GC") / len(GRAPH))
    recorded = list(model.datacollector.get_model_vars_dataframe()["GC"])[-3:]
    is_right = len(recorded) == 3 and np.allclose(recorded, shares)
    return "" if is_right else "The column GC should have the share of GC after each step."


CHECKS: dict[str, Callable[..., str]] = {
    "8.1": agents,
    "8.2": grid,
    "8.3": chains,
    "8.4": update,
    "8.5": collector,
    "8.6": chains,
    "8.7": update,
}
