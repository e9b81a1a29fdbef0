"""`upstream run`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from upstream.experiments.runner.workers import MAX_WORKERS
from upstream.inputs.errors import WorkError
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import whole
from upstream.model import Parameters
from upstream.model.running.engine_choice import choose_engine
from upstream.networks.catalogue import kind_of

from . import options
from .display import describe, print_table, printing_afterwards, progress_bar, show, tell

if TYPE_CHECKING:
    from upstream.model import Result

MOST_ROWS = 20


@click.command()
@options.parameter_options()
@options.number("--runs", 1, "Runs to play, each on a new random network.")
@options.seed
@options.engine
@options.number("--workers", 1, "Processes to share the runs among, or threads for one large run.")
@click.option(
    "--out",
    metavar="FOLDER",
    help="Save the results and a figure here; a long run also keeps checkpoints here.",
)
@click.option("--overwrite", is_flag=True, help="Replace the results that --out already holds.")
@options.number("--record-every", None, "Rounds between saved records. By default rounds / 2000.")
@click.option(
    "--players/--no-players",
    default=None,
    help="Also save each player's last round. By default only with your own network or nodes.",
)
@click.option(
    "--replay", metavar="FILE", help="Save the first run as a .gif, or as one offline .html page."
)
@click.option(
    "--export", metavar="FILE", help="Save the first run's final network as .gexf or .graphml."
)
@options.record_start
@options.no_inputs
@options.output_format("csv")
@options.config
def run(
    runs: Any,
    seed: Any,
    engine: str | None,
    workers: Any,
    out: str | None,
    overwrite: bool,
    record_every: Any,
    players: bool | None,
    replay: str | None,
    export: str | None,
    record_start: bool | None,
    no_inputs: bool | None,
    style: str,
    **values: Any,
) -> None:
    """Play runs of one setting. The defaults are the paper's experiment."""
    parameters = Parameters(**options.given(values))
    engine = choose_engine(engine, parameters)
    workers = whole("workers", workers, 1, MAX_WORKERS)
    every = whole("record_every", record_every or max(1, parameters.rounds // 2000), low=1)

    from upstream.experiments import replicates
    from upstream.experiments.runner.planning import run_seeds

    recording: dict[str, Any] = {}
    if replay is not None:
        from upstream.viz.replay.saving import Recorder, replay_path, save_replay

        replay_path(replay, parameters)
        recording["watcher"] = Recorder()
    if export is not None:
        from upstream.model.running import graphs
        from upstream.model.running.input_files import input_files

        exported = graphs.export_path(export, input_files([parameters]))
    run_seeds(check_seed(seed), runs)  # refuse bad numbers before the folder is made
    folder = None
    if out is not None:
        from upstream.experiments import run_folder

        own_network = kind_of(parameters) is None or parameters.nodes is not None
        players = own_network and not no_inputs if players is None else players
        recording["record_players"] = players = players or bool(parameters.agent_reporters)
        claim = run_folder.claimed(out, parameters, overwrite, players, no_inputs)
        folder, package = click.get_current_context().with_resource(claim)
        seed = run_folder.first_seed(seed, folder)
    seeds = run_seeds(check_seed(seed), runs)
    if folder or record_every:
        recording |= {"record_every": every, "record_start": bool(record_start)}
    home = folder.path if folder else None
    with progress_bar(f"Playing with seed {seeds[0]}") as progress:
        results = replicates.repeat(
            parameters, seeds, workers, progress, home, engine=engine, **recording
        )

    with printing_afterwards(print_csv if style == "csv" else print_summary, results):
        if folder:
            from upstream.viz import axes, plot_series, plot_traits

            plot = plot_traits if parameters.evolve else plot_series
            figure = plot([result.series for result in results], describe(parameters))
            run_folder.save(
                folder, results, every, package, lambda path: axes.save_with_pdf(figure, path)
            )
            tell(f"Saved in {folder}")
        if export is not None:
            graphs.export(results[0].to_graph(), exported)
            tell(f"Saved {export}")
        if replay is not None:
            save_replay(results[0], replay)
            tell(f"Saved {replay}")
        for failure in (one._failure for one in results if one._failure):
            raise WorkError(failure)


def print_csv(results: list[Result]) -> None:
    """Print a row for each run."""
    from upstream.experiments.replicates import results_csv

    show(results_csv(results), end="")


def print_summary(results: list[Result]) -> None:
    """The runs, who won them, and how to repeat them."""
    from upstream.experiments.runner.outputs import reaching_the_end

    first, count = results[0], len(results)
    show(describe(first.parameters), end="\n\n")
    print_table(
        ["run", "seed", "rounds", *first.fractions],
        (
            [run, one.seed, f"{one.rounds_played:,}", *(f"{x:.2%}" for x in one.fractions.values())]
            for run, one in enumerate(results[:MOST_ROWS])
        ),
    )
    if count > MOST_ROWS:
        show(f"... and {count - MOST_ROWS:,} more; --format csv lists them all")
    show()
    for name in first.fractions:
        shares = [result.fractions[name] for result in results]
        line = f"{name} ends with {sum(shares) / count:.2%} of the players"
        if count > 1:
            line += (
                f" on average, and the majority in {sum(x > 0.5 for x in shares)} of {count} runs"
            )
        if first.time_means:
            mean = sum(one.time_means[f"{name}_time_mean"] for one in results) / count
            line += f". From round {first.parameters.average_from:,} on it averages {mean:.2%}"
        show(line + ".")
    for name in first.measures:
        mean = sum(one.measures[name] for one in results) / count
        show(f"{name} is {mean:.4g}{' on average' * (count > 1)}.")
    if count > 1:
        rounds = [first.parameters.rounds] * count
        show(reaching_the_end([one.rounds_played for one in results], rounds))
    show(f"Repeat this with --seed {first.seed}" + (f" --runs {count}" if count > 1 else ""))
