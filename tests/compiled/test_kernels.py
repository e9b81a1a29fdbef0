"""The kernels' compiler, against Python on the same functions."""

import linecache
import math
import random
from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from kernel_grammar import ARGUMENTS, Undefined, as_python, program

from upstream.compiled.cache import hash_of_sources
from upstream.compiled.fast import growth, jit
from upstream.compiled.fast.jit import KernelError, kernel
from upstream.compiled.kernel_compiler.kinds import address_of
from upstream.model import Parameters, simulate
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
        return (word * word + np.uint64(np.uint8(511))) >> 1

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


def test_an_address_is_the_one_that_numpy_gives():
    arrays = np.zeros(3), np.zeros((4, 2), np.uint8)[1:], np.zeros(0), np.frombuffer(b"ab", "u1")
    assert [address_of(one) for one in arrays] == [one.ctypes.data for one in arrays]


def defined(text):
    """The function `f` in this text, with a source that `inspect` can find."""
    name, scope = f"<kernel {hash(text)}>", {"np": np, "math": math, "uint64": np.uint64}
    linecache.cache[name] = len(text), None, text.splitlines(True), name
    exec(compile(text, name, "exec"), scope)
    return scope["f"]


def with_body(body):
    return defined("def f(a, x, y):\n    " + body.replace("\n", "\n    ") + "\n")


@pytest.mark.parametrize(
    "body",
    [
        "return x or y",
        "return (x and y) + (0 or x)",
        "return a[1:][-1] + a[-x]",
        "return len(a[2:99]) + 10 * len(a[x:1]) + 100 * len(a[-99:y])",
        "return y // 3 + 10 * (y % 3)",
        "return x < y < 9",
    ],
)
def test_what_is_compiled_means_what_it_does_in_python(body):
    function, arguments = with_body(body), (np.arange(10, 16), 4, -2)
    assert kernel(function)(*arguments) == function(*arguments)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("for i in range(x, 0, -1):\n    a[i] = 0", "step"),
        ("for i in range(0, 4, y):\n    a[i] = 0", "step"),
        ("for i in range(x / 2):\n    a[i] = 0", "whole number"),
        ("return x // y", "constant divisor"),
        ("return x % -2", "constant divisor"),
        ("return x >> x", "shift only by a constant"),
        ("return x >> 64", "shift only by a constant"),
        ("return uint64(x) > -1", "may be negative"),
        ("return uint64(x) + y", "may be negative"),
        ("if x < 0:\n    y = uint64(1)\nreturn y < 0", "uint64 on one path"),
        ("return (uint64(x) if y else 0) - 1", "uint64 on one path"),
        ("return int(uint64(y))", "may not fit"),
        ("return +x", "cannot use"),
        ("return ~(x > y)", "cannot use"),
        ("return y < 0 < a[99]", "cannot use"),
        ("return x + 2**63", "no number of 64 bits"),
        ("return len((x, y))", "cannot call"),
        ("return a[x > y]", "whole number"),
        ("if x:\n    return 1", "cannot hold none"),
        ("if x:\n    return\nreturn 1", "cannot hold int"),
        ("return x / 2", "cannot return float"),
        ("b = a if x else a[1:]\nreturn b[0]", "only with numbers"),
        ("for i in range(2):\n    if i:\n        a[0] = math\n    math = 1", "cannot use math"),
    ],
)
def test_what_would_differ_from_python_is_refused(body, words):
    with pytest.raises(TypeError, match=words):
        kernel(with_body(body))(np.arange(6), 4, -2)


@pytest.mark.parametrize("given", [np.zeros(2, np.float32), np.zeros(2, ">i8"), np.float32(1), "1"])
def test_an_argument_that_would_be_misread_is_refused(given):
    with pytest.raises(TypeError, match="a kernel cannot"):
        kernel(with_body("return a[0] > 0"))(given, 1, 1)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return a[x + 2]", r"index out of range in the kernel's statement: return a\[x \+ 2\]"),
        ("a[y - 5] = 1", "index out of range"),
        ("return a[1:3][2]", "index out of range"),
        ("return a[uint64(y)]", "index out of range"),
        ("return x * 2**62 > 0", "beyond 64 bits"),
        ("return x * 2**60 > 0.5", "beyond 53 bits"),
        ("return 1 / (x - 4) > 0", "division by zero"),
    ],
)
def test_the_checking_mode_reports_a_mistake(body, words, monkeypatch):
    monkeypatch.setattr(jit, "IS_CHECKING", True)
    compiled, array = kernel(with_body(body)), np.arange(6)
    for _ in range(2):
        with pytest.raises(KernelError, match=words):
            compiled(array, 4, -2)
    assert array.tolist() == list(range(6))


def compare_with_python(seeds, monkeypatch):
    """Each program is refused, or does as Python does wherever that is defined, in both modes."""
    tally = Counter()
    for seed in seeds:
        text = program(random.Random(seed))
        compiled = kernel(defined(text))
        for make_arguments in ARGUMENTS:
            try:
                expected = as_python(text, *make_arguments())
            except Undefined:
                expected = None
            for is_checking in (True, False) if expected else (True,):
                monkeypatch.setattr(jit, "IS_CHECKING", is_checking)
                try:
                    compiled(*(arguments := make_arguments()))
                except TypeError:
                    tally["refused"] += 1
                    break
                except KernelError as error:
                    assert not expected or "53 bits" in str(error), text
                    tally["reported"] += 1
                    break
                assert expected, f"Python raised an error, and the checking mode did not:\n{text}"
                assert [one.tolist() for one in arguments[:3]] == expected, text
                tally["agreed"] += 1
    print(dict(tally))
    assert tally["agreed"] > 2 * len(seeds) and min(tally.values()) > 0


def test_a_slice_ends_at_the_arrays_end_however_large_an_unsigned_bound_is():
    compiled = kernel(defined("def f(a, u):\n    return len(a[0:u])"))
    assert compiled(np.arange(5), np.uint64(2**64 - 8)) == 5


@pytest.mark.slow
def test_generated_programs(monkeypatch):
    compare_with_python(range(120), monkeypatch)


@pytest.mark.statistical
@pytest.mark.parametrize("first", [1000, 3000])
def test_thousands_of_generated_programs(first, monkeypatch):
    compare_with_python(range(first, first + 2000), monkeypatch)


@pytest.mark.statistical
@pytest.mark.parametrize(
    "values",
    [
        {"n": 3000},
        {"n": 3000, "network": "cycle", "rule": "imitation", "updates": 3},
        {"n": 3000, "directed": True, "rule": "fermi", "mutation": 0.01},
        {"n": 3000, "strategies": "CC,CD"},
        {"n": 40_000, "rule": "fermi", "workers": 2},
        {"n": 40_000, "network": "regular-random", "strategies": "A:0.7:0.9,B:0.3:0.8"},
    ],
    ids=str,
)
def test_the_shortcuts_and_the_large_paths_make_no_mistake_while_checking(values, monkeypatch):
    def play():
        return simulate(b=3, rounds=300, seed=1, record_players=True, **values).players

    usual = play()
    monkeypatch.setattr(jit, "IS_CHECKING", True)
    assert play().equals(usual)


@pytest.mark.parametrize(("n", "k"), [(3, 2), (9, 8), (100, 8), (60, 40), (5000, 4)])
def test_the_kernel_grows_the_generators_own_network(n, k):
    parameters = Parameters(n=n, k=k)
    for seed in range(5):
        ours, theirs = (build_network(parameters, seed, x) for x in (growth.scale_free, None))
        assert (ours.digest, ours.label) == (theirs.digest, theirs.label)


def test_a_key_of_the_cache_is_never_made_from_no_files():
    assert hash_of_sources("agents/*.py") != hash_of_sources("agents/player.py")
    with pytest.raises(FileNotFoundError, match="elsewhere"):
        hash_of_sources("agents/*.py", "elsewhere/*.py")
