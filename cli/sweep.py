"""`upstream sweep`."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .display import print_table, printing_afterwards, progress_bar, show, tell

if TYPE_CHECKING:
    import pandas as pd

    from upstream.experiments.runner.folders import Folder

MOST_ROWS = 40


@click.command()
@options.parameter_options(repeatable=True)
@click.option("--config", metavar="FILE.toml", help="Read these settings from a file. Flags win.")
@click.option(
    "--design",
    metavar="FILE",
    help="A table of points to play: a column a parameter, a row a point.",
)
@options.number("--runs", None, "Runs at each point, or on each of --networks.  [default: 10]")
@options.number("--networks", None, "Share this many networks among all runs. The paper has 5.")
@options.number("--record-every", None, "Also save series.csv, with a row every so many rounds.")
@options.of
@options.interval
@options.seed
@options.engine
@options.workers
@options.scheduler
@click.option(
    "--out",
    metavar="FOLDER",
    default="results/sweep",
    show_default=True,
    help="Where runs are stored, and the tables and the plot go.",
)
def sweep(config: str | None, scheduler: str | None, out: str, **values: Any) -> None:
    """Play many runs at every point of a grid.

    A parameter takes a list (--b 1.5,2) or a range (--b 1.1:3:0.1). One --strategies is one
    population, one --start one start, and one --evolve one set of traits; repeat them to sweep
    them. After any interruption the same command carries on, and more values or runs compute only
    what is new.
    """
    from upstream import experiments
    from upstream.experiments.runner.config import read_config
    from upstream.experiments.runner.folders import Folder
    from upstream.experiments.runner.reporting import PLOT
    from upstream.experiments.sweeps import SUMMARIES

    in_file = read_config(config) if config is not None else {}
    settings = in_file | options.given(values)
    settings["settings"] = in_file.get("settings", {}) | (values["settings"] or {})
    if values["strategies"]:
        settings["strategies"] = [[population] for population in values["strategies"]]
    about = settings.get("of"), "student" if settings.get("interval") == "student" else None
    summaries: list[pd.DataFrame] = []
    click.get_current_context().call_on_close(partial(SUMMARIES.reset, SUMMARIES.set(summaries)))
    folder = Folder(out, PLOT, [config])
    try:
        with progress_bar("Sweeping") as progress:
            results = experiments.sweep(client=scheduler, out=folder, progress=progress, **settings)
    except experiments.SweepError as error:
        tell(f"The runs that failed are listed in {Path(out, 'failures.csv')}")
        with suppress(BrokenPipeError):
            report(error.results, summaries[-1], folder, *about)
        raise
    report(results, summaries[-1], folder, *about)


def report(
    series: pd.DataFrame, summary: pd.DataFrame, out: Folder, of: str | None, interval: str | None
) -> None:
    """Save the plots, and print the head of the summary."""
    from upstream.experiments.statistics.endings import is_series, last_rows
    from upstream.viz import plot_series, plot_sweep
    from upstream.viz.axes import save_with_pdf

    results = last_rows(series) if is_series(series) else series
    of = None if "of" in results else of  # then it is a setting of the user's code
    if summary.empty:
        tell(f"Saved results.csv and methods.md in {out}; no run has a value to summarize or draw.")
        return
    files = "results.csv, summary.csv, methods.md and plot.png"
    files = f"series.csv, series.png, {files}" if is_series(series) else files
    with printing_afterwards(print_summary, results, summary, of), out.saving() as staging:
        save_with_pdf(plot_sweep(summary), staging / "plot.png")
        if is_series(series):
            save_with_pdf(plot_series(series, of=of, interval=interval), staging / "series.png")
    show(f"Saved {files} in {out}")


def print_summary(results: pd.DataFrame, summary: pd.DataFrame, of: str | None) -> None:
    """Print the head of the summary, and what it rests on."""
    from upstream.experiments.runner.methods import reaching_the_end
    from upstream.viz.varied import named, varied_parameters, without_mirror

    what = "measure" if of else "strategy"
    summary = named(summary if of else without_mirror(summary))
    columns = [*varied_parameters(summary), what, "mean", "low", "high", "runs"]
    shown = summary.head(MOST_ROWS)
    shown = shown.assign(**{x: shown[x].map("{:.3f}".format) for x in ("mean", "low", "high")})
    print_table(
        columns, shown[columns].astype(object).where(shown.notna(), "").itertuples(index=False)
    )
    if len(summary) > MOST_ROWS:
        show(f"... and {len(summary) - MOST_ROWS:,} more rows")
    show(
        f"\n{len(results):,} runs with seed {results.attrs['seed']}; low to high is a 95% interval."
    )
    show(reaching_the_end(results["rounds_played"], results["rounds"]))
    if results["network_seed"].nunique() > 1:
        show("With shared networks it cannot allow for a rare network unlike all of these.")
    if "average_from" in summary and summary["average_from"].notna().any():
        show("The means are time means, over the rounds from --average-from on.")
