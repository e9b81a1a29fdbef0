"""Running the paper's experiments, and reading back the tables that they leave."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.inputs.errors import InputError
from upstream.model import Parameters
from upstream.networks.building import build_network

from ..runner.methods import other_folder, write_methods
from ..runner.outputs import write_table
from ..runner.planning import Run
from ..runner.playing import play_runs
from ..runner.store import open_store
from ..runner.workers import Progress, Workers
from .cost import Cost, estimate
from .curves import COLUMNS, curves_of, expected_runs, trace
from .extra_runs import add_runs
from .figures import FIGURES, LOOKS, NETWORKS, REALIZATIONS, SCALES, Scale
from .mechanism import mechanism

SEED = 2010
SKETCH_SIZES = {
    "scale-free": 60,
    "regular-random": 30,
    "lattice": 49,
    "extended-cycle": 24,
    "cycle": 24,
}


def compute(
    numbers: list[int],
    scale: Scale,
    out: Path,
    workers: Any = None,
    client: Any = None,
    progress: Progress | None = None,
    on_cost: Callable[[Cost], None] | None = None,
    given: Path | None = None,
) -> None:
    """Write figure-N.csv for each figure. Runs are stored in `out`, and shared among figures.

    With a folder of tables `given`, only their open claims get runs.
    """
    curves, played = curves_of(numbers, scale), dict[tuple[str, int], Run]()
    expected = expected_runs(curves, scale) if given is None else 0
    releases, fresh = set[str](), 0

    with Workers(workers, client) as pool, open_store(out, SEED) as store:

        def play(plan: list[Run]) -> pd.DataFrame:
            played.update({(run.setting, run.replicate): run for run in plan})
            before, counts = fresh, list[float]()

            def report(done: float, planned: float | None) -> None:
                """Leave out the stored runs, which would make the pace look too good."""
                nonlocal fresh
                counts.append(done)
                fresh = before + int(done - counts[0])
                left = int((planned or 0) - done) + max(0, expected - len(played))
                if progress:
                    progress(fresh, fresh + left)

            results = play_runs(plan, store, pool, progress=report)
            releases.update(results["version"])
            return results

        tables = read_tables(given) if given else {}
        if given is None:
            if curves and on_cost:
                on_cost(estimate(curves, scale, store, play))
            tables |= {1: sketches()} if 1 in numbers else {}
            tables |= {2: mechanism(scale, SEED, play, pool)} if 2 in numbers else {}
            tables |= trace(curves, scale, SEED, play) if curves else {}
        _write_tables(out, tables)  # so that they are there while runs are being added
        add_runs(tables, numbers, scale, SEED, play, pool)
        _write_tables(out, tables)
    _write_methods(out, numbers, scale, list(played.values()), releases, given)


def _write_tables(out: Path, tables: dict[int, pd.DataFrame]) -> None:
    for number, table in tables.items():
        write_table(table_path(out, number), table)


def _write_methods(
    out: Path,
    numbers: list[int],
    scale: Scale,
    runs: list[Run],
    releases: set[str],
    given: Path | None,
) -> None:
    name = next(
        (
            x
            for x, one in SCALES.items()
            if one._replace(most_runs=0) == scale._replace(most_runs=0)
        ),
        "full",
    )
    done = (
        f"We played {len(runs):,} runs for the paper's figures {', '.join(map(str, numbers))}, on "
        f"{REALIZATIONS} realizations of each random network. Points that could decide an open "
        f"claim were played afresh, up to {LOOKS} times and with up to {scale.most_runs} runs, "
        "with intervals that allow for the repeated looks."
    )
    source = ["--redraw", str(given)] if given else ["--scale", name]
    options = [*source, "--most-runs", str(scale.most_runs), "--out", other_folder(out)]
    repeat = shlex.join(["upstream", "paper", *map(str, numbers), *options])
    points = {id(run.parameters): run.parameters for run in runs}.values()
    write_methods(out, points, done, repeat, seed=SEED, engines=["compiled"], releases=releases)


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
