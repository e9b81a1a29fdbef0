"""LLVM: from a program's text to an object file, and from that to functions in memory."""

import ctypes
import re
import threading
from contextlib import suppress
from functools import cache
from typing import Any

import llvmlite.binding as llvm

from upstream.inputs.errors import UncompilableError

from .cache import hash_of_sources, setting

ENTRIES = ("decide", "play", "payoff", "chances", "kernel")
# Such a call keeps Python's lock, and raises any error that the code has left, such as Ctrl-C.
ENTRY = ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
# A plain name; or an intrinsic of LLVM's that may become a call of the function of that name.
C_FUNCTION = r"(\w+)|llvm\.(exp2?|log2?|log10|pow|sin|cos|floor|ceil|trunc|rint|mem[a-z]+)\..*"
_LOADED: list[Any] = []  # kernels may hold the addresses for ever
_LOCK = threading.Lock()


@cache
def target() -> tuple[str, str]:
    """The processor and its features: this machine's, unless the environment names others."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = setting("CPU_NAME"), setting("CPU_FEATURES")
    if features is None and name != "generic":
        with suppress(RuntimeError):  # LLVM cannot tell them on every machine
            features = llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features or ""


@cache
def identity() -> tuple[str, ...]:
    """For the cache's keys: all that decides which machine code a program's text becomes.

    Windows and Linux on one processor call functions in different ways, and may share a folder.
    """
    return llvm.get_process_triple(), *target(), hash_of_sources("compiled/machine_code.py")


def _machine() -> Any:
    name, features = target()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        name, features, opt=3, jit=True
    )


def assemble(text: str) -> bytes:
    """Optimised, but with every float operation as it was written."""
    with _LOCK:
        machine, module = _machine(), llvm.parse_assembly(text)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(3))
        passes.getModulePassManager().run(module, passes)
        _check_c_functions(module)
        return machine.emit_object(module)


def _check_c_functions(module: Any) -> None:
    """LLVM would end the process, or call address 0, for one that this system lacks."""
    names = (one.name for one in module.functions if one.is_declaration)
    called = [found[1] or found[2] for name in names if (found := re.fullmatch(C_FUNCTION, name))]
    if called:
        llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())  # which loads the symbols
    for name in (one for one in called if not llvm.address_of_symbol(one)):
        raise UncompilableError(f"cannot compile a call of {name}, which this system's C lacks")


@cache
def addresses(code: bytes) -> dict[str, int]:
    """Where each entry point is, once the code is loaded; 0 for one that it lacks."""
    with _LOCK:
        machine = _machine()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _LOADED.append(engine)
        return {name: engine.get_function_address(name) for name in ENTRIES}
