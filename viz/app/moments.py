"""Saving a model's state, and putting it back, so that a timeline can go to any round."""

import copy
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from upstream.agents.attributes import PLACE, STOCK, STORED
from upstream.model import UpstreamModel
from upstream.model.running.columns import Columns
from upstream.networks.network import Network

ACCOUNTS = [name for name in STORED if STOCK[name].in_table]
KEPT = (*PLACE, "neighbours")  # stay with a player, whatever else is put back


class Moment(NamedTuple):
    """The state from which a model can carry on, given its parameters."""

    round: int
    running: bool
    random: tuple[np.ndarray, float | None]
    accounts: dict[str, np.ndarray]  # the arrays of `Columns`
    ties: tuple[Network, int]  # and the slice of contact data that they are
    own: Any  # what the user's code keeps


def save(model: UpstreamModel) -> Moment:
    """If the user's code keeps what cannot be copied, this raises."""
    own = None
    if model.parameters.own_code:
        players = [{x: one for x, one in vars(p).items() if x not in KEPT} for p in model.players]
        added = {x: one for x, one in vars(model).items() if x not in _of_any_model()}
        own = _copied(model, (players, vars(model.scheduler), added, model.rng.bit_generator.state))
    _, words, gauss = model.random.getstate()
    columns = _columns(model)
    columns.read(model.players, ACCOUNTS)
    random, ties = (np.array(words, np.uint32), gauss), (model.network, model.ties.slice)
    return Moment(model.round, model.running, random, columns.arrays, ties, own)


def restore(model: UpstreamModel, moment: Moment) -> None:
    """The model must have the parameters that it had then."""
    words, gauss = moment.random
    model.round, model.running, model.events = moment.round, moment.running, None
    model.random.setstate((model.random.VERSION, tuple(words.tolist()), gauss))
    for name in vars(model).keys() - _of_any_model():
        delattr(model, name)
    if moment.own:
        players, scheduler, added, model.rng.bit_generator.state = _copied(model, moment.own)
        for player, state in zip(model.players, players, strict=True):
            player.__dict__ = {x: vars(player)[x] for x in KEPT if x in vars(player)} | state
        model.scheduler.__dict__ = scheduler
        for name, value in added.items():
            setattr(model, name, value)
    columns = _columns(model)
    columns.arrays = dict(moment.accounts)
    columns.write(model.players, ["strategy", "played"] if moment.own else ACCOUNTS, model.players)
    model.ties.refresh()
    network, model.ties.slice = moment.ties
    if (now := model.network) is not network:
        model.ties.take_rows(network, [x for x in range(now.n) if _row(now, x) != _row(network, x)])


def _row(network: Network, node: int) -> list[Any]:
    return [network.row(one, node) for one in (network.targets, network.weights) if one is not None]


def _columns(model: UpstreamModel) -> Columns:
    return Columns(model.parameters.n, model.parameters.population, list(model.strategies))


def _copied(model: UpstreamModel, state: Any) -> Any:
    shared = [model, *model.players, *model.parameters.population]
    shared += [player.neighbours for player in model.players]
    shared += [one for name, one in vars(model).items() if name in _of_any_model()]
    return copy.deepcopy(state, {id(one): one for one in shared})


@cache
def _of_any_model() -> frozenset[str]:
    return frozenset(vars(UpstreamModel(n=20, rng=0))) | {"events_class"}
