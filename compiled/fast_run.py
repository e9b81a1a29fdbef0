"""A run on the fast path with chosen shortcuts, for benchmarks and tests."""

from functools import cache
from typing import Any

import numpy as np

from upstream.compiled.engine import CompiledEngine
from upstream.compiled.fast.state import Shortcuts, State
from upstream.model import Parameters, UpstreamModel
from upstream.model.running.driver import Driver
from upstream.networks.network import Network


class _GivenStart(CompiledEngine):
    def _start(self, start: Any) -> tuple[Network, np.ndarray]:
        return start


class FastRun(Driver):
    """A run on the fast path that begins on a given network, with given strategies."""

    def __init__(
        self,
        parameters: Parameters,
        network: Network,
        codes: np.ndarray,
        seed: int,
        shortcuts: Shortcuts | None = None,
    ) -> None:
        model = cache(lambda _=None: UpstreamModel(parameters, rng=seed))
        super().__init__(engine := _GivenStart(parameters, seed, (network, codes), model))
        self.runner = engine.runner
        self.runner.state = self.state._replace(shortcuts=shortcuts or Shortcuts())

    @property
    def state(self) -> State:
        """What the kernels play on."""
        return self.runner.state
