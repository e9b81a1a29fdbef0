"""What a run's state asks of the compiled engine: which `Mode`, and whether a Mesa model."""

from collections.abc import Iterable

import numpy as np

from upstream.agents.attributes import Tag
from upstream.agents.strategy import Strategy
from upstream.model.parameters import Parameters
from upstream.model.running.state import STRATEGIES, RunState
from upstream.model.setup.population import classes_in
from upstream.model.setup.usercode.description import Code, describe_parameters
from upstream.model.setup.usercode.shapes import flattened

from .program import Mode


def needs_model(code: Code) -> bool:
    """Whether only real players can show how the run begins."""
    return code.has_own_set_up or (not code.is_stock and max(_held(code), default=0) >= Tag.LIST)


def describe_state(state: RunState) -> Code:
    """The code of a run that has no model, with the types that its columns hold by now."""
    code = describe_parameters(state.parameters)
    for role, name in state.own_keys:
        tags = {*map(Tag, np.unique(state.columns[role][f"{name}.tag"]).tolist())} - {Tag.UNSET}
        if tags:
            code.attributes[role, name] = code.attributes.get((role, name), frozenset()) | tags
    return code


def must_change_players(state: RunState, new: Parameters) -> bool:
    """Whether the columns hold a p or a setting that the model must replace by the new one."""
    old = state.parameters
    settings = {name for name, _ in old.settings.items() ^ new.settings.items()}
    holds_p = any(f"{name}.p" in state.columns[role].arrays for role, name in STRATEGIES)
    holds_p &= not new.evolve  # Then everybody takes the new p; see `take_listed_p`.
    if settings and state.own_keys and classes_in(new.strategies):
        return True  # A strategy that a player remembers keeps the settings that it had.
    return (holds_p and new.p != old.p) or any(name in settings for _, name in state.own_keys)


def take_listed_p(state: RunState) -> None:
    """After a change of p while other traits evolve: give each player that of its ancestry."""
    players = state.columns["player"]
    for key in (f"{name}.p" for _, name in STRATEGIES if f"{name}.p" in players.arrays):
        players[key][:] = players.listed(key[:-2], "p")


def least_mode(code: Code, state: RunState) -> Mode:
    """The fastest mode that the players' strategies and ties allow."""
    state.has_namesakes |= _holds_namesakes(state)
    if state.has_namesakes or (Tag.STRATEGY in _held(code) and not code.is_stock):
        return Mode.NAMESAKES
    network = state.network
    is_plain = not state.has_own_ties or (network.is_simple and len(network.targets) > 0)
    return Mode.FAST if is_plain else Mode.LISTED


def are_namesakes(strategies: Iterable[Strategy], parameters: Parameters) -> bool:
    """Whether one has a listed name but other chances. With evolving traits, that is expected."""
    listed = {one.name: one for one in parameters.population}
    return not parameters.evolve and any(listed.get(one.name, one) != one for one in strategies)


def highest_p(parameters: Parameters) -> float:
    """With evolving traits: the p that neither mutation nor copying can exceed."""
    bound = parameters.evolve.bounds.get("p", (0, 0))[1]
    return float(max(bound, *(one.p for one in parameters.population)))


def _held(code: Code) -> set[Tag]:
    kinds = (flattened(one) for one in code.attributes.values())
    return {tag for one in kinds for tag in one if isinstance(tag, Tag)}


def _holds_namesakes(state: RunState) -> bool:
    """Whether some player has chances that the fast path does not allow for.

    Columns that only repeat the listed chances are dropped, since not every mode keeps them up.
    """
    players, parameters = state.columns["player"], state.parameters
    if parameters.evolve:
        return bool(players["strategy.p"].max() > highest_p(parameters))
    chances = [(name, x) for _, name in STRATEGIES for x in "pq" if f"{name}.{x}" in players.arrays]
    if any((players[f"{name}.{x}"] != players.listed(name, x)).any() for name, x in chances):
        return True
    for name, chance in chances:
        del players.arrays[f"{name}.{chance}"]
    return False
