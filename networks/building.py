"""From settings and a seed to the network of one run."""

from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from upstream.inputs.seeds import derive

from . import generators
from .catalogue import KINDS, NetworkSettings, is_random, kind_of
from .functions import NetworkFunction
from .network import Network
from .rewiring import rewire


class Recipe(NamedTuple):
    """All that a run's network depends on."""

    source: Any  # the name of a kind, or the user's own network
    n: int
    k: int
    options: tuple[Any, ...]
    assortativity: float | None
    directed: bool
    seed: int | None


def build_network(settings: NetworkSettings, seed: int, grow: Any = None) -> Network:
    """The network of the run with this seed. One that other runs share is built only once.

    `grow` is a quicker way to the very same plain scale-free network, which may return None.
    """
    kind, source = kind_of(settings), settings.network
    if isinstance(source, NetworkFunction):
        source = source.draw(settings, seed).network
    if kind is None and settings.assortativity is None:
        return source
    recipe = Recipe(
        source=source,
        n=settings.n if kind else source.n,
        k=settings.k,
        options=tuple(getattr(settings, name) for name in (kind.options if kind else ())),
        assortativity=settings.assortativity,
        directed=settings.directed,
        seed=None,
    )
    if not is_random(settings):
        return _shared(recipe)
    if settings.network_seed is not None:
        return _shared(recipe._replace(seed=settings.network_seed))
    is_plain = (
        recipe.source == "scale-free" and not recipe.directed and recipe.assortativity is None
    )
    grown = grow(recipe.n, recipe.k, _rng(seed)) if grow and is_plain else None
    return grown or _generate(recipe._replace(seed=seed))


def _rng(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(derive(seed, "network", bits=128))


def _generate(recipe: Recipe) -> Network:
    rng = _rng(recipe.seed)
    if isinstance(recipe.source, Network):
        edges, names = recipe.source.edges(), recipe.source.names
    else:
        generator = getattr(generators, KINDS[recipe.source].generator)
        edges, names = generator(recipe.n, recipe.k, rng, *recipe.options), None
    if recipe.assortativity is not None:
        edges = rewire(recipe.n, edges, recipe.assortativity, rng)
    if recipe.directed:
        edges = rng.permuted(edges, axis=1)
    return Network.from_edges(
        recipe.n, edges, recipe.directed, names=names, label=str(recipe.source)
    )


def _bytes(network: Network) -> int:
    return 4 * len(network.targets) + 16 * network.n + 2000


_shared = cached(LRUCache(maxsize=500_000_000, getsizeof=_bytes), lock=Lock())(_generate)
