"""`Deferral`: the players are brought up to date only when somebody asks for one.

Writing every player after a step, and looking for edits before the next, takes many times as long
as a round. So we leave them stale, and see to it that nobody can tell. The model's own attributes
catch up when they are read. A user may also hold a player, the scheduler or the grid itself, so
those belong meanwhile to a subclass that catches up at the first touch. A list or a dict cannot be
watched like that: if anybody else refers to one of theirs, we defer nothing.
"""

import gc
import sys
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import chain
from typing import Any

from upstream.model.running.deferring import ARRAYS, DEFERRAL, held_by
from upstream.model.running.interrupts import DeferredInterrupts
from upstream.model.running.state import RunState

LONGEST_WAIT = 32  # steps, after deferrals that were in vain
_set_class = object.__dict__["__class__"].__set__  # which no class's `__setattr__` gets to see


class Deferral:
    """The deferred updates of one engine's model.

    Attributes:
        model: The model whose objects are stale, or None.
        stand_in: An object that becomes the model if that has to be built.
        listeners: What to call once the model has caught up.
    """

    def __init__(self, update: Callable[[], Any]) -> None:
        """`update` writes the arrays into the model, after it has called `end`."""
        self.update = update
        self.model: Any = None
        self.stand_in: Any = None
        self.listeners: list[Callable[[], Any]] = []
        self._objects: list[Any] = []
        self._stale_classes: dict[type, type] = {}
        self._wait, self._waited, self._was_of_use = 0, 0, False

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferral, (self.update,)

    def begin(self, model: Any, state: RunState, ties_change: bool) -> bool:
        """Leave the model's objects as they are, if that is safe and likely to pay."""
        self._was_of_use = self.model is not None
        if self.model is not None:
            return True
        if self._waited < self._wait:
            self._waited += 1
            return False
        objects = [*model.ties.players, model.scheduler, model.grid, model.grid.G]
        classes = set(map(type, objects))
        if not all(map(_can_be_watched, classes)) or _is_shared(model, state, ties_change):
            self._back_off()
            return False
        for cls in classes - self._stale_classes.keys():
            self._stale_classes[cls] = _stale_class(cls, self.catch_up)
        with DeferredInterrupts():
            for one in objects:
                _set_class(one, self._stale_classes[type(one)])
            self.model, self._objects, model.__dict__[DEFERRAL] = model, objects, self
        return True

    def begin_unbuilt(self, known: dict[str, Any]) -> None:
        """Let a stand-in, which has these attributes, take the place of a model."""
        self.model = self.stand_in = self.stand_in or object.__new__(_Unbuilt)
        self._was_of_use = True
        held_by(self.stand_in).update(known, **{DEFERRAL: self})

    def end(self) -> None:
        """Stop watching, since the objects are about to be written."""
        if self.model is None:
            return
        with DeferredInterrupts():
            for one in self._objects:
                _set_class(one, type(one).__base__)
            held = held_by(self.model)
            for key in [*held] if type(self.model) is _Unbuilt else (DEFERRAL, ARRAYS):
                held.pop(key, None)
            self.model, self._objects = None, []
        if self._was_of_use:
            self._wait = 0
        else:
            self._back_off()

    def catch_up(self) -> None:
        """Bring the model up to date now."""
        if self.model is not None:
            with DeferredInterrupts():
                self.update()
            for listener in self.listeners:
                listener()

    def _back_off(self) -> None:
        self._wait, self._waited = min(2 * self._wait + 1, LONGEST_WAIT), 0


class _Unbuilt:
    """Any use of it but reading what it knows builds the model, in this very object."""

    def __getattribute__(self, name: str) -> Any:
        if name in (known := held_by(self)):
            return known[name]
        known[DEFERRAL].catch_up()
        return getattr(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        held_by(self)[DEFERRAL].catch_up()
        setattr(self, name, value)


class _LikeItsBase(type):
    """`type(player)` is the one look at a player that we cannot watch, so its answer must do."""

    def __eq__(cls, other: object) -> bool:
        return cls is other or cls.__base__ is other

    def __hash__(cls) -> int:
        return hash(cls.__base__)

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        return cls.__base__(*arguments, **keywords)  # type: ignore[misc]

    def __setattr__(cls, name: str, value: Any) -> None:
        if "_is_made" in vars(cls):  # and no longer in Mesa's `__init_subclass__`
            setattr(cls.__base__, name, value)
        else:
            super().__setattr__(name, value)


def _stale_class(cls: type, catch_up: Callable[[], None]) -> type:
    def after_catching_up(action: Callable[..., Any]) -> Callable[..., Any]:
        def method(self: Any, *arguments: Any) -> Any:
            catch_up()
            return action(self, *arguments)

        return method

    actions: Any = {"__getattribute__": getattr, "__setattr__": setattr, "__delattr__": delattr}
    members: dict[str, Any] = {name: after_catching_up(one) for name, one in actions.items()}
    members |= {"__slots__": (), "__module__": cls.__module__, "__qualname__": cls.__qualname__}
    stale = _LikeItsBase(cls.__name__, (cls,), members)
    stale._is_made = True
    return stale


def _can_be_watched(cls: type) -> bool:
    """Whether we can make a subclass without running any code of the user's."""
    hooks = (one for one in cls.__mro__ if "__init_subclass__" in vars(one))
    known = ("builtins", "typing", "mesa")
    return type(cls) is type and all(one.__module__.partition(".")[0] in known for one in hooks)


def _is_shared(model: Any, state: RunState, ties_change: bool) -> bool:
    """Whether the user may refer to a list or a dict that compiled code reads or changes."""
    owners = [*model.ties.players, model.scheduler]
    if model.players != model.ties.players or _has_more_references(list(map(vars, owners)), 1):
        return True
    if _has_more_references([one.neighbours for one in model.players], 1):
        return True
    if ties_change and _is_graph_shared(model.grid.G):
        return True
    heap = state.heap
    lists = [heap.origins, heap.kept] + [state.first_containers] * (
        state.first_containers is not heap.kept
    )
    containers = list({id(one): one for one in chain(*lists) if one is not None}.values())
    if not containers:
        return False
    values = chain.from_iterable(vars(one).values() for one in owners)
    known = _count_among(containers, chain(values, gc.get_referents(*lists, *containers)))
    return _has_more_references(containers, 0, known)


def _is_graph_shared(graph: Any) -> bool:
    """NetworkX's views read its dicts directly. Those that it keeps itself, it can make again."""
    held = vars(graph)
    for name in [x for x in held if isinstance(getattr(type(graph), x, None), cached_property)]:
        del held[name]
    ours = _count_among([held["_adj"]], held.values())
    return _has_more_references([held["_adj"]], ours) or _has_more_references(
        list(held["_adj"].values()), 1
    )


def _count_among(objects: list[Any], references: Iterable[Any]) -> int:
    return sum(map(set(map(id, objects)).__contains__, map(id, references)))


def _has_more_references(objects: list[Any], each: int, besides: int = 0) -> bool:
    """Whether the objects have more than so many, apart from those that counting them takes."""
    of_counting = sum(map(sys.getrefcount, [[]]))
    return sum(map(sys.getrefcount, objects)) != (each + of_counting) * len(objects) + besides
