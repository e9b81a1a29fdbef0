"""`invasion`: who takes over from whom, and who holds the population when mutations are rare."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from upstream.inputs.errors import InputError, quietly, warn
from upstream.inputs.seeds import derive
from upstream.inputs.values import whole
from upstream.inputs.wording import argument
from upstream.model import Parameters
from upstream.model.running.driver import agreement_needed
from upstream.model.running.engine import DEFAULT_ENGINE
from upstream.model.running.rounds import Agreement
from upstream.model.setup.checks import with_strategies
from upstream.model.setup.starts.mutant import OneMutant
from upstream.model.setup.usercode.description import describe_parameters
from upstream.model.setup.usercode.patches import is_stock_function

from .fixations import Fixation, Trial, check_for_fixation, play_trials
from .runner.curves import read_points, swept_names, with_swept
from .runner.grid import yield_to_settings
from .runner.outputs import write_table
from .runner.planning import MAX_RUNS
from .runner.workers import Progress
from .statistics.rare_mutation import share_intervals, stationary_shares
from .study.description import Study
from .study.reporting import conducting

COUNTS = ("probability", "low", "high", "runs", "fixed", "lost", "undecided")
COEXISTING, FEW = 0.05, 0.01  # shares of a pair's runs that are undecided
NOT_TAKEN = ("mutation", "evolve", "changes", "zealots", "start", "average_from", "stop")


@dataclass(frozen=True)
class Invasion:
    """What `invasion` found. With lists or ranges, both tables begin with the swept parameters.

    Attributes:
        fixation: For each `mutant` and `resident`: the `probability` that one takes over, from
            `low` to `high`; the counts of `Fixation`; and `neutral`, which is 1/n.
        shares: For each `strategy`, the `share` of time that it holds when mutations are rare, in a
            95% interval from `low` to `high`. It is NaN where the method does not apply.
        notes: What the reader of these numbers must know. Each was also given as a warning.
    """

    fixation: pd.DataFrame = field(compare=False)
    shares: pd.DataFrame = field(compare=False)
    notes: tuple[str, ...]
    seed: int


def invasion(
    parameters: Parameters | None = None,
    *,
    runs: int = 1000,
    seed: int | None = None,
    engine: str = DEFAULT_ENGINE,
    workers: int | None = None,
    client: Any = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
    no_inputs: bool | None = None,
    **keywords: Any,
) -> Invasion:
    """Let one of each of the `strategies` invade each other one, and find who holds the population.

    The mutant begins on a random player, as the model's own mutants do. The shares assume that each
    mutant takes over or dies out before the next appears, so they need a rule under which that
    happens, such as "fermi". Under the deterministic rule, two strategies often stay side by side.

    Args:
        parameters: A `Parameters`. Or give its values as keywords, also as lists or ranges.
        runs: For each ordered pair. A neutral mutant fixes once in n runs, so take many times n.
        seed, engine, workers, client, out, progress, no_inputs: As for `sweep`.
    """
    for name in keywords.keys() & {"mutant", "resident", "at"}:
        raise InputError(f"invasion plays every pair of `strategies`, so it takes no `{name}`")
    [no_inputs] = yield_to_settings(keywords, parameters, no_inputs=no_inputs)
    grid, _ = read_points(parameters, keywords)
    points, runs = grid.points, whole("runs", runs, 1, MAX_RUNS)
    groups = list(map(_trials, points))
    trials = list(dict.fromkeys(one for group in groups for one in group))
    if runs * len(trials) > MAX_RUNS:
        message = f"runs must be at most {MAX_RUNS // len(trials):,} for each of {len(trials):,}"
        raise InputError(f"{message} pairs (got {runs:,})", "runs")
    study = Study.of_grid("invasion", grid, runs=runs, no_inputs=no_inputs)
    how = {"seed": seed, "engine": engine, "workers": workers, "client": client, "out": out}
    with conducting(study, points, **how, more=["shares.csv"]) as experiment:
        plan, results, found = play_trials(experiment, trials, runs, progress, apart=True)
        neutral = (1 / results["n"].to_numpy(float)).reshape(len(trials), runs).mean(axis=1)
        rows = {x: _row(x, y, z) for x, y, z in zip(trials, found, neutral, strict=True)}
        swept, notes, fixations, shares = swept_names(grid, keywords), list[str](), [], []
        for point, group in zip(points, groups, strict=True):
            pairs = pd.DataFrame([rows[one] for one in group])
            held, doubts = _shares(point, pairs, derive(experiment.seed, "shares"))
            where = ", ".join(f"{name} = {point.as_dict().get(name)}" for name in swept)
            notes += [*(f"At {where}: " * bool(swept) + one for one in doubts), *_caveats(point)]
            fixations += [(point, row) for row in pairs.to_dict("records")]
            shares += [(point, row) for row in held.to_dict("records")]
        fixation, held = (
            with_swept([x for x, _ in table], swept, [row for _, row in table])
            for table in (fixations, shares)
        )
        notes = list(dict.fromkeys(notes))
        done = (
            f"For each ordered pair of strategies we played {runs:,} runs from one mutant on a "
            "random player. We report the share in which it took over, with a 95% Clopper–Pearson "
            "interval that allows for undecided runs, and the stationary distribution of the chain "
            "with those rates (Fudenberg & Imhof 2006), through which we carried the intervals."
        )
        tables, text = (results, fixation), " ".join([done, *notes])
        experiment.report(plan, tables, text, lambda to: write_table(to / "shares.csv", held))
    for note in notes:
        warn(note)
    return Invasion(fixation, held, tuple(notes), experiment.seed)


def _trials(point: Parameters) -> list[Trial]:
    if len(point.population) < 2:
        raise InputError(f"list at least two strategies (got {point.strategies})", "strategies")
    for name in (x for x in NOT_TAKEN if getattr(point, x)):
        message = "invasion follows one mutant at a time until one strategy is left"
        raise InputError(f"{message}, so it takes no `{name}`", name)
    if point.scheduler_class and not _is_ours(point, "pick_updaters"):
        raise InputError(
            "invasion places mutants on random players, and your scheduler picks its updaters, and "
            "so its mutants, in another way; play a long run with a little `mutation` instead"
        )
    with quietly():
        pairs = (with_strategies(point, pair) for pair in permutations(point.population, 2))
        return [Trial(check_for_fixation(one), "random", OneMutant("random")) for one in pairs]


def _is_ours(point: Parameters, method: str) -> bool:
    return is_stock_function(getattr(point.scheduler_class, method, None))


def _row(trial: Trial, found: Fixation, neutral: float) -> dict[str, Any]:
    mutant, resident = (one.name for one in trial.point.population)
    counts = {name: getattr(found, name) for name in COUNTS}
    return {"mutant": mutant, "resident": resident, **counts, "neutral": float(f"{neutral:.12g}")}


def _shares(point: Parameters, pairs: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """The shares at one point, and what is doubtful about them."""
    names, runs = [one.name for one in point.population], int(pairs["runs"].iloc[0])
    fixed, undecided = (
        pairs.pivot(index="resident", columns="mutant", values=x).loc[names, names].fillna(0).values
        for x in ("fixed", "undecided")
    )
    table, left = pd.DataFrame({"strategy": names}), pairs["undecided"]
    coexists = (left >= COEXISTING * runs) | ((left >= FEW * runs) & (left > pairs["fixed"]))
    if coexists.any():
        advice = "More `rounds` may decide them; or else play a long run with a little `mutation`."
        if point.rule in ("deterministic", "imitation"):
            advice = f"This rule lets them stand still; try {argument('rule', 'fermi')}."
        note = (
            f"There are no shares, since the method needs every mutant to fix or die out. These "
            f"pairs coexist, or are still undecided, in many runs: {_listed(pairs[coexists])}. "
        )
        return table.assign(share=np.nan, low=0.0, high=1.0), [note + advice]
    shares, notes = stationary_shares(fixed / runs), []
    low, high = share_intervals(fixed, fixed + undecided, runs, seed)
    if left.any():
        notes.append(
            f"{left.sum():,} runs were undecided, of {_listed(pairs[left > 0])}. The intervals let "
            "them end either way, but if those pairs coexist for good, the shares do not hold."
        )
    if len(unseen := pairs[pairs["fixed"] == 0]):
        effect = "The shares take that as 0, and their intervals allow for any such chance."
        if np.isnan(shares).any():
            effect = "So the runs cannot tell the shares, and give only their intervals."
        notes.append(
            f"No fixation was seen in {runs:,} runs of {_listed(unseen)}, so each has a chance "
            f"below {unseen['high'].max():.2g}. {effect}"
        )
    return table.assign(share=shares, low=np.fmin(low, shares), high=np.fmax(high, shares)), notes


def _listed(pairs: pd.DataFrame, most: int = 12) -> str:
    texts: Sequence[str] = (pairs["mutant"] + " among " + pairs["resident"]).tolist()
    return ", ".join(texts[:most]) + f" and {len(texts) - most} more" * (len(texts) > most)


def _caveats(point: Parameters) -> Iterator[str]:
    """Where one mutant at the start of a run may differ from one that arises in mid-run."""
    code = describe_parameters(point)
    if code.is_temporal:
        yield "Every mutant here appears in the first slice, and real ones would appear in any."
    elif point.own_code and (code.has_own_set_up or agreement_needed(code) == Agreement.NEVER):
        yield (
            "Your code may keep memory or change ties. Every mutant here appears before the "
            "residents have any history, so check the shares by a long run with little `mutation`."
        )
    if point.scheduler_class and not (_is_ours(point, "step") and _is_ours(point, "decide")):
        yield "The shares assume that your scheduler lets every player mutate equally often."
