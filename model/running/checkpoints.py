"""A long run's state in a file, from which it carries on exactly as if never disturbed.

The file is NumPy's .npz, without pickles, and its checksums show damage. It holds the arrays of a
`RunState`, and as JSON the rest of it and what identifies the run. A later release carries on from
the same round, though it may draw other random numbers from there.
"""

import json
import os
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from upstream.earlier.checkpoints import UnusableCheckpointError, upgrade
from upstream.earlier.fingerprints import LegacyFingerprint
from upstream.inputs.errors import warn
from upstream.inputs.files import refuse_input, replacing
from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.release import version
from upstream.networks.catalogue import network_hash

from ..parameters import SPECS, Parameters
from ..setup.usercode.patches import patched_members
from .driver import Driver
from .input_files import input_files
from .state import Readings, RunState

TIES = ("offsets", "targets", "weights")
FORMAT = 3
SECONDS = 60.0  # between two checkpoints


class Checkpoint:
    """`run` is whatever else fixes the run and its records, as plain data."""

    def __init__(self, path: str | os.PathLike[str], parameters: Parameters, *run: Any) -> None:
        self.path, self.parameters, self.run = Path(path), parameters, run
        self.due = time.monotonic() + SECONDS

    def restore(self, driver: Driver) -> None:
        """Carry on from the file, if it is there and is this run's."""
        if not self.path.exists():
            return
        refuse_input(self.path, input_files([self.parameters]))
        try:
            with self.path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
                saved = {name: file[name] for name in file.files}
            about = json.loads(saved.pop("about").tobytes())
        except Exception as error:  # whatever damage makes of a zip file, it costs only this run
            cause = f"is damaged ({error})"
        else:
            cause = self._mismatch(about["key"]) or _carry_on(driver, saved, about)
        if cause:
            warn(f"the checkpoint {self.path} {cause}, so its run begins again")

    def save_if_due(self, driver: Driver) -> None:
        """Between rounds. A failure leaves the earlier checkpoint, and the run goes on."""
        if time.monotonic() < self.due:
            return
        if not (state := driver.engine.hand_over()).is_whole:
            warn("this run gets no checkpoints: in Python, your code can keep state anywhere")
            self.due = float("inf")
            return
        arrays, about = _to_file(state)
        key = {"format": FORMAT, "version": version(), "run": json.dumps(self._identity(FORMAT))}
        arrays["about"] = np.frombuffer(json.dumps(about | {"key": key}).encode(), np.uint8)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self.path) as scratch, scratch.open("wb") as file:
                np.savez(file, **arrays)
        except OSError as error:
            warn(f"cannot save the checkpoint {self.path}: {error.strerror}")
        self.due = time.monotonic() + SECONDS

    def _identity(self, file_format: int) -> list[Any]:
        parameters = self.parameters
        code = [*parameters.own_code, *patched_members().values()]
        code += [one for role, _, one in parameters._all_code if role in ("network", "measures")]
        digest = (Fingerprint if file_format > 1 else LegacyFingerprint)(code).digest
        start = parameters.start and parameters.start.identity
        values = parameters.as_dict() | {"agent_reporters": None}  # which look only at the end
        values |= {"nodes": parameters.nodes.digest} if parameters.nodes else {}
        if hasattr(parameters.zealots, "identity"):
            values["zealots"] = parameters.zealots.identity
        return [values, network_hash(parameters), digest, start, *self.run]

    def _mismatch(self, key: dict[str, Any]) -> str:
        """Why the file cannot be used, if there is a reason."""
        if key["format"] > FORMAT:
            return f"is from a newer Upstream ({key['version']})"
        ours, theirs = json.loads(json.dumps(self._identity(key["format"]))), json.loads(key["run"])
        theirs[0] = {name: spec.default for name, spec in SPECS.items()} | theirs[0]  # later ones
        return "" if theirs[: len(ours)] == ours else "is of another run, or of other code"


def _carry_on(driver: Driver, saved: dict[str, np.ndarray], about: dict[str, Any]) -> str:
    """Take a run from its start to the saved state. If it cannot go there, this returns why."""
    try:
        upgrade(saved, about, driver.engine)
    except UnusableCheckpointError as error:
        return str(error)
    if "kept" in saved and len(saved["kept"]) != len(driver.engine.state.first_containers):
        return "is of players who began with other lists or dicts"
    driver.apply_changes(int(saved["round"]) - 1)  # one by one, since each acts on the players
    driver.engine.take_up(_from_file(saved, about, driver.engine.hand_over()))
    return ""


def _to_file(state: RunState) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arrays, and what goes into JSON. The parameters and the changes follow from the round."""
    arrays = {"round": state.round[0], "rng": state.rng, "time sums": state.time_sums}
    for role, columns in state.columns.items():
        arrays |= {f"{role} {name}": array for name, array in columns.arrays.items()}
    arrays |= {f"working {name}": array for name, array in state.working.items()}
    if state.has_containers:
        arrays |= {"heap": state.heap.used, "kept": state.heap.kept_places}
    if state.has_own_ties:
        ties = {f"ties {name}": getattr(state.network, name) for name in TIES}
        arrays |= {name: array for name, array in ties.items() if array is not None}
    about = {"texts": state.columns["player"].texts, "has_namesakes": state.has_namesakes}
    return arrays, about | {"records": state.records, "meter": asdict(state.readings)}


def _from_file(saved: dict[str, np.ndarray], about: dict[str, Any], first: RunState) -> RunState:
    """The saved state. `first` is that of the same run, set up but with no round played."""
    state = RunState(first.parameters, saved["rng"], first.heap_class)
    state.pending, state.first_containers = first.pending, first.first_containers
    state.round[0], state.time_sums[:] = saved["round"], saved["time sums"]
    state.has_namesakes, state.records = about["has_namesakes"], about["records"]
    state.readings = Readings(**about["meter"])
    state.clear_columns(about["texts"])
    parts = {role: columns.arrays for role, columns in state.columns.items()}
    parts |= {"working": state.working, "ties": (ties := dict[str, Any]())}
    for key, array in saved.items():
        part, _, name = key.partition(" ")
        parts.get(part, {})[name] = array
    state.network = replace(first.network, **ties) if ties else first.network
    state.has_own_ties = bool(ties) or first.has_own_ties
    state.unwritten_ties[:] = bool(ties)
    if "heap" in saved:
        state.heap.restore(saved["heap"])
    if "kept" in saved:
        state.heap.kept, state.heap.kept_places = first.first_containers, saved["kept"]
    return state
