"""Random numbers: SplitMix64, whose n-th draw is a function of n, so that many come at once.

Numba turns a mix of signed and unsigned integers into a float: hence the typed constants.
"""

import numpy as np
from numpy import uint64

from .jit import kernel

ONE = uint64(1)
HALF = uint64(32)  # a 64-bit word often holds two numbers
LOW = uint64(0xFFFFFFFF)
STRIDE = uint64(0x9E3779B97F4A7C15)


@kernel
def scramble(z: uint64) -> uint64:
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@kernel
def draw(rng: np.ndarray) -> uint64:
    """64 random bits. `rng` holds one word, the generator's state."""
    rng[0] += STRIDE
    return scramble(rng[0])


@kernel
def uniform(rng: np.ndarray) -> float:
    """A float in [0, 1)."""
    return np.int64(draw(rng) >> uint64(11)) * 2.0**-53


@kernel
def below(rng: np.ndarray, bound: int) -> np.int64:
    """An integer in [0, bound), for a bound below 2²¹, from 43 random bits."""
    return np.int64((draw(rng) >> uint64(21)) * uint64(bound) >> uint64(43))
