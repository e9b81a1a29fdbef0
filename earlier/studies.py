"""The runs in a folder that has no study.toml, as far as its tables and its store describe them."""

import json
import re
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.experiments.runner.planning import Run, identity
from upstream.experiments.runner.sources import home_of
from upstream.inputs.confinement import check_reading, may_read
from upstream.inputs.errors import InputError, quietly
from upstream.inputs.files import Copy
from upstream.inputs.loading import load
from upstream.model import Parameters
from upstream.model.measures import SHIPPED
from upstream.model.parameters import NAMES, WITH_SETTINGS
from upstream.model.running.engine import Preferred
from upstream.model.running.engine_choice import choose_engine
from upstream.model.setup.starts.mutant import read_place
from upstream.networks.catalogue import KINDS, NAMED, network_hash
from upstream.networks.reading.cells import unguarded

MUTANT = "one mutant at "
PLAYS_WHEN_LOADED = r"^(?!def |class |\s|#).*\b(sweep|simulate|threshold|fixation|sensitivity)\("


def stored_runs(folder: Path) -> pd.DataFrame:
    """A row for each run in the folder's store, with its setting. We open only a copy of it."""
    if not (path := folder / "runs.sqlite").is_file():
        return pd.DataFrame()
    check_reading(path)
    query = "SELECT setting, CAST(seed AS TEXT), rounds_played, fractions, version FROM runs"
    with tempfile.TemporaryDirectory() as scratch, suppress(sqlite3.Error, ValueError, TypeError):
        with closing(sqlite3.connect(shutil.copy(path, scratch))) as database:
            rows = database.execute(f"{query} WHERE error IS NULL").fetchall()
        heads = [json.loads(row[0]) | {"version": row[4], "seed": row[1]} for row in rows]
        ends = [{"rounds_played": row[2]} | json.loads(row[3]) for row in rows]
        table = pd.concat([pd.DataFrame(one, dtype=object) for one in (heads, ends)], axis=1)
        return table.where(table.notna(), "").astype(str)
    return pd.DataFrame()


def runs_of(folder: Path, table: pd.DataFrame) -> tuple[dict[int, Run], list[str]]:
    """The runs that can be played, by their rows in the table; and what the others lack."""
    shared, stored = _of_a_run(folder), stored_runs(folder)
    engines = dict(zip(stored.get("seed", ()), stored.get("engine", ()), strict=False))
    end = next(name for name in ("network_hash", "version", "seed") if name in table)
    names = [x for x in table.loc[:, :end] if x not in ("design_row", "version", "seed", "run")]
    runs, lacks, points = {}, dict[str, None](), dict[Any, Any]()
    for place, row in enumerate(table.to_dict("records")):
        values = {x: unguarded(row[x]) for x in names if row[x]} | shared
        values["engine"] = values.get("engine") or engines.get(row["seed"])
        if (key := tuple(values.items())) not in points:
            try:
                with quietly():
                    points[key] = _point(folder, values)
            except InputError as error:
                points[key], lacks[str(error)] = None, None
        if points[key]:
            point, engine = points[key]
            number = int(row.get("run", place))
            runs[place] = Run(
                point, identity(point, engine), place, number, int(row["seed"]), engine
            )
    return runs, list(lacks)


def _of_a_run(folder: Path) -> dict[str, Any]:
    if not (path := folder / "parameters.json").is_file():
        return {}
    check_reading(path)
    try:
        about = json.loads(path.read_bytes())
        values = about["parameters"] | {x: about[x] for x in ("engine", "network_hash")}
        return {name: one for name, one in values.items() if isinstance(one, str | int | float)}
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error!r})") from None


def record_every_of(folder: Path) -> int:
    """The rounds between the records of a `run`, on which its measures' time means depend."""
    if not (_of_a_run(folder) and (folder / "series.csv").is_file()):
        return 0
    every = json.loads((folder / "parameters.json").read_bytes()).get("record_every")
    return every if isinstance(every, int) and every > 0 else 0


def _point(folder: Path, values: dict[str, Any]) -> tuple[Parameters, str]:
    digest, engine = values.pop("network_hash", None), values.pop("engine") or Preferred("compiled")
    mutant = (
        str(values.pop("start")) if str(values.get("start")).startswith((MUTANT, "one@")) else ""
    )
    for role in (x for x in WITH_SETTINGS if (folder / home_of(str(values.get(x)))).is_dir()):
        values[role] = _code(folder, role, values[role])
    for name in (x for x in ("network", "nodes", "start") if isinstance(values.get(x), str)):
        if values[name] not in (*KINDS, *NAMED) and not (name == "start" and "=" in values[name]):
            values[name] = _file(folder, name, values[name])
    if isinstance(listed := values.get("measures"), str):
        own = {x for x in listed.split(",") if x not in SHIPPED and (folder / home_of(x)).is_dir()}
        values["measures"] = [
            _code(folder, "measures", x) if x in own else x for x in listed.split(",")
        ]
    for name in (x for x in ("player_class", "scheduler_class") if isinstance(values.get(x), str)):
        raise InputError(f"the code of {values[name]}")
    settings = {name: values.pop(name) for name in list(values) if name not in NAMES}
    point = Parameters(**values, settings=settings)
    if digest and network_hash(point) != digest:
        raise InputError(f"the network {point.network} as it was, with the hash {digest}")
    if mutant:
        point = replace(
            point, start=read_place(mutant.removeprefix(MUTANT).removeprefix("one@"), point)[0]
        )
    return point, choose_engine(engine, point)


def _file(folder: Path, name: str, label: str) -> Copy:
    """A file that the user has put into the folder; or with their trust, the original."""
    file = re.split(r"[/\\]", label)[-1]
    for path in (folder / "inputs" / file, folder / file, Path(label)):
        if may_read(path) and Path(str(path).rpartition("@")[0] or path).is_file():
            return Copy(str(path), label)
    raise InputError(f"the {name} {label}, which you can put into {folder / 'inputs'}")


def _code(folder: Path, role: str, name: str) -> Any:
    for path in sorted((folder / home_of(name)).glob("*.py")):
        check_reading(path)
        text = path.read_text("utf-8", errors="replace")
        is_there = re.search(rf"^(def|class) {re.escape(name)}\b", text, re.MULTILINE)
        if is_there and not re.search(PLAYS_WHEN_LOADED, text, re.MULTILINE):
            return load(role, f"{path}:{name}")
    raise InputError(
        f"a module with the code of {name}; it has only a script or a notebook's cells"
    )
