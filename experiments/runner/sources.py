"""Keeping the source of a user's code beside its results. It is text to us, and is never run."""

import json
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from upstream.earlier.fingerprints import LegacyFingerprint
from upstream.inputs.errors import InputError, warn
from upstream.inputs.fingerprint import Fingerprint, meaning_of_file
from upstream.model import Parameters
from upstream.model.parameters import SPECS
from upstream.model.setup.roles import Role
from upstream.model.setup.usercode.patches import patched_members

from .folders import CODE, Folder
from .store import Store, damaged

FORMAT = 2  # of a record of code in the store; one without a format has a `LegacyFingerprint`


class OwnCode(NamedTuple):
    """A class or a function of the user's."""

    role: str
    name: str
    code: Any
    fingerprint: Fingerprint


def own_code_of(points: Iterable[Parameters]) -> list[OwnCode]:
    """Each class and function once. Tables know only their names, so namesakes are refused."""
    codes = {(role, name, id(x)): x for point in points for role, name, x in point._all_code}
    found: dict[tuple[str, str], OwnCode] = {}
    for (role, name, _), code in codes.items():
        own = OwnCode(role, name, code, Fingerprint([code]))
        if found.setdefault(own[:2], own).fingerprint.digest != own.fingerprint.digest:
            message = f"{role} has two values called {own.name}; give them different names"
            raise InputError(message, role)
    return list(found.values())


def guard_code(points: Collection[Parameters], store: Store) -> None:
    """Note the code in the store, unless it holds runs of other code under that name."""
    all_code = own_code_of(points)
    own_code = [one for one in all_code if Role.WATCHES not in SPECS[one.role].roles]
    if store.folder is None:
        return
    _guard_patches(store)
    for own in own_code:
        text = store.recall(f"code {own.role} {own.name}")
        if text and store.has_runs_with(own.role, own.name):
            _refuse_edits(own, _read_record(text, own.name, store.folder), store.folder)
    store.folder.write_texts(source_texts(all_code))
    for role, name, _, fingerprint in own_code:
        about = {key: getattr(fingerprint, key) for key in ("digest", "parts", "constants")}
        about |= {"format": FORMAT, "files": _texts(fingerprint)}
        store.replace(f"code {role} {name}", json.dumps(about))
        if fingerprint.unchecked:
            store.warn_once(
                f"we cannot tell whether these change, though {name} may depend on them: "
                f"{'; '.join(sorted(fingerprint.unchecked))}. If they do, use another folder"
            )


def _read_record(text: str, name: str, folder: Folder) -> dict[str, Any]:
    with suppress(ValueError, TypeError):
        if {"digest", "parts", "files"} <= (kept := dict(json.loads(text))).keys():
            return kept
    raise damaged(folder, f"its record of the code of {name} cannot be read")


def _refuse_edits(own: OwnCode, kept: dict[str, Any], folder: Folder) -> None:
    now = own.fingerprint if "format" in kept else LegacyFingerprint([own.code])
    if kept["digest"] != now.digest:
        changed = {part for part, _ in kept["parts"].items() ^ now.parts.items()}
        names = sorted(changed, key=lambda part: (part.startswith("the file "), part))
        raise InputError(
            f"the code of {own.name} has changed since the runs in {folder} were played (in "
            f"{', '.join(names[:5]) or 'its values'}), and old and new runs must not "
            f"mix. Choose another folder, or restore it from {folder.path / home_of(own.name)}",
            "out",
        )
    if "format" not in kept:
        texts = _texts(own.fingerprint)
        same = {x for x, text in kept["files"].items() if _mean_the_same(text, texts.get(x))}
        if others := sorted(texts.keys() - same):
            warn(
                f"an earlier release played the runs of {own.name} in {folder}, and could miss an "
                f"edit. It did not keep {', '.join(others)} as it is now; if you have changed a "
                "value there that the runs depend on, use another folder"
            )


def _mean_the_same(text: str, other: str | None) -> bool:
    try:
        return other is not None and meaning_of_file(text) == meaning_of_file(other)
    except SyntaxError:
        return text == other


def _guard_patches(store: Store) -> None:
    """A replaced method of ours has no column in the results, so it must hold for all runs."""
    patched = patched_members()
    digest = Fingerprint([patched]).digest if patched else ""
    if (store.recall("patches") or "") != digest:
        if store.has_runs():
            raise InputError(
                f"the runs in {store.folder} were played with other code in the place of "
                f"{', '.join(patched) or 'some of our methods'}; choose another folder",
                "out",
            )
        store.replace("patches", digest)


def source_texts(own_code: Iterable[OwnCode]) -> dict[str, str]:
    """The text of code/NAME/FILE.py for each class and function."""
    texts: dict[str, str] = {}
    for _, name, _, fingerprint in own_code:
        texts |= {f"{home_of(name)}/{file}": text for file, text in _texts(fingerprint).items()}
        if fingerprint.constants:
            lines = (f"{key} = {value}\n" for key, value in fingerprint.constants.items())
            texts[f"{home_of(name)}/constants.txt"] = "".join(lines)
    return texts


def home_of(name: str) -> str:
    """The subfolder for the code of this name."""
    return f"{CODE}/{_safe(name)}"


def _safe(name: Any) -> str:
    return re.sub(r"[^\w=-]+", "_", name).strip("_")[:80] or "_"


def file_names(fingerprint: Fingerprint) -> dict[str, str]:
    """A plain name for each of the code's files, which may also be a notebook's cells."""
    names: dict[str, str] = {}
    for path in fingerprint.files:
        stem = _safe(Path(path).stem)
        names[path] = f"{stem}-{len(names)}.py" if f"{stem}.py" in names.values() else f"{stem}.py"
    return names


def _texts(fingerprint: Fingerprint) -> dict[str, str]:
    return {name: fingerprint.files[path] for path, name in file_names(fingerprint).items()}
