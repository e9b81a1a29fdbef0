"""Zealots stay, and evolving settings are handed on, however a user's code assigns a strategy.

Our `Scheduler.commit` sees to both, but a scheduler, a rule or a player may write
`player.strategy = ...` itself. So while Python plays a round of such code, the players concerned
belong to a subclass that watches the assignment. So they do if the code assigns a strategy by
its name. A property on `Player` would slow down every run.
The translator does the same in `compiled.translator.attributes`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from upstream.agents.attributes import SETTINGS, ZEALOT
from upstream.agents.inheritance import carrying, set_settings, settings_of
from upstream.agents.strategy import Strategy

from ..setup.usercode.attributes import assigns_names
from .columns import named_strategy


@contextmanager
def guarding_strategies(model: Any) -> Iterator[None]:
    """Watch the assignments of one round."""
    from ..scheduler import Scheduler  # only now, since a compiled run does without Mesa

    parameters, players = model.parameters, model.ties.players
    watched = [one for one in players if one._is_zealot] if parameters.zealots else []
    if parameters._settings_evolve and type(model.scheduler) is not Scheduler:
        watched = players
        for player in players:
            player.strategy = carrying(player.strategy, settings_of(player))
    if assigns_names(tuple(parameters.own_code)):
        watched = players
    classes = list(map(type, watched))
    try:
        for player, cls in zip(watched, classes, strict=True):
            player.__class__ = _watching(cls)
        yield
    finally:
        for player, cls in zip(watched, classes, strict=True):
            if type(player) is _watching(cls):  # or the user's code has given it another class
                player.__class__ = cls


class _WatchedStrategy:
    """Watches assignments to `strategy`. It has no `__get__`, so reading is left as usual."""

    def __set__(self, player: Any, strategy: Any) -> None:
        if getattr(player, ZEALOT, False):
            return
        if isinstance(strategy, str | type):
            strategy = named_strategy(player.model, strategy)
        if settings := getattr(strategy, SETTINGS, None):
            set_settings(player, settings)
        elif isinstance(strategy, Strategy) and player.model.parameters._settings_evolve:
            strategy = carrying(strategy, settings_of(player))
        vars(player)["strategy"] = strategy


@lru_cache(maxsize=64)
def _watching(cls: type) -> type:
    members = {"__slots__": (), "__module__": cls.__module__, "strategy": _WatchedStrategy()}
    return type(cls)(cls.__name__, (cls,), members)
