"""Random numbers: SplitMix64 one at a time, and SFC64 eight at a time.

SFC64 is Chris Doty-Humphrey's generator, which NumPy also offers. It only shifts and adds, so it
runs in vector registers on any processor.

In a kernel, arithmetic with a `uint64` is unsigned and wraps round.
"""

import math

import numpy as np
from numpy import uint64

from .jit import kernel
from .simd import Vector, four, halves

ONE = uint64(1)
HALF = uint64(32)  # a 64-bit word often holds two numbers
LOW = uint64(0xFFFFFFFF)
STRIDE = uint64(0x9E3779B97F4A7C15)
Streams = tuple[Vector, Vector, Vector, Vector]  # the state of four SFC64 generators


@kernel
def mix(z: uint64) -> uint64:
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@kernel
def draw(rng: np.ndarray) -> uint64:
    """64 random bits. `rng` holds one word, the generator's state."""
    rng[0] += STRIDE
    return mix(rng[0])


@kernel
def fraction(bits: uint64) -> float:
    """A float in [0, 1)."""
    return np.int64(bits >> uint64(11)) * 2.0**-53


@kernel
def uniform(rng: np.ndarray) -> float:
    return fraction(draw(rng))


@kernel
def scaled(bits: uint64, bound: int) -> np.int64:
    """An integer in [0, bound), for a bound below 2²¹, from 43 of the bits."""
    return np.int64((bits >> uint64(21)) * uint64(bound) >> uint64(43))


@kernel
def below(rng: np.ndarray, bound: int) -> np.int64:
    return scaled(draw(rng), bound)


@kernel
def poisson(rng: np.ndarray, mean: float) -> int:
    """By inversion. A large mean is taken in parts, so that the chance of 0 cannot underflow."""
    total = 0
    while mean > 0:
        part = min(mean, 256.0)
        drawn, chance, count = uniform(rng), math.exp(-part), 0
        while drawn >= chance > 0:
            count += 1
            drawn, chance = drawn - chance, chance * (part / count)
        total, mean = total + count, mean - part
    return total


@kernel
def four_words(key: uint64, first: int) -> Vector:
    """Four numbers in a row from the SplitMix64 stream that begins at `key`."""
    one = key + uint64(first) * STRIDE
    two = one + STRIDE
    three = two + STRIDE
    return four((mix(one), mix(two), mix(three), mix(three + STRIDE)))


@kernel
def new_streams(key: uint64) -> Streams:
    return four_words(key, 1), four_words(key, 5), four_words(key, 9), four((ONE, ONE, ONE, ONE))


@kernel
def draw_vector(streams: Streams) -> tuple[Vector, Streams]:
    """Eight times 32 random bits, and the state after them."""
    a, b, c, count = streams
    bits = a + b + count
    return halves(bits), (b ^ b >> 11, c + (c << 3), (c << 24 | c >> 40) + bits, count + 1)
