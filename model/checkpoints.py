"""A long run's state in a file, from which it carries on exactly as if never disturbed.

The file is NumPy's .npz, without pickles. Its checksums show damage.
"""

import json
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from upstream.inputs.errors import warn
from upstream.inputs.files import replacing
from upstream.inputs.release import version
from upstream.inputs.survey import Survey
from upstream.networks.catalogue import network_hash

from .engine import Engine
from .parameters import Parameters

FORMAT = 1
SECONDS = 60.0  # between two checkpoints


class Checkpoint:
    """`run` is whatever else fixes the run and its records, as plain data."""

    def __init__(self, path: str | os.PathLike[str], parameters: Parameters, *run: Any) -> None:
        self.path, self.parameters, self.run = Path(path), parameters, run
        self.due = time.monotonic() + SECONDS

    def load(self) -> tuple[dict[str, np.ndarray], list[dict[str, float]]] | None:
        """An engine's memory and the records so far, if the file is there and is this run's."""
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
                memory = {name: file[name] for name in file.files}
            about = json.loads(memory.pop("about").tobytes())
            if about["key"] == self._key():
                return memory, about["records"]
            cause = "is from another release, or of another run"
        except Exception as error:  # whatever damage makes of a zip file, it costs only this run
            cause = f"is damaged ({error})"
        warn(f"the checkpoint {self.path} {cause}, so its run begins again")
        return None

    def save_if_due(self, engine: Engine, records: list[dict[str, float]]) -> None:
        """Between rounds. A failure leaves the earlier checkpoint, and the run goes on."""
        if time.monotonic() < self.due:
            return
        if (memory := engine.memory()) is None:
            warn("this run gets no checkpoints: in Python, your code can keep state anywhere")
            self.due = float("inf")
            return
        about = json.dumps({"key": self._key(), "records": records}).encode()
        arrays: dict[str, Any] = memory | {"about": np.frombuffer(about, np.uint8)}
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self.path) as scratch, scratch.open("wb") as file:
                np.savez(file, **arrays)
        except OSError as error:
            warn(f"cannot save the checkpoint {self.path}: {error.strerror}")
        self.due = time.monotonic() + SECONDS

    def _key(self) -> dict[str, Any]:
        parameters = self.parameters
        run = [parameters.as_dict(), network_hash(parameters), Survey(parameters.own_code).digest]
        run += [parameters.start and parameters.start.identity, *self.run]
        if "compiled" in self.run:  # in a clone, the kernels can change within a release
            from .compiled.jit import FINGERPRINT

            run.append(FINGERPRINT)
        return {"format": FORMAT, "version": version(), "run": json.dumps(run)}
