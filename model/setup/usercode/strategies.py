"""Strategies that are classes of the user's: loading them, checking them, and making one."""

import inspect
import re
from collections.abc import Mapping, Sequence
from typing import Any

from upstream.agents.attributes import SETTINGS
from upstream.agents.strategy import Strategy
from upstream.inputs.errors import InputError
from upstream.inputs.loading import load
from upstream.inputs.pickling import PickledByValue

from .methods import methods_of
from .settings import defaults_of

METHODS = ("starts_chain", "passes_on", "choose_recipient", "set_up")
CHOICE_OF = {"p": "passes_on", "q": "starts_chain"}


class WithClasses(str):
    """A list of strategies as text, such as "GC,Picky", with the classes that it names."""

    classes: tuple[type[Strategy], ...]

    def __new__(cls, text: str, classes: Sequence[type[Strategy]]) -> "WithClasses":
        made = super().__new__(cls, text)
        made.classes = tuple(classes)
        return made

    def __eq__(self, other: object) -> bool:
        return (
            super().__eq__(other) is True
            and getattr(other, "classes", self.classes) == self.classes
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return WithClasses, (str(self), tuple(map(PickledByValue, self.classes)))


def classes_in(strategies: Any) -> tuple[type[Strategy], ...]:
    """The classes in a checked value of the parameter `strategies`."""
    return getattr(strategies, "classes", ())


def is_strategy_class(thing: Any) -> bool:
    """Whether this is a subclass of `Strategy`."""
    return inspect.isclass(thing) and issubclass(thing, Strategy) and thing is not Strategy


def names_class(text: str) -> bool:
    """Whether a text is FILE.py:NAME or module:NAME, and so neither a name nor NAME:p:q."""
    return bool(re.fullmatch(r".*\.py(:[^:]*)?|[\w.]+:[^\W\d]\w*", text))


def class_in(item: Any) -> type[Strategy] | None:
    """The class that one item of `strategies` is, names, or stands for; or None."""
    if isinstance(item, str):
        if not names_class(item):
            return None
        item = load("strategies", item)
    elif isinstance(item, Strategy):
        if not _has_behaviour(item):
            return None
        if _values(item) != _values(new_strategy(cls := type(item), {})):
            raise InputError(
                f"list the class {cls.__name__} itself. For another name or other chances, write a "
                f"subclass of it (got {item!r})"
            )
        item = cls
    if not is_strategy_class(item):
        raise InputError(f"a strategy's class must be a subclass of Strategy (got {item!r})")
    return item


def _has_behaviour(strategy: Strategy) -> bool:
    """Programs have also subclassed `Strategy` just to add data, and have listed instances."""
    cls = type(strategy)
    has_methods = any(getattr(cls, name) is not getattr(Strategy, name) for name in METHODS)
    return cls is not Strategy and (
        has_methods or (strategy.name == cls.__name__ and hasattr(cls, "p"))
    )


def _values(strategy: Strategy) -> tuple[Any, ...]:
    return strategy.name, strategy.p, strategy.q


def new_strategy(cls: type[Strategy], settings: Mapping[str, Any]) -> Strategy:
    """The one object of this class that a run has, with those of the settings that it declares."""
    if cls.__init__ is not Strategy.__init__:
        raise InputError(
            f"{cls.__name__} cannot have an __init__, since all its players share it. Write its "
            "settings as numbers in the class, and begin any memory in `set_up(self, player)`"
        )
    strategy = cls(cls.__name__, *(_chance(cls, name) for name in CHOICE_OF))
    for name in defaults_of(cls).keys() & settings.keys():
        object.__setattr__(strategy, name, settings[name])
    return strategy


def _chance(cls: type[Strategy], name: str) -> Any:
    """A class need not give a chance that none of its methods can read."""
    if hasattr(cls, name):
        return getattr(cls, name)
    own = list(methods_of(cls))
    used = {word for one in own for word in one.function.__code__.co_names}
    if used & {name, CHOICE_OF[name]} or CHOICE_OF[name] not in (one.name for one in own):
        raise InputError(f"{cls.__name__} lacks {name}; write for example `p, q = 0.8, 1` in it")
    return 0


def is_as_listed(strategy: Any, population: Sequence[Strategy]) -> bool:
    """Whether a strategy's name tells its class and its settings, as compiled code assumes."""
    if not isinstance(strategy, Strategy):
        return False
    listed = next((one for one in population if one.name == strategy.name), None)
    if listed is None or type(listed) is Strategy:
        return type(strategy) is Strategy
    ignored = dict.fromkeys(("p", "q", SETTINGS))
    return type(strategy) is type(listed) and vars(strategy) | ignored == vars(listed) | ignored
