"""`save_replay`: write a run to a file, as it was recorded or by playing it again."""

from pathlib import Path

from upstream.inputs.errors import InputError, notify
from upstream.inputs.files import named_output, replacing
from upstream.inputs.values import refuse_model
from upstream.model import Parameters, Result
from upstream.model.running import metrics
from upstream.model.running.driver import Driver
from upstream.model.running.input_files import input_files
from upstream.model.running.measuring import Meter
from upstream.model.running.state import Readings
from upstream.model.simulation import begin
from upstream.networks.building import build_network

from ..networks import MOST_EDGES
from . import gif, page
from .recording import MOST_PLAYERS, Recording


class Recorder:
    """Watches one run as the driver plays it. `recording` is whole once the run is over."""

    def __init__(self) -> None:
        self.recording: Recording | None = None
        self._values: dict[int, dict[str, float]] = {}

    def watch(self, run: Driver) -> int:
        """Take what is due, and return the next round to be seen."""
        engine, parameters = run.engine, run.engine.parameters
        if not run.round:
            network = (
                build_network(parameters, parameters._seed or 0)
                if parameters.time
                else engine.network
            )
            title = f"{Path(network.label).name}, b = {parameters.b:g}"
            changes = parameters.changes.by_round if parameters.changes else {}
            marks = [(at, f"{x} = {text}") for at in changes for x, text in changes[at].items()]
            self.recording = Recording(network, parameters, title, marks=marks)
        if not (recording := self.recording):  # a checkpoint has skipped the start
            return parameters.rounds
        if run.round and parameters.measures:
            Meter(engine, readings := Readings()).take(engine.snapshot(), run.running, 1)
            self._values[run.round] = readings.latest
        spacing = recording.spacing
        recording.add(engine, run.codes)
        if run.running and recording.spacing != spacing:  # it has dropped every other frame
            self._values = {x: self._values[x] for x in recording.frames if x in self._values}
        if not run.running:
            self.recording = whole = recording.until(engine)
            for column in (one.columns[0] for one in parameters.measures or ()):
                values = (self._values.get(at, {}) for at in whole.frames)
                whole.measured[column] = [one.get(column, float("nan")) for one in values]
        return (run.round // recording.spacing + 1) * recording.spacing


def save_replay(result: Result, path: str | Path) -> None:
    """Write what `simulate` played as a .gif, or as one .html file that replays it offline.

    The page has every round of a run of up to 2,000, and evenly spaced ones of a longer or a very
    large run. The GIF has up to 80. Both show evolving traits, changing ties and measures.
    """
    refuse_model(result, "save_replay", "the result of simulate(...)")
    path = replay_path(path, result.parameters)
    recording = getattr(result._watcher, "recording", None) or _played_again(result)
    is_gif = path.suffix.lower() == ".gif"
    if result.parameters.nodes and not is_gif and (held := page.personal_data(recording)):
        notify(f"whoever gets {path} can read {', '.join(held)}")
    with replacing(path) as scratch:
        scratch.write_bytes(
            gif.render([recording]) if is_gif else page.render([recording]).encode()
        )


def _played_again(result: Result) -> Recording:
    run, recorder = begin(result.parameters, result.seed, result.engine), Recorder()
    run.run(watch=recorder.watch)
    ending = run.round, metrics.fractions(result.parameters.population, run.codes)
    if ending != (result.rounds_played, result.fractions) or not recorder.recording:
        raise InputError(
            "the run did not repeat itself from its seed and parameters; give a list of strategies "
            "as Parameters(start=…), and let your code draw only from self.random"
        )
    return recorder.recording


def replay_path(name: str | Path, parameters: Parameters) -> Path:
    """Where this setting's replay can go, checked before the run."""
    path = Path(name)
    if path.suffix.lower() not in (".html", ".htm", ".gif") or path.is_dir():
        raise InputError(f"a replay is a file that ends in .html or .gif (got {path.name!r})")
    if parameters.n > MOST_PLAYERS or parameters.n * parameters.k > 2 * MOST_EDGES:
        limits = f"{MOST_PLAYERS:,} players and {MOST_EDGES:,} edges"
        raise InputError(f"a replay shows up to {limits} (got {parameters.n:,} players)")
    return named_output(path, input_files([parameters]))
