"""`fixation`: how likely one mutant is to take over."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import choice, whole
from upstream.model import Parameters, simulate
from upstream.model.engine import DEFAULT_ENGINE
from upstream.model.engine_choice import choose_engine
from upstream.model.parameters import as_parameters
from upstream.model.population import PLACES, OneMutant

from .runner.planning import MAX_RUNS, run_seeds
from .runner.workers import Progress, Workers
from .statistics.intervals import probability_interval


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
    at: str = "random",
    runs: int = 1000,
    seed: int | None = None,
    engine: str = DEFAULT_ENGINE,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> Fixation:
    """The probability that one `mutant` among `resident`s takes over the whole network.

    Args:
        parameters: A `Parameters`, whose strategies are replaced. Or give its values as keywords.
        mutant, resident: Strategies, their names, or NAME:p:q.
        at: "random", "hub" (the largest degree) or "leaf" (the smallest, isolated players apart).
            Players of equal degree are equally likely.
        runs: How many runs to play, each on a new random network.
        seed, engine, workers, client, progress: As for `sweep`.
    """
    if "strategies" in keywords:
        raise InputError("fixation takes `mutant` and `resident`, not `strategies`", "strategies")
    parameters = replace(as_parameters(parameters, keywords), strategies=[mutant, resident])
    if len(parameters.population) != 2:
        raise InputError(f"name one mutant and one resident (got {parameters.strategies})")
    if parameters.mutation:
        raise InputError("mutation must be 0, or no strategy ever fixes", "mutation")
    start = OneMutant(choice("at", at, PLACES))
    runs = whole("runs", runs, 1, MAX_RUNS)
    seeds = run_seeds(check_seed(seed), runs)
    play = partial(_mutants_share, parameters, start, choose_engine(engine, parameters))
    with Workers(workers, client) as pool:
        shares = Counter(pool.map(play, seeds, progress and (lambda done: progress(done, runs))))
    fixed, lost = shares[1.0], shares[0.0]
    low, high = probability_interval(fixed, runs)[0], probability_interval(runs - lost, runs)[1]
    return Fixation(fixed / runs, low, high, runs, fixed, lost, runs - fixed - lost, seeds[0])


def _mutants_share(parameters: Parameters, start: OneMutant, engine: str, seed: int) -> float:
    result = simulate(parameters, seed, engine=engine, start=start)
    return result.fractions[parameters.population[0].name]
