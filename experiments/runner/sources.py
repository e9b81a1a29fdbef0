"""Keeping the source of a user's code beside its results. It is text to us, and is never run."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.survey import Survey
from upstream.model import Parameters
from upstream.model.own.settings import name_of

from .outputs import write_text
from .store import Store

FOLDER = "code"


def surveys_of(points: Iterable[Parameters]) -> dict[tuple[str, str], Survey]:
    """By role and name. Tables know code by its name alone, so namesakes are refused."""
    codes = {(role, id(x)): x for point in points for role, x in point.code_by_role().items()}
    surveys: dict[tuple[str, str], Survey] = {}
    for (role, _), code in codes.items():
        survey, name = Survey([code]), name_of(code)
        if surveys.setdefault((role, name), survey).digest != survey.digest:
            raise InputError(
                f"{role} has two values called {name}; give them different names", role
            )
    return surveys


def guard_code(points: Iterable[Parameters], store: Store) -> None:
    """Note the code in the store, unless it holds runs of other code under that name."""
    surveys = surveys_of(points)
    if store.folder is None:
        return
    for (role, name), survey in surveys.items():
        kept = json.loads(store.recall(f"code {role} {name}") or "null")
        if kept and kept["digest"] != survey.digest and store.has_runs_with(role, name):
            changed = {part for part, _ in kept["parts"].items() ^ survey.parts.items()}
            raise InputError(
                f"the code of {name} has changed since the runs in {store.folder} were played (in "
                f"{', '.join(sorted(changed)[:5]) or 'its values'}), and old and new runs must not "
                f"mix. Choose another folder, or restore it from {_home(store.folder, name)}",
                "out",
            )
    for (role, name), survey in surveys.items():
        about = {key: getattr(survey, key) for key in ("digest", "parts", "constants")}
        store.replace(f"code {role} {name}", json.dumps(about | {"files": _texts(survey)}))
    save_sources(store.folder, surveys)


def save_sources(folder: Path, surveys: dict[tuple[str, str], Survey]) -> None:
    """Write code/NAME/FILE.py for each rule and class."""
    for (_, name), survey in surveys.items():
        (home := _home(folder, name)).mkdir(parents=True, exist_ok=True)
        for filename, text in _texts(survey).items():
            write_text(home / filename, text)
        if survey.constants:
            lines = (f"{key} = {value}\n" for key, value in survey.constants.items())
            write_text(home / "constants.txt", "".join(lines))


def _home(folder: Path, name: str) -> Path:
    return folder / FOLDER / _safe(name)


def _safe(name: Any) -> str:
    return re.sub(r"[^\w=-]+", "_", name).strip("_")[:80] or "_"


def _texts(survey: Survey) -> dict[str, str]:
    """By plain file names, which also stand for a notebook's cells."""
    texts: dict[str, str] = {}
    for path, text in survey.files.items():
        stem = _safe(Path(path).stem)
        texts[f"{stem}-{len(texts)}.py" if f"{stem}.py" in texts else f"{stem}.py"] = text
    return texts
