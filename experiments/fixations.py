"""`fixation`: how likely one mutant is to take over."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from upstream.inputs.errors import InputError, quietly, warn
from upstream.inputs.values import whole
from upstream.model import Parameters
from upstream.model.running.arguments import as_parameters
from upstream.model.running.engine import DEFAULT_ENGINE
from upstream.model.setup.starts.mutant import OneMutant, read_place
from upstream.networks.building import build_network
from upstream.networks.network import Network

from .runner.grid import yield_to_settings
from .runner.planning import MAX_RUNS, Run, identity, plan_runs, run_seeds
from .runner.workers import Progress
from .statistics.intervals import probability_interval
from .study.description import Study
from .study.reporting import conducting


@dataclass(frozen=True)
class Fixation:
    """`probability` is `fixed / runs`, in a 95% Clopper–Pearson interval from `low` to `high`.

    Runs that ended with both strategies alive are `undecided`. They could still go either way,
    so `low` counts them as lost and `high` as fixed.
    """

    probability: float
    low: float
    high: float
    runs: int
    fixed: int
    lost: int
    undecided: int
    seed: int


def fixation(
    parameters: Parameters | None = None,
    *,
    mutant: Any = "GC",
    resident: Any = "CD",
    at: Any = "random",
    runs: int = 1000,
    seed: int | None = None,
    engine: str = DEFAULT_ENGINE,
    workers: int | None = None,
    client: Any = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
    no_inputs: bool | None = None,
    **keywords: Any,
) -> Fixation | pd.DataFrame:
    """The probability that one `mutant` among `resident`s takes over the whole network.

    Args:
        parameters: A `Parameters`, whose strategies are replaced. Or give its values as keywords.
        mutant, resident: Strategies, their names, or NAME:p:q.
        at: "random", "hub" (the largest degree) or "leaf" (the smallest, isolated players apart).
            Players of equal degree are equally likely. On a network that is the same in every
            run, also a player's name; or "each", which returns a table of all players, the best
            first, with name, degree, probability, low, high and runs.
        runs: How many runs to play, each on a new random network; with "each", for each player.
        seed, engine, workers, client, out, progress, no_inputs: As for `sweep`.
    """
    [no_inputs] = yield_to_settings(keywords, parameters, no_inputs=no_inputs)
    if "strategies" in keywords:
        raise InputError("fixation takes `mutant` and `resident`, not `strategies`", "strategies")
    parameters = replace(as_parameters(parameters, keywords), strategies=[mutant, resident])
    if len(parameters.population) != 2:
        raise InputError(f"name one mutant and one resident (got {parameters.strategies})")
    changes = parameters.changes.by_round.values() if parameters.changes else ()
    if parameters.mutation or any(float(one.get("mutation", 0)) for one in changes):
        raise InputError("mutation must be 0, or no strategy ever fixes", "mutation")
    for name in (name for name in ("start", "average_from") if getattr(parameters, name)):
        raise InputError(f"fixation follows one mutant to the end, so it takes no `{name}`", name)
    if hasattr(parameters.zealots, "held"):
        message = "fixation places the strategies itself, so `zealots` can only name a column"
        raise InputError(message, "zealots")
    if parameters.stop == "never":
        raise InputError(
            "fixation ends each run once one strategy is left, whatever `stop`", "stop"
        )
    with quietly():
        parameters = replace(parameters, stop=None)
    starts, runs = read_place(at, parameters), whole("runs", runs, 1, MAX_RUNS)
    if runs * len(starts) > MAX_RUNS:
        message = f"runs must be at most {MAX_RUNS // len(starts):,} for each of {len(starts):,}"
        raise InputError(f"{message} players (got {runs:,})", "runs")
    mutant, resident = parameters.population
    options = {"mutant": mutant, "resident": resident, "at": str(at), "runs": runs}
    study = Study.of_point("fixation", parameters, "strategies", **options, no_inputs=no_inputs)
    how = {"seed": seed, "engine": engine, "workers": workers, "client": client, "out": out}
    with conducting(study, [parameters], **how) as experiment:
        store, [engine] = experiment.store, experiment.engines([parameters])
        plan = [x for start in starts for x in _plan(parameters, start, runs, store.seed, engine)]
        results = experiment.play(plan, progress)
        shares = results[parameters.population[0].name].to_numpy().reshape(len(starts), runs)
        found = [_estimate(one, store.seed) for one in shares]
        each = len(starts) > 1
        summary = pd.DataFrame(map(vars, found))
        if each:
            summary = _ranked(summary, build_network(parameters, store.seed))
        done = (
            f"We played {runs:,} runs from one {mutant} among {resident}s"
            f"{', for each player in turn' * each}, and report the share in which it took over, "
            "with a 95% Clopper–Pearson interval that allows for undecided runs."
        )
        experiment.report(plan, (results, summary), done)
    return summary if each else found[0]


def _plan(parameters: Parameters, start: OneMutant, runs: int, seed: int, engine: str) -> list[Run]:
    with quietly():
        point = replace(parameters, start=start)
    if isinstance(start.at, int):  # so that players' estimates are independent
        return plan_runs(point, runs, None, seed, engine)
    setting = identity(point, engine)
    return [Run(point, setting, x, x, one, engine) for x, one in enumerate(run_seeds(seed, runs))]


def _estimate(shares: Any, seed: int) -> Fixation:
    runs, fixed, lost = len(shares), int((shares == 1).sum()), int((shares == 0).sum())
    low, high = probability_interval(fixed, runs)[0], probability_interval(runs - lost, runs)[1]
    return Fixation(fixed / runs, low, high, runs, fixed, lost, runs - fixed - lost, seed)


def _ranked(by_node: pd.DataFrame, network: Network) -> pd.DataFrame:
    if undecided := by_node["undecided"].sum():
        warn(
            f"{undecided:,} runs ended with both strategies alive, and the intervals allow for "
            "either outcome. More `rounds` may decide them"
        )
    names = pd.Series([network.name(node) for node in range(network.n)], dtype=object)
    table = by_node.assign(name=names.infer_objects(), degree=network.degrees)
    table = table.sort_values(["probability", "degree"], ascending=False, kind="stable")
    table = table[["name", "degree", "probability", "low", "high", "runs"]].reset_index(drop=True)
    table.attrs["seed"] = int(by_node["seed"].iloc[0])
    return table
