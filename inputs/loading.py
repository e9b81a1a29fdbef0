"""Loading a user's FILE.py:NAME or module:NAME, and pointing at the line where it goes wrong."""

import hashlib
import importlib
import importlib.util
import linecache
import os
import sys
import threading
import traceback
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from .confinement import check_loading
from .errors import InputError
from .places import is_library, is_users, place
from .source import remember, source_of
from .values import suggestion

_LOADED: dict[Path, tuple[ModuleType, dict[str, tuple[Path, bytes]]]] = {}  # with what each read
_SEARCHED: list[str] = []  # the folders that we added to sys.path, the latest first
_LOADING = threading.RLock()


def names_code(value: Any) -> bool:
    """Whether this is text of the form FILE.py:NAME or module:NAME."""
    return isinstance(value, str) and (":" in value or value.endswith(".py"))


def load(name: str, text: str) -> Any:
    """The object that `text` names. This runs the user's code. `name` is the parameter's."""
    check_loading(text)
    where, _, wanted = text.strip().rpartition(":")
    if not (where and wanted.isidentifier()):
        raise InputError(f"{name} must be FILE.py:NAME or module:NAME (got {text!r})", name)
    path = Path(where).expanduser().resolve()
    if where.endswith(".py") and not path.is_file():
        raise InputError(f"cannot read {where}: there is no such file", name)
    try:
        with _LOADING:
            module = load_file(path) if where.endswith(".py") else _imported(where)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {where}: {describe(error)}", name) from error
    if not hasattr(module, wanted):
        own = [
            x for x, one in vars(module).items() if getattr(one, "__module__", 0) == module.__name__
        ]
        advice = suggestion(wanted, own) if own else "it defines no class or function"
        raise InputError(f"{where} has no {wanted!r}; {advice}", name)
    return getattr(module, wanted)


def _imported(name: str) -> ModuleType:
    _search_in(Path.cwd())
    return importlib.import_module(name)


def _search_in(folder: Path) -> None:
    """After the libraries, for which a student's random.py must not stand in."""
    if str(folder) in _SEARCHED or str(folder) not in sys.path:
        _SEARCHED[:] = [str(folder), *(one for one in _SEARCHED if one != str(folder))]
        sys.path[:] = [*(one for one in sys.path if one not in _SEARCHED), *_SEARCHED]
    importlib.invalidate_caches()


def load_file(path: Path, afresh: bool = False) -> ModuleType:
    """Run the file, unless it and the modules beside it that it imports are as they were."""
    module, read = (None, {}) if afresh else _LOADED.get(path, (None, {}))
    if module and all(file.is_file() and file.read_bytes() == was for file, was in read.values()):
        return module
    for _, earlier in _LOADED.values():  # helpers too may be stale, or another folder's
        for stale in earlier.keys() - {one.__name__ for one, _ in _LOADED.values()}:
            sys.modules.pop(stale, None)
    module = ModuleType(f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__, before = str(path), set(sys.modules)
    remember(str(path), text := importlib.util.decode_source(data := path.read_bytes()))
    sys.modules[module.__name__] = module
    _search_in(path.parent)
    # A .pyc file would miss an edit that is made within a second.
    writing, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(text, str(path), "exec", dont_inherit=True), vars(module))
    finally:
        sys.dont_write_bytecode = writing
    files = {x: getattr(sys.modules[x], "__file__", None) for x in {*sys.modules} - before}
    read = {x: (Path(f), Path(f).read_bytes()) for x, f in files.items() if f and not is_library(f)}
    read[module.__name__] = path, data  # as it ran: an editor may have been halfway through saving
    _LOADED[path] = module, read
    return module


def users_line(error: BaseException) -> str:
    """The last line of the user's own that the error went through; empty if there is none."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{place(error.filename, error.lineno)}: {(error.text or '').strip()}"
    if not (own := users_frames(error)):
        return ""
    code, number = own[-1]
    found = source_of(code)  # the file may have been saved since this code was loaded
    lines = found[1].splitlines() if found else linecache.getlines(code.co_filename)
    return f"{place(code.co_filename, number)}: {''.join(lines[number - 1 : number]).strip()}"


def users_frames(error: BaseException) -> list[tuple[CodeType, int]]:
    """The user's code that the error went through, each with its line; the innermost is last."""
    frames = ((one.f_code, line or 0) for one, line in traceback.walk_tb(error.__traceback__))
    return [x for x in frames if is_users(x[0].co_filename)]


def describe(error: BaseException) -> str:
    """An exception in one line, with the user's line that raised it."""
    text = error.msg if isinstance(error, SyntaxError) else error
    where = users_line(error)
    return f"{type(error).__name__}: {text}".rstrip(": ") + (f" ({where})" if where else "")


def name_of(code: Any) -> str:
    """What tables call a class or a rule."""
    if isinstance(code, partial):
        given = [*map(repr, code.args), *(f"{key}={x!r}" for key, x in code.keywords.items())]
        return f"{name_of(code.func)}({', '.join(given)})"
    return code if isinstance(code, str) else getattr(code, "__name__", type(code).__name__)


def address_of(code: Any) -> str | None:
    """The text by which `load` finds this code again, if there is any."""
    module, name = sys.modules.get(getattr(code, "__module__", "")), getattr(code, "__name__", "")
    file = getattr(module, "__file__", None)
    if not (module and file) or module.__name__ == "__main__" or vars(module).get(name) is not code:
        return None
    if is_library(file) or module.__package__:
        return f"{module.__name__}:{name}"
    return f"{os.path.relpath(file) if Path(file).is_relative_to(Path.cwd()) else file}:{name}"
