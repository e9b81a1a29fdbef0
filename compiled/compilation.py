"""From a run's code to machine code, with a cache in memory and one on disk."""

import hashlib
import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from upstream.model.setup.usercode.description import Code

from . import machine_code
from .cache import CheckedFiles, cache_folder, hash_of_sources
from .program import Mode, Program

_FILES = CheckedFiles(cache_folder(), "program")
_STOCK: dict[Any, Any] = {}
_LOCK = threading.RLock()


@dataclass
class MachineCode:
    """An object file. It goes to disk only once it has passed the self-check."""

    key: Any
    data: bytes
    is_checked: bool
    problem: str = ""  # why it has failed the self-check, if it has

    def address(self, entry: str) -> int:
        """Where an entry point is."""
        return machine_code.addresses(self.data)[entry]

    def note_checked(self) -> None:
        """Trust it from now on."""
        self.is_checked = True
        _FILES.save(self.key, self.data)


def compile_code(code: Code, mode: Mode = Mode.FAST) -> tuple[Program, MachineCode]:
    """The code as it is now. Its translation is the key, so what is unchanged is compiled once.

    Raises:
        UncompilableError: With the file, the line and the construct.
    """
    with _LOCK:
        if code.is_stock and mode == Mode.FAST:  # the fast path itself sees to zealots
            if (
                facts := (code.rule.__name__, code.payoff, code.weighted, code.traits)
            ) not in _STOCK:
                _STOCK[facts] = _stock(code, facts)
            return _STOCK[facts]
        from .translator import translate

        program = translate(code, mode)
        return program, _assembled(program.text)


@lru_cache(maxsize=256)
def _assembled(text: str) -> MachineCode:
    key = hashlib.sha256(text.encode()).hexdigest(), machine_code.identity()
    data = _FILES.load(key)
    return MachineCode(key, data or machine_code.assemble(text), is_checked=bool(data))


def _stock(code: Code, facts: tuple[Any, ...]) -> tuple[Program, MachineCode]:
    """Cached whole, so that a usual run need import neither the translator nor Mesa."""
    sources = ["compiled/translator/**/*.py", "compiled/*.py", "agents/*.py", "model/*.py"]
    sources += ["model/running/*.py", "model/setup/usercode/*.py", "inputs/source.py"]
    key = facts, hash_of_sources(*sources), machine_code.identity()
    if not (entry := _FILES.load(key)):
        from .translator import translate

        program = translate(code)
        _FILES.save(key, entry := (replace(program, text=""), machine_code.assemble(program.text)))
    return entry[0], MachineCode(key, entry[1], is_checked=True)
