"""A user's code on its way to another process, which may have neither their files nor cells."""

import io
import marshal
import pickle
import sys
import threading
import uuid
from contextlib import ExitStack
from importlib.util import MAGIC_NUMBER
from types import CodeType
from typing import Any

from .errors import InputError
from .fingerprint import USER_MODULES, Fingerprint
from .source import remember

_PACKED: dict[tuple[int, str], tuple[str, bytes, dict[str, str]]] = {}  # by id and digest
_KNOWN: dict[str, Any] = {}  # by token: what was packed here, or unpacked here
_LOCK = threading.RLock()


class PickledByValue:
    """Pickles as the code itself: whole, with its helpers and its source.

    Each process unpacks it once, and the process that packed it gets the original back.
    """

    def __init__(self, code: Any) -> None:
        self.code = code

    def __reduce__(self) -> tuple[Any, ...]:
        fingerprint = Fingerprint([self.code])
        with _LOCK:
            if (key := (id(self.code), fingerprint.digest)) not in _PACKED:
                _PACKED[key] = uuid.uuid4().hex, _dump(self.code), fingerprint.files
                _KNOWN[_PACKED[key][0]] = self.code
            return _unpack, _PACKED[key]


def _dump(code: Any) -> bytes:
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            if isinstance(thing, CodeType):  # cloudpickle would drop its file's name
                return _unmarshal, (MAGIC_NUMBER, marshal.dumps(thing))
            return super().reducer_override(thing)

    with ExitStack() as stack:
        for name in USER_MODULES - cloudpickle.list_registry_pickle_by_value():
            if (module := sys.modules.get(name)) and module.__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            Packer(data := io.BytesIO()).dump(code)
            return data.getvalue()
        except Exception as error:
            problem = error
    module = sys.modules.get(getattr(code, "__module__", ""))
    if getattr(module, "__spec__", None) and module.__name__ != "__main__":  # type: ignore[union-attr]
        return bytes(cloudpickle.dumps(code))  # by its name, for workers who can import it
    raise InputError(
        f"{getattr(code, '__name__', code)} uses something that cannot be sent to another process "
        f"({problem}); do without that, or give `workers=1`"
    )


def _unmarshal(python: bytes, data: bytes) -> Any:
    if python != MAGIC_NUMBER:
        raise InputError("this code was packed by another version of Python")
    return marshal.loads(data)


def _unpack(token: str, data: bytes, files: dict[str, str]) -> Any:
    with _LOCK:
        if token not in _KNOWN:
            for filename, text in files.items():
                remember(filename, text)
            _KNOWN[token] = code = pickle.loads(data)
            _PACKED[id(code), Fingerprint([code]).digest] = token, data, files
        return _KNOWN[token]
