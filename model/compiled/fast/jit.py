"""How kernels are compiled, and cached on disk."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import extending, int64, njit, typeof
from numba.core import event

from ..cache import KernelCache, hash_of_sources, turn_to_compile

# Kernels allocate nothing, so they need no reference counts (_nrt), which would cost more than
# a whole round on the cycle does.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}

_HERE = Path(__file__).parent
_CONSTANTS = _HERE.parent / "program.py", _HERE.parents[1] / "engine.py"  # which kernels read
FINGERPRINT = hash_of_sources(*_HERE.glob("*.py"), *_CONSTANTS)

intrinsic: Any = extending.intrinsic  # a kernel that is written in LLVM


@intrinsic
def call(_: Any, address: Any, slots: Any, one: Any, other: Any) -> Any:
    """In a kernel, call an entry point of a `Program`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        signature = ir.FunctionType(word, [word.as_pointer(), word, word])
        words = context.make_array(slots)(context, builder, arguments[1]).data
        function = builder.inttoptr(arguments[0], signature.as_pointer())
        return builder.call(function, [words, *arguments[2:]])

    return int64(int64, slots, int64, int64), emit


@intrinsic
def take_number(_: Any, counter: Any) -> Any:
    """In a kernel, add 1 to `counter[0]` and return what it was. No two threads get the same."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        word = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", word, ir.IntType(64)(1), "monotonic")

    return int64(counter), emit


def kernel(function: Callable[..., Any]) -> Any:
    """A function for other kernels to call. It is inlined, so small functions cost nothing."""
    return njit(**_INLINED)(function)


def entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls, cached on disk.

    Numba only notices edits to the file that holds this function, and would run stale code after
    an edit to a kernel that it calls. So the cache's name carries a hash of all our kernels.
    """
    function.__qualname__ += f"_{FINGERPRINT}"
    compiled = njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # there is no folder that we may write to
        compiled._cache = KernelCache(function)
    return compiled


class _Announcer(event.Listener):
    """Says `notice` when Numba begins to compile, which it does only if the cache has nothing."""

    def __init__(self, notice: str) -> None:
        self.notice = notice

    def on_start(self, _: Any) -> None:
        if self.notice:
            logging.getLogger("upstream").warning(self.notice)
            self.notice = ""

    def on_end(self, _: Any) -> None:
        pass


_announcer = cache(_Announcer)  # so that each notice is given once


def announcing(notice: str) -> AbstractContextManager[None]:
    """Give the notice if anything has to be compiled meanwhile."""
    return event.install_listener("numba:compile", _announcer(notice))


def prepare(function: Any, *arguments: Any) -> None:
    """Load or compile an entry. Of several processes, one compiles and the others wait for it."""
    if not function.overloads:
        with turn_to_compile(function.stats.cache_path):
            function.compile(tuple(typeof(argument) for argument in arguments))
