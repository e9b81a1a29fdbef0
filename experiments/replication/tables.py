"""Running the paper's experiments, and reading back the tables that they leave."""

from pathlib import Path
from typing import Any

import pandas as pd

from upstream.inputs.errors import InputError
from upstream.model import Parameters
from upstream.networks.building import build_network

from ..runner.outputs import write_table
from ..runner.planning import Run
from ..runner.playing import play_runs
from ..runner.store import open_store
from ..runner.workers import Progress, Workers
from .curves import COLUMNS, curves_of, expected_runs, trace
from .figures import FIGURES, NETWORKS, REALIZATIONS, Scale
from .mechanism import mechanism

SEED = 2010
SKETCH_SIZES = {
    "scale-free": 60,
    "regular-random": 30,
    "lattice": 49,
    "extended-cycle": 24,
    "cycle": 24,
}


def cost(numbers: list[int], scale: Scale) -> tuple[int, float]:
    """About how many runs these figures take from scratch, and how many seconds of one core."""
    runs = expected_runs(curves_of(numbers, scale), scale)
    runs += REALIZATIONS * scale.scale_free_runs * (2 in numbers)
    return runs, runs * scale.seconds_a_run


def compute(
    numbers: list[int],
    scale: Scale,
    out: Path,
    workers: Any = None,
    client: Any = None,
    progress: Progress | None = None,
) -> None:
    """Write figure-N.csv for each figure. Runs are stored in `out`, and shared among figures."""
    expected, _ = cost(numbers, scale)

    def report(done: float, planned: float | None) -> None:
        if progress:
            progress(done, max(expected, planned or 0))

    with Workers(workers, client) as pool, open_store(out, SEED) as store:

        def play(plan: list[Run]) -> pd.DataFrame:
            return play_runs(plan, store, pool, progress=report)

        if 1 in numbers:
            write_table(table_path(out, 1), sketches())
        if 2 in numbers:
            write_table(table_path(out, 2), mechanism(scale, SEED, play, pool))
        if curves := curves_of(numbers, scale):
            for number, table in trace(curves, scale, SEED, play).items():
                write_table(table_path(out, number), table)


def sketches() -> pd.DataFrame:
    """The table behind Figure 1: the edges of a small network of each kind."""
    parts = []
    for name in NETWORKS:
        network = build_network(Parameters(network=name, n=SKETCH_SIZES[name]), SEED)
        edges = pd.DataFrame(network.edges(), columns=["source", "target"])
        parts.append(edges.assign(network=name, n=network.n))
    return pd.concat(parts)[["network", "n", "source", "target"]]


def table_path(folder: Path, number: int) -> Path:
    """Where a figure's table is kept."""
    return folder / f"figure-{number}.csv"


def read_tables(folder: Path) -> dict[int, pd.DataFrame]:
    """The tables that the folder holds, by figure."""
    tables = {}
    for number, figure in FIGURES.items():
        path = table_path(folder, number)
        if not path.exists():
            continue
        try:
            table = pd.read_csv(path, dtype={"panel": str, "seed": str})
            if missing := set(COLUMNS if figure.panels else ["n"]) - set(table):
                raise ValueError(f"it has no column {missing.pop()!r}")
        except ValueError as error:
            raise InputError(f"{path} is not a table that we wrote: {error}") from None
        tables[number] = table.fillna({"panel": ""})
    return tables
