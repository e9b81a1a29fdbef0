"""The model's side of a deferred update; `compiled.deferral` has the other.

Between two steps of the compiled engine, its arrays hold the run, and the players may be out of
date. Every way from the model to a player therefore first calls `catch_up`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .agents_engine import AgentsEngine
from .arrays import PlayerArrays

# Keys in the `__dict__` of a model: its `Deferral` while one is under way, and arrays at hand.
DEFERRAL, ARRAYS = "_deferral", "_arrays"


def held_by(model: Any) -> dict[str, Any]:
    """The model's attributes as they are, even if it has not been built."""
    return object.__getattribute__(model, "__dict__")


def catch_up(model: Any) -> None:
    """Bring the model's objects up to date, if they are not."""
    if deferral := model.__dict__.get(DEFERRAL):
        deferral.catch_up()


@contextmanager
def once_current(model: Any, action: Callable[[], Any]) -> Iterator[None]:
    """Call this at once; or if the players are stale, when they catch up within this context."""
    if not (deferral := held_by(model).get(DEFERRAL)):
        action()
        yield
        return
    deferral.listeners.append(action)
    try:
        yield
    finally:
        deferral.listeners.remove(action)


def arrays_of(model: Any) -> PlayerArrays:
    """The engine's own arrays, or else ones that are read from the players."""
    return model.__dict__.get(ARRAYS) or PlayerArrays(AgentsEngine(model))


class Arrays:
    """`model.arrays`. It has no `__set__`, so a subclass may use that name for something else."""

    def __get__(self, model: Any, _: Any = None) -> Any:
        return self if model is None else arrays_of(model)


class UpToDate:
    """An attribute of the model that leads to players."""

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name

    def __get__(self, model: Any, _: Any = None) -> Any:
        if model is None:
            return self
        held = model.__dict__
        if DEFERRAL in held:
            catch_up(model)
        try:
            return held[self.name]
        except KeyError:
            raise AttributeError(f"the model has no {self.name} yet") from None

    def __set__(self, model: Any, value: Any) -> None:
        catch_up(model)
        model.__dict__[self.name] = value


def up_to_date(of_mesa: Any) -> Any:
    """The same for one of Mesa's properties."""

    def get(model: Any) -> Any:
        catch_up(model)
        return of_mesa.fget(model)

    return of_mesa.getter(get)
