"""Progress on standard error, and tables for people on standard output."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from upstream.experiments.runner.outputs import distinct_texts
from upstream.experiments.runner.workers import Progress
from upstream.inputs.errors import printable
from upstream.inputs.loading import name_of
from upstream.model import Parameters
from upstream.networks.catalogue import OPTION_DEFAULTS

LOG_SECONDS = 10


def show(text: str = "", end: str = "\n") -> None:
    """Print a result. Control characters, as a name from a file may have, are spelt out."""
    print(printable(text), end=end)


def tell(text: str) -> None:
    """Print a notice on standard error. If nobody reads it any more, the work goes on."""
    with suppress(OSError):
        print(printable(text), file=sys.stderr)


@contextmanager
def printing_afterwards(print_results: Callable[..., None], *arguments: Any) -> Iterator[None]:
    """Save first, so that a closed pipe loses nothing. If saving fails, the results still print."""
    try:
        yield
    except Exception:
        with suppress(OSError):
            print_results(*arguments)
        raise
    print_results(*arguments)


@contextmanager
def progress_bar(doing: str) -> Iterator[Progress]:
    """A bar in a terminal; in a log file, a line now and then."""
    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    bar = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TextColumn("runs,"),
        rich.TimeRemainingColumn(),
        rich.TextColumn("left"),
        console=console,
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=300,
        disable=not console.is_terminal,
    )
    task = bar.add_task(doing, total=None)
    logged_at = time.monotonic() - LOG_SECONDS + 1

    def update(done: float, total: float | None) -> None:
        nonlocal logged_at
        if bar.tasks[0].total is None and total is not None:
            bar.reset(task, total=total, completed=int(done))  # stored runs tell nothing of speed
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and time.monotonic() - logged_at > LOG_SECONDS:
            logged_at, left = time.monotonic(), bar.tasks[0].time_remaining
            line = f"{doing}: {int(done):,}" + (f" of {total:,} runs" if total else " runs")
            tell(line + (f", {timedelta(seconds=left)} left" if left else ""))

    with bar:
        yield update


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns aligned on the right."""
    lines = [[printable(str(cell)).replace("\n", "\\n") for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        show("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))


def print_frame(table: Any, most_rows: int = 2**62) -> None:
    """A DataFrame, with as many digits as tell the numbers of a row or of a column apart."""
    shown = table.head(most_rows)
    cells = shown.astype(object).where(shown.notna(), "")
    floats = list(shown.select_dtypes(float))
    results = [name for name in floats if name in ("mean", "threshold", "low", "high")]
    for name in floats:
        cells[name] = distinct_texts(shown[name])
    if results:
        cells[results] = [distinct_texts(row) for row in shown[results].to_numpy()]
    print_table(list(table), cells.replace("nan", "").to_numpy().tolist())
    if len(table) > most_rows:
        show(f"... and {len(table) - most_rows:,} more rows")


def describe(parameters: Parameters, without: str = "", in_full: bool = False) -> str:
    """A setting in one line; `in_full`, with the strength and the pace of selection."""
    players = " against ".join(strategy.name for strategy in parameters.population)
    parts = [
        f"{players} on {parameters.network}" + (", directed" if parameters.directed else ""),
        "weighted" if parameters.weighted else "",
        f"{len(parameters.network.slices):,} slices, dwell {parameters.dwell}"
        if parameters.time
        else "",
        *(f"{name} = {getattr(parameters, name)}" for name in "nk" if name != without),
        *(
            f"{name} {value:g}"
            for name in (*OPTION_DEFAULTS, "assortativity")
            if (value := getattr(parameters, name)) is not None and name != without
        ),
        *(f"{name} = {getattr(parameters, name):g}" for name in "bcp" if name != without),
        f"{name_of(parameters.rule)} rule",
        f"β = {parameters.beta:g}" if in_full and parameters.beta is not None else "",
        f"{parameters.updates:,} update{'s' * (parameters.updates != 1)} a round" * in_full,
        *(name_of(one) for one in (parameters.player_class, parameters.scheduler_class) if one),
        *(
            f"{name} = {value}"
            for name, value in parameters.all_settings.items()
            if name != without
        ),
        "average payoff" if parameters.payoff == "average" else "",
        f"mutation {parameters.mutation:g}"
        if parameters.mutation and without != "mutation"
        else "",
        f"evolving {parameters.evolve} in steps of {parameters.mutation_size:g}"
        if parameters.evolve
        else "",
        f"zealots {parameters.zealots}" if parameters.zealots else "",
        f"from {parameters.start}" if parameters.start else "",
        f"changes {parameters.changes}" if parameters.changes else "",
    ]
    return ", ".join(filter(None, parts))
