"""`upstream sweep`."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .display import print_frame, printing_afterwards, progress_bar, show, tell

if TYPE_CHECKING:
    import pandas as pd

    from upstream.experiments.runner.folders import Folder
    from upstream.experiments.sweeps import Swept

MOST_ROWS = 40


@click.command()
@options.parameter_options(repeatable=True)
@click.option(
    "--design",
    metavar="FILE",
    help="A table of points to play: a column a parameter, a row a point.",
)
@options.number("--runs", None, "Runs at each point, or on each of --networks.  [default: 10]")
@options.number("--networks", None, "Share this many networks among all runs. The paper has 5.")
@options.number("--record-every", None, "Also save series.csv, with a row every so many rounds.")
@click.option(
    "--players",
    is_flag=True,
    default=None,
    help="Also save players.csv, with a row for each player.",
)
@click.option(
    "--by",
    metavar="COLUMN",
    help="Summarize each group of players, such as by team; or each round.",
)
@options.record_start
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
@options.no_inputs
@options.config
def sweep(scheduler: str | None, out: str, players: bool | None, **values: Any) -> None:
    """Play many runs at every point of a grid.

    A parameter takes a list (--b 1.5,2) or a range (--b 1.1:3:0.1). One --strategies is one
    population, one --start one start, and one --evolve one set of traits; repeat them to sweep
    them. After any interruption the same command carries on, and more values or runs compute only
    what is new.
    """
    from upstream.experiments.runner.folders import Folder
    from upstream.experiments.study.reporting import PLOT
    from upstream.experiments.sweeps import play_sweep

    grid, others = options.split(values)
    if isinstance(grid.get("strategies"), tuple):
        grid["strategies"] = [[population] for population in grid["strategies"]]
    folder = Folder(out, PLOT)
    with progress_bar("Sweeping") as progress:
        others |= {"client": scheduler, "out": folder, "record_players": players}
        found = play_sweep(grid, progress, False, **others)
    interval = "student" if others.get("interval") == "student" else None
    if not found.failure:
        report(found, folder, interval, others.get("by"))
        return
    tell(f"The runs that failed are listed in {Path(out, 'failures.csv')}")
    with suppress(BrokenPipeError):
        report(found, folder, interval, others.get("by"))
    raise found.failure


def report(found: Swept, out: Folder, interval: str | None, by: Any) -> None:
    """Save the plots, and print the head of the summary."""
    from upstream.viz import plot_series, plot_sweep
    from upstream.viz.axes import save_with_pdf

    results, summary, series = found.results, found.summary, found.series
    if summary is None or summary.empty:
        tell(f"Saved results.csv and methods.md in {out}; no run has a value to summarize or draw.")
        return
    of = summary["measure"].iloc[0] if "strategy" not in summary else None
    files = ["series.csv", "series.png"] * (series is not None)
    files += ["players.csv"] * (out.path / "players.csv").exists()
    with printing_afterwards(print_summary, results, summary, of), out.saving() as staging:
        save_with_pdf(
            plot_sweep(summary, "round" if by == "round" else None, dodge=True),
            staging / "plot.png",
        )
        if series is not None:
            figure = plot_series(series, of=of if of in series else None, interval=interval)
            save_with_pdf(figure, staging / "series.png")
    show(
        f"Saved {', '.join([*files, 'results.csv'])}, summary.csv, methods.md and plot.png in {out}"
    )


def print_summary(results: pd.DataFrame, summary: pd.DataFrame, of: str | None) -> None:
    """Print the head of the summary, and what it rests on."""
    from upstream.experiments.runner.outputs import reaching_the_end
    from upstream.viz.varied import named, varied_parameters, without_mirror

    what = "measure" if of else "strategy"
    summary = named(summary if of else without_mirror(summary))
    columns = [*varied_parameters(summary), what, "mean", "low", "high", "runs"]
    if not of:
        summary = summary.assign(
            **{x: summary[x].map("{:.3f}".format) for x in ("mean", "low", "high")}
        )
    print_frame(summary[columns], MOST_ROWS)
    show(
        f"\n{len(results):,} runs with seed {results.attrs['seed']}; low to high is a 95% interval."
    )
    show(reaching_the_end(results["rounds_played"], results["rounds"]))
    if results["network_seed"].nunique() > 1:
        show("With shared networks it cannot allow for a rare network unlike all of these.")
    if "average_from" in summary and summary["average_from"].notna().any():
        show("The means are time means, over the rounds from --average-from on.")
