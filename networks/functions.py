"""A network of the user's own making: a function that returns a new graph for each run."""

from __future__ import annotations

import inspect
import os
import random
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import RLock
from typing import Any, NamedTuple

from cachetools import LRUCache

from upstream.inputs.errors import InputError
from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.loading import describe, load, name_of
from upstream.inputs.pickling import PickledByValue
from upstream.inputs.seeds import derive

from .catalogue import KINDS, NAMED, NetworkSettings

GIVEN = ("n", "k", "seed")  # what we pass to a function that names them
_LOCK = RLock()  # for the cache, and for the global generators


class Drawn(NamedTuple):
    """One graph from a function, as we have read it.

    Attributes:
        key: All that it depends on.
        n: What the function was asked for, which the graph need not have.
        attributes: For each attribute of its nodes, the heading and the values.
    """

    key: tuple[Any, ...]
    n: int
    network: Any
    attributes: list[tuple[str, list[Any]]]
    notice: str


_SHARED: LRUCache[Any, Drawn] = LRUCache(
    200_000_000, getsizeof=lambda one: 12 * len(one.network.targets) + 100 * one.network.n
)


@dataclass(frozen=True)
class NetworkFunction:
    """The value of `network` for such a function.

    Attributes:
        n, names, slices: Those of the run's graph; or before a run, those of a sample.
        drawn: The run's graph, in the parameters of one run.
    """

    function: Any
    n: int = field(default=0, compare=False)
    names: tuple[Any, ...] | None = field(default=None, compare=False, repr=False)
    slices: Any = field(default=None, compare=False, repr=False)
    drawn: Drawn | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        name = name_of(self.function)
        return f"{name}()" if name in KINDS or name in NAMED else name

    def __reduce__(self) -> tuple[Any, ...]:
        about = self.n, self.names, self.slices, self.drawn
        return NetworkFunction, (PickledByValue(self.function), *about)

    @cached_property
    def arguments(self) -> dict[str, inspect.Parameter]:
        """Those that can be given by name."""
        found = inspect.signature(self.function).parameters.values()
        return {x.name: x for x in found if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY)}

    @property
    def defaults(self) -> dict[str, Any]:
        """Its keyword defaults, of which the numbers are settings."""
        return {name: one.default for name, one in self.arguments.items() if name not in GIVEN}

    def draw(self, settings: NetworkSettings, seed: int | None) -> Drawn:
        """The graph of the run with this seed; or with None, a sample to check the settings by."""
        from .own import How

        is_shared = seed is None or settings.network_seed is not None
        seed = (settings.network_seed or 0) if is_shared else seed
        n = self.drawn.n if self.drawn and settings.n == self.drawn.network.n else settings.n
        values = {"n": n, "k": settings.k, "seed": derive(seed, "network", bits=32)}
        values |= {name: one for name, one in settings.settings.items() if name in self.defaults}
        given = [(name, one) for name, one in values.items() if name in (*self.arguments, "seed")]
        key = tuple(sorted(given)), How.of(settings)
        if self.drawn and self.drawn.key == key:
            return self.drawn
        with _LOCK:
            if not is_shared:
                return self._call(key, n)
            code = self.function, Fingerprint([self.function]).digest
            drawn = _SHARED.get((code, key)) or self._call(key, n)
            if _SHARED.getsizeof(drawn) <= _SHARED.maxsize:
                _SHARED[code, key] = drawn
            return drawn

    def is_fixed_by_seed(self, settings: NetworkSettings) -> bool:
        """Whether a second call with the same arguments gives the same graph again."""
        first = self.draw(settings, None)
        with _LOCK:
            second = self._call(first.key, first.n)
        return len({(x.network.digest, repr(x.attributes)) for x in (first, second)}) == 1

    def _call(self, key: tuple[Any, ...], n: int) -> Drawn:
        from .own import read_graph

        values, how = dict(key[0]), key[1]
        try:
            with _seeded(values["seed"]):
                graph = self.function(**{x: values[x] for x in values if x in self.arguments})
        except (Exception, SystemExit) as error:
            raise InputError(f"the network {self} failed: {describe(error)}", "network") from error
        if not (hasattr(graph, "adj") and hasattr(graph, "edges")):
            message = f"the network {self} must return a NetworkX graph (got {graph!r:.60})"
            raise InputError(message, "network")
        reading, attributes = read_graph(graph, how, str(self))
        return Drawn(key, n, reading.network, attributes, reading.notice)

    def holding(self, drawn: Drawn, network: Any, is_of_a_run: bool) -> NetworkFunction:
        """This function with a graph's size and names. `network` may have further players."""
        added = [None] * (network.n - drawn.network.n)
        attributes = [(heading, values + added) for heading, values in drawn.attributes]
        kept = drawn._replace(network=network, attributes=attributes) if is_of_a_run else None
        return replace(self, n=network.n, names=network.names, slices=network.slices, drawn=kept)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators for a moment. NetworkX draws from them if it is given no seed."""
    import numpy as np

    before = random.getstate(), np.random.get_state()
    try:
        random.seed(derive(seed, "global"))
        np.random.seed(derive(seed, "numpy", bits=32))
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


def names_function(value: Any) -> bool:
    """Whether this is a function, or FILE.py:NAME or module:NAME, and no network's file."""
    if not isinstance(value, str):
        return callable(value) or isinstance(value, NetworkFunction)
    module = re.fullmatch(r"(\w[\w.]+):[^\W\d]\w*", value)
    is_module = module and not os.path.isfile(module[1])
    return bool(re.search(r"\.py(:\w*)?$", value) or is_module) and not (
        os.path.exists(value) and not value.endswith(".py")
    )


def check_network(name: str, value: Any) -> Any:
    """A `NetworkFunction` for a function, or text that names one. Anything else passes as it is."""
    if isinstance(value, NetworkFunction) or not names_function(value):
        return value
    found = NetworkFunction(load(name, value) if isinstance(value, str) else value)
    try:
        given = {one: None for one in GIVEN if one in found.arguments}
        inspect.signature(found.function).bind(**given)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be a function that returns a graph, with a default for any argument "
            f"but n, k and seed ({found}: {error})",
            name,
        ) from None
    return found
