"""`Folder`: the one piece of code that puts results into a folder.

We replace or remove a file only if we wrote it, it is unchanged, we can make it again, and it is
no input. To know that, each folder has a `MANIFEST` with the hash of every file that we wrote, and
with its *source*: the store whose runs it shows, or "run"; or None for a file that shows nothing
but what others in the folder hold. A command says which sources it can make again.

Files are saved together. They are written to one subfolder, which takes another name once they are
complete, and only then are they moved into place. After a kill, the next command finishes that.
"""

from __future__ import annotations

import hashlib
import json
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from upstream.earlier.folders import finish_earlier_saving, looks_like_ours
from upstream.inputs.errors import InputError, WorkError
from upstream.inputs.files import (
    AnyPath,
    is_among,
    refuse_if_open,
    refuse_input,
    replacing,
    writable_folder,
)

from .locks import sole_use
from .outputs import write_text

FORMAT = 1
MANIFEST = ".upstream.json"
WRITING, WRITTEN = ".upstream-saving", ".upstream-saved"
CHECKPOINTS = "checkpoints"  # the subfolder for unfinished runs, whose files no manifest lists
CODE = "code"  # the subfolder for copies of the user's code
CHECKPOINT_NAME = re.compile(r"(run-\d+|[0-9a-f]{8,12})\.npz|seed\.json")


class Folder:
    """A folder for results. Nothing happens on disk until it is `opened`.

    Attributes:
        inputs: The files that the command reads.
        also: What the caller will save later, which is claimed together with the experiment's own.
        source: That of the files which this command saves.
        can_make: The sources whose files it may replace.
        is_earlier: Whether that source's files here are from a release that kept no manifest.
    """

    def __init__(self, out: AnyPath, also: Iterable[str] = (), inputs: Iterable[Any] = ()) -> None:
        self.path, self.also, self.inputs = Path(out), list(also), set(filter(None, inputs))
        self.source: str | None = None
        self.can_make: set[str | None] = {None}
        self._files: dict[str, dict[str, Any]] = {}
        self._sources: list[str] = []  # all that have ever had files here
        self._is_open = self.is_earlier = False

    def __str__(self) -> str:
        return str(self.path)

    def __fspath__(self) -> str:
        return str(self.path)

    @contextmanager
    def opened(self, needs_lock: bool = False) -> Iterator[Self]:
        """Make the folder, and lock it against other commands. Calls may be nested."""
        with ExitStack() as stack:
            if not self._is_open:
                stack.enter_context(sole_use(writable_folder(self.path), needs_lock))
                stack.callback(setattr, self, "_is_open", False)
                self._is_open = True
                finish_earlier_saving(self.path)
                self._sources, self._files = _read_manifest(self.path)
                self._move_into_place()
            yield self

    # Which files are ours

    def use_source(self, source: str, earlier: Iterable[str] | None = None) -> None:
        """Save as this source from now on, and replace its files.

        `earlier` is given if the folder shows by itself that this source has written here. An
        earlier release may then have left files of these names, which we know by their content.
        """
        self.source, self.is_earlier = source, earlier is not None and source not in self._sources
        self.can_make.add(source)
        if self.is_earlier:  # The copies of code too, since only a later command may need them.
            code = (one.relative_to(self.path).as_posix() for one in self.path.glob(f"{CODE}/*/*"))
            self.adopt([*(earlier or ()), *code], source)

    def adopt(self, names: Iterable[str], source: str | None) -> None:
        """List those of these files that an earlier release has written."""
        for name in (one for one in names if one not in self._files):
            if (digest := _digest(self.path / name)) and looks_like_ours(self.path / name):
                self._files[name] = {"sha256": digest, "source": source}

    def files_of(self, source: str | None) -> list[str]:
        """The files from this source that are still as we wrote them."""
        listed = (name for name, entry in self._files.items() if entry["source"] == source)
        return list(filter(self._is_unchanged, listed))

    def _is_unchanged(self, name: str) -> bool:
        return name in self._files and self._files[name]["sha256"] == _digest(self.path / name)

    def _is_in_the_way(self, name: str) -> bool:
        path = self.path / name
        if any(x.is_symlink() or x.is_file() for x in path.parents[: name.count("/")]):
            return True
        return (path.is_symlink() or path.exists()) and not self._is_unchanged(name)

    def claim(self, names: Iterable[str]) -> None:
        """Before any run is played: refuse, unless we may write all these files, and can."""
        self._refuse_others(names := list(dict.fromkeys(names)))
        refuse_if_open(self.path / name for name in names)

    def _refuse_others(self, names: list[str]) -> None:
        for name in names:
            refuse_input(self.path / name, self.inputs)
        if foreign := list(filter(self._is_in_the_way, names)):
            raise InputError(
                f"{self} holds other results, or files that you wrote or edited, under names that "
                f"this command needs: {', '.join(foreign)}. Move them, or choose another folder",
                "out",
            )
        held = (name for name in names if name in self._files and (self.path / name).exists())
        if lasting := [name for name in held if self._files[name]["source"] not in self.can_make]:
            raise InputError(
                f"{self} holds other results, and no runs.sqlite from which to make them again: "
                f"{', '.join(lasting)}. Restore that file if it was lost, or choose another folder",
                "out",
            )

    def is_free(self, name: str) -> bool:
        """Whether `claim` would allow this name."""
        try:
            self._refuse_others([name])
        except InputError:
            return False
        return True

    def has_listed(self, name: str) -> bool:
        """Whether we have written this file, even if it has been edited since."""
        return name in self._files

    def holds(self, name: str, content: str | bytes) -> bool:
        """Whether the file is here with this very content, whoever has put it there."""
        return sha256_of(content) == _digest(self.path / name)

    def checkpoints(self) -> list[Path]:
        """The checkpoints that are here. A user's file under such a name is refused."""
        home = self.path / CHECKPOINTS
        if home.exists() and not home.is_dir():
            self.claim([CHECKPOINTS])
        found = [one for one in home.glob("*") if CHECKPOINT_NAME.fullmatch(one.name)]
        self.claim(f"{CHECKPOINTS}/{one.name}" for one in found if not looks_like_ours(one))
        return found

    # Saving

    def write_manifest(self) -> None:
        """Note the source and its files, so that none that appears later is taken for ours."""
        self._sources = sorted({*self._sources, self.source or ""} - {""})
        if (self._sources, self._files) != _read_manifest(self.path):
            _write_manifest(self.path, self._sources, self._files)

    def write_texts(self, texts: Mapping[str, str]) -> None:
        """Save these files, unless they are here already with the very same text."""
        if new := self.claim_texts(texts):
            with self.saving() as staging:
                write_all(staging, new)

    def claim_texts(self, texts: Mapping[str, str]) -> dict[str, str]:
        """Claim those of the files that do not hold their text already, and return them."""
        new = {name: text for name, text in texts.items() if not self.holds(name, text)}
        self.adopt(texts if self.is_earlier else (), self.source)
        self.claim(new)
        return new

    def remove(self, names: Iterable[str]) -> None:
        """Remove those of these files that are ours."""
        if outdated := [name for name in names if name in self._files]:
            with self.saving(outdated):
                pass

    @contextmanager
    def saving(
        self,
        outdated: Iterable[str] = (),
        drawn_from: Mapping[str, Iterable[str]] | None = None,
        is_derived: bool = False,
    ) -> Iterator[Path]:
        """Yield an empty folder, whose files all take their places here at the end; or none does.

        Args:
            outdated: Our files that go, unless they are saved again.
            drawn_from: For a file, those that go if its content changes.
            is_derived: Whether the files show nothing but what others here hold.
        """
        with self.opened():
            staging = self.path / WRITING
            try:
                shutil.rmtree(staging, ignore_errors=True)
                staging.mkdir()
                yield staging
                saved = {name: _digest(staging / name) for name in _names_in(staging)}
                gone = set(outdated)
                for name, others in (drawn_from or {}).items():
                    is_changed = name in saved and saved[name] != _digest(self.path / name)
                    gone.update(others if is_changed else ())
                source = None if is_derived else self.source
                files = {x: one for x, one in self._files.items() if not self._may_remove(x, gone)}
                files |= {name: {"sha256": one, "source": source} for name, one in saved.items()}
                _write_manifest(staging, sorted({*self._sources, source or ""} - {""}), files)
                staging.rename(self.path / WRITTEN)
            except OSError as error:
                raise WorkError(
                    f"cannot save {Path(error.filename or '').name or 'the results'} in {self}: "
                    f"{error.strerror or error}. Its files are as they were, so the same command "
                    "can try again"
                ) from None
            finally:
                shutil.rmtree(staging, ignore_errors=True)
            self._move_into_place()

    def _may_remove(self, name: str, gone: set[str]) -> bool:
        is_ours = name in gone and self._files[name]["source"] in self.can_make
        return is_ours and not is_among(self.path / name, self.inputs)

    def _move_into_place(self) -> None:
        written = self.path / WRITTEN
        if (written / MANIFEST).exists():
            sources, files = _read_manifest(written)
            new = [x for x in _names_in(written) if files[x]["sha256"] != _digest(self.path / x)]
            if blocking := list(filter(self._is_in_the_way, new)):
                raise WorkError(
                    f"{', '.join(blocking)} in {self} appeared or changed meanwhile, so the "
                    f"results wait in {written}. Move what is yours, and give the command again"
                )
            gone = list(filter(self._is_unchanged, self._files.keys() - files.keys()))
            waiting = f"The folder is as it was, and the new results wait in {written}"
            refuse_if_open((self.path / name for name in (*new, *gone, MANIFEST)), waiting)
            for name in gone:
                (self.path / name).unlink()
                with suppress(OSError):  # at the first folder that is not empty
                    for parent in (self.path / name).parents[: name.count("/")]:
                        parent.rmdir()
            for name in new:
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                (written / name).replace(self.path / name)
            (written / MANIFEST).replace(self.path / MANIFEST)
            self._sources, self._files = sources, files
        shutil.rmtree(written, ignore_errors=True)


def write_all(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write each content to the file of its name, which may lie in a subfolder."""
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(folder / name) as scratch:
            scratch.write_bytes(_as_bytes(content))


def sha256_of(content: str | bytes) -> str:
    """The hash of a file with this content."""
    return hashlib.sha256(_as_bytes(content)).hexdigest()


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _names_in(staging: Path) -> list[str]:
    paths = (path for path in sorted(staging.rglob("*")) if path.is_file())
    return [path.relative_to(staging).as_posix() for path in paths if path.name != MANIFEST]


def _digest(path: Path) -> str | None:
    """The hash of a plain file; None for a link, a folder or a missing file."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_manifest(folder: Path, sources: list[str], files: dict[str, Any]) -> None:
    content = {"format": FORMAT, "sources": sources, "files": files}
    write_text(folder / MANIFEST, json.dumps(content, indent=1, sort_keys=True) + "\n")


def _read_manifest(folder: Path) -> tuple[list[str], dict[str, Any]]:
    """The sources and the files. A name that could lead out of the folder counts as damage."""
    if not (path := folder / MANIFEST).exists():
        return [], {}
    try:
        content = json.loads(path.read_bytes())
        if (found := content["format"]) <= FORMAT:
            for name, entry in content["files"].items():
                is_inside = (folder / name).parent.resolve().is_relative_to(folder.resolve())
                if not (is_inside and entry.keys() == {"sha256", "source"}):
                    raise ValueError(f"it lists {name!r}")
            return list(content["sources"]), content["files"]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}, our list of what we wrote, is damaged ({error}); delete it to go on",
            "out",
        ) from None
    raise InputError(f"{path} has format {found}, from a newer Upstream; upgrade", "out")
