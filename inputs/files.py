"""Writing a file whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from .errors import InputError, WorkError

AnyPath = str | os.PathLike[str]
ENCODINGS = ["utf_8", "utf_16", "utf_16_be", "utf_16_le", "utf_32", "cp1252"]


@dataclass(frozen=True)
class Copy(os.PathLike[str]):
    """The path of a file's copy. Tables and messages call it by the name of the original."""

    path: str
    original: str

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return self.original


def name_of_file(path: AnyPath) -> str:
    """What tables call a file."""
    return path.original if isinstance(path, Copy) else os.fspath(path)


def try_writing(folder: AnyPath) -> None:
    """Raise an OSError unless we may make a file here.

    On Windows `os.access` ignores access lists, and `tempfile`, believing it, tries for ever.
    """
    probe = Path(folder, f".upstream-{secrets.token_hex(6)}")
    probe.touch(exist_ok=False)
    probe.unlink()


def refuse_if_open(paths: Iterable[Path], then: str = "Nothing was changed") -> None:
    """Windows lets nobody replace a file that a program such as Excel holds, nor rename it."""
    for path in (one for one in paths if one.is_file()):
        try:
            os.replace(path, path)
        except PermissionError:
            raise WorkError(
                f"cannot replace {path}. If it is open in a program such as Excel, close it there, "
                f"and give the command again. {then}"
            ) from None


def writable_folder(out: AnyPath) -> Path:
    """Create the folder if need be, and make sure, before any work, that we can write to it."""
    folder = Path(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot write to the folder {str(out)!r}: {reason}", "out") from None
    return folder


def is_among(path: Path, files: Iterable[AnyPath]) -> bool:
    """Whether the path leads to one of these files, under whatever name or link."""
    for file in files:
        with suppress(OSError, ValueError):
            if path.samefile(os.path.expanduser(file)):
                return True
    return False


def refuse_input(path: Path, inputs: Iterable[AnyPath]) -> None:
    """An input is never replaced, not even if the user names it as an output."""
    if is_among(path, inputs):
        raise InputError(
            f"{path} is read as an input, so it cannot also be written; save elsewhere"
        )


def named_output(name: AnyPath, inputs: Iterable[AnyPath]) -> Path:
    """A file that the user has named as this very output, and so may be replaced; checked early."""
    if (path := Path(name)).is_dir():
        raise InputError(f"{path} is a folder, and we need the name of a file")
    refuse_input(path, inputs)
    writable_folder(path.parent)
    refuse_if_open([path])
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch file that becomes `path` once it is complete."""
    scratch = path.with_name(f".unfinished-{path.name}")
    try:
        scratch.unlink(missing_ok=True)  # A kill may have left it, and it may even be a link.
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        refuse_if_open([path])
        scratch.replace(path)
    except OSError as error:
        if error.errno:  # a failed write does not know its file's name
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        scratch.unlink(missing_ok=True)


def as_text(data: bytes, notes: list[str]) -> str:
    """A file's text, in whichever of the `ENCODINGS` it has."""
    from charset_normalizer import from_bytes  # only now, since most runs read no file

    matches = from_bytes(data, cp_isolation=ENCODINGS, threshold=1)
    # The best match is the most like prose, which a short list of names is not.
    found = min(
        matches, key=lambda x: (x.encoding != "utf_8", x.encoding != "cp1252"), default=None
    )
    if found is None:
        raise InputError("it is not text in an encoding that we know; save it as UTF-8")
    notes += ["the text is not UTF-8, so it was read as Windows-1252"] * (
        found.encoding == "cp1252"
    )
    return str(found)
