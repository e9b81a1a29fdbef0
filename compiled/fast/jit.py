"""How kernels are declared, compiled on first use, and cached on disk."""

import ctypes
import logging
import threading
from array import array
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .. import machine_code
from ..cache import CheckedFiles, cache_folder, hash_of_sources, setting, turn_to_compile
from ..kernel_compiler.kinds import BOOL, INT, NONE, UINT, Value, pack, unpacked

COMPILING = "Compiling the engine for this machine. This takes a few seconds, only once."
_CONSTANTS = "compiled/program.py", "model/running/rounds.py"  # which kernels read
FINGERPRINT = hash_of_sources("compiled/fast/*.py", "compiled/kernel_compiler/*.py", *_CONSTANTS)

IS_CHECKING = setting("CHECK_KERNELS") not in (None, "", "0")  # see `kernel_compiler`

_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)  # which lets other threads run meanwhile
_RESULTS: dict[str, Callable[[int], Any]] = {
    **{BOOL: bool, INT: int, NONE: lambda _: None},
    UINT: lambda word: np.uint64(word % 2**64),
}
_LOCK = threading.RLock()


class KernelError(RuntimeError):
    """A mistake in a kernel, such as an index out of range, which it has found while checking."""


class Kernel:
    """A function in the subset of Python that `kernel_compiler` compiles."""

    def __init__(self, function: Callable[..., Any], is_inlined: bool) -> None:
        self.function, self.is_inlined = function, is_inlined
        self._loaded: dict[Any, tuple[Any, Callable[[int], Any]]] = {}  # by the arguments' kinds

    def __call__(self, *arguments: Any) -> Any:
        words = array("q")
        kinds = pack(arguments, words)
        function, result = self._loaded.get((kinds, IS_CHECKING)) or self._load(kinds)
        words.append(0)
        returned = function(words.buffer_info()[0])
        if words[-1]:
            raise KernelError(ctypes.string_at(words[-1]).decode())
        return result(returned)

    def _load(self, kinds: tuple[Any, ...]) -> tuple[Any, Callable[[int], Any]]:
        """Of several processes, one compiles and the others wait for it."""
        folder = None if self.is_inlined else cache_folder()
        files = CheckedFiles(folder, self.function.__name__)
        key = self.function.__qualname__, FINGERPRINT, kinds, IS_CHECKING, machine_code.identity()
        with _LOCK:
            if not (found := files.load(key)):
                with turn_to_compile(folder):
                    if not (found := files.load(key)):
                        files.save(key, found := self._compile(kinds))
            function = _CALL(machine_code.addresses(found[0])["kernel"])
            return self._loaded.setdefault((kinds, IS_CHECKING), (function, _RESULTS[found[1]]))

    def _compile(self, kinds: tuple[Any, ...]) -> tuple[bytes, str]:
        from ..kernel_compiler.statements import module_for

        _announce()
        text, returns = module_for(self, tuple(map(unpacked, kinds)), IS_CHECKING)
        if returns not in _RESULTS:
            raise TypeError(f"a kernel that Python calls cannot return {returns}")
        return machine_code.assemble(text), returns


@cache
def _announce() -> None:
    logging.getLogger("upstream").warning(COMPILING)


def kernel(function: Callable[..., Any]) -> Any:
    """A function for other kernels to call. It is inlined, so small functions cost nothing."""
    return Kernel(function, is_inlined=True)


def entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls, cached on disk under a hash of all our kernels."""
    return Kernel(function, is_inlined=False)


class Intrinsic(NamedTuple):
    """A kernel that is written in LLVM. `emit` takes the `Emitter`, and the arguments."""

    emit: Callable[..., Value]


intrinsic: Any = Intrinsic


@intrinsic
def call(code: Any, address: Value, slots: Value, one: Value, other: Value) -> Value:
    """In a kernel, call an entry point of a `Program`."""
    function = code.emit(f"inttoptr {address} to ptr")
    return code.value(INT, f"call i64 {function}(ptr {slots.parts[0]}, {one}, {other})")


@intrinsic
def take_number(code: Any, counter: Value) -> Value:
    """In a kernel, add 1 to `counter[0]` and return what it was. No two threads get the same."""
    return code.value(INT, f"atomicrmw add ptr {counter.parts[0]}, i64 1 monotonic")
