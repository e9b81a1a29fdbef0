"""A long run's state in a file, from which it carries on exactly as if never disturbed.

The file is NumPy's .npz, without pickles, and its checksums show damage. It holds the engine's
arrays, the time sums, and as JSON the records and what identifies the run. A later release carries
on from the same round, though it may draw other random numbers from there.
"""

import json
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from upstream.inputs.errors import warn
from upstream.inputs.files import replacing
from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.legacy_fingerprint import LegacyFingerprint
from upstream.inputs.release import version
from upstream.networks.catalogue import network_hash

from .driver import Driver
from .engine import UnusableCheckpointError
from .parameters import SPECS, Parameters
from .usercode.patches import patched_members

FORMAT = 2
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
        try:
            with self.path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
                saved = {name: file[name] for name in file.files}
            about = json.loads(saved.pop("about").tobytes())
            if not (cause := self._mismatch(about["key"])) and about["key"]["format"] == 1:
                saved = _from_format_1(saved)
        except Exception as error:  # whatever damage makes of a zip file, it costs only this run
            cause = f"is damaged ({error})"
        try:
            if not cause:
                driver.apply_changes(int(saved["round"]) - 1)
                driver.engine.restore(saved)
                vars(driver.meter).update(about.get("meter", {}))
                driver.time_sums[:], driver.records = saved["time sums"], about["records"]
                return
        except UnusableCheckpointError as error:
            cause = str(error)
        warn(f"the checkpoint {self.path} {cause}, so its run begins again")

    def save_if_due(self, driver: Driver) -> None:
        """Between rounds. A failure leaves the earlier checkpoint, and the run goes on."""
        if time.monotonic() < self.due:
            return
        if (saved := driver.engine.save()) is None:
            warn("this run gets no checkpoints: in Python, your code can keep state anywhere")
            self.due = float("inf")
            return
        key = {"format": FORMAT, "version": version(), "run": json.dumps(self._identity(FORMAT))}
        meter = {name: getattr(driver.meter, name) for name in ("latest", "sums", "failures")}
        text = json.dumps({"key": key, "records": driver.records, "meter": meter})
        about = np.frombuffer(text.encode(), np.uint8)
        arrays: dict[str, Any] = saved | {"time sums": driver.time_sums, "about": about}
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
        code += [one.function for one in parameters.measures or () if one.is_own]
        digest = (Fingerprint if file_format > 1 else LegacyFingerprint)(code).digest
        start = parameters.start and parameters.start.identity
        values = parameters.as_dict() | (
            {"nodes": parameters.nodes.digest} if parameters.nodes else {}
        )
        return [values, network_hash(parameters), digest, start, *self.run]

    def _mismatch(self, key: dict[str, Any]) -> str:
        """Why the file cannot be used, if there is a reason."""
        if key["format"] > FORMAT:
            return f"is from a newer Upstream ({key['version']})"
        ours, theirs = json.loads(json.dumps(self._identity(key["format"]))), json.loads(key["run"])
        theirs[0] = {name: spec.default for name, spec in SPECS.items()} | theirs[0]  # later ones
        return "" if theirs[: len(ours)] == ours else "is of another run, or of other code"


def _from_format_1(old: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Release 1.2.0 had a layout for each of its three ways to play."""
    if "random" in old:  # the agents engine
        return old | {"player strategy": old["codes"], "time sums": old["sums"]}
    saved = {"player strategy": old["strategy"], "rng": old["rng"]}
    if "time_sums" in old:  # the fast path
        return saved | {"round": old["now"]["round"][0], "time sums": old["time_sums"]}
    saved |= {"round": old["round"][0], "time sums": old["time sums"]}
    saved["player played"] = old["played"]
    saved["player received"], saved["player given"] = old["tally"].T.copy()
    for name in (key.removeprefix("field ") for key in old if key.startswith("field ")):
        # Its bytes were 0 for unset, 1 for None, and 2 for a value whose type it did not save.
        saved |= {f"player {name}": old[f"field {name}"], f"untyped {name}": old[f"state {name}"]}
    return saved
