"""What an experiment leaves in its folder, beside the store."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.model import Parameters
from upstream.model.running.input_files import input_files

from ..statistics.quantity import Quantity
from .folders import Folder
from .methods import other_folder, reaching_the_end, write_methods
from .outputs import table_text, write_table
from .planning import Run
from .playing import SweepError
from .repeating import repetition
from .store import Store, open_store

TABLES = ("results.csv", "summary.csv", "methods.md", "failures.csv")
PLOT, SERIES_PLOT = ("plot.png", "plot.pdf"), ("series.png", "series.pdf")
# For each table, the files that no longer fit once it has changed.
DRAWN_FROM = {
    "results.csv": ("series.csv", "design-played.csv", *PLOT, *SERIES_PLOT),
    "summary.csv": (*PLOT, *SERIES_PLOT),
    "series.csv": SERIES_PLOT,
}


def folder_for(out: Any, points: Iterable[Parameters], *inputs: Any) -> Folder | None:
    """The folder that `out` names, for runs of these points that also read these files."""
    if out is None:
        return None
    folder = out if isinstance(out, Folder) else Folder(out)
    folder.inputs |= input_files(points) | {one for one in inputs if isinstance(one, str | Path)}
    return folder


@contextmanager
def storing(
    folder: Folder | None, seed: int | None, experiment: str, more: Sequence[str] = ()
) -> Iterator[Store]:
    """The store of an experiment that saves the `TABLES` and `more`. It keeps failures.csv true."""
    earlier = (*TABLES, *DRAWN_FROM["results.csv"], "earlier-results.csv")
    with open_store(folder, seed, experiment, (*TABLES, *more), earlier) as store:
        try:
            yield store
        except SweepError as error:
            if folder:
                folder.write_texts({"failures.csv": table_text(error.failures)})
            raise
        if folder:
            folder.remove(["failures.csv"])


def report(
    store: Store,
    plan: Sequence[Run],
    tables: tuple[pd.DataFrame, pd.DataFrame],
    done: str,
    parameters: Mapping[str, Any],
    options: Mapping[str, Any],
    libraries: Sequence[str] = (),
    write_more: Callable[[Path], None] | None = None,
) -> None:
    """Save results.csv, summary.csv, methods.md, and what `write_more` puts beside them.

    The two mappings repeat the experiment.
    """
    if store.folder is None:
        return
    results, summary = tables
    engines = {run.engine for run in plan}
    engine = "agents" if engines == {"agents"} else None
    more = {"seed": store.seed, "engine": engine, "out": other_folder(store.folder.path)}
    with store.folder.saving(drawn_from=DRAWN_FROM) as staging:
        write_table(staging / "results.csv", results)
        write_table(staging / "summary.csv", summary)
        write_methods(
            staging,
            {id(run.parameters): run.parameters for run in plan}.values(),
            f"{done} {reaching_the_end(results['rounds_played'], results['rounds'])}",
            repetition(store.experiment, parameters, {**options, **more}),
            seed=store.seed,
            engines=engines | {store.recall("other engine") or plan[0].engine},
            releases=results["version_" if "version_" in results else "version"],
            libraries=libraries,
        )
        if write_more:
            write_more(staging)


def what_counts(plan: Sequence[Run], quantity: Quantity) -> str:
    """The outcome of a run, in words. A share without a name is that of each strategy."""
    averaged = any(run.parameters.average_from for run in plan)
    if not quantity.is_share:
        when = "the recorded rounds from `average_from` on" if averaged else "the last round"
        return f"the measure `{quantity.name}` in {when}"
    what = "mean share over the rounds from `average_from` on" if averaged else "final share"
    return f"{quantity.name or 'each strategy'}'s {what}"
