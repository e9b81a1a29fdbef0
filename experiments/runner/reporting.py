"""What an experiment leaves in its folder, beside the store."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from ..statistics.quantity import Quantity
from .methods import other_folder, reaching_the_end, write_methods
from .outputs import write_table
from .planning import Run
from .playing import SweepError
from .repeating import repetition
from .store import Store


@contextmanager
def listing_failures(store: Store) -> Iterator[None]:
    """Keep failures.csv up to date."""
    try:
        yield
    except SweepError as error:
        if store.folder:
            write_table(store.folder / "failures.csv", error.failures)
        raise
    if store.folder:
        (store.folder / "failures.csv").unlink(missing_ok=True)


def report(
    store: Store,
    plan: Sequence[Run],
    tables: tuple[pd.DataFrame, pd.DataFrame],
    done: str,
    parameters: Mapping[str, Any],
    options: Mapping[str, Any],
    libraries: Sequence[str] = (),
) -> None:
    """Write results.csv, summary.csv and methods.md. The two mappings repeat the experiment."""
    if store.folder is None:
        return
    results, summary = tables
    write_table(store.folder / "results.csv", results)
    write_table(store.folder / "summary.csv", summary)
    engines = {run.engine for run in plan}
    engine = "agents" if engines == {"agents"} else None
    more = {"seed": store.seed, "engine": engine, "out": other_folder(store.folder)}
    write_methods(
        store.folder,
        {id(run.parameters): run.parameters for run in plan}.values(),
        f"{done} {reaching_the_end(results['rounds_played'], results['rounds'])}",
        repetition(store.experiment, parameters, {**options, **more}),
        seed=store.seed,
        engines=engines | {store.recall("other engine") or plan[0].engine},
        releases=results["version_" if "version_" in results else "version"],
        libraries=libraries,
    )


def what_counts(plan: Sequence[Run], quantity: Quantity) -> str:
    """The outcome of a run, in words. A share without a name is that of each strategy."""
    averaged = any(run.parameters.average_from for run in plan)
    if not quantity.is_share:
        when = "the recorded rounds from `average_from` on" if averaged else "the last round"
        return f"the measure `{quantity.name}` in {when}"
    what = "mean share over the rounds from `average_from` on" if averaged else "final share"
    return f"{quantity.name or 'each strategy'}'s {what}"
