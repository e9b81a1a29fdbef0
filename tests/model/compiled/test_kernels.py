"""The kernels' compiler, against Python on the same functions."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest

from upstream.model import Parameters
from upstream.model.compiled.fast import growth
from upstream.model.compiled.fast.jit import kernel
from upstream.model.compiled.kernels.kinds import address_of
from upstream.networks.building import build_network


class Given(NamedTuple):
    table: np.ndarray
    rate: float
    is_on: bool


def mixed(given, out, one, other):
    out[0], out[1], out[2] = one // 7, one % 7, -one >> 2
    out[3] = min(one, given.rate) + max(one, other) / 4
    out[4] = (
        (one < other <= 3) + (given.is_on and not other) + (one or other > 0 if one == 0 else 2)
    )
    out[5] = given.rate if one > other else one
    out[6] = np.floor(math.log(1 + other * other) * one) + int(one * given.rate)
    total, row = 0, given.table[1]
    for place in range(1, len(row[1:]) + 1, 2):
        if place == other:
            continue
        total += int(row[place]) * int(given.table[0, place])
        while total > 50:
            total -= 9
            if total & 1:
                break
    return total


def test_a_kernel_computes_what_python_does():
    compiled, table = kernel(mixed), np.arange(-6, 12, dtype=np.int32).reshape(2, 9)
    for one, other, is_on in product((-15, -7, 0, 2, 9), (-1, 0, 3, 5), (False, True)):
        given, (ours, theirs) = Given(table, 2.5, is_on), np.zeros((2, 7))
        assert compiled(given, ours, one, other) == mixed(given, theirs, one, other)
        assert ours.tolist() == theirs.tolist()


def test_unsigned_words_wrap_round_and_small_ones_keep_their_low_bits():
    @kernel
    def wrapped(word, out):
        out[0] = word + 300
        return (word * word + np.uint8(511)) >> 1

    out, word = np.zeros(1, np.uint8), 2**64 - 2**31 - 5
    assert wrapped(np.uint64(word), out) == (word * word + 255) % 2**64 >> 1
    assert out[0] == (word + 300) % 256


def test_what_would_lose_a_value_is_refused():
    @kernel
    def halved(number):
        number = number / 2
        return number

    with pytest.raises(TypeError, match="cannot hold float"):
        halved(3)
    with pytest.raises(TypeError, match="contiguous"):
        halved(np.zeros(4)[::2])


def test_numpy_keeps_an_arrays_address_where_we_look():
    for array in (np.zeros(3), np.zeros((4, 2), np.uint8)[1:], np.frombuffer(b"ab", np.uint8)):
        assert address_of(array) == array.ctypes.data


@pytest.mark.parametrize(("n", "k"), [(3, 2), (9, 8), (100, 8), (60, 40), (5000, 4)])
def test_the_kernel_grows_the_generators_own_network(n, k):
    parameters = Parameters(n=n, k=k)
    for seed in range(5):
        ours, theirs = (build_network(parameters, seed, x) for x in (growth.scale_free, None))
        assert (ours.digest, ours.label) == (theirs.digest, theirs.label)
