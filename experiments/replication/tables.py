"""Running the paper's experiments, and reading back the tables that they leave."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.inputs.errors import InputError
from upstream.inputs.files import is_among
from upstream.model import Parameters
from upstream.networks.building import build_network
from upstream.networks.catalogue import DEFAULT_N

from ..runner.folders import MANIFEST, Folder, write_all
from ..runner.outputs import write_table
from ..runner.planning import Run
from ..runner.playing import play_runs
from ..runner.store import FILE, open_store
from ..runner.workers import Progress, Workers
from ..study.description import Study
from ..study.methods import FILE as METHODS_FILE
from ..study.methods import methods_text
from ..study.packing import Package
from .cost import Cost, estimate
from .curves import COLUMNS, curves_of, expected_runs, trace
from .extra_runs import add_runs
from .figures import FIGURES, LOOKS, NETWORKS, REALIZATIONS, SCALES, Scale
from .mechanism import mechanism

SEED = 2010
GIVEN = "tables that were given"  # as the source of a table whose first runs no store here has
METHODS, REPORT = ["methods.md"], ("claims.csv", "report.html")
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
    out: Folder,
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

    with Workers(workers, client) as pool, out.opened(needs_lock=True), ExitStack() as stack:
        if not (out.path / FILE).exists():  # so that a refusal leaves no new store
            _claim_tables(out, [], numbers, given)
        store = stack.enter_context(open_store(out, SEED, "sweep", METHODS, METHODS))
        written = _claim_tables(out, store.settings(), numbers, given)
        package = _package(out, numbers, scale, given)
        out.write_manifest()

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
        _write_tables(out, tables, written)  # so that they are there while runs are being added
        add_runs(tables, numbers, scale, SEED, play, pool)
        _write_tables(out, tables, written)
        _write_study(out, package, list(played.values()), releases)


def pictures_of(number: int) -> list[str]:
    """The files in which a figure is drawn."""
    return [f"figure-{number}.png", f"figure-{number}.pdf"]


def claim_report(out: Folder, numbers: Iterable[int]) -> None:
    """Refuse, unless we may write the claims, the report and the pictures of these figures."""
    if out.is_earlier or (out.source is None and not (out.path / MANIFEST).exists()):
        out.adopt([*REPORT, *(name for number in FIGURES for name in pictures_of(number))], None)
    out.claim([*REPORT, *(name for number in numbers for name in pictures_of(number))])


def _claim_tables(
    out: Folder, settings: list[Any], numbers: list[int], given: Path | None
) -> list[int]:
    """Check the folder before any run is played, and return the figures whose tables we write.

    A table may be replaced only if the store, which has these `settings`, holds its runs. Given
    tables are inputs, unless they are this store's own, and we add to them in place.
    """
    held, sizes = read_tables(out.path), {one.get("n", DEFAULT_N) for one in settings}
    stored = [x for x, table in held.items() if x == 1 or set(table["n"]) <= sizes]
    out.adopt([table_name(number) for number in stored if out.is_earlier], out.source)
    if given is not None and not is_among(out.path, [given]):
        numbers = sorted(read_tables(given))
        out.inputs |= {given / table_name(number) for number in numbers}
        out.use_source(GIVEN)
    elif given is not None:
        numbers = [number for number in numbers if number in held]
    out.claim(map(table_name, numbers))
    claim_report(out, {*held, *numbers})
    return numbers


def _write_tables(out: Folder, tables: dict[int, pd.DataFrame], numbers: list[int]) -> None:
    drawn = {table_name(number): [*REPORT, *pictures_of(number)] for number in numbers}
    with out.saving(drawn_from=drawn) as staging:
        for number in numbers:
            write_table(staging / table_name(number), tables[number])


def _package(out: Folder, numbers: list[int], scale: Scale, given: Path | None) -> Package:
    named = (x for x, one in SCALES.items() if one._replace(most_runs=scale.most_runs) == scale)
    source = {"redraw": str(given)} if given else {"scale": next(named, "full")}
    study = Study("paper").having(figures=list(numbers), **source, most_runs=scale.most_runs)
    return Package(
        study, [], out, lacks=["the runs behind the tables that were given"] * bool(given)
    )


def _write_study(out: Folder, package: Package, runs: list[Run], releases: set[str]) -> None:
    figures, most_runs = (package.study.options[name] for name in ("figures", "most_runs"))
    done = (
        f"We played {len(runs):,} runs for the paper's figures {', '.join(map(str, figures))}, on "
        f"{REALIZATIONS} realizations of each random network. Points that could decide an open "
        f"claim were played afresh, up to {LOOKS} times and with up to {most_runs} runs, "
        "with intervals that allow for the repeated looks."
    )
    points = list({id(run.parameters): run.parameters for run in runs}.values())
    about: dict[str, Any] = {"seed": SEED, "engines": ["compiled"], "releases": releases}
    methods = {METHODS_FILE: methods_text(package.study, points, done, out.path, **about)}
    with out.saving(is_derived=True) as staging:
        write_all(staging, methods | package.files(redraw=None))


def sketches() -> pd.DataFrame:
    """The table behind Figure 1: the edges of a small network of each kind."""
    parts = []
    for name in NETWORKS:
        network = build_network(Parameters(network=name, n=SKETCH_SIZES[name]), SEED)
        edges = pd.DataFrame(network.edges(), columns=["source", "target"])
        parts.append(edges.assign(network=name, n=network.n))
    return pd.concat(parts)[["network", "n", "source", "target"]]


def table_name(number: int) -> str:
    """The file in which a figure's table is kept."""
    return f"figure-{number}.csv"


def read_tables(folder: Path) -> dict[int, pd.DataFrame]:
    """The tables that the folder holds, by figure."""
    tables = {}
    for number, figure in FIGURES.items():
        path = folder / table_name(number)
        if not path.exists():
            continue
        try:
            table = pd.read_csv(path, dtype={"panel": str, "seed": str})
            if missing := set(COLUMNS if figure.panels else ["n"]) - set(table):
                raise ValueError(f"it has no column {missing.pop()!r}")
            if table.empty:
                raise ValueError("it has no rows below its header")
            for name in (x for x in ("n", "b", "mean", "runs") if x in table):
                may_be_empty = name == "mean" or (name == "runs" and not figure.panels)
                if pd.to_numeric(table[name]).isna().any() and not may_be_empty:
                    raise ValueError(f"a row is cut short, or has no {name}")
        except ValueError as error:
            raise InputError(f"{path} is not a table that we wrote: {error}") from None
        tables[number] = table.fillna({"panel": ""})
    return tables
