"""`save_replay`: play a run again, and write it to a file."""

from pathlib import Path

from upstream.experiments.runner.outputs import writable_folder
from upstream.inputs.errors import InputError
from upstream.inputs.files import replacing
from upstream.model import Parameters, Result, metrics
from upstream.model.simulation import begin

from ..networks import MOST_EDGES
from . import gif, page
from .recording import MOST_PLAYERS, Recording


def save_replay(result: Result, path: str | Path) -> None:
    """Write what `simulate` played as a .gif, or as one .html file that replays it offline.

    The page has every round of a run of up to 2,000, and evenly spaced ones of a longer or a very
    large run. The GIF has up to 80.
    """
    path, parameters = replay_path(path, result.parameters), result.parameters
    run = begin(parameters, result.seed, result.engine)
    title = f"{Path(run.engine.network.label).name}, b = {parameters.b:g}"
    recording = Recording(run.engine.network, parameters.population, title)
    recording.add(0, run.codes)
    while run.running:
        run.play(recording.spacing - run.round % recording.spacing)
        recording.add(run.round, run.codes)
    ending = run.round, metrics.fractions(parameters.population, run.codes)
    if ending != (result.rounds_played, result.fractions):
        raise InputError(
            "the run did not repeat itself from its seed and parameters; give a list of strategies "
            "as Parameters(start=…), and let your code draw only from self.random"
        )
    changes = parameters.changes.by_round if parameters.changes else {}
    marks = [(at, f"{name} = {text}") for at in changes for name, text in changes[at].items()]
    whole = [recording.until(run.round, run.codes, marks)]
    with replacing(path) as scratch:
        is_gif = path.suffix.lower() == ".gif"
        scratch.write_bytes(gif.render(whole) if is_gif else page.render(whole).encode())


def replay_path(name: str | Path, parameters: Parameters) -> Path:
    """Where this setting's replay can go, checked before the run."""
    path = Path(name)
    if path.suffix.lower() not in (".html", ".htm", ".gif") or path.is_dir():
        raise InputError(f"a replay is a file that ends in .html or .gif (got {path.name!r})")
    if parameters.n > MOST_PLAYERS or parameters.n * parameters.k > 2 * MOST_EDGES:
        limits = f"{MOST_PLAYERS:,} players and {MOST_EDGES:,} edges"
        raise InputError(f"a replay shows up to {limits} (got {parameters.n:,} players)")
    writable_folder(path.parent)
    return path
